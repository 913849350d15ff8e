"""The figures, flags and differences that a query gives."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import reference
import wardlife
from asking import NOISE, ask, released, rows_of
from countries import AGES, country
from releases import as_read, scale
from wardlife.production.queries import differences

Z = 1.959963984540054
LABELS = ["level", "area_code", "area_name", "parent_code", "parent_name", "unit_code", "pooled_with"]
PARENTS = {"P1": "A1 A2 A3 A4 A5", "P2": "B1 B2 B3"}
BOARDS = {"X": "A1 A3 A4 A5 B2", "Y": "A2 B1 B3"}
SETTINGS = {
    "ons-2003": {},
    "ons-current": {"method": {"preset": "ons-current", "confidence": 0.9}},
    "calibrated": {"method": {"preset": "calibrated", "sexes": ["female", "persons"]}},
    "skip_years": {"period": {"skip_years": [2000]}, "publish": {"further_confidence": [0.998]}},
    "withhold": {"publish": {"smallest_count": 5, "further_confidence": [0.998]}},
    "noise": {"publish": NOISE},
    "population_error": {"population_error": {"common": 0.02, "by_age": 1.5}},
}


def assert_same_rows(ours, theirs, apart_from=()):
    assert list(ours) == list(theirs)
    ours, theirs = (
        as_read(each).drop(columns=[*LABELS, *apart_from]).reset_index(drop=True) for each in (ours, theirs)
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-12)


def with_boards(land):
    land.areas["board"] = ["X" if code in BOARDS["X"] else "Y" for code in land.areas["area_code"]]
    return land


def table_of(land, shares, years, sex="male"):
    """The death rates and person-years of some areas, at ages up to 90+."""
    counts = land.deaths.merge(land.population).query("sex == @sex and year in @years")
    weights = counts["area_code"].map(shares).fillna(0)
    deaths, people = (
        (counts[name] * weights).groupby(counts["age"]).sum() for name in ("deaths", "population")
    )
    return list(AGES), list(deaths / people), list(people)


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
def test_a_parent_has_its_published_row_and_a_new_place_what_a_run_would_give_it(tmp_path, settings):
    release = released(with_boards(country()), tmp_path / "plain", **settings)
    assert_same_rows(
        ask(release, **PARENTS).life_expectancy, release.life_expectancy.query("level == 'parent'")
    )

    levels = {"levels": {"board": {"code": "board"}}}
    with_level = released(with_boards(country()), tmp_path / "boards", geography=levels, **settings)
    ours, theirs = (
        ask(release, **BOARDS).life_expectancy,
        with_level.life_expectancy.query("level == 'board'"),
    )
    is_protected = "smallest_count" in settings.get("publish", {})
    assert_same_rows(ours, theirs, ["mc_lower", "mc_upper", *["deaths", "flags"] * is_protected])
    np.testing.assert_allclose(ours[["mc_lower", "mc_upper"]], theirs[["mc_lower", "mc_upper"]], atol=1)
    assert ours["life_expectancy"].notna().all() and (ours["deaths"].isna() == is_protected).all()
    assert_same_rows(ask(with_level, **BOARDS).life_expectancy, theirs)


@pytest.mark.parametrize("publish", [{}, {"smallest_count": 5}, NOISE], ids=["off", "withhold", "noise"])
def test_a_parent_of_a_revision_has_its_revised_row(tmp_path, publish):
    land = country()
    first = released(land, tmp_path, publish=publish)
    land.deaths.loc[land.deaths.eval("area_code == 'A2' and age == 30"), "deaths"] += 2
    revision = released(land, tmp_path, publish=publish)
    rows = ask(revision, **PARENTS).life_expectancy
    assert_same_rows(rows, revision.life_expectancy.query("level == 'parent'"))
    assert list(rows["flags"].str.contains("revised")) == [True, True, False, False]
    assert_same_rows(ask(first, **PARENTS).life_expectancy, first.life_expectancy.query("level == 'parent'"))


def test_a_parent_under_the_minimum_stays_withheld_and_a_pool_has_its_published_figure(tmp_path):
    release = released(country({"P": {"A": 9000, "B": 700, "C": 600}, "Q": {"D": 700, "E": 600}}), tmp_path)
    published = release.life_expectancy.query("sex == 'male'").set_index("area_code")
    answer = ask(release, Q="D E", pool=" ".join(["B", *published.loc["B", "pooled_with"].split(";")]))
    assert answer.withheld == {"Q": "below_minimum"} and published.loc["Q", "flags"] == "below_minimum"
    pool = rows_of(answer).loc["pool"]
    assert (
        pool[["life_expectancy", "mc_lower"]].tolist()
        == published.loc["B", ["life_expectancy", "mc_lower"]].tolist()
    )
    assert "merged" not in pool["flags"] and "merged" in published.loc["B", "flags"]


def test_shares_windows_and_differences_agree_with_the_slow_life_table(tmp_path):
    land = country()
    release = released(land, tmp_path, method={"preset": "ons-current"})
    split, small = {"A1": 1, "B1": 0.25}, {"B2": 0.1, "B3": 0.2}  # The second has 1,100 males.
    answer = ask(release, split=split, small=small, tiny={"B1": 0.05}, wide="A1 A2 B3")
    rows = rows_of(answer)
    assert rows["first_year"].to_dict() == {"small": 1999, "split": 2000, "tiny": 1999, "wide": 2000}
    assert "years_extended" in rows.loc["small", "flags"] and answer.withheld == {"tiny": "below_minimum"}

    tables = table_of(land, small, range(1999, 2004)), table_of(land, split, range(2000, 2003))
    figures = [reference.expectancy(*table[:2]) for table in tables]
    variances = [reference.chiang_variance(*table, open_band_variance=True) for table in tables]
    assert rows.loc[["small", "split"], "life_expectancy"].tolist() == pytest.approx(figures)
    assert rows.loc[["small", "split"], "standard_error"].tolist() == pytest.approx(np.sqrt(variances))

    pairs = answer.differences.set_index(["first", "second", "sex"])
    assert list(pairs) == ["difference", "lower", "upper"]
    assert set(pairs.index.droplevel("sex")) == {("small", "split"), ("small", "tiny"), ("tiny", "wide")}
    gap, margin = figures[0] - figures[1], Z * np.sqrt(sum(variances))
    assert pairs.loc["small", "split", "male"].tolist() == pytest.approx([gap, gap - margin, gap + margin])
    assert pairs.loc["small", "tiny", "female"].isna().all()


def test_differences_count_the_open_band_even_where_the_figures_limits_do_not(tmp_path):
    margins = []
    for counted in (False, True):
        release = released(country(), tmp_path / str(counted), method={"open_band_variance": counted})
        margins.append(ask(release, **BOARDS).differences.eval("upper - lower"))
    np.testing.assert_allclose(*margins)


@pytest.mark.parametrize("publish", [{}, {"smallest_count": 5}], ids=["off", "protected"])
def test_the_error_that_a_parents_areas_share_cancels_in_a_difference(tmp_path, publish):
    land, places = (
        country(),
        {"a": {"A1": 1, "A2": 0.5}, "b": {"A3": 1, "B3": 0.5}, "c": {"B1": 0.8, "B2": 1}},
    )
    places["d"] = {"A4": 1, "A5": 1, "A3": 1}
    sections = {"method": {"preset": "ons-current"}, "aggregation": {"strategy": "none"}, "publish": publish}
    answer = ask(released(land, tmp_path, population_error={"common": 0.1}, **sections), **places)

    def errors_of(shares):
        """The sampling variance, and the years by which each parent's error moves the figure."""
        ages, rates, people = table_of(land, shares, range(2000, 2003))
        up, down = (reference.expectancy(ages, [rate * step for rate in rates]) for step in (1.0001, 0.9999))
        in_first = sum(table_of(land, {k: v for k, v in shares.items() if "A" in k}, range(2000, 2003))[2])
        weights = np.array([in_first, sum(people) - in_first]) / sum(people)
        return reference.chiang_variance(ages, rates, people, True), 0.1 * weights * (up - down) / 0.0002

    pairs = answer.differences.query("sex == 'male'")
    assert len(pairs) == 5
    for pair in pairs.itertuples():
        (ours, our_moves), (theirs, their_moves) = (
            errors_of(places[pair.first]),
            errors_of(places[pair.second]),
        )
        expected = Z * np.sqrt(ours + theirs + ((our_moves - their_moves) ** 2).sum())
        margin = (pair.upper - pair.lower) / 2
        assert expected - 0.05 <= margin < expected + 0.3 if publish else margin == pytest.approx(expected)


