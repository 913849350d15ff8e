"""Load what a comparison needs of a release, whether that is on disk or about to be written."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Method, validated
from wardlife.core.columns import KEY
from wardlife.core.geography import AREA, Geography
from wardlife.core.tables import Table
from wardlife.core.windows import Window, count_years
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.life_expectancy import HEADLINE, LIFE_TABLES
from wardlife.indicators.membership import MEMBERSHIP, geography_of
from wardlife.indicators.stored_inputs import CARRIED, COUNTS, LOOKUP
from wardlife.release.manifest import DRAFT
from wardlife.release.opening import Release, read_table, read_table_in_batches
from wardlife.release.provenance import OPEN_AGE, Provenance
from wardlife_kernels.arrays import Floats

VERDICTS = ["versus_parent", "versus_nation"]
NO_LINKS = pd.DataFrame(columns=list(LOOKUP.columns)).astype({"share": float, "year": int})
"""The links of a release that has no lookup."""


@dataclass(frozen=True)
class StoredDetail:
    """A release's unpublished detail, as arrays: its deaths and person-years by age, and its life tables."""

    ages: tuple[int, ...]
    windows: pd.MultiIndex
    codes: pd.Index
    sexes: pd.Index
    counts: Floats
    """Each area's counts, as window × area × sex × (deaths, person-years) × band."""
    survivors: Floats
    """The life table's survivors, as row of the headline table × band. `life_expectancy` has the same axes."""
    life_expectancy: Floats

    @classmethod
    def of(
        cls, headline: pd.DataFrame, counts: Iterable[pd.DataFrame], life_tables: Iterable[pd.DataFrame]
    ) -> Self:
        """Build the arrays from a release's tables of counts and of life tables, each given in batches of rows.

        Both must list places and sexes in the same order as `headline`, the release's main table of life expectancy.
        """
        areas = headline[headline["level"] == AREA]
        codes, sexes = (pd.Index(areas[name].unique()) for name in ("area_code", "sex"))
        labels, cells = [], []
        for piece in counts:
            labels.append(piece[_LABELS].drop_duplicates())
            cells.append(np.array(piece[_COUNTS], np.float64, order="C"))
        held = pd.concat(labels)
        ages, windows = held["age"].unique(), pd.MultiIndex.from_frame(held[_LABELS[:2]].drop_duplicates())
        cube = np.concatenate(cells).reshape(len(windows), len(codes), len(sexes), len(ages), 2)
        del cells
        by_age = np.concatenate([piece[_BY_AGE].to_numpy(np.float64, copy=True) for piece in life_tables])
        survivors, expectancy = (column.reshape(-1, len(ages)) for column in by_age.T)
        return cls(tuple(ages.tolist()), windows, codes, sexes, cube.swapaxes(3, 4), survivors, expectancy)

    def ages_shared_with(self, other: "StoredDetail") -> tuple[int, ...]:
        """Return the ages at which an age band starts in both releases.

        The result is empty if the last such age is more than ten years below the start of both releases' last bands.
        Their bands are then too different to make a common life table.
        """
        shared = tuple(sorted({*self.ages} & {*other.ages}))
        return shared if shared[-1] >= min(self.ages[-1], other.ages[-1]) - 10 else ()

    def revised_areas(self, other: "StoredDetail") -> tuple[pd.Index, pd.Index]:
        """Return the areas whose deaths differ in `other`, and those whose people do, at all ages together.

        Only the areas, windows and sexes that both have are compared.
        """
        axes = [each.intersection(theirs) for each, theirs in zip(self._axes, other._axes, strict=True)]
        ours, theirs = (
            side.counts.sum(axis=4)[np.ix_(*map(pd.Index.get_indexer_for, side._axes, axes))]
            for side in (self, other)
        )
        deaths, people = (np.abs(ours - theirs) > 1e-6).any(axis=(0, 2)).T
        return axes[1][deaths], axes[1][people]

    @property
    def _axes(self) -> tuple[pd.Index, ...]:
        return self.windows, self.codes, self.sexes


_LABELS, _COUNTS = ["first_year", "last_year", "age"], ["deaths", "person_years"]
_BY_AGE = ["survivors", "life_expectancy"]


