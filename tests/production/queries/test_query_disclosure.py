"""What a query withholds under `smallest_count`."""

import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pandas as pd
import pytest

import attack
import wardlife
from asking import NOISE, ask, places_frame, released, rows_of
from countries import country
from wardlife.disclosure.differencing import Disclosed
from wardlife.production.queries import answering
from wardlife.release.query_log import QUERY_LOG

PROTECTED = {"publish": {"smallest_count": 5}, "aggregation": {"strategy": "none"}}
SIZES = {
    "P": {"A": 3000, "B": 4000, "C": 5000, "hamlet": 40},
    "Q": {"D": 3500, "E": 4500, "F": 5500, "G": 1300},
}


def land_with(hamlet_age=80):
    """The hamlet has one male death in 2001, at this age, and no other."""
    land = country(SIZES)
    own = land.deaths["area_code"] == "hamlet"
    land.deaths.loc[own, "deaths"] = (
        land.deaths.eval(f"sex == 'male' and year == 2001 and age == {hamlet_age}")[own] * 1
    )
    return land


@pytest.fixture
def release(tmp_path):
    return released(land_with(), tmp_path, **PROTECTED)


@pytest.mark.slow
@pytest.mark.parametrize("publish", [{"smallest_count": 5}, NOISE], ids=["withhold", "noise"])
def test_subtracting_a_town_tells_who_died_in_a_hamlet_unless_the_rule_is_on(tmp_path, monkeypatch, publish):
    def years_lost(age):
        release = released(
            land_with(age),
            tmp_path / f"{age}-{len(list(tmp_path.iterdir()))}",
            **PROTECTED | {"publish": publish},
        )
        town = release.life_expectancy.query("area_code == 'A' and sex == 'male'")["life_expectancy"].item()
        return town - rows_of(ask(release, both="A hamlet")).loc["both", "life_expectancy"]

    assert np.isnan([years_lost(0), years_lost(80)]).all()
    monkeypatch.setattr(Disclosed, "admit", lambda *_: "")
    assert years_lost(0) > 0.4 > abs(years_lost(80)) + 0.2


NEAR, PIECE = "differs by only a few deaths from", "few deaths in hamlet"


@pytest.mark.parametrize(
    ("earlier", "areas", "reason"),
    [
        pytest.param({}, "A D", None, id="whole units"),
        pytest.param({}, "A B C hamlet D", None, id="a whole parent with its hamlet"),
        pytest.param({}, {"A": 1, "D": 0.5}, None, id="a large share"),
        pytest.param({}, "A hamlet", f"{NEAR} A in release", id="an area and a hamlet"),
        pytest.param({}, "A B C", f"{NEAR} P in release", id="a parent less a hamlet"),
        pytest.param({}, "A B C D E F G", f"{NEAR} national", id="the nation less a hamlet"),
        pytest.param({}, "A B C D", PIECE, id="a parent less a hamlet, and an area"),
        pytest.param({}, "A B hamlet", PIECE, id="two areas and a hamlet"),
        pytest.param({}, {"A": 1, "D": 0.01}, f"{NEAR} A", id="a sliver more"),
        pytest.param({}, {"D": 1, "E": 1, "F": 0.99, "G": 1}, f"{NEAR} Q", id="a sliver less"),
        pytest.param({}, {"F": 0.5}, f"{NEAR} F", id="half of an area"),
        pytest.param(
            {}, {"D": 0.5, "E": 0.5, "F": 0.5, "G": 0.502}, f"{NEAR} Q", id="half of a parent, nearly"
        ),
        pytest.param({}, {"A": 1, "B": 1, "C": 1, "hamlet": 0.5, "D": 1}, PIECE, id="half of a hamlet"),
        pytest.param({"one": "A D"}, "A D", None, id="the same again"),
        pytest.param(
            {"one": "A D"}, {"A": 1, "D": 0.99}, f"{NEAR} 'one' in request 1", id="an earlier answer"
        ),
        pytest.param({}, "B C E", None, id="one of two that sum to a parent less a hamlet"),
        pytest.param({"one": "A D"}, "B C E", PIECE, id="the second of those"),
        pytest.param({"one": "A D", "a": "A", "b": "B", "c": "C"}, "B C E", PIECE, id="and after its areas"),
        pytest.param({"one": "A D hamlet"}, "A D", None, id="near a place that was withheld"),
    ],
)
def test_a_place_is_withheld_if_subtraction_would_leave_few_deaths(release, earlier, areas, reason):
    if earlier:
        ask(release, **earlier)
    answer = ask(release, place=areas)
    rows = answer.life_expectancy
    assert rows["deaths"].isna().all()
    if reason is None:
        assert not answer.withheld and rows["life_expectancy"].notna().all()
    else:
        assert reason in answer.withheld["place"]
        assert rows["flags"].str.contains("confidential").all()
        assert rows.loc[:, "deaths":"mc_upper"].isna().all(axis=None)


