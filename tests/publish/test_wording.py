import json
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import reference
from countries import AGES, RATES, country
from published import even_country, results_of
from releases import QUICK, manifest, run
from wardlife.config.geography import GeographySettings
from wardlife.core.flags import Flag
from wardlife.core.language import speaking, translated
from wardlife.publish import wording
from wardlife.publish.labels import Labels
from wardlife.publish.main_points import main_points
from wardlife.publish.method_text import method_text
from wardlife.publish.shown import interval_text, list_shown_indicators, nation_name, shown_levels


@pytest.mark.parametrize(
    ("limits", "text"),
    [
        ((75.64, 75.76), "75.6 to 75.8"),
        ((75.66, 75.74), "75.66 to 75.74"),
        ((75.701, 75.704), "75.701 to 75.704"),
        ((75.7, 75.7), "less than 0.1 wide"),
        ((-0.04, 0.04), "\N{MINUS SIGN}0.04 to 0.04"),
        ((91_200.2, 91_200.4, 0), "91,200.2 to 91,200.4"),
    ],
)
def test_no_interval_has_the_same_two_ends(limits, text):
    assert interval_text(*limits) == text


def test_our_words_give_way_to_the_offices():
    ours = "An area in a parent area. Areas, parents, the parent's, a wider area and area_code."
    labels = Labels(GeographySettings(area_label="municipality", parent_label="island"))
    assert labels.apply_to(ours) == (
        "A municipality in an island. Municipalities, islands, the island's, a wider area and area_code."
    )
    labels = Labels(GeographySettings(area_label="NHS parish", parent_label="unitary area"))
    assert labels.apply_to("Areas of a parent") == "NHS parishes of a unitary area"


def test_a_release_is_named_by_its_period_and_gives_the_offices_facts(tmp_path):
    publish = {"source": "The register", "licence": "CC BY 4.0", "next_release": "May 2004"}
    results = results_of(country(), tmp_path, publish=publish, geography={"area_label": "ward"})
    assert wording.release_facts(replace(results, release="r003", made=date(2003, 5, 6))) == {
        "Release": "2000 to 2002, revision 2",
        "Date": "6 May 2003",
        "Status": "Final",
        "Next release": "May 2004",
        "Source": "The register",
        "Licence": "CC BY 4.0",
    }
    pools = dict(zip(results.headline["area_code"], wording.pool_names(results), strict=True))
    assert (pools["A4"], pools["A1"]) == ("Ward A5", "")
    with speaking(wording.release_languages(results)[0]):
        assert wording.release_title(results) == "Life expectancy by ward, All areas: 2000 to 2002"
        assert any(
            "ward figures compared with the district's" in note for note in wording.public_notes(results)
        )


def test_notes_that_concern_no_row_and_a_lone_parent_are_left_out(tmp_path):
    def words(land):
        for table in (land.deaths, land.population):
            table["year"] -= 1  # The longer window cannot be centred, which makes a note.
        results = results_of(land, tmp_path, publish={"smallest_count": 10})
        assert "5-year window" in results.notes[0]
        with speaking(wording.release_languages(results)[0]):
            texts = [*wording.public_notes(results), *main_points(results), *method_text(results).values()]
            return results, " ".join([*texts, translated(Flag.SURVEY_OF_PARENT.description)])

    phrases = ["5-year window", "are pooled", "district", "Counts of deaths below"]
    _, text = words(country({"P1": {"A1": 9000, "A2": 1300, "A3": 700, "A4": 600}, "P2": {"B1": 30}}))
    assert [phrase for phrase in phrases if phrase not in text] == []
    results, text = words(even_country(1, 4, 9000))
    assert [phrase for phrase in phrases if phrase in text] == []
    assert (shown_levels(results), nation_name(results)) == (["area", "national"], "District P0")


@pytest.mark.parametrize("parents", [1, 2])
def test_a_model_and_gaps_speak_of_districts_only_where_there_are_some(tmp_path, parents):
    sections = {"models": {"run": ["hierarchical"]}, "mortality": {"gaps": True}}
    results = results_of(even_country(parents, 4, 9000), tmp_path, **sections)
    with speaking(wording.release_languages(results)[0]):
        paragraphs = method_text(results)
        text = " ".join([*wording.public_notes(results), *paragraphs.values()])
    assert "borrow from" in text and ("district" in text) == ("The parts of a gap" in paragraphs) == (
        parents > 1
    )


