"""The report with added levels, a trend, causes of death and a model over time."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from browsing import choose, colours, interval, opened, violations, visit
from causes import BY_CAUSE, INDICATORS, with_causes
from countries import country
from published import results_of, scale_deaths, square
from wardlife.publish.files import write_files
from wardlife.publish.packing import pack_figures, pack_numbers
from wardlife.publish.templates import page_script, read_asset

pytestmark = pytest.mark.slow

MODEL = "hierarchical-time"
RECORD_NAMES = """() => {
    const draw = CanvasRenderingContext2D.prototype.fillText;
    window.named = [];
    CanvasRenderingContext2D.prototype.fillText = function (...given) {
        named.push(given[0]);
        draw.apply(this, given);
    };
}"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Three districts of ten wards, a row of the map each. Boards are columns, and share the districts' codes.

    In P0 deaths are half as many again, and many more of them are of the heart. W11 was far worse before 2000.
    """
    folder = tmp_path_factory.mktemp("full")
    sizes = {f"P{p}": {f"W{p}{a}": 9000 for a in range(10)} for p in range(3)}
    land = country(sizes, years=range(1994, 2004))
    cells = land.deaths
    scale_deaths(land, np.where((cells["area_code"] == "W11") & (cells["year"] < 2000), 2.0, 1))
    extra = cells[cells["area_code"].str.startswith("W0")].assign(cause="Heart")
    extra["deaths"] = np.random.default_rng(2).binomial(extra["deaths"], 0.5)
    keys = ["area_code", "sex", "year", "age", "cause"]
    land.deaths = pd.concat([with_causes(cells), extra]).groupby(keys, as_index=False).sum()
    column = np.arange(30) % 10
    land.areas["board"] = np.where(column < 5, "P1", np.where(column < 9, "P2", ""))
    land.areas["board_name"] = land.areas["board"].map({"P1": "West", "P2": "East"})
    land.areas["deprivation"] = np.arange(30) * 7 % 30
    features = [
        {"type": "Feature", "properties": {"area_code": code}, "geometry": square(at % 10, -(at // 10))}
        for at, code in enumerate(land.areas["area_code"])
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    # The level's key is also a word of the page's address.
    levels = {"map": {"code": "board", "name": "board_name", "label": "health board"}}
    results = results_of(
        land,
        folder,
        input=BY_CAUSE | {"boundaries": "map.geojson"},
        geography={"area_label": "ward", "levels": levels},
        trend={"first_year": 1995},
        mortality={"indicators": INDICATORS, "gaps": True},
        models={"run": [MODEL]},
        publish={
            "formats": ["html"],
            "nation_name": "Longland",
            "title": "Long <lives>",
            "source": "The register",
            "licence": "CC BY 4.0",
        },
    )
    write_files(results, folder)
    return results, folder


@pytest.fixture
def page(browser, made):
    with opened(browser, made[1]) as page:
        yield page


@pytest.fixture
def rows(made):
    def find(name, code, level="area", sex="male", **more):
        frame = made[0].tables[name].frame
        wanted = {"level": level, "area_code": code, "sex": sex} | more
        return list(frame[(frame[list(wanted)] == pd.Series(wanted)).all(axis=1)].itertuples())

    return find


def test_a_place_of_an_added_level_is_searched_ranked_and_linked_to(page, rows):
    expect(page.locator("h1")).to_have_text("Long <lives>")
    choose(page, "W13")
    expect(page.locator("#where")).to_have_text("Ward W13. District: District P1. Health board: West.")
    page.fill("#search", "P1")
    options = page.get_by_role("listbox").get_by_role("option")
    expect(options).to_have_text(["District P1 district, P1", "West health board, P1"])
    options.last.click()
    page.reload()
    expect(page.locator("#where")).to_have_text("Health board P1, with 15 wards.")
    expect(page.locator("#ranked .chosen td.number")).to_have_text(
        interval(*rows("life_expectancy", "P1", "map"))
    )
    expect(page.locator("#place")).to_contain_text(
        f"ranks {rows('comparisons', 'P1', 'map')[0].rank} of 2 health"
    )
    page.select_option("#list", label="Wards in West")
    assert sorted(page.locator("#ranked a").all_inner_texts()) == [
        f"Ward W{p}{a}" for p in "012" for a in "01234"
    ]
    visit(page, "parent=P1")
    expect(page.locator("#place-name")).to_have_text("District P1")
    visit(page, "area=W19")
    expect(page.locator("#where")).to_have_text("Ward W19. District: District P1.")


def test_a_trend_is_drawn_beside_its_parents_and_its_change_is_put_in_words(page, rows, made):
    visit(page, "area=W11&sex=female")
    chart = page.locator("#trend-chart")
    lines = [rows("trend", *key, "female") for key in (("W11", "area"), ("P1", "parent"), ("national",) * 2)]
    assert [re.sub(r" note \S+", "", cell) for cell in chart.locator("td").all_text_contents()] == [
        interval(row) for year in zip(*lines, strict=True) for row in year
    ]
    assert chart.locator("tbody th").all_text_contents()[0] == "1994 to 1996"
    doubted = [row.year for row in lines[0] if "doubtful_input" in row.flags]
    expect(chart.locator("circle.marked")).to_have_count(len(doubted))
    expect(chart).to_contain_text(f"Open dots at {doubted[0]} to {doubted[-1]}: The records behind this")
    band = np.array(chart.locator("polygon").get_attribute("points").split(","), float)[1::2]
    limits = [row.lower for row in lines[0]] + [row.upper for row in reversed(lines[0])]
    assert np.corrcoef(band, limits)[0, 1] < -0.999

    recent, first = rows("change", "W11", sex="female")
    for period, row in (("1997 to 1999", recent), ("1994 to 1996", first)):
        words = f"Since {period}, it rose by {row.change:.1f} years (95% interval {row.lower:.1f} to {row.upper:.1f})"
        expect(page.locator("#change")).to_contain_text(words)
    changes = made[0].tables["change"].frame.query("from_year == 1998 and area_code.str.startswith('W1')")
    risen = [str((each == "rose").sum()) for _, each in changes.groupby("sex", sort=False)["verdict"]]
    expect(page.locator("#change-tally tbody tr").first.locator("td")).to_have_text(risen)
    expect(page.locator("#change-tally")).to_contain_text("about 0.5 clear results for each sex")  # 5% of 10.


def test_a_model_has_its_trend_change_comparisons_and_ranks(page, rows):
    visit(page, "area=W11")
    page.get_by_role("link", name="Show the modelled trend").click()
    expect(page.locator("#measure")).to_have_value(f"modelled:{MODEL}")
    own = page.locator("#trend-chart td:first-of-type").all_text_contents()
    assert [re.sub(r" note \S+", "", cell) for cell in own] == list(
        map(interval, rows("modelled_trend", "W11"))
    )
    expect(page.locator("#trend-chart .key")).to_contain_text("District P1 (official)")
    change = rows("modelled_change", "W11")[-1]
    expect(page.locator("#change")).to_contain_text(
        f"Since 1994 to 1996, the modelled figure rose by {change.change:.1f} years"
    )
    (compared,) = rows("modelled_comparisons", "W11")
    expect(page.locator("#place")).to_contain_text(f"this is {compared.versus_parent} ")
    expect(page.locator("#ranked .chosen .rank")).to_have_text(
        f"{compared.rank} ({compared.rank_lower} to {compared.rank_upper})"
    )
    (parent,) = rows("life_expectancy", "P1", "parent")
    expect(page.locator("#ranked")).to_contain_text(
        f"official figure for District P1, at {parent.life_expectancy:.1f}"
    )


def test_a_modelled_figure_keeps_its_caveat_where_it_is_quoted_beside_the_official_one(page, rows):
    doubted = ["doubtful_input" in rows(name, "W11")[0].flags for name in ("life_expectancy", "modelled")]
    assert doubted == [False, True]
    visit(page, "area=W11")
    expect(page.locator("#two-figures")).to_contain_text(
        "A note on the modelled figure: The records behind this"
    )
    page.get_by_role("link", name="Show the modelled figures").click()
    expect(page.locator("#caveats")).to_contain_text("The records behind this")
    expect(page.locator("#two-figures")).not_to_contain_text("A note on")


def test_the_map_shows_change_and_any_level_with_names(page):
    side = page.locator("#map").bounding_box()["width"] / 10.6  # Ten squares across, and a margin.

    def inside(column, row):
        return {"x": side * (0.8 + column), "y": side * (3.92 + row)}

    page.select_option("#map-shade", label="Clear rises and falls since 1997 to 1999")
    expect(page.locator("#legend")).to_have_text("FellNo clear changeRose")
    assert colours(page, **inside(1, 1)) == {0xFF8B4A2B}
    page.evaluate(RECORD_NAMES)
    page.select_option("#map-shade", label="The figure")
    page.select_option("#map-level", label="Health boards")
    west, also_west, east, neither = (colours(page, **inside(*at)) for at in ((0, 0), (4, 2), (6, 0), (9, 0)))
    assert west == also_west != east != neither
    expect(page.locator("#legend")).to_contain_text("In no health board")
    assert {"West", "East"} <= set(page.evaluate("named"))
    page.locator("#map").click(position=inside(6, 2))
    page.reload()
    expect(page.locator("#place-name")).to_have_text("East")
    expect(page.locator("#map-level")).to_have_value("map")


def test_no_tenth_that_is_one_ward_is_charted_and_the_slope_has_a_trend(page, rows):
    expect(page.locator("#grouping option")).to_have_text(["Fifths", "Tenths"])
    page.select_option("#grouping", label="Tenths")
    page.reload()
    expect(page.locator("#gradient td.number")).to_have_text(
        list(map(interval, rows("deciles", *["national"] * 2)))
    )
    choose(page, "W23")
    assert {row.areas for row in rows("deciles", "P2", "parent")} == {1}
    expect(page.locator("#grouping")).to_be_hidden()
    expect(page.locator("#gradient td.number")).to_have_text(
        list(map(interval, rows("quintiles", "P2", "parent")))
    )
    slopes = [interval(row, "slope_index") for row in rows("inequality_trend", "P2", "parent")]
    assert page.locator("#slope-chart td:first-of-type").all_text_contents() == [
        each.replace("−0.0", "0.0") for each in slopes
    ]


def test_a_gap_names_its_largest_parts_and_none_that_chance_could_give(page, rows):
    visit(page, "parent=P0")
    total, *parts = sorted(
        rows("gap_parts", "P0", "parent", against="national"), key=lambda row: row.by != "all"
    )
    words = page.locator("#national-gap .findings").inner_text()
    assert f"males in District P0 is {-total.years:.1f} years lower than the figure for Longland." in words
    (heart,) = (row for row in parts if row.cause == "Heart")
    assert f"largest part of the gap comes from “Heart” ({-heart.years:.1f} years)" in words
    unclear = [row.cause for row in parts if row.by == "cause" and not row.beyond_chance]
    assert unclear and not any(cause in words for cause in unclear)
    expect(page.locator("#national-gap tr.chance")).to_have_count(sum(not row.beyond_chance for row in parts))
    expect(page.locator("#national-gap tr", has_text="Heart").locator(".number")).to_have_text(
        interval(heart, "years", 2)
    )

    page.select_option("#measure", label="Age-standardised death rate, ages under 75")
    (rate,) = rows("mortality", "P0", "parent", indicator="standardised_rate", cause="all")
    expect(page.locator("#place-figure")).to_have_text(f"{rate.value:,.1f} per 100,000")


def test_it_is_accessible_and_one_ward_prints_on_one_page(page):
    visit(page, "parent=P0")
    page.locator("#trend summary").click()
    assert violations(page) == []
    assert not re.search(
        r"\b(areas?|parent|None|null|undefined|NaN)\b", page.inner_text("main").replace("wider area", "")
    )
    choose(page, "W11")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1
    page.set_viewport_size({"width": 320, "height": 640})
    page.wait_for_selector("header #search")
    page.locator("#trend summary").click()
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_an_axis_never_has_one_tick_alone(page):
    """From 70.9 to 79.4, steps of five give only 75."""
    scale = read_asset("scales.js").replace("export ", "")
    figure = {"value": 73.3, "lower": 71.0, "upper": 79.3, "decimals": 1}
    ticks = page.evaluate(f"(figure) => {{ {scale}; return scaleFor([figure], 4).ticks; }}", figure)
    assert ticks == [72, 74, 76, 78]


def test_the_script_reads_back_what_was_packed(browser):
    numbers = [None, 0, 15, 0, -16, None, None, 1023, -1024, 2**31, -(2**40), 7]
    limits = {"lower": [18.951, 75.66, 70.04], "upper": [18.989, 75.74, 70.26]}
    frame = pd.DataFrame({"value": [18.97, 75.7, 70.15001], **limits, "flags": ""})
    given = {
        "numbers": pack_numbers(np.array(numbers, float)),
        "none": pack_numbers([]),
        "figures": pack_figures(frame, "value"),
    }
    page = browser.new_page()
    english = {"messages": {}, "decimalMark": ".", "groupMark": ","}
    parts = {"data": given | {"codes": [], "indicators": []}, "language": english}
    page.set_content("".join(f'<p id="{name}">{json.dumps(part)}</p>' for name, part in parts.items()))
    texts = "[0, 1, 2].map((at) => figureAt(data.figures, at)).map((it) => `${valueText(it)}: ${intervalText(it)}`)"
    assert page.evaluate(
        f"() => {{ {page_script('words.js')}; return [data.numbers, data.none, {texts}]; }}"
    ) == [
        numbers,
        [],
        ["18.97: 18.95 to 18.99", "75.7: 75.66 to 75.74", "70.2: 70.0 to 70.3"],
    ]
    page.close()
