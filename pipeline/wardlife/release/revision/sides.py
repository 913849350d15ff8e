"""What a comparison needs of a release, whether it is on disk or about to be written."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Method, validated
from wardlife.core.counts import Counts
from wardlife.core.tables import KEY, Table, TableSpec, parts
from wardlife.indicators.life_expectancy import LIFE_TABLES
from wardlife.indicators.results import Results
from wardlife.release.opening import Release, read_table
from wardlife.release.provenance import Provenance
from wardlife_kernels.arrays import Floats

COUNTS = TableSpec(
    "internal/counts",
    "Each area's own counts in each window. They tell a change of data from a change of pooling.",
    {
        "first_year": "The first year of the window.",
        "last_year": "Its last year.",
        "area_code": "The code of the area.",
        "sex": KEY["sex"],
        "age": "The first age of the band.",
        "deaths": "Deaths in the window.",
        "person_years": "The population, summed over the window.",
    },
)


def counts_table(counts: Counts) -> Table:
    """Window × area × sex × band, flattened."""
    return Table(COUNTS, partial(_counts_in_pieces, counts))


def _counts_in_pieces(counts: Counts) -> Iterator[pd.DataFrame]:
    codes, sexes = pd.array(counts.areas.codes, dtype="str"), pd.array(counts.sexes, dtype="str")
    for window in counts.windows:
        for part in parts(len(codes), len(sexes) * len(counts.ages)):
            span = counts.span(window)
            deaths, people = (cube[part, :, span].sum(axis=2) for cube in (counts.deaths, counts.population))
            area, sex, band = np.indices(deaths.shape).reshape(3, -1)
            columns = {
                "first_year": np.int32(window.first),
                "last_year": np.int32(window.last),
                "area_code": codes[part].take(area),
                "sex": sexes.take(sex),
                "age": np.array(counts.ages, dtype=np.int32)[band],
                "deaths": deaths.ravel(),
                "person_years": people.ravel(),
            }
            yield pd.DataFrame(columns, copy=False)


@dataclass(frozen=True)
class Detail:
    """What `internal/` holds."""

    ages: tuple[int, ...]
    windows: pd.MultiIndex
    codes: pd.Index
    sexes: pd.Index
    counts: Floats
    """Window × area × sex × (deaths, person-years) × band."""
    survivors: Floats
    """Row of the headline table × band, as is `life_expectancy`."""
    life_expectancy: Floats

    @classmethod
    def of(cls, counts: pd.DataFrame, life_tables: pd.DataFrame) -> Self:
        ages, codes, sexes = (pd.Index(list(counts[name].unique())) for name in ("age", "area_code", "sex"))
        windows = pd.MultiIndex.from_frame(
            counts[["first_year", "last_year"]].iloc[:: len(codes) * len(sexes) * len(ages)]
        )
        shape = (len(windows), len(codes), len(sexes), len(ages))
        cube = np.stack(
            [counts[name].to_numpy().reshape(shape) for name in ("deaths", "person_years")], axis=3
        )
        survivors, expectancy = (life_tables[name].to_numpy().reshape(-1, len(ages)) for name in _BY_AGE)
        return cls(tuple(ages.tolist()), windows, codes, sexes, cube, survivors, expectancy)


_BY_AGE = ["survivors", "life_expectancy"]


@dataclass(frozen=True)
class ComparedRelease:
    year: int
    release: str
    provenance: Provenance
    headline: pd.DataFrame
    detail: Detail | None
    """None for a copy without `internal/`."""

    @classmethod
    def published(cls, release: Release) -> Self:
        detail = None
        if COUNTS.name in release.tables:
            detail = Detail.of(release.tables[COUNTS.name], read_table(release, LIFE_TABLES.name, _BY_AGE))
        manifest = release.manifest
        return cls(manifest.year, manifest.release, manifest, release.life_expectancy, detail)

    @classmethod
    def computed(cls, results: Results, provenance: Provenance) -> Self:
        by_age = pd.concat(piece[_BY_AGE].copy() for piece in results.tables[LIFE_TABLES.name].pieces())
        detail = Detail.of(results.tables[COUNTS.name].frame, by_age)
        return cls(results.year, results.release, provenance, results.headline, detail)

    @property
    def name(self) -> str:
        return f"{self.year}/{self.release}"

    @property
    def method(self) -> Method:
        """Another version may have had settings that this one lacks. What they did is left to the remainder."""
        given = self.provenance.configuration.get("method", {})
        known = {key: given[key] for key in Method.model_fields if key in given}
        return validated(Method, known, f"the manifest of {self.name}")
