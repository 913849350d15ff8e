from dataclasses import replace

import numpy as np
import pytest

from countries import AGES, RATES, SHARES
from wardlife.config.method import Method
from wardlife.config.models import Models
from wardlife.core.errors import InputError
from wardlife.core.geography import Geography
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.model_runs import combine_model_outputs, fit_each_model
from wardlife.estimation.models.quantile.risks import tables_from
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.measures import age_at_death
from wardlife_kernels.schedule import make_bands, make_schedule

ROWE_MALE_MEDIANS = [
    146,
    39,
    32,
    28,
    87,
    111,
    88,
    95,
    118,
    178,
    279,
    437,
    687,
    1054,
    1499,
    2219,
    3165,
    4453,
    6207,
]
"""Per 10,000, from Table 2 of Rowe (1988)."""


def expectancy(rates):
    return life_tables(make_schedule(np.atleast_2d(rates), 0), make_bands(AGES)).life_expectancy[:, 0]


def nation(count, size, spread=0.15, parents=1, level=None):
    """Each area's rates are the same multiple of `RATES` at every age. Returns the input and the true figures."""
    random = np.random.default_rng(0)
    rates = RATES * np.exp(random.normal(0, spread, (count, 1)))
    people = size * SHARES * random.uniform(0.5, 1.5, (count, 1))
    codes = np.array([f"A{number:05}" for number in range(count)], dtype=object)
    areas = Geography.of(codes, "P" + codes[np.arange(count) % parents])
    deaths = random.poisson(people * rates).astype(float)
    method, settings = Method(preset="ons-current"), Models(quantile_level=level)
    given = ModelInput(
        areas, ("male",), tuple(AGES.tolist()), deaths[:, None], people[:, None], method, settings
    )
    return given, expectancy(rates)


def fitted(given):
    output = combine_model_outputs(
        fit_each_model(["quantile"], given, np.zeros(len(given.geography.areas), dtype=int)), given
    )
    return {table.spec.name: table.frame for table in output.tables}, output.warnings


@pytest.fixture(scope="module")
def large():
    given, truth = nation(2000, 300_000)
    return *fitted(given), truth


@pytest.mark.parametrize("years_at_90", [3.5, 4.8])
def test_rowes_male_medians_give_his_table_3(years_at_90):
    risks = np.array([[*np.divide(ROWE_MALE_MEDIANS, 10_000), 1 / (years_at_90 + 0.5)]])
    tables = tables_from(risks, make_bands(AGES))
    assert tables.life_expectancy[0, -1] == pytest.approx(years_at_90)
    assert round(age_at_death(tables, 0, 0.5)[0], 1) == 73.8
    assert round(tables.life_expectancy[0, 0], 1) == 69.8


def test_quantile_life_tables_recover_the_true_quantiles(large):
    tables, warnings, truth = large
    durations = tables["quantile_durations"].query("estimate == 'quantile'")
    np.testing.assert_allclose(
        durations["life_expectancy"], np.quantile(truth, durations["quantile"]), atol=0.25
    )
    assert (durations["median_age_at_death"].diff()[1:] > 0).all()
    by_age = tables["quantile_life_tables"].pivot(index="risk_quantile", columns="age", values="death_rate")
    assert (by_age.diff()[1:] >= 0).all(axis=None)
    assert not warnings


def test_table_1_and_table_2_of_a_skewed_distribution(large):
    tables = large[0]
    # Where risk is small t is twice its root, so a spread of 15% in risk is 7.5% in t.
    middle = tables["quantile_variability"].query("50 <= age <= 65")
    np.testing.assert_allclose(middle["coefficient_of_variation"], 7.5, rtol=0.08)
    assert (middle["resistant_slope"] > 1).all()
    rows = tables["quantile_locations"].query("50 <= age <= 65")
    assert ((rows["modal"] < rows["median"]) & (rows["median"] < rows["mean"])).all()
    np.testing.assert_allclose(rows["mean"], rows["aggregate"], rtol=0.01)


def test_each_density_integrates_to_the_share_that_it_spans(large):
    for _, rows in large[0]["quantile_densities"].dropna().groupby("age"):
        assert np.trapezoid(rows["density"], rows["probability_of_death"]) == pytest.approx(0.98, abs=0.01)


def test_only_an_internal_table_gives_a_places_risks_by_age(large):
    by_place_and_age = [name for name, frame in large[0].items() if {"area_code", "age"} <= set(frame)]
    assert by_place_and_age == ["internal/quantile_risks"]


