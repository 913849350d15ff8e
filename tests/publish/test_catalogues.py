"""An office's own catalogue: writing it, updating it, and what a run says of one that is incomplete or broken."""

import re

import pytest
from babel.messages.pofile import read_po, write_po

from countries import country
from pseudo_language import marked, pseudo_settings, unmarked_words
from published import results_of
from releases import contents
from wardlife.core.language import speaking
from wardlife.core.quantities import AT_AN_AGE, BETWEEN_AGES, Quantity
from wardlife.publish.method_text import method_text
from wardlife.publish.quantity_words import quantity_description, quantity_title
from wardlife.publish.settings_text import published_settings
from wardlife.publish.translation.entries import source_entries
from wardlife.publish.wording import public_notes, release_languages

TITLE = "Life expectancy by {area}, {name}: {period}"
LEFT_OUT = "This leaves out {count} figure whose counts are in doubt."
WELSH = {"formats": ["html"], "languages": ["en", "cy"], "translations": {"cy": "welsh.po"}}


def read(path):
    with path.open("rb") as file:
        return read_po(file)


def edit(path, translations):
    """Translate some entries of a catalogue, which are named by their English, or by that and their context."""
    catalogue = read(path)
    for key, text in translations.items():
        catalogue.get(*([key] if isinstance(key, str) else key)).string = text
    with path.open("wb") as file:
        write_po(file, catalogue)


@pytest.fixture
def welsh(cli, tmp_path):
    assert cli("translate", "cy", "--out", tmp_path / "welsh.po").status == 0
    return tmp_path / "welsh.po"


def run(cli, folder, **publish):
    config = country().write(folder, publish=WELSH | publish, simulation={"replicates": 0})
    return cli("run", config, "--year", 2001, "--out", folder / "out", "--direct")


def test_a_translation_is_shown_as_text_and_the_entries_without_one_are_named(cli, welsh, tmp_path):
    ward = {("area", "word for one place"): "ardal"}
    edit(welsh, {TITLE: "</title><script>x</script> Disgwyliad oes yn ôl {area}, {name}: {period}", **ward})
    ran = run(cli, tmp_path)
    assert ran.status == 0
    english, page = (
        (tmp_path / "out/2001/r001" / name).read_text("utf-8") for name in ("report.html", "report.cy.html")
    )
    assert (
        "&lt;/title&gt;&lt;script&gt;x&lt;/script&gt; Disgwyliad oes yn ôl ardal, All areas: 2000 to 2002"
        in page
    )
    assert '<html lang="cy">' in page and "<script>x" not in page
    assert "<title>Life expectancy by area, All areas: 2000 to 2002</title>" in english
    said = " ".join(ran.out.split())
    assert "welsh.po: no translation for" in said and '"areas"' in said and '"area"' not in said


def test_an_edited_catalogue_makes_a_new_release_and_an_unchanged_one_does_not(cli, welsh, tmp_path):
    run(cli, tmp_path)
    assert "Nothing has changed" in run(cli, tmp_path).out
    edit(welsh, {TITLE: "Disgwyliad oes, {name}: {period}"})
    run(cli, tmp_path)
    assert "<title>Disgwyliad oes" in (tmp_path / "out/2001/r002/report.cy.html").read_text("utf-8")
    welsh.unlink()
    assert cli("verify", tmp_path / "out/2001/r002", "--recompute").status == 0


@pytest.mark.parametrize(
    ("english", "translation", "fault"),
    [
        (TITLE, "{name}: {period} {enw}", "uses {enw}, which it is not given"),
        (TITLE, "Disgwyliad oes, {name}", "leaves out {period}"),
        (TITLE, "{name.__class__} {name} {period}", "has a brace that is not part of a placeholder"),
        (TITLE, "{area:lluosog} {name} {period}", "after the colon comes plural"),
        (TITLE, "\a{name} {period}", "has a control character"),
        (LEFT_OUT, ("{count}", "{count}", "", "", "", ""), "needs all"),
        (LEFT_OUT, ("rhai",) * 6, "leaves out {count}"),
    ],
)
def test_a_broken_entry_is_refused_by_name_and_nothing_is_written(
    cli, welsh, tmp_path, english, translation, fault
):
    edit(welsh, {english: translation})
    ran = run(cli, tmp_path)
    said = " ".join(ran.err.split())
    assert ran.status == 2 and "welsh.po: line" in said and english in said and fault in said
    assert not list((tmp_path / "out").rglob("*.html"))
    assert cli("check", tmp_path / "wards.toml", "--year", 2001).status == 2


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda text: None, "does not exist"),
        (lambda text: text + b'\nmsgid "a"\nnonsense\n', "is not a gettext catalogue: line"),
        (lambda text: text + b'\nmsgid "a"\nmsgstr "\xf4l"\n', "cannot be read as a gettext catalogue"),
        (lambda text: text.replace(b"Language: cy", b"Language: sv"), "for the language sv"),
        (lambda text: text.replace(b"plural=(", b"plural=(open(n) + "), "Plural-Forms"),
        (lambda text: re.sub(rb"plural=\(.*\);", b"plural=(n);", text), "Plural-Forms"),
    ],
)
def test_a_file_that_is_no_catalogue_of_the_language_is_refused(cli, welsh, tmp_path, damage, fault):
    content = damage(welsh.read_bytes())
    welsh.unlink() if content is None else welsh.write_bytes(content)
    ran = run(cli, tmp_path)
    assert ran.status == 2 and "welsh.po" in ran.err and fault in " ".join(ran.err.split())


