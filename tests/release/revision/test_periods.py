"""Two periods are compared only where they can be, and no finding is drawn from doubted counts."""

import shutil

import numpy as np
import pytest

from countries import country
from releases import by_area, manifest, run, scale, table
from wardlife.indicators.change import CHANGE
from wardlife.indicators.modelled_trend import MODELLED_CHANGE
from wardlife.release.revision.comparison import REVISIONS

SETTINGS = {"simulation": {"replicates": 0}}
YEARS = range(1999, 2009)


def compared(cli, folder, *releases):
    done = cli("compare", *releases, "--out", folder / "compared")
    assert done.status == 0, done.err
    page = (folder / "compared" / "revisions.html").read_text(encoding="utf-8")
    return by_area(folder / "compared", "revisions"), done.out, page


def not_comparable(rows):
    rows = rows[rows["status"] == "not_comparable"]
    assert rows[["change_lower", "change_upper"]].isna().all(axis=None) and (rows["reason_text"] != "").all()
    return rows["reason"].to_dict()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "public", "reason"),
    [
        ("lookup", False, "other_boundaries"),
        ("lookup", True, "lookup_not_kept"),
        ("files", False, "no_lookup"),
        ("files", True, "no_lookup"),
    ],
)
def test_periods_on_different_boundaries_are_not_comparable(cli, tmp_path, how, public, reason):
    land = country(years=YEARS)
    old = run(cli, land.write(tmp_path, **SETTINGS))
    land.areas, inputs = land.areas[land.areas["area_code"] != "A2"], {}
    if how == "lookup":
        (tmp_path / "lookup.csv").write_text("old_code,new_code\nA2,B2\n")
        inputs["lookup"] = "lookup.csv"
    else:
        land.deaths, land.population = (
            each.replace({"area_code": {"A2": "B2"}}).groupby(list(each)[:4], as_index=False).sum()
            for each in (land.deaths, land.population)
        )
    new = run(cli, land.write(tmp_path, input=inputs, **SETTINGS), year=2006)
    for release in (old, new) * public:
        shutil.rmtree(release / "internal")
    rows, out, _ = compared(cli, tmp_path, new, old)
    assert not_comparable(rows) == dict.fromkeys(["B2", "P1", "P2"], reason)
    assert "From 2001/r001 to 2006/r001" in out and "put in order" in out


@pytest.mark.slow
def test_a_pool_and_the_parents_that_an_area_moved_between_are_not_comparable(cli, tmp_path):
    land = country(years=YEARS)
    old = run(cli, land.write(tmp_path, **SETTINGS))
    land.areas.loc[land.areas["area_code"] == "A2", ["parent_code", "parent_name"]] = ["P2", "District P2"]
    (tmp_path / "lookup.csv").write_text("old_code,new_code,share,year\nA1,A1,0.99,2004\nA1,A5,0.01,2004\n")
    new = run(cli, land.write(tmp_path, input={"lookup": "lookup.csv"}, **SETTINGS), year=2006)
    assert not_comparable(compared(cli, tmp_path, old, new)[0]) == dict.fromkeys(
        ["A1", "A4", "A5", "P1", "P2"], "other_boundaries"
    )


@pytest.mark.slow
def test_figures_for_the_same_years_are_not_comparable(cli, tmp_path):
    """The files hold five years, so the small areas have the same five for 2001 and for 2002."""
    config = country().write(tmp_path, **SETTINGS)
    rows, _, _ = compared(cli, tmp_path, run(cli, config), run(cli, config, year=2002))
    assert not_comparable(rows) == dict.fromkeys(["A3", "A4", "A5"], "same_years")


@pytest.mark.slow
def test_no_finding_is_drawn_from_doubted_counts(cli, tmp_path):
    sizes = {
        "P1": {f"A{n}": 20_000 + 900 * n for n in range(8)},
        "P2": {f"B{n}": 30_000 + 900 * n for n in range(8)},
    }
    land = country(sizes, years=YEARS)
    land.deaths.loc[land.deaths.eval("area_code == 'A1' and year == 2001"), "deaths"] *= 4
    config = land.write(tmp_path, trend={"first_year": 2001}, publish={"formats": ["html"]}, **SETTINGS)
    old, new = (run(cli, config, year=year) for year in (2001, 2006))
    rows, out, page = compared(cli, tmp_path, old, new)
    assert rows["change"].abs().idxmax() == "A1"
    assert not_comparable(rows) == dict.fromkeys(["A1", "P1", "national"], "doubted_counts")
    assert "Ward A1" not in out and "years, in Ward A1" not in page and "change by age" not in out

    changes = table(new, "change").query("level == 'area' and from_year == 2001")
    sound = changes[changes["area_code"] != "A1"]["verdict"]
    assert set(changes.query("area_code == 'A1'")["verdict"]) == {"rose"}
    (note,) = (each for each in manifest(new)["notes"] if each.startswith("Since the first"))
    assert f"{(sound == 'rose').sum()} of 30 area figures rose" in note and "leaves out 2 figures" in note
    assert any(
        each.startswith("Of 30 area figures compared with the parent") for each in manifest(old)["notes"]
    )

    reports = [(each / "report.html").read_text(encoding="utf-8") for each in (old, new)]
    lowest = by_area(old).query("level == 'area'")["life_expectancy"].drop("A1").min()
    assert f"lay between {lowest:.1f} and" in reports[0]
    assert "No change since 2000 to 2002 is stated" in reports[1]


@pytest.mark.slow
def test_every_reason_between_two_releases_is_given(cli, tmp_path):
    land, releases = country(), []
    for reason in ("First", "Late deaths", "More late deaths", "The last"):
        scale(land.deaths, "A1", 1.1)
        releases.append(run(cli, land.write(tmp_path, **SETTINGS), "--reason", reason))
    _, out, page = compared(cli, tmp_path, releases[0], releases[2])
    for text in (out, page):
        assert "r002: Late deaths; r003: More late deaths" in text and "First" not in text
    shutil.rmtree(releases[1])
    assert "are not at hand" in compared(cli, tmp_path, releases[0], releases[3])[2]


@pytest.mark.parametrize(
    ("spec", "prefix"),
    [(CHANGE, ""), (MODELLED_CHANGE, ""), (REVISIONS, "change_")],
    ids=["change", "modelled", "compare"],
)
def test_rounded_limits_leave_out_zero_exactly_where_the_true_limits_do(spec, prefix):
    limits = np.array([-0.26, -0.02, 0, 0.02, 0.26])
    assert spec.columns[f"{prefix}lower"].round(limits).tolist() == [-0.3, 0, 0, 0.1, 0.3]
    assert spec.columns[f"{prefix}upper"].round(limits).tolist() == [-0.3, -0.1, 0, 0, 0.3]
