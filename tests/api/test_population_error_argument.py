"""The argument `population_error` of the functions for data frames."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wardlife
from countries import country
from published import results_of

SIZES = {"common": 0.1, "by_age": 2.6}
LAND = country({f"P{p}": {f"A{p}-00{a}": 40_000 + 900 * a + 5000 * p for a in range(3)} for p in range(2)})
FRAME = LAND.deaths.merge(LAND.population).merge(LAND.areas).query("2000 <= year <= 2002")
LIMITS = ["lower", "upper", "sampling_lower", "sampling_upper"]


def test_areas_the_nation_and_a_model_have_the_limits_of_a_run(tmp_path):
    sections = {"simulation": {"replicates": 200}, "models": {"run": ["hierarchical"]}}
    results = results_of(LAND, tmp_path, population_error=SIZES, **sections)
    rows = results.headline.sort_values(["area_code", "sex"])
    areas = wardlife.life_expectancy(FRAME, ["area_code", "sex"], replicates=200, population_error=SIZES)
    assert_allclose(areas[[*LIMITS, "mc_lower"]], rows.query("level == 'area'")[[*LIMITS, "mc_lower"]])
    nation = wardlife.life_expectancy(FRAME, "sex", population_error=SIZES)
    assert_allclose(nation[LIMITS], rows.query("level == 'national'")[LIMITS])
    modelled = wardlife.modelled_life_expectancy(FRAME, population_error=SIZES)
    assert_allclose(modelled["upper"], results.tables["modelled"].frame["upper"])


@pytest.mark.parametrize(
    ("between", "first", "second", "cancels"),
    [
        ("sex", "male", "female", True),
        ("area_code", "A0-000", "A0-001", True),
        ("area_code", "A0-000", "A1-000", False),
        ("year", 2000, 2002, False),
    ],
)
def test_the_common_error_cancels_only_where_it_is_shared(between, first, second, cancels):
    frame = FRAME if between == "area_code" else FRAME.query("area_code == 'A0-000'")
    pair = {"between": between, "first": first, "second": second}
    exact, counted = (
        wardlife.difference(frame, **pair, replicates=4000, population_error={"common": common}).iloc[0]
        for common in (0, 0.1)
    )
    width = counted["upper"] - counted["lower"]
    added = (width**2 - (exact["upper"] - exact["lower"]) ** 2) / (2 * 1.96) ** 2
    # Life expectancy moves by about 11 years for each unit of log rate.
    assert added == pytest.approx(0 if cancels else 2 * 1.1**2, rel=0.2, abs=0.01)
    assert counted["mc_upper"] - counted["mc_lower"] == pytest.approx(width, rel=0.06)
    parts = [
        wardlife.decompose(frame, **pair, ages=[0], population_error={"common": common})
        for common in (0, 0.1)
    ]
    squares = np.diff([((each["upper"] - each["years"]).item() / 1.96) ** 2 for each in parts])
    assert squares.item() == pytest.approx(added, rel=0.15, abs=0.02)


def test_the_years_must_be_known_and_the_values_sound():
    summed = FRAME.groupby(["sex", "age"], as_index=False)[["deaths", "population"]].sum()
    for bad in (SIZES, 0.02, {"common": 2}, {"comon": 0.02}):
        with pytest.raises(wardlife.InputError, match="population_error"):
            wardlife.life_expectancy(summed, "sex", population_error=bad)
    told = wardlife.life_table(summed, "sex", population_error={"by_age": 2.6, "years": 3})
    assert_allclose(
        told["upper"], wardlife.life_table(FRAME, "sex", population_error={"by_age": 2.6})["upper"]
    )
