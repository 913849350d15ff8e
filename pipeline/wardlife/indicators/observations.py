"""Gather the published figures of every place into one long table, for data portals.

The table is made last, from the public tables as they are published, so it can show nothing that they withhold. What a
table contributes follows from its declaration: if it is public, and has the key of a place, limits and flags, then
each of its rows gives one observation of its first figure.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.causes import ALL_CAUSES
from wardlife.core.columns import (
    FLAGS,
    KEY,
    LIMITS,
    MONTE_CARLO_LIMITS,
    WINDOW,
    Figure,
    Label,
    Number,
    Verdict,
)
from wardlife.core.flags import Flag, with_flags
from wardlife.core.geography import AREA, NATION
from wardlife.core.quantities import AT_AN_AGE, AT_BIRTH, BETWEEN_AGES
from wardlife.core.tables import TEXT, Basis, DisclosureRule, Table, TableSpec, pieces_of, positions_in
from wardlife.estimation.models.model_runs import MODELLED
from wardlife.estimation.standardised import INDICATORS
from wardlife.indicators.change import CHANGE
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.further_limits import with_further_limits
from wardlife.indicators.gaps import GAP_PARTS, GAPS
from wardlife.indicators.inequality import DECILES, QUINTILES
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.modelled_comparisons import MODELLED_COMPARISONS
from wardlife.indicators.modelled_trend import MODELLED_CHANGE, MODELLED_TREND
from wardlife_kernels.arrays import Bools, Ints


class AlreadyProtected(DisclosureRule):
    """The confidentiality rule for a table that is copied from public tables after their own rules were applied."""

    def protect(self, table: Table, context: Any) -> Table:
        """Change nothing, since each figure is copied from a table in which it is already rounded or withheld."""
        return table


_PLACE = {
    **KEY,
    "area_code": Label("The code of the place. The nation's is `[publish] nation_code`."),
}
_INDICATOR = {
    "indicator": Label("What the figure measures. Life expectancy at birth is `life_expectancy` at `age` 0."),
    "age": Label("The age at which, or from which, it is taken."),
    "cause": Label(f"The cause of death, or `{ALL_CAUSES}`."),
    "first_year": Label("The first year of the figure's period. For a change, that is the later period."),
    "last_year": Label("The last year of that period."),
}
_BREAKDOWNS = {
    "end_age": Label("The first age left out, or null if none is."),
    "model": Label("The model that gave the figure. Null for an official figure."),
    "decile": Label("The tenth of the place by deprivation, 1 being the most deprived, or null."),
    "quintile": Label("The fifth of the place by deprivation, 1 being the most deprived, or null."),
    "from_year": Label("For a change, the middle year of the earlier period."),
    "against": Label("For a gap, what the place is set against: `national` or `least_deprived`."),
}
_VERSUS = {
    "versus_parent": Verdict("`higher`, `lower` or `similar`, for life expectancy at birth in this period."),
    "versus_nation": Verdict("The same, against the nation."),
}
_LEADING_COLUMNS = {
    **_PLACE,
    "area_name": Label("The name of the place."),
    "parent_code": Label("The code of an area's parent, or the nation's for a wider place."),
    **_INDICATOR,
    "value": Figure("The figure. Null when withheld. Pooled areas repeat their pool's.", decimals=None),
    **{name: Figure(column.description, decimals=None) for name, column in LIMITS.items()},
    **_VERSUS,
    **FLAGS,
}
_TRAILING_COLUMNS = {
    **_BREAKDOWNS,
    "verdict": Verdict("For a change: `rose`, `fell` or `similar`."),
    **{name: Figure(column.description, decimals=None) for name, column in MONTE_CARLO_LIMITS.items()},
}
OBSERVATIONS = TableSpec(
    "observations",
    "Every published figure of every place, each in one row.",
    key=_PLACE | _INDICATOR | _BREAKDOWNS,
    columns=_LEADING_COLUMNS | _TRAILING_COLUMNS,
    disclosure=AlreadyProtected(),
    basis=Basis.OTHER,
)

_INDICATOR_OF_TABLE = {
    DECILES.name: "life_expectancy_by_decile",
    QUINTILES.name: "life_expectancy_by_quintile",
    CHANGE.name: "life_expectancy_change",
    GAPS.name: "life_expectancy_gap",
    GAP_PARTS.name: "life_expectancy_gap",
    MODELLED.name: "modelled_life_expectancy",
    MODELLED_TREND.name: "modelled_life_expectancy",
    MODELLED_CHANGE.name: "modelled_life_expectancy_change",
}
"""The indicator of each table whose figure's own name is too vague, or could be taken for the official figure."""
_BETWEEN_AGES = "temporary_life_expectancy"
"""The indicator for life expectancy between two ages, which from age 0 could be taken for that at birth."""
_DESCRIPTIONS = {
    AT_BIRTH.name: "Years of life left at the age.",
    _BETWEEN_AGES: BETWEEN_AGES[AT_BIRTH.name].description,
    "life_expectancy_by_decile": "Life expectancy at birth in one tenth of the place by deprivation, in years.",
    "life_expectancy_by_quintile": "Life expectancy at birth in one fifth of the place by deprivation, in years.",
    "life_expectancy_change": "The change in life expectancy at birth since an earlier period, in years.",
    "life_expectancy_gap": "A gap in life expectancy at birth, or its part at some ages or of a cause, in years.",
    "modelled_life_expectancy": "A model's life expectancy at birth, in years. It is not the official figure.",
    "modelled_life_expectancy_change": "The change in a model's figure since an earlier period, in years.",
}
"""The descriptions of the indicators that no other declaration describes in full."""
_VERDICTS_OF_TABLE = {HEADLINE.name: COMPARISONS.name, MODELLED.name: MODELLED_COMPARISONS.name}
_IMPLIED_KEYS = {"quantity", "year", "by"}
"""Key columns of other tables that the indicator, the period, or the ages and cause stand in for."""
_DEFAULTS = {"age": 0, "cause": ALL_CAUSES}
_WHOLE_NUMBERS = ("age", "first_year", "last_year", "end_age", "decile", "quintile", "from_year")


