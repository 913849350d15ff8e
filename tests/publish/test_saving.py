"""Saving each chart as an image and as data, in a browser. The data is set against the release's Parquet tables."""

import base64
import io
import json

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from browsing import opened, violations, visit
from causes import BY_CAUSE, with_causes
from countries import country
from pseudo_language import CODE, pseudo_settings, unmarked_words
from published import square
from releases import scale, table
from wardlife.cli import exit_status

pytestmark = pytest.mark.slow

SIZES = {
    "P1": {f"A{n}": 9000 + 500 * n for n in range(10)},
    "P2": {"-5": 30000, "B1": 9000, "B2": 1300, "B3": 700, "B4": 600, "B5": 8000},
}
NAMES = {"-5": "=SUM(1,2)", "B1": 'Môn;@"Tŵr" </i>\v'}
PLACE = ["level", "area_code", "sex"]
PHONE = {"viewport": {"width": 320, "height": 640}}
CHARTS = "table:has(.scale), [role=img]"
# The buttons of a chart are in its figure, or follow its table and any footnotes.
BUTTONS_OF = """(chart) => chart.closest("figure")?.querySelector(".saving")
    ?? [chart.nextElementSibling, chart.nextElementSibling?.nextElementSibling]
        .find((each) => each?.matches(".saving"))"""
RECORD_DRAWINGS = """() => {
    const draw = CanvasRenderingContext2D.prototype.drawImage;
    CanvasRenderingContext2D.prototype.drawImage = function (image, ...rest) {
        const source = decodeURIComponent(image.src.slice(image.src.indexOf(",") + 1));
        window.pictured = new DOMParser().parseFromString(source, "image/svg+xml").querySelector("body").textContent;
        draw.call(this, image, ...rest);
    };
}"""
COUNT_COLOURS = """async (png) => {
    const image = await createImageBitmap(new Blob([Uint8Array.from(atob(png), (each) => each.charCodeAt(0))]));
    const pen = new OffscreenCanvas(image.width, image.height).getContext("2d");
    pen.drawImage(image, 0, 0);
    const counts = new Map();
    for (const pixel of new Uint32Array(pen.getImageData(0, 0, image.width, image.height).data.buffer)) {
        counts.set(pixel, (counts.get(pixel) ?? 0) + 1);
    }
    const name = (pixel) => `rgb(${pixel & 255}, ${(pixel >> 8) & 255}, ${(pixel >> 16) & 255})`;
    const common = [...counts].filter(([, count]) => count > 20);
    return Object.fromEntries(common.map(([pixel, count]) => [name(pixel), count]));
}"""
# The colours of a chart's own marks, and for the map those of its key.
COLOURS_OF = """(chart) => chart.matches("canvas")
    ? [...document.querySelectorAll("#legend .filled")].slice(0, 1)
        .map((each) => `rgb(${each.getContext("2d").getImageData(9, 9, 1, 1).data.slice(0, 3).join(", ")})`)
    : [...chart.querySelectorAll(".dot, .bar, .own circle:not(.marked), rect")]
        .map((each) => getComputedStyle(each)[each.matches("span") ? "borderTopColor" : "fill"])"""


def command(*arguments):
    assert exit_status([*map(str, arguments), "--direct"]) == 0


