"""Small counts that could be had by comparing levels, or one release of a year with another."""

import pytest

from countries import country
from published import results_of
from releases import manifest, run, table

pytestmark = pytest.mark.slow

WITHHOLD = {"smallest_count": 5}
NOISE = WITHHOLD | {"protection": "noise", "secret": "secret.txt"}
EITHER = pytest.mark.parametrize("publish", [WITHHOLD, NOISE], ids=["withhold", "noise"])


@pytest.fixture
def release(cli, tmp_path):
    (tmp_path / "secret.txt").write_text("0123456789abcdef" * 2)

    def make(land, publish=WITHHOLD, **sections):
        sections["simulation"] = {"replicates": 0} | sections.get("simulation", {})
        return run(cli, land.write(tmp_path, publish=publish, **sections))

    return make


def set_deaths(land, where, deaths):
    """Give these rows so many deaths in all, in the first of them."""
    rows = land.deaths.index[land.deaths.eval(where)]
    land.deaths.loc[rows, "deaths"] = [deaths, *[0] * (len(rows) - 1)]
    return land


def shown(release, name="life_expectancy", column="deaths", where="index >= 0"):
    rows = table(release, name).query(where).dropna(subset=column)
    return set(rows["area_code"])


def test_a_board_that_differs_from_a_district_by_a_hamlet_has_nothing_that_is_as_good_as_a_count(tmp_path):
    sizes = {"A": {"hamlet": 40, "a1": 6000, "a2": 7000}, "B": {"b1": 8000}, "C": {"c1": 9000, "c2": 9000}}
    land = set_deaths(country(sizes), "area_code == 'hamlet' and year == 2001 and age > 70", 3)
    land.areas["board"] = list("YXXYZZ")
    tables = results_of(
        land,
        tmp_path,
        geography={"levels": {"board": {"code": "board"}}},
        mortality={"indicators": ["smr"], "gaps": True},
        aggregation={"strategy": "none"},
        publish=WITHHOLD | {"life_tables": ["national", "board"]},
    ).tables
    for name, column in (("life_expectancy", "deaths"), ("mortality", "value"), ("gaps", "years")):
        boards = tables[name].frame.query("level == 'board'").dropna(subset=column)
        assert set(boards["area_code"]) == {"Z"}, name
    assert tables["life_expectancy"].frame.query("level == 'board'")["life_expectancy"].notna().all()


def with_few_females():
    land = country({"P": {"A": 2000, "B": 3000, "C": 4000}, "Q": {"D": 5000}})
    set_deaths(land, "area_code == 'A' and sex == 'female'", 0)
    return set_deaths(land, "area_code == 'A' and sex == 'female' and year == 2001 and age == 80", 3)


def test_persons_are_shown_only_where_both_sexes_were_in_any_earlier_release(release):
    sections = {"mortality": {"indicators": ["smr"]}}
    first = release(with_few_females(), **sections)
    assert "A" in shown(first, where="sex == 'male'") - shown(first, where="sex == 'female'")
    release(with_few_females(), method={"sexes": ["male"]}, **sections)
    third = release(with_few_females(), method={"sexes": ["persons"]}, **sections)
    assert shown(third) == shown(third, "mortality", "value") == {"C", "D", "P", "Q", "national"}


def test_a_sex_or_a_range_of_ages_that_was_not_shown_cannot_be_subtracted_from_one_that_was(release):
    release(country(), mortality={"indicators": ["smr:0-75"]}, method={"sexes": ["persons"]})
    indicators = {"indicators": ["standardised_rate:0-75", "smr:5-75"]}
    second = release(country(), mortality=indicators, method={"sexes": ["persons"]})
    assert set(table(second, "mortality").dropna(subset="value")["age"]) == {0}
    assert shown(release(country(), method={"sexes": ["male"]})) == set()


def test_an_attempt_that_was_never_public_binds_no_later_release(release):
    release(country(), WITHHOLD | {"approval": True}, method={"sexes": ["persons"]})
    assert "national" in shown(release(country()))


@EITHER
def test_one_late_death_is_not_given_an_age_and_many_are(release, publish):
    def with_late(deaths):
        land = country({"P": {"A": 300_000, "B": 400_000}, "Q": {"C": 500_000}})
        land.deaths.loc[
            land.deaths.eval("area_code == 'A' and sex == 'male' and year == 2001 and age == 0"), "deaths"
        ] += deaths
        levels = {"life_tables": ["national", "parent"]}
        made = release(land, publish | levels, mortality={"indicators": ["smr:0-5"], "gaps": True})
        columns = {"life_tables": "deaths", "mortality": "value", "gaps": "years"}
        return [shown(made, name, column) for name, column in columns.items()]

    everything = with_late(0)
    assert everything == [{"P", "Q", "national"}, {"A", "B", "C", "P", "Q", "national"}, {"P", "Q"}]
    assert with_late(1) == [{"Q"}, {"B", "C", "Q"}, {"Q"}]
    assert (with_late(20) == everything) == (publish is NOISE)


@EITHER
def test_life_expectancy_at_20_stays_withheld_through_every_revision(release, publish):
    def with_young(deaths, quantities):
        land = set_deaths(
            country({"P": {"A": 300_000, "B": 400_000}}),
            "area_code == 'A' and age == 20 and 2000 <= year <= 2002 and sex == 'male'",
            deaths,
        )
        return release(land, publish | {"life_tables": ["area"]}, simulation={"quantities": quantities})

    with_young(4, ["life_expectancy:20"])
    with_young(40, [])
    last = with_young(40, ["life_expectancy:20"])
    for name, column in (("quantities", "value"), ("life_tables", "life_expectancy")):
        assert shown(last, name, column, "level == 'area' and sex == 'male' and age == 20") == {"B"}


def test_a_run_that_withholds_says_what_that_cannot_do_and_a_change_of_protection_is_warned_of(
    cli, release, tmp_path
):
    config = country().write(tmp_path, publish=WITHHOLD)
    said = " ".join(cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct").out.split())
    assert "overlapping years" in said and 'protection = "noise"' in said
    for publish in (NOISE, WITHHOLD):
        assert [each["name"] for each in manifest(release(country(), publish))["warnings"]] == [
            "protection_weakened"
        ]
