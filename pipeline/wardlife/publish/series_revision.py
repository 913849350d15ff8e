"""Hold the revision of a back series, year by year, and join the years' public tables of revisions into one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from wardlife.core.columns import KEY, MiddleYear
from wardlife.core.language import (
    PLAIN_ENGLISH,
    message,
    speaking,
    translated,
)
from wardlife.core.tables import Table
from wardlife.publish.coverage import coverage_text
from wardlife.release.history import History, State
from wardlife.release.opening import Release
from wardlife.release.revision.comparison import REVISIONS
from wardlife.release.revision.marks import REVISION_COUNTS

YEAR = {"year": MiddleYear("The year of the release.")}
NOT_APPROVED = message(
    "This includes releases that await approval. It is for review, and is not for publication."
)
_MIXED_COVERAGE = message("Not the same people in every year: see each year's own release")
_NEGLIGIBLE = 1e-9
"""The largest change, in years, that is put down to the rounding errors of arithmetic."""


@dataclass(frozen=True, eq=False)
class SeriesYear:
    """One year of a back series: the release that represents it, among that year's other releases."""

    release: Release
    history: History

    @property
    def year(self) -> int:
        """The year of the release."""
        return self.release.manifest.year

    @property
    def awaits_approval(self) -> bool:
        """Whether the release has yet to be approved."""
        return self.history.state(self.release.manifest.release) is State.AWAITING_APPROVAL

    @cached_property
    def origin(self) -> Release:
        """The release that made the revision which this one shows: itself, unless it changed only wording."""
        release = self.release
        while (revision := release.manifest.revision) and revision.kept:
            if not isinstance(previous := self.history.found.get(revision.previous), Release):
                break
            release = previous
        return release

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The release's table `revisions`, which a first release lacks."""
        return self.release.tables[REVISIONS.name]

    @cached_property
    def counts(self) -> pd.DataFrame | None:
        """The release's table `revision_counts`. None for a first release, and for one made before version 1.5."""
        return self.release.tables.get(REVISION_COUNTS.name)

    @cached_property
    def revises_anything(self) -> bool:
        """Whether the release shows a revision in which some published figure, verdict, flag or row differs."""
        if self.release.manifest.revision is None:
            return False
        if self.rows["change"].abs().gt(_NEGLIGIBLE).any():
            return True
        if self.counts is not None:
            return bool(self.counts[["marked", "flags_changed", "added", "removed"]].any(axis=None))
        return bool((~self.rows["status"].isin(["unchanged", "withheld"]) | self.rows["flags_changed"]).any())


@dataclass(frozen=True)
class SeriesRevision:
    """The latest revision of a back series. Each list of years is in order."""

    years: Sequence[SeriesYear]
    """Every year of the series."""
    revised: Sequence[SeriesYear]
    """The years that the revision covers. There is at least one."""
    added: Sequence[SeriesYear]
    """The years that were first released with the revision or after it, and so have no earlier figure."""

    @property
    def awaits_approval(self) -> bool:
        """Whether the release of any year has yet to be approved."""
        return any(each.awaits_approval for each in self.years)

    @property
    def last_made(self) -> Release:
        """The revised release that was made last, whose words and languages the page takes."""
        return sorted((each.release for each in self.revised), key=lambda each: each.manifest.created)[-1]

    def table(self, name: str) -> Table:
        """Join the revised years' tables `revisions`. A column is null in any year whose release lacks it."""
        rows = pd.concat([each.rows.assign(year=each.year) for each in self.revised])
        spec = replace(REVISIONS, name=name, key={**YEAR, **KEY}, columns={**YEAR, **REVISIONS.columns})
        return spec.of_columns_present(rows)


def skipped_years(release: Release) -> tuple[int, ...]:
    """Return the years that a release's settings leave out."""
    return tuple(release.manifest.configuration.get("period", {}).get("skip_years", ()))


def joint_configuration(releases: Sequence[Release]) -> dict[str, Any]:
    """Return the stored settings with which to describe several years' releases together.

    They are those of the release that was made last. But the status is provisional if that of any year is, and
    `covers` is stated only if it is true of every year.
    """
    every = [each.manifest.configuration for each in sorted(releases, key=lambda each: each.manifest.created)]
    publish = dict(every[-1].get("publish", {}))
    statuses = {each.get("publish", {}).get("status") for each in every}
    publish["status"] = "provisional" if "provisional" in statuses else "final"
    with speaking(PLAIN_ENGLISH):
        is_mixed = len(set(map(coverage_text, every))) > 1
    if is_mixed:
        publish["covers"] = translated(_MIXED_COVERAGE)
    return every[-1] | {"publish": publish}
