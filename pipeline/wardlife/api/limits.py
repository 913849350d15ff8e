"""Monte Carlo confidence limits for any value calculated from a life table, and for differences between groups."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.arguments import AnyFrame, By, argument_error, as_name_list, validate_method
from wardlife.api.groups import FittedGroups, fit_groups, result_frame
from wardlife.core.flags import withheld
from wardlife.core.population_error import Sensitivity, common_variance
from wardlife.core.quantities import Quantity, parse_quantity
from wardlife.estimation.life_tables import Fit
from wardlife.estimation.rates import uses_own_people
from wardlife.indicators.life_expectancy import limit_flags, quantity_figures
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.columns import LifeTables
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.montecarlo import blocks
from wardlife_kernels.selection import normal_quantile, percentile_limits

QuantityFunction = Callable[[LifeTables], Floats]
"""A function that computes an area × replicate array of values from simulated life tables."""
QuantitySpec = (
    str | QuantityFunction | Sequence[str | QuantityFunction] | Mapping[str, str | QuantityFunction]
)
"""The forms of the argument `quantities`: a name or a function, a list of them, or a mapping from labels to them."""
_SMALL_STEP = 1e-5


def replicate_blocks(
    frame: AnyFrame,
    by: By = None,
    *,
    health: AnyFrame | None = None,
    reference: AnyFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> Iterator[tuple[pd.DataFrame, LifeTables]]:
    """Return an iterator over the simulated Monte Carlo life tables, a few groups at a time.

    Each item is a pair: a frame of the groups' `by` columns, and `LifeTables` whose columns are area × replicate ×
    age arrays, with one area for each group. Groups whose figures are withheld are left out. These are the same
    draws from which the other functions take their Monte Carlo limits.

    `health` is as in `healthy_life_expectancy`. The other arguments are those of `life_expectancy`.

    Examples:
        The one group here has 200 simulated life tables, each of 19 age bands.

        >>> import pandas as pd, wardlife
        >>> frame = pd.DataFrame({"age": [0, 1, *range(5, 90, 5)], "deaths": 100, "population": 8000})
        >>> unreal = ["implausible_rates", "implausible_population"]  # The warnings that such counts draw.
        >>> for keys, tables in wardlife.replicate_blocks(frame, replicates=200, accept=unreal):
        ...     print(tables.life_expectancy.shape)
        (1, 200, 19)
    """
    groups = fit_groups(frame, by, reference, accept, method)
    groups = _attach_survey(groups, frame, health, "life_expectancy", accept)
    simulator, shown = groups.simulator(replicates, seed), np.flatnonzero(groups.fit.shown)
    if not replicates:
        raise argument_error("arguments", "replicates must be at least 1")
    parts = (shown[block] for block in blocks(0, len(shown), replicates))
    return ((groups.keys.take(part), simulator.replicate_tables(part)) for part in parts)


def monte_carlo_limits(
    frame: AnyFrame,
    by: By = None,
    *,
    quantities: QuantitySpec = "life_expectancy",
    confidence: float | Sequence[float] = 0.95,
    health: AnyFrame | None = None,
    reference: AnyFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> pd.DataFrame:
    """Estimate life expectancy or other life table measures for each group of rows, with Monte Carlo limits.

    The result has one row for each group, measure (quantity) and confidence level. All the limits come from one set of
    random draws. Arguments that are not described here are those of `life_expectancy`.

    Args:
        quantities: One quantity, a list of them, or a mapping from labels to them. A quantity is a name, such as
            `"survival:60-80"`, or a function that takes `LifeTables` and returns an area × replicate array.
        confidence: The confidence level, or a list of levels.
        health: A survey of health, as in `healthy_life_expectancy`. With it, the life tables also have the columns
            for healthy life expectancy.

    Examples:
        If one person in 80 dies each year, the chance of surviving 20 years is exp(-20 / 80) = 0.78, and the share
        of all years of life that are lived above age 65 is exp(-65 / 80) = 0.44.

        >>> import pandas as pd, wardlife
        >>> frame = pd.DataFrame({"age": [0, 1, *range(5, 90, 5)], "deaths": 100, "population": 8000})
        >>> unreal = ["implausible_rates", "implausible_population"]  # The warnings that such counts draw.
        >>> def share_over_65(tables):
        ...     return tables.years_remaining[:, :, tables.band(65)] / tables.years_remaining[:, :, 0]
        >>> result = wardlife.monte_carlo_limits(frame, quantities=["survival:60-80", share_over_65], accept=unreal)
        >>> result[["quantity", "value"]].round(2)
                 quantity  value
        0  survival:60-80   0.78
        1   share_over_65   0.44
        >>> result["value"].between(result["mc_lower"], result["mc_upper"]).tolist()
        [True, True]
    """
    groups = fit_groups(frame, by, reference, accept, method)
    groups = _attach_survey(groups, frame, health, quantities, accept)
    each_alone = np.arange(len(groups.keys))[None]
    return _tabulate_limits(groups, groups.keys, each_alone, quantities, confidence, replicates, seed)


def difference(
    frame: AnyFrame,
    by: By = None,
    *,
    between: str,
    first: object,
    second: object,
    quantities: QuantitySpec = "life_expectancy",
    confidence: float | Sequence[float] = 0.95,
    health: AnyFrame | None = None,
    reference: AnyFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> pd.DataFrame:
    """Estimate the difference between two groups in life expectancy or another measure, with confidence limits.

    `first` and `second` are two values of the column `between`. The difference is `first` minus `second`, within each
    group of `by`. The two are taken as independent, so they must share no deaths: they may be two areas, the two
    sexes, or periods that do not overlap. The limits always include the variance from the oldest, open-ended age
    band. With `population_error`, the common error cancels between the sexes, and between the places of one
    `parent_code`. It does not cancel between periods.

    The other arguments, and the result, are those of `monte_carlo_limits`.

    Examples:
        Each year one person in 80 dies in the north, and one in 75 in the south, so the difference is 5 years.

        >>> import pandas as pd, wardlife
        >>> frame = pd.DataFrame({"age": [0, 1, *range(5, 90, 5)], "deaths": 100, "population": 8000})
        >>> unreal = ["implausible_rates", "implausible_population"]  # The warnings that such counts draw.
        >>> both = pd.concat([frame.assign(area="North"), frame.assign(area="South", population=7500)])
        >>> gap = wardlife.difference(both, between="area", first="North", second="South", accept=unreal)
        >>> gap[["quantity", "value"]].round(1)
                  quantity  value
        0  life_expectancy    5.0
    """
    within = [name for name in as_name_list(by) if name != between]
    groups = fit_groups(frame, [*within, between], reference, accept, method | {"open_band_variance": True})
    groups = _attach_survey(groups, frame, health, quantities, accept)
    keys, sides = groups.paired(between, first, second)
    return _tabulate_limits(groups, keys, sides, quantities, confidence, replicates, seed)


def _attach_survey(
    groups: FittedGroups, frame: AnyFrame, health: AnyFrame | None, wanted: QuantitySpec, accept: By
) -> FittedGroups:
    """Attach a health survey to the groups' life tables, if `health` was given or a `wanted` measure needs one.

    Healthy life expectancy is such a measure. Without `health`, the survey is read from `frame`.
    """
    functions = _quantity_functions(wanted, groups.fit.mortality.ages).values()
    needs_health = any(isinstance(each, Quantity) and each.measure.needs_health for each in functions)
    if health is None and not needs_health:
        return groups
    return replace(groups, fit=groups.fit.with_health(*groups.health(frame, health, accept)))


def _tabulate_limits(
    groups: FittedGroups,
    keys: pd.DataFrame,
    terms: Ints,
    wanted: QuantitySpec,
    confidence: float | Sequence[float],
    replicates: int,
    seed: int,
) -> pd.DataFrame:
    """Build a data frame of the `wanted` life table measures, with confidence limits by formula and by Monte Carlo.

    It has a row for each group (or pair of groups being compared), measure and confidence level. `keys` identifies
    each group or pair, and `terms` is the term × row array of the positions of their life tables. With one term, a
    row is that table's figure. With two, it is the first's minus the second's, and they share no deaths.
    """
    signs = np.array([1.0, -1.0])[: len(terms)]
    levels = [validate_method({"confidence": level}).confidence for level in np.atleast_1d(confidence)]
    functions = _quantity_functions(wanted, groups.fit.mortality.ages)
    if not (levels and functions):
        raise argument_error("arguments", "give a quantity and a confidence level")
    simulator = groups.simulator(replicates, seed)

    # Each of these is term × row × quantity.
    figures = zip(*(_point_estimates(groups.fit, function) for function in functions.values()), strict=True)
    values, errors, table_flags = (np.column_stack(columns)[terms] for columns in figures)
    value = np.tensordot(signs, values, 1)[..., None]
    variance, common = (errors**2).sum(axis=0), None
    if len(terms) == 2 and groups.fit.mortality.errors:
        # Each table is simulated alone, so the common error is left out there, and drawn once for the difference.
        apart, common = np.stack(
            [_common_variances(groups.fit, terms, each) for each in functions.values()], axis=2
        )
        variance = np.maximum(variance - apart, 0) + common
        schedules = groups.fit.schedules.with_spreads(groups.fit.schedules.drawn.spreads * [0, 1])
        simulator = replace(simulator, fit=replace(groups.fit, schedules=schedules))
    margin = np.sqrt(variance)[..., None] * [normal_quantile(level) for level in levels]
    flags = np.bitwise_or.reduce(table_flags, axis=0)

    limits = np.full((*margin.shape, 2), np.nan)
    shown = np.flatnonzero(groups.fit.shown[terms].all(axis=0))
    for block in blocks(0, len(shown), replicates) if replicates else ():
        drawn = [simulator.replicate_tables(tables) for tables in terms[:, shown[block]]]
        for position, function in enumerate(functions.values()):
            total = sum(sign * _apply(function, tables) for sign, tables in zip(signs, drawn, strict=True))
            if common is not None:
                streams = simulator.streams[terms[0, shown[block]]]
                normal = np.array([np.random.default_rng(key).standard_normal(replicates) for key in streams])
                total = total + np.sqrt(common[shown[block], position, None]) * normal
            limits[shown[block], position] = percentile_limits(np.asarray(total), levels)
    limits[withheld(flags)] = np.nan
    flags = np.repeat(flags[..., None], len(levels), axis=-1)
    for position, function in enumerate(functions.values()):
        if isinstance(function, Quantity) and len(terms) == 1:
            flags[:, position] |= limit_flags(groups.fit, function, limits[:, position])

    highest = np.array([[f.highest if isinstance(f, Quantity) else np.inf] for f in functions.values()])
    lowest = 0 if len(terms) == 1 else -highest
    columns = {
        **groups.first_age("first_age"),
        "quantity": np.array(list(functions), dtype=object)[:, None],
        "confidence": np.array(levels),
        "value": value,
        "lower": np.maximum(value - margin, lowest),
        "upper": np.minimum(value + margin, highest),
        "mc_lower": limits[..., 0],
        "mc_upper": limits[..., 1],
    }
    return result_frame(keys, columns, flags)


def _common_variances(fit: Fit, pairs: Ints, function: QuantityFunction) -> Floats:
    """Return the variance that the common error of the population gives to the difference within each of `pairs`.

    The first row takes the two life tables as independent. The second allows for the error that they share.
    """
    assert fit.mortality.errors is not None
    schedule, steps = fit.schedules.smoothed, _SMALL_STEP * uses_own_people(fit.mortality, fit.method)
    higher, lower = (
        _value_of(
            fit, function, life_tables(schedule._replace(rate=schedule.rate * np.exp(step)), fit.tables.bands)
        )
        for step in (steps, -steps)
    )
    sensitivity = Sensitivity((higher - lower)[:, None] / (2 * _SMALL_STEP), fit.mortality.errors)
    first, second = map(sensitivity.take, pairs)
    return np.array([common_variance(first) + common_variance(second), common_variance(first, -second)])


def _quantity_functions(wanted: QuantitySpec, ages: tuple[int, ...]) -> dict[str, QuantityFunction]:
    """Return a mapping from label to function for the `wanted` life table measures.

    A measure is given as a function, or as a name such as `survival:60-80`, which is parsed into one.
    """
    if not isinstance(wanted, Mapping):
        listed = [wanted] if isinstance(wanted, str) or callable(wanted) else list(wanted)
        wanted = {
            each if isinstance(each, str) else getattr(each, "__name__", repr(each)): each for each in listed
        }
        if len(wanted) < len(listed):
            raise argument_error("quantities", "two have the same name", "Pass a mapping from labels")
    try:
        return {
            label: parse_quantity(each, ages) if isinstance(each, str) else each
            for label, each in wanted.items()
        }
    except ValueError as error:
        raise argument_error("quantities", str(error)) from None


def _point_estimates(fit: Fit, function: QuantityFunction) -> tuple[Floats, Floats, Ints]:
    """Calculate one measure, such as life expectancy, for each life table: its value, standard error and flags.

    The standard error is NaN if `function` is the user's own rather than a built-in measure.
    """
    if isinstance(function, Quantity):
        return quantity_figures(fit, function)
    return _value_of(fit, function, fit.tables), np.full(len(fit.flags), np.nan), _flags_at_birth(fit)


def _flags_at_birth(fit: Fit) -> Ints:
    """Return each life table's flags, with those of its survey of health if it has one."""
    return fit.flags if fit.health_flags is None else fit.health_flags[:, 0]


