import numpy as np
import pandas as pd
import pytest

from countries import AGES, RATES, SHARES, chiang, write_config
from published import first_release
from wardlife.config import Method, load_config
from wardlife.config.models import Models
from wardlife.core.errors import InputError
from wardlife.core.flags import Flag
from wardlife.core.geography import Geography
from wardlife.estimation.models.hierarchical import fit_hierarchy, posterior
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.model_runs import combine_model_outputs, fit_each_model
from wardlife_kernels.threads import using_threads

GRADIENT = np.interp(AGES, [0, 50, 95], [1, 1.4, 0.3])


def simulate(areas=40, parents=4, size=5000, spread=0.15, effect=0.0, rough=0.0, seed=0, covariates=()):
    """A model's input, and the true life expectancies. `effect` is that of the covariate `x`."""
    random = np.random.default_rng(seed)
    parent, (x, noise) = np.arange(areas) % parents, random.normal(size=(2, areas))
    level = effect * x + spread * (random.normal(size=areas) + 0.5 * random.normal(size=parents)[parent])
    log_ratio = level[:, None, None] * GRADIENT + rough * random.normal(size=(areas, 2, len(AGES)))
    rates = RATES * np.array([[1.2], [0.8]]) * np.exp(log_ratio)
    people = size * random.lognormal(0, 0.5, (areas, 1, 1)) * SHARES * np.ones((2, 1))
    codes = np.array([f"A{area:04}" for area in range(areas)], dtype=object)
    given = ModelInput(
        Geography.of(codes, codes[parent], covariates={"x": x, "noise": noise}),
        ("male", "female"),
        tuple(AGES.tolist()),
        random.poisson(rates * people).astype(float),
        people,
        Method(preset="ons-current"),
        Models(covariates=covariates),
    )
    return given, chiang(rates)


def tables_of(given):
    output = combine_model_outputs(
        fit_each_model(["hierarchical"], given, np.zeros(len(given.geography.areas), dtype=np.int64)), given
    )
    return {table.spec.name: table.frame for table in output.tables}


def error_and_coverage(countries):
    errors, held = [], []
    for given, truth in countries:
        figures = fit_hierarchy(given).figures
        errors.append(figures.life_expectancy - truth)
        held.append((figures.lower < truth) & (truth < figures.upper))
    return np.sqrt(np.mean(np.square(errors))), np.mean(held)


def test_the_wards_of_england_and_wales(shared, tmp_path):
    config = write_config(
        tmp_path,
        shared / "wards",
        period={"years": 5},
        method={"preset": "ons-current"},
        simulation={"replicates": 0},
        models={"run": ["hierarchical"], "covariates": ["deprivation", "care_home_share"]},
    )
    modelled = first_release(load_config(config), 2020).tables["modelled"].frame
    both = modelled.merge(
        pd.read_csv(shared / "wards/truth.csv"), on=["area_code", "sex"], suffixes=("", "_true")
    )
    truth = both["life_expectancy_true"]
    assert both["life_expectancy"].count() == 16_106
    assert np.sqrt(((both["life_expectancy"] - truth) ** 2).mean()) <= 0.70
    assert 0.935 <= truth.between(both["lower"], both["upper"]).mean() <= 0.965


@pytest.mark.parametrize(("parents", "spread"), [(1, 0.05), (30, 0.15), (5, 0.4)])
def test_a_few_dozen_areas_get_honest_intervals(parents, spread):
    error, coverage = error_and_coverage(simulate(30, parents, spread=spread, seed=seed) for seed in range(8))
    assert error < 1.4  # The direct figure's is 2.
    assert 0.91 <= coverage <= 0.99


def test_with_no_real_variation_areas_are_alike_and_still_carry_the_nations_error():
    given, truth = simulate(300, 10, spread=0)
    modelled = tables_of(given)["modelled"]
    # An area's deaths, of both sexes, measure it with a variance of about 1. So 300 areas cannot tell a true
    # variance of √(2 / 300) from none, and the figures must spread by less than that.
    assert modelled.groupby("sex")["life_expectancy"].var().max() < np.sqrt(2 / 300)
    assert ((modelled["lower"] < truth.ravel()) & (truth.ravel() < modelled["upper"])).mean() >= 0.95
    # Toson and Baker's standard error is 1.8 years at 5,000 person-years, and falls with the root of the size.
    assert modelled["standard_error"].min() > 1.8 * np.sqrt(5000 / given.person_years[:, 0].sum())


