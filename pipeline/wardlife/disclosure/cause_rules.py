"""The rules that stop figures by cause of death and age range from revealing small counts of deaths.

They assume that a reader can work out, from any such figure, the number of deaths behind it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY, LIMITS, Figure, Verdict
from wardlife.core.flags import Flag, flags_column, from_labels
from wardlife.core.geography import Places
from wardlife.core.pooled import Mortality
from wardlife.core.tables import Table, TableSpec, positions_in
from wardlife.core.windows import Window
from wardlife.disclosure.cells import cells_to_withhold, ranges_to_withhold
from wardlife.disclosure.context import DisclosureContext
from wardlife.disclosure.count_rules import CountRule
from wardlife.disclosure.earlier import RowTest
from wardlife.disclosure.minimum import fewest_deaths
from wardlife.disclosure.noise import ALL_AGES, VARIANCE, Noise
from wardlife.disclosure.rounding import round_coarsely, round_columns
from wardlife.disclosure.totals import Family, with_added_levels
from wardlife.disclosure.withholding import withhold_figures
from wardlife_kernels.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class IndicatorDeaths:
    """The confidential counts behind the table of standardised mortality."""

    causes: Sequence[str]
    """The names of the causes, with all causes first."""
    by_cause: Iterable[tuple[Mortality, Floats]]
    """For each cause, every life table's counts in its own window, and its deaths in the standard window."""
    ranges: Sequence[slice]
    """The age bands that each indicator covers, in the order of the table's rows."""
    weighs_ages: Bools
    """Whether each indicator weighs deaths by their age. If not, it tells nothing but their number."""
    estimate: Callable[[Floats], tuple[Floats, Ints]]
    """A function that estimates every figure again with other totals of deaths, given as life table × range × cause.

    It returns (value, lower, upper) and the flags, in that shape.
    """


class ProtectIndicators(CountRule):
    """The rule for standardised mortality, which has a row for each place and sex × indicator × cause."""

    def withhold(self, table: Table, context: DisclosureContext) -> Table:
        """Blank each figure that rests on few deaths or would give such a count by subtraction, and round the rest."""
        behind: IndicatorDeaths = table.deaths_behind
        hidden = ranges_to_withhold(context, behind.by_cause, behind.ranges)
        return self._finish(table, context, hidden)

    def add_noise(self, table: Table, context: DisclosureContext) -> Table:
        """Compute each figure from its altered count, widen its limits, round it, and blank it if that is small."""
        behind: IndicatorDeaths = table.deaths_behind
        by_cause = [
            np.column_stack([context.with_noise(own.deaths, bands, cause) for bands in behind.ranges])
            for cause, (own, _) in zip(behind.causes, behind.by_cause, strict=True)
        ]
        deaths = np.stack(by_cause, axis=2)
        figures, flags = behind.estimate(deaths)
        figures[1:] = figures[0] + (figures[1:] - figures[0]) * np.sqrt(1 + VARIANCE / deaths)
        return self._finish(table, context, np.isnan(deaths) | Flag.TOO_FEW_DEATHS.on(flags), figures)

    def _finish(
        self, table: Table, context: DisclosureContext, hidden: Bools, figures: Floats | None = None
    ) -> Table:
        """Put in any new `figures`, round coarsely, and blank the `hidden` rows and those barred to a revision."""
        columns, is_barred = ["value", *LIMITS], _barred_by_earlier_releases(table.spec, "value", context)
        # A figure that tells only an altered count has nothing to hide, so it is rounded no further than to units.
        coarsest = np.where(table.deaths_behind.weighs_ages | (context.noise is None), np.inf, 1)

        def protect_piece(frame: pd.DataFrame) -> pd.DataFrame:
            tables, flags = context.life_tables_of(frame), from_labels(frame["flags"])
            cell = (tables, *np.divmod(np.arange(len(frame)) % hidden[0].size, hidden.shape[2]))
            values = frame[columns].to_numpy().T
            unsafe = hidden[cell] | context.is_slightly_revised[tables] | is_barred(frame)
            # The flag of a rate that rests on too few deaths would say how few, so it gives way to `confidential`.
            too_few, flags = Flag.TOO_FEW_DEATHS.on(flags), flags & ~Flag.TOO_FEW_DEATHS.bit
            if figures is not None:
                values = np.where(np.isnan(values), np.nan, figures[:, *cell])
            rounded = dict(zip(columns, round_coarsely(values, coarsest[cell[1]]), strict=True))
            return withhold_figures(
                table.spec, frame.assign(**rounded, flags=flags_column(flags)), unsafe | too_few
            )

        return Table(table.spec, table.source).map(protect_piece)


