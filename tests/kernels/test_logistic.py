import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from wardlife_kernels.logistic import Regression, fit_logistic

AGES = np.arange(42.5, 75, 5)
PEOPLE = np.array([900.0, 950, 1000, 870, 760, 600, 410])
RATES = 0.00003 * np.exp(0.095 * AGES)


def fit(deaths, people=PEOPLE, ages=AGES, offset=-4.0, sloped=True):
    deaths = np.ascontiguousarray(np.array(deaths, dtype=float, ndmin=2).T)
    start = np.exp(offset) * np.ones(len(ages))
    rates, finite = np.empty(deaths.shape), np.empty(deaths.shape[1], dtype=bool)
    fit_logistic(
        Regression(np.array(people, float), np.array(ages, float), start, sloped), deaths, rates, finite
    )
    return rates.T, finite


def glm(deaths, people, design, offset=None):
    outcome = np.column_stack([deaths, people - deaths])
    return sm.GLM(outcome, design, family=sm.families.Binomial(), offset=offset).fit(tol=1e-12).fittedvalues


def test_the_batch_agrees_with_the_papers_four_parameter_glm():
    """Equation 1 has the reference in it. With the interaction, it drops out of the area's fit."""
    deaths = np.random.default_rng(0).binomial(PEOPLE.astype(int), RATES, (2000, 7))
    rates, finite = fit(deaths)
    unit, age = np.repeat([1, 0], 7), np.tile(AGES, 2)
    design = np.column_stack([np.ones(14), unit, age, unit * age])
    reference = np.full(7, 1e6)
    assert finite.all()
    for row in range(0, 2000, 80):
        both = glm(np.append(deaths[row], reference * RATES * 0.8), np.append(PEOPLE, reference), design)
        np.testing.assert_allclose(rates[row], both[:7], rtol=1e-6)


def test_a_level_above_an_offset_agrees_with_the_glm():
    offset = np.log(RATES / (1 - RATES)) + np.array([0.3, 0, -0.2, 0, 0.1, 0, 0])
    deaths = np.random.default_rng(0).binomial(PEOPLE.astype(int), 2 * RATES, (10, 7))
    rates, finite = fit(deaths, offset=offset, sloped=False)
    assert finite.all()
    np.testing.assert_allclose(rates, [glm(each, PEOPLE, np.ones(7), offset) for each in deaths], rtol=1e-6)


@pytest.mark.parametrize("deaths", [[9, 1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1, 300], [0, 0, 0, 0.25, 0, 0, 0]])
def test_a_nearly_separated_fit_agrees_with_the_glm(deaths):
    rates, finite = fit(deaths)
    assert finite[0]
    np.testing.assert_allclose(rates[0], glm(np.array(deaths), PEOPLE, sm.add_constant(AGES)), rtol=1e-5)


@pytest.mark.parametrize(
    ("deaths", "with_slope", "without"),
    [
        ([0, 0, 0], False, False),
        ([2, 0, 0], False, True),
        ([0, 0, 2], False, True),
        ([0, 2, 0], True, True),
        ([1, 0, 1], True, True),
        ([0, 1, 3], False, True),  # All of the oldest die, and none of the youngest.
        ([5, 4, 3], False, False),
    ],
)
def test_which_fits_are_finite(deaths, with_slope, without):
    found = [fit(deaths, [5, 4, 3], AGES[:3], sloped=sloped)[1][0] for sloped in (True, False)]
    assert found == [with_slope, without]


@pytest.mark.parametrize("people", [[50, 200, 0], [0, 200, 0]])
def test_two_bands_or_one_are_fitted_exactly(people):
    rates, finite = fit([3, 1, 7], people, AGES[:3])
    used = np.array(people) > 0
    assert finite[0]
    np.testing.assert_allclose(rates[0, used], np.array([3 / 50, 1 / 200, 0])[used], rtol=1e-7)


@given(st.lists(st.tuples(st.integers(1, 10**6), st.floats(0, 1)), min_size=2, max_size=7))
def test_a_fit_exists_unless_age_separates_and_then_solves_the_score_equations(bands):
    people, share = np.array(bands).T
    deaths, ages = np.rint(people * share**4), AGES[: len(bands)]
    died, lived = ages[deaths > 0], ages[deaths < people]
    overlap = died.size > 0 and lived.size > 0 and died.max() > lived.min() and lived.max() > died.min()
    rates, finite = fit(deaths, people, ages)
    assert finite[0] == overlap
    if overlap:
        expected = people * rates[0]
        np.testing.assert_allclose(
            [expected.sum(), expected @ ages], [deaths.sum(), deaths @ ages], rtol=1e-6
        )
