"""Hash the input values that a run's estimates used, so that a later run can tell whether they have changed.

A file's checksum is not enough: a file can change in many ways, such as row order, that leave those values the same.
"""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.memory import map_within_memory
from wardlife.core.windows import Window
from wardlife.estimation.units.formation import Units
from wardlife_kernels.arrays import Bools

UNITS = "units"
"""The name of the digest of the pools and windows. Releases before version 1.4 lack it."""
_DECIMALS = 6
"""The decimal places that count. Fractions that are summed in another order, or pass through text, differ beyond."""


def digests_of(inputs: Inputs, units: Units, missing: Iterable[Bools], config: Config) -> dict[str, str]:
    """Return a SHA-256 digest of the values that a run used from each input, by the input's name.

    `inputs` has every sex that was read, since the data-quality checks use them all. `units` says which small areas
    were merged and which years each used. The extra years that small areas may draw on count only if some area uses
    them. `missing` has a mask of missing deaths, as area × range of years, for each year of a trend.

    The result has two further keys: `checks` covers the data-quality flags, and `units` covers each area's merged
    group, years and reason for being withheld. The digests of the inputs must stay comparable with those of stored
    releases.
    """
    geography, series = inputs.counts.geography, inputs.series
    counts, windows = series.counts if series else inputs.counts, list(inputs.windows)
    if not units.extended.any():
        earliest = series.window(min(series.windows)) if series else windows[0]
        counts, windows = counts.within(Window(earliest.first, windows[0].last)), windows[:1]
    causes = [(each.names, [each.deaths[window] for window in windows]) for each in [inputs.causes] if each]
    axes = counts.years, counts.ages, counts.sexes, geography.areas.codes
    levels = [(level.codes, level.names, level.place_of) for level in geography.places.levels]
    known = ("deprivation", "care_home_share", *config.models.covariates)
    covariates = {name: values for name, values in geography.covariates.items() if name in known}
    parts = {
        "deaths": (*axes, counts.deaths, *causes),
        "population": (*axes, counts.population),
        "areas": (levels, covariates, geography.classes if config.aggregation.strategy == "class" else None),
        **{name: tuple(vars(survey).values()) for name, survey in inputs.surveys.items()},
        "neighbours": None if inputs.neighbours is None else np.unique(np.sort(inputs.neighbours), axis=0),
        "boundaries": inputs.boundaries and _points(inputs.boundaries),
        "lookup": inputs.recoded,
        "checks": (counts.doubted, counts.lost_parts),
        UNITS: (units.leader, units.window, units.withheld, [each[:, : len(windows)] for each in missing]),
    }
    names = [name for name, part in parts.items() if part is not None]
    digests = map_within_memory(lambda name: _digest(parts[name]).hex(), names, geography.areas)
    return dict(zip(names, digests, strict=True))


def _points(boundaries: Mapping[str, Any]) -> tuple[object, ...]:
    """Flatten GeoJSON boundaries into arrays for hashing.

    Returns the areas' codes, the number of points in each ring (closed outline), and all the rings' points.
    """
    codes = sorted(boundaries)
    rings = [ring for code in codes for polygon in boundaries[code]["coordinates"] for ring in polygon]
    return np.array(codes, object), np.array([len(ring) for ring in rings]), np.concatenate(rings)


def _digest(value: object) -> bytes:
    """Return the SHA-256 of nested mappings, sequences, arrays and plain values.

    Arrays of numbers are rounded first.
    """
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, list | tuple):
        value = b"".join(map(_digest, value))
    elif isinstance(value, np.ndarray) and value.dtype != object:
        digest = hashlib.sha256()
        for part in np.array_split(value, value.size // 200_000 + 1):
            digest.update(np.ascontiguousarray(np.round(part.astype("<f8"), _DECIMALS) + 0.0).data)
        return digest.digest()
    elif not isinstance(value, bytes):
        value = ascii(value.tolist() if isinstance(value, np.ndarray) else value).encode()
    return hashlib.sha256(value).digest()