def test_areas_intervals_hold_the_truth(large):
    rows, truth = large[0]["modelled"], large[2]
    assert 0.925 < ((rows["lower"] < truth) & (truth < rows["upper"])).mean() < 0.975


def test_sparse_cells_are_flagged_and_overstate_risk():
    tables, warnings = fitted(nation(300, 5000, parents=20, level="area")[0])
    durations = tables["quantile_durations"].set_index("estimate")
    assert 'quantile_level = "parent"' in warnings[0].remedy
    assert warnings[0].setting == "models.quantile_level"
    assert durations["flags"].eq("modelled;sparse").all()
    assert tables["modelled"]["flags"].str.contains("sparse").all()
    assert durations.loc["mean", "life_expectancy"] < durations.loc["aggregate", "life_expectancy"] - 0.5


@pytest.mark.parametrize(("parents", "level", "places"), [(20, "parent", 20), (19, "area", 40)])
def test_the_level_is_parents_from_twenty(parents, level, places):
    tables, _ = fitted(nation(40, 100_000, parents=parents)[0])
    assert tables["quantile_variability"][["quantile_level", "places"]].iloc[0].tolist() == [level, places]
    assert ("modelled" in tables) == (level == "area")


@pytest.mark.parametrize(
    ("count", "level", "message"), [(19, None, "20 or more areas.* are 19"), (40, "parent", "is 1. Set")]
)
def test_fewer_than_twenty_are_refused(count, level, message):
    with pytest.raises(InputError, match=message):
        fitted(nation(count, 100_000, level=level)[0])


@pytest.mark.parametrize(
    ("count", "level", "remedy", "setting"),
    [
        (19, None, "Choose another model", "models.run"),
        (40, "parent", 'Set `quantile_level = "area"`', "models.quantile_level"),
    ],
)
def test_the_remedy_for_too_few_places_names_its_setting(count, level, remedy, setting):
    with pytest.raises(InputError) as raised:
        fitted(nation(count, 100_000, level=level)[0])
    assert [(each.remedy, each.setting) for each in raised.value.problems] == [(remedy, setting)]


def test_with_no_variation_every_quantile_is_the_same():
    given, _ = nation(25, 1e7)
    tables, _ = fitted(replace(given, deaths=given.person_years * RATES))
    assert (tables["quantile_variability"]["excess_variance"] == 0).all()
    assert tables["quantile_densities"]["density"].isna().all()
    for name in ("quantile_durations", "modelled"):
        np.testing.assert_allclose(tables[name]["life_expectancy"], expectancy(RATES)[0], atol=0.01)


def test_empty_and_overfull_cells():
    given, _ = nation(25, 100_000)
    given.person_years[0, 0, 5] = given.person_years[1] = given.person_years[3:, 0, -1] = 0
    given.deaths[2, 0, -2] = 3 * given.person_years[2, 0, -2]
    tables, _ = fitted(given)
    assert tables["quantile_variability"].set_index("age")["places"][[0, 20, 90]].tolist() == [24, 23, 2]
    assert tables["quantile_durations"]["life_expectancy"].notna().all()
    rows = tables["modelled"]
    assert rows["life_expectancy"].isna().tolist() == [False, True, *[False] * 23]
    for row, flag in enumerate(["band_substituted", "fit_failed", "deaths_exceed", "open_band_substituted"]):
        assert flag in rows["flags"][row]

    given.person_years[..., -1] = 0
    with pytest.raises(InputError, match="male, from age 90"):
        fitted(given)


def test_an_implausible_quantile_is_withheld():
    given, _ = nation(25, 100_000)
    tables, _ = fitted(replace(given, deaths=np.where(AGES == 90, 0, given.deaths)))
    for name in ("quantile_durations", "quantile_life_tables", "modelled"):
        assert tables[name]["life_expectancy"].isna().all()
        assert tables[name]["flags"].str.contains("implausible|too_sparse").all()


def test_a_sparse_area_has_no_figure():
    for people, withheld in ((3000, True), (2_000_000, False)):
        rows = fitted(nation(25, people)[0])[0]["modelled"]
        assert rows["life_expectancy"].isna().tolist() == rows["flags"].str.contains("too_sparse").tolist()
        assert rows["life_expectancy"].isna().any() == withheld
