"""What one run works out, as it is written."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Review
from wardlife.core.doubts import DataWarning
from wardlife.core.geography import Geography
from wardlife.core.tables import Table
from wardlife.estimation.units.forming import Units
from wardlife.indicators.life_expectancy import HEADLINE


@dataclass(frozen=True)
class Results:
    """It holds no public count outside its tables, so a page can show only what disclosure control has left in them."""

    config: Config
    year: int
    geography: Geography
    boundaries: Mapping[str, Any] | None
    ages: tuple[int, ...]
    units: Units
    tables: Mapping[str, Table]
    """By `TableSpec.name`."""
    notes: tuple[str, ...]
    """Sentences for the public, such as which year's population stood in for another."""
    warnings: tuple[DataWarning, ...]
    """For the office alone."""
    review: Review
    """For the office alone."""
    reformed_parents: tuple[str, ...] = ()
    """In a revision that keeps units, the parents whose units had to be formed again."""
    release: str = ""
    """The name of the release being written, such as `r002`."""
    reason: str = ""
    """Why it was made, if the office said."""
    made: date | None = None
    """The day on which it was worked out, in UTC. Pages take it from here and never from the clock."""

    @property
    def headline(self) -> pd.DataFrame:
        return self.tables[HEADLINE.name].frame
