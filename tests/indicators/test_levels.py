import numpy as np
import pandas as pd
import pytest

import reference
from countries import AGES, country
from published import lose_deaths, results_of, scale_deaths
from releases import QUICK, run, table
from wardlife.core.errors import InputError

SIZES = {
    "P1": {"A1": 9000, "A2": 4000, "A3": 1300, "A4": 700, "A5": 600},
    "P2": {"B1": 12000, "B2": 6000, "B3": 2500},
    "P3": {"C1": 7000, "C2": 8000},
}
# The region P1 has the code of a parent. The boards cut across parents, and across the pool of A4 and A5.
REGIONS = {"P1": "P1", "P2": "P1", "P3": "01"}
BOARDS = {"A1": "East", "B1": "East", "A3": "East", "A4": "East", "A5": "Tiny", "B2": "West", "C1": "West"}
LEVELS = {"levels": {"region": {"code": "region_code", "name": "region_name"}, "board": "Health board"}}


def with_levels(land=None):
    land = land or scale_deaths(country(SIZES), {"A1": 1.5, "B1": 1.3, "B2": 0.7, "C1": 0.8})
    land.areas["region_code"] = land.areas["parent_code"].map(REGIONS)
    land.areas["region_name"] = "Region " + land.areas["region_code"]
    land.areas["Health board"] = land.areas["area_code"].map(BOARDS)
    return land


def keyed(results, name="life_expectancy"):
    return results.tables[name].frame.set_index(["level", "area_code", "sex"]).sort_index()


def by_hand(land, areas, sex):
    chosen = "area_code in @areas and sex == @sex and 2000 <= year <= 2002"
    deaths, people = (
        frame.query(chosen, local_dict={"areas": areas, "sex": sex})
        .groupby(frame["age"].clip(upper=85))[frame.columns[-1]]
        .sum()
        for frame in (land.deaths, land.population)
    )
    return deaths, reference.expectancy(list(AGES[:-1]), list(deaths / people))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    land, public = with_levels(), {"life_tables": ["region", "national"]}
    return land, results_of(land, tmp_path_factory.mktemp("levels"), geography=LEVELS, publish=public)


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize(
    ("level", "code", "areas"),
    [
        ("board", "East", ["A1", "B1", "A3", "A4"]),
        ("board", "West", ["B2", "C1"]),
        ("region", "01", ["C1", "C2"]),
        ("region", "P1", [*SIZES["P1"], *SIZES["P2"]]),
    ],
)
def test_a_place_has_its_areas_own_counts_over_the_standard_window(made, level, code, areas, sex):
    land, results = made
    deaths, expectancy = by_hand(land, areas, sex)
    row = keyed(results).loc[level, code, sex]
    assert (row["deaths"], row["first_year"], row["last_year"]) == (deaths.sum(), 2000, 2002)
    assert row["life_expectancy"] == pytest.approx(expectancy, abs=1e-9)
    if level == "region":
        life_table = keyed(results, "life_tables").loc[level, code, sex]
        assert list(life_table["deaths"]) == list(deaths)
        assert life_table["life_expectancy"].iloc[0] == pytest.approx(expectancy, abs=1e-9)


def test_places_are_named_ranked_in_their_own_level_and_held_to_the_minimum(made):
    _, results = made
    rows, comparisons = keyed(results), keyed(results, "comparisons").xs("male", level="sex")
    assert list(results.headline["level"].unique()) == ["area", "parent", "region", "board", "national"]
    assert rows.loc[("region", "01", "male"), "area_name"] == "Region 01"
    assert rows.loc[("board", "Tiny", "male"), "flags"] == "below_minimum"
    assert comparisons.loc["board"].dropna()[["rank", "ranked", "versus_nation"]].to_dict("index") == {
        "East": {"rank": 2, "ranked": 2, "versus_nation": "lower"},
        "West": {"rank": 1, "ranked": 2, "versus_nation": "higher"},
    }
    members = results.tables["membership"].frame.query("level == 'board'")
    assert dict(zip(members["area_code"], members["place_code"], strict=True)) == BOARDS
    assert set(results.tables["life_tables"].frame["level"]) == {"region", "national"}


