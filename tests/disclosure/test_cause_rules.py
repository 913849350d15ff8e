"""A reader who can turn every public figure into its count must find no small one by adding and subtracting."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space

from causes import BY_CAUSE, CAUSES, INDICATORS, with_causes
from countries import country
from published import results_of
from wardlife.disclosure import cells as cell_rules

pytestmark = pytest.mark.slow

SMALLEST = 5
SIZES = {
    "P": {"a": 30000, "b": 20000, "c": 9000, "d": 1300, "e": 700, "f": 600},
    "Q": {"g": 50000, "h": 40000, "i": 2500},
    "R": {"j": 60000, "k": 12000, "l": 25000},
    "S": {"m": 15000},
}
CUTS = [0, 65, 75, 200]
SEXES = {"male": ["male"], "female": ["female"], "persons": ["male", "female"]}


def protected(folder, sexes, seed=0, smallest=SMALLEST):
    land = country(SIZES, seed=seed)
    land.deaths = with_causes(land.deaths, seed=seed)
    land.areas["board"] = list("XYXYXYXYYXYXY")
    land.areas["deprivation"] = np.arange(len(land.areas))
    return land, results_of(
        land,
        folder,
        input=BY_CAUSE,
        method={"sexes": sexes},
        geography={"levels": {"board": {"code": "board"}}},
        mortality={"indicators": [*INDICATORS, "smr:0-65"], "gaps": True},
        publish={"smallest_count": smallest},
    )


def small_counts_found(land, results):
    """The unknowns are each area's deaths by sex, cause and age, inside the standard window and outside it."""
    axes = [land.areas["area_code"], ["male", "female"], CAUSES, CUTS[:-1], [True, False]]
    cells = pd.MultiIndex.from_product(axes, names=["area_code", "sex", "cause", "age", "inside"])
    deaths = land.deaths.assign(
        age=np.array(CUTS)[np.searchsorted(CUTS, land.deaths["age"], "right") - 1],
        inside=land.deaths["year"].between(2000, 2002),
    )
    truth = deaths.groupby(cells.names)["deaths"].sum().reindex(cells, fill_value=0).to_numpy()
    area, sex_of, cause_of, age, inside = (cells.get_level_values(name).to_numpy() for name in cells.names)
    places = results.headline.drop_duplicates("area_code").set_index("area_code")
    holders = land.areas.assign(national="national")[["area_code", "parent_code", "board", "national"]]
    within = {
        code: np.isin(
            area, [*holders["area_code"][(holders == code).any(axis=1)], *row["pooled_with"].split(";")]
        )
        for code, row in places.iterrows()
    }

    def counted(code, sex, cause, first, end, years):
        of_cause = (cause_of == cause) | (cause == "all")
        return within[code] & np.isin(sex_of, SEXES[sex]) & of_cause & (age >= first) & (age < end) & years

    shown = pd.concat(
        [
            results.headline.dropna(subset="deaths").assign(cause="all", age=0),
            results.tables["mortality"].frame.dropna(subset="value"),
        ]
    ).fillna({"end_age": 200})
    known = [
        counted(
            row.area_code,
            row.sex,
            row.cause,
            row.age,
            row.end_age,
            inside | (places["first_year"][row.area_code] < 2000),
        )
        for row in shown.itertuples()
    ]
    free = null_space(np.array(known, float).T @ np.array(known, float))
    wanted = list(
        product(places.index, SEXES, ["all", *CAUSES], combinations(CUTS, 2), ["in", "out", "both"])
    )
    years = {"in": inside, "out": ~inside, "both": True}
    sums = np.array([counted(*each[:3], *each[3], years[each[4]]) for each in wanted], float)
    found = (sums @ truth < SMALLEST) & (np.abs(sums @ free).max(axis=1) < 1e-9)
    return [wanted[each] for each in np.flatnonzero(found)]


