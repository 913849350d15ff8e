"""The small-area life expectancy method of Finès (2006), which smooths death rates by logistic regression.

A logistic curve is fitted in each of five age groups, and fitted again to every simulated set of deaths.
"""

from typing import NamedTuple

import numpy as np

from wardlife_kernels.arrays import Bools, Floats, Ints, Words
from wardlife_kernels.jit import kernel
from wardlife_kernels.lifetable import probability_of_death, years_at_constant_hazard
from wardlife_kernels.logistic import Regression, fit_logistic
from wardlife_kernels.sampler import Workspace, draw_binomial, random_word, workspace
from wardlife_kernels.schedule import Bands
from wardlife_kernels.threads import in_parallel

GROUP_STARTS = (0, 5, 20, 40, 75)
"""The first age of each age group, from Table 1 of Finès (2006). An age band is in the group in which it starts."""
LAST_AGE = 100
"""The age at which the open age band is taken to end, used only to find its midpoint."""
LOWEST_OPEN_RATIO = 0.5
"""The lowest credible fitted rate for the open age band, as a share of the reference rate.

The years lived in the open band are 1 / rate, so a fit that is nearly separated can give any number of them. A fit
whose open rate is below this share, and below the rate that it replaces, is treated as not finite.
"""


class FinesCounts(NamedTuple):
    """The input to Finès's model for smoothing death rates: deaths, person-years and a wider population's rates.

    Each is an array of life table × age band.
    """

    deaths: Floats
    person_years: Floats
    reference: Floats
    """The reference death rates, used for an age band with no people or an open band with no deaths."""


class FinesResults(NamedTuple):
    """Life expectancies from death rates smoothed by Finès's logistic model, with their simulated mean and variance.

    Each array has one row for each life table.
    """

    modelled: Floats
    """Life expectancy from the model fitted to the observed deaths."""
    open_rate: Floats
    """The death rate of the open age band that was used for the `modelled` life expectancy."""
    finite: Bools
    """Whether the fit to the observed deaths is finite, as table × age group. True for a group with no bands."""
    mean: Floats
    """The mean life expectancy of the replicates, as table × 2: without the model, and then with it."""
    variance: Floats
    """The variance of the replicates' life expectancies, laid out as `mean` is."""
    unfitted: Floats
    """The share of replicates that have no finite fit, as table × age group."""


class _Model(NamedTuple):
    """The settings of the regression that smooths death rates over age, which all the life tables share.

    They are the age bands, the groups of bands that are fitted separately, and the form of the regression.
    """

    bands: Bands
    midpoints: Floats
    edges: Ints
    """The position of each age group's first band, followed by the number of bands."""
    with_offset: bool


def fit_and_simulate(
    counts: FinesCounts, bands: Bands, streams: Words, replicates: int, with_offset: bool
) -> FinesResults:
    """Smooth each life table's death rates by Finès's logistic model, and simulate the resulting life expectancy.

    The model is fitted to the observed deaths, and again to `replicates` simulated sets of deaths. As published, each
    age group has its own intercept and slope on age. With `with_offset`, each has only an intercept, relative to the
    reference rates. `streams` holds each table's seed for random numbers.
    """
    counts = FinesCounts(*(np.require(values, np.float64, ["C", "W"]) for values in counts))
    tables, groups = len(streams), len(GROUP_STARTS)
    if any(values.shape != (tables, len(bands.ages)) for values in counts) or replicates < 2:
        raise ValueError(f"needs {tables} tables of {len(bands.ages)} bands, and two replicates or more")
    ends = np.append(bands.ages[1:], max(LAST_AGE, bands.ages[-1] + 5))
    edges = np.append(np.searchsorted(bands.ages, GROUP_STARTS), len(bands.ages))
    model = _Model(bands, (bands.ages + ends) / 2, edges, with_offset)
    process = FinesResults(
        np.empty(tables),
        np.empty(tables),
        np.empty((tables, groups), np.bool_),
        np.empty((tables, 2)),
        np.empty((tables, 2)),
        np.empty((tables, groups)),
    )

    def piece(start: int, stop: int) -> None:
        # Rounding person-years to whole trials can raise a band's mean, but not double it.
        work = workspace(2 * counts.deaths[start:stop].max(initial=1))
        _run_tables(start, stop, counts, model, streams, replicates, work, process)

    in_parallel(piece, tables)
    return process


@kernel
def _run_tables(
    start: int,
    stop: int,
    counts: FinesCounts,
    model: _Model,
    streams: Words,
    replicates: int,
    work: Workspace,
    process: FinesResults,
) -> None:
    """Smooth the death rates of the life tables from `start` up to `stop`, and simulate their life expectancies.

    The logistic model is fitted to the observed deaths and to each simulated set. Results are written to `process`.
    """
    bands, groups = len(model.midpoints), len(model.edges) - 1
    observed, observed_rates, observed_fit = np.empty((bands, 1)), np.empty((bands, 1)), np.empty((bands, 1))
    deaths, rates = np.empty((bands, replicates)), np.empty((bands, replicates))
    fitted = np.empty((bands, replicates))
    observed_finite, finite = np.empty((groups, 1), np.bool_), np.empty((groups, replicates), np.bool_)
    trials, odds, years = np.empty(bands), np.empty(bands), np.empty(replicates)

    for table in range(start, stop):
        died, people, reference = counts.deaths[table], counts.person_years[table], counts.reference[table]
        for band in range(bands):
            # A band with more deaths than person-years enters the fit as one in which everyone died.
            usable = people[band] > 0 and (0 < reference[band] < 1 or not model.with_offset)
            trials[band] = max(people[band], died[band]) if usable else 0.0
            observed[band, 0] = died[band]
            observed_rates[band, 0] = died[band] / people[band] if people[band] > 0 else reference[band]
            odds[band] = reference[band] / (1 - reference[band]) if usable and model.with_offset else 0.01
        _fit_groups(
            model, trials, odds, reference[-1], observed, observed_rates, observed_fit, observed_finite
        )
        _life_expectancy(model.bands, observed_fit, years[:1])
        process.modelled[table], process.open_rate[table] = years[0], observed_fit[-1, 0]

        for group in range(groups):
            process.finite[table, group] = observed_finite[group, 0]
            if observed_finite[group, 0]:
                _warm_start(model.edges[group], model.edges[group + 1], trials, observed_fit, odds)
        for band in range(bands):
            key = random_word(streams[table], band)
            drawn = _draw_band(
                died[band], people[band], reference[band], key, work, deaths[band], rates[band]
            )
            trials[band] = drawn if trials[band] > 0 else 0.0
        _fit_groups(model, trials, odds, reference[-1], deaths, rates, fitted, finite)

        for column in range(2):
            _life_expectancy(model.bands, fitted if column else rates, years)
            process.mean[table, column], process.variance[table, column] = _mean_and_variance(years)
        for group in range(groups):
            failures = 0
            for r in range(replicates):
                failures += not finite[group, r]
            process.unfitted[table, group] = failures / replicates