def test_large_areas_follow_their_own_deaths_even_where_no_smooth_curve_does():
    tables = tables_of(simulate(60, size=5e6, rough=0.1)[0])
    modelled = tables["modelled"]
    gap = modelled["life_expectancy"] - tables["internal/modelled"]["unpooled"]
    assert (gap.abs() < modelled["standard_error"]).all()
    assert modelled["shrinkage"].max() < 0.02


def test_an_area_with_no_deaths_or_no_people_gets_a_figure():
    given, _ = simulate()
    given.deaths[:2], given.person_years[0] = 0, 0
    given.person_years[1] = 100 * SHARES
    males = tables_of(given)["modelled"].query("sex == 'male'")
    nobody, no_deaths = males.iloc[0], males.iloc[1]
    assert set(males["flags"]) == {"modelled"}
    assert nobody["shrinkage"] == pytest.approx(1)
    assert nobody["life_expectancy"] == pytest.approx(nobody["predicted"], abs=0.2)
    assert no_deaths["predicted"] < no_deaths["life_expectancy"] < no_deaths["predicted"] + 1


@pytest.mark.parametrize("areas", [1, 5])
def test_a_tiny_country_converges(areas):
    for seed in range(4):
        assert tables_of(simulate(areas, 1, size=1000, seed=seed)[0])["hierarchical_fit"]["converged"].all()


def test_effects_and_spreads_are_recovered():
    given, truth = simulate(800, 40, size=20_000, spread=0.1, effect=0.2, covariates=("x", "noise"))
    tables = tables_of(given)
    effects = tables["covariate_effects"].set_index(["sex", "covariate", "quantity", "age"]).sort_index()

    def years(level):
        ends = (chiang(1.2 * RATES * np.exp(side * level * GRADIENT)) for side in (0.5, -0.5))
        return next(ends) - next(ends)

    assert effects.loc[("male", "x", "life_expectancy", 0), "effect"] == pytest.approx(years(0.2), rel=0.05)
    assert effects.loc[("male", "x", "rate_ratio", 65), "effect"] == pytest.approx(
        np.exp(0.2 * GRADIENT[AGES == 65][0]), abs=0.025
    )
    idle = effects.loc[("male", "noise", "life_expectancy", 0)]
    assert abs(idle["effect"]) < idle["upper"] - idle["lower"] < 0.25
    males = tables["hierarchical_fit"].iloc[0]
    assert males["area_spread"] == pytest.approx(-years(0.1), rel=0.15)
    assert males["parent_spread"] == pytest.approx(-years(0.05), rel=0.35)
    assert np.std(tables["modelled"]["life_expectancy"] - truth.ravel()) < males["area_spread"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (lambda x: None, "no numeric column 'y'"),
        (lambda x: np.where(np.arange(len(x)) == 3, np.nan, x), r"'y' is blank(.|\n)*A0003"),
        (lambda x: np.full(len(x), 0.1), "'y' is constant"),
        (lambda x: (5 - 2 * x).round(6), "'y' is collinear with 'x',"),
    ],
)
def test_an_unusable_covariate_is_refused(values, message):
    given, _ = simulate(covariates=("x", "noise", "y"))
    given.geography.covariates["y"] = values(given.geography.covariates["x"])
    with pytest.raises(InputError, match=message):
        fit_hierarchy(given)


def test_a_fit_that_does_not_converge_is_withheld(monkeypatch):
    monkeypatch.setattr(posterior, "MOST_ROUNDS", 2)
    given, _ = simulate()
    tables = tables_of(given)
    assert set(tables["modelled"]["flags"]) == {"modelled;fit_failed"}
    assert tables["modelled"][["life_expectancy", "lower", "upper", "shrinkage"]].isna().all(axis=None)
    assert not tables["hierarchical_fit"]["converged"].any()
    assert "no figures for male and female" in str(fit_hierarchy(given).warnings[0])


def test_a_sex_with_nothing_to_fit_leaves_the_other_its_figures():
    given, _ = simulate()
    given.person_years[:, 1, -1] = given.deaths[:, 1, -1] = 0
    figures = fit_hierarchy(given).figures
    assert Flag.NO_REFERENCE_RATE.on(figures.flags).all(axis=0).tolist() == [False, True]
    assert np.isfinite(figures.life_expectancy[:, 0]).all()


def test_threads_change_nothing():
    given, _ = simulate(1100, covariates=("x",))
    results = []
    for threads in (1, 3):
        with using_threads(threads):
            results.append(tables_of(given)["modelled"])
    pd.testing.assert_frame_equal(*results, check_exact=True)
