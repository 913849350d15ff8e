"""What a comparison needs of a release, whether it is on disk or about to be written."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Method, validated
from wardlife.core.geography import AREA, Geography
from wardlife.core.windows import Window
from wardlife.indicators.life_expectancy import LIFE_TABLES
from wardlife.indicators.membership import MEMBERSHIP, geography_of
from wardlife.indicators.results import Results
from wardlife.indicators.stored_inputs import COUNTS
from wardlife.release.opening import Release, read_columns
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
    def of(
        cls, headline: pd.DataFrame, counts: Iterable[pd.DataFrame], life_tables: Iterable[pd.DataFrame]
    ) -> Self:
        """From the pieces of the two tables, which are in the headline table's order."""
        areas = headline[headline["level"] == AREA]
        codes, sexes = (pd.Index(areas[name].unique()) for name in ("area_code", "sex"))
        labels, cells = [], []
        for piece in counts:
            labels.append(piece[_LABELS].drop_duplicates())
            cells.append(piece[_COUNTS].to_numpy(np.float64, copy=True))
        held = pd.concat(labels)
        ages, windows = held["age"].unique(), pd.MultiIndex.from_frame(held[_LABELS[:2]].drop_duplicates())
        cube = np.concatenate(cells).reshape(len(windows), len(codes), len(sexes), len(ages), 2)
        del cells
        by_age = np.concatenate([piece[_BY_AGE].to_numpy(np.float64, copy=True) for piece in life_tables])
        survivors, expectancy = (column.reshape(-1, len(ages)) for column in by_age.T)
        return cls(tuple(ages.tolist()), windows, codes, sexes, cube.swapaxes(3, 4), survivors, expectancy)

    def ages_shared_with(self, other: "Detail") -> tuple[int, ...]:
        """Empty where the bands of the two interleave, and so leave no life table in common."""
        shared = tuple(sorted({*self.ages} & {*other.ages}))
        return shared if shared[-1] >= min(self.ages[-1], other.ages[-1]) - 10 else ()


_LABELS, _COUNTS = ["first_year", "last_year", "age"], ["deaths", "person_years"]
_BY_AGE = ["survivors", "life_expectancy"]


@dataclass(frozen=True)
class ComparedRelease:
    year: int
    release: str
    provenance: Provenance
    headline: pd.DataFrame
    detail: Detail | None
    """None for a copy without `internal/`."""
    membership: pd.DataFrame | None = None

    @classmethod
    def published(cls, release: Release) -> Self:
        manifest, headline, detail = release.manifest, release.life_expectancy, None
        if COUNTS.name in release.tables:
            counts = read_columns(release, COUNTS.name, [*_LABELS, *_COUNTS])
            detail = Detail.of(headline, counts, read_columns(release, LIFE_TABLES.name, _BY_AGE))
        return cls(
            manifest.year, manifest.release, manifest, headline, detail, release.tables.get(MEMBERSHIP.name)
        )

    @classmethod
    def computed(cls, results: Results, provenance: Provenance) -> Self:
        pieces = (results.tables[spec.name].pieces() for spec in (COUNTS, LIFE_TABLES))
        detail, membership = Detail.of(results.headline, *pieces), results.tables.get(MEMBERSHIP.name)
        return cls(
            results.year,
            results.release,
            provenance,
            results.headline,
            detail,
            membership and membership.frame,
        )

    @cached_property
    def geography(self) -> Geography:
        return geography_of(self.headline, self.membership)

    @property
    def figures(self) -> Floats:
        """Each row's life expectancy, unrounded where that can be had."""
        shown = self.headline["life_expectancy"].to_numpy()
        if self.detail is None or not self.protected:
            return shown
        return np.where(np.isnan(shown), np.nan, self.detail.life_expectancy[:, 0])

    @property
    def protected(self) -> bool:
        return bool(self.provenance.configuration.get("publish", {}).get("smallest_count"))

    @property
    def period(self) -> Window:
        nation = self.headline.iloc[-1]
        return Window(int(nation["first_year"]), int(nation["last_year"]))

    @property
    def name(self) -> str:
        return f"{self.year}/{self.release}"

    @property
    def method(self) -> Method:
        """Another version may have had settings that this one lacks. What they did is left to the remainder."""
        given = self.provenance.configuration.get("method", {})
        known = {key: given[key] for key in Method.model_fields if key in given}
        return validated(Method, known, f"the manifest of {self.name}")
