import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.interpolate import make_smoothing_spline

from wardlife.estimation.models.quantile.density import smooth, smoothers

P = np.array([0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99])


def smoothed(values):
    return smooth(values, values.mean(), values.var(ddof=1))


def test_the_smoother_is_scipys_spline_and_ends_in_a_straight_line():
    random = np.random.default_rng(0)
    x, y, weights = np.sort(random.normal(size=25)), random.normal(size=25), random.uniform(0.1, 1, 25)
    line, curve = smoothers(x, weights, np.array([0, 40.0])) @ y
    np.testing.assert_allclose(curve, make_smoothing_spline(x, y, weights, lam=1 / 40)(x), atol=1e-6)
    np.testing.assert_allclose(line, np.polyval(np.polyfit(x, y, 1, w=weights**0.5), x), atol=1e-6)


@pytest.mark.parametrize(
    "truth", [stats.beta(30, 200, scale=np.pi), stats.lognorm(0.5, 0.3, 0.1), stats.t(5, 0.5, 0.03)]
)
def test_known_quantiles_and_densities_are_recovered(truth):
    found = smoothed(truth.rvs(80_000, random_state=0)).at(P)
    np.testing.assert_allclose(found.quantiles, truth.ppf(P), atol=0.1 * truth.std())
    np.testing.assert_allclose(found.density, truth.pdf(truth.ppf(P)), rtol=0.15)


def test_heavy_tails_show_in_the_density_ratio():
    low, middle, high = smoothed(stats.t(4, 0.5, 0.03).rvs(5000, random_state=0)).at(P[::3]).ratio
    assert max(low, high) < 0.7 < 1.1 < middle


def test_cross_validation_does_not_chase_the_noise_of_a_true_beta():
    samples = stats.beta(30, 200, scale=np.pi).rvs((20, 259), random_state=0)
    assert np.median([smoothed(sample).degrees_of_freedom for sample in samples]) < 5


@settings(max_examples=40)
@given(st.lists(st.sampled_from([0.01, 0.02, 3.1]) | st.floats(0.01, 3.1), min_size=1, max_size=70))
def test_quantiles_always_rise(values):
    found = smoothed(np.array([*values, 0.005])).at(np.linspace(0.001, 0.999, 500))
    assert (np.diff(found.quantiles) > 0).all()
    assert (found.density > 0).all()