@pytest.mark.parametrize(
    ("publish", "fault"),
    [
        ({"translations": {}}, "Run wardlife translate cy"),
        ({"languages": ["en"]}, "not in languages"),
        ({"languages": ["../cy"], "translations": {}}, "should be a language's tag"),
        ({"languages": ["qqq"], "translations": {}}, "not a known language"),
        ({"languages": ["en", "en"], "translations": {}}, "the same language twice"),
    ],
)
def test_languages_that_cannot_be_written_are_refused(cli, tmp_path, publish, fault):
    ran = run(cli, tmp_path, **publish)
    assert ran.status == 2 and fault in " ".join(ran.err.split())


def test_updating_a_catalogue_adds_what_it_lacks_and_loses_nothing(cli, welsh, tmp_path):
    config = country().write(
        tmp_path, geography={"area_label": "cymuned"}, publish={"title": "How long we live"}
    )
    assert cli("translate", "cy", "--out", welsh, "--config", config, "--reason", "A census").status == 0
    own = {
        ("How long we live", "the office's own text"): "Ein hoes",
        ("A census", "the office's own text"): "Cyfrifiad",
        ("cymuneds", "word for several places"): "cymunedau",
    }
    edit(welsh, {TITLE: "{name}: {period}", **own})
    older = welsh.read_text("utf-8").replace(
        'msgid "the nation"\nmsgstr ""', 'msgid "our land"\nmsgstr "ein gwlad"'
    )
    welsh.write_text(older, "utf-8")
    for _ in range(2):
        assert cli("translate", "cy", "--out", welsh).status == 0
    updated = read(welsh)
    assert updated.get(TITLE).string == "{name}: {period}" and updated.get("the nation").string == ""
    assert {key: updated.get(*key).string for key in own} == own
    assert [each.string for each in updated.obsolete.values()] == ["ein gwlad"]

    before = contents(tmp_path)
    assert (
        cli("translate", "sv", "--out", welsh).status == cli("translate", "cy", "--out", config).status == 2
    )
    assert contents(tmp_path) == before


def test_no_template_is_used_with_two_plurals():
    plurals = {}
    for entry in source_entries():
        assert plurals.setdefault(entry.key, entry.english_plural) == entry.english_plural, entry


@pytest.mark.parametrize(
    "method",
    [
        {"preset": "calibrated", "minimum_deaths": 20},
        {"zero_deaths": "two-level", "open_band_rate": "scaled", "upper_age": 110},
    ],
)
def test_the_notes_the_method_and_the_settings_have_no_english_in_another_language(tmp_path, method):
    land = country(years=range(1996, 2003))
    land.population = land.population[land.population["year"] != 2002]
    land.deaths = land.deaths.astype({"age": str})
    land.deaths.loc[land.deaths["deaths"].idxmax(), "age"] = "unknown"
    land.areas["region"] = ["North"] * 4 + ["South"] * 3 + [None]
    results = results_of(
        land,
        tmp_path,
        input={"deaths": {"path": "deaths.parquet", "unknown_age": "spread"}},
        method=method,
        geography={"levels": {"region": "region"}},
        trend={"first_year": 1997},
        mortality={"indicators": ["standardised_rate", "smr"], "gaps": True},
        population_error={"common": 0.02, "by_age": 2.6},
        publish=pseudo_settings(tmp_path) | {"smallest_count": 5, "further_confidence": [0.998]},
    )
    with speaking(release_languages(results)[0]):
        notes, paragraphs = public_notes(results), method_text(results)
        texts = [
            *notes,
            *paragraphs,
            *paragraphs.values(),
            *(each.description for each in published_settings(results)),
        ]
    assert len(notes) > 8 and marked("Life tables") in paragraphs and "1,96" in " ".join(texts)
    assert unmarked_words(" ".join(texts), ["Chiang II"]) == []


def test_every_quantity_has_its_own_public_title_and_description():
    quantities = [
        *(Quantity(name, 65) for name in AT_AN_AGE),
        *(Quantity(name, 60, 80) for name in BETWEEN_AGES),
    ]
    for words in (quantity_title, quantity_description):
        assert len(set(map(words, quantities))) == len(quantities)
    assert quantity_title(Quantity("median_age_at_death", 65)) == "Median age at death, from age 65"


def test_only_the_settings_that_were_used_are_published(tmp_path):
    def keys(folder, **sections):
        return {each.key for each in published_settings(results_of(country(), tmp_path / folder, **sections))}

    plain = keys("plain")
    more = keys("more", method={"zero_deaths": "constant"}, mortality={"gaps": True})
    assert {"period.years", "method.zero_deaths", "method.minimum_population"} <= plain
    assert (
        not {"trend.first_year", "models.run", "method.imputed_levels", "method.care_home_threshold"} & more
    )
    assert more - plain == {"method.imputed_deaths", "mortality.gaps", "mortality.by_cause"}
