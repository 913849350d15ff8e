"""The report in a language other than English, in a real browser."""

import json
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from browsing import choose, opened, read_at, violations, visit
from full_releases import GONE, MODEL
from pseudo_language import CODE, marked, pseudo_settings, unmarked_words
from published import even_country, results_of, scale_deaths
from wardlife.publish.files import write_files
from wardlife.publish.templates import page_script, read_asset
from wardlife.publish.translation.entries import source_entries

PAGE = f"report.{CODE}.html"
NAMES = ("wardlife", "Chiang II", MODEL, "care-homes")
READ = """() => {
    const walker = document.createTreeWalker(document.documentElement, NodeFilter.SHOW_TEXT);
    const texts = [];
    while (walker.nextNode()) {
        const { parentNode, data } = walker.currentNode;
        if (!parentNode.closest("script, style, code, [hreflang]")) texts.push(data);
    }
    for (const name of ["aria-label", "title", "alt", "placeholder"]) {
        for (const each of document.querySelectorAll(`[${name}]`)) texts.push(each.getAttribute(name));
    }
    // A browser with scripts holds what is in <noscript> as text.
    return texts.map((text) => text.replace(/^<p>|<.p>$/g, ""));
}"""


@pytest.fixture
def page(browser, bilingual):
    with opened(browser, bilingual, PAGE) as page:
        yield page


def assert_translated(states, places):
    """Fail on any English but names and codes, any unfilled placeholder, and English marks in a number."""
    allowed = {*places["area_name"], *places["area_code"], f"Ward {GONE}", *NAMES}
    allowed -= {"national", "All areas", "All areas (simulated)"}
    texts = {text for state in states for text in state}
    assert [(words, text) for text in texts if (words := unmarked_words(text, allowed))] == []
    # A translator writes the 100,000 of a rate's unit, which is part of its template.
    faults = r"[{}]|\d\.\d|(?<![\d,])(?!100,000)[1-9]\d*,\d{3}\b"
    assert [text for text in texts if re.search(faults, text)] == []


@pytest.mark.slow
def test_no_english_is_left_in_any_kind_of_state(page, bilingual):
    measures = page.locator("#measure option").evaluate_all("(all) => all.map(({ value }) => value)")
    shades = page.locator("#map-shade option").evaluate_all("(all) => all.map(({ value }) => value)")
    wards = ["Q0", "Q1", "L0", "L1", "L2", "I1", "W1", "W2", "W3", "W4", "W9", GONE, "00"]
    addresses = [
        *(f"area={code}&shade={shades[at % len(shades)]}" for at, code in enumerate(wards)),
        *(f"area=Q0&sex=female&measure={key}" for key in measures),
        *(f"{place}&measure=modelled:{MODEL}" for place in ("area=W1", "area=L1", "parent=P3", "sex=male")),
        *(f"parent={code}&map=parent&sex=female" for code in ("P0", "P1", "P2")),
        "level=region&code=R1&map=region",
        "parent=P3",
        "grouping=tenth&list=area:national&shade=change-1998",
    ]
    states = [page.evaluate(READ), *read_at(page, addresses, READ)]
    page.hover("#map")
    expect(page.locator("#map-tip")).to_be_visible()
    for typed in ("District P3", "Evoar e Se", "E1 6AN", "Atlantis", "("):
        page.fill("#search", typed)
        states.append(page.evaluate(READ))
    assert_translated(states, pd.read_parquet(bilingual / "life_expectancy.parquet"))
    # The reasons that no figure of this release happens to need.
    assert unmarked_words(" ".join(json.loads(page.text_content("#data"))["flags"].values())) == []


