"""Monte Carlo limits for any quantity or function of a life table, and for differences between groups."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.arguments import AnyFrame, By, by_columns, method_from
from wardlife.api.groups import Groups, fit_groups, lay_out, survey_in
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.flags import withheld
from wardlife.core.quantities import Quantity, parse_quantity
from wardlife.estimation.fitting import Fit
from wardlife.indicators.life_expectancy import limit_flags, quantity_figures
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.columns import LifeTables
from wardlife_kernels.montecarlo import blocks
from wardlife_kernels.selection import normal_quantile, percentile_limits

Function = Callable[[LifeTables], Floats]
Wanted = str | Function | Sequence[str | Function] | Mapping[str, str | Function]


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
    """The Monte Carlo life tables themselves, a few groups at a time.

    Yields the groups' `by` columns, and `LifeTables` whose columns are area × replicate × age. Withheld groups
    are left out. These are the draws behind every other function's limits. Arguments are those of
    `life_expectancy`.
    """
    groups = _surveyed(
        fit_groups(frame, by, reference, accept, method), frame, health, "life_expectancy", accept
    )
    simulator, shown = groups.simulator(replicates, seed), np.flatnonzero(groups.fit.shown)
    refuse_if_any([] if replicates else [Problem("arguments", "replicates must be at least 1")])
    parts = (shown[block] for block in blocks(0, len(shown), replicates))
    return ((groups.keys.take(part), simulator.replicate_tables(part)) for part in parts)


def monte_carlo_limits(
    frame: AnyFrame,
    by: By = None,
    *,
    quantities: Wanted = "life_expectancy",
    confidence: float | Sequence[float] = 0.95,
    health: AnyFrame | None = None,
    reference: AnyFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> pd.DataFrame:
    """Limits for any quantities: one row for each group, quantity and confidence level, from one set of draws.

    A quantity is a name, such as `"survival:60-80"`, or a function that takes `LifeTables` and returns an
    area × replicate array. Give one, a list, or a mapping from labels. With `health`, as in
    `healthy_life_expectancy`, the tables have Sullivan's columns too. Other arguments are those of
    `life_expectancy`.
    """
    groups = _surveyed(fit_groups(frame, by, reference, accept, method), frame, health, quantities, accept)
    terms = _Terms(groups.keys, np.arange(len(groups.keys))[None], np.array([1.0]))
    return _limits(groups, terms, quantities, confidence, replicates, seed)


def difference(
    frame: AnyFrame,
    by: By = None,
    *,
    between: str,
    first: object,
    second: object,
    quantities: Wanted = "life_expectancy",
    confidence: float | Sequence[float] = 0.95,
    health: AnyFrame | None = None,
    reference: AnyFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> pd.DataFrame:
    """`first` minus `second`, two values of the column `between`, within each group of `by`.

    The two are taken as independent, so they must share no deaths: two areas, the two sexes, or periods that do
    not overlap. Its limits always count the variance of the open band. Other arguments,
    and the result, are those of `monte_carlo_limits`.
    """
    within = [name for name in by_columns(by) if name != between]
    groups = fit_groups(frame, [*within, between], reference, accept, method | {"open_band_variance": True})
    groups = _surveyed(groups, frame, health, quantities, accept)
    terms = _Terms(*groups.paired(between, first, second), np.array([1.0, -1.0]))
    return _limits(groups, terms, quantities, confidence, replicates, seed)


def _surveyed(groups: Groups, frame: AnyFrame, health: AnyFrame | None, wanted: Wanted, accept: By) -> Groups:
    functions = _functions(wanted, groups.fit.mortality.ages).values()
    if health is None and not any(
        isinstance(each, Quantity) and each.measure.needs_health for each in functions
    ):
        return groups
    return groups.with_health(survey_in(frame, health), accept)


@dataclass(frozen=True)
class _Terms:
    """Each row of the result is a signed sum of independent life tables' values."""

    keys: pd.DataFrame
    tables: Ints
    """Term × row."""
    signs: Floats


