import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

UNKNOWN = {"age": ("A1", "male", "Not stated"), "sex": ("A1", "U", "80"), "area": ("ZZ", "male", "80")}


def with_unknown(office, key, choice=None, deaths=12):
    area, sex, age = UNKNOWN[key]
    row = pd.DataFrame([(area, sex, 2001, age, deaths)], columns=office.deaths.columns)
    path = office.save("d.csv", pd.concat([office.deaths, row]))
    return {"deaths": {"path": path} | ({f"unknown_{key}": choice} if choice else {})}


@pytest.mark.parametrize(
    ("key", "among"), [("age", (0, 0, 2, ...)), ("sex", (0, ..., 2, 17)), ("area", (..., 0, 2, 17))]
)
def test_refused_dropped_or_spread(office, key, among):
    expected = office.cube(office.deaths)
    assert f'unknown_{key} = "drop" or "spread"' in office.refusal(input=with_unknown(office, key))
    dropped = office.read(input=with_unknown(office, key, "drop"))
    assert_array_equal(dropped.counts.deaths, expected)
    assert dropped.notes == (f"Deaths of unknown {key} in 1999-2003 were dropped: 12.",)
    spread = office.read(input=with_unknown(office, key, "spread"))
    expected[among] *= 1 + 12 / expected[among].sum()
    assert_allclose(spread.counts.deaths, expected, rtol=1e-14)
    assert spread.notes[0].endswith("known deaths: 12.")


def test_no_deaths_under_not_stated_need_no_setting(office):
    inputs = office.read(input=with_unknown(office, "age", deaths=0))
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))


def test_a_small_number_is_not_disclosed(office):
    inputs = office.read(input=with_unknown(office, "age", "drop", 2), publish={"smallest_count": 5})
    assert inputs.notes[0].endswith("fewer than 5.")


def test_totals_are_never_spread(office):
    expected, key = office.cube(office.deaths), ["area_code", "sex", "year", "age"]
    areas, settings = office.deaths, {"deaths": {"path": "deaths.parquet", "unknown_area": "spread"}}
    office.deaths = pd.concat([areas, areas.assign(area_code="K04").groupby(key, as_index=False).sum()])
    assert_array_equal(office.read().counts.deaths, expected)
    assert_array_equal(office.read(input=settings).counts.deaths, expected)
    regions = areas.assign(area_code=areas["area_code"].str[0]).groupby(key, as_index=False).sum()
    office.deaths = pd.concat([areas, regions])
    assert_array_equal(office.read(input=settings).counts.deaths, expected)
    office.deaths = pd.concat(
        [areas, regions.assign(deaths=regions["deaths"] * 2 // 3 + regions["age"] // 9)]
    )
    assert "none of these is a total: 'A', 'B'" in office.refusal(input=settings)


@pytest.mark.parametrize(("key", "label"), [("age", "No especificado"), ("sex", "Unknown")])
def test_people_of_unknown_age_or_sex_are_spread_as_advised(office, key, label):
    whole, others = office.population, [name for name in ("area_code", "sex", "year", "age") if name != key]
    lacking = (whole.groupby(others)["population"].sum() * 0.03).reset_index().assign(**{key: label})
    path = office.save("p.csv", pd.concat([whole.assign(population=whole["population"] * 0.97), lacking]))

    def given(**settings):
        return {"population": {"path": path, "decimal": "."} | settings}

    advice = f'unknown_{key} = "spread"'
    assert advice in office.refusal(input=given())
    for dropping in ({"drop": {key: label}}, {f"unknown_{key}": "drop"}):
        (warning,) = office.read(input=given(**dropping)).warnings
        assert (warning.setting, "3%" in warning.fault, advice in warning.remedy) == (
            f"unknown_{key}",
            True,
            True,
        )
    spread = office.read(input=given(**{f"unknown_{key}": "spread"}))
    assert_allclose(spread.counts.population, office.cube(whole), rtol=1e-12)
    assert spread.warnings == ()
    assert spread.notes[0].startswith(f"People of unknown {key} in 1999-2003 were spread")
