"""The short workbook, and both kinds in another language, from one revised release with everything on."""

import re
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

from causes import with_causes
from countries import country
from pseudo_language import CODE, pseudo_settings, unmarked_words
from published import scale_deaths
from wardlife.cli import exit_status
from wardlife.core.flags import Flag
from wardlife.core.language import PLACEHOLDER, speaking
from wardlife.production import releasing
from wardlife.publish.reasons import flag_reasons
from wardlife.publish.shown import list_shown_indicators
from wardlife.publish.wording import release_languages
from wardlife.publish.workbook import write_workbook
from workbooks import cells_of, frame_of, titled

pytestmark = pytest.mark.slow


def land():
    """Every name is in Greek letters, so that any Latin ones are the workbook's own."""
    sizes = {f"P{p}": {f"A{p}{a}": 5000 + 300 * a + 900 * p for a in range(5)} for p in (1, 2)}
    sizes["P1"] |= {"A15": 1300, "A16": 700, "A17": 600, "A18": 30}
    made = scale_deaths(country(sizes, years=range(1994, 2004)), {"A11": 1.6, "A24": 0.6})
    made.areas["area_name"] = "Δήμος " + made.areas["area_code"]
    made.areas["parent_name"] = "Νομός " + made.areas["parent_code"]
    made.areas["deprivation"] = [5 * n % 14 for n in range(14)]
    made.areas["region"] = ["R1", "R2"] * 7
    made.deaths = with_causes(made.deaths, ("C34", "I21", ""))
    return made


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, made, written = tmp_path_factory.mktemp("kinds"), land(), []
    survey = pd.MultiIndex.from_product(
        [["P2"], ["male", "female"], [0, 65]], names=["area_code", "sex", "age"]
    )
    for name, unhealthy in (("health", 60), ("disability", 90)):
        survey.to_frame().assign(respondents=400, unhealthy=unhealthy).to_csv(
            folder / f"{name}.csv", index=False
        )
    sections = {
        "input": {
            "deaths": {"path": "deaths.parquet", "cause": "cause"},
            "health": "health.csv",
            "disability": "disability.csv",
            "simulated": True,
        },
        "geography": {"area_label": "ward", "levels": {"region": {"code": "region"}}},
        "method": {"sexes": ["male", "female", "persons"]},
        "aggregation": {"exclude": ["A18"]},
        "simulation": {"replicates": 0, "quantities": ["life_expectancy:65", "survival:60-80"]},
        "trend": {"first_year": 1996},
        "models": {"run": ["hierarchical-time"]},
        "mortality": {"indicators": ["smr", "standardised_rate:0-75"], "gaps": True},
        "publish": {
            "formats": ["csv"],
            "smallest_count": 5,
            "life_tables": ["national"],
            **pseudo_settings(folder, first=False),
        },
    }
    write_files = releasing.write_files
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            releasing, "write_files", lambda *given: (written.append(given[0]), write_files(*given))
        )
        for reason in ("Πρώτη", "Απογραφή"):
            arguments = ["run", made.write(folder, **sections), "--year", 2001, "--out", folder, "--direct"]
            assert exit_status([*map(str, arguments), "--reason", reason]) == 0
            made.population.loc[made.population["area_code"] == "A21", "population"] *= 1.1
    return written[-1]


def write(results, path, language, **publish):
    settings = results.config.publish.model_copy(update=publish)
    results = replace(results, config=results.config.model_copy(update={"publish": settings}))
    with speaking(language):
        write_workbook(results, list_shown_indicators(results), path)
    return path


@pytest.fixture(scope="module")
def languages(results):
    return release_languages(results)


@pytest.fixture(scope="module")
def short(results, languages, tmp_path_factory):
    path = tmp_path_factory.mktemp("short") / "tables.xlsx"
    return openpyxl.load_workbook(
        write(results, path, languages[0], workbook="short", formats=("csv", "html"))
    )


def test_the_short_workbook_has_only_the_main_tables_and_says_where_the_rest_is(short):
    titles = [
        re.sub(r"^Table \d+: |, \d{4} to .*", "", each) for each in frame_of(short["Contents"])["Title"]
    ]
    assert titles == [
        "Notes",
        "Life expectancy at birth, the nation, regions and districts",
        "Life expectancy at birth, wards",
        "Life expectancy at age 65",
        "Healthy life expectancy at birth",
        "Disability-free life expectancy at birth",
        "Change in life expectancy at birth",
        "Trend in life expectancy at birth, the nation, regions and districts",
        "Slope index of inequality",
        "Life expectancy at birth by fifth of deprivation",
        "Revisions to life expectancy at birth",
    ]
    cover = " ".join(cell.value for cell in short["Cover"]["A"])
    assert {"modelled.csv", "mortality.csv", "trend.csv", "report.html"} < set(re.findall(r"[\w.]*\w", cover))
    assert "internal" not in cover


