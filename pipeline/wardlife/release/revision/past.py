"""Measure each revision that the public has had of one year's figures, from the public tables of its releases."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd

from wardlife.core.errors import InputError
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.release.history import History, State
from wardlife.release.manifest import Revision
from wardlife.release.opening import Release, read_table
from wardlife.release.revision.comparison import REVISIONS, supports_findings
from wardlife.release.revision.marks import REVISION_COUNTS
from wardlife.release.revision.moves import moves_of


@dataclass(frozen=True)
class RevisionSize:
    """How much one revision changed life expectancy at birth."""

    changed: int | None
    """The number of figures that it changed. None for a release made before version 1.5, which has no counts."""
    compared: int | None
    """The number of figures that both releases list."""
    median: float
    """The median size, in years, of the changes in figures that rose or fell. NaN if none did."""
    largest: float

    @classmethod
    def of(cls, rows: pd.DataFrame, counts: pd.DataFrame | None) -> Self:
        """Measure a revision from its tables `revisions` and `revision_counts`."""
        sizes = rows["change"][moves_of(rows, supports_findings(rows)).isin(["rose", "fell"])].abs()
        if counts is None:
            return cls(None, None, sizes.median(), sizes.max())
        own = counts[counts["table"] == HEADLINE.name]
        return cls(int(own["figures"].sum()), int(own["rows"].sum()), sizes.median(), sizes.max())


@dataclass(frozen=True)
class PastRevision:
    """One public release that revised another."""

    release: str
    """Its name, such as `r002`."""
    number: int
    """The number by which the public knows it."""
    published: date
    is_withdrawn: bool
    size: RevisionSize | None
    """None if it changed no figure, and only repeats a revision that is listed before it."""


def past_revisions(history: History) -> tuple[PastRevision, ...]:
    """Return a year's public revisions, oldest first. Any that is missing or damaged is left out."""
    found: list[PastRevision] = []
    for name in dict.fromkeys(history.publications):
        try:
            release = history.open(name)
            if (revision := release.manifest.revision) is None:
                continue
            size = None if is_already_listed(revision, found) else _stored_size(release)
        except InputError:
            continue
        manifest = release.manifest
        is_withdrawn = history.state(name) is State.WITHDRAWN
        found.append(
            PastRevision(name, manifest.public_revision_number, manifest.published, is_withdrawn, size)
        )
    return tuple(found)


def is_already_listed(revision: Revision, listed: Iterable[PastRevision]) -> bool:
    """Return whether a release only keeps the revision of one that is listed."""
    return revision.kept is not None and any(each.release == revision.previous for each in listed)


def _stored_size(release: Release) -> RevisionSize:
    rows = read_table(release, REVISIONS.name, ["status", "change", "new_flags"])
    return RevisionSize.of(rows, release.tables.get(REVISION_COUNTS.name))
