"""The report in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from browsing import choose, colours, interval, opened, violations, visit
from published import AWKWARD_NAMES, even_country, results_of
from wardlife.publish.files import write_files

pytestmark = pytest.mark.slow


@pytest.fixture
def page(browser, release):
    with opened(browser, release) as page:
        yield page


def test_an_area_is_found_by_keyboard_and_matches_the_parquet(page, row_of):
    page.focus("#search")
    page.keyboard.type("ABBEY")
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_text(
        ["Abbey District P1, A2", "Abbey District P3, C2"]
    )
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    for sex, keys in (("male", []), ("female", ["Tab", "ArrowRight"])):
        for key in keys:
            page.keyboard.press(key)
        places = [("C2", sex), ("P3", sex, "parent"), ("national", sex, "national")]
        beside = page.locator("#place table").first.locator("td.number")
        expect(beside).to_have_text([interval(row_of("life_expectancy", *place)) for place in places])
        compared = row_of("comparisons", "C2", sex)
        expect(page.locator("#place")).to_contain_text(f"this is {compared.versus_parent} ")
        rank = f"{compared.rank:.0f} ({compared.rank_lower:.0f} to {compared.rank_upper:.0f})"
        expect(page.locator("#ranked .chosen .rank")).to_have_text(rank)

    figures = [float(text) for text in page.locator("#ranked td strong").all_inner_texts()]
    expected = [round(row_of("life_expectancy", f"C{n}", "female").life_expectancy, 1) for n in range(6)]
    assert figures == sorted(expected, reverse=True)

    link = page.get_attribute("#permalink", "href")
    choose(page, "0114")
    page.goto(page.url.partition("#")[0] + link)
    page.reload()
    expect(page.locator("#place-name")).to_have_text("Abbey")
    expect(page.locator("#place-figure")).to_have_text(f"{expected[2]} years")


def test_search_ignores_accents_and_names_stay_text(page):
    typed = {"sum(1": "H1", "</script>": "H2", "ynys mon twr": "H3", "h4": "H4"}
    for text, code in typed.items():
        choose(page, text)
        expect(page.locator("#place-name")).to_have_text(AWKWARD_NAMES[code])
    expect(page.locator("#ranked caption")).to_contain_text("<b>{{ 7 * 7 }}</b>")
    expect(page.locator("header")).to_contain_text("After the <census>")
    assert page.locator("i, b, r, census").count() == 0
    choose(page, "osterby")
    expect(page.locator("#place-name")).to_have_text("Østerby")
    page.go_back()
    expect(page.locator("#place-name")).to_have_text(AWKWARD_NAMES["H4"])
    page.fill("#search", "nowhere")
    expect(page.locator("#match-note")).to_have_text("No place matches.")

    for address, name in {"area=P1": "Ward P1", "parent=P1": "District P1"}.items():
        visit(page, address)
        expect(page.locator("#place-name")).to_have_text(name)
    visit(page, "area=gone")
    expect(page.locator("#place")).to_contain_text("No place in this release has the code gone")


def test_pools_flags_and_every_further_measure_are_shown(page, row_of):
    place = page.locator("#place")
    expect(page.locator("header")).to_contain_text("Simulated data")
    expect(page.locator("#main-points")).to_contain_text("Of 18 areas, 2 are pooled into 1 group")
    choose(page, "A4")
    expect(place).to_contain_text("Pooled with: Ward A5.")
    expect(place).to_contain_text("Ward A4 is too small for a figure of its own")
    expect(place).to_contain_text(re.compile("Population in its pool .* Deaths in its pool: "))
    choose(page, "A6")
    expect(page.locator("#place-figure")).to_have_text("Withheld")
    expect(place).to_contain_text("The publisher chose not to give a figure")
    expect(place).to_contain_text("Deaths: withheld")

    choose(page, "C1")
    revision = row_of("revisions", "C1", "male")
    expect(place).to_contain_text(f"the figure was {revision.old_life_expectancy:.1f} years")
    expect(place).to_contain_text(f"+{revision.from_population:.1f} from population")
    slope = row_of("inequality", "P3", "male", "parent").slope_index
    expect(page.locator("#slopes strong").first).to_have_text(f"{slope:.1f} years".replace("-", "−"))
    healthy = "healthy_life_expectancy"
    measures = {
        "Life expectancy at age 65": interval(row_of("quantities", "C1", "male", age=65), "value"),
        "Survival from age 60 to age 80": "Withheld",
        "Healthy life expectancy at birth": interval(row_of(healthy, "C1", "male", age=0), healthy),
        "Modelled life expectancy": interval(row_of("modelled", "C1", "male")),
    }
    for title, text in measures.items():
        page.select_option("#measure", label=title)
        expect(page.locator("#ranked .chosen td.number")).to_have_text(text)


def test_the_map_selects_zooms_and_marks_what_is_pooled_or_withheld(page):
    canvas = page.locator("#map")
    expect(page.locator("#legend")).to_contain_text("PooledWithheld")
    expect(page.locator("#map-note")).to_contain_text("1 of 18")
    square = canvas.bounding_box()["width"] / 6.36  # Six squares across, and a margin.

    def centre(column, row):
        return {"x": square * (0.68 + column), "y": square * (2.18 + row)}

    plain, pooled, withheld = (colours(page, **centre(column, -0.35), width=14) for column in (1, 3, 5))
    assert len(plain) == 1
    assert 0xFF000000 in pooled  # Black stripes.
    assert 0xFFC9C9C9 in withheld  # Grey, under its dots.

    canvas.click(position=centre(0, 1))
    expect(page.locator("#place-name")).to_have_text(AWKWARD_NAMES["H1"])
    page.keyboard.press("+")
    canvas.click(position=centre(0, 1))
    expect(page.locator("#place-name")).to_have_text(AWKWARD_NAMES["H2"])


def test_it_is_accessible_on_a_desktop_and_a_phone_and_prints(page):
    choose(page, "C1")
    page.fill("#search", "ward")
    assert violations(page) == []
    page.set_viewport_size({"width": 320, "height": 640})
    choose(page, "A4")
    assert violations(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    page.emulate_media(media="print")
    expect(page.locator("#search")).to_be_hidden()
    expect(page.locator("#place table")).to_be_visible()


def test_a_phone_has_the_search_first_and_keeps_the_verdicts(page, row_of):
    page.set_viewport_size({"width": 320, "height": 640})
    expect(page.locator("header #search")).to_be_in_viewport()
    choose(page, "H2")
    expect(page.locator("#place-name")).to_be_in_viewport()
    assert row_of("comparisons", "H2", "male").versus_parent == "lower"
    expect(page.locator("#ranked .chosen .verdict:visible")).to_have_text("Lower")


def test_search_forgives_a_slip_in_a_name_and_none_in_a_code(page):
    for typed in ("ostreby", "osterbi", "ostrby", "oosterby"):
        page.fill("#search", typed)
        expect(page.get_by_role("listbox").get_by_role("option")).to_have_text(["Østerby District P1, 0114"])
    expect(page.locator("#match-note")).to_contain_text("Near matches")
    page.fill("#search", "0115")
    expect(page.locator("#match-note")).to_have_text("No place matches.")


def test_a_caveat_is_beside_its_figure_and_two_figures_are_explained(page, row_of):
    choose(page, "C1")
    healthy = page.locator("#measures tr", has_text="Healthy life expectancy at birth")
    letter = healthy.locator("sup").first.inner_text()[-1]
    note = page.locator("#measures li").nth(ord(letter) - ord("a"))
    expect(note).to_have_text("The answers are taken from the survey of a wider place.")
    page.select_option("#measure", label="Healthy life expectancy at birth")
    for where in ("#caveats", "#ranked ol", "#map-note"):
        expect(page.locator(where)).to_contain_text("The answers are taken from the survey")

    visit(page, "area=H2")
    official, modelled = (
        row_of(name, "H2", "male").life_expectancy for name in ("life_expectancy", "modelled")
    )
    words = rf"official figure, {official:.1f},.*modelled figure is {modelled:.1f}.*Quote the official figure"
    expect(page.locator("#two-figures")).to_contain_text(re.compile(words))


def test_it_works_with_no_map_one_sex_and_a_long_list(browser, tmp_path):
    sections = {"method": {"sexes": ["persons"]}, "publish": {"formats": ["html"]}}
    write_files(results_of(even_country(1, 80, 3000), tmp_path, **sections), tmp_path)
    with opened(browser, tmp_path) as page:
        choose(page, "A0-040")
        expect(page.locator("#ranked .chosen")).to_contain_text("Ward A0-040")
        assert page.locator("canvas").count() == 0
        assert page.locator("#ranked a").count() <= 21
        page.get_by_role("button", name="Show all 80").click()
        expect(page.locator("#ranked a").nth(10)).to_be_focused()
        page.reload()
        expect(page.locator("#ranked a")).to_have_count(80)
        page.locator("#ranked a").first.click()
        expect(page.locator("#ranked a")).to_have_count(20)
        page.go_back()
        expect(page.locator("#ranked a")).to_have_count(80)

        page.fill("#search", "Ward A0-940")
        expect(page.locator("#match-note")).to_have_text("No place matches.")

        # Its only parent is the nation, and is shown once.
        expect(page.locator("#place th[scope=row]")).to_have_text(["Ward A0-040", "District P0"])
        page.fill("#search", "district p0")
        expect(page.get_by_role("listbox").get_by_role("option")).to_have_text(["District P0 nation"])
        visit(page, "parent=P0")
        expect(page.locator("#place")).to_contain_text("District P0All 80 areas together")
        expect(page.locator("#place")).not_to_contain_text("No place")
