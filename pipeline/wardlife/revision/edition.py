"""What a comparison needs of a release, whether it is on disk or about to be written."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Method, validated
from wardlife.counts import Counts
from wardlife.figures import LIFE_TABLES
from wardlife.release.opening import Release, read_table
from wardlife.release.recipe import Recipe
from wardlife.results import Results
from wardlife.tables import KEY, Table, TableSpec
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
    deaths, people = map(np.stack, zip(*map(counts.over, counts.windows), strict=True))

    def along(axis: int, values: object) -> np.ndarray:
        shape = [-1 if each == axis else 1 for each in range(4)]
        return np.broadcast_to(np.array(values, dtype=np.int32).reshape(shape), deaths.shape).ravel()

    columns = {
        "first_year": along(0, [window.first for window in counts.windows]),
        "last_year": along(0, [window.last for window in counts.windows]),
        "area_code": pd.Categorical.from_codes(along(1, np.arange(len(counts.areas))), counts.areas.codes),
        "sex": pd.Categorical.from_codes(along(2, range(len(counts.sexes))), counts.sexes),
        "age": along(3, counts.ages),
        "deaths": deaths.ravel(),
        "person_years": people.ravel(),
    }
    return Table(COUNTS, pd.DataFrame(columns, copy=False))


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
class Edition:
    year: int
    release: str
    recipe: Recipe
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
    def computed(cls, results: Results, recipe: Recipe) -> Self:
        detail = Detail.of(results.tables[COUNTS.name].frame, results.tables[LIFE_TABLES.name].frame)
        return cls(results.year, results.release, recipe, results.headline, detail)

    @property
    def name(self) -> str:
        return f"{self.year}/{self.release}"

    @property
    def method(self) -> Method:
        """Another version may have had settings that this one lacks. What they did is left to the remainder."""
        given = self.recipe.configuration.get("method", {})
        known = {key: given[key] for key in Method.model_fields if key in given}
        return validated(Method, known, f"the manifest of {self.name}")
