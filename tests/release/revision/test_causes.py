"""Each move of a revision is given its true cause, or a reason why that cannot be known."""

import itertools
import json
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import wardlife
from countries import country
from marks import assert_marks_are_exact
from releases import by_area, scale, table

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

PARTS = {cause: f"from_{cause}" for cause in ("population", "deaths", "boundary", "method")}
LOOKUPS = {
    "merger across parents": "A2,B2,1,",
    "merger of a pooled area": "A5,A1,1,",
    "part of an area in two years": "A1,A1,0.7,2002\nA1,B1,0.3,2002",
}
BOUNDARIES = [*LOOKUPS, "move to another parent", "move of a pooled area"]


@dataclass(frozen=True)
class Vintage:
    """What differs from the default country. A3 takes five years there, and A4 and A5 are pooled."""

    population: float = 1
    deaths: int = 0
    boundary: str = ""
    method: bool = False
    smallest_count: int = 0
    estimator: str = "standard"

    def land(self):
        land = country()
        land.areas["region"] = ["North", "South"] * 4
        for area in ("A2", "A4", "B1", "B3"):
            scale(land.population, area, self.population)
        land.deaths.loc[land.deaths.eval("area_code in ['A1', 'A2', 'A5'] and age == 70"), "deaths"] += (
            self.deaths
        )
        if self.boundary.startswith("merger"):
            land.areas = land.areas[land.areas["area_code"] != LOOKUPS[self.boundary][:2]]
        if self.boundary.startswith("move"):
            moving = land.areas["area_code"] == ("A5" if "pooled" in self.boundary else "A2")
            land.areas.loc[moving, ["parent_code", "parent_name"]] = ["P2", "District P2"]
        return land

    def release(self, folder, land=None, lookup=None):
        method = {"life_table": "silcocks"} if self.method else {}
        if self.estimator == "calibrated" and not self.method:
            method = {"preset": "calibrated"}
        sections = {
            "method": method,
            "simulation": {"replicates": 0},
            "geography": {"levels": {"region": {"code": "region"}}},
            "publish": {"smallest_count": self.smallest_count, "formats": ["csv"]},
        }
        folder.mkdir(exist_ok=True)
        if lookup := lookup or LOOKUPS.get(self.boundary):
            (folder / "lookup.csv").write_text(f"old_code,new_code,share,year\n{lookup}\n")
            sections["input"] = {"lookup": "lookup.csv"}
        return wardlife.run((land or self.land()).write(folder, **sections), 2001, folder / "out").path


def merged_in_the_files(land, old, new, first_year=0):
    for name in ("deaths", "population"):
        frame = getattr(land, name)
        codes = frame["area_code"].mask((frame["area_code"] == old) & (frame["year"] >= first_year), new)
        setattr(land, name, frame.assign(area_code=codes).groupby(list(frame)[:4], as_index=False).sum())
    land.areas = land.areas[land.areas["area_code"] != old]
    return land


@settings(max_examples=14)
@given(
    st.builds(
        Vintage,
        st.sampled_from([1, 1.1, 0.55]),
        st.sampled_from([0, 2]),
        st.sampled_from(["", *BOUNDARIES]),
        st.booleans(),
        st.sampled_from([0, 0, 3]),
        st.sampled_from(["standard", "calibrated"]),
    ),
    st.booleans(),
)
@example(Vintage(0.55, 2, "merger of a pooled area"), False)
@example(Vintage(0.55), False)
@example(Vintage(boundary="move of a pooled area"), False)
@example(Vintage(deaths=2, boundary="part of an area in two years"), True)
def test_a_cause_that_did_not_change_gets_exactly_zero_and_the_parts_sum(
    tmp_path_factory, changed, backwards
):
    usual = Vintage(smallest_count=changed.smallest_count, estimator=changed.estimator)
    if changed == usual:
        changed = replace(usual, deaths=1)
    folder = tmp_path_factory.mktemp("revision")
    first, second = (each.release(folder) for each in ((changed, usual) if backwards else (usual, changed)))
    assert_marks_are_exact(wardlife.open_release(first), wardlife.open_release(second))
    rows = table(second, "revisions").dropna(subset="change")
    parts = rows.reindex(columns=list(PARTS.values()), fill_value=0)
    assert set(rows["reason"]) == {""}
    np.testing.assert_allclose(parts.sum(axis=1, skipna=False), rows["change"], rtol=0, atol=1e-9)
    for cause, column in PARTS.items():
        if getattr(changed, cause) == getattr(usual, cause):
            assert (parts[column] == 0).all(), cause
        elif not changed.smallest_count:
            assert (parts[column] != 0).any(), cause
    assert (parts["from_boundary"][rows["level"] == "national"] == 0).all()


