import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from countries import AGES, RATES, SHARES, write_config
from published import first_release
from wardlife.config import load_config
from wardlife.config.method import Method
from wardlife.core.counts import band_starts
from wardlife.core.geography import Geography
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.model_runs import combine_model_outputs, fit_each_model
from wardlife_kernels.sampler import draw_binomial, random_word, workspace
from wardlife_kernels.threads import using_threads

FORMS = ["fines", "fines-offset"]


def given_for(deaths, people, ages=AGES, rates=RATES, **options):
    """These areas, and one so large that the national rates are `rates`."""
    rest = np.full(len(ages), 1e9)
    deaths, people = np.vstack([deaths, rest * rates]), np.vstack([people, rest])
    codes = np.array([f"A{number:04}" for number in range(len(deaths))], dtype=object)
    areas = Geography.of(codes)
    options = {"method": Method(preset="ons-current"), **options}
    return ModelInput(areas, ("male",), tuple(map(int, ages)), deaths[:, None], people[:, None], **options)


def rows_of(given, form):
    output = combine_model_outputs(
        fit_each_model([form], given, np.zeros(len(given.geography.areas), dtype=int)), given
    )
    public, internal = (table.frame for table in output.tables)
    return public.merge(internal).iloc[:-1]


def town(size, seed=0):
    people = np.rint(size * SHARES)
    return np.random.default_rng(seed).binomial(people.astype(int), RATES).astype(float), people


def expectancy(rates, ages=AGES):
    years = 1 / rates[-1]
    for age, n, m in list(zip(ages, np.diff(ages), rates, strict=False))[::-1]:
        a = 0.1 if age == 0 else 0.5
        q = min(n * m / (1 + n * (1 - a) * m), 1)
        years = n * (1 - q * (1 - a)) + (1 - q) * years
    return years


def by_glm(deaths, people, form, national, ages=AGES):
    """Steps a to d of the paper, one group at a time. Returns the figure and the groups with no finite fit."""
    ages = np.array(ages)
    midpoints = (ages + np.append(ages[1:], max(100, ages[-1] + 5))) / 2
    rates, unfitted = deaths / people, 0
    for first, end in [(0, 5), (5, 20), (20, 40), (40, 75), (75, 200)]:
        bands = (ages >= first) & (ages < end)
        died, x = deaths[bands], midpoints[bands]
        sloped = form == "fines" and len(x) > 1
        if died.sum() == 0 or (sloped and died.sum() in (died[0], died[-1])):
            unfitted += 1
        elif len(x) > 1 + sloped:
            offset = None if sloped else np.log(national / (1 - national))[bands]
            design = sm.add_constant(x) if sloped else np.ones(len(x))
            outcome = np.column_stack([died, people[bands] - died])
            with warnings.catch_warnings(action="ignore"):
                rates[bands] = sm.GLM(outcome, design, sm.families.Binomial(), offset=offset).fit().mu
    return expectancy(rates, ages), unfitted


@pytest.mark.parametrize("form", FORMS)
def test_the_whole_process_agrees_with_a_glm_refitted_on_the_same_draws(form):
    deaths, people = town(20_000)
    given = given_for(deaths, people, replicates=100)
    row, national = rows_of(given, form).iloc[0], given.national_rates[0]
    drawn = np.empty((len(AGES), 100))
    for band, out in enumerate(drawn):
        key = np.uint64(random_word(given.streams("fines")[0], band))
        draw_binomial(people[band], deaths[band] / people[band], key, 1.0, workspace(1000), out)
    simulated = np.array([expectancy(each / people) for each in drawn.T])
    modelled, unfitted = np.array([by_glm(each, people, form, national) for each in drawn.T]).T
    direct, (figure, groups) = expectancy(deaths / people), by_glm(deaths, people, form, national)
    mse = modelled.var(ddof=1) + (modelled.mean() - direct) ** 2
    least = min(mse, row["direct_variance"])
    expected = {
        "life_expectancy": figure,
        "lower": figure - 1.959964 * mse**0.5,
        "upper": figure + 1.959964 * mse**0.5,
        "direct_life_expectancy": direct,
        "simulated_mean": simulated.mean(),
        "simulated_variance": simulated.var(ddof=1),
        "simulation_bias": simulated.mean() - direct,
        "model_mean": modelled.mean(),
        "model_variance": modelled.var(ddof=1),
        "model_bias": modelled.mean() - simulated.mean(),
        "total_bias": modelled.mean() - direct,
        "squared_bias": (modelled.mean() - direct) ** 2,
        "mse": mse,
        "valid": mse < row["direct_variance"],
        "printed_variance": least,
        "printed_lower": direct - 1.959964 * least**0.5,
        "printed_upper": direct + 1.959964 * least**0.5,
        "unfitted_groups": groups,
        "unfitted_share": unfitted.mean() / 5,
    }
    assert unfitted.any()
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("open_age", "infants_apart"), [(75, True), (80, False), (85, False), (100, True)])
def test_any_open_age_and_first_band(form, open_age, infants_apart):
    ages = tuple(age for age in band_starts(open_age) if infants_apart or age != 1)
    rates, people = np.interp(ages, AGES, RATES), np.full(len(ages), 9000.0)
    deaths = np.random.default_rng(0).poisson(people * rates)
    given = given_for(deaths, people, ages, rates, method=Method(open_age=open_age), replicates=100)
    expected, _ = by_glm(deaths, people, form, given.national_rates[0], ages)
    assert rows_of(given, form)["life_expectancy"][0] == pytest.approx(expected, abs=1e-5)