@dataclass(frozen=True)
class ComparedRelease:
    """The data of one of the two releases that are being compared: its figures, counts and provenance."""

    year: int
    release: str
    provenance: Provenance
    headline: pd.DataFrame
    detail: StoredDetail | None
    """The confidential counts and life tables, or None for a public copy that has no `internal/` folder."""
    membership: pd.DataFrame | None = None
    verdicts: pd.DataFrame | None = None
    """The key and the `VERDICTS` of each row, or None if the release compared no places."""
    lookup: pd.DataFrame | None = None
    """The table of the lookup's links, if the release stores one."""
    carried: Callable[[], Iterable[pd.DataFrame]] = tuple
    """A function that yields, in pieces, the table of the counts that the lookup carried."""
    revision_number: int | None = None
    """Its public revision number, or None for a draft or a release that is not yet written."""

    @classmethod
    def published(cls, release: Release) -> Self:
        """Load a release from disk."""
        manifest, headline, detail = release.manifest, release.life_expectancy, None
        if COUNTS.name in release.tables:
            counts = read_table_in_batches(release, COUNTS.name, [*_LABELS, *_COUNTS])
            life_tables = read_table_in_batches(release, LIFE_TABLES.name, _BY_AGE)
            detail = StoredDetail.of(headline, counts, life_tables)
            # Before version 1.4, a manifest gave the open age that was asked for, even where a lower one was used.
            manifest = manifest.with_settings({OPEN_AGE: detail.ages[-1]})
        membership = release.tables.get(MEMBERSHIP.name)
        verdicts = (
            read_table(release, COMPARISONS.name, [*KEY, *VERDICTS])
            if COMPARISONS.name in release.tables
            else None
        )
        carried = partial(read_table_in_batches, release, CARRIED.name, list(CARRIED.columns))
        return cls(
            manifest.year,
            manifest.release,
            manifest,
            headline,
            detail,
            membership,
            verdicts,
            release.tables.get(LOOKUP.name),
            carried if CARRIED.name in release.tables else tuple,
            None if manifest.release == DRAFT else manifest.public_revision_number,
        )

    @classmethod
    def computed(cls, year: int, name: str, provenance: Provenance, tables: Mapping[str, Table]) -> Self:
        """Build from the tables of a release that is not yet written."""
        headline = tables[HEADLINE.name].frame
        membership, verdicts, lookup = (
            tables[spec.name].frame if spec.name in tables else None
            for spec in (MEMBERSHIP, COMPARISONS, LOOKUP)
        )
        detail = StoredDetail.of(headline, tables[COUNTS.name].pieces(), tables[LIFE_TABLES.name].pieces())
        carried = tables[CARRIED.name].pieces if CARRIED.name in tables else tuple
        return cls(year, name, provenance, headline, detail, membership, verdicts, lookup, carried)

    @property
    def links(self) -> pd.DataFrame | None:
        """The links of the release's lookup, or None if it had one that it does not store.

        Public copies and the releases of early versions do not.
        """
        return self.lookup if "lookup" in self.provenance.inputs else NO_LINKS

    @property
    def version(self) -> str | None:
        """The version of wardlife that made the release."""
        return self.provenance.versions.get("wardlife")

    @cached_property
    def geography(self) -> Geography:
        """The release's areas, and the larger places that contain them, such as districts and regions."""
        return geography_of(self.headline, self.membership)

    @property
    def figures(self) -> Floats:
        """The release's life expectancy at birth for each place and sex, unrounded if it is stored that way."""
        shown = self.headline["life_expectancy"].to_numpy()
        if self.detail is None or not self.protected:
            return shown
        return np.where(np.isnan(shown), np.nan, self.detail.life_expectancy[:, 0])

    @property
    def protected(self) -> bool:
        """Whether the release hides small counts for confidentiality, by setting `publish.smallest_count`."""
        return bool(self.provenance.configuration.get("publish", {}).get("smallest_count"))

    @property
    def period(self) -> Window:
        """The range of years that the release's figures cover, apart from small areas that needed more years."""
        nation = self.headline.iloc[-1]
        return Window(int(nation["first_year"]), int(nation["last_year"])).without(self.skipped)

    @property
    def skipped(self) -> frozenset[int]:
        """The years that the release leaves out, by the setting `period.skip_years`."""
        return frozenset(self.provenance.configuration.get("period", {}).get("skip_years", ()))

    @property
    def years_counted(self) -> pd.Series:
        """The number of years of counts behind each row of the main table."""
        return count_years(self.headline["first_year"], self.headline["last_year"], self.skipped)

    @property
    def name(self) -> str:
        """The release's full name, such as `2001/r001`."""
        return f"{self.year}/{self.release}"

    @property
    def method(self) -> Method:
        """The release's `[method]` settings, without any that this version of wardlife does not know.

        When a change between releases is split into causes, the effect of the unknown settings counts as due to
        method.
        """
        given = self.provenance.configuration.get("method", {})
        known = {key: given[key] for key in Method.model_fields if key in given}
        return validated(Method, known, f"the manifest of {self.name}")


def files_differ(old: ComparedRelease, new: ComparedRelease, name: str) -> bool:
    """Return whether the files of one input, such as `deaths`, or the settings for reading them, differ."""
    before, after = (
        (sorted(file.content for file in each.inputs.get(name, [])), each.settings.get(f"input.{name}"))
        for each in (old.provenance, new.provenance)
    )
    return before != after
