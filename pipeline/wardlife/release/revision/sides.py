"""What a comparison needs of a release, whether it is on disk or about to be written."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Method, validated
from wardlife.core.tables import Table
from wardlife.indicators.area_counts import COUNTS
from wardlife.indicators.life_expectancy import HEADLINE, LIFE_TABLES
from wardlife.release.opening import Release, read_table
from wardlife.release.provenance import Provenance
from wardlife_kernels.arrays import Floats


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
    def computed(cls, tables: Mapping[str, Table], year: int, release: str, provenance: Provenance) -> Self:
        by_age = pd.concat(piece[_BY_AGE].copy() for piece in tables[LIFE_TABLES.name].pieces())
        detail = Detail.of(tables[COUNTS.name].frame, by_age)
        return cls(year, release, provenance, tables[HEADLINE.name].frame, detail)

    @property
    def name(self) -> str:
        return f"{self.year}/{self.release}"

    @property
    def method(self) -> Method:
        """Another version may have had settings that this one lacks. What they did is left to the remainder."""
        given = self.provenance.configuration.get("method", {})
        known = {key: given[key] for key in Method.model_fields if key in given}
        return validated(Method, known, f"the manifest of {self.name}")
