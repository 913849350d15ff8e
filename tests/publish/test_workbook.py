import json
import re

import openpyxl
import pandas as pd
import pytest

from countries import country
from published import AWKWARD_NAMES, even_country, results_of
from releases import QUICK, by_area, manifest, run, scale
from wardlife.core.flags import Flag
from wardlife.core.language import speaking
from wardlife.publish.shown import list_shown_indicators
from wardlife.publish.wording import release_languages
from wardlife.publish.workbook import write_workbook
from workbooks import cells_of, frame_of, sheet_titled, text_above, titled


@pytest.fixture(scope="module")
def book(release):
    return openpyxl.load_workbook(release / "tables.xlsx")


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
            below = " ".join(str(cell.value) for row in cells_of(sheet) for cell in row)
            assert set(re.findall(r"(\[\w\]) = ", text_above(sheet))) == set(re.findall(r"\[\w\]", below))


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

    (pooled,) = meanings("A4")
    assert Flag.MERGED.description in pooled
    assert Flag.YEARS_EXTENDED.description in pooled
    assert meanings("A6") == [Flag.EXCLUDED.description]
    assert (notes["[r]"], notes["[c]"]) == (Flag.REVISED.description, Flag.COUNT_WITHHELD.description)
    assert sheet.loc["C1", "Males: notes"].startswith("[r]")
    assert sheet.loc[["A4", "A5", "A2"], "Pool"].tolist() == [
        "Pooled with Ward A5",
        "Pooled with Ward A4",
        "Not pooled",
    ]


def test_names_and_codes_stay_text(book):
    names = frame_of(book["Table_2"])["Area name"]
    assert names[list(AWKWARD_NAMES)].to_dict() == AWKWARD_NAMES
    assert names["0114"] == "Østerby"


def test_every_note_concerns_some_row(book):
    cited = {
        note
        for name in book.sheetnames[3:]
        for note in re.findall(r"note \d+", str(frame_of(book[name]).values.tolist()))
    }
    assert cited == set(frame_of(book["Notes"]).index) - {"All tables", "[r]", "[c]"}


def test_a_borrowed_survey_is_named_beside_the_figure(book):
    sheet = sheet_titled(book, "Healthy")
    assert frame_of(sheet).loc[["P3", "C3", "A2"], "Males: survey of health"].tolist() == [
        "Its own",
        "A wider area's",
        "[z]",
    ]
    assert f"Note on most figures: {Flag.SURVEY_OF_PARENT.description}" in text_above(sheet)


def test_no_cell_refers_to_more_than_one_note_and_no_column_varies_its_decimals(book):
    for name in book.sheetnames[3:-1]:
        for heading, *cells in zip(*cells_of(book[name]), strict=True):
            assert len({cell.number_format for cell in cells}) == 1
            if heading.value.lower().endswith("notes"):
                for cell in cells:
                    assert re.fullmatch(r"No note|\[z\]|(\[u\] ?)?(\[r\] ?)?(\[note \d+\])?", cell.value)


def workbook_of(land, folder, **sections):
    results = results_of(land, folder, **sections)
    with speaking(release_languages(results)[0]):
        write_workbook(results, list_shown_indicators(results), folder / "tables.xlsx")
    return openpyxl.load_workbook(folder / "tables.xlsx")


def test_a_nation_with_one_parent_is_shown_once_and_its_narrow_limits_differ(tmp_path):
    book = workbook_of(country({"P1": {"A1": 90_000_000, "A2": 9000}}), tmp_path)
    assert frame_of(book["Table_1"])[["Area name", "Level"]].values.tolist() == [["District P1", "Nation"]]
    assert not [
        heading for heading in frame_of(book["Table_2"]) if re.search("district|parent", heading.lower())
    ]

    headings, nation = cells_of(book["Table_1"])
    assert f"{nation[4].value:.1f}" == f"{nation[5].value:.1f}"
    assert f"{nation[4].value:.2f}" != f"{nation[5].value:.2f}"
    finer = [
        each.value for each, cell in zip(headings, nation, strict=True) if cell.number_format == "#,##0.00"
    ]
    assert len(finer) == 6
    assert "narrower than the last digit" not in text_above(book["Table_1"])

    _, large, small = cells_of(book["Table_2"])
    assert f"{large[5].value:.1f}" == f"{large[6].value:.1f}"
    assert {cell.number_format for cell in (*large[4:7], *small[4:7])} == {"#,##0.0"}
    assert "narrower than the last digit" in text_above(book["Table_2"])


