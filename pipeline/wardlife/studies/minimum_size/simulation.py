"""Simulate many populations of each size, and estimate the life expectancy of each as a release would.

Every simulated population is counted, even one whose figure a release would withhold as implausible. Leaving those
out would hide the wide intervals and extreme figures that the study is there to measure.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.core.pooled import Mortality
from wardlife.core.quantities import AT_BIRTH
from wardlife.core.runner import Runner
from wardlife.estimation.life_tables import Fit, fit_tables
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.studies.minimum_size.design import IMPUTED_DEATHS, Design, Interval, default_interval
from wardlife.studies.minimum_size.scenarios import Scenario
from wardlife.studies.threads import ThreadedRunner
from wardlife_kernels.arrays import Bools, Floats
from wardlife_kernels.selection import normal_quantile

IMPUTATIONS: dict[str, dict[str, Any]] = {
    "none": {"zero_deaths": "none"},
    **{str(deaths): {"zero_deaths": "constant", "imputed_deaths": deaths} for deaths in IMPUTED_DEATHS},
    "national": {"zero_deaths": "national"},
    "two-level": {"zero_deaths": "two-level"},
}
"""The treatments of an age band with no deaths that are compared, by name, each as settings of `Method`."""
Row = dict[str, Any]
Cell = tuple[list[Row], list[Row]]
"""The results for one scenario at one size: its rows of `StudyResults.means` and of `StudyResults.intervals`."""


@dataclass(frozen=True)
class StudyResults:
    """The results of the minimum-size simulation: mean estimates, and how well confidence intervals perform.

    Both frames begin with the columns `table` (the name of the set of death rates), `sex` and `size` (of population).
    """

    means: pd.DataFrame
    """The mean life expectancy and standard error under each way of imputing deaths, as Toson and Baker report.

    As in their paper, the standard errors leave out the variance of the open age band.
    """
    intervals: pd.DataFrame
    """The bias, width and coverage of each kind of confidence interval, under the user's method."""


def simulate(
    scenarios: Sequence[Scenario], method: Method, design: Design, runner: Runner | None = None
) -> StudyResults:
    """Simulate deaths in populations of each size in `design`, and summarise the errors in life expectancy.

    This is done for each of `scenarios`: a set of true death rates with an age structure. The replicates of one
    scenario at one size are one block of work for `runner`.
    """
    blocks = list(product(scenarios, sorted(set(design.sizes))))
    cells = (runner or ThreadedRunner()).map(partial(_one_size, method, design), blocks)
    return StudyResults(*(pd.DataFrame(chain(*rows)) for rows in zip(*cells, strict=True)))


def _one_size(method: Method, design: Design, block: tuple[Scenario, int]) -> Cell:
    """Simulate many populations of one size at one set of death rates, and summarise their life expectancy estimates.

    Returns rows of mean estimates, and rows on how well each kind of confidence interval does. The random numbers
    depend only on the seed, the scenario and the size.
    """
    scenario, size = block
    key = {"table": scenario.table, "sex": scenario.sex, "size": size}
    random = np.random.default_rng(stream_keys(design.seed, [tuple(key.values())]))
    drawn = draw_deaths(scenario, size, design, random)
    reference = _reference(scenario.expected(size), method)
    truth = reference["reference_life_expectancy"]
    return (
        [key | reference | row for row in _means(drawn, method)],
        [key | row for row in _intervals(drawn, truth, method, design.mc_replicates, random)],
    )


def draw_deaths(scenario: Scenario, size: int, design: Design, random: np.random.Generator) -> Mortality:
    """Draw the deaths by age of `design.replicates` populations of the given size, at the scenario's true rates."""
    people = scenario.people(size)
    shape = design.replicates, len(people)
    if design.distribution == "poisson":
        return scenario.mortality(random.poisson(people * scenario.rates, shape), people)
    return scenario.mortality(random.binomial(people, scenario.rates, shape), people)


def fit_plain(mortality: Mortality, method: Method, **options: Any) -> Fit:
    """Calculate life tables with no correction for small-population bias, as Toson and Baker (2003) did.

    `options` override the settings in `method`.
    """
    return fit_tables(mortality, method.model_copy(update={"estimator": "plain", **options}))


def _at_birth(fit: Fit) -> tuple[Floats, Floats]:
    """Return each life table's life expectancy at birth and its standard error.

    The Chiang I variance formula is undefined if an age band has no deaths, so the Chiang II formula is used there.
    """
    return fit.tables.life_expectancy[:, 0], np.sqrt(np.maximum(fit.tables.variance[:, 0], 0))


