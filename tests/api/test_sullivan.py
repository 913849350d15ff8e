import numpy as np
import pandas as pd
import pytest

import reference
import wardlife
from countries import AGES, RATES, SHARES
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import make_bands, make_schedule
from wardlife_kernels.sullivan import Health, healthy_expectancy

WARD = pd.DataFrame({"age": AGES, "population": 1e9 * SHARES, "deaths": 1e9 * SHARES * RATES})
YEARS = np.array([band.years_lived for band in reference.cohort(AGES, RATES, SHARES)])


@pytest.fixture
def guide(shared):
    return pd.read_csv(shared / "reference/sullivan_example.csv")


def test_the_worked_example_of_the_sullivan_guide(guide):
    frame = guide[["age", "population", "deaths", "respondents"]].assign(
        unhealthy=guide.eval("respondents * prevalence")
    )
    ours = wardlife.healthy_life_expectancy(frame, replicates=10_000)
    error = np.sqrt(guide["variance_from_survey"] + guide["variance_from_mortality"]).tolist()
    assert ours["healthy_life_expectancy"].tolist() == pytest.approx(
        guide["healthy_life_expectancy"].tolist(), abs=0.01
    )
    assert ours["standard_error"].tolist() == pytest.approx(error, rel=0.05)
    assert ((ours["mc_upper"] - ours["mc_lower"]) / 3.92).tolist() == pytest.approx(error, rel=0.05)


def test_each_part_of_the_guides_variance(guide):
    exposure = guide["population"].where(guide["age"] < 85, 0)
    tables = life_tables(
        make_schedule([guide.eval("deaths / population")], [exposure]), make_bands(guide["age"])
    )
    health = Health(
        guide["prevalence"].to_numpy()[None], guide["respondents"].to_numpy()[None], np.arange(19)[None]
    )
    _, survey, mortality = healthy_expectancy(tables, health)
    assert survey[0] == pytest.approx(guide["variance_from_survey"].to_numpy(), rel=0.001)
    # The guide gives the open band a small variance, where Chiang gives none, and treats infants differently.
    published, survivors = guide["variance_from_mortality"].to_numpy(), tables.survivors[0]
    closed = published - (survivors[-1] / survivors) ** 2 * published[-1]
    assert mortality[0, 1:] == pytest.approx(closed[1:], rel=0.001)
    assert mortality[0, 0] == pytest.approx(published[0], rel=0.01)


def healthy(ages, respondents, unhealthy, frame=WARD):
    health = pd.DataFrame({"age": ages, "respondents": respondents, "unhealthy": unhealthy})
    return wardlife.healthy_life_expectancy(frame, health=health, preset="ons-current", replicates=20_000)


def test_bands_inside_one_survey_band_share_its_error():
    birth = healthy([0, 65], [400, 100], [40, 50]).iloc[0]
    young, old = YEARS[AGES < 65].sum(), YEARS[AGES >= 65].sum()
    error = (young**2 * 0.1 * 0.9 / 400 + old**2 * 0.25 / 100) ** 0.5
    assert birth["healthy_life_expectancy"] == pytest.approx(0.9 * young + 0.5 * old)
    assert birth["standard_error"] == pytest.approx(error, rel=1e-3)
    assert (birth["mc_upper"] - birth["mc_lower"]) / 3.92 == pytest.approx(error, rel=0.03)


def test_monte_carlo_limits_carry_mortality_error_too():
    frame = WARD.assign(population=1e5 * SHARES, deaths=1e5 * SHARES * RATES)
    birth = healthy([0], [1e8], [2.5e7], frame).iloc[0]
    error = 0.75 * reference.chiang_variance(AGES, RATES, 1e5 * SHARES, True) ** 0.5
    assert birth["standard_error"] == pytest.approx(error, rel=1e-3)
    assert (birth["mc_upper"] - birth["mc_lower"]) / 3.92 == pytest.approx(error, rel=0.03)


def test_a_band_with_no_respondents_joins_the_younger_one_and_flags_the_ages_that_rest_on_it():
    result = healthy([0, 45, 65], [400, 0, 100], [40, 0, 50])
    expected = 0.9 * YEARS[AGES < 65].sum() + 0.5 * YEARS[AGES >= 65].sum()
    assert result["healthy_life_expectancy"][0] == pytest.approx(expected)
    assert result["flags"].tolist() == ["survey_band_substituted" if age < 65 else "" for age in AGES]


def test_ages_below_the_survey_take_its_youngest_band():
    result = healthy([15], [400], [40])
    assert result["healthy_life_expectancy"][0] == pytest.approx(0.9 * YEARS.sum())
    assert result["flags"].tolist() == ["survey_band_substituted" if age < 15 else "" for age in AGES]


def test_no_respondents_at_all_gives_no_figure():
    result = healthy([0, 65], 0, 0)
    assert result["healthy_life_expectancy"].isna().all()
    assert set(result["flags"]) == {"no_survey"}


@pytest.mark.parametrize(
    ("ages", "unhealthy", "message"),
    [([0, 16], 1, "do not nest"), ([0, 60, 62], 1, "do not nest"), ([0, 65], 11, "above respondents")],
)
def test_bad_surveys_are_refused(ages, unhealthy, message):
    with pytest.raises(wardlife.InputError, match=message):
        healthy(ages, 10, unhealthy)