@kernel
def _warm_start(first: int, end: int, trials: Floats, fitted: Floats, odds: Floats) -> None:
    """Speed up the regressions on simulated deaths, by starting them from the fit to the observed deaths.

    The `fitted` death rates of the age bands from `first` up to `end` are converted to odds of death and written to
    `odds`. Nothing changes if any of those rates is too near 0 or 1 to convert.
    """
    for band in range(first, end):
        if trials[band] > 0 and not 1e-12 < fitted[band, 0] < 1 - 1e-6:
            return
    for band in range(first, end):
        if trials[band] > 0:
            odds[band] = fitted[band, 0] / (1 - fitted[band, 0])


@kernel
def _draw_band(
    died: float,
    people: float,
    reference: float,
    key: np.uint64,
    work: Workspace,
    deaths: Floats,
    rates: Floats,
) -> float:
    """Fill `deaths` and `rates` with one age band's simulated deaths and death rate in each Monte Carlo replicate.

    The deaths are Binomial(n, observed rate), where n is the person-years as a whole number. Returns n. A band with
    no people takes the `reference` rate.
    """
    if people == 0:
        for r in range(len(rates)):
            deaths[r], rates[r] = 0.0, reference
        return 0.0
    trials = max(np.rint(max(people, died)), 1.0)
    draw_binomial(trials, min(died / people, 1.0), key, 1.0, work, deaths)
    rate_per_death = max(died / people, 1.0) / trials
    for r in range(len(rates)):
        rates[r] = deaths[r] * rate_per_death
    return trials


@kernel
def _fit_groups(
    model: _Model,
    trials: Floats,
    odds: Floats,
    reference_open_rate: float,
    deaths: Floats,
    rates: Floats,
    fitted: Floats,
    finite: Bools,
) -> None:
    """Smooth death rates by fitting a logistic regression to each group of neighbouring age bands.

    Each column of `deaths` is one observed or simulated set of deaths, and is fitted separately. Fills `fitted` (band
    × set) with death rates, and `finite` (group × set) with whether each fit has finite coefficients. A band that is
    not fitted keeps its value from `rates`.
    """
    last, sets = len(trials) - 1, deaths.shape[1]
    for s in range(sets):
        rates[last, s] = rates[last, s] if rates[last, s] > 0 else reference_open_rate
    for group in range(len(finite)):
        first, end, usable = model.edges[group], model.edges[group + 1], finite[group]
        if first == end:
            for s in range(sets):
                usable[s] = True
            continue
        regression = Regression(
            trials[first:end], model.midpoints[first:end], odds[first:end], not model.with_offset
        )
        fit_logistic(regression, deaths[first:end], fitted[first:end], usable)
        if end > last and trials[last] > 0:
            lowest = LOWEST_OPEN_RATIO * reference_open_rate
            for s in range(sets):
                usable[s] &= not (fitted[last, s] < lowest and fitted[last, s] < rates[last, s] * (1 - 1e-6))
        for band in range(first, end):
            in_fit, modelled, kept = trials[band] > 0, fitted[band], rates[band]
            for s in range(sets):
                modelled[s] = modelled[s] if in_fit & usable[s] else kept[s]


@kernel
def _life_expectancy(bands: Bands, rates: Floats, years: Floats) -> None:
    """Fill `years` with one life expectancy at birth for each column of `rates`.

    Each column is one observed or simulated set of death rates, with a row for each age band.
    """
    last = len(bands.ages) - 1
    for s in range(len(years)):
        years[s] = years_at_constant_hazard(rates[last, s], bands.widths[last])
    for band in range(last - 1, -1, -1):
        n, a, m = bands.widths[band], bands.a[band], rates[band]
        if bands.constant_hazard:
            for s in range(len(years)):
                q = probability_of_death(m[s], n, a, True)
                years[s] = years_at_constant_hazard(m[s], n) + (1 - q) * years[s]
        else:
            for s in range(len(years)):
                q = probability_of_death(m[s], n, a, False)
                years[s] = n * (1 - q * (1 - a)) + (1 - q) * years[s]


@kernel
def _mean_and_variance(values: Floats) -> tuple[float, float]:
    """Return the mean and the sample variance of `values`.

    The sums are of differences from the first value, so that equal values have a variance of exactly 0.
    """
    total = squares = 0.0
    for value in values:
        total += value - values[0]
        squares += (value - values[0]) ** 2
    return values[0] + total / len(values), (squares - total**2 / len(values)) / (len(values) - 1)