def test_too_many_places_have_no_differences_and_a_note(tmp_path, monkeypatch):
    monkeypatch.setattr(differences, "MOST_COMPARED", 1)
    monkeypatch.setattr("wardlife.production.queries.answering.MOST_COMPARED", 1)
    answer = ask(released(country(), tmp_path), **BOARDS)
    assert answer.differences.empty and "No differences are given" in answer.notes[-1]


def test_the_answer_depends_on_neither_names_nor_the_order_of_rows(tmp_path):
    release = released(country(), tmp_path)
    assert_same_rows(
        ask(release, one="A1 B2 A3").life_expectancy, ask(release, two="B2 A3 A1").life_expectancy
    )


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """M lacks the deaths of 2001, L those of 1999, and D has too many. X is excluded, and H has care homes."""
    land = country({"P": dict.fromkeys("ABCDHLMX", 6000), "Q": dict.fromkeys("EFGIJK", 7000)})
    land.deaths.loc[land.deaths.eval("area_code == 'M' and year == 2001"), "deaths"] = 0
    land.deaths.loc[land.deaths.eval("area_code == 'L' and year == 1999"), "deaths"] = 0
    scale(land.deaths, "D", 8)
    land.areas["care_home_share"] = land.areas["area_code"].map({"H": 0.05}).fillna(0.001)
    return released(land, tmp_path_factory.mktemp("troubled"), aggregation={"exclude": ["X"]})


