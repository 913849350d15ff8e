"""Split gaps in life expectancy, such as a parent area's from the nation, by age and by cause of death."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from wardlife.core.columns import FLAGS, KEY, LIMITS, Figure, Label, Verdict
from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag, flags_column, withheld
from wardlife.core.tables import TEXT, Basis, Output, Table, TableSpec
from wardlife.disclosure.cause_rules import GapDeaths, GapTableDeaths, ProtectGapParts
from wardlife.disclosure.noise import VARIANCE
from wardlife.estimation.arriaga import GapContributions
from wardlife.estimation.gap_errors import parts_variance
from wardlife.indicators.gap_sides import GapSides, sides_of
from wardlife.indicators.mortality import AGES, CAUSE
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import normal_quantile

BROAD_AGES = (0, 20, 40, 60, 80)
SHOWN_DECIMALS = 2

_AGAINST = {
    "against": Label(
        "`national`: the place less the nation. `least_deprived`: its most deprived fifth less its least."
    )
}
_YEARS = {"years": Figure("What this part adds to the gap in life expectancy at birth. Null when withheld.")}
GAPS = TableSpec(
    "gaps",
    "Each gap of a place above the areas, split by broad age and by cause (Arriaga's method, as the mean of both "
    "directions). It has no totals: a gap's rows sum to it, unless `smallest_count` withholds, rounds or alters some.",
    key=KEY | _AGAINST | AGES | CAUSE,
    columns=_YEARS | LIMITS | FLAGS,
    disclosure=ProtectGapParts(),
    basis=Basis.OTHER,
    shown_decimals=lambda _: SHOWN_DECIMALS,
)
GAP_PARTS = TableSpec(
    "gap_parts",
    "The sums of `gaps`: in all, by age and by cause.",
    key={**KEY, **_AGAINST, "by": Label("`all` for the whole gap, `age` or `cause`."), **AGES, **CAUSE},
    columns={
        **_YEARS,
        **LIMITS,
        "beyond_chance": Verdict(
            "Whether it is more than chance would give. For a part, the test allows for the number of "
            "parts, so is stricter than its limits."
        ),
        **FLAGS,
    },
    disclosure=ProtectGapParts(),
    basis=Basis.OTHER,
    shown_decimals=lambda _: SHOWN_DECIMALS,
)


def split_gaps(run: RunEstimates) -> Output:
    """Make the tables that show how much each age group and cause of death contributes to gaps in life expectancy.

    A gap is between a group of areas (such as a parent area) and the nation, or between the most and least deprived
    fifths of such a group's people. The table `gaps` has a row for each combination of age group and cause.
    `gap_parts` has the totals by age, by cause and overall.
    """
    starts, causes = broad_bands(run.fit.mortality.ages), run.causes
    gaps = [Gaps(sides, causes.names, starts) for sides in sides_of(causes, run.fit, run.config)]
    # Only disclosure control needs the life tables, which are large.
    if not run.config.publish.smallest_count:
        return Output(tuple(Table(spec, _rows(spec, gaps)) for spec in (GAPS, GAP_PARTS)))
    return Output((_table(GAPS, gaps), _table(GAP_PARTS, gaps)))


def broad_bands(ages: Sequence[int]) -> list[int]:
    """Return the positions of the age bands that start nearest to each of `BROAD_AGES`."""
    return sorted({min(range(len(ages)), key=lambda band: abs(ages[band] - age - 0.1)) for age in BROAD_AGES})


@dataclass(frozen=True)
class Gaps:
    """Gaps in life expectancy, split into the contribution of each age group and cause of death.

    All the gaps are of one kind, such as between each parent area and the nation. Arrays are gap × cause × broad age
    group, with the totals for all causes and all ages first.
    """

    sides: GapSides
    causes: Sequence[str]
    starts: Sequence[int]
    altered: Sequence[Floats] | None = None
    """Each side's deaths with noise added, if the parts are to be computed from those."""

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The contributions of each age group and cause to each gap in life expectancy, with their totals, as rows.

        The column `by` says what a row covers: `all` (the whole gap), `age`, `cause`, or `both` (one cause in one age
        group). The output tables `gaps` and `gap_parts` are selected from these rows.
        """
        sides, ages = self.sides, [self.sides.first.mortality.ages[start] for start in self.starts]
        with np.errstate(invalid="ignore", divide="ignore"):  # Withheld tables may have no rate.
            parts = GapContributions.of(sides.first, sides.second, sides.by_cause, inside=sides.inside)
            added = parts_variance(
                sides.first,
                sides.second,
                sides.by_cause,
                self.starts,
                inside=sides.inside,
                add_causes=self._with_all_causes,
            )
            parts = parts.joined(self.starts)
        parts = GapContributions(*map(self._with_totals, vars(parts).values()))
        parts = self._from_altered_deaths(parts)
        error = np.hypot(parts.standard_error, np.sqrt(added))
        error[:, 0, 0] = sides.standard_error

        gap, cause, age = np.indices(error.shape).reshape(3, -1)
        by = pd.array(["all", "age", "cause", "both"], dtype=TEXT).take(2 * (cause > 0) + (age > 0))
        flags = sides.flags[gap] | sides.cause_flags[gap] * (cause > 0)
        # A cause that neither side dies of at any age, as males do not of pregnancy, needs no caveat.
        too_sure = (error == 0) & (error[..., :1] > 0)
        flags |= Flag.NO_VARIATION.where(too_sure.ravel() & ~withheld(flags))
        years, error = np.where(withheld(flags), np.nan, parts.years.ravel()), error.ravel()

        # Bonferroni's rule: chance names any part at all no more often than it would name the whole gap.
        confidence, tested = sides.first.method.confidence, len(ages) + len(self.causes) - 1
        z, strict = normal_quantile(confidence), normal_quantile(1 - (1 - confidence) / tested)
        margin = np.where(cause + age == 0, z, strict) * error
        beyond = (np.abs(years) > margin) & (error > 0) & sides.testable[gap]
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

    def _from_altered_deaths(self, parts: GapContributions) -> GapContributions:
        """Scale each side's term of each part to its altered deaths, and add the variance of the noise.

        The whole gap is left as it is.
        """
        if self.altered is None:
            return parts
        terms = np.array([parts.first_years, parts.years - parts.first_years])
        per_death = rates_of(terms, np.array(self.deaths.with_all_ages))
        years, noise = (per_death * self.altered).sum(axis=0), VARIANCE * (per_death**2).sum(axis=0)
        years[:, 0, 0] = parts.years[:, 0, 0]
        return replace(
            parts, years=years, variance=parts.variance + noise, chance_variance=parts.chance_variance + noise
        )

    def _with_totals(self, values: Floats) -> Floats:
        values = self._with_all_causes(values)
        return np.concatenate([values.sum(axis=2, keepdims=True), values], axis=2)

    def _with_all_causes(self, values: Floats) -> Floats:
        if len(self.causes) == 1:
            return values
        return np.concatenate([values.sum(axis=1, keepdims=True), values], axis=1)

    @cached_property
    def deaths(self) -> GapDeaths:
        """The deaths by cause and broad age group in both populations that a gap compares, for disclosure control."""
        sides, ages = self.sides, self.sides.first.mortality.ages
        both = [self._with_all_causes(np.add.reduceat(each, self.starts, axis=2)) for each in sides.by_cause]
        keys, starts = sides.keys.assign(against=sides.against), [ages[start] for start in self.starts]
        return GapDeaths(
            keys,
            sides.places,
            sides.sexes,
            sides.window,
            self.causes,
            starts,
            both,
            sides.sum_areas,
            sides.families,
        )


def _table(spec: TableSpec, gaps: Sequence[Gaps]) -> Table:
    """Build an output table of how much each age group and cause of death contributes to gaps in life expectancy.

    `spec` selects the table: `gaps` for each combination of age group and cause, or `gap_parts` for the totals. Areas
    are in the same order as in the main table of life expectancy.
    """

    def with_altered(deaths: Sequence[Sequence[Floats]]) -> pd.DataFrame:
        return _rows(spec, [replace(each, altered=own) for each, own in zip(gaps, deaths, strict=True)])

    return Table(spec, _rows(spec, gaps), GapTableDeaths([each.deaths for each in gaps], with_altered))


def _rows(spec: TableSpec, gaps: Sequence[Gaps]) -> pd.DataFrame:
    finest = "both" if len(gaps[0].causes) > 1 else "age"
    kinds = [finest] if spec is GAPS else ["all", "age", "cause"]
    chosen = (
        rows[(rows["by"].isin(kinds) & (rows["level"] != rows["against"])).to_numpy()]
        for rows in (each.frame for each in gaps)
    )
    return spec.of(pd.concat(chosen).sort_index(kind="stable")).frame


STEP = OutputStep("split the gaps", split_gaps, wanted=lambda run: run.config.mortality.gaps)