def test_with_no_report_the_short_workbook_gives_the_method_and_names_files_that_exist(
    results, languages, tmp_path
):
    book = openpyxl.load_workbook(
        write(results, tmp_path / "a.xlsx", languages[0], workbook="short", formats=())
    )
    cover = " ".join(cell.value for cell in book["Cover"]["A"])
    assert book.sheetnames[-1] == "Settings"
    assert "Confidence intervals" in cover
    assert set(re.findall(r"\w\.(csv|html|parquet)", cover)) == {"parquet"}


def test_the_short_workbooks_changes_and_trend_are_the_releases(short, results):
    trend = results.tables["trend"].frame.assign(
        period=lambda rows: rows["first_year"].astype(str) + " to " + rows["last_year"].astype(str)
    )
    periods = trend.set_index(["area_code", "sex", "year"])["period"]
    changes = titled(short, "Change in").set_index("Earlier period", append=True)
    for row in results.tables["change"].frame.dropna(subset="change").itertuples():
        cells = changes.loc[row.area_code, periods[row.area_code, row.sex, row.from_year]]
        people = {"male": "Males", "female": "Females", "persons": "Persons"}[row.sex]
        assert cells[[f"{people}: change (years)", f"{people}: rose or fell"]].tolist() == [
            row.change,
            row.verdict,
        ]
    shown = titled(short, "Trend in").set_index("Period", append=True)["Females: life expectancy (years)"]
    wider = trend.query("level != 'area' and sex == 'female'").set_index(["area_code", "period"])
    assert shown.to_dict() == wider["life_expectancy"].to_dict()


def test_the_short_workbook_gives_a_residents_reasons(short, results, languages):
    with speaking(languages[0]):
        reasons = flag_reasons(results)
    notes, wards = frame_of(short["Notes"])["Text"], frame_of(short["Table_2"])["Males: notes"]
    assert notes[wards["A18"].strip("[]")] == reasons[Flag.EXCLUDED] != Flag.EXCLUDED.description
    assert reasons[Flag.MERGED] in notes[re.search(r"note \d+", wards["A16"])[0]]


def texts_in(path):
    """Yield every text of a workbook that a reader can meet, but the keys and values of its settings."""
    book = openpyxl.load_workbook(path)
    for sheet in book:
        yield from (sheet.title, *sheet.tables, sheet.oddHeader.left.text, sheet.oddFooter.right.text)
        for row in sheet.values:
            is_setting = re.fullmatch(r"[a-z_]+\.[a-z_]+", str(row[0]))
            yield from (each for each in row[2 if is_setting else 0 :] if isinstance(each, str))
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.startswith(("docProps/", "xl/tables/")):
                for element in ElementTree.fromstring(archive.read(name)).iter():
                    yield from filter(
                        None, [element.text, element.get("name"), element.get("altTextSummary")]
                    )


@pytest.mark.parametrize("kind", ["full", "short"])
def test_no_english_is_left_in_another_language(results, languages, tmp_path, kind):
    path = write(results, tmp_path / "a.xlsx", languages[1], workbook=kind, formats=("csv", "html"))
    files = [f"{name}.csv" for name in results.tables]
    allowed = ["national", "hierarchical-time", "Chiang II", f"report.{CODE}.html", CODE, *files]
    assert not {text for text in set(texts_in(path)) if unmarked_words(text, allowed)}
    assert openpyxl.load_workbook(path, read_only=True).properties.language == CODE


def test_a_translation_may_hold_anything_and_changes_no_number(results, languages, tmp_path):
    def awkward(template):
        return "='[A]/&B" + "".join(found[0] for found in PLACEHOLDER.finditer(template))

    messages = {key: tuple(map(awkward, forms)) for key, forms in languages[1].messages.items()}
    english, other = (
        openpyxl.load_workbook(write(results, tmp_path / f"{n}.xlsx", language, workbook="short"))
        for n, language in enumerate([languages[0], replace(languages[1], messages=messages)])
    )
    links = [name.hyperlink.location for name, _ in cells_of(other.worksheets[1])[1:]]
    assert links == ["'" + name.replace("'", "''") + "'!A1" for name in other.sheetnames[2:]]
    assert "f" not in {cell.data_type for sheet in other for row in sheet for cell in row}
    for ours, theirs in zip(english.worksheets[3:-1], other.worksheets[3:-1], strict=True):
        numbers = [
            [cell.value if cell.data_type == "n" else None for row in cells_of(sheet) for cell in row]
            for sheet in (ours, theirs)
        ]
        assert numbers[0] == numbers[1]
        assert any(numbers[0])
