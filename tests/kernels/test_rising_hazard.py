import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import reference
from countries import AGES, RATES, SHARES
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.measures import age_at_death, lifespan_disparity
from wardlife_kernels.montecarlo import function_limits, replicate_tables
from wardlife_kernels.schedule import make_bands, make_schedule

QUARTILES = (0.25, 0.5, 0.75)


def measures_of(tables, first=0):
    return [lifespan_disparity(tables, first), *(age_at_death(tables, first, share) for share in QUARTILES)]


def expected_of(ages, rates, **options):
    quartiles = [reference.age_at_death(ages, rates, share, **options) for share in QUARTILES]
    return [reference.lifespan_disparity(ages, rates, **options), *quartiles]


def open_bands(rates, upper_age=None):
    return life_tables(make_schedule(np.array(rates)[:, None], 0), make_bands([85], upper_age=upper_age))


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    bands=st.integers(17, 20),
    first=st.integers(0, 19),
    open_rate=st.floats(-4.5, 1).map(np.exp),
    upper_age=st.sampled_from([None, None, 91, 100, 130]),
    silcocks=st.booleans(),
)
@example(seed=0, bands=19, first=0, open_rate=0.999, upper_age=None, silcocks=False)
@example(seed=0, bands=19, first=18, open_rate=1.0, upper_age=91, silcocks=False)
@example(seed=0, bands=19, first=18, open_rate=0.003, upper_age=None, silcocks=False)
def test_the_measures_agree_with_the_reference_engine(seed, bands, first, open_rate, upper_age, silcocks):
    ages, first = AGES[:bands].tolist(), min(first, bands - 1)
    rates = [*RATES[: bands - 1] * np.random.default_rng(seed).poisson(2, bands - 1) / 3, open_rate]
    tables = life_tables(make_schedule([rates], 0), make_bands(ages, None, upper_age, silcocks))
    expected = expected_of(ages[first:], rates[first:], upper_age=upper_age, silcocks=silcocks)
    assert np.ravel(measures_of(tables, first)) == pytest.approx(expected, abs=1e-4)


def test_monte_carlo_limits_are_those_of_the_reference_engine_on_each_replicate():
    ages = AGES[:-1].tolist()
    schedule = make_schedule([0.6 * RATES[:-1]], [5000 * SHARES[:-1]])
    simulation = schedule, make_bands(ages), np.ones(1, np.uint64), 20
    expected = np.sort([expected_of(ages, rates) for rates in replicate_tables(*simulation).death_rate[0]], 0)
    functions = [lambda tables, at=at: measures_of(tables)[at] for at in range(4)]
    assert expected[0, 2] < 85 < expected[-1, 2], "the median should fall on both sides of the open age"
    assert function_limits(*simulation, 0.8, functions)[0] == pytest.approx(expected[[1, 17]].T, abs=1e-4)


@pytest.mark.parametrize("upper_age", [None, 100])
def test_nothing_jumps_where_the_rate_passes_the_highest_rising_hazard(upper_age):
    for below, above in measures_of(open_bands([1 - 1e-7, 1 + 1e-7], upper_age)):
        assert below == pytest.approx(above, abs=1e-6)


def test_a_tiny_rate_only_puts_off_the_deaths():
    """Once the first hazard is negligible, a lower rate shifts the whole curve to a later age."""
    disparity, *quartiles = expected_of([85], [1 / 200])
    for years in (1e3, 1e5):
        shifted = [disparity, *np.add(quartiles, years - 200)]
        assert np.ravel(measures_of(open_bands([1 / years]))) == pytest.approx(shifted, rel=1e-6, abs=1e-4)


def test_a_band_with_no_rate_has_no_measures():
    assert np.isnan(measures_of(open_bands([np.nan]))).all()
