"""Everything that one run works out, before anything is written."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from wardlife.config import Config
from wardlife.counts import Inputs
from wardlife.errors import Problem
from wardlife.estimation.fitting import Fit
from wardlife.figures import HEADLINE
from wardlife.rows import Rows
from wardlife.tables import Table
from wardlife.units.forming import Units


@dataclass(frozen=True)
class Results:
    config: Config
    year: int
    inputs: Inputs
    """Its counts hold just the sexes asked for."""
    units: Units
    rows: Rows
    fit: Fit
    tables: Mapping[str, Table]
    """By `TableSpec.name`."""
    notes: tuple[str, ...]
    """Sentences for the public, such as which year's population stood in for another."""
    warnings: tuple[Problem, ...]
    """For the office alone."""
    reformed_parents: tuple[str, ...] = ()
    """In a revision that keeps units, the parents whose units had to be formed again."""
    release: str = ""
    """The name of the release being written, such as `r002`."""
    reason: str = ""
    """Why it was made, if the office said."""

    @property
    def headline(self) -> pd.DataFrame:
        return self.tables[HEADLINE.name].frame

    def adding(self, *tables: Table, notes: tuple[str, ...] = ()) -> Self:
        """With more tables and notes. A table replaces one of the same name."""
        added = {table.spec.name: table for table in tables}
        return replace(self, tables={**self.tables, **added}, notes=self.notes + notes)
