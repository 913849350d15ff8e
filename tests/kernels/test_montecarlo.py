import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import reference
from countries import AGES, RATES, SHARES
from wardlife.config import Method
from wardlife.core.pooled import Mortality
from wardlife.estimation.life_tables import fit_tables
from wardlife_kernels.montecarlo import expectancy_limits, replicate_tables
from wardlife_kernels.threads import using_threads

OPTIONS = [
    {},
    {"open_band_variance": True},
    {"life_table": "silcocks", "open_band_variance": True},
    {"upper_age": 95, "open_band_variance": True},
    {"open_band_rate": "national", "open_band_variance": True},
    {"open_band_rate": "scaled", "open_band_variance": True},
    {"zero_deaths": "constant"},
    {"a": {0: 0.3, 85: 0.2}},
]


def wards(count, size, **method):
    people = np.tile(size * SHARES, (count, 1))
    deaths = np.random.default_rng(0).poisson(people * RATES) * 1.0
    fit = fit_tables(
        Mortality(tuple(AGES), deaths, people, np.tile(RATES, (count, 1))), Method(open_age=90, **method)
    )
    return fit, (fit.schedule, fit.tables.bands, np.arange(count, dtype=np.uint64) * np.uint64(977))


@pytest.mark.parametrize("method", OPTIONS, ids=str)
def test_production_reduces_the_very_draws_of_the_public_array(method):
    _, arguments = wards(12, 5000, **method)
    replicates = replicate_tables(*arguments, 1000).life_expectancy
    assert replicates.shape == (12, 1000, 20)
    ranked = np.sort(replicates, axis=1)[:, [24, 974]].transpose(0, 2, 1)
    assert (expectancy_limits(*arguments, 1000, 0.95, range(20)) == ranked).all()


@pytest.mark.parametrize("method", OPTIONS, ids=str)
def test_replicates_follow_the_option_chosen(method):
    fit, arguments = wards(2, 400_000, **method)
    replicates = replicate_tables(*arguments, 20_000).life_expectancy
    error = np.sqrt(fit.tables.variance)
    assert replicates.std(axis=1) == pytest.approx(error, rel=0.03, abs=1e-9)
    assert (np.abs(replicates.mean(axis=1) - fit.tables.life_expectancy) <= 0.08 * error + 1e-9).all()


def test_replicates_are_distributed_as_the_paper_describes():
    fit, arguments = wards(1, 5000)
    rates = fit.schedule.rate[0]
    *closed, _ = reference.cohort(AGES, rates, fit.mortality.person_years[0])
    rng, expected = np.random.default_rng(1), []
    for _ in range(3000):
        drawn = []
        for band in closed:
            trials = round(band.rate * band.people / band.q) if band.q else 1
            q = rng.binomial(trials, band.q) / trials
            drawn.append(q / (band.width * (1 - (1 - band.a) * q)))
        expected.append(reference.expectancy(AGES, [*drawn, rates[-1]]))
    assert (
        stats.ks_2samp(replicate_tables(*arguments, 20_000).life_expectancy[0, :, 0], expected).pvalue > 1e-3
    )


def test_an_open_band_that_draws_no_deaths_takes_the_national_rate():
    people, deaths = np.append(5000 * SHARES[:-1], 10), np.append(5000 * SHARES[:-1] * RATES[:-1], 1)
    fit = fit_tables(
        Mortality(tuple(AGES), deaths[None], people[None], RATES[None]), Method(preset="ons-current")
    )
    rates = replicate_tables(fit.schedule, fit.tables.bands, np.ones(1, np.uint64), 20_000).open_rate
    assert (rates == RATES[-1]).mean() == pytest.approx(np.exp(-1), abs=0.015)
    assert rates.min() == pytest.approx(0.1)


def limits_of_forty():
    return expectancy_limits(*wards(40, 5000)[1], 300, 0.95, [0])


def test_limits_do_not_depend_on_threads_or_on_other_tables():
    _, (schedule, bands, streams) = wards(40, 5000)
    with using_threads(1):
        alone = limits_of_forty()
    with using_threads(3):
        assert (limits_of_forty() == alone).all()
    some = np.array([31, 4])
    assert (expectancy_limits(schedule.take(some), bands, streams[some], 300, 0.95, [0]) == alone[some]).all()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_kernels_run_from_several_threads_and_after_a_fork():
    expected = limits_of_forty()
    with ThreadPoolExecutor(4) as threads:
        assert all(
            (run.result() == expected).all() for run in [threads.submit(limits_of_forty) for _ in range(4)]
        )
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    child = context.Process(target=lambda: queue.put(limits_of_forty()))
    child.start()
    assert (queue.get(timeout=60) == expected).all()
    child.join()