@pytest.mark.parametrize(
    "sexes", [["male", "female"], ["male", "female", "persons"], ["female", "persons"]], ids=str
)
def test_no_small_count_follows_from_the_figures_and_many_figures_remain(tmp_path, sexes):
    land, results = protected(tmp_path, sexes)
    assert small_counts_found(land, results) == []
    frame = results.tables["mortality"].frame
    large = frame.query("area_code in ('a', 'g', 'j', 'Q', 'R', 'national') and cause in ('all', 'Heart')")
    assert large["value"].notna().mean() > 0.8
    assert not frame["flags"].str.contains("too_few_deaths").any()


@pytest.mark.parametrize("forgotten", [cell_rules.PLACE, cell_rules.SEX, cell_rules.CAUSE, cell_rules.AGE])
def test_one_is_found_if_any_direction_is_left_unguarded(tmp_path, monkeypatch, forgotten):
    """Without the further rule that a figure needs 25 deaths, which hides most of them a second time."""
    directions = cell_rules._directions
    monkeypatch.setattr(cell_rules, "fewest_deaths", lambda smallest: smallest)
    monkeypatch.setattr(
        cell_rules,
        "_directions",
        lambda *given: (each for each in directions(*given) if each[0] != forgotten),
    )
    assert small_counts_found(*protected(tmp_path, list(SEXES)))


def test_parts_of_a_gap_rest_on_enough_deaths_and_none_is_withheld_alone(tmp_path):
    land, results = protected(tmp_path, ["male", "female"])
    gaps = results.tables["gaps"].frame.query("against == 'national' and level == 'parent'")
    deaths = land.deaths.query("2000 <= year <= 2002").merge(land.areas)
    deaths = deaths.assign(area_code=deaths["parent_code"], age=(deaths["age"] // 20 * 20))
    gaps = gaps.merge(
        deaths.groupby(["area_code", "sex", "age", "cause"], as_index=False)["deaths"].sum(), how="left"
    )
    gaps["deaths"] = gaps["deaths"].fillna(0)
    assert gaps.dropna(subset="years")["deaths"].min() >= 25 and gaps["years"].count() > 20
    for line in (["area_code", "age"], ["area_code", "cause"], ["age", "cause"]):
        hidden = gaps[gaps["years"].isna()].groupby([*line, "sex"])["deaths"].agg(["size", "min"])
        assert not ((hidden["size"] == 1) & (hidden["min"] < SMALLEST)).any()
    parts = results.tables["gap_parts"].frame
    assert not parts[parts["years"].isna()]["beyond_chance"].any()
    assert parts.query("by == 'all' and against == 'national'")["years"].notna().all()
    assert parts["years"].equals(parts["years"].round(1))


def test_the_sex_that_persons_imply_is_guarded_in_each_of_its_counts():
    """Three females died inside the window, though persons less males are twelve by the fewer of each."""
    inside, outside = (np.array(each, float).reshape(2, 1, 1) for each in ([[17], [20]], [[6], [18]]))
    counts = [np.concatenate([each, each * 0 + [[[50]], [[100]]]], axis=2) for each in (inside, outside)]
    hidden = cell_rules.cells_to_withhold(counts, ("male", "persons"), [], np.zeros(2, bool), SMALLEST)
    assert hidden[:, 0].tolist() == [[False, True, True], [False, False, False]]


def test_a_public_life_table_of_a_region_does_not_give_away_a_parents_young_deaths(tmp_path):
    """The region of the tiny parent has one other, whose ratio under 40 would give the tiny one's by subtraction."""
    sizes = {"tiny": 1900, "small": 20000, "third": 400_000, "fourth": 500_000}
    land = country({name: {f"{name}-ward": size} for name, size in sizes.items()})
    land.deaths.loc[land.deaths.eval("area_code == 'tiny-ward' and age < 40"), "deaths"] = 0
    land.deaths.loc[land.deaths.eval("area_code == 'tiny-ward' and age == 30"), "deaths"] = 1
    land.areas["region"] = ["X", "Y", "X", "Y"]

    results = results_of(
        land,
        tmp_path,
        geography={"levels": {"region": {"code": "region"}}},
        mortality={"indicators": ["smr:0-40"]},
        publish={"smallest_count": SMALLEST, "life_tables": ["region"]},
    )
    assert "third" in set(results.tables["mortality"].frame.dropna(subset="value")["area_code"])
    assert results.tables["life_tables"].frame["survivors"].isna().all()
