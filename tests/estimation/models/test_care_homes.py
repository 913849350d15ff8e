from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import reference
from countries import AGES, RATES, SHARES, country
from published import results_of, table
from releases import QUICK, by_area, listing, run
from validation.care_homes import bias_removed, score, simulate_homes
from wardlife.api.modelling import model_tables
from wardlife.config import Method, load_config
from wardlife.core.errors import InputError
from wardlife.core.flags import to_labels
from wardlife.core.geography import Geography
from wardlife.estimation.models.care_homes import fit_care_homes
from wardlife.estimation.models.care_homes.residents import PROFILE, profile_of, residents_by_band
from wardlife.estimation.models.interface import ModelInput
from wardlife.studies.estimators.methods import estimators_for
from wardlife.studies.estimators.trials import read_study_areas

MODEL = {"models": {"run": ["care-homes"]}}
SHARE_OF_EACH_AREA = [0.03, 0, 0.01, 0.002, 0, 0.004, 0.012, 0]
CURRENT = Method(preset="ons-current")


def wards(count):
    return np.random.default_rng(0).uniform(6000, 25_000, (count, 1, 1)) * np.array([[1], [1.05]]) * SHARES


@pytest.fixture
def land():
    made = country()
    made.areas["care_home_share"] = SHARE_OF_EACH_AREA
    return made


@pytest.mark.parametrize("profile", ["younger", "older"])
@pytest.mark.parametrize("preset", ["ons-2003", "ons-current", "calibrated"])
def test_it_removes_the_bias_of_homes_unlike_those_that_it_assumes(profile, preset):
    scores = score(simulate_homes(wards(4000), profile, seed=0), Method(preset=preset))
    assert scores.loc["Over 2%", "direct_coverage"] < 0.8
    assert bias_removed(scores) >= 0.75
    assert scores["model_coverage"].between(0.9, 0.975).all()


@pytest.mark.parametrize("frailty", [0, 0.4])
def test_it_learns_how_much_homes_differ_and_widens_its_intervals_for_it(frailty):
    made = simulate_homes(4 * wards(3000), "older", seed=0, frailty=frailty, share_error=0)
    (risks,) = fit_care_homes(made.model_input(CURRENT)).tables
    assert risks.frame["frailty_spread"].iloc[0] == pytest.approx(np.sqrt(np.expm1(frailty**2)), abs=0.08)
    assert score(made, CURRENT).loc["Over 2%", "model_coverage"] >= 0.9


def test_with_few_areas_the_interval_allows_for_error_in_the_risks():
    """An area with no homes has no frailty of its own, and at this size little chance in its deaths."""
    held = []
    for seed in range(100):
        made = simulate_homes(100 * wards(12), "younger", seed)
        figures, target = fit_care_homes(made.model_input(CURRENT)).figures, made.target(CURRENT)
        held += list(((figures.lower < target) & (target < figures.upper))[np.repeat(made.share == 0, 2)])
    assert np.mean(held) > 0.8


def test_homes_are_not_blamed_for_the_unhealthy_places_that_they_stand_in():
    people, random = 20 * wards(300), np.random.default_rng(1)
    unhealthy = random.normal(0, 0.2, 300)
    share = 0.006 * np.exp(3 * unhealthy + random.normal(0, 0.3, 300))
    deaths = random.poisson(people * RATES * np.exp(unhealthy)[:, None, None])
    output = fit_care_homes(given(deaths, people, share))
    assert output.tables[0].frame.query("age >= 80")["relative_risk"].to_numpy() == pytest.approx(1, abs=0.2)


def given(deaths, people, share, sexes=("male", "female"), ages=tuple(AGES), method=CURRENT):
    geography = Geography.of([f"A{n:04}" for n in range(len(share))], covariates={"care_home_share": share})
    return ModelInput(geography, sexes, ages, deaths * 1.0, people, method)


