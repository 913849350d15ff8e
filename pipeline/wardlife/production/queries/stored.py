"""Load from a release all that a query needs: its settings, its counts and its published places."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Config, validated
from wardlife.core.counts import Counts, Inputs
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, Level
from wardlife.core.own_places import Extent
from wardlife.disclosure.earlier import UNPROTECTED
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.membership import MEMBERSHIP, geography_of
from wardlife.indicators.stored_inputs import AREAS, COUNTS
from wardlife.indicators.yearly_counts import YEARLY_COUNTS, band_columns
from wardlife.inputs.plausibility.missing_deaths import missing_deaths
from wardlife.production.restoring import stored_inputs
from wardlife.production.verification import check_manifest_chain
from wardlife.release.copies import protects_counts_alone
from wardlife.release.manifest import MANIFEST
from wardlife.release.opening import Release, read_table
from wardlife_kernels.arrays import Bools, Floats, Ints

_UNUSED_SECTIONS = ("geography", "aggregation", "checks", "trend", "models", "mortality")
"""The sections of a configuration that a query leaves at their defaults. What they decided is stored in the tables."""


@dataclass(frozen=True)
class PublishedPlace:
    """A unit or a wider place of a release."""

    row: int
    """The position of its first row in the table of life expectancy. The rows of its other sexes follow."""
    is_unit: bool
    areas: Ints
    """The positions of its areas among those of its own release."""


def published_places(release: Release) -> Iterator[PublishedPlace]:
    """Yield a release's parents, then its added places and the nation, and last its units."""
    rows = release.life_expectancy.drop_duplicates(["level", "area_code"])
    geography = geography_of(release.life_expectancy, release.tables.get(MEMBERSHIP.name))
    for level in geography.wider:
        own = rows[rows["level"] == level.name]
        first_rows = own.index[pd.Index(own["area_code"]).get_indexer(pd.Index(level.codes))]
        for row, areas in zip(first_rows, level.members, strict=True):
            yield PublishedPlace(row, False, areas)
    of_areas = rows[rows["level"] == AREA]
    units = Level.of("", of_areas.groupby(["parent_code", "unit_code"]).ngroup())
    for row, areas in zip(of_areas.index[units.first_member], units.members, strict=True):
        yield PublishedPlace(row, True, areas)


def unprotected_headline(release: Release) -> pd.DataFrame:
    """Return a release's table of life expectancy as it was before any disclosure control."""
    return release.tables.get(UNPROTECTED + HEADLINE.name, release.life_expectancy)


@dataclass(frozen=True)
class StoredRelease:
    """A release with its own settings and counts."""

    release: Release
    config: Config
    inputs: Inputs

    @classmethod
    def of(cls, release: Release) -> Self:
        """Load a release. Raises `InputError` if it is damaged, has no counts, or protects them too weakly."""
        if COUNTS.name not in release.tables:
            fault = "is a public copy, which has no counts to work from"
            remedy = "Give the release that it was copied from, which has a folder internal/"
            raise InputError(Problem(str(release.path), fault, code=Code.MISSING_FILE, remedy=remedy))
        if protects_counts_alone(release):
            fault = (
                "was made before version 1.2, when smallest_count left figures that can be solved for counts"
            )
            remedy = "Run again, and query the new release"
            raise InputError(Problem(str(release.path), fault, code=Code.INVALID_SETTING, remedy=remedy))
        refuse_if_any(check_manifest_chain(release))
        path, stored = release.path / MANIFEST, release.manifest.configuration
        settings = {name: keys for name, keys in stored.items() if name not in _UNUSED_SECTIONS}
        settings["publish"] = settings.get("publish", {}) | {"life_tables": ()}
        config, inputs = validated(Config, settings | {"path": path}, str(path)), stored_inputs(release)
        return cls(release, config.as_used(inputs.counts.ages), inputs)

    @cached_property
    def places(self) -> dict[bytes, PublishedPlace]:
        """The published places, by the `identity` of their extents. Of two with the same areas, it has the first."""
        places: dict[bytes, PublishedPlace] = {}
        for place in published_places(self.release):
            places.setdefault(Extent.of_whole(place.areas).identity, place)
        return places

    def window_from(self, first_year: int, last_year: int) -> int:
        """Return the position of the window with these years, or that of the standard window if there is none."""
        ends = [(window.first, window.last) for window in self.inputs.windows]
        return ends.index((first_year, last_year)) if (first_year, last_year) in ends else 0

    @cached_property
    def area_flags(self) -> Ints:
        """The flags of each area's first published row."""
        rows = self.release.life_expectancy
        return from_labels(rows[rows["level"] == AREA].drop_duplicates("area_code")["flags"])

    @cached_property
    def missing(self) -> Bools:
        """Whether deaths are missing, as area × window.

        The release says so only for the window that an area used, so the longer windows are checked here.
        """
        missing = missing_deaths(self._yearly_counts(), self.inputs.windows)
        missing[:, 0] = Flag.DEATHS_MISSING.on(self.area_flags)
        return missing

    def _yearly_counts(self) -> Counts:
        """Return the true counts of each year if the release stores them, and otherwise those of `inputs`."""
        counts = self.inputs.counts
        if YEARLY_COUNTS.name not in self.release.tables:
            return counts
        deaths, population = (
            read_table(self.release, YEARLY_COUNTS.name, band_columns(measure, counts.ages))
            .to_numpy(np.float64)
            .reshape(counts.deaths.shape)
            for measure in ("deaths", "population")
        )
        return replace(counts, deaths=deaths, population=population)

    @property
    def care_home_shares(self) -> Floats:
        """The share of each area's people who live in care homes. It is NaN where the release does not store it."""
        geography = self.inputs.counts.geography
        stored = geography.covariates if AREAS.name in self.release.tables else {}
        return stored.get("care_home_share", np.full(len(geography.areas), np.nan))
