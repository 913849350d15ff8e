"""The rules for tables that give counts of deaths. What each does depends on `[publish] protection`."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.columns import Deaths
from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag, with_flags
from wardlife.core.geography import NATION
from wardlife.core.pooled import Mortality
from wardlife.core.tables import DisclosureRule, Table
from wardlife.disclosure.context import DisclosureContext
from wardlife.disclosure.rounding import round_columns
from wardlife.disclosure.totals import tables_unsafe_by_age
from wardlife.disclosure.withholding import withhold_counts, withhold_figures
from wardlife_kernels.arrays import Bools, Floats

BuildLifeTables = Callable[[Mortality], Mapping[str, Floats]]
"""A function from counts to the columns of their life tables, each as life table × age band."""


class CountRule(DisclosureRule):
    """A rule for a table from which a reader could have counts of deaths, with a method for each protection."""

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Protect the table in the way that the configuration chooses."""
        return self.add_noise(table, context) if context.noise else self.withhold(table, context)

    @abstractmethod
    def withhold(self, table: Table, context: DisclosureContext) -> Table:
        """Return the table as it may be published under `withhold`."""

    @abstractmethod
    def add_noise(self, table: Table, context: DisclosureContext) -> Table:
        """Return the table as it may be published under `noise`."""


class ProtectTotals(CountRule):
    """The rule for the headline table, which gives each place's deaths at all ages."""

    def withhold(self, table: Table, context: DisclosureContext) -> Table:
        """Round the figures, and blank each small total of deaths and any that would reveal one by subtraction."""
        frame = table.frame
        frame = withhold_counts(table.spec, frame, context.count_withheld[context.life_tables_of(frame)])
        return Table(table.spec, round_columns(table.spec, frame))

    def add_noise(self, table: Table, context: DisclosureContext) -> Table:
        """Round the figures, alter each total of deaths except the nation's, and blank the small ones."""
        deaths = context.with_noise(context.pooled.mortality.deaths)[context.life_tables_of(table.frame)]
        frame = withhold_counts(table.spec, table.frame.assign(deaths=deaths), np.isnan(deaths))
        return Table(table.spec, round_columns(table.spec, frame))


class ProtectLifeTables(CountRule):
    """The rule for public life tables, most of whose columns reveal the deaths in each age band.

    The table's `deaths_behind` is a `BuildLifeTables`.
    """

    def withhold(self, table: Table, context: DisclosureContext) -> Table:
        """Blank the columns that give deaths for a whole level, unless none of its counts is small or withheld.

        Life expectancy is rounded, and blanked at each age where it could be solved for a small count.
        """
        spec, frame, earlier = table.spec, table.frame, context.published
        unsafe = tables_unsafe_by_age(context.pooled, context.count_withheld, context.smallest)
        hidden = (unsafe | context.is_slightly_revised)[context.life_tables_of(frame)]
        hidden |= earlier.withheld(spec.name, list(spec.key), "survivors")(frame)
        return _finish(table, frame, hidden | earlier.not_shown(spec.name, ["sex"])(frame), context)

    def add_noise(self, table: Table, context: DisclosureContext) -> Table:
        """Alter each band's deaths, blank the small ones, and build the survivors and probabilities from the result.

        Life expectancy is from the true counts. It is rounded, and blanked at each age where it could be solved for a
        small count.
        """
        spec, frame, true = table.spec, table.frame, context.pooled.mortality
        build: BuildLifeTables = table.deaths_behind
        bands = range(len(true.ages))
        deaths = np.column_stack([context.with_noise(true.deaths, slice(band, band + 1)) for band in bands])
        tables, band = context.life_tables_of(frame), np.searchsorted(true.ages, frame["age"])
        needed, row = np.unique(tables, return_inverse=True)
        built = build(_with_small_counts_replaced(deaths, context).take(needed))
        columns = {name: built[name][row, band] for name in spec.names_of(Deaths)}
        columns["deaths"] = deaths[tables, band]
        frame = frame.assign(
            **{name: frame[name].mask(frame[name].notna(), new) for name, new in columns.items()}
        )
        frame = with_flags(frame, Flag.COUNT_WITHHELD.where(np.isnan(columns["deaths"])))

        hidden = context.is_slightly_revised[tables]
        if context.is_slightly_revised[context.pooled.tables_at(NATION)].any():
            # A table with a replaced count would show in which band the nation's rate had moved.
            hidden |= np.isnan(deaths.sum(axis=1))[tables]
        if context.published.is_same_release:
            hidden |= context.published.withheld(spec.name, list(spec.key), "survivors")(frame)
        return _finish(table, frame, hidden, context)


def _with_small_counts_replaced(deaths: Floats, context: DisclosureContext) -> Mortality:
    """Return the counts from which to build life tables, given protected `deaths` that are NaN where withheld.

    A reader can solve a life table for its counts, so a withheld count is replaced by one that says nothing of it:
    the mean of a Poisson count at the nation's protected rate, given that it is under `smallest`. Where the nation's
    own count is withheld, its rate is that of half of `smallest`.
    """
    from scipy.special import pdtr  # Slow to import, and most runs do without.

    pooled, smallest = context.pooled, context.smallest
    people, nation = pooled.mortality.person_years, np.tile(pooled.tables_at(NATION), len(pooled.places))
    rates = rates_of(np.nan_to_num(deaths[nation], nan=smallest / 2), people[nation])
    expected = np.minimum(np.nan_to_num(rates * people), 2 * smallest)
    expected *= pdtr(smallest - 2, expected) / pdtr(smallest - 1, expected)
    return replace(pooled.mortality, deaths=np.where(np.isnan(deaths), expected, deaths), reference=rates)


def _finish(table: Table, frame: pd.DataFrame, hidden: Bools, context: DisclosureContext) -> Table:
    """Blank the columns that give deaths in the `hidden` rows, blank life expectancy where it is unsafe, and round."""
    spec = table.spec
    unsafe = context.is_unsafe_at(frame["age"].to_numpy(), context.life_tables_of(frame))
    unsafe |= context.published.withheld(spec.name, list(spec.key), "life_expectancy")(frame)
    frame = withhold_figures(spec, withhold_counts(spec, frame, hidden), unsafe)
    return Table(spec, round_columns(spec, frame))