def test_without_chance_every_area_gets_the_life_table_of_the_nations_share():
    """Residents are added to one community at the model's own odds, and die at 4 (males) or 3 times its rates."""
    community, risk = np.tile(1e7 * SHARES, (40, 2, 1)), np.array([[4], [3]])
    profile = np.pad([PROFILE["male"], PROFILE["female"]], ((0, 0), (14, 0)))
    residents = np.linspace(0, 3, 40)[:, None, None] * community * profile / (1 - profile)
    people, rates = community + residents, RATES * np.array([[1], [0.6]])
    share = residents.sum(axis=(1, 2)) / people.sum(axis=(1, 2))
    deaths = rates * (community + risk * residents)
    output = fit_care_homes(given(deaths, people, share))
    national = [reference.expectancy(AGES, each) for each in deaths.sum(axis=0) / people.sum(axis=0)]
    assert output.figures.life_expectancy == pytest.approx(np.tile(national, 40), abs=1e-3)
    assert output.tables[0].frame["relative_risk"].tolist() == pytest.approx([4] * 6 + [3] * 6, rel=1e-3)
    assert output.warnings == ()


def test_residents_add_up_and_never_outnumber_their_band():
    people, share = wards(4), np.array([0, 0.001, 0.05, 0.17])
    in_homes = residents_by_band(share, people, profile_of(("male", "female"), tuple(AGES)))
    assert (in_homes * people).sum(axis=(1, 2)) / people.sum(axis=(1, 2)) == pytest.approx(share)
    assert in_homes.max() < 1
    assert not in_homes[..., AGES < 65].any()


@pytest.mark.parametrize(
    ("sexes", "ages"),
    [
        (("persons",), tuple(AGES)),
        (("female",), tuple(AGES[:-1])),
        (("male", "female", "persons"), (0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85)),
        (("male", "persons"), (0, *range(10, 90, 10))),
        (("male", "female"), (0, 15, 45, 60, 75)),
    ],
)
def test_it_removes_the_bias_for_any_sexes_and_age_bands(sexes, ages):
    made = simulate_homes(4 * wards(2000), "younger", seed=0)

    def regrouped(counts):
        by_sex = {"male": counts[:, 0], "female": counts[:, 1], "persons": counts.sum(axis=1)}
        return np.add.reduceat(np.stack([by_sex[sex] for sex in sexes], 1), np.searchsorted(AGES, ages), 2)

    counts = regrouped(made.deaths), regrouped(made.person_years)
    method = Method(open_age=int(ages[-1]))
    modelled = fit_care_homes(given(*counts, made.share, sexes, ages, method)).figures.life_expectancy
    target = regrouped(made.target_rates * made.person_years) / counts[1]
    errors = []
    for values in (modelled.reshape(-1, len(sexes)), by_reference(counts[0] / counts[1], ages)):
        error = values - by_reference(target, ages)
        errors.append(error[made.share > 0.02].mean(axis=0) - error[made.share == 0].mean(axis=0))
    assert (np.abs(errors[0]) < np.abs(errors[1]) / 4).all()


def by_reference(rates, ages):
    return np.array([[reference.expectancy(ages, each) for each in area] for area in rates.tolist()])


def test_the_interval_counts_every_band_whatever_the_official_one_leaves_out():
    made = simulate_homes(wards(50), "older", seed=0).model_input(Method())
    usual = fit_care_homes(replace(made, method=Method(open_band_variance=True))).figures
    for method in (Method(), Method(life_table="chiang-1")):
        assert fit_care_homes(replace(made, method=method)).figures.lower == pytest.approx(usual.lower)


def test_a_share_that_no_area_could_hold_is_withheld_and_moves_no_other_figure():
    made = simulate_homes(wards(200), "older", seed=0)
    share = np.append(made.share[:-1], 0.5)
    output = fit_care_homes(given(made.deaths, made.person_years, share))
    without = fit_care_homes(given(made.deaths[:-1], made.person_years[:-1], share[:-1]))
    assert list(to_labels(output.figures.flags[-2:])) == ["fit_failed"] * 2
    assert output.figures.life_expectancy[:-2] == pytest.approx(without.figures.life_expectancy)
    assert ["A0199" in str(each) for each in output.warnings] == [True]


def test_shares_that_have_nothing_to_do_with_the_deaths_are_warned_of():
    made = simulate_homes(wards(300), "older", seed=0)
    (warning,) = fit_care_homes(given(made.deaths, made.person_years, made.share[::-1])).warnings
    assert "not clearly higher" in str(warning)