def test_of_two_alike_in_one_request_the_first_by_name_is_given(release):
    answer = ask(release, b={"D": 1, "A": 0.99}, a="A D", twin="D A", c="E F")
    assert answer.withheld == {"b": f"it {NEAR} 'a' in this request"}
    pairs = answer.differences.query("sex == 'male'").set_index(["first", "second"])["difference"]
    assert pairs.notna().to_dict() == {("a", "c"): True, ("b", "c"): False, ("c", "twin"): True}


def test_a_health_board_that_cuts_off_the_hamlet_does_not_hide_a_sum(tmp_path):
    land = land_with()
    land.areas["board"] = np.where(land.areas["area_code"].isin(["hamlet", "F", "G"]), "X", "Y")
    release = released(land, tmp_path, geography={"levels": {"board": {"code": "board"}}}, **PROTECTED)
    assert list(ask(release, first="A D", second="B C E").withheld) == ["second"]


def test_a_pool_may_be_held_whole_but_its_hamlet_may_not_be_cut_off(tmp_path):
    release = released(land_with(), tmp_path, publish={"smallest_count": 5})
    partner = release.life_expectancy.query("area_code == 'hamlet'")["pooled_with"].iloc[0]
    assert PIECE in ask(release, cut=f"{partner} D").withheld["cut"]
    assert not ask(release, whole=f"{partner} hamlet D").withheld


