"""The pages of revisions in each of a release's languages. The pseudo-language shows any English that is left."""

import json
import re
import shutil
from dataclasses import replace
from typing import Literal, get_args, get_origin

import pytest

from browsing import opened, violations
from countries import country
from pseudo_language import CODE, marked, pseudo_settings, unmarked_words
from published import square
from releases import listing, manifest, run, scale, table
from wardlife.cli import exit_status
from wardlife.config import Config, load_config
from wardlife.core.language import speaking
from wardlife.indicators.outputs import declared_tables
from wardlife.publish import revision_counts
from wardlife.publish.revision_settings import describe_setting
from wardlife.publish.translation.languages import load_languages
from wardlife.release.provenance import Provenance
from wardlife.release.revision.reasons import Reason

PAGE, OTHER = "revisions.html", f"revisions.{CODE}.html"
SIZES = {
    "P1": {"A1": 90000, "A2": 70000, "A3": 50000, "A4": 700, "A5": 600},
    "P2": {"B1": 120000, "B2": 60000, "B3": 25000},
}
NATION = "Земля"
ONE_YEAR = {"years": 1, "max_years": 1}
# Every text of a page, whether shown or not, at each place and for each sex, and with an unknown code and search.
_ALL_TEXT = """async () => {
    const texts = new Set();
    const read = () => {
        const walker = document.createTreeWalker(document, NodeFilter.SHOW_ELEMENT | NodeFilter.SHOW_TEXT);
        for (let node = walker.nextNode(); node; node = walker.nextNode()) {
            if (node.nodeType === Node.ELEMENT_NODE) {
                for (const name of ["aria-label", "title", "alt"]) texts.add(node.getAttribute(name) ?? "");
            } else if (!node.parentNode.closest("script, style, a[hreflang]")) {
                texts.add(node.parentNode.matches("noscript") ? node.data.replace(/<[^>]*>/g, "") : node.data);
            }
        }
    };
    read();
    const data = JSON.parse(document.getElementById("data")?.textContent ?? "null");
    if (!data) return [...texts];
    const addresses = data.levels.slice(0, -1).flatMap(({ key, first, count }) =>
        data.codes.slice(first, first + count).map((code) =>
            ["area", "parent"].includes(key) ? `${key}=${code}` : `level=${key}&code=${code}`));
    for (const address of [...addresses, "nation=", "area=0"]) {
        location.hash = address;
        await new Promise((done) => addEventListener("hashchange", done, { once: true }));
        read();
    }
    for (const typed of [data.names[0], data.names.at(-1), "000000"]) {
        document.getElementById("search").value = typed;
        document.getElementById("search").dispatchEvent(new Event("input"));
        read();
    }
    return [...texts];
}"""


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    return pseudo_settings(tmp_path_factory.mktemp("catalogue"))["translations"][CODE]


def foreign_country(sizes=SIZES, **options):
    """A country none of whose names could be taken for English."""
    land = country(sizes, **options)
    land.areas = land.areas.replace({"^Ward": "Село", "^District": "Уезд"}, regex=True)
    land.areas["region"] = [("Юг", "Север")[at % 2] for at in range(len(land.areas))]
    return land


