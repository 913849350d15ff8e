"""The gaps in life expectancy of each place above the areas, split by age and by cause."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.confidentiality import fewest_deaths
from wardlife.core.flags import Flag, flags_column, withheld
from wardlife.core.tables import FLAGS, KEY, LIMITS, TEXT, Output, Table, TableSpec
from wardlife.estimation.arriaga import Parts
from wardlife.estimation.by_cause import PooledCauses
from wardlife.estimation.fitting import Fit
from wardlife.indicators.disclosure import Disclosure, GuardedTable, rounded, with_hidden
from wardlife.indicators.gap_sides import Sides, sides_of
from wardlife.indicators.hidden_causes import cells_to_withhold
from wardlife.indicators.mortality import AGES, CAUSE
from wardlife_kernels.arrays import Bools, Floats
from wardlife_kernels.selection import normal_quantile

BROAD_AGES = (0, 20, 40, 60, 80)

_AGAINST = {
    "against": "`national`: the place less the nation. `least_deprived`: its most deprived fifth less its least."
}
_YEARS = {"years": "What this part adds to the gap in life expectancy at birth. Null when withheld."}
GAPS = TableSpec(
    "gaps",
    "Each gap of a place above the areas, split by broad age and by cause (Arriaga's method, as the mean of both "
    "directions). It has no totals: a gap's rows sum to it, unless `smallest_count` withholds or rounds some.",
    {**KEY, **_AGAINST, **AGES, **CAUSE, **_YEARS, **LIMITS, **FLAGS},
)
GAP_PARTS = TableSpec(
    "gap_parts",
    "The sums of `gaps`: in all, by age and by cause.",
    {
        **KEY,
        **_AGAINST,
        "by": "`all` for the whole gap, `age` or `cause`.",
        **AGES,
        **CAUSE,
        **_YEARS,
        **LIMITS,
        "beyond_chance": "Whether it is more than chance would give. For a part, the test allows for the number of "
        "parts, so is stricter than its limits.",
        **FLAGS,
    },
)


def split_gaps(causes: PooledCauses, fit: Fit, config: Config) -> Output:
    starts = broad_bands(fit.mortality.ages)
    gaps = [Gaps(sides, causes.names, starts) for sides in sides_of(causes, fit, config)]
    return Output(
        tuple(
            GuardedTable(spec, _table(spec, gaps).source, partial(_protected, spec, gaps))
            for spec in (GAPS, GAP_PARTS)
        )
    )


def broad_bands(ages: Sequence[int]) -> list[int]:
    """The positions of the bands that start nearest to the broad ages."""
    return sorted({min(range(len(ages)), key=lambda band: abs(ages[band] - age - 0.1)) for age in BROAD_AGES})


@dataclass(frozen=True)
class Gaps:
    """Those against one thing. Arrays are gap × cause × broad age, with all causes and all ages first."""

    sides: Sides
    causes: Sequence[str]
    starts: Sequence[int]
    hidden: Bools | None = None

    @cached_property
    def frame(self) -> pd.DataFrame:
        """Every cell, with the columns of both tables. `by` is `both` for a cause at an age."""
        sides, ages = self.sides, [self.sides.first.mortality.ages[start] for start in self.starts]
        with np.errstate(invalid="ignore", divide="ignore"):  # Withheld tables may have no rate.
            parts = Parts.of(sides.first, sides.second, sides.by_cause, inside=sides.inside).joined(
                self.starts
            )
        parts = Parts(*map(self._with_totals, vars(parts).values()))
        error = parts.standard_error
        error[:, 0, 0] = sides.standard_error

        gap, cause, age = np.indices(error.shape).reshape(3, -1)
        by = pd.array(["all", "age", "cause", "both"], dtype=TEXT).take(2 * (cause > 0) + (age > 0))
        flags = sides.flags[gap] | sides.cause_flags[gap] * (cause > 0)
        # A cause that neither side dies of at any age, as males do not of pregnancy, needs no caveat.
        too_sure = (error == 0) & (error[..., :1] > 0)
        flags |= Flag.NO_VARIATION.where(too_sure.ravel() & ~withheld(flags))
        if self.hidden is not None:
            flags = with_hidden(flags, self.hidden.ravel())
        years, error = np.where(withheld(flags), np.nan, parts.years.ravel()), error.ravel()

        # Bonferroni's rule: chance names any part at all no more often than it would name the whole gap.
        confidence, tested = sides.first.method.confidence, len(ages) + len(self.causes) - 1
        z, strict = normal_quantile(confidence), normal_quantile(1 - (1 - confidence) / tested)
        beyond = (
            (np.abs(years) > np.where(cause + age == 0, z, strict) * error)
            & (error > 0)
            & sides.testable[gap]
        )
        return sides.keys.take(gap).assign(
            against=pd.array([sides.against], dtype=TEXT).repeat(len(gap)),
            by=by,
            age=np.array([0, *ages])[age],
            end_age=pd.array([None, *ages[1:], None], dtype="Int64").take(age),
            cause=pd.array(self.causes, dtype=TEXT).take(cause),
            years=years,
            lower=years - z * error,
            upper=years + z * error,
            beyond_chance=beyond,
            flags=flags_column(flags),
        )

    def _with_totals(self, values: Floats) -> Floats:
        values = self._with_all_causes(values)
        return np.concatenate([values.sum(axis=2, keepdims=True), values], axis=2)

    def _with_all_causes(self, values: Floats) -> Floats:
        if len(self.causes) == 1:
            return values
        return np.concatenate([values.sum(axis=1, keepdims=True), values], axis=1)

    def protected(self, smallest: int) -> "Gaps":
        """A part rests on the deaths of both sides, so is judged by the fewer."""
        sides = self.sides
        both = [np.add.reduceat(each, self.starts, axis=2) for each in sides.by_cause]
        whole = np.zeros(len(sides.keys), bool)
        hidden = cells_to_withhold(
            [*map(self._with_all_causes, both)], sides.sexes, sides.families, whole, smallest
        )
        hidden |= np.minimum(*map(self._with_totals, both)).round(6) < fewest_deaths(smallest)
        hidden[:, 0, 0] = False  # The whole gap is the difference of two published figures.
        return replace(self, hidden=hidden)


def _table(spec: TableSpec, gaps: Sequence[Gaps]) -> Table:
    """In the order of the headline table."""
    finest = "both" if len(gaps[0].causes) > 1 else "age"
    kinds = [finest] if spec is GAPS else ["all", "age", "cause"]
    chosen = (
        rows[(rows["by"].isin(kinds) & (rows["level"] != rows["against"])).to_numpy()]
        for rows in (each.frame for each in gaps)
    )
    return spec.of(pd.concat(chosen).sort_index(kind="stable"))


def _protected(spec: TableSpec, gaps: Sequence[Gaps], disclosure: Disclosure) -> Table:
    frame = disclosure.as_before(_table(spec, [each.protected(disclosure.smallest) for each in gaps])).frame
    if spec is GAP_PARTS:
        frame = frame.assign(beyond_chance=frame["beyond_chance"] & frame["years"].notna())
    return Table(spec, rounded(frame))