def test_the_page_of_revisions_words_settings_and_names_a_figure_that_is_now_withheld(cli, tmp_path):
    land, pages = country(), {"publish": {"formats": ["html"]}, "geography": {"area_label": "ward"}}
    run(cli, land.write(tmp_path, **pages, **QUICK))
    changed = {"aggregation": {"exclude": ["B3"]}, "method": {"minimum_population": 5500}}
    page = (run(cli, land.write(tmp_path, **pages, **changed, **QUICK)) / "revisions.html").read_text("utf-8")
    for phrase in (
        "The smallest population for a figure, summed over its years, changed from 5,000 to 5,500.",
        "The places that the publisher excludes changed from none to B3.",
        "Now withheld: 2 figures.",
        "A new note: The publisher chose not to give a figure for this place. (2)</summary>"
        '\n      <ul>\n        <li><a href="#area=B3&',
    ):
        assert phrase in page


def test_the_page_of_revisions_has_the_later_releases_date_source_and_licence(cli, tmp_path):
    land, said = country(), {"source": "The register", "licence": "CC BY 4.0", "next_release": "In May"}
    releases = [
        run(cli, land.write(tmp_path, publish={"formats": ["csv"]} | own, **QUICK))
        for own in ({"source": "A guess"}, said)
    ]
    stored = manifest(releases[1]) | {"created": "2004-03-09T12:00:00+00:00"}
    (releases[1] / "manifest.json").write_text(json.dumps(stored))
    cli("compare", *releases, "--out", tmp_path / "compared")
    header = (tmp_path / "compared" / "revisions.html").read_text("utf-8").partition("<main>")[0]
    facts = {
        "Date": "9 March 2004",
        "Next release": "In May",
        "Source": "The register",
        "Licence": "CC BY 4.0",
    }
    assert [name for name, text in facts.items() if f"<dt>{name}:</dt> <dd>{text}</dd>" not in header] == []


def test_a_measure_is_described_without_the_life_tables_letters(tmp_path):
    quantities = ["life_expectancy:65", "survivors:65", "survival:60-80"]
    results = results_of(country(), tmp_path, simulation={"quantities": quantities})
    assert [
        re.split(r", at the place's|\. It uses", each.description)[0]
        for each in list_shown_indicators(results)[1:]
    ] == [
        "How much longer a person aged 65 would live, on average",
        "Those who reach the age, of 100,000 born",
        "The chance of living from the first age to the second",
    ]


def test_two_periods_are_compared_with_what_chance_would_give(cli, tmp_path):
    config = even_country(2, 5, 9000).write(tmp_path, method={"confidence": 0.9}, **QUICK)
    cli("compare", run(cli, config, year=2000), run(cli, config, year=2002), "--out", tmp_path / "compared")
    page = (tmp_path / "compared" / "revisions.html").read_text("utf-8")
    assert "<h1>Life expectancy in 2001 to 2003, compared with 1999 to 2001</h1>" in page
    assert "Chance alone would make about 2.0 rise or fall clearly." in page  # A tenth of 10 areas × 2 sexes.


@pytest.mark.parametrize(("in_most_deprived", "word"), [(1.5, "higher"), (1 / 1.5, "lower")])
def test_the_sentence_on_deprivation_says_which_end_lives_longer(tmp_path, in_most_deprived, word):
    land = even_country(1, 10, 5_000_000)
    land.areas["deprivation"] = range(10)
    factors = np.geomspace(1, in_most_deprived, 10)
    factor = land.deaths["area_code"].map(dict(zip(land.areas["area_code"], factors, strict=True)))
    rate = land.deaths["age"].map(dict(zip(AGES, RATES, strict=True)))
    land.deaths["deaths"] = (land.population["population"] * rate * factor).round()
    results = results_of(land, tmp_path, method={"open_age": 90}, checks={"accept": ["deprivation_reversed"]})
    (point,) = (point for point in main_points(results) if "deprived" in point)
    said = re.fullmatch(
        r"By the slope index of inequality, life expectancy was (\w+) in the least deprived areas than in the most "
        r"deprived by (\S+) years for males and (?:(\S+) years for )?females\.",
        point,
    )
    assert said[1] == word
    # The middles of the first and last tenths are nine tenths of the population apart.
    gap = abs(reference.expectancy(AGES, RATES) - reference.expectancy(AGES, RATES * in_most_deprived)) / 0.9
    assert [float(said[2]), float(said[3] or said[2])] == pytest.approx([gap, gap], abs=0.15)