def test_a_release_that_left_its_figures_unrounded_is_refused(release):
    manifest = json.loads((release.path / "manifest.json").read_bytes())
    manifest["outputs"] = {
        name: each for name, each in manifest["outputs"].items() if "unprotected" not in name
    }
    (release.path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(wardlife.InputError, match=r"before version 1\.2"):
        ask(release, place="A D")


def test_the_extra_years_of_a_small_area_count_as_a_difference(tmp_path):
    found = []
    for extra in (1, 20):
        land = land_with()
        outer = land.deaths.eval("area_code == 'G' and year in (1999, 2003)")
        land.deaths.loc[outer, "deaths"] = extra * (land.deaths["age"][outer] == 80)
        land.deaths.loc[land.deaths.eval("area_code == 'G' and year == 2001 and age == 75"), "deaths"] += 10
        sections = PROTECTED | {"method": {"minimum_population": 4000}}
        answer = ask(released(land, tmp_path / str(extra), **sections), place={"G": 1, "D": 0.012})
        assert set(answer.life_expectancy["first_year"]) == {2000}
        found.append(answer.withheld.get("place"))
    assert found == [f"it {NEAR} G in release 2001/r001", None]


def test_the_sex_that_is_not_published_is_protected_too(tmp_path):
    land = land_with()
    land.deaths.loc[land.deaths.eval("area_code == 'hamlet' and sex == 'male' and age == 70"), "deaths"] = 3
    for sexes, is_withheld in ((["male"], False), (["male", "persons"], True)):
        release = released(land, tmp_path / str(is_withheld), method={"sexes": sexes}, **PROTECTED)
        assert bool(ask(release, place="A hamlet").withheld) == is_withheld


def test_a_revision_is_answered_again_only_where_it_moved_no_deaths_or_many(tmp_path):
    land, places = land_with(), {"same": "A D", "slightly": "B E", "much": "F G"}
    assert not ask(released(land, tmp_path, **PROTECTED), **places).withheld
    for area, more in (("E", 1), ("F", 9)):
        land.deaths.loc[
            land.deaths.eval(f"area_code == '{area}' and year == 2001 and age == 60"), "deaths"
        ] += more
    answer = ask(released(land, tmp_path, **PROTECTED), **places)
    assert answer.withheld == {
        "slightly": "a revision has moved it by only a few deaths from 'slightly' in request 1"
    }


def test_the_places_of_an_earlier_release_count_as_published(tmp_path):
    land = land_with()
    land.areas["board"] = np.where(land.areas["area_code"].isin(["A", "D"]), "X", "")
    released(land, tmp_path, geography={"levels": {"board": {"code": "board"}}}, **PROTECTED)
    answer = ask(released(land, tmp_path, **PROTECTED), near={"A": 1, "D": 0.99}, same="A D")
    assert answer.withheld == {"near": f"it {NEAR} X in release 2001/r001"}


def test_differences_tell_no_more_than_the_rounded_figures(release):
    answer = ask(release, **{f"{ours} {theirs}": f"{ours} {theirs}" for ours in "AB" for theirs in "DEF"})
    figures = answer.life_expectancy.set_index(["area_code", "sex"])["life_expectancy"]
    pairs = answer.differences
    first, second = (
        figures[zip(pairs[end], pairs["sex"], strict=True)].to_numpy() for end in ("first", "second")
    )
    assert len(pairs) == 12 and np.isfinite(first).all()
    np.testing.assert_allclose(pairs["difference"], first - second, atol=1e-9)
    np.testing.assert_array_equal(pairs[["lower", "upper"]], pairs[["lower", "upper"]].round(1))


def test_each_of_two_requests_at_once_allows_for_the_other(release, monkeypatch):
    together, check = Barrier(2), answering.refuse_unless_reproduced
    monkeypatch.setattr(
        answering, "refuse_unless_reproduced", lambda stored: (check(stored), together.wait(60))
    )
    requests = [places_frame({"place": {"A": 1, "D": share}}) for share in (1, 0.99)]
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda places: wardlife.query(release, places), requests))
    assert sorted((each.request, len(each.withheld)) for each in answers) == [(1, 0), (2, 1)]
    assert len(QUERY_LOG.read(release.path.parent)) == 2


@pytest.mark.slow
def test_the_attack_on_releases_gains_nothing_from_an_answer(cli, tmp_path):
    def success(folder, publish):
        """At finding the hamlet's deaths from health boards that are asked for, and the districts' published rows."""
        deaths = attack.draw_deaths(40)
        land = attack.country_of(deaths, with_late=False)
        land.deaths = land.deaths.groupby(["area_code", "sex", "year", "age"], as_index=False)["deaths"].sum()
        release = released(land, folder, **PROTECTED | {"publish": publish})
        boards, parents = (
            land.areas[[name, "area_code"]].set_axis(["place", "area_code"], axis=1)
            for name in ("board", "parent_code")
        )
        pd.concat([boards, parents]).to_csv(folder / "places.csv", index=False)
        assert cli("query", release.path, folder / "places.csv", "--out", folder / "answer").status == 0
        return attack.success_rates({folder / "answer": False}, deaths)["levels"]

    assert success(tmp_path / "off", {}) == 1
    assert success(tmp_path / "withhold", {"smallest_count": 5}) < 0.4
    assert success(tmp_path / "noise", NOISE) < 0.4
