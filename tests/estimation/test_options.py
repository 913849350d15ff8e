"""Each option that Toson and Baker weigh, against the reference engine or a hand calculation."""

import numpy as np
import pytest
import statsmodels.api as sm

import reference
from countries import AGES, RATES, SHARES
from wardlife.config import Method
from wardlife.core.flags import to_labels
from wardlife.core.pooled import Mortality
from wardlife.estimation.life_tables import fit_tables

PEOPLE = 10_000 * SHARES
DEATHS = np.round(PEOPLE * RATES * 1.3)


def fit(deaths=DEATHS, people=PEOPLE, national=RATES, **method):
    return fit_tables(
        Mortality(tuple(AGES), deaths[None], people[None], national[None]), Method(open_age=90, **method)
    )


def flags(fitted):
    return to_labels(fitted.flags)[0]


@pytest.mark.parametrize(
    ("method", "scale", "deaths"),
    [
        ({"zero_deaths": "constant"}, 1, 0.693),
        ({"zero_deaths": "constant", "imputed_deaths": 0.1}, 1, 0.1),
        ({"zero_deaths": "two-level"}, 1, 0.03),
        ({"zero_deaths": "two-level"}, 3, 0.5),
        ({"zero_deaths": "national"}, 1, PEOPLE * RATES),
    ],
)
def test_bands_with_no_deaths_get_the_value_chosen(method, scale, deaths):
    fitted = fit(DEATHS * scale, PEOPLE * scale, **method)
    rates = np.where(DEATHS == 0, deaths, DEATHS * scale) / (PEOPLE * scale)
    assert fitted.tables.life_expectancy[0, 0] == pytest.approx(reference.expectancy(AGES, rates))
    assert flags(fitted) == "deaths_imputed"
    assert fitted.mortality.deaths.sum() == DEATHS.sum() * scale


def test_chiang_one_equals_chiang_two_or_has_no_variance():
    first, second = fit(life_table="chiang-1"), fit()
    errors = [each.standard_errors(each.tables.variance)[0] for each in (first, second)]
    last_empty = np.flatnonzero(DEATHS == 0)[-1]
    assert flags(first) == "no_standard_error"
    assert np.isnan(errors[0][: last_empty + 1]).all()
    assert (errors[0][last_empty + 1 :] == errors[1][last_empty + 1 :]).all()
    assert flags(fit(DEATHS + 1, life_table="chiang-1")) == ""


def test_fixed_upper_age_ends_life_there():
    rate = DEATHS[-1] / PEOPLE[-1]
    assert fit(upper_age=95).tables.life_expectancy[0, -1] == pytest.approx((1 - np.exp(-5 * rate)) / rate)


def test_national_rate_in_every_open_band_adds_no_variance():
    fitted = fit(open_band_rate="national", open_band_variance=True)
    assert (fitted.tables.life_expectancy[0, -1], fitted.tables.variance[0, -1]) == (1 / RATES[-1], 0)


def test_scaled_open_band_recovers_a_constant_ratio():
    assert fit(PEOPLE * RATES * 1.3, open_band_rate="scaled").schedule.rate[0, -1] == pytest.approx(
        1.3 * RATES[-1]
    )


def test_scaled_open_band_is_a_poisson_regression_when_deaths_are_many():
    people = PEOPLE * 1e5
    deaths = np.round(people * RATES * (2 - AGES / 100))
    x = sm.add_constant(AGES[-6:-1] - 85.0)
    glm = sm.GLM(deaths[-6:-1], x, sm.families.Poisson(), exposure=(people * RATES)[-6:-1]).fit()
    rate = fit(deaths, people, open_band_rate="scaled").schedule.rate[0, -1]
    assert rate == pytest.approx(RATES[-1] * np.exp(glm.params[0]), rel=1e-5)


def test_scaled_open_band_carries_the_error_of_the_bands_it_is_fitted_to():
    method = {"open_band_rate": "scaled", "open_band_variance": True, "life_table": "silcocks"}
    rates = list(DEATHS / PEOPLE)
    variance = reference.delta_variance(
        lambda rates: fit(np.array(rates) * PEOPLE, **method).tables.life_expectancy[0, 14],
        rates,
        rates / PEOPLE,
    )
    assert fit(**method).tables.variance[0, 14] == pytest.approx(variance, rel=1e-5)


@pytest.mark.parametrize("only", [-6, -2, None])
def test_scaled_open_band_stays_finite_with_deaths_in_one_band_or_none(only):
    deaths = DEATHS.copy()
    deaths[-6:-1] = 0
    if only:
        deaths[only] = 3
    fitted = fit(deaths, open_band_rate="scaled")
    assert 0 < fitted.schedule.rate[0, -1] <= RATES[-1]
    assert ("open_band_substituted" in flags(fitted)) == (only is None)


@pytest.mark.parametrize(
    ("deaths", "method"),
    [
        (np.append(DEATHS[:-1], 0.2), {}),
        (DEATHS + 12, {}),
        (DEATHS, {"widest_interval": 1}),
        (DEATHS, {"plausible_range": (90, 105)}),
        (np.append(0 * DEATHS[:-1], 30), {}),
    ],
    ids=["too long", "too short", "too wide", "own range", "no width"],
)
def test_implausible_figures_are_withheld(deaths, method):
    fitted = fit(deaths, **method)
    assert flags(fitted) == "implausible"
    assert np.isnan(fitted.shown_only(fitted.tables.life_expectancy)).all()


def test_a_nation_with_no_open_band_deaths_has_no_rate_to_lend():
    assert "no_reference_rate" in flags(fit(np.append(DEATHS[:-1], 0), national=np.append(RATES[:-1], 0)))