def gather_observations(
    tables: Mapping[str, Table], config: Config, year: int, new_verdicts: Mapping[str, Bools] | None = None
) -> Table:
    """Make the table `observations` from a release's finished tables. Its rows are computed when they are read.

    `new_verdicts` marks the rows of each table whose verdicts a revision changed. Their observations are flagged too.
    """
    leading = replace(OBSERVATIONS, key={}, columns=_LEADING_COLUMNS)
    columns = {**with_further_limits(leading, config.publish.further_confidence).columns, **_TRAILING_COLUMNS}
    spec = replace(OBSERVATIONS, columns=columns)
    sources = observed_tables(tables)

    def pieces() -> Iterator[pd.DataFrame]:
        collector = _Collector(spec, tables, config, year, new_verdicts or {})
        for source in sources:
            for frame in source.pieces():
                yield from (collector.rows_of(source.spec, frame[part]) for part in pieces_of(len(frame), 1))

    return Table(spec, pieces)


def observed_tables(tables: Mapping[str, Table]) -> list[Table]:
    """Return the tables that give observations, the headline table first. Raises `TypeError` if a key does not fit."""
    needed = {*KEY, *LIMITS, *FLAGS}
    found = [
        table
        for name, table in tables.items()
        if table.spec.public and needed <= table.spec.columns.keys() and name != OBSERVATIONS.name
    ]
    for table in found:
        if unknown := table.spec.key.keys() - OBSERVATIONS.key.keys() - _IMPLIED_KEYS:
            raise TypeError(f"observations needs a column for {min(unknown)}, a key of {table.spec.name}")
    return sorted(found, key=lambda table: table.spec.name != HEADLINE.name)


def describe_indicators(tables: Mapping[str, Table]) -> dict[str, str]:
    """Map the name of each indicator that these tables may give to a description."""
    specs = [table.spec for table in observed_tables(tables)]
    return (
        {name: each.description for name, each in (BETWEEN_AGES | AT_AN_AGE | INDICATORS).items()}
        | {_indicator_of(spec): spec.columns[_figure_of(spec)].description for spec in specs}
        | _DESCRIPTIONS
    )


def _figure_of(spec: TableSpec) -> str:
    return spec.names_of(Figure)[0]


def _indicator_of(spec: TableSpec) -> str:
    """Return the indicator of a table whose rows do not name their own."""
    return _INDICATOR_OF_TABLE.get(spec.name, _figure_of(spec))


