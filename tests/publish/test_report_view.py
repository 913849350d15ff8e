"""Finding a place in the report, keeping it in the address, and using the map, in a real browser."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from browsing import choose, colours, opened, violations, visit
from countries import country
from published import results_of, scale_deaths, square
from wardlife.publish.files import write_files

pytestmark = pytest.mark.slow

COUNTIES = {"P0": "Uppsala", "P1": "Leeds", "P2": "Norrbotten"}
WARDS = {
    "W00": "Uppsala",
    "W01": "Håbo",
    "W02": "Habo",
    "W03": "Örebro",
    "W04": "Töreboda",
    "W10": "Whitechapel",
    "W11": "St Mary's",
    "W12": "Saint Ives",
    "W20": "Luleå",
    "W21": "Ledsham",
    "W22": "Leeds",
    "W23": "São João",
    "W24": "Skinnskatteberg",
}
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 320, "height": 640}


def written(folder, factors):
    """Write the report of three counties of six wards, a row of the map each. `factors` scale some wards' deaths."""
    land = country({f"P{p}": {f"W{p}{a}": 9000 for a in range(6)} for p in range(3)}, years=range(1997, 2004))
    scale_deaths(land, factors)
    land.areas["area_name"] = land.areas["area_code"].map(WARDS).fillna(land.areas["area_name"])
    land.areas["parent_name"] = land.areas["parent_code"].map(COUNTIES)
    land.areas["deprivation"] = np.arange(18) * 7 % 18
    features = [
        {"type": "Feature", "properties": {"area_code": code}, "geometry": square(at % 6, -(at // 6))}
        for at, code in enumerate(land.areas["area_code"])
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    results = results_of(
        land,
        folder,
        input={"boundaries": "map.geojson"},
        geography={"area_label": "ward", "parent_label": "county"},
        trend={"first_year": 1998},
        mortality={"indicators": ["smr"]},
        publish={"formats": ["html"], "nation_name": "Longland"},
    )
    write_files(results, folder)
    return results, folder


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return written(tmp_path_factory.mktemp("view"), {"W20": 0.4, "W25": 2.5})


@pytest.fixture
def page(browser, made):
    with opened(browser, made[1], viewport=DESKTOP) as page:
        yield page


@pytest.fixture
def phone(browser, made):
    with opened(browser, made[1], viewport=PHONE, has_touch=True, is_mobile=True) as page:
        yield page


def spot(page, column, row):
    """A point in a ward's square, clear of its name, while the map shows all six columns and their margin."""
    side = page.locator("#map").bounding_box()["width"] / 6.36
    return {"x": side * (0.68 + column), "y": side * (1.85 + row)}


def colour_of(page, column, row):
    (colour,) = colours(page, **spot(page, column, row))
    return colour


def picture(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.locator("#map").evaluate("(map) => map.toDataURL()")


def swipe(page, *fingers):
    """Move fingers together over the map, each (x, y, across, down) from its middle."""
    box, session = page.locator("#map").bounding_box(), page.context.new_cdp_session(page)
    left, top = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for step in range(9):
        points = [{"x": left + x + dx * step / 8, "y": top + y + dy * step / 8} for x, y, dx, dy in fingers]
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_copied_address_restores_the_place_sex_measure_list_and_section(page):
    choose(page, "Luleå")
    page.get_by_label("Females").check()
    page.select_option("#measure", label="Life expectancy at age 65")
    page.select_option("#list", label="All wards")
    page.get_by_role("link", name="Over time").click()
    address = page.url
    page.goto("about:blank")
    page.goto(address)
    expect(page.locator("#place-name")).to_have_text("Luleå")
    expect(page.locator("#ranked caption")).to_contain_text("at age 65, females: all wards")
    expect(page.locator("#trend h2")).to_be_in_viewport()
    expect(page.locator("#place-name")).not_to_be_in_viewport()


def test_back_returns_to_each_place_and_section(page):
    choose(page, "Luleå")
    page.get_by_role("link", name="Method", exact=True).click()
    page.locator("#ranked").get_by_role("link", name="Ledsham").click()
    expect(page.locator("#place-figure")).to_be_in_viewport()
    page.go_back()
    expect(page.locator("#place-name")).to_have_text("Luleå")
    expect(page.locator("#ranking h2")).to_be_in_viewport()
    page.go_back()
    page.go_back()
    expect(page.locator("#place-name")).to_have_text("Longland")


def test_a_bare_section_and_the_skip_link_keep_the_place(page):
    visit(page, "area=W20&sex=female")
    expect(page.locator("#place-name")).to_have_text("Luleå")
    visit(page, "method")
    expect(page).to_have_url(re.compile("#area=W20&sex=female&section=method$"))
    page.locator(".skip").press("Enter")
    expect(page.locator("#search")).to_be_focused()
    assert "area=W20" in page.url


def test_the_zoom_is_restored_and_a_broken_one_is_ignored(page):
    whole = picture(page)
    page.click("#zoom-in")
    page.reload()
    assert picture(page) != whole
    visit(page, "sex=male&zoom=1_x&list=none&section=data")
    expect(page.locator("#place-name")).to_be_focused()
    assert picture(page) == whole


def test_the_page_of_revisions_keeps_its_place_and_zoom(browser, release):
    with opened(browser, release, "revisions.html") as page:
        choose(page, "C1")
        unzoomed = picture(page)
        page.click("#zoom-in")
        page.locator(".skip").press("Enter")
        expect(page).to_have_url(re.compile("area=C1"))
        page.reload()
        expect(page.locator("#place-name")).to_have_text("Ward C1")
        assert picture(page) != unzoomed


def test_search_puts_the_place_that_was_meant_first(page):
    meant = {
        "Uppsala": "W00",
        "Upsala": "W00",
        "Uppsala county": "P0",
        "county of Uppsala": "P0",
        "Uppsala kommun": "W00",
        "Orebo": "W03",
        "Leds": "P1",
        "Leeds": "P1",
        "Leeds ward": "W22",
        "Leeds Norrbotten": "W22",
        "Ledsh": "W21",
        "Håbo": "W01",
        "Habo": "W02",
        "Whitechapel ward": "W10",
        "Whitechaple ward": "W10",
        "Saint Mary's": "W11",
        "St. Ives": "W12",
        "S. Joao": "W23",
    }
    found = {}
    for typed in meant:
        page.fill("#search", typed)
        found[typed] = page.locator("#match-0").inner_text().rpartition(", ")[2]
    assert found == meant


def test_search_advises_on_a_postcode_and_on_no_match(page):
    for typed in ("E1 6AN", "114 55", "1000-001"):
        page.fill("#search", typed)
        expect(page.locator("#match-advice")).to_contain_text("cannot look up a postcode")
    page.fill("#search", "Atlantis")
    expect(page.locator("#match-advice")).to_contain_text("type the name of your county")
    assert violations(page) == []


def test_a_city_is_told_from_its_county(page):
    page.fill("#search", "Uppsala")
    expect(page.locator("#matches li")).to_have_text(
        ["Uppsala ward in Uppsala (county), W00", "Uppsala county, P0"]
    )
    page.keyboard.press("Enter")
    expect(page.locator("#place th[scope=row]")).to_have_text(["Uppsala", "Uppsala (county)", "Longland"])
    expect(page.locator("#place p", has_text="for chance")).to_contain_text("Uppsala (county)")


@pytest.mark.parametrize("screen", [DESKTOP, PHONE, {"width": 740, "height": 260}])
def test_after_a_search_the_figure_is_in_view(page, screen):
    page.set_viewport_size(screen)
    page.reload()
    choose(page, "Luleå")
    expect(page.locator("#place-figure")).to_be_in_viewport(ratio=1)
    expect(page.locator(".key-figure").first).to_contain_text("Longland: males")


def test_a_tap_chooses_the_place_under_it_and_the_map_stays_still(phone):
    visit(phone, "parent=P1")
    expect(phone.locator("#place-name")).to_have_text("Leeds")
    phone.tap("#zoom-reset")
    canvas = phone.locator("#map")
    canvas.evaluate("(map) => map.scrollIntoView()")
    # Without this the browser's own anchoring, which Safari lacks, could hold the map still.
    phone.add_style_tag(content="* { overflow-anchor: none }")
    before = canvas.bounding_box()["y"]
    canvas.tap(position=spot(phone, 1, 1))
    expect(phone.locator("#place-name")).to_have_text("St Mary's")
    expect(phone.locator("#map-tip")).to_contain_text("St Mary's, Leeds")
    assert canvas.bounding_box()["y"] == pytest.approx(before, abs=1)
    assert violations(phone) == []


def test_one_finger_scrolls_the_page_two_move_the_map_and_a_button_returns(phone):
    visit(phone, "area=W11")
    expect(phone.locator("#place-name")).to_have_text("St Mary's")
    county = picture(phone)
    phone.tap("#zoom-in")
    phone.locator("#map").evaluate("(map) => map.scrollIntoView()")
    zoomed, scrolled = picture(phone), phone.evaluate("scrollY")
    swipe(phone, (-40, 0, 0, -60), (40, 0, 0, -60))
    moved = picture(phone)
    assert moved != zoomed
    assert phone.evaluate("scrollY") == scrolled
    swipe(phone, (0, 50, 0, -100))
    phone.wait_for_function("(before) => scrollY > before + 50", arg=scrolled)
    assert picture(phone) == moved
    phone.get_by_role("button", name="Back to Leeds").click()
    assert picture(phone) == county


def test_wards_with_the_same_true_rates_take_few_colours(browser, tmp_path):
    with opened(browser, written(tmp_path, 1)[1]) as page:
        assert len({colour_of(page, column, row) for column in range(6) for row in range(3)}) <= 3


def test_no_sliver_shows_between_neighbours(browser, tmp_path):
    """The eastern ward's west side is pushed in by a tenth at its middle, where the western ward should take over."""
    west, east = square(0, 0), square(1, 0)
    east["coordinates"][0].insert(4, [0.11, 0.05])
    features = [
        {"type": "Feature", "properties": {"area_code": code}, "geometry": shape}
        for code, shape in (("A", west), ("B", east))
    ]
    (tmp_path / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    sections = {"input": {"boundaries": "map.geojson"}, "publish": {"formats": ["html"]}}
    write_files(results_of(country({"P": {"A": 9000, "B": 9000}}), tmp_path, **sections), tmp_path)
    with opened(browser, tmp_path, viewport=DESKTOP) as page:
        side = page.locator("#map").bounding_box()["width"]
        inside, in_the_dent = (colours(page, side * across, side / 2, 4) for across in (0.1, 0.515))
    assert in_the_dent == inside


def test_the_colour_scale_is_the_same_at_any_zoom(page):
    key = page.locator("#legend").inner_text()
    choose(page, "Whitechapel")
    page.click("#zoom-in")
    picture(page)
    assert page.locator("#legend").inner_text().startswith(key)


def test_dark_is_the_better_end_of_every_measure(page):
    def lightness(column):
        return sum(colour_of(page, column, 2).to_bytes(4)[1:])

    for measure in ("life_expectancy", "smr:0"):
        page.select_option("#measure", measure)
        assert lightness(0) < lightness(2) < lightness(5)


def test_the_map_shows_clear_differences_from_the_county(page, made):
    page.select_option("#map-shade", label="Clear differences from the county")
    page.reload()
    frame = made[0].tables["comparisons"].frame.query("level == 'area' and sex == 'male'")
    assert (frame["versus_parent"] != frame["versus_nation"]).any()
    shades = {"lower": 0xFF1482E0, "similar": 0xFFB5E9F3, "higher": 0xFF8B4A2B}
    drawn = [colour_of(page, int(code[2]), int(code[1])) for code in frame["area_code"]]
    assert drawn == [shades[verdict] for verdict in frame["versus_parent"]]


def test_long_names_do_not_widen_the_smallest_screen(page):
    page.set_viewport_size(PHONE)
    page.wait_for_selector("header #search")
    choose(page, "Skinnskatteberg")
    page.locator("#trend summary").click()
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_a_county_prints_on_two_pages_with_no_focus_ring(page):
    page.keyboard.press("Tab")
    visit(page, "parent=P2")
    expect(page.locator("#place-name")).to_have_css("outline-style", "solid")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 2
    page.emulate_media(media="print")
    expect(page.locator("#place-name")).to_have_css("outline-style", "none")