def write(land, folder, catalogue, languages=(CODE,), **sections):
    """Write a country of wards with a map, and its own copy of the catalogue, and return its configuration."""
    features = [
        {"type": "Feature", "properties": {"area_code": code}, "geometry": square(at % 4, -(at // 4))}
        for at, code in enumerate(land.areas["area_code"])
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    publish = {"formats": ["html"], "languages": languages}
    if CODE in languages:
        publish["translations"] = {CODE: "own.po"}
        if not (folder / "own.po").exists():
            shutil.copy(catalogue, folder / "own.po")
    usual = {
        "input": {"boundaries": "map.geojson"},
        "publish": publish,
        "geography": {"area_label": "ward", "levels": {"region": "region"}},
        "simulation": {"replicates": 0},
    }
    return land.write(
        folder, **sections | {name: keys | sections.get(name, {}) for name, keys in usual.items()}
    )


def translated_text(browser, folder, name=PAGE, *, audit=False):
    """Return all the text of a page, having checked that it has no English and no decimal point."""
    with opened(browser, folder, name) as page:
        page.set_viewport_size({"width": 320, "height": 640})
        assert page.get_attribute("html", "lang") == CODE
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        assert not audit or violations(page) == []
        text = "\n".join(page.evaluate(_ALL_TEXT))
    assert unmarked_words(text, ["wardlife"]) == []
    assert re.findall(r"\d\.\d.*", text) == []
    return text


def says(text, *phrases):
    assert [each for each in phrases if marked(each) not in text] == []


def differences(page):
    section = page.read_text("utf-8").partition('<section id="differences">')[2].partition("</section>")[0]
    return [each.replace("&#39;", "'") for each in re.findall("<li>(.*)</li>", section)]


@pytest.fixture(scope="module")
def census(tmp_path_factory, catalogue):
    """Two releases in English and the pseudo-language, between which populations and deaths changed."""
    folder, land = tmp_path_factory.mktemp("census"), foreign_country()
    for reason in ("", "Перепись"):
        publish = {"nation_name": NATION, "status": "provisional"}
        config = write(land, folder, catalogue, ("en", CODE), publish=publish)
        arguments = ["run", config, "--year", 2001, "--out", folder / "out", "--direct", "--reason", reason]
        assert exit_status(list(map(str, arguments))) == 0
        for code, factor in {"A1": 1.12, "A4": 1.1, "B1": 0.96}.items():
            scale(land.population, code, factor)
        land.deaths.loc[
            land.deaths["area_code"].isin(["A1", "B2"]) & (land.deaths["age"] == 60), "deaths"
        ] += 9
    return folder / "out" / "2001" / "r001", folder / "out" / "2001" / "r002"


@pytest.mark.slow
def test_each_language_has_a_page_that_leads_to_its_own_report(browser, census):
    text = translated_text(browser, census[1], OTHER, audit=True)
    says(text, "The change is made up of", "Deaths of people aged", "Pooled")
    change = table(census[1], "revisions").query("level == 'national'")["change"].iloc[0]
    assert f"{change:+.2f}".replace(".", ",") in text
    with opened(browser, census[1], PAGE) as page:
        assert page.locator("header .caveat").all_inner_texts() == ["Status: Provisional"]
        page.get_by_role("link", name="Село A1").first.click()
        page.locator(f"a[hreflang={CODE}]").focus()
        assert page.get_attribute("a[hreflang]", "href").endswith(f"{OTHER}#area=A1&sex=male")
    with opened(browser, census[1], OTHER) as page:
        page.get_by_role("link", name="Село A1").first.click()
        page.wait_for_selector("#place-name")
        links = page.eval_on_selector_all(
            "a[href*='.html']", "links => links.map((a) => a.getAttribute('href'))"
        )
        assert [each.partition("#")[0] for each in links] == [PAGE, *[f"report.{CODE}.html"] * 2]
        assert page.locator("#map").is_visible()
    assert table(census[1], "revisions")["status"].str.fullmatch("[a-z_]+").all()


@pytest.mark.slow
def test_the_page_names_the_nation_and_gives_flags_in_a_residents_words(browser, census):
    with opened(browser, census[1], PAGE) as page:
        text = "\n".join(page.evaluate(_ALL_TEXT))
    assert not re.search(r"\b[Nn]ation\b", text)
    assert f"{NATION}'s change" in text and f"Against {NATION}, the verdict" in text
    assert "The figure is shared by a pool of wards." in text


@pytest.mark.slow
def test_the_new_pages_are_exported_and_verified_without_the_catalogue(cli, census, tmp_path):
    assert cli("export", census[1], tmp_path / "public").status == 0
    assert {PAGE, OTHER} <= set(listing(tmp_path / "public"))
    (tmp_path / "public" / OTHER).write_text("Altered")
    done = cli("verify", tmp_path / "public")
    assert done.status != 0 and OTHER in done.out + done.err

    folder = shutil.copytree(census[1].parents[2], tmp_path / "moved")
    (folder / "own.po").unlink()
    public = shutil.copytree(census[1], folder / "out" / "public" / "r002", ignore=lambda *_: ["internal"])
    done = cli("verify", public, "--recompute")
    assert done.status == 0 and "from the input files" in done.out, done.err


@pytest.mark.slow
def test_compare_uses_the_catalogues_that_are_to_hand_and_replaces_only_its_own_pages(cli, census, tmp_path):
    folder = shutil.copytree(census[1].parents[2], tmp_path / "moved", ignore=lambda *_: ["internal"])
    releases, out, own = (
        [folder / "out" / "2001" / each.name for each in census],
        tmp_path / "out",
        folder / "own.po",
    )

    def compared():
        done = cli("compare", *releases, "--out", out)
        assert done.status == 0, done.err
        return [name for name in listing(out) if name.endswith(".html")], " ".join(done.out.split())

    own.write_text(own.read_text("utf-8").replace(marked("How to read this"), "Пояснения"), "utf-8")
    pages, said = compared()
    assert pages == [PAGE, OTHER] and "catalogue" not in said and "The revision changes" in said
    assert all(each in (out / OTHER).read_text("utf-8") for each in ("Пояснения", 'id="map"'))
    for spoil in (lambda: own.write_bytes(b"\xff\xfe not a catalogue"), own.unlink, own.mkdir):
        spoil()
        pages, said = compared()
        assert (
            pages == [PAGE]
            and f"catalogue for {CODE} that 2001/r002 was made with is missing or damaged" in said
        )
        assert '<a href="revisions.ru' not in (out / PAGE).read_text("utf-8")

    shutil.copy(out / PAGE, out / "revisions.old.html")
    done = cli("compare", *releases, "--out", out)
    assert done.status == 2 and "revisions.old.html" in done.err and (out / "revisions.old.html").exists()


@pytest.mark.slow
def test_a_change_of_presentation_makes_a_release_and_is_never_a_cause(browser, cli, catalogue, tmp_path):
    land, out = foreign_country(), tmp_path / "out"
    moves_nothing = " That is a matter of presentation, and moves no figure."

    def release(languages, **publish):
        config = write(land, tmp_path, catalogue, languages, publish=publish)
        done = cli("run", config, "--year", 2001, "--out", out, "--direct")
        assert done.status == 0, done.err
        return max((out / "2001").glob("r*")), " ".join(done.out.split())

    release(["en"])
    second, said = release(["en"], workbook="short")
    assert "What differs: publish.workbook (presentation only) No figure differs" in said
    assert differences(second / PAGE) == [
        "Nothing in the data or the method. Only the presentation differs.",
        "The choice of tables for the workbook has changed." + moves_nothing,
    ]

    scale(land.population, "A1", 1.1)
    third, said = release(["en", CODE], workbook="short")
    assert re.search(r"differs: the population input; the translations input, .* \(presentation only\)", said)
    assert "None was given. New data were used for the population.<" in (third / PAGE).read_text("utf-8")
    assert differences(third / PAGE)[1] == (
        "The earlier release is in English, and the later is in English and Russian. "
        "The publisher's translations have changed." + moves_nothing
    )

    with (tmp_path / "own.po").open("a") as file:
        file.write("# A note.\n")
    fourth, said = release(["en", CODE], workbook="short")
    assert [each["name"] for each in manifest(fourth)["revision"]["differences"]] == ["translations"]
    assert "What differs from r003: the translations input (presentation only)" in said
    assert table(fourth).equals(table(third)) and "changes no figure of the one before it" in said
    says(
        translated_text(browser, fourth, OTHER), "changes no figure of the one before it", "translations have"
    )

    shutil.rmtree(second)  # What the kept revision was measured against.
    fifth, _ = release(["en", CODE])
    assert "workbook has changed" in differences(fifth / PAGE)[1] and (fifth / OTHER).exists()


def test_a_change_of_presentation_does_not_hide_what_moved_a_flag():
    def made(deaths, commentary, part, checks):
        files = {"deaths": (deaths, 0), "commentary": (commentary, part)}
        inputs = {name: [{"path": name, "sha256": sha, "part": at}] for name, (sha, at) in files.items()}
        used = {"deaths": "same", "checks": checks}
        return Provenance(versions={"wardlife": "1"}, configuration={}, inputs=inputs, used=used)

    def named(*later):
        return [
            (each.name, each.is_presentation)
            for each in made(*later).differences_from(made("a", "a", 0, "a"))
        ]

    assert named("b", "b", 0, "b") == [("deaths", False), ("commentary", True)]
    assert named("b", "b", 0, "a") == [("commentary", True)]
    assert named("a", "a", 1, "a") == []


@pytest.mark.slow
def test_no_english_is_left_by_a_change_of_method_or_boundaries_or_by_doubted_deaths(
    browser, cli, catalogue, tmp_path
):
    land = foreign_country()
    land.deaths["группа"] = "жители"
    run(cli, write(land, tmp_path, catalogue))
    land.deaths.loc[(land.deaths["area_code"] == "A1") & (land.deaths["age"] == 5), "группа"] = "гости"
    settings = {
        "input": {"deaths": {"path": "deaths.parquet", "keep": {"группа": "жители"}}},
        "method": {"estimator": "calibrated", "open_band_variance": True, "confidence": 0.995},
        "aggregation": {"strategy": "none", "exclude": ["A3"]},
        "trend": {"first_year": 2000},
    }
    text = translated_text(browser, run(cli, write(land, tmp_path, catalogue, **settings)))
    says(text, "The calculation changed", "Now withheld", "A new note", "Earlier release only", "from method")
    says(text, "may not cover the same people", "Everyone in the data", "is read in a different way")
    assert "99,5%" in text

    land.areas = land.areas[land.areas["area_code"] != "B3"].replace({"B2": "B9"})
    land.deaths.loc[(land.deaths["area_code"] == "A2") & (land.deaths["year"] == 2001), "deaths"] *= 2
    (tmp_path / "lookup.csv").write_text("old_code,new_code\nB2,B9\nB3,B9\n")
    third = run(cli, write(land, tmp_path, catalogue, input={"lookup": "lookup.csv"}))
    says(translated_text(browser, third), "Its ground is now in", "It adds", "in doubt", "Now published")

    copies = [
        shutil.copytree(each, tmp_path / "out" / "copies" / each.name, ignore=lambda *_: ["internal"])
        for each in (third.with_name("r001"), third)
    ]
    assert cli("compare", *copies, "--out", tmp_path / "compared").status == 0
    says(translated_text(browser, tmp_path / "compared"), "Not split into parts", "are not at hand")


@pytest.mark.slow
@pytest.mark.parametrize("protection", [{}, {"protection": "noise", "secret": "secret"}])
def test_no_english_is_left_in_a_protected_draft_of_one_parent(browser, cli, catalogue, tmp_path, protection):
    land = foreign_country({"P1": SIZES["P1"]})
    (tmp_path / "secret").write_text("0123456789abcdef" * 4)
    settings = {"publish": {"smallest_count": 5, **protection}, "input": {"simulated": True}}
    run(cli, write(land, tmp_path, catalogue, **settings))
    scale(land.population, "A1", 1.1)
    run(cli, write(land, tmp_path, catalogue, **settings), "--draft", tmp_path / "draft")
    text = translated_text(browser, tmp_path / "draft")
    says(text, "To protect confidentiality", "This is a draft.")
    assert f"Уезд P1 ({marked('simulated')})" in text and marked("the nation") not in text


@pytest.mark.slow
def test_no_english_is_left_in_a_change_over_time(browser, cli, catalogue, tmp_path):
    land = foreign_country(years=range(1999, 2007))
    land.deaths["deaths"] = (land.deaths["deaths"] * 0.985 ** (land.deaths["year"] - 1999)).round()
    releases = [
        run(cli, write(land, tmp_path, catalogue, aggregation={"exclude": excluded}), year=year)
        for year, excluded in ((2001, []), (2003, ["A4"]))
    ]
    assert cli("compare", *releases, "--out", tmp_path / "compared").status == 0
    text = translated_text(browser, tmp_path / "compared", audit=True)
    says(text, "clearly rose", "change by age", "The interval of the change", "They share")


@pytest.mark.slow
def test_a_back_series_has_a_page_in_each_language_of_its_approved_releases(
    browser, cli, catalogue, tmp_path
):
    land, out = foreign_country({"P1": {"A1": 40000, "A2": 30000}, "P2": {"B1": 50000}}), tmp_path / "out"

    def backfill(languages, years="2000-2001", **publish):
        config = write(
            land, tmp_path, catalogue, languages, period=ONE_YEAR, publish={"nation_name": NATION, **publish}
        )
        done = cli("backfill", config, "--years", years, "--out", out, "--direct")
        assert done.status == 0, done.err
        return [name for name in listing(out) if name.endswith(".html")]

    backfill(["en"])
    land.population.loc[land.population["year"] == 2001, "population"] *= 1.05
    english, other = "revisions_2001.html", f"revisions_2001.{CODE}.html"
    assert backfill(["en", CODE], "2000-2002") == [english, other]
    says(translated_text(browser, out, other, audit=True), "was revised up", "as they were", "are new")
    for name, own, link in ((english, PAGE, other), (other, OTHER, english)):
        assert re.findall(r'<a href="(.*?)"', (out / name).read_text("utf-8")) == [link, f"2001/r002/{own}"]
    assert not re.search(
        r"\b[Nn]ation\b", (out / english).read_text("utf-8").partition("<body>")[2].partition("<script")[0]
    )

    shutil.copy(out / english, out / "revisions_2001.old.html")
    catalogue_text = (tmp_path / "own.po").read_text("utf-8")
    (tmp_path / "own.po").write_text(catalogue_text.replace(marked("How to read this"), "Пояснения"), "utf-8")
    pages = backfill([CODE], "2000-2002", approval=True)
    assert pages == [english, "revisions_2001.old.html", "unapproved_revisions_2001.html"]
    says(translated_text(browser, out, pages[2]), "Approval is awaited", "Not approved", "Пояснения")


def test_every_changed_setting_and_every_reason_is_translated(catalogue, tmp_path):
    (language,) = load_languages(load_config(write(foreign_country(), tmp_path, catalogue)))
    with speaking(replace(language, parent_label="district")):
        sentences = [each.description for each in Reason]
        for section in (
            "period",
            "trend",
            "method",
            "population_error",
            "aggregation",
            "simulation",
            "models",
            "publish",
        ):
            for key, field in Config.model_fields[section].annotation.model_fields.items():
                is_choice = get_origin(field.annotation) is Literal
                for value in get_args(field.annotation) if is_choice else (0, 0.125, [], [1.5] * 9):
                    sentences.append(describe_setting(f"{section}.{key}", None, value))
        sentences.append(describe_setting("method.sexes", ["male", "female"], ["persons"]))
    assert unmarked_words(" ".join(sentences)) == []
    assert describe_setting("method.open_band_variance", False, True).endswith("is now counted in them.")
    assert describe_setting("input.simulated", True, False).endswith("are now real.")


def test_every_public_table_that_can_be_revised_has_a_title():
    public = {spec.name for spec in declared_tables() if spec.public}
    assert public - revision_counts._TABLE_TITLES.keys() == {"life_expectancy", "observations"}
