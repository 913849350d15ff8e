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
def test_only_the_area_whose_window_fails_gets_another(cli, first, tmp_path, change, area, flag):
    """No pool changes, so no parent is said to have had its pools formed again."""
    places, setting = change(grown())
    config = places.write(tmp_path, **SETTINGS, **setting, publish={"formats": ["html"]})
    done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    second = first.with_name("r002")

    assert set(by_area(second)["flags"][area].split(";")) - {"revised"} == {flag}
    assert by_area(second)[UNIT][:5].equals(by_area(first)[UNIT][:5])
    assert manifest(second)["revision"]["reformed_parents"] == []
    assert "formed again" not in done.out + (second / "revisions.html").read_text(encoding="utf-8")


def test_an_area_keeps_its_window_and_a_pool_its_members_when_a_neighbour_shrinks(cli, first, tmp_path):
    places = grown()
    for frame in (places.population, places.deaths):
        scale(frame, "A2", 0.3)  # 3,600 person-years in three years, 6,000 in five.
    rows = by_area(run(cli, places.write(tmp_path, **SETTINGS)))
    assert rows.loc["A2", UNIT].tolist() == ["A2", 1999, 2003]
    assert rows[UNIT].drop("A2").equals(by_area(first)[UNIT].drop("A2"))


def test_an_area_that_becomes_too_small_joins_one_pool_and_disturbs_nothing_else(cli, tmp_path):
    sizes = {
        "P1": {"A1": 9000, "A2": 4000, "A3": 1300, "A4": 700, "A5": 600, "A6": 650, "A7": 620},
        "P2": {"B1": 9000},
    }
    before = by_area(run(cli, country(sizes).write(tmp_path, **SETTINGS)))
    places = country(sizes)
    for frame in (places.population, places.deaths):
        scale(frame, "A2", 0.05)
        scale(frame, "A3", 3)
    second = run(cli, places.write(tmp_path, **SETTINGS, publish={"formats": ["html"]}))
    after = by_area(second)
    joined = after.loc["A2", "pooled_with"].split(";")
    assert before.loc[joined, "pooled_with"].tolist() == joined[::-1]
    assert after[UNIT].drop(["A2", *joined]).equals(before[UNIT].drop(["A2", *joined]))
    assert "formed again in 1 district: District P1" in (second / "revisions.html").read_text(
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