def _limits(
    groups: Groups,
    terms: _Terms,
    wanted: Wanted,
    confidence: float | Sequence[float],
    replicates: int,
    seed: int,
) -> pd.DataFrame:
    levels = [method_from({"confidence": level}).confidence for level in np.atleast_1d(confidence)]
    functions = _functions(wanted, groups.fit.mortality.ages)
    refuse_if_any(
        [] if levels and functions else [Problem("arguments", "give a quantity and a confidence level")]
    )
    simulator = groups.simulator(replicates, seed)

    # Each of these is term × row × quantity.
    figures = zip(*(_figures(groups.fit, function) for function in functions.values()), strict=True)
    values, errors, table_flags = (np.column_stack(columns)[terms.tables] for columns in figures)
    value = np.tensordot(terms.signs, values, 1)[..., None]
    margin = np.sqrt((errors**2).sum(axis=0))[..., None] * [normal_quantile(level) for level in levels]
    flags = np.bitwise_or.reduce(table_flags, axis=0)

    limits = np.full((*margin.shape, 2), np.nan)
    shown = np.flatnonzero(groups.fit.shown[terms.tables].all(axis=0))
    for block in blocks(0, len(shown), replicates) if replicates else ():
        drawn = [simulator.replicate_tables(tables) for tables in terms.tables[:, shown[block]]]
        for position, function in enumerate(functions.values()):
            total = sum(
                sign * _apply(function, tables) for sign, tables in zip(terms.signs, drawn, strict=True)
            )
            limits[shown[block], position] = percentile_limits(np.asarray(total), levels)
    limits[withheld(flags)] = np.nan
    flags = np.repeat(flags[..., None], len(levels), axis=-1)
    for position, function in enumerate(functions.values()):
        if isinstance(function, Quantity) and len(terms.signs) == 1:
            flags[:, position] |= limit_flags(groups.fit, function, limits[:, position])

    highest = np.array([f.highest if isinstance(f, Quantity) else np.inf for f in functions.values()])[
        :, None
    ]
    lowest = 0 if len(terms.signs) == 1 else -highest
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
    return lay_out(terms.keys, columns, flags)


def _functions(wanted: Wanted, ages: tuple[int, ...]) -> dict[str, Function]:
    if not isinstance(wanted, Mapping):
        listed = [wanted] if isinstance(wanted, str) or callable(wanted) else list(wanted)
        wanted = {
            each if isinstance(each, str) else getattr(each, "__name__", repr(each)): each for each in listed
        }
        if len(wanted) < len(listed):
            raise InputError(Problem("quantities", "two have the same name. Pass a mapping from labels"))
    try:
        return {
            label: parse_quantity(each, ages) if isinstance(each, str) else each
            for label, each in wanted.items()
        }
    except ValueError as error:
        raise InputError(Problem("quantities", str(error))) from None


def _figures(fit: Fit, function: Function) -> tuple[Floats, Floats, Ints]:
    """Value, standard error and flags for each table."""
    if isinstance(function, Quantity):
        return quantity_figures(fit, function)
    # A user's function sees the estimates as a single replicate, so that it meets one shape only.
    tables, value = fit.tables, np.full(len(fit.flags), np.nan)
    flags = fit.flags if fit.health_flags is None else fit.health_flags[:, 0]
    if (shown := ~withheld(flags)).any():
        columns = (
            tables.probability_of_death,
            tables.years_per_entrant,
            tables.life_expectancy,
            tables.open_rate,
        )
        survey = None if tables.survey is None else tables.survey[shown, None]
        estimates = LifeTables(tables.bands, *(each[shown, None] for each in columns), survey=survey)
        value[shown] = _apply(function, estimates)[:, 0]
    return value, np.full(len(value), np.nan), flags


def _apply(function: Function, tables: LifeTables) -> Floats:
    values = np.asarray(function(tables), dtype=np.float64)
    if values.shape != tables.open_rate.shape:
        message = (
            f"a function must return area × replicate, here {tables.open_rate.shape}, not {values.shape}"
        )
        raise InputError(Problem("quantities", message))
    return values
