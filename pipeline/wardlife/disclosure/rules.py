"""The rules that stop each published table from revealing a small count of deaths.

Every output table names its rule in its `TableSpec`. These rules are the same under both protections.
"""

import numpy as np
import pandas as pd

from wardlife.core.columns import Deaths, DirectFigure, Figure, Label, Verdict
from wardlife.core.geography import NATION
from wardlife.core.quantities import Quantity, by_quantity
from wardlife.core.tables import DisclosureRule, Table, TableSpec
from wardlife.disclosure.context import OLD_AGE, DisclosureContext
from wardlife.disclosure.rounding import round_columns
from wardlife.disclosure.withholding import blank, withhold_counts, withhold_figures
from wardlife_kernels.columns import RADIX


class Internal(DisclosureRule):
    """The confidentiality rule for a table that is never published. The table's name must start with `internal/`."""

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Return the table unchanged: it is never published, so nothing in it needs to be hidden."""
        return table

    def accepts(self, spec: TableSpec) -> bool:
        """Return whether the table is kept under `internal/`."""
        return not spec.public


class NoNumbers(DisclosureRule):
    """The confidentiality rule for a public table from which no count of deaths can be worked out.

    The table may hold only labels and conclusions, such as ranks or the outcomes of significance tests.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Return the table unchanged for publication, since none of its columns can reveal a count of deaths.

        The call to `round_columns` rounds nothing. It only checks that the table holds no fractional number.
        """
        return table.map(lambda frame: round_columns(table.spec, frame))

    def accepts(self, spec: TableSpec) -> bool:
        """Return whether this rule suits a table: it must be public, with only labels and conclusions such as ranks."""
        return spec.public and all(isinstance(column, Label | Verdict) for column in spec.columns.values())


class RoundFigures(DisclosureRule):
    """The confidentiality rule that rounds a table's figures and blanks its counts of deaths.

    It suits figures that are calculated from the deaths at all ages together, such as life expectancy at birth. The
    code that estimates them must already have withheld those with too few deaths, by calling
    `minimum.with_confidentiality`.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table | None:
        """Round the figures for publication, and blank every count of deaths, however large.

        A table may group areas in a way that cuts across districts, as by deprivation. Its counts could then be
        combined with other published totals to reveal a small count.
        """
        frame = table.frame
        frame = withhold_counts(table.spec, frame, np.ones(len(frame), bool))
        return Table(table.spec, round_columns(table.spec, frame))


class WithholdDirectFigures(RoundFigures):
    """The confidentiality rule for a table of estimates from a statistical model.

    Some of its columns reveal the figure that an area's own deaths give without the model. They are blanked where the
    area has few deaths in some age band.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table | None:
        """Round a statistical model's results, and blank the columns that could reveal a small count of deaths.

        Those columns give an area's figure from its own deaths alone, without the model. They are blanked if the area
        has few deaths in any age band.
        """
        frame = table.frame
        small = context.has_small_band[context.life_tables_of(frame)]
        return super().protect(
            Table(table.spec, blank(frame, small, table.spec.names_of(DirectFigure))), context
        )


class OmitIfNationHasSmallBand(RoundFigures):
    """The confidentiality rule that leaves a table unpublished if the whole country has few deaths in some age band.

    It is for tables by age that describe all the areas together, and so reflect the country's deaths.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table | None:
        """Round the figures, or return None (publish nothing) if the whole country has few deaths in some age band."""
        if context.has_small_band[context.pooled.tables_at(NATION)].any():
            return None
        return super().protect(table, context)


class PopulationsOnly(DisclosureRule):
    """The disclosure rule for a table by age band that may keep nothing but its populations."""

    def protect(self, table: Table, context: DisclosureContext | None = None) -> Table:
        """Blank the deaths and the years. The bands are chosen from the populations, which are not confidential."""
        spec = table.spec
        hidden = [*spec.names_of(Deaths), *spec.names_of(Figure)]
        return table.map(lambda frame: round_columns(spec, blank(frame, np.ones(len(frame), bool), hidden)))


class KeepSafeAges(DisclosureRule):
    """The disclosure rule for a table of expected years of life by age, such as healthy life expectancy.

    A place with a small count of deaths in some age band has figures only at birth and at 65.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Round the figures, and drop the rows for ages at which they could reveal a small count of deaths.

        An area with few deaths in some age band keeps only its rows for birth and age 65. The figures at 65 are
        blanked too, unless enough people died both below and above that age.
        """

        spec = table.spec
        not_shown = context.published.not_shown(spec.name, list(spec.key))
        withheld = context.published.withheld(spec.name, list(spec.key), spec.names_of(Figure)[0])

        def protect_piece(frame: pd.DataFrame) -> pd.DataFrame:
            age, tables = frame["age"].to_numpy(), context.life_tables_of(frame)
            kept = ~(context.has_small_band[tables] | not_shown(frame)) | np.isin(age, (0, OLD_AGE))
            unsafe = context.is_unsafe_at(age, tables) | withheld(frame)
            return round_columns(spec, withhold_figures(spec, frame[kept], unsafe[kept]))

        return table.map(protect_piece)

    def accepts(self, spec: TableSpec) -> bool:
        """Return whether this rule suits a table: it must be public, have rows by age and give no count of deaths."""
        return spec.public and "age" in spec.key and not spec.names_of(Deaths)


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
        withheld = context.published.withheld(spec.name, list(spec.key), "value")
        for quantity, rows in by_quantity(table.frame):
            tables = context.life_tables_of(rows)
            is_years_left = quantity.is_expectancy or quantity.measure.needs_health
            unsafe = withheld(rows) | (
                context.is_unsafe_at(quantity.age, tables)
                if is_years_left
                else context.has_small_band[tables]
            )
            parts.append(round_columns(spec, withhold_figures(spec, rows, unsafe), _decimals_of(quantity)))
        return Table(spec, pd.concat(parts).sort_index())


def _decimals_of(quantity: Quantity) -> int:
    """Return the decimal places to which a statistic is rounded for publication: 1 for years, and 3 for a proportion.

    One that is counted per 100,000 births, such as survivors, gets -2, which rounds it to the nearest 100.
    """
    return quantity.shown_decimals or 3 - round(np.log10(RADIX))