def test_limits_that_were_rounded_until_equal_are_explained(tmp_path):
    land = country({"P1": {"A1": 90_000_000}, "P2": {"A2": 9000}})
    book = workbook_of(land, tmp_path, publish={"smallest_count": 5})
    row = frame_of(book["Table_2"]).loc["A1"]
    assert row["Males: lower 95% limit"] == row["Males: upper 95% limit"]
    assert "narrower than the last digit" in text_above(book["Table_2"])


def test_a_confidential_figure_is_marked_so_in_every_table_and_one_withheld_for_another_reason_is_not(
    tmp_path,
):
    sizes = {"P1": {"A1": 9000, "A2": 250, "A3": 30}, "P2": {"B1": 9000, "B2": 7000}}
    sections = {
        "method": {"minimum_population": 100},
        "aggregation": {"exclude": ["A3"]},
        "trend": {"first_year": 1997},
        "publish": {"smallest_count": 10, "life_tables": ["parent"]},
    }
    land = country(sizes, years=range(1995, 2004))
    rows = results_of(land, tmp_path, **sections).headline.query("sex == 'male'").set_index("area_code")
    assert "confidential" in rows.loc["A2", "flags"]
    book = workbook_of(land, tmp_path, **sections)
    columns = {
        "at birth, areas": [
            "Males: life expectancy (years)",
            "Males: lower 95% limit",
            "Males: compared with nation",
        ],
        "Trend in life": ["2000 to 2002: life expectancy (years)", "2000 to 2002: upper 95% limit"],
        "Change in life": ["Change (years)", "Rose or fell"],
    }
    for title, headings in columns.items():
        sheet = titled(book, title)[headings]
        assert set(sheet.loc[["A2"]].iloc[0]) == {"[c]"}
        assert set(sheet.loc[["A3"]].iloc[0]) == {"[x]"}
        assert "[c] = confidential" in text_above(sheet_titled(book, title))
    assert set(titled(book, "Life tables")["Death rate"]) == {"[c]"}


def test_a_change_names_the_years_that_each_place_used(tmp_path):
    land = country({"P1": {"A1": 9000, "A2": 1300}, "P2": {"B1": 9000}}, years=range(1992, 2004))
    book = workbook_of(land, tmp_path, trend={"first_year": 1994}, period={"skip_years": [1997]})
    sheet = titled(book, "Change in life").query("Sex == 'Female'")
    periods = sheet[["From (middle year)", "Earlier period", "Later period"]]
    assert periods.loc["A1"].values.tolist() == [
        ["1998", "1997 to 1999 (without 1997)", "2000 to 2002"],
        ["1994", "1993 to 1995", "2000 to 2002"],
    ]
    assert periods.loc["A2"].values.tolist() == [
        ["1996", "1994 to 1998 (without 1997)", "1999 to 2003"],
        ["1994", "1992 to 1996", "1999 to 2003"],
    ]
    assert list(sheet)[-3:] == ["Notes", "Earlier period", "Later period"]
    assert "2001 stands for 2000 to 2002" in text_above(sheet_titled(book, "Change in life"))


def test_the_settings_are_only_those_that_were_used(tmp_path):
    settings = frame_of(workbook_of(country(), tmp_path)["Settings"])
    assert settings.loc["period.years", "Value"] == "3"
    assert not [key for key in settings.index if key.startswith(("models.", "trend.", "mortality."))]


def test_a_long_setting_goes_on_in_further_rows(tmp_path):
    codes = [f"A{n}-{'x' * 900}" for n in range(40)]
    land = country({"P1": {"B1": 9000, **dict.fromkeys(codes, 30)}})
    values = frame_of(workbook_of(land, tmp_path, aggregation={"exclude": codes})["Settings"])["Value"]
    assert json.loads("".join(values["aggregation.exclude"])) == codes
    assert values.str.len().max() < 1000


def test_a_name_too_long_for_excel_stops_the_release(cli, tmp_path):
    land = country()
    land.areas.loc[0, "area_name"] = "Abbey " * 6000 + "End"
    config = land.write(tmp_path, simulation={"replicates": 0}, publish={"formats": ["xlsx"]})
    finished = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert finished.status == 2
    assert "areas.csv: a name or code has more than the 32,767 characters" in " ".join(finished.err.split())
    assert not [path for path in (tmp_path / "out").rglob("*") if path.is_file()]