def test_it_stands_beside_the_official_figures_and_small_areas_get_none(land, tmp_path):
    alone = results_of(land, tmp_path / "alone", models={"run": ["hierarchical"]})
    results = results_of(land, tmp_path / "both", models={"run": ["care-homes", "hierarchical"]})
    pd.testing.assert_frame_equal(results.headline, alone.headline)
    pd.testing.assert_frame_equal(*(table(each, "modelled_comparisons") for each in (results, alone)))

    rows = table(results, "modelled").xs("male", level="sex")
    ours = rows[rows["model"] == "care-homes"]
    assert list(ours.index[ours["life_expectancy"].isna()]) == ["A3", "A4", "A5"]
    assert set(ours.loc[["A3", "A4", "A5"], "flags"]) == {"modelled;below_minimum"}
    assert rows.loc["A1"].set_index("model")["flags"].to_dict() == {
        "hierarchical": "care_homes;modelled",
        "care-homes": "modelled",
    }


def test_a_frame_gives_the_tables_of_a_release(land, tmp_path):
    release = results_of(land, tmp_path, **MODEL).tables
    frame = land.deaths.merge(land.population).query("2000 <= year <= 2002")
    for options in ({"frame": frame, "areas": land.areas[::-1]}, {"frame": frame.merge(land.areas)}):
        tables = model_tables(model="care-homes", accept="model_trouble", **options)
        assert set(tables) == {"modelled", "care_home_risks"}
        for name, each in tables.items():
            pd.testing.assert_frame_equal(each, release[name].frame, check_exact=True)
    with pytest.raises(InputError, match="care_home_share"):
        model_tables(frame, "care-homes")
    with pytest.raises(InputError, match="outside 0 to 1"):
        model_tables(frame, "care-homes", areas=land.areas.assign(care_home_share=range(8)))


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    ("share", "message"),
    [
        (None, "has no column care_home_share"),
        ([0.01, None, *[0] * 6], "is blank or not a number"),
        (0, "does not vary (0 in every area"),
        ([0.01] * 7 + [0.02], "does not vary (0.01 in every area"),  # The last is excluded.
        ([0.9, 0.4, 0.6, 0.1, 0, 0, 0.5, 0], "more residents than there are old people"),
    ],
)
def test_unusable_shares_are_refused_before_anything_is_written(cli, tmp_path, command, share, message):
    land = country()
    if share is not None:
        land.areas["care_home_share"] = share
    config = land.write(tmp_path, aggregation={"exclude": ["B3"]}, **MODEL)
    before = listing(tmp_path)
    done = cli(command, config, "--year", 2001, *["--out", tmp_path / "out", "--direct"] * (command == "run"))
    assert done.status == 2
    assert message in " ".join(done.err.split())
    assert "areas.csv" in done.err
    assert listing(tmp_path) == before


@pytest.mark.slow
def test_small_counts_are_protected_and_a_new_share_is_a_revision_that_verifies(cli, land, tmp_path):
    sections = {"publish": {"smallest_count": 5}, "method": {"minimum_population": 0}, **MODEL, **QUICK}
    first = run(cli, land.write(tmp_path, **sections))
    rows = by_area(first, "modelled", "female")
    few = (
        land.deaths.query("sex == 'female' and 2000 <= year <= 2002").groupby("area_code")["deaths"].sum()
        < 25
    )
    assert few.any()
    assert rows.loc[few, ["life_expectancy", "lower", "standard_error"]].isna().all(axis=None)
    assert rows["life_expectancy"].equals(rows["life_expectancy"].round(1))

    land.areas.loc[0, "care_home_share"] = 0.025
    second = run(cli, land.write(tmp_path, **sections))
    assert second.name == "r002"
    assert cli("verify", second, "--recompute").status == 0


def test_the_study_of_estimators_does_not_score_it_against_actual_life_expectancy(land, tmp_path):
    config = load_config(land.write(tmp_path, **MODEL))
    estimators, reasons = estimators_for(read_study_areas(config, 2001), config)
    assert "care-homes" not in estimators
    assert any(reason.startswith("care-homes is left out") for reason in reasons)
