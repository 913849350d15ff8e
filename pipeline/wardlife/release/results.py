"""The results of one run, ready to be written as a release."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Review
from wardlife.core.doubts import DataWarning
from wardlife.core.geography import Geography
from wardlife.core.tables import Table
from wardlife.estimation.units.formation import Units
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.release.manifest import Revision
from wardlife.release.revision.comparison import Comparison
from wardlife.release.revision.past import PastRevision
from wardlife_kernels.arrays import Bools


@dataclass(frozen=True)
class Results:
    """The tables, notes and warnings of one run.

    Every count that may be published is held in `tables` and nowhere else. So once small counts have been removed
    from the tables for confidentiality, no report can show them.
    """

    config: Config
    """The settings that were used. They differ from those asked for where the input did not allow a default."""
    year: int
    geography: Geography
    boundaries: Mapping[str, Any] | None
    ages: tuple[int, ...]
    units: Units
    tables: Mapping[str, Table]
    """The output tables, by name."""
    notes: tuple[str, ...]
    """Sentences that are published with the release, such as which year's population stood in for another."""
    warnings: tuple[DataWarning, ...]
    """The data-quality warnings, which are for the statistical office and are not published."""
    review: Review
    """The account and charts of the input, which are for the statistical office and are not published."""
    used: Mapping[str, str]
    """A digest of the values that the estimates used from each input."""
    secret_fingerprint: str | None = None
    """The fingerprint of the secret, if noise was added to the counts."""
    new_verdicts: Mapping[str, Bools] = field(default_factory=dict)
    """In a revision, whether each row of a table has a verdict that differs, by the table's name."""
    reformed_parents: tuple[str, ...] = ()
    """In a revision that keeps the previous pools, the codes of the parents whose pools had to be formed again."""
    comparison: Comparison | None = None
    """In a revision, how the figures differ from the previous release's."""
    revision: Revision | None = None
    """In a revision, what its manifest says of the previous release."""
    past_revisions: tuple[PastRevision, ...] = ()
    """The revisions of this year's figures that the public has already had, for the report."""
    release: str = ""
    """The name of the release being written, such as `r002`."""
    revision_number: int | None = None
    """0 for a first release, 1 for the first revision that the public gets, and so on."""
    reason: str = ""
    """The office's reason for making the release, if it gave one."""
    made: date | None = None
    """The day on which the release was computed, in UTC. Pages take it from here and never from the clock."""

    @property
    def headline(self) -> pd.DataFrame:
        """The table of life expectancy at birth for every place and sex."""
        return self.tables[HEADLINE.name].frame

    def with_tables(self, tables: Iterable[Table]) -> Self:
        """Return these results with further tables. A table replaces one of the same name."""
        return replace(self, tables={**self.tables, **{table.spec.name: table for table in tables}})