def test_adding_levels_moves_no_other_row(tmp_path):
    land = with_levels()
    land.areas["deprivation"] = np.arange(10) * 3 % 10
    added = results_of(land, tmp_path / "added", geography=LEVELS, **QUICK)
    land.areas = land.areas.drop(columns=["region_code", "region_name"])
    for name, plain in results_of(land, tmp_path / "plain", **QUICK).tables.items():
        frame = added.tables[name].frame
        if "level" in frame:
            frame = frame[~frame["level"].isin(LEVELS["levels"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(frame, plain.frame, obj=name)


def test_flags_reach_the_places_that_hold_the_area(tmp_path):
    land = lose_deaths(with_levels(), "B1")
    rows = keyed(results_of(land, tmp_path, geography=LEVELS, aggregation={"exclude": ["P1", "P3"]}))
    flags = rows.xs("female", level="sex")["flags"]
    assert (flags["board", "East"], flags["board", "West"]) == ("incomplete", "")
    assert (flags["region", "01"], flags["region", "P1"]) == ("excluded", "incomplete")


def test_a_column_can_be_a_level_and_keep_its_own_use(tmp_path):
    land = country(SIZES)
    land.areas["area_class"] = ["Town", "Town", "Farm", "Farm", "Farm", "Town", "NA", "Farm", "Town", "Farm"]
    settings = {"geography": {"levels": {"class": "area_class"}}, "aggregation": {"strategy": "class"}}
    assert list(keyed(results_of(land, tmp_path, **settings)).loc["class"].index.unique(0)) == [
        "Farm",
        "Town",
    ]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("region_name", "Other", "has more than one name"),
        ("Health board", "east", "differ only in case"),
        ("Health board", "\uff25ast.", "differ only in case"),
    ],
)
def test_a_place_that_is_spelled_two_ways_is_refused(tmp_path, column, value, message):
    land = with_levels()
    land.areas.loc[0, column] = value
    with pytest.raises(InputError, match=message):
        results_of(land, tmp_path, geography=LEVELS)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {"geography": {"levels": {"zone": "zone"}}},
            r"no one column 'zone', which geography.levels.zone.code",
        ),
        ({"geography": {"levels": {"zone": "empty"}}}, "blank for every area"),
        ({"geography": {"levels": {"parent": "empty"}}}, "is a level already"),
        ({"publish": {"life_tables": ["region"]}}, "'region' is not a level"),
    ],
)
def test_a_level_that_cannot_be_made_is_refused(tmp_path, sections, message):
    land = country()
    land.areas["empty"] = ""
    with pytest.raises(InputError, match=message):
        results_of(land, tmp_path, **sections)


def test_health_is_from_whole_parents_surveys_and_borrowed_across_them(tmp_path):
    shares = {"P1": 0.1, "P2": 0.4, "P3": 0.25}
    survey = pd.DataFrame(
        [(code, sex, 0, 1000, 1000 * share) for code, share in shares.items() for sex in ("male", "female")],
        columns=["area_code", "sex", "age", "respondents", "unhealthy"],
    )
    survey.to_csv(tmp_path / "health.csv", index=False)
    results = results_of(with_levels(), tmp_path, geography=LEVELS, input={"health": "health.csv"})
    healthy = keyed(results, "healthy_life_expectancy").query("age == 0").xs("male", level="sex")
    share = healthy["healthy_life_expectancy"] / keyed(results).xs("male", level="sex")["life_expectancy"]
    assert share["region", "P1"] == pytest.approx(0.75)
    west = np.average([0.6, 0.75], weights=[6000 / 20500, 7000 / 15000])
    assert share["board", "West"] == pytest.approx(west, abs=1e-3)
    assert (healthy["flags"]["region", "P1"], healthy["flags"]["board", "West"]) == ("", "survey_of_parent")


def test_a_count_that_cuts_across_is_shown_only_if_its_parts_are(tmp_path):
    land = with_levels()
    small = land.deaths.eval("area_code == 'A4' and age < 85")
    land.deaths.loc[small, "deaths"] = 0
    public = {"smallest_count": 5, "life_tables": ["national", "board"]}
    results = results_of(land, tmp_path, geography=LEVELS, publish=public)
    deaths = keyed(results).xs("male", level="sex")["deaths"]
    # East less A1, B1 and A3 would be A4's deaths. West is two areas whose counts are shown.
    assert np.isnan(deaths["board", "East"])
    assert deaths["board", "West"] == deaths["area", "B2"] + deaths["area", "C1"]
    assert deaths["region", "P1"] == deaths["parent", "P1"] + deaths["parent", "P2"]
    tables = keyed(results, "life_tables")
    assert tables.loc["board", ["deaths", "death_rate", "survivors", "years_remaining"]].isna().all(axis=None)
    west = tables.loc["board", "West", "male"].dropna(subset="life_expectancy")
    assert list(west["age"]) == [0, 65]


@pytest.mark.parametrize(("left_over", "boards_shown"), [(400_000, True), (3000, False)])
def test_life_tables_keep_their_counts_unless_subtraction_gives_a_small_one(
    tmp_path, left_over, boards_shown
):
    land = country({"P": {"a": 400_000, "b": 500_000}, "Q": {"c": 450_000, "d": left_over}})
    land.areas["board"] = ["X", "Y", "Z", "Y"]  # Q less Z is d.
    public = {"smallest_count": 5, "life_tables": ["national", "parent", "board"]}
    results = results_of(land, tmp_path, geography={"levels": {"board": "board"}}, publish=public)
    shown = results.tables["life_tables"].frame.groupby("level")["deaths"].count() > 0
    assert shown.to_dict() == {"national": True, "parent": True, "board": boards_shown}


def test_a_revision_explains_and_verifies_the_added_rows(cli, tmp_path):
    land = with_levels()
    run(cli, land.write(tmp_path, geography=LEVELS, **QUICK))
    land.population.loc[land.population["area_code"] == "B2", "population"] *= 1.1
    land.areas.loc[land.areas["area_code"] == "A2", "Health board"] = "East"
    release = run(cli, land.write(tmp_path, geography=LEVELS, **QUICK))
    rows = table(release, "revisions").query("level == 'board' and sex == 'male'").set_index("area_code")
    assert rows.loc["West", "from_population"] == pytest.approx(rows.loc["West", "change"])
    assert rows.loc["East", "from_boundary"] == pytest.approx(rows.loc["East", "change"])
    assert (rows.loc[["East", "West"], "change"] > 0.1).all()
    (tmp_path / "deaths.parquet").unlink()
    assert cli("verify", release, "--recompute").status == 0
