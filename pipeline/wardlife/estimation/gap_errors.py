"""Work out the variance that error in the population gives to gaps in life expectancy, and to their parts."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wardlife.core.population_error import common_variance, population_variance
from wardlife.estimation.arriaga import GapContributions
from wardlife.estimation.life_tables import Fit
from wardlife.estimation.rates import uses_own_people
from wardlife_kernels.arrays import Floats
from wardlife_kernels.lifetable import life_tables

_SMALL_STEP = 1e-3


def parts_variance(
    first: Fit,
    second: Fit,
    by_cause: Sequence[Floats],
    starts: Sequence[int],
    *,
    inside: bool = False,
    add_causes: Callable[[Floats], Floats] = lambda values: values,
) -> Floats:
    """Return the variance that error in the population gives to each part of a gap, as gap × cause × range of ages.

    The first range is all ages, and the others start at the bands in `starts`. `add_causes` adds any totals to the axis
    of causes. The other arguments are those of `GapContributions.of`. The variance of a total is not the sum of its
    parts', since an error in the population moves every cause, and the common error moves every age.
    """
    if first.mortality.errors is None:
        return np.zeros((1, 1, 1 + len(starts)))

    def total(values: Floats) -> Floats:
        return np.concatenate(
            [values.sum(axis=2, keepdims=True), np.add.reduceat(values, starts, axis=2)], axis=2
        )

    def parts_of(ours: Fit, theirs: Fit) -> GapContributions:
        return GapContributions.of(ours, theirs, by_cause, inside=inside)

    # A band's own error is taken to move that band's parts alone, each by its share of the band's deaths.
    parts = parts_of(first, second)
    own = [
        fit.sensitivity(
            add_causes(sign * fit.tables.expectancy_slopes[:, None] * term / term.sum(axis=1, keepdims=True))
        )
        for fit, sign, term in ((first, 1, parts.first_years), (second, -1, parts.years - parts.first_years))
    ]
    # The common error also changes how many live to each band, so its effect is found by splitting the gap again.
    raised = parts_of(_with_higher_rates(first), second), parts_of(first, _with_higher_rates(second))
    common = [
        replace(side, slopes=add_causes(np.nan_to_num(each.years - parts.years)) / _SMALL_STEP)
        for side, each in zip(own, raised, strict=True)
    ]
    by_age = population_variance(*own, nested=inside, total=total) - common_variance(*own, total=total)
    return np.maximum(by_age, 0) + common_variance(*common, total=total)


def _with_higher_rates(fit: Fit) -> Fit:
    """Return the life tables that a slightly smaller population would give."""
    factors = np.exp(_SMALL_STEP * uses_own_people(fit.mortality, fit.method))
    schedule = fit.schedule._replace(rate=fit.schedule.rate * factors)
    tables = life_tables(schedule, fit.tables.bands)
    return replace(fit, schedules=fit.schedules._replace(estimated=schedule), tables=tables)


def separate_gap_variance(first: Fit, second: Fit) -> Floats:
    """Return the variance of the gaps in life expectancy between pairs of tables that have no people in common."""
    variance = first.first_variance + second.first_variance
    if first.mortality.errors:
        ours, theirs = first.sensitivity(), second.sensitivity()
        variance += common_variance(ours, -theirs) - common_variance(ours) - common_variance(theirs)
    return np.maximum(variance, 0)
