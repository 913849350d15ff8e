"""Error in the population: the kernels' variances against the reference engine, and their draws against both."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import reference
from countries import AGES, RATES, SHARES
from wardlife_kernels import measures
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.montecarlo import expectancy_limits, replicate_tables
from wardlife_kernels.schedule import Schedules, make_bands, make_schedule

TABLES = st.sampled_from(
    [{}, {"a": {0: 0.07, 70: 0.55}}, {"upper_age": 103}, {"silcocks": True, "upper_age": 99}]
)


def with_error(rates, people, common, by_age, exposure=0):
    exact = make_schedule([rates], exposure)
    spreads = np.column_stack([np.full(len(people), common), np.sqrt(by_age / people)])
    return Schedules(exact, exact, exact).with_spreads(spreads).drawn


def bands_with(a=None, upper_age=None, silcocks=False):
    return make_bands(AGES, a, upper_age, silcocks)


@given(st.integers(0, 2**32), st.floats(0, 0.2), st.floats(0, 10), TABLES)
def test_every_variance_agrees_with_the_reference_engine(seed, common, by_age, options):
    random, ages = np.random.default_rng(seed), AGES.tolist()
    # Some bands have no deaths, and in some everybody dies.
    rates = RATES * random.lognormal(0, 1, len(ages)) * ((random.random(len(ages)) > 0.2) | (AGES == 90))
    assume(np.abs(rates - 1 / (5 * np.array([[0.5], [0.55]]))).min() > 1e-4)
    people, weights = random.lognormal(5, 1, len(ages)), random.random(len(ages))
    tables = life_tables(with_error(rates, people, common, by_age), bands_with(**options))

    def expected(function, first=0):
        variance = reference.population_variance(
            function, list(rates[first:]), people[first:], common, by_age
        )
        return pytest.approx(variance, rel=1e-5, abs=1e-10)

    weighted = tables.weighted_expectancy(weights)[1]
    for x in (0, 7, 14, len(ages) - 1):
        assert tables.variance[0, x] == expected(
            lambda m, x=x: reference.expectancy(ages[x:], m, **options), x
        )
        assert weighted[0, x] == expected(
            lambda m, x=x: reference.expectancy(ages[x:], m, list(weights[x:]), **options), x
        )
    assert measures.survival_variance(tables, 0, 16)[0] == expected(
        lambda m: reference.cohort(ages, m, people, **options)[16].survivors
    )
    slopes = reference.log_slopes(lambda m: reference.expectancy(ages, m, **options), list(rates))
    assert tables.expectancy_slopes[0] == pytest.approx(slopes, rel=1e-5, abs=1e-7)
    assert not tables.sampling_variance.any()


@pytest.mark.parametrize("options", [{}, {"silcocks": True}])
@pytest.mark.parametrize(("common", "by_age"), [(0.05, 0), (0, 8)])
def test_replicates_vary_by_the_errors_of_the_deaths_and_the_population_together(common, by_age, options):
    people, bands, streams = 20_000 * SHARES, bands_with(**options), np.array([1], np.uint64)
    schedule = with_error(RATES, people, common, by_age, exposure=10 * people)
    drawn = replicate_tables(schedule, bands, streams, 20_000).life_expectancy[0, :, 0]
    ages = AGES.tolist()
    added = reference.population_variance(
        lambda m: reference.expectancy(ages, m, **options), list(RATES), people, common, by_age
    )
    sampling = reference.chiang_variance(ages, list(RATES), 10 * people, True)
    assert added > sampling and drawn.var() == pytest.approx(sampling + added, rel=0.05)
    limits = expectancy_limits(schedule, bands, streams, 20_000, 0.95, [0])[0, 0]
    assert limits == pytest.approx(np.quantile(drawn, [0.025, 0.975]), abs=0.005)