@pytest.mark.parametrize(
    ("areas", "flags"),
    [
        ("A E", set()),
        ("H E", {"care_homes"}),
        ("H E F", set()),
        ("D E", {"doubtful_input"}),
        ({"D": 0.001, "E": 1}, set()),
        ("M E", {"incomplete"}),
        ({"M": 1, "E": 0.1}, {"deaths_missing"}),
        ("L E", set()),
        ({"L": 0.05, "E": 0.11}, {"incomplete", "years_extended", "doubtful_input"}),
        ("X E", set()),
        ({"X": 1, "E": 0.1}, {"excluded"}),
    ],
)
def test_a_place_takes_its_flags_from_its_areas(troubled, areas, flags):
    row = rows_of(ask(troubled, place=areas)).loc["place"]
    assert set(row["flags"].split(";")) - {"", "few_old_deaths", "deaths_exceed_population"} == flags
    assert np.isnan(row["life_expectancy"]) == bool(flags & {"excluded", "deaths_missing"})


def test_a_place_with_a_recoded_area_is_flagged(tmp_path):
    land = country()
    land.deaths["area_code"] = land.deaths["area_code"].replace({"A1": "old"})
    (tmp_path / "lookup.csv").write_text("old_code,new_code\nold,A1\n")
    rows = rows_of(ask(released(land, tmp_path, input={"lookup": "lookup.csv"}), **BOARDS))
    assert rows["flags"].str.contains("boundary_changed").to_dict() == {"X": True, "Y": False}


def test_a_difference_is_marked_by_doubt_and_left_out_for_missing_deaths(troubled):
    pairs = ask(troubled, a="A E", b="B F", d="D G", m="M I").differences.query(
        "sex == 'male' and first == 'a'"
    )
    assert pairs["doubtful_input"].tolist() == [False, True, False]
    assert pairs["difference"].notna().tolist() == [True, True, False]


def test_a_release_of_version_1_0_is_answered(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "release/format_1/r002", tmp_path / "r002")
    published = wardlife.open_release(folder).life_expectancy
    areas = published.query("level == 'area'")["area_code"].unique()
    answer = ask(folder, whole=" ".join(areas), halved=dict.fromkeys(areas, 0.5))
    assert_same_rows(
        answer.life_expectancy.query("area_code == 'whole'"), published.query("level == 'national'")
    )
    assert rows_of(answer)["life_expectancy"].tolist() == pytest.approx(
        [published["life_expectancy"].iloc[-2]] * 2
    )


def test_a_release_that_this_version_does_not_reproduce_is_refused(tmp_path, monkeypatch):
    release = released(country(), tmp_path)
    monkeypatch.setattr("wardlife.estimation.life_tables.normal_quantile", lambda _: 2)
    with pytest.raises(wardlife.InputError, match="does not give its figures"):
        ask(release, **BOARDS)