def test_headings_are_those_of_version_1_0_unless_the_office_has_its_own_word(tmp_path):
    book = workbook_of(country(), tmp_path, models={"run": ["hierarchical"]})
    assert set(frame_of(book["Table_1"])["Level"]) == {"Nation", "Parent area"}
    assert {"Parent area", "Males: compared with parent"} < set(frame_of(book["Table_2"]))
    assert "Level" in frame_of(book["Table_4"])
    book = workbook_of(country(), tmp_path / "labelled", geography={"parent_label": "district"})
    assert {"District", "Males: compared with district"} < set(frame_of(book["Table_2"]))


@pytest.mark.parametrize(
    ("geography", "key"),
    [
        ({"parent_label": " "}, "geography.parent_label"),
        ({"levels": {"zone": {"code": "parent_code", "label": " "}}}, "geography.levels.zone.label"),
    ],
)
def test_a_blank_label_that_would_be_a_heading_is_refused(cli, tmp_path, geography, key):
    config = country().write(tmp_path, geography=geography, publish={"formats": ["xlsx"]})
    finished = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert finished.status == 2
    assert f"wards.toml: {key}: is blank" in " ".join(finished.err.split())
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore:Cannot parse header")
def test_other_labels_and_texts_may_be_blank(tmp_path):
    blanks = dict.fromkeys(["nation_name", "publisher", "title", "source", "licence", "next_release"], " ")
    book = workbook_of(country(), tmp_path, geography={"area_label": " "}, publish=blanks)
    assert len(frame_of(book["Table_2"])) == 8


def test_releases_that_were_stored_with_a_blank_label_can_be_compared(cli, tmp_path):
    config = country().write(tmp_path, **QUICK)
    old, new = (run(cli, config, year=year) for year in (2000, 2002))
    stored = manifest(new)
    stored["configuration"]["geography"]["parent_label"] = " "
    (new / "manifest.json").write_text(json.dumps(stored))
    assert cli("compare", old, new, "--out", tmp_path / "compared").status == 0


def assert_within_excels_limits(book):
    for sheet in book:
        assert max(row.height or 0 for row in sheet.row_dimensions.values()) <= 409
        assert len(sheet.oddHeader.left.text or "") <= 253
        texts = [value for row in sheet.values for value in row if isinstance(value, str)]
        assert max(len(text.encode("utf-16-le")) // 2 for text in texts) <= 32_767
        assert max(text.count("\n") for text in texts) <= 253


@pytest.mark.parametrize(
    "text",
    ["Life " * 300, "x" * 1500, "Life " * 8000, "\U0001f3e5" * 17_000, "a\n" * 300],
    ids=["words", "one word", "more than a cell", "surrogate pairs", "line breaks"],
)
def test_long_text_of_the_offices_arrives_whole_in_a_valid_workbook(tmp_path, text):
    publish = dict.fromkeys(["title", "publisher", "source", "licence", "next_release"], text)
    book = workbook_of(country(), tmp_path, publish=publish)
    assert_within_excels_limits(book)
    cover, letters = "".join(cell.value for cell in book["Cover"]["A"]), "".join(text.split())
    assert "".join(cover.split()).startswith(f"{letters}Thisrelease")
    assert "".join(cover.split()).count(letters) == 5


def test_long_labels_and_names_give_a_valid_workbook(tmp_path):
    land, text = country(), "long " * 300 + "name"
    land.areas.loc[0, "area_name"] = text
    levels = {"zone": {"code": "parent_code", "label": text}}
    geography = {"area_label": text, "parent_label": text, "levels": levels}
    book = workbook_of(land, tmp_path, geography=geography, publish={"nation_name": text})
    assert_within_excels_limits(book)


def test_a_table_with_no_ranks_does_not_mark_a_row_whose_rank_alone_was_revised(cli, tmp_path):
    land, settings = (
        even_country(1, 12, 60_000),
        {"publish": {"formats": ["xlsx"]}, "simulation": {"replicates": 0}},
    )
    first = run(cli, land.write(tmp_path, **settings))
    scale(land.population, "A0-003", 1.5)
    second = run(cli, land.write(tmp_path, **settings))
    old, new = (by_area(each, "comparisons").drop(["P0", "national"]) for each in (first, second))
    has_new_verdict = old["versus_nation"] != new["versus_nation"]
    has_new_figure = by_area(second)["flags"].str.contains("revised")[old.index]
    assert (has_new_verdict & ~has_new_figure).any()
    assert ((old["rank"] != new["rank"]) & ~has_new_verdict & ~has_new_figure).any()
    notes = frame_of(openpyxl.load_workbook(second / "tables.xlsx")["Table_2"])["Males: notes"]
    assert notes.str.contains("[r]", regex=False).to_dict() == (has_new_verdict | has_new_figure).to_dict()