def test_the_offset_borrows_and_its_interval_holds_the_truth():
    people = np.tile(np.rint(10_000 * SHARES), (1500, 1))
    given = given_for(np.random.default_rng(0).poisson(people * RATES), people, replicates=200)
    printed, offset = (rows_of(given, form) for form in FORMS)
    truth = expectancy(RATES)
    assert (offset["life_expectancy"] - truth).pow(2).mean() < (printed["life_expectancy"] - truth).pow(
        2
    ).mean()
    assert offset["model_variance"].mean() < printed["model_variance"].mean()
    for rows in (printed, offset):
        assert 0.925 < ((rows["lower"] < truth) & (truth < rows["upper"])).mean() < 0.975


def test_the_direct_variance_has_the_open_band_under_any_preset():
    older, newer = (Method(open_age=90, open_band_variance=counted) for counted in (False, True))
    rows = [rows_of(given_for(*town(200_000), method=method), "fines").iloc[0] for method in (older, newer)]
    assert rows[0]["direct_variance"] == rows[1]["direct_variance"]
    assert rows[0]["simulated_variance"] == pytest.approx(rows[0]["direct_variance"], rel=0.15)


def test_a_nearly_separated_oldest_group_keeps_its_rates():
    """Unguarded, these deaths give a life expectancy of 1,400 years."""
    deaths, people = town(8000)
    deaths[-4:], people[-4:] = [6, 1, 0, 0], [60, 40, 30, 20]
    row = rows_of(given_for(deaths, people), "fines").iloc[0]
    assert abs(row["life_expectancy"] - row["direct_life_expectancy"]) < 0.5
    assert row["model_variance"] < 1.2 * row["simulated_variance"]
    assert row["unfitted_share_75"] > 0.95
    assert {"observed_rates_kept", "open_band_substituted"} <= set(row["flags"].split(";"))


def test_an_open_band_with_no_deaths_takes_the_models_rate():
    deaths, people = town(8000)
    deaths[-1], people[-1] = 0, 2
    given = given_for(deaths, people)
    row = rows_of(given, "fines").iloc[0]
    assert row["life_expectancy"] == pytest.approx(by_glm(deaths, people, "fines", None)[0], abs=1e-5)
    assert "open_band_substituted" not in row["flags"]


@pytest.mark.parametrize("form", FORMS)
def test_deaths_above_the_population_count_as_everyone(form):
    deaths, people = town(8000)
    deaths[-1], people[-1] = 5, 2
    given = given_for(deaths, people)
    row = rows_of(given, form).iloc[0]
    expected, _ = by_glm(deaths, np.maximum(people, deaths), form, given.national_rates[0])
    assert row["life_expectancy"] == pytest.approx(expected, abs=1e-5)
    assert "deaths_exceed_population" in row["flags"]


@pytest.mark.parametrize("form", FORMS)
def test_awkward_areas_get_a_flag_and_no_wild_figure(form):
    deaths, people = (np.tile(values, (6, 1)) for values in town(8000))
    people[0, 8] = 0
    deaths[1] = 0
    deaths[2] = people[2] = 0
    deaths[3, -4:] = [1, 1, 1, 1]
    people[3, -1] = 3000
    deaths[4], people[4] = deaths[4] * 0.37, people[4] * 0.37
    deaths[5], people[5] = AGES == 75, 10
    rows = rows_of(given_for(deaths, people), form)
    assert rows["life_expectancy"].notna().tolist() == [True, False, False, False, True, False]
    assert "band_substituted" in rows["flags"][0]
    assert rows["flags"][1:4].str.contains("implausible").all()
    assert "fit_failed" in rows["flags"][5]
    assert rows.loc[1:3, ["direct_life_expectancy", "printed_upper"]].isna().all(axis=None)


def test_an_area_has_its_own_stream():
    deaths, people = np.stack([town(6000, seed) for seed in range(40)], axis=1)
    many, one = given_for(deaths, people), given_for(deaths[:1], people[:1])
    with using_threads(3):
        together = rows_of(many, "fines")
    with using_threads(1):
        pd.testing.assert_frame_equal(rows_of(many, "fines"), together, check_exact=True)
    assert rows_of(one, "fines")["mse"][0] == pytest.approx(together["mse"][0], rel=1e-4)
    assert rows_of(replace(one, seed=1), "fines")["mse"][0] != pytest.approx(together["mse"][0], rel=1e-4)


def test_with_monte_carlo_off_it_uses_the_papers_replicates():
    off, paper = (rows_of(given_for(*town(8000), replicates=count), "fines") for count in (0, 1000))
    pd.testing.assert_frame_equal(off, paper)


def test_chile_shows_nothing_implausible(shared, tmp_path):
    sections = {"period": {"years": 5}, "method": {"open_age": 80, "sexes": ["persons"]}}
    config = write_config(tmp_path, shared / "chile", models={"run": FORMS}, **sections)
    rows = first_release(load_config(config), 2013).tables["modelled"].frame
    shown = rows.dropna(subset="life_expectancy")
    assert len(shown) > 0.9 * len(rows)
    assert (
        shown[["life_expectancy", "direct_life_expectancy", "model_mean"]]
        .stack()
        .dropna()
        .between(70, 105)
        .all()
    )
    assert (shown["upper"] - shown["lower"]).between(0, 20, inclusive="right").all()
    assert rows.loc[rows["area_code"] == "15201", "flags"].str.contains("implausible").tolist() == [
        True,
        True,
    ]
