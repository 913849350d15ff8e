"""In the default country A1, A2 and all of P2 stand alone, A3 takes five years, and A4 and A5 are pooled."""

import pytest

from countries import country
from releases import by_area, manifest, run, scale

pytestmark = pytest.mark.slow

UNIT = ["unit_code", "first_year", "last_year"]
SETTINGS = {"simulation": {"replicates": 0}}


@pytest.fixture
def first(cli, tmp_path):
    return run(cli, country().write(tmp_path, **SETTINGS))


def grown():
    """A3 could now do with three years, A4 could stand alone, and so could A5."""
    revised = country()
    for area in ("A3", "A4", "A5"):
        scale(revised.population, area, 3)
        scale(revised.deaths, area, 3)
    return revised


def without(places, area):
    for name in ("deaths", "population", "areas"):
        frame = getattr(places, name)
        setattr(places, name, frame[frame["area_code"] != area])
    return places


def test_units_and_windows_that_still_hold_are_kept(cli, first, tmp_path):
    second = run(cli, grown().write(tmp_path, **SETTINGS))
    assert by_area(first).loc["A5", UNIT].tolist() == ["U-A4", 1999, 2003]
    assert by_area(second)[UNIT].equals(by_area(first)[UNIT])
    revision = manifest(second)["revision"]
    assert (revision["units_kept"], revision["reformed_parents"]) == (True, [])


@pytest.mark.parametrize(
    "setting",
    [
        {"aggregation": {"keep_units": False}},
        {"aggregation": {"strategy": "none"}},
        {"method": {"minimum_population": 4000}},
        {"method": {"sexes": ["male"]}},
        {"period": {"max_years": 3}},
    ],
)
def test_other_rules_start_afresh(cli, first, tmp_path, setting):
    second = run(cli, grown().write(tmp_path, **SETTINGS, **setting))
    for area in ("A3", "A4", "A5"):
        assert by_area(second).loc[area, UNIT].tolist() == [area, 2000, 2002]
    assert not manifest(second)["revision"]["units_kept"]


def shrink_b3(places):
    scale(places.population, "B3", 0.5)  # 3,750 person-years in three years, 6,250 in five.
    return places, {}


def shrink_one_sex_of_b3(sex):
    def change(places):
        places.population.loc[
            places.population.eval(f"area_code == 'B3' and sex == '{sex}'"), "population"
        ] *= 0.6
        return places, {}

    return change


def lose_deaths_of_b3(places):
    scale(places.deaths, "B3", 0)
    return places, {}


def add_b4(places):
    places.areas.loc[places.areas["area_code"] == "B3", "area_code"] = "B4"
    for frame in (places.deaths, places.population):
        frame["area_code"] = frame["area_code"].replace("B3", "B4")
    return places, {}


@pytest.mark.parametrize(
    ("change", "area", "flag"),
    [
        (shrink_b3, "B3", "years_extended"),
        (shrink_one_sex_of_b3("male"), "B3", "years_extended"),
        (shrink_one_sex_of_b3("female"), "B3", "years_extended"),
        (lose_deaths_of_b3, "B3", "deaths_missing"),
        (add_b4, "B4", ""),
        (lambda places: (places, {"aggregation": {"exclude": ["B3"]}}), "B3", "excluded"),
    ],
)
def test_only_the_parent_whose_units_fail_is_formed_again(cli, first, tmp_path, change, area, flag):
    places, setting = change(grown())
    config = places.write(tmp_path, **SETTINGS, **setting, publish={"formats": ["html"]})
    done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    second = first.with_name("r002")

    assert set(by_area(second)["flags"][area].split(";")) - {"revised"} == {flag}
    assert by_area(second)[UNIT][:5].equals(by_area(first)[UNIT][:5])
    assert manifest(second)["revision"]["reformed_parents"] == ["P2"]
    compared = cli("compare", first, second, "--out", tmp_path / "comparison")
    for text in (done.out, compared.out):
        assert "formed again in 1 parent: P2" in text
    assert "formed again in 1 district: District P2" in (second / "revisions.html").read_text(
        encoding="utf-8"
    )


def test_a_pool_that_loses_a_member_is_formed_again(cli, first, tmp_path):
    second = run(cli, without(country(), "A5").write(tmp_path, **SETTINGS))
    assert by_area(second).loc["A4", "person_years"] >= 5000
    assert by_area(second).loc["A4", "pooled_with"] in ("A1", "A2", "A3")
    assert manifest(second)["revision"]["reformed_parents"] == ["P1"]


def test_a_pool_never_crosses_a_parent_that_an_area_has_moved_to(cli, first, tmp_path):
    places = country()
    places.areas.loc[places.areas["area_code"] == "A5", ["parent_code", "parent_name"]] = [
        "P2",
        "District P2",
    ]
    second = run(cli, places.write(tmp_path, **SETTINGS))
    assert by_area(second).loc["A5", "pooled_with"] in ("B1", "B2", "B3")
    assert manifest(second)["revision"]["reformed_parents"] == ["P1", "P2"]


def test_an_area_that_was_withheld_is_shown_once_it_can_be(cli, tmp_path):
    settings = {**SETTINGS, "aggregation": {"strategy": "none"}}
    first = run(cli, country().write(tmp_path, **settings))
    second = run(cli, grown().write(tmp_path, **settings))
    assert "below_minimum" in by_area(first)["flags"]["A4"]
    assert by_area(second)["flags"]["A4"] == "revised"
