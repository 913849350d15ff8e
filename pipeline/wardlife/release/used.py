"""What a run took from its inputs, as digests. A file can change in much that leaves them the same."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.windows import Window
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.threads import side_by_side

_DECIMALS = 6
"""Fractions that are summed in another order, or pass through text, differ beyond this."""


def digests_of(inputs: Inputs, config: Config) -> dict[str, str]:
    """By the input that each comes from. The years of a longer window count only if some area needs them."""
    counts, geography, survey = inputs.counts, inputs.counts.geography, inputs.survey
    deaths, people = counts.select(config.method.sexes).over(inputs.windows.standard)
    earliest = standard = inputs.windows.standard
    windows = list(inputs.windows)
    if series := inputs.series:
        counts, earliest = series.counts, series.window(min(series.windows))
    if not Minimum.of(config.method).is_short(people, deaths).any():
        counts, windows = counts.within(Window(earliest.first, standard.last)), [standard]
    causes = [(each.names, [each.deaths[window] for window in windows]) for each in [inputs.causes] if each]
    axes = counts.years, counts.ages, counts.sexes, geography.areas.codes
    levels = [(level.codes, level.names, level.place_of) for level in geography.places.levels]
    known = ("deprivation", "care_home_share", *config.models.covariates)
    covariates = {name: values for name, values in geography.covariates.items() if name in known}
    parts = {
        "deaths": (*axes, counts.deaths, *causes),
        "population": (*axes, counts.population),
        "areas": (levels, covariates, geography.classes if config.aggregation.strategy == "class" else None),
        "health": survey and tuple(vars(survey).values()),
        "neighbours": None if inputs.neighbours is None else np.unique(np.sort(inputs.neighbours), axis=0),
        "boundaries": inputs.boundaries and _points(inputs.boundaries),
        "lookup": inputs.recoded,
        "checks": (counts.doubted, counts.lost_parts),
    }
    names = [name for name, part in parts.items() if part is not None]
    return dict(zip(names, side_by_side(lambda name: _digest(parts[name]).hex(), names), strict=True))


def _points(boundaries: Mapping[str, Any]) -> tuple[object, ...]:
    codes = sorted(boundaries)
    rings = [ring for code in codes for polygon in boundaries[code]["coordinates"] for ring in polygon]
    return np.array(codes, object), np.array([len(ring) for ring in rings]), np.concatenate(rings)


def _digest(value: object) -> bytes:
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
