"""Every published cell that a revision changes is marked and counted, and a change of wording keeps the revision."""

import shutil

import openpyxl
import pytest

from countries import country
from marks import assert_marks_are_exact, marked
from releases import QUICK, manifest, run, scale, table
from wardlife import open_release
from workbooks import titled


def cover(release):
    return " ".join(str(row[0]) for row in openpyxl.load_workbook(release / "tables.xlsx")["Cover"].values)


def test_a_revision_of_earlier_years_alone_is_marked_in_the_trend_and_counted(cli, tmp_path):
    land = country(years=range(1994, 2004))
    sections = {"trend": {"first_year": 1995}, "publish": {"formats": ["html", "xlsx"]}, **QUICK}
    first = run(cli, land.write(tmp_path, **sections))
    land.population.loc[
        land.population.eval("area_code == 'B1' and age >= 65 and year < 1997"), "population"
    ] *= 0.9
    second = run(cli, land.write(tmp_path, **sections))

    assert_marks_are_exact(open_release(first), open_release(second))
    assert not marked(table(second)).any()
    moved = sum(
        (table(first, name)[column].round(1) != table(second, name)[column].round(1))[
            table(second, name)[column].notna()
        ].sum()
        for name, column in (
            ("trend", "life_expectancy"),
            ("longer_trend", "life_expectancy"),
            ("change", "change"),
        )
    )
    assert moved > 10
    for text in (cover(second), (second / "report.html").read_text("utf-8")):
        assert f"In the other tables, it changes {moved} figures." in text
        assert "No figure differs" not in text


def test_a_verdict_that_changes_only_because_the_nation_moved_is_marked_in_the_workbook(cli, tmp_path):
    land = country({"P1": {"A1": 60_000, "A2": 50_000}, "P2": {"B1": 200_000}})
    sections = {"publish": {"formats": ["xlsx"]}, **QUICK}
    first = run(cli, land.write(tmp_path, **sections))
    scale(land.population, "B1", 1.3)
    second = run(cli, land.write(tmp_path, **sections))

    verdicts = [table(each, "comparisons").loc[0, "versus_nation"] for each in (first, second)]
    assert (verdicts, marked(table(second))[0]) == (["similar", "lower"], False)
    assert table(second, "comparisons").loc[0, "revised"]
    book = openpyxl.load_workbook(second / "tables.xlsx")
    assert "[r]" in titled(book, "Life expectancy at birth, areas").loc["A1", "Males: notes"]


@pytest.mark.parametrize("smallest_count", [0, 5])
@pytest.mark.parametrize("first_is_gone", [False, True])
def test_a_change_of_wording_keeps_the_marks_the_reason_and_the_page(
    cli, tmp_path, smallest_count, first_is_gone
):
    land = country(years=range(1997, 2004))

    def release(next_release, *options):
        publish = {"formats": ["html"], "smallest_count": smallest_count, "next_release": next_release}
        return run(cli, land.write(tmp_path, trend={"first_year": 1998}, publish=publish, **QUICK), *options)

    first = release("May")
    scale(land.population, "A1", 1.1)
    second = release("May", "--reason", "The census")
    if first_is_gone:
        shutil.rmtree(first)
    release("June", "--reason", "A new date")
    fourth = release("July")

    assert (fourth.name, manifest(fourth)["reason"]) == ("r004", "The census. A new date")
    assert marked(table(fourth)).any()
    for name in open_release(second).tables:
        if "/" not in name:
            assert table(fourth, name).equals(table(second, name)), name
    page = (fourth / "revisions.html").read_text("utf-8")
    assert all(text in page for text in ("The census", "July", "population"))
    assert [each["name"] for each in manifest(fourth)["revision"]["differences"]] == ["publish.next_release"]
    assert cli("verify", fourth, "--recompute").status == 0

    scale(land.population, "B1", 1.1)
    fifth = release("July")
    assert_marks_are_exact(open_release(fourth), open_release(fifth))
    assert manifest(fifth)["reason"] == ""


def test_a_change_of_a_flag_alone_is_a_revision_of_its_own(cli, tmp_path):
    land = country()
    land.areas["care_home_share"] = 0.0
    run(cli, land.write(tmp_path, **QUICK))
    scale(land.population, "A1", 1.1)
    run(cli, land.write(tmp_path, **QUICK), "--reason", "The census")
    land.areas.loc[0, "care_home_share"] = 0.05
    third = run(cli, land.write(tmp_path, **QUICK))
    assert (marked(table(third)).any(), manifest(third)["reason"]) == (False, "")
    assert table(third, "revisions")["flags_changed"].sum() == 2


def test_compare_counts_as_the_revision_did(cli, tmp_path):
    land = country()
    first = run(cli, land.write(tmp_path, **QUICK))
    scale(land.deaths, "B2", 1.2)
    second = run(cli, land.write(tmp_path, **QUICK))
    assert cli("compare", first, second, "--out", tmp_path / "compared").status == 0
    assert table(tmp_path / "compared", "revision_counts").equals(table(second, "revision_counts"))


def test_rows_that_go_are_counted_and_make_a_revision_of_their_own(cli, tmp_path):
    land = country(years=range(1997, 2004))
    run(cli, land.write(tmp_path, trend={"first_year": 1998}, **QUICK))
    scale(land.population, "A1", 1.1)
    second = run(cli, land.write(tmp_path, trend={"first_year": 1998}, **QUICK), "--reason", "The census")
    third = run(cli, land.write(tmp_path, trend={"first_year": 1999}, **QUICK))
    assert_marks_are_exact(open_release(second), open_release(third))
    removed = table(third, "revision_counts").groupby("table")["removed"].sum()
    assert removed["trend"] == (table(second, "trend")["year"] == 1998).sum() > 0
    assert manifest(third)["reason"] == ""
