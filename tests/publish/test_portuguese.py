"""The built-in Portuguese catalogue: that it is complete and shipped, and how releases use it."""

import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from countries import country
from published import missing_tool
from releases import run, scale, table
from wardlife.core.language import _, speaking
from wardlife.core.quantities import Quantity
from wardlife.publish.quantity_words import quantity_title
from wardlife.publish.translation import catalogue
from wardlife.publish.translation.entries import COMMON_LABELS, label_entries, product_entries
from wardlife.publish.translation.updating import update_catalogue

SHIPPED = catalogue.shipped_catalogue("pt")
HOW_TO_UPDATE = (
    "Run `wardlife translate pt --out pipeline/wardlife/publish/translation/pt.po`. Then translate each entry that is "
    "empty or marked fuzzy, in the terms at the top of the file, and delete the obsolete ones (#~) at its end."
)
OWN_CATALOGUE = """\
msgid ""
msgstr "Content-Type: text/plain; charset=utf-8\\n"

msgid "Reason:"
msgstr "Justificação:"

msgid "Main points"
msgstr "Destaques"
"""


def write(land, folder, **publish):
    return land.write(
        folder,
        geography={"area_label": "parish"},
        publish={"formats": ["html", "parquet"], "languages": ["pt", "en"]} | publish,
        simulation={"replicates": 0},
    )


def test_the_catalogue_translates_every_text_and_has_nothing_left_over():
    held = catalogue.read_catalogue(SHIPPED)
    usable = {catalogue.key_of(each): each.pluralizable for each in held if catalogue.is_translated(each)}
    needed = [*product_entries(), *(each for label in COMMON_LABELS for each in label_entries(label))]
    missing = [each.english for each in needed if usable.get(each.key) != bool(each.english_plural)]
    assert missing == [], HOW_TO_UPDATE
    assert catalogue.broken_entries(held, SHIPPED) == []
    assert [each.id for each in held if each.fuzzy] == [] and not held.obsolete, HOW_TO_UPDATE


def test_updating_the_catalogue_finds_nothing_obsolete_and_an_offices_copy_says_who_translated_it(tmp_path):
    progress = update_catalogue("pt", tmp_path / "ours.po")
    assert (progress.missing, progress.unused) == ([], 0), HOW_TO_UPDATE
    heading = " ".join(catalogue.read_catalogue(tmp_path / "ours.po").header_comment.replace("#", "").split())
    assert "translated by a language model. It has not been reviewed by a Portuguese speaker." in heading
    assert heading.count("Keep each {placeholder}") == 1


def test_the_catalogue_is_in_the_wheel(tmp_path, monkeypatch):
    try:
        from hatchling.build import build_wheel
    except ImportError:
        missing_tool("no hatchling to build the wheel with")
    monkeypatch.chdir(Path(__file__).parents[2])
    with zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        assert wheel.read("wardlife/publish/translation/pt.po") == SHIPPED.read_bytes()


def test_sentences_agree_with_the_word_for_a_level_and_with_a_count():
    portuguese = catalogue.language_from("pt", catalogue.locale_of("pt", "pt"), [SHIPPED])
    for area, parent, expected in [
        ("municipality", "região", "Cada município é comparado com a respetiva região."),
        ("freguesia", "concelho", "Cada freguesia é comparada com o respetivo concelho."),
    ]:
        with speaking(replace(portuguese, area_label=area, parent_label=parent)):
            assert _("Each {area} is compared with its own {parent}.") == expected
    with speaking(replace(portuguese, area_label="sub-região")):
        assert _("all {area:plural}") == "todas as sub-regiões"
        assert [quantity_title(Quantity("life_expectancy", age)) for age in (1, 65)] == [
            "Esperança de vida com 1 ano de idade",
            "Esperança de vida aos 65 anos",
        ]


@pytest.mark.slow
def test_a_release_has_portuguese_pages_and_english_data(cli, tmp_path):
    release = run(cli, write(country(), tmp_path))
    nation = table(release).query("level == 'national'").set_index("sex")
    male, female = (f"{nation.loc[sex, 'life_expectancy']:.1f}" for sex in ("male", "female"))
    assert (
        "No conjunto das freguesias, a esperança de vida à nascença em 2000-2002 foi de "
        f"{male.replace('.', ',')} anos para homens e {female.replace('.', ',')} anos para mulheres."
    ) in (release / "report.html").read_text("utf-8")
    assert f"{male} years for males" in (release / "report.en.html").read_text("utf-8")
    assert set(nation["area_name"]) == {"All areas"}


@pytest.mark.slow
def test_an_offices_entries_override_the_built_in_ones_until_its_catalogue_is_gone(cli, tmp_path):
    (tmp_path / "ours.po").write_text(OWN_CATALOGUE, "utf-8")
    land, own = country(), {"translations": {"pt": "ours.po"}}
    first = run(cli, write(land, tmp_path, **own))
    report = (first / "report.html").read_text("utf-8")
    assert ">Destaques<" in report and "Pontos principais" not in report and ">Método<" in report
    scale(land.population, land.areas["area_code"].iloc[0], 1.1)
    second = run(cli, write(land, tmp_path, **own))

    def compared():
        shutil.rmtree(tmp_path / "compared", ignore_errors=True)
        done = cli("compare", first, second, "--out", tmp_path / "compared")
        assert done.status == 0, done.err
        return (tmp_path / "compared/revisions.html").read_text("utf-8"), " ".join(done.out.split())

    page, said = compared()
    assert "Justificação:" in page and "built-in translations" not in said
    (tmp_path / "ours.po").unlink()
    page, said = compared()
    assert "Motivo:" in page and "Justificação:" not in page and "built-in translations are used" in said
