"""A release with levels, a trend, models and causes, whose worksheets and CSV files are held to its Parquet files."""

import json
import re

import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from causes import with_causes
from countries import country
from published import results_of, scale_deaths
from wardlife.cli import exit_status
from wardlife.core.language import speaking
from wardlife.publish.sheets import build_sheets, mortality
from wardlife.publish.shown import list_shown_indicators
from wardlife.publish.wording import release_languages
from workbooks import sheet_titled, text_above, titled

LEVELS = {"Nation": "national", "NHS board": "board", "County": "parent", "Ward": "area"}
CAUSES = ("Cancer", "=Heart", "Injury")
SECTIONS = {
    "input": {"deaths": {"path": "deaths.parquet", "cause": "cause"}},
    "geography": {
        "area_label": "ward",
        "parent_label": "county",
        "levels": {"board": {"code": "board", "name": "board_name", "label": "NHS board"}},
    },
    "mortality": {"indicators": ["smr", "standardised_rate:0-75"], "gaps": True},
}


def land():
    """A board has a county's code, and one ward is in no board."""
    sizes = {f"P{p}": {f"A{p}{a}": 4000 + 300 * a + 900 * p for a in range(6)} for p in (1, 2)}
    made = scale_deaths(country(sizes, years=range(1995, 2004)), {"A11": 1.6, "A24": 0.6})
    made.areas["deprivation"] = [7 * n % 12 for n in range(12)]
    made.areas["board"] = ["P1", "B2"] * 5 + ["P1", ""]
    made.areas["board_name"] = made.areas["board"].map({"P1": "North", "B2": "+South"})
    made.deaths = with_causes(made.deaths, CAUSES)
    return made


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("everything")
    config = land().write(
        folder,
        **SECTIONS,
        trend={"first_year": 1996},
        simulation={"replicates": 0},
        models={"run": ["hierarchical-time"]},
        publish={"formats": ["csv", "xlsx"], "life_tables": ["national", "board"], "licence": "Free & open"},
    )
    assert exit_status(["run", str(config), "--year", "2001", "--out", str(folder), "--direct"]) == 0
    return folder / "2001" / "r001"


@pytest.fixture(scope="module")
def book(release):
    return openpyxl.load_workbook(release / "tables.xlsx")


def ages_of(row):
    if pd.isna(row.end_age):
        return f"{row.age} and over" if row.age else "All ages"
    return f"{row.age} to {row.end_age - 1:.0f}" if row.age else f"Under {row.end_age:.0f}"


BY_SEX = {"Sex": lambda row: row.sex.capitalize()}
BY_CAUSE = {"Cause": lambda row: "All causes" if row.cause == "all" else row.cause}
BY_PART = {"Ages": ages_of, **BY_CAUSE}
SINCE = {**BY_SEX, "From (middle year)": lambda row: str(row.from_year)}
BAND = {
    **BY_SEX,
    "Ages": lambda row: {0: "Under 1", 1: "1 to 4", 85: "85 and over"}.get(
        row.age, f"{row.age} to {row.age + 4}"
    ),
}
FIGURE = {"life_expectancy": "{sexes}: life expectancy (years)", "person_years": "{sexes}: person-years"}
TREND = {"life_expectancy": "{years}: life expectancy (years)", "upper": "{years}: upper 95% limit"}
CHANGE = {"change": "Change (years)", "lower": "Lower 95% limit", "verdict": "Rose or fell"}
PART = {"years": "{sexes}: part of the gap (years)", "lower": "{sexes}: lower 95% limit"}
RANKS = {
    "rank": "{sexes}: rank",
    "rank_upper": "{sexes}: worst likely rank",
    "versus_parent": "{sexes}: compared with county",
}


@pytest.mark.parametrize(
    ("title", "name", "chosen", "keys", "headings"),
    [
        ("the nation, NHS boards and counties", "life_expectancy", "level != 'area'", {}, FIGURE),
        (
            "at birth, wards",
            "life_expectancy",
            "level == 'area'",
            {},
            FIGURE | {"parent_code": "County code"},
        ),
        ("Modelled life", "modelled_comparisons", "", {}, RANKS),
        (
            "Modelled life",
            "life_expectancy",
            "level == 'area'",
            {},
            {"life_expectancy": "{sexes}: official figure (years)"},
        ),
        ("Trend in life", "trend", "", BY_SEX, TREND),
        ("Trend in modelled", "modelled_trend", "", BY_SEX, TREND),
        (
            "Trend in the slope",
            "inequality_trend",
            "",
            BY_SEX,
            {"slope_index": "{years}: slope index (years)"},
        ),
        ("Change in life", "change", "", SINCE, CHANGE),
        ("Change in modelled", "modelled_change", "", SINCE, CHANGE),
        (
            "by fifth",
            "quintiles",
            "",
            {**BY_SEX, "Quintile": lambda row: row.quintile},
            {"areas": "Number of wards", "deaths": "Deaths"},
        ),
        ("Life tables", "life_tables", "", BAND, {"death_rate": "Death rate", "upper": "Upper 95% limit"}),
        (
            "mortality ratio, all ages, by cause",
            "mortality",
            "indicator == 'smr'",
            BY_CAUSE,
            {"value": "{sexes}: figure"},
        ),
        (
            "rate.*under 75, by cause",
            "mortality",
            "indicator != 'smr'",
            BY_CAUSE,
            {"value": "{sexes}: figure (per 100,000)"},
        ),
        ("nation, by age", "gap_parts", "against == 'national'", BY_PART, PART),
        ("fifths, by cause at each age", "gaps", "against == 'least_deprived'", BY_PART, PART),
    ],
)
def test_a_sheet_holds_each_figure_of_its_table(book, release, title, name, chosen, keys, headings):
    table, sheet = pd.read_parquet(release / f"{name}.parquet"), titled(book, title)
    table = table.query(chosen) if chosen else table
    rows = {
        (LEVELS[row.get("Level", "Ward")], code, *(row[key] for key in keys)): row
        for code, row in sheet.iterrows()
    }
    assert len(rows) == len(sheet)
    found = set()
    for row in table.itertuples():
        found.add(key := (row.level, row.area_code, *(value_of(row) for value_of in keys.values())))
        year = getattr(row, "year", 0)
        for column, heading in headings.items():
            cell = rows[key][
                heading.format(sexes=f"{row.sex.capitalize()}s", years=f"{year - 1} to {year + 1}")
            ]
            assert cell == ("[x]" if pd.isna(value := getattr(row, column)) else value)
    assert found == set(rows)
    assert table[list(headings)].notna().any().all()
    levels = [list(LEVELS.values()).index(level) for level, *_ in rows]
    assert levels == sorted(levels)


