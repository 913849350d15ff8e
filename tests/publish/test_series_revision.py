"""The table and the page of a back series's revision, and how a series follows approvals and withdrawals."""

import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from browsing import opened, violations
from countries import country
from releases import contents, listing, run, table
from wardlife.core.language import PLAIN_ENGLISH
from wardlife.production import series_revision
from wardlife.production.series import build_time_series
from wardlife.publish.series_chart import SeriesChart
from wardlife.publish.series_page import render_series_page
from wardlife.publish.series_revision import SeriesRevision, SeriesYear
from wardlife.release.history import History
from wardlife.release.opening import open_release

pytestmark = pytest.mark.slow

KEPT = Path(__file__).parents[1] / "release" / "format_1" / "r002"
SIZES = {"P1": {"A1": 40_000, "A2": 30_000}, "P2": {"B1": 50_000, "B2": 20_000}}
CENSUS = {"A1": 1.12, "A2": 0.9, "B1": 1.05}


def write(folder, rebased=(), late=(), **publish):
    """A country of one-year periods, with a new population in the `rebased` years and more deaths in the `late`."""
    places = country(SIZES)
    people, deaths = places.population, places.deaths
    factor = people["area_code"].map(CENSUS).where(people["year"].isin(rebased)).fillna(1)
    people["population"] = (people["population"] * factor).round()
    deaths.loc[
        deaths["year"].isin(late) & (deaths["area_code"] == "B2") & (deaths["age"] == 60), "deaths"
    ] += 9
    settings = {"period": {"years": 1, "max_years": 1}, "simulation": {"replicates": 0}}
    return places.write(folder, geography={"area_label": "ward"}, publish=publish, **settings)


def backfill(cli, config, years="2000-2002", *options):
    done = cli("backfill", config, "--years", years, "--out", config.parent / "out", "--direct", *options)
    assert done.status == 0, done.err
    return done.out


def beside(out):
    return {name: (out / name).read_bytes() for name in listing(out) if (out / name).is_file()}


def cells(page, section):
    rows = page.locator(f"#{section} tbody tr").all()
    return [row.locator("th, td").all_text_contents() for row in rows]