@dataclass(frozen=True)
class GapDeaths:
    """The confidential counts behind one kind of gap in life expectancy, which has a gap for each place and sex."""

    keys: pd.DataFrame
    """The place, the sex and the `against` of each gap."""
    places: Places
    sexes: tuple[str, ...]
    window: Window
    causes: Sequence[str]
    """The names of the causes, with all causes first."""
    ages: Sequence[int]
    """The first age of each broad age group."""
    sides: Sequence[Floats]
    """The deaths of each side, as gap × cause × broad age group."""
    sum_areas: Callable[[Floats], Sequence[Floats]]
    """A function that sums a value of each area over each side of each place's gap."""
    families: Sequence[Family]
    """The sets of places whose first sides add up to another place's."""

    @property
    def with_all_ages(self) -> list[Floats]:
        """The deaths of each side, with the total of all ages put before the age groups."""
        return [np.concatenate([each.sum(axis=2, keepdims=True), each], axis=2) for each in self.sides]

    def cells_to_withhold(self, smallest: int) -> Bools:
        """Return which parts to blank under `withhold`, in the shape of `with_all_ages`."""
        none = np.zeros(len(self.keys), bool)
        hidden = cells_to_withhold(self.sides, self.sexes, self.families, none, smallest)
        if self.families:
            hidden = with_added_levels(self.places, hidden, hidden)
        return hidden | (np.minimum(*self.with_all_ages).round(6) < fewest_deaths(smallest))

    def with_noise(self, noise: Noise) -> list[Floats]:
        """Return the protected counts of each side, in the shape of `with_all_ages`. A withheld one is NaN."""
        spans, sides = [ALL_AGES, *zip(self.ages, [*self.ages[1:], None], strict=True)], self.with_all_ages
        for deaths, areas in zip(sides, self.sum_areas(noise.area_words), strict=True):
            areas = np.repeat(areas, len(self.sexes))
            of = noise.populations(areas, self.keys["sex"], [self.window.first], [self.window.last])
            for cause, age in np.ndindex(deaths.shape[1:]):
                deaths[:, cause, age] = noise.protect(
                    deaths[:, cause, age], of, spans[age], self.causes[cause]
                )
        return sides


@dataclass(frozen=True)
class GapTableDeaths:
    """The confidential counts behind a table that splits gaps in life expectancy."""

    kinds: Sequence[GapDeaths]
    estimate: Callable[[Sequence[Sequence[Floats]]], pd.DataFrame]
    """A function that makes the table's rows again from each kind's `with_noise`, with limits that allow for noise."""


class ProtectGapParts(CountRule):
    """The rule for the tables that split a gap in life expectancy by age and cause. Both sides' counts matter."""

    def withhold(self, table: Table, context: DisclosureContext) -> Table:
        """Blank each part that rests on few deaths or would give such a count by subtraction, and round the rest."""
        hidden = [each.cells_to_withhold(context.smallest) for each in table.deaths_behind.kinds]
        return self._finish(table, table.frame, context, hidden)

    def add_noise(self, table: Table, context: DisclosureContext) -> Table:
        """Compute each part from its altered counts, widen its limits, round it, and blank it if a count is small."""
        behind: GapTableDeaths = table.deaths_behind
        assert context.noise is not None
        deaths = [each.with_noise(context.noise) for each in behind.kinds]
        altered = behind.estimate(deaths)[table.spec.names_of(Figure) + table.spec.names_of(Verdict)]
        frame = table.frame.assign(**dict(altered.items()))
        return self._finish(table, frame, context, [np.isnan(first + second) for first, second in deaths])

    def _finish(
        self, table: Table, frame: pd.DataFrame, context: DisclosureContext, hidden: Sequence[Bools]
    ) -> Table:
        """Round, and blank the parts that are `hidden` in each kind of gap and those that a revision must not show."""
        spec = table.spec
        unsafe = context.is_slightly_revised[context.life_tables_of(frame)]
        unsafe |= _barred_by_earlier_releases(spec, "years", context)(frame)
        is_all_ages = ((frame["age"] == 0) & frame["end_age"].isna()).to_numpy()
        for behind, cells in zip(table.deaths_behind.kinds, hidden, strict=True):
            gap = positions_in(behind.keys[[*KEY, "against"]], frame)
            cause = pd.Index(behind.causes).get_indexer(frame["cause"])
            age = np.where(is_all_ages, 0, 1 + np.searchsorted(behind.ages, frame["age"]))
            unsafe |= (gap >= 0) & cells[gap, cause, age]
            unsafe &= (cause > 0) | (age > 0)  # The whole gap is the difference of two published figures.
        frame = withhold_figures(spec, frame, unsafe)
        frame = frame.assign(**{name: frame[name] & ~unsafe for name in spec.names_of(Verdict)})
        return Table(spec, round_columns(spec, frame))


def _barred_by_earlier_releases(spec: TableSpec, column: str, context: DisclosureContext) -> RowTest:
    """Return a test of the rows that a revision must withhold because of what the public has had.

    Under `withhold`, those are the rows that were withheld, and those of a sex, place, cause or range of ages that
    was not shown: either could be subtracted from a count that was. Noise needs neither.
    """
    earlier = context.published
    if context.noise and not earlier.is_same_release:
        return lambda frame: np.zeros(len(frame), bool)
    withheld = earlier.withheld(spec.name, list(spec.key), column)
    not_shown = earlier.not_shown(spec.name, [name for name in spec.key if name != "indicator"])
    return lambda frame: withheld(frame) | not_shown(frame)