@pytest.mark.slow
def test_no_english_is_left_with_one_parent_one_sex_noise_and_a_long_list(browser, tmp_path):
    land = even_country(1, 75, 3000)
    land.areas["care_home_share"] = land.areas.index % 5 / 200
    land.areas["deprivation"] = land.areas.index
    scale_deaths(land, 0.8 + land.deaths["area_code"].str[-2:].astype(int) / 150)
    publish = {"formats": ["html", "xlsx", "long", "sdmx"], "smallest_count": 5, **pseudo_settings(tmp_path)}
    publish |= {"protection": "noise", "secret": "secret.txt"}
    (tmp_path / "secret.txt").write_text("0123456789abcdef" * 2)
    sections = {"method": {"sexes": ["persons"]}, "models": {"run": ["care-homes"]}, "publish": publish}
    results = results_of(land, tmp_path, **sections)
    write_files(results, tmp_path)
    with opened(browser, tmp_path) as page:
        states = read_at(
            page, ["sex=persons", "area=A0-040", "area=A0-001&measure=modelled:care-homes"], READ
        )
        for typed in ("Ward", "Atlantis", "District"):
            page.fill("#search", typed)
            states.append(page.evaluate(READ))
        links = page.locator("footer a").evaluate_all("(all) => all.map((each) => each.getAttribute('href'))")
    assert_translated(states, results.headline)
    assert len(links) == 5 and all((tmp_path / name).exists() for name in links)


@pytest.mark.slow
def test_a_link_leads_to_the_same_view_in_the_other_language(browser, bilingual):
    with opened(browser, bilingual) as page:
        choose(page, "W4")
        page.get_by_label("Females").check()
        figure, link = page.inner_text("#place-figure"), page.get_by_role("link", name="Русский")
        assert (link.get_attribute("lang"), link.get_attribute("hreflang")) == (CODE, CODE)
        link.focus()
        name, _, view = link.evaluate("(each) => each.href").rpartition("/")[2].partition("#")
    with opened(browser, bilingual, name) as page:
        visit(page, view)
        expect(page.locator("html")).to_have_attribute("lang", CODE)
        expect(page.locator("#place-figure")).to_have_text(marked(figure.replace(".", ",")))
        expect(page.get_by_role("link", name="English")).to_have_attribute("href", "report.html")
        expect(page.locator(f"a[href^='revisions.{CODE}.html']")).to_have_count(2)
        expect(page.locator("header .caveat dt")).to_have_text(marked("Status:"))


@pytest.mark.slow
def test_the_search_knows_the_languages_words(page):
    ward, district, of = marked("ward"), marked("district"), marked("of")
    meant = {
        "District P3": "W3",
        f"District P3 {district}": "P3",
        f"{district} {of} District P3": "P3",
        f"{ward.upper()} evora e se": "W0",
        "Evora e Se ward": "W0",
    }
    found = {}
    for typed in meant:
        page.fill("#search", typed)
        found[typed] = page.locator("#match-0").inner_text().rpartition(", ")[2]
        expect(page.locator("#match-note")).to_contain_text(marked("Matches"))
    assert found == meant


@pytest.mark.slow
def test_the_page_is_accessible_and_bears_longer_text_on_the_smallest_screen(browser, bilingual, tmp_path):
    """Each word is made a third longer."""
    longer = re.sub(
        r"[\u0410-\u0449]{3,}",
        lambda word: word[0] + word[0][: len(word[0]) // 3],
        (bilingual / PAGE).read_text("utf-8"),
    )
    (tmp_path / PAGE).write_text(longer, "utf-8")
    with opened(browser, tmp_path, PAGE, viewport={"width": 320, "height": 640}) as page:
        width = "() => document.documentElement.scrollWidth"
        assert read_at(page, ["sex=female", "parent=P3", "area=S1"], width) == [320] * 3
        assert violations(page) == []


@pytest.mark.slow
def test_each_template_of_the_script_is_extracted_and_embedded_with_its_translation(bilingual):
    """Babel passes over a call inside another's arguments, and one whose template is not a plain literal."""
    extracted = {
        (each.context, each.english)
        for each in source_entries()
        if each.source.endswith(".js")
        and read_asset(each.source.rpartition("/")[2]).partition("\n")[0] in page_script("main.js")
    }
    script = re.sub(r"(?m)^\s*(//|/?\*|function ).*", "", page_script("main.js"))
    calls = re.findall(r'\b(?:_\(|plural\(|inContext\(\s*"([^"]*)",)\s*(?:"([^"]*)")?', script)
    assert set(calls) - {("", "")} == extracted
    assert calls.count(("", "")) == 1  # That is in `_` itself.
    embedded = re.search(r'id="language">(.*)</script>', (bilingual / PAGE).read_text("utf-8"))[1]
    messages = json.loads(embedded)["messages"]
    assert {key: messages.get("|".join(key), [None])[0] for key in extracted} == {
        key: marked(key[1]) for key in extracted
    }