@pytest.fixture(scope="module")
def revised(tmp_path_factory):
    """A protected revision with every kind of chart, in English and in the pseudo-language."""
    folder, land = tmp_path_factory.mktemp("charts"), country(SIZES, years=range(1995, 2004))
    land.deaths = with_causes(land.deaths)
    land.areas["area_name"] = land.areas["area_code"].map(NAMES).fillna(land.areas["area_name"])
    land.areas["deprivation"] = np.arange(16) * 7 % 16
    land.areas["region"] = ["South", "North"] * 8
    features = [
        {"type": "Feature", "properties": {"area_code": code}, "geometry": square(at % 4, -(at // 4))}
        for at, code in enumerate(land.areas["area_code"])
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    publish = {"formats": ["html"], "smallest_count": 3, "source": "The register"}
    for more in ({"formats": ["parquet"]}, pseudo_settings(folder, first=False)):
        config = land.write(
            folder,
            input=BY_CAUSE | {"boundaries": "map.geojson", "simulated": True},
            geography={"area_label": "ward", "levels": {"region": "region"}},
            aggregation={"exclude": ["B5"]},
            simulation={"replicates": 0, "quantities": ["life_expectancy:65"]},
            trend={"first_year": 1996},
            mortality={"gaps": True},
            models={"run": ["hierarchical"]},
            publish=publish | more,
        )
        command("run", config, "--year", 2001, "--out", folder)
        for code, factor in {"A1": 1.1, "A2": 0.95, "B1": 1.04}.items():
            scale(land.population, code, factor)
    return folder / "2001" / "r002"


def saved(page, holder, position):
    """Press the first or second button in an element, and return the file's bytes."""
    with page.expect_download() as started:
        page.locator(holder).locator(".saving button").nth(position).click()
    assert started.value.suggested_filename.endswith((".png", ".csv")[position % 2])
    return started.value.path().read_bytes()


def data_of(page, holder):
    text = saved(page, holder, 1).decode()
    assert text.startswith("\ufeff")
    rows = pd.read_csv(io.StringIO(text[1:]), dtype={"area_code": str})
    if "area_code" in rows:
        rows["area_code"] = rows["area_code"].str.removeprefix("'")
    return rows


def assert_as_in(rows, frame, value, more=(), decimals=1):
    """Assert that each saved row is one row of a table, with its figure, limits and flags."""
    keys = [*PLACE, *more]
    ends = {name: float for name in ("age", "end_age") if name in keys}
    both = rows.astype(ends).merge(frame.astype(ends), on=keys, suffixes=("_saved", ""), validate="1:1")
    assert 0 < len(both) == len(rows)
    for name, own in (("value", value), ("lower", "lower"), ("upper", "upper")):
        found = both[f"{name}_saved" if name in frame else name]
        np.testing.assert_allclose(found, both[own].astype(float), atol=0.5001 * 10**-decimals)
    assert both["flags_saved"].fillna("").tolist() == both["flags"].tolist()
    return both


def test_the_data_of_each_chart_of_the_report_is_that_of_the_tables(browser, revised):
    years, headline = ("first_year", "last_year"), table(revised)
    with opened(browser, revised) as page:
        visit(page, "area=B3&sex=female")
        beside = assert_as_in(data_of(page, "#place"), headline, "life_expectancy", years)
        assert beside["area_code"].tolist() == ["B3", "P2", "North", "national"]
        assert {*beside["sex"]} == {"female"} and "merged" in beside["flags"][0]
        assert beside["note"].str.contains("simulated data").all()

        ranked = data_of(page, "#ranked")
        assert_as_in(ranked, headline, "life_expectancy", years)
        assert {*ranked["area_code"]} == {*SIZES["P2"], "P2"}
        both = ranked.merge(table(revised, "comparisons"), on=PLACE)
        for name in ("rank", "rank_lower", "versus_parent", "versus_nation"):
            assert both[f"{name}_x"].dropna().tolist() == both[f"{name}_y"].dropna().tolist() != []
        excluded = ranked.set_index("area_code").loc["B5"]
        assert excluded[["value", "lower", "upper"]].isna().all() and "excluded" in excluded["flags"]
        assert {"'=SUM(1,2)", 'Môn;\'@"Tŵr" </i>\v'} < {*ranked["area_name"]}
        assert b'"\'-5"' in saved(page, "#ranked", 1)

        visit(page, "area=B2&sex=female")  # Its periods are longer than the nation's.
        over_time = pd.concat([table(revised, "trend"), table(revised, "longer_trend")])
        over_time = over_time.drop_duplicates([*PLACE, *years])
        lines = assert_as_in(data_of(page, "#trend-chart"), over_time, "life_expectancy", years)
        assert lines.groupby(list(years)).size().eq(3).all()
        assert (lines["last_year"] - lines["first_year"]).min() > 2

        visit(page, "parent=P1&sex=female")
        assert len(assert_as_in(data_of(page, "#trend-chart"), over_time, "life_expectancy", years)) == 2 * 6
        assert_as_in(data_of(page, "#slope-chart"), table(revised, "inequality_trend"), "slope_index", years)
        gaps = table(revised, "gap_parts").assign(cause=lambda rows: rows["cause"].astype(object))
        whole = gaps.query(
            "level == 'parent' and area_code == 'P1' and sex == 'female' and against == 'national'"
        )
        parts = ("against", "by", "age", "end_age", "cause")
        assert len(assert_as_in(data_of(page, "#national-gap"), gaps, "years", parts)) == len(whole)

        visit(page, "sex=male")
        assert {*assert_as_in(data_of(page, "#deprivation-gap"), gaps, "years", parts)["against"]} == {
            "least_deprived"
        }
        fifths = data_of(page, "#gradient").dropna(subset="quintile")
        assert len(assert_as_in(fifths, table(revised, "quintiles"), "life_expectancy", ["quintile"])) == 5


def test_the_data_of_the_map_follows_its_measure_level_and_shade(browser, revised):
    with opened(browser, revised) as page:
        assert len(assert_as_in(data_of(page, "#map-figure"), table(revised), "life_expectancy")) == 16
        visit(page, "sex=female&measure=life_expectancy:65&map=region")
        rows = data_of(page, "#map-figure")
        assert {*rows["measure"]} == {"life_expectancy:65"} and {*rows["level"]} == {"region"}
        assert_as_in(rows, table(revised, "quantities").query("age == 65"), "value")
        visit(page, "sex=male&measure=modelled:hierarchical")
        rows = data_of(page, "#map-figure")
        assert_as_in(rows, table(revised, "modelled"), "life_expectancy")
        assert {*rows["first_year"]} == {2000}
        visit(page, "sex=male&shade=clear-1998")
        rows = data_of(page, "#map-figure").dropna(subset="from_first_year")
        rows["from_year"] = (rows["from_first_year"] + rows["from_last_year"]) // 2
        alone = rows[rows["first_year"] == 2000]
        both = assert_as_in(alone, table(revised, "change"), "change", ["from_year"])
        assert both["verdict_saved"].dropna().tolist() == both["verdict"].dropna().tolist() != []


def test_the_data_is_the_same_in_every_language_and_the_words_are_translated(browser, revised):
    holders, files = ("#place", "#map-figure", "#trend-chart", "#national-gap", "#gradient"), []
    for name in ("report.html", f"report.{CODE}.html"):
        with opened(browser, revised, name) as page:
            visit(page, "parent=P1&sex=male")
            files.append([pd.DataFrame(data_of(page, holder)) for holder in holders])
            page.evaluate(RECORD_DRAWINGS)
            texts = [page.locator(".saving").first.text_content()]
            for holder in ("#ranked", "#national-gap") * (CODE in name):
                saved(page, holder, 0)
                texts.append(page.evaluate("pictured"))
    for english, other in zip(*files, strict=True):
        pd.testing.assert_frame_equal(*(each.drop(columns="area_name") for each in (english, other)))
    allowed = ["Ward", "District", "The register", "Cancer", "Heart", "Injury", "Rare", "PNG", "CSV"]
    assert unmarked_words(" ".join(texts), allowed) == []


def assert_every_chart_is_saved(page, expected, words):
    """Assert that each chart has buttons, and that its image has its title, its marks' colours and some words."""
    page.evaluate(RECORD_DRAWINGS)
    charts = page.locator(CHARTS).all()
    assert len(charts) == page.locator(".saving").count() == expected
    for chart in charts:
        buttons = chart.evaluate_handle(BUTTONS_OF).as_element()
        assert buttons, chart.evaluate("(chart) => chart.outerHTML")
        with page.expect_download() as started:
            buttons.query_selector("button").click()
        colours = page.evaluate(COUNT_COLOURS, base64.b64encode(started.value.path().read_bytes()).decode())
        wanted = {*chart.evaluate(COLOURS_OF)}
        assert wanted and wanted <= colours.keys()
        if chart.evaluate("(chart) => chart.matches('canvas')"):  # More than the swatch of its key.
            assert min(colours[each] for each in wanted) > 10_000
        title = buttons.get_attribute("aria-label").removeprefix("Save: ")
        text = page.evaluate("pictured")
        assert [each for each in (title, *words) if each not in text] == []
        assert "Save" not in text and "Zoom" not in text


def test_every_chart_of_the_report_is_saved_as_a_titled_and_sourced_image(browser, revised):
    with opened(browser, revised) as page:
        visit(page, "parent=P1&sex=female")
        words = ["Females", "Years used: ", "2002", "Simulated data.", "The register", "revision 1"]
        assert_every_chart_is_saved(page, 8, words)
        visit(page, "area=B3&sex=male")
        saved(page, "#place", 0)
        assert "Ward B3: The figure is shared by a pool" in page.evaluate("pictured")


def test_the_buttons_fit_a_phone_are_accessible_and_do_not_print(browser, revised):
    with opened(browser, revised, **PHONE) as page:
        visit(page, "parent=P2&sex=male")
        for button in page.locator(".saving button").all():
            box = button.bounding_box()
            assert box["x"] >= 0 and box["x"] + box["width"] <= 320 and box["height"] >= 40
        assert violations(page) == []
        page.emulate_media(media="print")
        expect(page.locator(".saving:visible")).to_have_count(0)


def test_a_table_that_no_image_could_hold_says_so(browser, revised):
    with opened(browser, revised) as page:
        page.locator("#ranked td").first.evaluate("(cell) => cell.style.height = '30000px'")
        page.locator("#ranked .saving button").first.click()
        expect(page.locator("#ranked .saving")).to_contain_text("too long for an image")


def test_the_histogram_and_the_map_of_revisions_are_saved(browser, revised):
    revisions = table(revised, "revisions").query("level == 'area'")
    with opened(browser, revised, "revisions.html") as page:
        assert_every_chart_is_saved(page, 2, ["Years used: 2000 to 2002", "Simulated data.", "The register"])
        both = data_of(page, "#map-figure").merge(revisions, on=PLACE)
        assert len(both) == 16
        np.testing.assert_allclose(both["value"], both["change"], atol=1e-9)
        assert (both["verdict"] == "rose").tolist() == (both["change"] > 0).tolist()
        bins = data_of(page, "#histogram").fillna({"change_from": -np.inf, "change_to": np.inf})
    changes = revisions.query("status == 'revised'")["change"]
    inside = [changes.between(each.change_from, each.change_to) for each in bins.itertuples()]
    assert bins["rose"].tolist() == [(each & (changes > 0)).sum() for each in inside]
    assert bins["fell"].tolist() == [(each & (changes < 0)).sum() for each in inside]
    assert bins["rose"].any() and bins["fell"].any()


def test_the_charts_of_a_back_series_are_saved(browser, tmp_path):
    land = country({"P1": {"A1": 40_000, "A2": 30_000}})
    settings = {"period": {"years": 1, "max_years": 1}, "simulation": {"replicates": 0}}
    for _ in range(2):
        config = land.write(tmp_path, publish={"formats": ["html"], "source": "The register"}, **settings)
        command("backfill", config, "--years", "2000-2001", "--out", tmp_path / "out")
        scale(land.population, "A1", 1.1)
    with opened(browser, tmp_path / "out", next((tmp_path / "out").glob("revisions*.html")).name) as page:
        assert_every_chart_is_saved(page, 2, ["The register", "Before", "2000 to 2001"])
        rows = data_of(page, "figure >> nth=1")
    assert rows["year"].tolist() == [2000, 2001]
    for row in rows.itertuples():
        for release, figure in (("r001", row.old_life_expectancy), ("r002", row.new_life_expectancy)):
            nation = table(tmp_path / "out" / str(row.year) / release).query("level == 'national'")
            assert figure == round(nation.set_index("sex")["life_expectancy"]["female"], 1)
