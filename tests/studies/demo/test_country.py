import tomllib
from pathlib import Path

import numpy as np
import pytest

from wardlife.studies.demo import demography
from wardlife.studies.demo.country import simulate_country
from wardlife.studies.demo.revision import revise, revision_factors
from wardlife.studies.demo.survey import simulate_survey
from wardlife.studies.demo.texts import everything_toml, wards_toml

# Toson and Baker (2003), Table 1: the mean, the median, and the points with a tenth below and a tenth above.
TABLE_1 = {
    "persons": ([0, 1], [5880, 4820, 1910, 11890], [139240, 113010, 66710, 246000]),
    "males": ([0], [2860, 2350, 930, 5770], [67780, 55740, 32300, 120240]),
    "females": ([1], [3020, 2480, 970, 6090], [71460, 58250, 34440, 125490]),
}


@pytest.fixture(scope="module")
def country():
    return simulate_country()


@pytest.fixture(scope="module")
def census(country):
    return country.in_year(2001)


def national_life_expectancy(year):
    people = year.population.sum(axis=0)
    return demography.life_expectancy_at_birth(year.deaths.sum(axis=0) / people, people, 90)


@pytest.mark.parametrize("who", TABLE_1)
def test_sizes_are_those_of_england_and_wales(country, census, who):
    sexes, *published = TABLE_1[who]
    wards = census.population[:, sexes].sum(axis=(1, 2))
    parents = np.bincount(country.ward_map.parent, wards)
    assert (len(wards), len(parents)) == (8850, 374)
    for people, expected in zip((wards, parents), published, strict=True):
        assert [people.mean(), *np.percentile(people, [50, 10, 90])] == pytest.approx(expected, rel=0.03)


def test_the_life_table_matches_a_hand_calculation():
    rates, people = np.zeros(22), np.ones(22)
    rates[[0, 13]] = 0.01, 0.1  # infants, and 60-64
    rates[-4:], people[-4:] = [0.1, 0.2, 0.4, 0.8], [4, 3, 2, 1]  # 85 and over: 2.6 deaths in 10 people
    at_60 = 5 * (1 - 0.4 / 2) + (1 - 0.4) * (20 + 10 / 2.6)  # q = 0.5 / 1.25
    infant_q = 0.01 / 1.009
    expected = 1 - 0.9 * infant_q + (1 - infant_q) * (59 + at_60)
    assert demography.life_expectancy_at_birth(rates, people, 85) == pytest.approx(expected)


def test_mortality_falls_between_realistic_levels(country, census):
    early, middle, late = map(
        national_life_expectancy, (country.in_year(1995), census, country.in_year(2025))
    )
    assert (early < middle).all() and (middle < late).all()
    assert middle == pytest.approx([76, 80.5], abs=1)
    assert late == pytest.approx([79.5, 83], abs=1)


def test_deaths_are_poisson_at_the_true_rates(census):
    expected = (census.population * census.rates).sum(axis=2)
    scores = (census.deaths.sum(axis=2) - expected) / np.sqrt(expected)
    assert scores.mean() == pytest.approx(0, abs=4 / np.sqrt(scores.size))
    assert scores.std() == pytest.approx(1, abs=0.03)
    assert not census.deaths[census.population == 0].any()


@pytest.mark.parametrize("open_age", [75, 85, 95])
def test_the_truth_serves_other_open_ages(census, open_age):
    assert np.abs(census.life_expectancy(open_age) - census.life_expectancy()).mean() < 0.2


def test_populations_change_smoothly_and_deaths_are_drawn_afresh(country, census):
    after = country.in_year(2002)
    assert (np.abs(after.population - census.population) <= 1 + 0.1 * census.population).all()
    noise = [(year.deaths - year.population * year.rates).ravel() for year in (census, after)]
    assert abs(np.corrcoef(*noise)[0, 1]) < 0.03


def test_wards_differ_as_real_ones_do(country, census):
    truth = census.life_expectancy()
    low, high = np.percentile(country.deprivation, [10, 90])
    gap = truth[country.deprivation < low].mean(axis=0) - truth[country.deprivation > high].mean(axis=0)
    assert 10 > gap[0] > gap[1] > 3
    old = census.population[..., demography.AGES >= 65].sum(axis=(1, 2)) / census.population.sum(axis=(1, 2))
    assert (
        old[country.area_class == "Retirement"].mean() > 1.5 * old[country.area_class == "Inner city"].mean()
    )
    assert 0.02 < (country.care_home_share > 0.02).mean() < 0.15
    assert np.array_equal(country.tiny, census.population.sum(axis=(1, 2)) < 200)


def test_wards_of_one_parent_truly_drift_apart(country, census):
    earlier = country.in_year(1992)
    change = (census.life_expectancy() - earlier.life_expectancy())[:, 0]
    parent = country.ward_map.parent
    within = change - (np.bincount(parent, change) / np.bincount(parent))[parent]
    assert 0.5 < within.std() < 1
    assert 0.01 < (np.abs(within) > 1.5).mean() < 0.05


def test_a_few_names_recur_but_never_in_one_parent(country):
    assert len(set(zip(country.names, country.ward_map.parent, strict=True))) == 8850
    assert 8750 < len(set(country.names)) < 8850
    assert 0 < sum(not name.isascii() for name in country.names) < 300
    assert len(set(country.parent_names)) == 374


def test_health_worsens_with_age_and_deprivation(country):
    survey = simulate_survey(country)
    assert (survey.respondents > 0).all() and (survey.unhealthy <= survey.respondents).all()
    assert (np.diff(survey.unhealthy.sum(axis=0) / survey.respondents.sum(axis=0)) > 0).all()
    parent = country.ward_map.parent
    deprivation = np.bincount(parent, country.deprivation) / np.bincount(parent)
    in_middle_age = survey.unhealthy[..., 4:6].sum(axis=(1, 2)) / survey.respondents[..., 4:6].sum(
        axis=(1, 2)
    )
    assert np.corrcoef(deprivation, in_middle_age)[0, 1] > 0.5


def test_a_revision_moves_some_wards_a_little(country, census):
    revised = revise(census.population, revision_factors(country))
    moved = (revised != census.population).any(axis=(1, 2))
    change = revised.sum(axis=(1, 2)) / census.population.sum(axis=(1, 2)) - 1
    assert 0.1 < moved.mean() < 0.2
    assert 0.02 < np.median(np.abs(change[moved])) < 0.05
    assert -0.2 < change.min() < 0 < change.max() < 0.2
    assert (revised[census.population > 0] > 0).all()


@pytest.mark.parametrize(
    ("name", "population", "preset"),
    [
        ("wards.toml", "population.parquet", "ons-2003"),
        ("wards-revised.toml", "population-revised.parquet", "ons-2003"),
        ("wards-ons-current.toml", "population.parquet", "ons-current"),
    ],
)
def test_ready_configurations_are_in_step_with_the_generated_ones(country, name, population, preset):
    assert ready(name) == tomllib.loads(wards_toml(country, population).replace('"ons-2003"', f'"{preset}"'))


def test_so_is_the_one_with_everything(country):
    assert ready("everything.toml") == tomllib.loads(everything_toml(country))


def ready(name):
    text = (Path(__file__).parents[3] / "configs" / name).read_text()
    assert text.count('"../data/demo/') == 5
    return tomllib.loads(text.replace('"../data/demo/', '"'))