def test_the_table_and_the_page_give_the_revised_years_and_no_older_revision(cli, tmp_path, browser):
    publish, out = {"formats": ["csv", "html"], "covers": "Residents <all>"}, tmp_path / "out"
    backfill(cli, write(tmp_path, **publish), "1999-2002")
    assert not contents(out, "revisions*")
    run(cli, write(tmp_path, late=[2000], **publish), "--reason", "Late deaths", year=2000)
    config = write(tmp_path, rebased=[2001, 2002], late=[2000], **publish)
    backfill(cli, config, "1999-2003", "--reason", "The census")

    joined = table(out, "revisions_2001-2002")
    own = {year: table(out / str(year) / "r002", "revisions") for year in (2001, 2002)}
    assert list(joined) == ["year", *own[2001]] and len(joined) == 2 * len(own[2001])
    for year, rows in own.items():
        assert joined[joined["year"] == year].drop(columns="year").reset_index(drop=True).equals(rows)
    assert list(pd.read_csv(out / "revisions_2001-2002.csv")) == list(joined)
    for name in ("revisions_2001-2002", "time_series_1999-2003"):
        assert (
            "Residents <all>" in json.loads((out / f"{name}.csv-metadata.json").read_text())["dc:description"]
        )

    with opened(browser, out, "revisions_2001-2002.html") as page:
        for sex in ("male", "female"):
            shown = cells(page, f"{sex}s")
            assert [row[-1] for row in shown if len(row) == 4] == ["Not revised", "Not revised", "New"]
            for year, row in zip(own, shown[2:4], strict=True):
                old, new = (
                    table(out / str(year) / name)
                    .set_index(["sex", "level"])
                    .sort_index()
                    .loc[sex, "life_expectancy"]
                    for name in ("r001", "r002")
                )
                moves = (new - old)[new.round(1) != old.round(1)]["area"]
                figures = [
                    f"{old['national']:.1f}",
                    f"{new['national']:.1f}",
                    f"{(new - old)['national']:+.2f}",
                ]
                assert row == [str(year), *figures, "2", "1", f"{moves.abs().median():.2f}"]
            largest = max(row[3] for row in shown[2:4]).removeprefix("+")
            amount = "as much as " * (shown[2][3] != shown[3][3]) + largest
            point = f"For {sex}s, the nation's figure was revised up for 2001 to 2002, by {amount} years."
            assert point in page.locator("#main-points li").all_inner_texts()
        assert "wards in the revised years, 8 rose and 4 fell" in page.inner_text("#main-points")
        verdicts = [str(table(out / str(year) / "r002", "revision_counts")["verdicts"].sum()) for year in own]
        assert [row[3] for row in cells(page, "years")] == ["", "", *verdicts, ""]
        assert cells(page, "years")[1][4].startswith("Revised separately")
        links = [each.get_attribute("href") for each in page.locator("main a").all()]
        assert links == [f"{year}/r002/revisions.html" for year in (2000, 2001, 2002)]
        assert page.inner_text("#reasons p") == "2001 to 2002: The census"
        assert "Residents <all>" in page.inner_text("header") and "Wards" in page.inner_text("#males")
        assert [
            page.locator(f"#males figure > svg .{line} circle").count() for line in ("before", "own")
        ] == [4, 5]
        page.set_viewport_size({"width": 375, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert violations(page) == []


def test_the_same_files_come_after_an_interruption_and_the_same_table_after_new_wording(cli, tmp_path):
    out = tmp_path / "out"
    backfill(cli, write(tmp_path, smallest_count=5, formats=["html"]))
    config = write(tmp_path, rebased=[2001, 2002], smallest_count=5, formats=["html"])
    run(cli, config, year=2001)
    backfill(cli, config)
    files, rows = beside(out), table(out, "revisions_2001-2002")
    assert rows["change"].abs().max() > 0.5 and rows["change"].equals(rows["change"].round(1))
    backfill(cli, config)
    assert beside(out) == files

    backfill(cli, write(tmp_path, rebased=[2001, 2002], smallest_count=5, publisher="The office"))
    assert listing(out / "2001") == ["r001", "r002", "r003"]
    assert list(beside(out)) == ["revisions_2001-2002.parquet", "time_series_2000-2002.parquet"]
    assert table(out, "revisions_2001-2002").equals(rows)


def test_a_reason_joins_the_years_made_before_and_after_a_file_is_mended(cli, tmp_path, monkeypatch):
    out = tmp_path / "out"
    backfill(cli, write(tmp_path), "2001-2002")
    run(cli, write(tmp_path, rebased=[2001]), "--reason", "The census", year=2001)
    config = write(tmp_path, rebased=[2001, 2002])
    backfill(cli, config, "2001-2002", "--reason", "The census")
    assert list(beside(out)) == ["revisions_2001-2002.parquet", "time_series_2001-2002.parquet"]

    def a_year_apart(manifest):
        return datetime.fromisoformat(manifest.created) + timedelta(days=365 * (manifest.year - 2001))

    monkeypatch.setattr(series_revision, "_created", a_year_apart)
    backfill(cli, config, "2001-2002")
    assert list(beside(out)) == ["revisions_2002.parquet", "time_series_2001-2002.parquet"]


def test_a_series_holds_only_approved_releases_and_the_rest_can_be_reviewed(cli, tmp_path):
    out, publish = tmp_path / "out", {"approval": True, "formats": ["csv", "html"]}

    def held(name):
        return set(table(out, name)[["year", "release"]].itertuples(index=False))

    config = write(tmp_path, **publish)
    said = backfill(cli, config, "2001-2002")
    assert beside(out) == {} and f"wardlife approve {out / '2002' / 'r001'} --by NAME" in said
    cli("approve", out / "2001" / "r001", "--by", "Ann")
    backfill(cli, config, "2001-2002")
    assert held("time_series_2001") == {(2001, "r001")}
    assert "lacks the approved figures for 2002" in cli("approve", out / "2002" / "r001", "--by", "Ann").out

    config = write(tmp_path, rebased=[2001, 2002], publisher="Not yet", **publish)
    backfill(cli, config, "2001-2002")
    files = beside(out)
    assert {name.partition(".")[0] for name in files} == {
        "time_series_2001-2002",
        "unapproved_revisions_2001-2002",
    }
    assert held("time_series_2001-2002") == {(2001, "r001"), (2002, "r001")}
    assert b"Not yet" not in files["time_series_2001-2002.csv-metadata.json"]
    for ending in ("html", "parquet", "csv-metadata.json"):
        assert b"not for publication" in files[f"unapproved_revisions_2001-2002.{ending}"]
    assert "since revised" not in cli("releases", out).out

    assert "holds 2001/r001, since revised" in cli("approve", out / "2001" / "r002", "--by", "Ann").out
    backfill(cli, config, "2001-2002")
    assert set(table(out, "revisions_2001")["year"]) == {2001}
    cli("approve", out / "2002" / "r002", "--by", "Ann")
    assert "added" not in backfill(cli, config, "2001-2002")
    assert {name.partition(".")[0] for name in beside(out)} == {
        "time_series_2001-2002",
        "revisions_2001-2002",
    }
    assert b"approv" not in beside(out)["revisions_2001-2002.html"]


def test_a_withdrawn_release_leaves_the_series_even_if_its_year_then_fails(cli, tmp_path):
    out = tmp_path / "out"
    backfill(cli, write(tmp_path), "2001-2002")
    config = write(tmp_path, rebased=[2001, 2002])
    backfill(cli, config, "2001-2002")
    said = cli("withdraw", out / "2001" / "r002", "--reason", "Wrong", "--by", "Ann").out
    assert "holds 2001/r002, since withdrawn" in said
    shutil.copy(out / "revisions_2001-2002.parquet", out / "revisions_2001-2002 kept.parquet")
    assert "(withdrawn)" in backfill(cli, config, "2001-2002")
    kept = "revisions_2001-2002 kept.parquet"
    assert list(beside(out)) == [kept, "revisions_2002.parquet", "time_series_2002.parquet"]

    assert (
        "--years 2001-2002" in cli("withdraw", out / "2002" / "r002", "--reason", "Wrong", "--by", "Ann").out
    )
    (tmp_path / "areas.csv").write_text("nothing")
    assert cli("backfill", config, "--years", "2001-2002", "--out", out, "--direct").status == 2
    assert list(beside(out)) == [kept]


def year_of(folder):
    release = open_release(folder)
    return SeriesYear(release, History.around(release))


def test_an_early_release_joins_a_later_one_and_doubted_rows_give_no_finding(cli, tmp_path, browser):
    run(cli, write(tmp_path), year=2002)
    years = [year_of(KEPT), year_of(run(cli, write(tmp_path, rebased=[2002]), year=2002))]
    revision = SeriesRevision(years, years, [])
    joined = revision.table("revisions_2001-2002").frame
    assert joined["reason"].isna().equals(joined["year"] == 2001)

    rows = years[1].rows
    rows.loc[(rows["area_code"] == "A2") | (rows["level"] == "national"), "new_flags"] = "doubtful_input"
    (tmp_path / "page.html").write_text(
        render_series_page(revision, (), PLAIN_ENGLISH, "page"), encoding="utf-8"
    )
    with opened(browser, tmp_path, "page.html") as page:
        row = cells(page, "males")[1]
        assert (row[0], *row[4:6]) == ("2002 (in doubt)", "2", "0")
        assert "leave out 1 revised figure whose" in page.inner_text("#males")
        findings = page.locator("#main-points li").all_inner_texts()[1:]
        assert findings and all("2002" not in each and "in doubt" in each for each in findings)
        assert cells(page, "years")[0][2:4] == ["Not counted", "Not counted"]


def test_overlaps_count_only_the_years_that_both_releases_use(cli, tmp_path):
    releases = [
        run(cli, country(SIZES).write(tmp_path, period=period, simulation={"replicates": 0}), year=year)
        for year, period in ((2001, {}), (2002, {"skip_years": [2001]}))
    ]
    rows = build_time_series(list(map(open_release, releases))).frame.query("year == 2002")
    assert set(rows["overlap_years"]) == {1} and rows["unit_changed"].all()


def test_a_line_of_the_chart_breaks_at_a_missing_year_and_puts_a_higher_figure_higher():
    first, second = SeriesChart({"new": {2000: 80.0, 2001: 81.0, 2003: 80.5}}).lines["new"]
    assert (len(first), len(second)) == (2, 1)
    assert first[1][1] < second[0][1] < first[0][1]
