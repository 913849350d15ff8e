"""Everything that one run works out, before anything is written."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.errors import Problem
from wardlife.core.tables import Table
from wardlife.estimation.fitting import Fit
from wardlife.estimation.units.forming import Units
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.output_rows import OutputRows


@dataclass(frozen=True)
class Results:
    config: Config
    year: int
    inputs: Inputs
    """Its counts hold just the sexes asked for."""
    units: Units
    rows: OutputRows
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
