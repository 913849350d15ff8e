import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import fsolve

from wardlife.estimation.models.quantile.shrinkage import from_arcsine, shrink, to_arcsine


def simulated(variance, places, seed=0, centre=0.6):
    random = np.random.default_rng(seed)
    entrants = random.integers(200, 5000, places)
    deaths = random.binomial(entrants, from_arcsine(random.normal(centre, variance**0.5, places)))
    return to_arcsine(deaths, entrants), entrants.astype(float)


def test_the_transform_by_hand():
    # (0.625 + 3/8) / (3.25 + 3/4) is a quarter, whose root is the sine of 30 degrees.
    assert to_arcsine(np.array(0.625), np.array(3.25)) == pytest.approx(np.pi / 3)
    assert to_arcsine(np.array(9.0), np.array(2.0)) == to_arcsine(np.array(2.0), np.array(2.0))


@pytest.mark.parametrize("variance", [0.0005, 0.002, 0.01])
def test_a_known_variance_is_recovered(variance):
    """With 400,000 places the estimate's own standard error is under 0.5%."""
    found = shrink(*simulated(variance, 400_000))
    assert found.variance == pytest.approx(variance, rel=0.015)
    assert found.centre == pytest.approx(0.6, abs=0.002)


def test_the_papers_own_iteration_and_equations_give_the_same():
    t, k = simulated(0.001, 259)
    v = t.var()
    for _ in range(500):
        mean, u = np.average(t, weights=1 / (v + 1 / k)), 1 / (1 + 1 / (v * k))
        v = 259 / 258 * (((t - mean) * u) ** 2).sum() / u.sum()
    shrunken, c = mean + u * (t - mean), k / u

    def misses(d):
        matched = (c * shrunken + d[1]) / (c + d[0])
        return [matched.mean() / mean - 1, matched.var(ddof=1) / v - 1]

    d1, d2 = fsolve(misses, [-300, -300 * mean], xtol=1e-10)
    found = shrink(t, k)
    assert (found.variance, found.centre) == pytest.approx((v, mean), rel=1e-8)
    assert found.excess_share == pytest.approx(259 * v / (v + 1 / k).sum())
    np.testing.assert_allclose(found.shrunken, shrunken, rtol=1e-8)
    np.testing.assert_allclose(found.matched(), (c * shrunken + d2) / (c + d1), rtol=1e-7)


@pytest.mark.parametrize("observed", [[0.5] * 30, [0.499, 0.501] * 15, [0.5]])
def test_no_more_spread_than_sampling_gives_no_variance(observed):
    found = shrink(np.array(observed), np.full(len(observed), 100.0))
    assert found.variance == 0
    np.testing.assert_allclose([found.shrunken, found.matched()], 0.5)


@given(st.lists(st.tuples(st.floats(0.01, 1e7), st.floats(0, 1.2)), min_size=2, max_size=30))
def test_matching_always_gives_the_mean_and_the_variance(places):
    entrants, share = np.array(places).T
    found = shrink(to_arcsine(entrants * share, entrants), entrants)
    matched = found.matched()
    assert matched.mean() == pytest.approx(found.centre, abs=1e-5)
    assert matched.var(ddof=1) == pytest.approx(found.variance, rel=1e-6, abs=1e-20)