@pytest.mark.parametrize("boundary", ["merger across parents", "move to another parent"])
def test_the_parts_are_the_shapley_values_of_eight_separate_runs(tmp_path, boundary):
    changes = {"population": 1.1, "deaths": 2, "boundary": boundary}
    figures = {}
    for thrown in itertools.chain(*(itertools.combinations(changes, size) for size in range(4))):
        release = Vintage(**{name: changes[name] for name in thrown}).release(
            tmp_path / "-".join(("with", *thrown))
        )
        figures[frozenset(thrown)] = by_area(release)["life_expectancy"][["B2", "P1", "P2", "South"]]
    rows = by_area(Vintage(**changes).release(tmp_path / "with"), "revisions")
    for cause in changes:
        expected = sum(
            (figures[others | {cause}] - figures[others]) / (3 * math.comb(2, len(others)))
            for others in figures
            if cause not in others
        )
        assert expected.abs().max() > 0.01
        np.testing.assert_allclose(rows[PARTS[cause]][expected.index], expected, rtol=0, atol=1e-9)


def test_a_merger_that_both_releases_have_is_no_cause(tmp_path):
    merged = Vintage(boundary="merger across parents")
    merged.release(tmp_path)
    land = replace(merged, deaths=2).land()
    land.areas = land.areas[land.areas["area_code"] != "B3"]
    rows = by_area(merged.release(tmp_path, land, "A2,B2,1,\nB3,B1,1,"), "revisions")
    assert rows.loc["B2", "from_deaths"] == pytest.approx(rows.loc["B2", "change"], abs=1e-9)
    assert rows.loc["B2", "change"] < -0.1
    assert rows.index[rows["from_boundary"].abs() > 0].tolist() == ["B1"]
    assert rows.loc[["B3", "B1", "B2"], ["successors", "predecessors"]].values.tolist() == [
        ["B1", ""],
        ["", "B1;B3"],
        ["", ""],
    ]


@pytest.mark.parametrize("first_year", [0, 2001])
def test_counts_that_arrive_merged_are_split_if_a_lookup_says_so(tmp_path, first_year):
    Vintage().release(tmp_path)
    land = merged_in_the_files(Vintage().land(), "A2", "B2", first_year)
    rows = by_area(Vintage().release(tmp_path, land, "A2,B2,1,"), "revisions").dropna(subset="change")
    assert abs(rows.loc["B2", "change"]) > 0.01
    np.testing.assert_allclose(rows["from_boundary"], rows["change"], rtol=0, atol=1e-9)
    assert (rows[["from_population", "from_deaths", "from_method"]] == 0).all(axis=None)


@pytest.mark.parametrize(
    ("taker", "unsplit"), [("B2", ["B2", "P1", "P2", "North", "South"]), ("A1", ["A1", "North", "South"])]
)
def test_counts_that_arrive_merged_with_no_lookup_are_not_split(tmp_path, taker, unsplit):
    """B1's population is revised too, and that is not taken for a part of the merger."""
    Vintage().release(tmp_path)
    land = merged_in_the_files(Vintage().land(), "A2", taker)
    scale(land.population, "B1", 1.2)
    rows = by_area(Vintage().release(tmp_path, land), "revisions")
    assert rows.index[rows["reason"] == "no_lookup"].tolist() == unsplit
    assert rows.loc[unsplit, ["from_population", "from_deaths", "from_method"]].isna().all(axis=None)
    for place in ("B1", "national"):
        assert rows.loc[place, "from_population"] == pytest.approx(rows.loc[place, "change"], abs=1e-9)
    assert (rows.loc["A2", "successors"], set(rows.loc[taker, "predecessors"].split(";"))) == (
        taker,
        {"A2", taker},
    )


