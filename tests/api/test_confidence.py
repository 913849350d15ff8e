"""Every public function that takes `confidence` gives limits at that level."""

import inspect
from functools import partial

import numpy as np
import pandas as pd
import pytest

import reference
import wardlife
from countries import AGES, RATES, SHARES, country

Z_80, Z_95, Z_99 = 1.281552, 1.959964, 2.575829
"""Two-sided points of the normal distribution, from published tables."""
WARD = pd.DataFrame({"age": AGES, "population": 500_000 * SHARES, "deaths": 500_000 * SHARES * RATES})
PAIR = pd.concat([WARD.assign(sex="female"), WARD.assign(sex="male", deaths=WARD["deaths"] * 1.5)])
SIDES = {"between": "sex", "first": "female", "second": "male"}
ERROR = reference.chiang_variance(AGES, list(RATES), list(WARD["population"]), True) ** 0.5
CALLS = {
    "life_expectancy": partial(wardlife.life_expectancy, WARD, replicates=10_000),
    "life_table": partial(wardlife.life_table, WARD),
    "monte_carlo_limits": partial(wardlife.monte_carlo_limits, WARD, replicates=10_000),
    "healthy_life_expectancy": partial(
        wardlife.healthy_life_expectancy, WARD.assign(respondents=900, unhealthy=200), replicates=10_000
    ),
    "disability_free_life_expectancy": partial(
        wardlife.disability_free_life_expectancy,
        WARD.assign(respondents=700, unhealthy=90),
        replicates=10_000,
    ),
    "difference": partial(wardlife.difference, PAIR, **SIDES, replicates=10_000),
    "decompose": partial(wardlife.decompose, PAIR, **SIDES),
}


def widths(result, prefix=""):
    return (result[f"{prefix}upper"] - result[f"{prefix}lower"]).to_numpy()


@pytest.mark.parametrize(("confidence", "z"), [(0.8, Z_80), (0.99, Z_99)])
def test_the_limits_of_a_slope(confidence, z):
    """Midpoints 1/8 and 5/8, so the slope is twice the gap, with a standard error of 2 × 0.5."""
    slope = wardlife.slope_index([70, 73], [0.3, 0.4], [1, 3], confidence=confidence)
    assert slope == pytest.approx((6, 6 - z, 6 + z), abs=0.1)


@pytest.mark.parametrize("name", ["life_expectancy", "life_table", "monte_carlo_limits"])
def test_limits_at_birth_are_so_many_standard_errors_apart(name):
    assert widths(CALLS[name](preset="ons-current", confidence=0.8))[0] == pytest.approx(2 * Z_80 * ERROR)


@pytest.mark.parametrize("name", CALLS)
def test_every_interval_narrows_with_the_level(name):
    usual, narrow = (CALLS[name](preset="ons-current", **level) for level in ({}, {"confidence": 0.8}))
    assert (widths(usual) > 0).all()
    np.testing.assert_allclose(widths(narrow) / widths(usual), Z_80 / Z_95, rtol=1e-5)
    if "mc_lower" in usual:
        np.testing.assert_allclose(widths(narrow, "mc_") / widths(usual, "mc_"), Z_80 / Z_95, rtol=0.04)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("hierarchical", {}),
        ("hierarchical-time", {}),
        ("fines", {}),
        ("fines-offset", {}),
        ("quantile", {"quantile_level": "area"}),
    ],
)
def test_a_models_intervals_narrow_with_the_level(model, options):
    land = country({"P": {f"A{n}": 20_000 for n in range(20)}})
    frame = land.deaths.merge(land.population).query("sex == 'male'")
    usual = wardlife.modelled_life_expectancy(frame, model, **options)
    for narrow in (
        wardlife.modelled_life_expectancy(frame, model, confidence=0.8, **options),
        wardlife.model_tables(frame, model, confidence=0.8, **options)["modelled"],
    ):
        np.testing.assert_allclose(widths(narrow) / widths(usual), Z_80 / Z_95, rtol=0.01)


def test_a_run_takes_the_level_of_its_configuration(tmp_path):
    config = country().write(tmp_path, method={"confidence": 0.8}, simulation={"replicates": 0})
    rows = pd.read_parquet(wardlife.run(config, 2001, tmp_path / "out").path / "life_expectancy.parquet")
    np.testing.assert_allclose(widths(rows), 2 * Z_80 * rows["standard_error"], rtol=1e-5)


def test_no_function_that_takes_a_level_is_left_out():
    functions = (getattr(wardlife, name) for name in wardlife.__all__)
    taking = {
        function.__name__
        for function in filter(inspect.isfunction, functions)
        if {"confidence", "method", "options"} & set(inspect.signature(function).parameters)
    }
    # `replicate_blocks` gives the draws themselves, and no limits.
    assert taking == {*CALLS, "slope_index", "model_tables", "modelled_life_expectancy", "replicate_blocks"}