@dataclass
class _Collector:
    """A converter of other tables' rows to observations, for one pass through those tables."""

    spec: TableSpec
    tables: Mapping[str, Table]
    config: Config
    year: int
    new_verdicts: Mapping[str, Bools]
    given: dict[tuple[Any, ...], Bools] = field(init=False)
    """For each indicator, period and breakdown, whether each row of the headline table has had its observation."""

    def __post_init__(self) -> None:
        self.headline = self.tables[HEADLINE.name].frame[[*KEY, "area_name", "parent_code", *WINDOW]]
        self.given = defaultdict(lambda: np.zeros(len(self.headline), bool))

    def rows_of(self, source: TableSpec, piece: pd.DataFrame) -> pd.DataFrame:
        """Convert some rows of a table to observations, leaving out any that an earlier table gave."""
        piece = piece.reset_index(drop=True)
        position = positions_in(self.headline[list(KEY)], piece)
        places = self.headline.take(position).reset_index(drop=True)
        columns = {
            **_DEFAULTS,
            **{name: piece[name] for name in self.spec.columns if name in piece},
            **self._names(places),
            **self._period(source, piece, places),
            **self._verdicts(source, piece),
            "indicator": _indicators(source, piece),
            "value": piece[_figure_of(source)],
        }
        rows = pd.DataFrame(
            {
                name: pd.Series(columns.get(name), piece.index, self._type_of(name))
                for name in self.spec.columns
            }
        )
        return rows[self._are_new(rows, position)]

    def _type_of(self, name: str) -> Any:
        if isinstance(self.spec.columns[name], Number):
            return np.float64
        return "Int64" if name in _WHOLE_NUMBERS else TEXT

    def _names(self, places: pd.DataFrame) -> dict[str, pd.Series]:
        level, nation = places["level"], self.config.publish.nation_code
        return {
            "area_code": places["area_code"].mask(level == NATION, nation),
            "area_name": places["area_name"],
            "parent_code": places["parent_code"].where(level.isin([AREA, NATION]), nation),
        }

    def _period(self, source: TableSpec, piece: pd.DataFrame, places: pd.DataFrame) -> dict[str, Any]:
        """Return each row's years: its own, or its place's if it rests on that place's counts, or the standard."""
        if "first_year" in piece:
            return {}
        if source.basis is Basis.PLACE:
            return {"first_year": places["first_year"], "last_year": places["last_year"]}
        standard, shift = self.config.period.window(self.year), piece.get("year", self.year) - self.year
        return {"first_year": standard.first + shift, "last_year": standard.last + shift}

    def _verdicts(self, source: TableSpec, piece: pd.DataFrame) -> dict[str, Any]:
        if (compared := self.tables.get(_VERDICTS_OF_TABLE.get(source.name, ""))) is None:
            return {}
        frame = compared.frame
        position = positions_in(frame[list(source.key)], piece)
        columns = {name: frame[name].array.take(position, allow_fill=True) for name in _VERSUS}
        if (is_new := self.new_verdicts.get(compared.spec.name)) is not None:
            columns["flags"] = with_flags(piece, Flag.REVISED.where(is_new[position] & (position >= 0)))[
                "flags"
            ]
        return columns

    def _are_new(self, rows: pd.DataFrame, position: Ints) -> Bools:
        """Return whether each observation has a key that has not been given, and record the keys as given.

        Tables overlap: the last year of a trend, for one, is the headline figure.
        """
        measured = rows[[*_INDICATOR, *_BREAKDOWNS]]
        is_new = np.zeros(len(rows), bool)
        group = measured.groupby(list(measured), dropna=False, sort=False).ngroup()
        for members in group.groupby(group).indices.values():
            key = tuple(None if pd.isna(each) else each for each in measured.iloc[members[0]])
            is_new[members] = ~self.given[key][position[members]]
            self.given[key][position[members]] = True
        return is_new


def _indicators(source: TableSpec, piece: pd.DataFrame) -> "pd.Series | str":
    """Return the indicator of each of some rows of a table."""
    if "quantity" in piece:
        is_temporary = (piece["quantity"] == AT_BIRTH.name) & piece["end_age"].notna()
        return piece["quantity"].mask(is_temporary, _BETWEEN_AGES)
    return piece["indicator"] if "indicator" in piece else _indicator_of(source)
