"""`revisions.html` in a browser. What it says is set against the releases' own tables, joined here."""

import json
import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect

from browsing import choose, opened, violations, visit
from countries import country
from published import square
from releases import AWKWARD_NAMES, run, scale, table
from wardlife.cli import exit_status
from wardlife.config import Config
from wardlife.publish import revision_settings

pytestmark = pytest.mark.slow

PAGE, KEY = "revisions.html", ["level", "area_code", "sex"]
SIZES = {
    "P1": {"A1": 90000, "A2": 70000, "A3": 50000, "A4": 700, "A5": 600},
    "P2": {"B1": 120000, "B2": 60000, "B3": 25000},
    "P3": {"C1": 80000, "C2": 40000},
}
FACTORS = {"A1": 1.12, "A2": 1.05, "A4": 1.1, "B1": 0.96, "B2": 0.93, "C1": 1.02}


def write(land, folder, **sections):
    """Write a country of wards with a map, and return its configuration."""
    features = [
        {"type": "Feature", "properties": {"area_code": code}, "geometry": square(at % 4, -(at // 4))}
        for at, code in enumerate(land.areas["area_code"])
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    usual = {
        "input": {"boundaries": "map.geojson"},
        "publish": {"formats": ["html"]},
        "geography": {"area_label": "ward"},
        "simulation": {"replicates": 0},
    }
    return land.write(
        folder, **sections | {name: keys | sections.get(name, {}) for name, keys in usual.items()}
    )


@pytest.fixture(scope="module")
def census(tmp_path_factory):
    """Two releases, between which the populations of some wards rose and those of others fell."""
    folder, land = tmp_path_factory.mktemp("census"), country(SIZES)
    land.areas["region"] = ["South", "North"] * 5
    land.areas.loc[6:9, "area_name"] = AWKWARD_NAMES
    for reason in ("", "The <b>census</b>"):
        config = write(land, folder, geography={"levels": {"region": "region"}})
        arguments = ["run", config, "--year", 2001, "--out", folder, "--direct", "--reason", reason]
        assert exit_status(list(map(str, arguments))) == 0
        for code, factor in FACTORS.items():
            scale(land.population, code, factor)
    return folder / "2001" / "r001", folder / "2001" / "r002"


def joined(releases, name="life_expectancy"):
    rows = pd.merge(*(table(each, name) for each in releases), on=KEY, suffixes=("_old", ""))
    if name == "life_expectancy":
        rows["change"] = rows["life_expectancy"] - rows["life_expectancy_old"]
        rows["revised"] = rows["life_expectancy"].round(1) != rows["life_expectancy_old"].round(1)
    return rows


def signed(years, decimals=2):
    return f"{years:+.{decimals}f}".replace("-", "−")


def points(page):
    return " ".join(page.locator("#points li").all_inner_texts())


def test_the_first_screen_has_the_numbers_of_the_two_releases(browser, census):
    rows, verdicts = joined(census), joined(census, "comparisons")
    wards = rows[rows["level"] == "area"]
    rises, falls = (
        wards["change"][wards["revised"] & (sign * wards["change"] > 0)].abs() for sign in (1, -1)
    )
    changed = sum(
        (verdicts[name].fillna("") != verdicts[f"{name}_old"].fillna("")).sum()
        for name in ("versus_parent", "versus_nation")
    )
    outside = rows[~rows["life_expectancy"].between(rows["lower_old"], rows["upper_old"])][
        "level"
    ].value_counts()
    largest = wards.loc[wards["change"].abs().idxmax()]
    assert len({len(rises), len(falls), changed, 0}) == 4 and outside["parent"] > 0

    with opened(browser, census[1], PAGE) as page:
        page.set_viewport_size({"width": 1280, "height": 800})
        for part in ("#reason", ".key-figures", "#points", "#histogram", "#map", "#search"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
        expect(page.locator("#reason")).to_have_text("Reason: The <b>census</b>")
        expect(page.locator("header")).to_contain_text("Later release: 2000 to 2002, revision 1")
        nation = rows["change"][rows["level"] == "national"]
        expect(page.locator(".key-figure strong")).to_have_text([f"{signed(each)} years" for each in nation])
        for words in (
            f"Of 20 figures for wards, {len(rises)} rose, by a median of {rises.median():.1f} years, "
            f"and {len(falls)} fell, by a median of {falls.median():.1f} years.",
            f" {changed} verdicts changed",
            f"earlier confidence intervals: {outside['parent']} for districts",
            f"among wards is {signed(largest['change'])} years, in {largest['area_name']} (",
        ):
            assert words in points(page)
        for move, sizes in (("rose", rises), ("fell", falls)):
            bars = page.locator(f"#histogram [role=img] .{move}").all()
            assert sum(int(bar.get_attribute("height")) for bar in bars) == len(sizes)

        first = page.get_by_role("table", name="largest revisions among wards").locator("tbody tr").first
        expect(first).to_contain_text(
            re.compile(rf"{largest['area_name']}.*{re.escape(signed(largest['change']))}", re.S)
        )
        cells = page.get_by_role("region", name="Verdicts that changed").locator("td + td").all_inner_texts()
        assert sum(map(int, cells)) == changed
        assert page.locator("#files a").all_inner_texts() == ["The report", "Every change (Parquet)"]
        assert not re.search(
            r"r00\d|\b(rows?|units?|windows?|parents?|flags?|areas?)\b",
            page.inner_text("main").replace("All areas", ""),
        )
        assert violations(page) == []
        counted = page.locator("#counts p").first.inner_text()
    assert f"changes {rows['revised'].sum()} of {len(rows)} figures" in counted
    assert counted.partition(". ")[0] in (census[1] / "report.html").read_text("utf-8")


def test_a_phone_finds_any_place_with_its_change_pool_and_ages(browser, census):
    rows = joined(census).set_index(["area_code", "sex"])
    band = table(census[1], "revision_ages").query("area_code == 'A1' and sex == 'female'").iloc[0]
    people = country(SIZES).population.set_index(["area_code", "sex", "year", "age"])["population"]
    assert band["age"] == 85  # The open band, which takes in those of 90 and over.
    before = people["A1", "female", 2001, 85] + people["A1", "female", 2001, 90]
    with opened(browser, census[1], PAGE) as page:
        page.set_viewport_size({"width": 320, "height": 640})
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        visit(page, "area=A1&sex=female")
        change = page.locator("#entry-female .figure")
        expect(change).to_have_text(signed(rows["change"]["A1", "female"]))
        for part in (page.locator("#place-name"), change, page.locator("#entry").get_by_text("Reason:")):
            expect(part).to_be_in_viewport()
        expect(page.locator("#entry-female")).to_contain_text("The change is from population.")
        expect(page.locator("#entry-female li").first).to_contain_text(
            f"The population aged 85 and over went from {before:,.0f} to {before * 1.12:,.0f}."
        )
        assert violations(page) == []
        assert page.evaluate("document.documentElement.scrollWidth") == 320

        choose(page, "Ward A5")
        expect(page.locator("#entry")).to_contain_text("pooled with Ward A4")
        choose(page, "B3")
        expect(page.locator("#place-name")).to_have_text(AWKWARD_NAMES[1])
        expect(page.locator("#entry-male h3")).to_have_text("Males: not revised")
        for name, code in (("North", "North"), ("All areas", "national")):
            choose(page, name)
            page.reload()
            expect(page.locator("#entry-male .figure")).to_have_text(signed(rows["change"][code, "male"]))
        page.get_by_role("link", name="Back to the summary").click()
        expect(page.locator("#points")).to_be_visible()


def test_the_summary_needs_no_script(browser, census):
    with browser.new_page(java_script_enabled=False) as page:
        page.goto((census[1] / PAGE).as_uri())
        shown = [page.locator(part).is_visible() for part in ("#points", "#histogram", "#search", "#map")]
    assert shown == [True, True, False, False]


def test_public_copies_give_the_same_briefing_with_a_map_only_from_an_intact_report(
    browser, cli, census, tmp_path
):
    copies = [shutil.copytree(each, tmp_path / each.name, ignore=lambda *_: ["internal"]) for each in census]
    with opened(browser, census[1], PAGE) as page:
        wanted = points(page)
    for maps in (1, 0):
        assert cli("compare", *copies, "--out", tmp_path / "compared").status == 0
        with opened(browser, tmp_path / "compared", PAGE) as page:
            assert (points(page), page.locator("#map").count()) == (wanted, maps)
            assert ("There is no map" in page.inner_text("main")) == (not maps)
            assert page.locator("#files a").all_inner_texts() == [
                "Every change (CSV)",
                "Every change (Parquet)",
            ]
        with (copies[1] / "report.html").open("a") as report:
            report.write(" ")


def test_merged_wards_link_to_each_other_and_an_old_link_still_works(browser, cli, tmp_path):
    land = country(SIZES)
    run(cli, write(land, tmp_path))
    land.areas = land.areas[land.areas["area_code"] != "B3"].replace({"B2": "B9", "Ward B2": "Newtown"})
    (tmp_path / "lookup.csv").write_text("old_code,new_code\nB2,B9\nB3,B9\n")
    second = run(cli, write(land, tmp_path, input={"lookup": "lookup.csv"}))
    with opened(browser, second, PAGE) as page:
        assert "New: 2 figures. No longer listed: 4 figures." in points(page)
        expect(page.locator("#legend")).to_contain_text("New")
        expect(page.locator("#map-note")).not_to_contain_text("Not drawn")
        choose(page, "Ward B3")
        expect(page.locator("#entry-male h3")).to_have_text("Males: no longer listed")
        page.locator("#entry").get_by_role("link", name="Newtown").click()
        expect(page.locator("#entry")).to_contain_text("It has taken in ground from Ward B2, Ward B3.")
        expect(page.locator("#legend")).to_contain_text("Newtown")
    scale(land.population, "A1", 1.05)
    third = run(cli, write(land, tmp_path, input={"lookup": "lookup.csv"}))
    for release, name in ((second, "Ward B3 (B3)"), (third, "B3")):
        with opened(browser, release) as page:
            visit(page, "area=B3")
            expect(page.locator("#place-name")).to_have_text("Newtown")
            expect(page.locator("#place")).to_contain_text(
                f"{name} is no longer listed. Its ground is now in Newtown"
            )


def test_a_mended_year_is_told_as_a_change_in_wider_places(browser, cli, tmp_path):
    land = country(SIZES)
    whole, land.deaths = land.deaths, land.deaths.query("area_code != 'C2' or year != 2001")
    first = run(cli, write(land, tmp_path))
    land.deaths = whole
    second = run(cli, write(land, tmp_path))
    fall = joined((first, second)).query("area_code == 'P3'")["change"].min()
    with opened(browser, second, PAGE) as page:
        assert points(page).startswith("No figure for a ward rose or fell.")
        assert f"among wider places is {signed(fall)} years, in District P3" in points(page)
        expect(page.locator("#map-level")).to_have_value("parent")


def test_no_finding_is_drawn_from_doubted_counts(browser, cli, tmp_path):
    land = country(SIZES)
    first = run(cli, write(land, tmp_path))
    land.deaths.loc[(land.deaths["area_code"] == "C2") & (land.deaths["year"] == 2001), "deaths"] *= 2
    scale(land.population, "B3", 1.04)
    second = run(cli, write(land, tmp_path))
    rows = joined((first, second))
    doubted = rows["flags"].str.contains("doubtful_input")
    assert (
        rows["area_code"][rows["change"].abs().idxmax()] == "C2" and doubted[rows["area_code"] == "C2"].all()
    )
    with opened(browser, second, PAGE) as page:
        assert "2 rose, by a median" in points(page) and "none fell" in points(page)
        assert f"their counts are in doubt: {(doubted & rows['revised']).sum()} figures" in points(page)
        assert "C2" not in points(page) + page.inner_text("#changes")
    counts = table(second, "revision_counts").query("table == 'life_expectancy'")
    parts = counts[["rose", "fell", "doubted", "newly_shown", "newly_withheld"]].sum(axis=1)
    assert parts.tolist() == counts["figures"].tolist()


def test_a_protected_entry_gives_people_and_no_deaths(browser, release):
    with opened(browser, release, PAGE) as page:
        choose(page, "Ward C1")
        expect(page.locator("#entry")).to_contain_text("The population aged")
        assert not re.search(r"Deaths of|account for|\d\.\d\d", page.inner_text("#entry"))
        ages = json.loads(page.locator("#data").text_content())["ages"]
    assert {letter for name in ("old_deaths", "new_deaths", "years") for letter in ages[name]["packed"]} == {
        "A"
    }


def test_a_release_that_changes_only_wording_repeats_the_briefing_and_counts_public_releases(cli, tmp_path):
    land, pages = country(SIZES), []
    run(cli, write(land, tmp_path))
    for factor, publish in ((1.2, {"approval": True}), (0.9, {}), (1, {"next_release": "In May"})):
        scale(land.population, "A1", factor)
        pages.append((run(cli, write(land, tmp_path, publish=publish)) / PAGE).read_text("utf-8"))
    assert (
        "<dd>2000 to 2002, revision 1</dd>" in pages[1] and "<dd>2000 to 2002, first release</dd>" in pages[2]
    )
    revised, kept = (page.partition("<main>")[2].partition("</main>")[0].splitlines() for page in pages[1:])
    (added,) = (line for line in kept if line not in revised)
    assert "changes no figure of the one before it" in added and len(kept) == len(revised) + 1


def test_a_changed_filter_says_who_was_and_is_covered(cli, tmp_path):
    land = country(SIZES)
    land.deaths, land.population = (
        pd.concat([each.assign(ethnicity="White"), each.assign(ethnicity="Asian")])
        for each in (land.deaths, land.population)
    )
    land.population.loc[land.population["ethnicity"] == "Asian", "population"] *= 1.05
    for group in ("White", "Asian"):
        files = {
            name: {"path": f"{name}.parquet", "keep": {"ethnicity": group}}
            for name in ("deaths", "population")
        }
        page = (run(cli, write(land, tmp_path, input=files)) / "report.html").with_name(PAGE)
    assert re.search(
        "Earlier: Only .* ethnicity is White. Later: Only .* ethnicity is Asian.", page.read_text("utf-8")
    )


def test_two_periods_have_verdicts_that_fit_their_printed_limits(browser, cli, tmp_path):
    land = country(SIZES, years=range(1999, 2007))
    land.deaths["deaths"] = (land.deaths["deaths"] * 0.985 ** (land.deaths["year"] - 1999)).round()
    config = write(land, tmp_path, publish={"smallest_count": 5})
    releases = [run(cli, config, year=year) for year in (2001, 2005)]
    assert cli("compare", *releases, "--out", tmp_path / "compared").status == 0
    wards = table(tmp_path / "compared", "revisions").query("level == 'area'")
    rose = wards[wards["change_lower"] > 0]
    assert 0 < len(rose) < len(wards)
    with opened(browser, tmp_path / "compared", PAGE) as page:
        assert f" {len(rose)} clearly rose, {(wards['change_upper'] < 0).sum()} clearly fell" in points(page)
        assert f"is {signed(rose['change'].max(), 1)} years" in points(page)
        expect(page.locator("#changes table", has_text="among wards").locator("td").first).to_have_text(
            signed(rose["change"].max(), 1)
        )
        row = rose.loc[rose["change_lower"].idxmin()]
        visit(page, f"area={row['area_code']}")
        limits = " to ".join(signed(row[f"change_{end}"], 1) for end in ("lower", "upper"))
        expect(page.locator(f"#entry-{row['sex']}")).to_contain_text(
            re.compile(f": rose.*{re.escape(limits)}")
        )
        assert violations(page) == []


def test_every_setting_of_the_method_has_its_words():
    sections = ("period", "trend", "method", "aggregation", "simulation")
    keys = {f"{name}.{key}" for name in sections for key in Config.model_fields[name].annotation.model_fields}
    for is_on in (False, True):
        sentences = revision_settings.setting_sentences({"old": "1", "new": "2"}, is_on=is_on)
        assert keys - sentences.keys() == {"method.preset"}
