"""The disclosure rules for tables that are not split by cause. A table names one in its declaration."""

import numpy as np
import pandas as pd

from wardlife.core.columns import Deaths, DirectFigure, Label, Verdict
from wardlife.core.geography import NATION
from wardlife.core.quantities import Quantity, by_quantity
from wardlife.core.tables import DisclosureRule, Table, TableSpec
from wardlife.disclosure.context import OLD_AGE, DisclosureContext
from wardlife.disclosure.rounding import round_columns
from wardlife.disclosure.withholding import blank, withhold_counts, withhold_figures
from wardlife_kernels.columns import RADIX


class Internal(DisclosureRule):
    """The rule for a table that is never published. Its name must start with `internal/`."""

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Return the table whole, since it stays inside the statistical office."""
        return table

    def accepts(self, spec: TableSpec) -> bool:
        """Return whether the table is kept under `internal/`."""
        return not spec.public


class NoNumbers(DisclosureRule):
    """The rule for a public table that holds only labels and verdicts, from which no count can be solved."""

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Publish the table unchanged.

        `round_columns` only checks here that it holds no fractional number.
        """
        return table.map(lambda frame: round_columns(table.spec, frame))

    def accepts(self, spec: TableSpec) -> bool:
        """Return whether the table is public, and declares nothing but labels and verdicts."""
        return spec.public and all(isinstance(column, Label | Verdict) for column in spec.columns.values())


class RoundFigures(DisclosureRule):
    """The rule for figures that rest on all ages together, such as life expectancy at birth.

    The estimator must already have withheld those that rest on too few deaths, with `minimum.with_confidentiality`.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table | None:
        """Round the figures, and withhold every count of deaths, however large.

        Groups such as deprivation deciles cut across the geographic levels, so their counts could be combined with
        other published totals to reveal a small count.
        """
        frame = table.frame
        frame = withhold_counts(table.spec, frame, np.ones(len(frame), bool))
        return Table(table.spec, round_columns(table.spec, frame))


class WithholdSmallTotals(DisclosureRule):
    """The rule for the headline table, which gives each place's total of deaths."""

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Round the figures, and withhold the small totals together with the totals that would give them away."""
        frame = table.frame
        frame = withhold_counts(table.spec, frame, context.count_withheld[context.life_tables_of(frame)])
        return Table(table.spec, round_columns(table.spec, frame))


class WithholdDirectFigures(RoundFigures):
    """The disclosure rule for a model's table, whose diagnostics can reveal the figure from an area's own deaths."""

    def protect(self, table: Table, context: DisclosureContext) -> Table | None:
        """Round the figures, and blank an area's unmodelled ones wherever some age band has a small count."""
        frame = table.frame
        small = context.has_small_band[context.life_tables_of(frame)]
        return super().protect(
            Table(table.spec, blank(frame, small, table.spec.names_of(DirectFigure))), context
        )


class OmitIfNationHasSmallBand(RoundFigures):
    """The rule for a table by age that describes all the areas together, and so reflects the nation's deaths."""

    def protect(self, table: Table, context: DisclosureContext) -> Table | None:
        """Round the figures, or leave the table out if the nation has a small count in some age band."""
        if context.has_small_band[context.pooled.tables_at(NATION)].any():
            return None
        return super().protect(table, context)


class KeepSafeAges(DisclosureRule):
    """The disclosure rule for a table of expected years of life by age, such as healthy life expectancy.

    A place with a small count of deaths in some age band has figures only at birth and at 65.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Round the figures. A place with a small count in some band keeps only its rows for birth and 65."""

        def protect_piece(frame: pd.DataFrame) -> pd.DataFrame:
            age, tables = frame["age"].to_numpy(), context.life_tables_of(frame)
            kept = ~context.has_small_band[tables] | np.isin(age, (0, OLD_AGE))
            frame = withhold_figures(table.spec, frame[kept], context.is_unsafe_at(age, tables)[kept])
            return round_columns(table.spec, frame)

        return table.map(protect_piece)

    def accepts(self, spec: TableSpec) -> bool:
        """Return whether the table is public and by age, and gives no count of deaths."""
        return spec.public and "age" in spec.key and not spec.names_of(Deaths)


class WithholdUnsafeLevels(DisclosureRule):
    """The disclosure rule for published life tables, most of whose columns reveal the deaths in each age band."""

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Round published life tables, and withhold whatever in them could reveal a small count of deaths.

        The columns that give deaths are blanked for a whole geographic level, such as all districts, unless that
        level is safe to publish by age. Life expectancy is blanked at each age where it could be solved for a small
        count.
        """
        spec, frame = table.spec, table.frame
        frame = withhold_counts(spec, frame, ~frame["level"].isin(context.levels_safe_by_age).to_numpy())
        unsafe = context.is_unsafe_at(frame["age"].to_numpy(), context.life_tables_of(frame))
        return Table(spec, round_columns(spec, withhold_figures(spec, frame, unsafe)))


class WithholdUnsafeQuantities(DisclosureRule):
    """The disclosure rule for the table of extra life-table statistics, such as survival from 60 to 80.

    Each statistic has its own ages and its own rounding.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Round the statistics, and withhold those that could reveal a small count of deaths.

        Years are rounded to 0.1 and proportions to three decimal places. A place with a small count in some age band
        keeps only its expected years of life at birth and, if enough people died, at 65.
        """
        spec, parts = table.spec, []
        for quantity, rows in by_quantity(table.frame):
            tables = context.life_tables_of(rows)
            is_years_left = quantity.is_expectancy or quantity.measure.needs_health
            unsafe = (
                context.is_unsafe_at(quantity.age, tables)
                if is_years_left
                else context.has_small_band[tables]
            )
            parts.append(round_columns(spec, withhold_figures(spec, rows, unsafe), _decimals_of(quantity)))
        return Table(spec, pd.concat(parts).sort_index())


def _decimals_of(quantity: Quantity) -> int:
    """Return the decimal places to which a quantity is rounded for publication: 1 for years, and 3 for a proportion.

    A quantity that is counted per 100,000 births, such as survivors, gets -2, which rounds it to the nearest 100.
    """
    if quantity.name in ("survivors", "years_remaining"):
        return 3 - round(np.log10(RADIX))
    return 3 if quantity.measure.highest == 1 else 1
