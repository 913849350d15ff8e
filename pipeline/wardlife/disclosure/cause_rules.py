"""The rules that stop figures by cause of death and age range from revealing small counts of deaths.

They assume that a reader can work out, from any such figure, the number of deaths behind it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY, LIMITS, Verdict
from wardlife.core.flags import Flag, flags_column, from_labels
from wardlife.core.geography import NATION, PARENT, UNIT
from wardlife.core.pooled import Mortality
from wardlife.core.tables import DisclosureRule, Table, positions_in
from wardlife.disclosure.cells import cells_to_withhold, ranges_to_withhold
from wardlife.disclosure.context import DisclosureContext
from wardlife.disclosure.minimum import fewest_deaths
from wardlife.disclosure.rounding import round_coarsely, round_columns
from wardlife.disclosure.totals import Family
from wardlife.disclosure.withholding import withhold_figures
from wardlife_kernels.arrays import Bools, Floats


@dataclass(frozen=True)
class IndicatorDeaths:
    """The confidential counts of deaths from which a table of death rates and similar indicators was calculated.

    The indicators are age-standardised: adjusted for differences in the ages of populations. The disclosure rule
    `WithholdSmallCauses` uses the counts to decide which figures to withhold.
    """

    causes: Sequence[str]
    """The names of the causes, with all causes first."""
    by_cause: Iterable[tuple[Mortality, Floats]]
    """For each cause, every life table's counts in its own window, and its deaths in the standard window."""
    ranges: Sequence[slice]
    """The age bands that each indicator covers, in the order of the table's rows."""


class WithholdSmallCauses(DisclosureRule):
    """The confidentiality rule for death rates and similar indicators by cause of death.

    It withholds those that could reveal a small count of deaths. The indicators are age-standardised (adjusted for
    the ages of the population), and the table must have a row for each place and sex × indicator × cause.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Blank the mortality figures that could reveal a small count of deaths, and round the rest coarsely.

        A figure is blanked if it is calculated from few deaths, or if subtraction would give such a count away.
        """
        behind: IndicatorDeaths = table.deaths_behind
        pooled, smallest, columns = context.pooled, context.smallest, ["value", *LIMITS]
        # Added levels cut across the sums that are guarded, so their figures must not give a count at all.
        is_added = np.repeat(~np.isin(pooled.places.level_names, (UNIT, PARENT, NATION)), len(pooled.sexes))
        deaths, hidden = ranges_to_withhold(
            context, behind.by_cause, behind.ranges, context.count_withheld & ~is_added
        )
        withheld_before = _withheld_before(table, context)

        def protect_piece(frame: pd.DataFrame) -> pd.DataFrame:
            tables = context.life_tables_of(frame)
            cell = (tables, *np.divmod(np.arange(len(frame)) % hidden[0].size, len(behind.causes)))
            values, too_coarse = round_coarsely(
                frame[columns].to_numpy().T, deaths[cell], np.where(is_added[tables], 2.0 * smallest, 0)
            )
            # The flag of a rate that rests on too few deaths would say how few, so it gives way to `confidential`.
            flags = from_labels(frame["flags"])
            frame = frame.assign(
                **dict(zip(columns, values, strict=True)),
                flags=flags_column(flags & ~Flag.TOO_FEW_DEATHS.bit),
            )
            unsafe = hidden[cell] | too_coarse | Flag.TOO_FEW_DEATHS.on(flags) | withheld_before(frame)
            return withhold_figures(table.spec, frame, unsafe)

        return Table(table.spec, table.source).map(protect_piece)


@dataclass(frozen=True)
class GapDeaths:
    """The confidential counts of deaths in pairs of populations whose life expectancies are compared.

    The gap between the two is split by cause and age. The disclosure rule `WithholdSmallGapParts` uses these counts
    to decide which of those contributions to withhold.
    """

    keys: pd.DataFrame
    """The place, the sex and the `against` of each gap."""
    sexes: tuple[str, ...]
    causes: Sequence[str]
    """The names of the causes, with all causes first."""
    ages: Sequence[int]
    """The first age of each broad age group."""
    sides: Sequence[Floats]
    """The deaths of each side, as gap × cause × broad age group."""
    families: Sequence[Family]
    """The sets of places whose first sides add up to another place's."""

    def cells_to_withhold(self, smallest: int) -> Bools:
        """Return a mask of the figures to withhold, so that no count of deaths below `smallest` can be worked out.

        Each figure says how much of the gap between two life expectancies is due to one cause of death and age group.

        The result is gap × cause × age group. Index 0 of the last two axes is the total: all causes, and all ages.
        """
        hidden = cells_to_withhold(
            self.sides, self.sexes, self.families, np.zeros(len(self.keys), bool), smallest
        )
        with_all_ages = (
            np.concatenate([each.sum(axis=2, keepdims=True), each], axis=2) for each in self.sides
        )
        hidden |= np.minimum(*with_all_ages).round(6) < fewest_deaths(smallest)
        hidden[:, 0, 0] = False  # The whole gap is the difference of two published figures.
        return hidden


class WithholdSmallGapParts(DisclosureRule):
    """The confidentiality rule for the table that splits a gap in life expectancy by age and cause of death.

    Each share of the gap is calculated from the deaths in both of the populations compared. The smaller of those two
    counts decides whether it is withheld.
    """

    def protect(self, table: Table, context: DisclosureContext) -> Table:
        """Blank the rows that could reveal a small count of deaths, and round the rest.

        Each row says how much of the gap between two life expectancies is due to one age group and cause of death. It
        is blanked if it is calculated from few deaths, or if it would give such a count away by subtraction.
        """
        spec, frame = table.spec, table.frame
        unsafe = _withheld_before(table, context)(frame)
        is_all_ages = ((frame["age"] == 0) & frame["end_age"].isna()).to_numpy()
        for behind in table.deaths_behind:
            gap = positions_in(behind.keys[[*KEY, "against"]], frame)
            cause = pd.Index(behind.causes).get_indexer(frame["cause"])
            age = np.where(is_all_ages, 0, 1 + np.searchsorted(behind.ages, frame["age"]))
            unsafe = unsafe | ((gap >= 0) & behind.cells_to_withhold(context.smallest)[gap, cause, age])
        frame = withhold_figures(spec, frame, unsafe)
        frame = frame.assign(**{name: frame[name] & ~unsafe for name in spec.names_of(Verdict)})
        return Table(spec, round_columns(spec, frame))


def _withheld_before(table: Table, context: DisclosureContext) -> Callable[[pd.DataFrame], Bools]:
    """Return a function that marks the rows of a frame that the previous release withheld as confidential.

    They must stay withheld even if their counts are large, since they may have been withheld to hide another row.
    """
    if (before := context.earlier_tables.get(table.spec.name)) is None:
        return lambda frame: np.zeros(len(frame), bool)
    keys = before.loc[before["flags"].str.contains(Flag.CONFIDENTIAL.label), list(table.spec.key)]
    return lambda frame: positions_in(keys, frame) >= 0