def test_ground_that_moves_between_areas_that_keep_their_codes_is_not_split(tmp_path):
    Vintage().release(tmp_path)
    land = Vintage().land()
    for frame in (land.deaths, land.population):
        counts = frame.columns[-1]
        part = frame.loc[frame["area_code"] == "A1", counts].to_numpy() // 3
        frame.loc[frame["area_code"] == "A1", counts] -= part
        frame.loc[frame["area_code"] == "A2", counts] += part
    rows = by_area(Vintage().release(tmp_path, land), "revisions")
    assert rows.index[rows["reason"] == "no_lookup"].tolist() == ["A1", "A2", "North", "South"]


def test_a_release_that_did_not_keep_its_lookup_is_split_only_where_that_cannot_matter(tmp_path):
    merged = Vintage(boundary="merger across parents")
    first = merged.release(tmp_path)
    manifest = json.loads((first / "manifest.json").read_text(encoding="utf-8"))
    for name in ("internal/lookup.parquet", "internal/carried.parquet"):
        (first / name).unlink()
        del manifest["outputs"][name]
    (first / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    rows = by_area(replace(merged, deaths=2).release(tmp_path, lookup="A2,B1,1,"), "revisions")
    assert rows.index[rows["reason"] == "lookup_not_kept"].tolist() == ["B1", "B2", "North", "South"]
    assert rows.loc["A1", "from_deaths"] == pytest.approx(rows.loc["A1", "change"], abs=1e-9)


def test_both_releases_verdicts_are_given_and_a_pool_is_named(cli, tmp_path):
    first = Vintage().release(tmp_path)
    land = Vintage().land()
    scale(land.deaths, "A5", 3)
    second = Vintage().release(tmp_path, land)
    rows = by_area(second, "revisions")
    for side, release in (("old", first), ("new", second)):
        for name in ("versus_parent", "versus_nation"):
            assert rows[f"{side}_{name}"].equals(by_area(release, "comparisons")[name][rows.index])
    assert rows.loc["A4", ["old_versus_nation", "new_versus_nation"]].tolist() == ["similar", "lower"]
    land = Vintage(deaths=1).land()
    third = Vintage().release(tmp_path, land)
    assert "Ward A4 (pooled with A5)" in cli("compare", first, third, "--out", tmp_path / "compared").out


def with_fewer_old_women(late_death_at=None):
    land = Vintage().land()
    old_women = "area_code == 'B3' and sex == 'female' and age == "
    land.population.loc[land.population.eval(f"{old_women}80"), "population"] = 35
    if late_death_at:
        land.deaths.loc[land.deaths.eval(f"{old_women}{late_death_at} and year == 2001"), "deaths"] += 3
    return land


def test_the_leading_ages_give_the_counts_behind_a_move(tmp_path):
    Vintage().release(tmp_path)
    land = with_fewer_old_women(late_death_at=20)
    second = Vintage().release(tmp_path, land)
    rows = by_area(second, "revision_ages", "female").loc["B3"].set_index("age")
    died = (
        land.deaths.query("area_code == 'B3' and sex == 'female' and 2000 <= year <= 2002")
        .groupby("age")["deaths"]
        .sum()
    )
    assert set(rows.index) == {20, 80} and rows["years"].abs().is_monotonic_decreasing
    columns = ["end_age", "old_people", "new_people", "old_deaths", "new_deaths"]
    assert rows.loc[80, columns].tolist() == [85, round(2500 * 1.04 * 0.025), 35, died[80], died[80]]
    assert rows.loc[20, columns[3:]].tolist() == [died[20] - 3, died[20]]
    key = ["level", "area_code", "sex"]
    revised = table(second, "revisions").query("status == 'revised'")
    assert set(map(tuple, table(second, "revision_ages")[key].values)) == set(map(tuple, revised[key].values))


@pytest.mark.parametrize("counts", [(3, 3), (3, 0), (0, 3)])
def test_under_smallest_count_the_leading_ages_do_not_depend_on_the_age_of_a_late_death(tmp_path, counts):
    published = []
    for age in (20, 45):
        Vintage(smallest_count=counts[0]).release(tmp_path / str(age))
        second = Vintage(smallest_count=counts[1]).release(tmp_path / str(age), with_fewer_old_women(age))
        published.append(pd.read_csv(second / "revision_ages.csv").query("area_code == 'B3'"))
    assert published[0].equals(published[1])
    assert published[0][["age", "old_people", "new_people"]].values.tolist() == [[80, 65, 35]]
    assert published[0][["years", "old_deaths", "new_deaths"]].isna().all(axis=None)