def test_a_modelled_figure_says_why_it_differs_and_which_to_use(book):
    above = text_above(sheet_titled(book, "Modelled life"))
    assert "also draws on other wards and on earlier years" in above
    assert "Quote the official figure" in above


def test_each_ward_has_its_place_in_each_level(book):
    sheet = titled(book, "Each ward's NHS board")
    assert sheet.loc[
        ["A10", "A11", "A25"], ["County code", "NHS board code", "NHS board"]
    ].values.tolist() == [
        ["P1", "P1", "North"],
        ["P1", "B2", "+South"],
        ["P2", "[z]", "[z]"],
    ]


def test_a_second_reader_agrees_and_finds_none_of_our_own_words(book, release):
    other = CalamineWorkbook.from_path(release / "tables.xlsx")
    for sheet in book:
        rows = [["" if value is None else value for value in row] for row in sheet.values]
        assert other.get_sheet_by_name(sheet.title).to_python() == rows
        if sheet.title != "Settings":
            text = "|".join(str(value) for row in rows for value in row)
            assert not re.findall(r"\b(?:[Pp]arent|None|nan|r001|U-A)\b|\(e\)", text), sheet.title


def test_many_places_leave_their_causes_to_the_data_files(tmp_path, monkeypatch):
    monkeypatch.setattr(mortality, "MOST_AREAS_BY_CAUSE", 11)
    monkeypatch.setattr(
        mortality, "MOST_PARTS", 59
    )  # Two counties, two sexes, five ages and three causes make 60.
    results = results_of(land(), tmp_path, **SECTIONS)
    with speaking(release_languages(results)[0]):
        sheets = list(build_sheets(results, list_shown_indicators(results)))
    (parts,) = (each for each in sheets if "nation, by cause at each age" in each.title)
    assert set(parts.columns[2].values.to_pylist()) == {"NHS board"}
    assert "Counties' parts are in the data files" in parts.description
    (sheet,) = (each for each in sheets if "mortality ratio" in each.title)
    rows = pd.DataFrame({column.heading: column.values.to_pylist() for column in sheet.columns})
    assert rows.groupby("Level")["Cause"].nunique().to_dict() == {
        "Ward": 1,
        "County": 4,
        "NHS board": 4,
        "Nation": 4,
    }
    assert "Wards' figures for each cause are in the data files" in sheet.description


def test_every_public_table_comes_as_csv_with_its_metadata(release):
    names = {path.stem for path in release.glob("*.parquet")}
    assert (
        {path.stem for path in release.rglob("*.csv")}
        == names
        > {"trend", "gaps", "membership", "life_tables"}
    )
    for name in names:
        table = pd.read_parquet(release / f"{name}.parquet")
        metadata = json.loads((release / f"{name}.csv-metadata.json").read_text(encoding="utf-8"))
        assert metadata["dc:license"] == "Free & open"
        schema = metadata["tableSchema"]
        assert [column["name"] for column in schema["columns"]] == list(table)
        assert not table.duplicated(schema.get("primaryKey")).any()
        text = pd.read_csv(release / metadata["url"], dtype=str, keep_default_na=False)
        for column in schema["columns"]:
            read = {"double": float, "integer": int, "boolean": json.loads, "string": str}[column["datatype"]]
            values = [
                f"'{each}" if each in ("=Heart", "+South") else each
                for each in table[column["name"]].dropna()
            ]
            assert [read(cell) for cell in text[column["name"]] if cell] == [
                each for each in values if each != ""
            ]


def test_the_csv_files_are_exported_and_verified(cli, release, tmp_path):
    assert cli("export", release, tmp_path).status == 0
    assert {path.name for path in tmp_path.glob("*.csv*")} == {path.name for path in release.glob("*.csv*")}
    assert cli("verify", tmp_path).status == 0
    (tmp_path / "trend.csv").write_text("level\n")
    finished = cli("verify", tmp_path)
    assert finished.status != 0
    assert "trend.csv" in finished.out + finished.err