def _reference(expected: Mortality, method: Method) -> Row:
    """Return the true life expectancy that simulated estimates are compared with, and two standard errors for it.

    `expected` has exactly the deaths that the true rates predict. One standard error leaves out the uncertainty of
    the last age band (such as 85 and over), and the other includes it.
    """
    truth, error = _at_birth(fit_plain(expected, method, zero_deaths="none", open_band_variance=False))
    _, with_open_band = _at_birth(fit_plain(expected, method, zero_deaths="none", open_band_variance=True))
    return {
        "reference_life_expectancy": truth[0],
        "reference_standard_error": error[0],
        "with_open_band": with_open_band[0],
    }


def _mean(name: str, values: Floats | Bools, error_name: str) -> Row:
    """Return the mean of `values` under the key `name`, and the standard error of that mean under `error_name`."""
    if len(values) < 2:
        return {name: np.nan, error_name: np.nan}
    return {name: values.mean(), error_name: values.std(ddof=1) / np.sqrt(len(values))}


def _means(drawn: Mortality, method: Method) -> Iterator[Row]:
    """Yield the mean life expectancy and standard error under each way of handling an age band that has no deaths.

    The means are over the simulated populations in `drawn`. One way leaves the zero, and the others substitute some
    number of deaths. All are applied to the same simulated deaths, so that the differences between them have little
    noise.
    """
    for imputation, options in IMPUTATIONS.items():
        fit = fit_plain(drawn, method, open_band_variance=False, **options)
        estimate, error = _at_birth(fit)
        yield {
            "imputation": imputation,
            **_mean("life_expectancy", estimate, "life_expectancy_error"),
            **_mean("standard_error", error, "standard_error_error"),
            "standard_deviation": estimate.std(ddof=1),
            "withheld": 1 - fit.shown.mean(),
        }


def _intervals(
    drawn: Mortality, truth: float, method: Method, mc_replicates: int, random: np.random.Generator
) -> Iterator[Row]:
    """Yield a row for each way of calculating a confidence interval, saying how well it does on simulated deaths.

    A row has the bias of the life expectancies, the mean width of their intervals, and the share of intervals that
    contain `truth`. Every way is applied to the same deaths, `drawn`.
    """
    fits: dict[Interval, Fit] = {
        "2003": fit_plain(drawn, method, open_band_variance=False),
        "open-band": fit_plain(drawn, method, open_band_variance=True),
        "calibrated": fit_tables(drawn, method.observed("calibrated")),
    }
    for interval, fit in fits.items():
        yield _performance(interval, fit, _normal_limits(fit), truth)
    if mc_replicates:
        fit = fits[default_interval(method)]
        streams = random.integers(2**64, size=len(fit.flags), dtype=np.uint64)
        none_withheld = replace(fit, flags=np.zeros_like(fit.flags))
        limits = Simulator(none_withheld, streams, mc_replicates, Runner()).quantity_limits([AT_BIRTH])
        yield _performance("monte-carlo", fit, limits[:, 0], truth)


def _normal_limits(fit: Fit) -> Floats:
    """Return each table's confidence limits for life expectancy at birth by the normal approximation, as table × 2."""
    margin = normal_quantile(fit.method.confidence) * fit.standard_error(fit.tables.variance[:, 0], 0)
    return fit.tables.life_expectancy[:, :1] + margin[:, None] * [-1, 1]


def _performance(interval: Interval, fit: Fit, limits: Floats, truth: float) -> Row:
    """Summarise how well one kind of confidence interval for life expectancy does over many simulated populations.

    The row has the estimates' bias, the intervals' mean width, and the shares that contain `truth` or lie above or
    below it. `limits` is population × (lower, upper). A population with no limits, as can happen under the Chiang I
    variance formula, counts as not containing the truth.
    """
    lower, upper = limits.T
    holds, width = (lower <= truth) & (truth <= upper), upper - lower
    return {
        "interval": interval,
        **_mean("bias", fit.tables.life_expectancy[:, 0] - truth, "bias_error"),
        **_mean("width", width[~np.isnan(width)], "width_error"),
        **_mean("coverage", holds, "coverage_error"),
        "too_high": (lower > truth).mean(),
        "too_low": (upper < truth).mean(),
        "withheld": 1 - fit.shown.mean(),
        "coverage_if_shown": holds[fit.shown].mean() if fit.shown.any() else np.nan,
    }