def _value_of(fit: Fit, function: QuantityFunction, tables: LifeTables) -> Floats:
    """Apply `function` to `tables`, which are the life tables of `fit` or a variant. It is NaN for withheld ones."""
    # A user's function sees the estimates as a single replicate, so that it meets one shape only.
    value = np.full(len(fit.flags), np.nan)
    needs_health = not isinstance(function, Quantity) or function.measure.needs_health
    if (shown := ~withheld(_flags_at_birth(fit) if needs_health else fit.flags)).any():
        columns = (
            tables.probability_of_death,
            tables.years_per_entrant,
            tables.life_expectancy,
            tables.open_rate,
        )
        survey = None if fit.tables.survey is None else fit.tables.survey[shown, None]
        estimates = LifeTables(tables.bands, *(each[shown, None] for each in columns), survey=survey)
        value[shown] = _apply(function, estimates)[:, 0]
    return value


def _apply(function: QuantityFunction, tables: LifeTables) -> Floats:
    """Call `function` on simulated life tables, and return its value for each area and Monte Carlo replicate.

    Raises `InputError` if the result is not an area × replicate array.
    """
    values, shape = np.asarray(function(tables), dtype=np.float64), tables.open_rate.shape
    if values.shape != shape:
        message = f"a function must return area × replicate, here {shape}, not {values.shape}"
        raise argument_error("quantities", message)
    return values
