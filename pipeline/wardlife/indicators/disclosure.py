"""Disclosure control: the public tables as they may be published when `smallest_count` is set.

With the population, unrounded figures can be solved for the deaths behind them, and so can rounded ones where those
deaths are few. So counts are withheld, figures are rounded, and a small place has figures at birth and at 65 alone.
Figures that rest on too few deaths for even that were withheld as `confidential` when they were made.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config.publish import Publish
from wardlife.core.confidentiality import fewest_deaths
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag, from_labels, to_labels, withheld
from wardlife.core.geography import NATION
from wardlife.core.quantities import Quantity
from wardlife.core.tables import KEY, LIMITS, MONTE_CARLO_LIMITS, Table
from wardlife.core.windows import Window
from wardlife.estimation.models.running import MODELLED
from wardlife.estimation.pooled import PooledCounts
from wardlife.indicators.health import HEALTHY_LIFE_EXPECTANCY
from wardlife.indicators.hidden_counts import Earlier, places_to_withhold
from wardlife.indicators.life_expectancy import HEADLINE, QUANTITIES, by_quantity
from wardlife.indicators.modelled import without_direct_figures
from wardlife.indicators.output_rows import OutputRows
from wardlife.indicators.public_life_tables import PUBLIC_LIFE_TABLES, levels_safe_by_age
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.columns import RADIX

OLD_AGE = 65
UNPROTECTED = "internal/unprotected/"
"""Holds each public table as it would be with no control."""
_FIGURES = (
    "value",
    "years",
    "life_expectancy",
    "healthy_life_expectancy",
    "standard_error",
    *LIMITS,
    *MONTE_CARLO_LIMITS,
)
_SIGNIFICANT_DIGITS = 3


@dataclass(frozen=True)
class GuardedTable(Table):
    """One whose protection needs the counts behind it."""

    protected: Callable[["Disclosure"], Table]


@dataclass(frozen=True)
class Disclosure:
    """Its arrays have one value for each row of the headline table."""

    smallest: int
    keys: pd.DataFrame
    hidden_counts: Bools
    small: Bools
    """Some band has fewer deaths than `smallest`."""
    old_age_safe: Bools
    """A figure at 65 rests on enough deaths, and so does its gap to the figure at birth."""
    safe_by_age: Collection[str] = ()
    """The levels whose public life tables keep their counts."""
    earlier_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Those of the release before."""

    @classmethod
    def of(
        cls,
        pooled: PooledCounts,
        counts: Counts,
        window: Window,
        rows: OutputRows,
        publish: Publish,
        earlier: pd.DataFrame | None,
    ) -> Self:
        """`earlier` is the headline table of the release before, if that was protected."""
        deaths, is_old = pooled.mortality.deaths, np.array(pooled.mortality.ages) >= OLD_AGE
        smallest, levels = publish.smallest_count, publish.life_tables
        hidden = places_to_withhold(pooled, counts.geography, smallest, Earlier.of(earlier, pooled, rows))
        by_age = levels_safe_by_age(counts, window, pooled, hidden, levels, smallest)
        safe = (deaths[:, is_old].sum(axis=1) >= fewest_deaths(smallest)) & (
            deaths[:, ~is_old].sum(axis=1) >= smallest
        )
        small = deaths.min(axis=1) < smallest
        return cls(
            smallest,
            rows.frame[list(KEY)],
            hidden_counts=hidden.ravel()[rows.table],
            small=small[rows.table],
            old_age_safe=safe[rows.table],
            safe_by_age=by_age,
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return (
            f"Counts of deaths below {self.smallest:,} are withheld, with enough other counts that they cannot be "
            "had by subtraction. A withheld count is therefore not always a small one.",
            f"So that figures cannot be solved for small counts, they are rounded, and withheld if they rest on under "
            f"{fewest_deaths(self.smallest):,} deaths. Small places have figures at birth and at {OLD_AGE} alone.",
        )

    def tables_for(self, table: Table) -> Iterator[Table]:
        """What is written in its place."""
        spec = table.spec
        if not spec.public:
            yield table
            return
        yield Table(replace(spec, name=UNPROTECTED + spec.name), table.source)
        of_all_places = "area_code" not in spec.columns
        if not (of_all_places and "age" in spec.columns and self.small[self.keys["level"] == NATION].any()):
            yield self.protect(table)

    def protect(self, table: Table) -> Table:
        if isinstance(table, GuardedTable):
            return table.protected(self)
        if table.spec.name == HEALTHY_LIFE_EXPECTANCY.name:
            return Table(table.spec, partial(self._healthy_pieces, table))
        frame = table.frame
        if table.spec.name == PUBLIC_LIFE_TABLES.name:
            return Table(table.spec, self._life_tables(frame))
        if table.spec.name == QUANTITIES.name:
            return Table(table.spec, self._quantities(frame))
        if table.spec.name == MODELLED.name:
            frame = without_direct_figures(frame, self.keys[self.small])
        if columns := table.spec.reveals_deaths:
            # Deciles, say, cut across the levels, so any of their counts would be a further total.
            hidden = self.hidden_counts if table.spec.name == HEADLINE.name else np.ones(len(frame), bool)
            frame = _blanked(frame, hidden, columns, Flag.COUNT_WITHHELD)
        return Table(table.spec, rounded(frame))

    def as_before(self, table: Table) -> Table:
        """What one release withheld to hide another figure, the next must not show."""
        if table.spec.name not in self.earlier_tables:
            return table
        frame, before = table.frame, self.earlier_tables[table.spec.name]
        key = [name for name in frame if name not in (*_FIGURES, "beyond_chance", "flags")]
        hidden = before.loc[before["flags"].str.contains(Flag.CONFIDENTIAL.label), key]
        again = (frame[key].merge(hidden, how="left", indicator=True)["_merge"] == "both").to_numpy()
        return Table(table.spec, _confidential(frame, again))

    def _unsafe_at(self, age: int | np.ndarray, rows: np.ndarray | slice = slice(None)) -> Bools:
        """For the years of life left at an age."""
        return self.small[rows] & (age != 0) & ~(self.old_age_safe[rows] & (age == OLD_AGE))

    def _quantities(self, frame: pd.DataFrame) -> pd.DataFrame:
        parts = []
        for quantity, rows in by_quantity(frame):
            left = quantity.is_expectancy or quantity.measure.needs_health
            hidden = self._unsafe_at(quantity.age) if left else self.small
            parts.append(rounded(_confidential(rows, hidden), decimals_of(quantity)))
        return pd.concat(parts).sort_index()

    def _life_tables(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Where the counts are withheld, all that gives them goes too, and life expectancy is as in `quantities`."""
        row = (
            frame[list(KEY)]
            .merge(self.keys.reset_index(names="row"), how="left", on=list(KEY))["row"]
            .to_numpy()
        )
        unsafe = ~frame["level"].isin(self.safe_by_age).to_numpy()
        protected = _blanked(frame, unsafe, PUBLIC_LIFE_TABLES.reveals_deaths, Flag.COUNT_WITHHELD)
        protected = _confidential(protected, self._unsafe_at(frame["age"].to_numpy(), row))
        return rounded(protected).assign(
            **{name: protected[name] for name in PUBLIC_LIFE_TABLES.reveals_deaths}
        )

    def _healthy_pieces(self, table: Table) -> Iterator[pd.DataFrame]:
        start = 0
        for piece in table.pieces():
            age = piece["age"].to_numpy()
            row = start + np.cumsum(age == 0) - 1
            kept = ~self.small[row] | np.isin(age, (0, OLD_AGE))
            yield rounded(_confidential(piece[kept], self._unsafe_at(age, row)[kept]))
            start = row[-1] + 1


def decimals_of(quantity: Quantity) -> int:
    """A share has three digits, also where it is given for 100,000 born."""
    if quantity.name in ("survivors", "years_remaining"):
        return 3 - round(np.log10(RADIX))
    return 3 if quantity.measure.highest == 1 else 1


def rounded(frame: pd.DataFrame, decimals: int = 1) -> pd.DataFrame:
    """In a table that describes all the places together, what is not in years keeps three digits."""
    columns = {}
    for name in frame.select_dtypes("float"):
        values = frame[name].to_numpy()
        in_years = "area_code" in frame or "life_expectancy" in str(name) or "age_at_death" in str(name)
        whole = name in ("deaths", "person_years")
        columns[name] = np.round(values, 0 if whole else decimals) + 0.0 if in_years else _significant(values)
    return frame.assign(**columns)


def _significant(values: Floats) -> Floats:
    return np.array([float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in values])


def with_hidden(flags: Ints, hidden: Bools) -> Ints:
    """The flags of figures that are withheld to protect a count."""
    return flags | (hidden & ~withheld(flags)) * (Flag.COUNT_WITHHELD.bit | Flag.CONFIDENTIAL.bit)


def _confidential(frame: pd.DataFrame, hidden: Bools) -> pd.DataFrame:
    hidden = hidden & ~withheld(from_labels(frame["flags"]))
    figures = [name for name in _FIGURES if name in frame]
    return _blanked(frame, hidden, figures, Flag.COUNT_WITHHELD, Flag.CONFIDENTIAL)


def _blanked(
    frame: pd.DataFrame, hidden: Bools, columns: list[str] | tuple[str, ...], *flags: Flag
) -> pd.DataFrame:
    frame = frame.assign(**{name: frame[name].mask(hidden) for name in columns})
    if "flags" in frame:
        frame["flags"] = to_labels(from_labels(frame["flags"]) | hidden * sum(flag.bit for flag in flags))
    return frame
