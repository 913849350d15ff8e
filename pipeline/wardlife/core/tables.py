"""An output table is defined once, beside the stage that makes it, with the meaning of each column."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardlife.core.doubts import DataWarning

ROWS_PER_PIECE = 100_000
TEXT = pd.StringDtype(na_value=np.nan)
"""What pandas 3 calls `str`. Under that name pandas 2 turns a null into the word None."""

KEY = {
    "level": "`area`, `parent`, `national`, or a key of `[geography] levels`.",
    "area_code": "The code of the place. The nation's is `national`.",
    "sex": "`male`, `female` or `persons`.",
}
FLAGS = {"flags": "Names of flags joined by `;`, or empty."}
LIMITS = {"lower": "Lower confidence limit.", "upper": "Upper confidence limit."}
LIFE_TABLE_COLUMNS = {
    "probability_of_death": "The chance of dying in the band (q).",
    "survivors": "Those who reach the band, of 100,000 born (l).",
    "life_table_deaths": "Those who die in it (d).",
    "years_lived": "The years that they live in it (L).",
    "years_remaining": "The years that they live in it and after (T).",
    "life_expectancy": "Years of life left at the start of the band (e).",
}
MONTE_CARLO_LIMITS = {"mc_lower": "Lower Monte Carlo limit.", "mc_upper": "Upper Monte Carlo limit."}


@dataclass(frozen=True)
class TableSpec:
    name: str
    """The path in a release, without its ending. What an office may not publish starts `internal/`."""
    description: str
    columns: Mapping[str, str]
    """Each column's meaning, in the order written."""
    reveals_deaths: tuple[str, ...] = ()
    """The columns of a public table that give a count of deaths. `smallest_count` covers them."""

    @property
    def public(self) -> bool:
        return not self.name.startswith("internal/")

    def of(self, frame: pd.DataFrame) -> "Table":
        return Table(self, frame[list(self.columns)].reset_index(drop=True))

    def of_those_in(self, frame: pd.DataFrame) -> "Table":
        """For a table that has some of its columns only where they apply."""
        return replace(self, columns={name: text for name, text in self.columns.items() if name in frame}).of(
            frame
        )


@dataclass(frozen=True)
class Table:
    spec: TableSpec
    source: pd.DataFrame | Callable[[], Iterable[pd.DataFrame]]
    """A table by age can be larger than all that it is made from, so gives a function that yields it in pieces."""

    def pieces(self) -> Iterator[pd.DataFrame]:
        """At least one."""
        if isinstance(self.source, pd.DataFrame):
            return iter([self.source])
        return (piece[list(self.spec.columns)] for piece in self.source())

    @property
    def frame(self) -> pd.DataFrame:
        if isinstance(self.source, pd.DataFrame):
            return self.source
        return pd.concat(self.pieces(), ignore_index=True)


@dataclass(frozen=True)
class Output:
    """What a stage adds to a release."""

    tables: tuple[Table, ...] = ()
    notes: tuple[str, ...] = ()
    """Sentences for the public."""
    warnings: tuple[DataWarning, ...] = ()
    """For the office alone."""


def pieces_of(count: int, rows_each: int) -> Iterator[slice]:
    """Cut `count` things into runs that each make one piece of a table."""
    size = max(ROWS_PER_PIECE // rows_each, 1)
    return (slice(start, start + size) for start in range(0, count, size))
