import re

import openpyxl
import pandas as pd
import pytest

from published import AWKWARD_NAMES
from wardlife.core.flags import Flag


@pytest.fixture(scope="module")
def book(release):
    return openpyxl.load_workbook(release / "tables.xlsx")


def cells_of(sheet):
    (marked,) = sheet.tables.values()
    return sheet[marked.ref]


def frame_of(sheet):
    headings, *rows = ([cell.value for cell in row] for row in cells_of(sheet))
    return pd.DataFrame(rows, columns=headings, dtype=object).set_index(headings[0])


def titled(book, words):
    (name,) = (name for name, title in frame_of(book["Contents"])["Title"].items() if words in title)
    return frame_of(book[name])


def test_every_sheet_follows_the_guidance(book):
    assert book.sheetnames[:3] == ["Cover", "Contents", "Notes"]
    assert list(frame_of(book["Contents"]).index) == book.sheetnames[2:]
    for sheet in book:
        assert sheet["A1"].value
        assert "simulated" in sheet["A2"].value
        assert not sheet.merged_cells.ranges
        assert not any(cell.data_type == "f" for row in sheet.iter_rows() for cell in row)
    for sheet in book.worksheets[1:]:
        assert all(cell.value not in (None, "") for row in cells_of(sheet) for cell in row)
        if sheet.title.startswith("Table"):
            top = cells_of(sheet)[0][0].row
            above = " ".join(cell.value for (cell,) in sheet.iter_rows(max_row=top - 1, max_col=1))
            below = " ".join(str(cell.value) for row in cells_of(sheet) for cell in row)
            assert set(re.findall(r"(\[\w\]) = ", above)) == set(re.findall(r"\[\w\]", below))


def test_figures_are_the_parquets_numbers_shown_to_one_place(book, release):
    areas = pd.read_parquet(release / "life_expectancy.parquet").query("level == 'area'")
    sheet = frame_of(book["Table_2"])
    headings = {"life_expectancy": "life expectancy (years)", "lower": "lower 95% limit", "deaths": "deaths"}
    for row in areas.itertuples():
        for name, heading in headings.items():
            value, mark = getattr(row, name), "[c]" if name == "deaths" else "[x]"
            cell = sheet.loc[row.area_code, f"{row.sex.capitalize()}s: {heading}"]
            assert cell == (mark if pd.isna(value) else pytest.approx(value, rel=1e-14))
    assert sheet.loc["A6", ["Males: life expectancy (years)", "Males: deaths"]].tolist() == ["[x]", "[c]"]
    assert cells_of(book["Table_2"])[1][6].number_format == "#,##0.0"


@pytest.mark.parametrize(
    ("title", "name", "column", "more"),
    [
        ("at age 65", "quantities", "value", {"age": 65}),
        ("Healthy", "healthy_life_expectancy", "healthy_life_expectancy", {"age": 0}),
        ("Modelled", "modelled", "life_expectancy", {}),
    ],
)
def test_further_measures_have_sheets(book, row_of, title, name, column, more):
    expected = getattr(row_of(name, "C3", "female", **more), column)
    assert titled(book, title).loc["C3", "Females: figure (years)"] == pytest.approx(expected)


def test_inequality_and_revisions_have_sheets(book, row_of):
    slopes = titled(book, "Slope index").loc["national", "Slope index (years)"]
    assert slopes.iloc[0] == pytest.approx(row_of("inequality", "national", "male", "national").slope_index)
    changes = titled(book, "Revisions").loc["C1", "Change (years)"]
    assert changes.iloc[1] == pytest.approx(row_of("revisions", "C1", "female").change)


def test_marks_lead_to_the_flags_own_words(book):
    sheet, notes = frame_of(book["Table_2"]), frame_of(book["Notes"])["Text"]

    def meanings(code):
        return [notes[note] for note in re.findall(r"note \d+", sheet.loc[code, "Males: notes"])]

    assert Flag.MERGED.description in meanings("A4")
    assert Flag.EXCLUDED.description in meanings("A6")
    assert sheet.loc["C1", "Males: notes"].startswith("[r]")
    assert sheet.loc[["A4", "A5", "A2"], "Pool"].tolist() == [
        "Pooled with Ward A5",
        "Pooled with Ward A4",
        "Not pooled",
    ]


def test_names_and_codes_stay_text(book):
    names = frame_of(book["Table_2"])["Area name"].str.strip()
    assert names[list(AWKWARD_NAMES)].to_dict() == AWKWARD_NAMES
    assert names["0114"] == "Østerby"
