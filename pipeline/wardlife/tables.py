"""An output table is defined once, beside the stage that makes it, with the meaning of each column."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

NATION = "national"
LEVELS = ("area", "parent", NATION)

KEY = {
    "level": "`area`, `parent` or `national`.",
    "area_code": "The code of the area or parent. The nation's is `national`.",
    "sex": "`male`, `female` or `persons`.",
}
FLAGS = {"flags": "Names of flags joined by `;`, or empty."}
LIMITS = {"lower": "Lower confidence limit.", "upper": "Upper confidence limit."}
MONTE_CARLO_LIMITS = {"mc_lower": "Lower Monte Carlo limit.", "mc_upper": "Upper Monte Carlo limit."}


@dataclass(frozen=True)
class TableSpec:
    name: str
    """The path in a release, without its ending. What an office may not publish starts `internal/`."""
    description: str
    columns: Mapping[str, str]
    """Each column's meaning, in the order written."""

    @property
    def public(self) -> bool:
        return not self.name.startswith("internal/")

    def of(self, frame: pd.DataFrame) -> "Table":
        return Table(self, frame[list(self.columns)].reset_index(drop=True))


@dataclass(frozen=True)
class Table:
    spec: TableSpec
    frame: pd.DataFrame
