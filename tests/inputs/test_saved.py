"""Files that need settings, and files that must be refused."""

import datetime
import gzip

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.slow


def deaths_from(office, content, **settings):
    return office.read(input={"deaths": {"path": office.save("d.csv", content), **settings}}).counts.deaths


def refusal_of(office, content, **settings):
    return office.refusal(input={"deaths": {"path": office.save("d.csv", content), **settings}})


def with_line(office, number, line):
    lines = office.deaths.to_csv(index=False).splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number:]]) + "\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("A1,male,2001,20,[c]", "suppressed"),
        ("A1,male,2001,20,*", "line 47 (A1, male, 2001, age 20): '*'"),
        ("A1,male,2001,20,<5", "'<5'"),
        ("A1,male,2001,20,", "deaths is blank"),
        ("A1,male,2001,20", "deaths is blank"),
        ("A1", "line 47: 'A1'"),
        ("A1,male,2001,20,three", "is not a number"),
        ("A1,male,2001,20,1,234", "more cells than there are headings"),
        ("A1,male,2001,01-Apr,3", "age is a date"),
        ("A1,male,2001,15-24,3", "overlap"),
        ("A1,0,2001,20,3", "labels.sex"),
        ("A1,male,2001-03,20,3", "year is not one calendar year"),
        ('"A1,male,2001,20,3', "quotation mark"),
        ('A1,male,2001,20,"3', "quotation mark"),
        ("A1,male,2001,20,3\0", "damaged"),
    ],
)
def test_one_bad_line_is_refused(office, line, message):
    assert message in refusal_of(office, with_line(office, 47, line))


def test_lines_are_numbered_as_in_the_file(office):
    text = '"Two\nlines"\n\n' + with_line(office, 47, "A1,male,2001,20,x")
    assert "line 50 " in refusal_of(office, text)


def test_cut_off_and_empty_files(office):
    text = office.deaths.to_csv(index=False)
    start = text.rindex("B1,female,2002")
    for length in (1, 2, 5, 12, 15, len("B1,female,2002,90,")):
        assert "cut off" in refusal_of(office, text[: start + length])
    assert "cut off" in refusal_of(office, text[: text.index("\nB1,female,2003,85") - 1])
    assert "cut off" in refusal_of(office, gzip.compress(text.encode())[:-30])
    assert "cut off" in refusal_of(office, b"PK\x03\x04 and no more")
    for content in ("", "\n \n", "area_code,sex,year,age,deaths\n"):
        assert "is empty" in refusal_of(office, content)
    at_a_line_end = office.save("d.csv", text[: text.rindex("B1,female,2003,70")])
    assert "may be cut off (1 case)\n    B1 (Ward B1), female, 2003: 5" in office.warnings(
        input={"deaths": at_a_line_end}
    )


def test_notes_and_repeated_headings_are_passed_over(office):
    head, *lines = office.deaths.to_csv(index=False).splitlines()
    text = "\n".join(["sex:,both", head, *lines[:9], "# checked", head, *lines[9:], "Notes: a, b, c, d, e"])
    assert_array_equal(deaths_from(office, text), office.cube(office.deaths))


def test_a_row_with_no_counts_is_not_a_footnote(office):
    wide = office.wide(office.deaths).query("sex == 'male' and year == 2001").drop(columns=["sex", "year"])
    text = wide[:2].to_csv(index=False) + "\nB1" + "," * 20 + "\n"
    assert "has no counts" in refusal_of(office, text, sex="male", year=2001)


def test_a_thousand_or_a_fraction(office):
    text = with_line(office, 47, "A1,male,2001,20,1#234").replace(",", ";").replace("#", ",")
    assert 'decimal = ","' in refusal_of(office, text)
    assert deaths_from(office, text, decimal=",")[0, 0, 2, 5] == 1.234
    assert deaths_from(office, text, decimal=".")[0, 0, 2, 5] == 1234


def test_labels_say_what_codes_and_marks_mean(office):
    coded = office.deaths.replace(
        {"sex": {"male": "0", "female": "1"}, "deaths": {0: "-"}, "age": {1: "01-Apr"}}
    )
    labels = {"sex": {0: "male", 1: "female"}, "deaths": {"-": 0}, "age": {"01-Apr": "1-4"}}
    assert_array_equal(deaths_from(office, coded, labels=labels), office.cube(office.deaths))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda wide: wide.rename(columns={"1-4": "01-Apr"}), "age is a date"),
        (lambda wide: wide.rename(columns={"90+": "95 ja yli"}), "'95 ja yli'"),
        (lambda wide: wide.drop(columns="10-14"), "gap in the ages: rows are missing for 10-14"),
        (lambda wide: wide.drop(columns="90+"), "85-89, is not open"),
        (lambda wide: wide.assign(**{"65+": 1}), "overlap"),
        (lambda wide: wide.assign(Gender="male").rename(columns={"sex": "Sex label"}), "could each be sex"),
    ],
)
def test_bad_headings_across(office, change, message):
    assert message in refusal_of(office, change(office.wide(office.deaths)))


def test_sexes_and_ages_across(office):
    expected, frame = office.cube(office.deaths), office.deaths
    assert_array_equal(
        deaths_from(office, office.wide(frame).assign(**{"65+": 1}), drop={"age": "65+"}), expected
    )
    sexes = frame.pivot(index=["area_code", "year", "age"], columns="sex", values="deaths")
    assert_array_equal(deaths_from(office, sexes.assign(Total=sexes.sum(axis=1)).reset_index()), expected)
    assert_array_equal(deaths_from(office, sexes.assign(Count=sexes.sum(axis=1)).reset_index()), expected)
    both = frame.pivot(index=["area_code", "year"], columns=["sex", "age"], values="deaths")
    joined = both.set_axis([f"{sex[0].upper()}{age}" for sex, age in both], axis=1)
    assert_array_equal(deaths_from(office, joined.reset_index()), expected)
    two_rows = ",,Males" + "," * 20 + "Females\n" + both.droplevel("sex", axis=1).to_csv()
    assert_array_equal(deaths_from(office, two_rows), expected)


def test_a_rate_is_not_a_count(office):
    for heading in ("Deaths (per 1,000)", "deaths %"):
        assert "has no column deaths" in refusal_of(office, office.deaths.rename(columns={"deaths": heading}))


def test_lost_leading_zeros(office):
    codes = {"A1": "0114", "A2": "0115", "B1": "2180"}
    office.areas, office.population = office.areas.replace(codes), office.population.replace(codes)
    office.deaths = office.deaths.replace(codes).astype({"area_code": int})
    assert_array_equal(office.read().counts.deaths, office.cube(office.deaths))
    office.areas.loc[1, "area_code"] = "00114"
    dropping = {"deaths": {"path": "deaths.parquet", "unknown_area": "drop"}}
    assert "lost its leading zeros" in office.refusal(input=dropping)
    office.areas["area_code"] = ["114", "115", "2180"]
    assert "which that table has lost" in office.refusal()


def test_causes_are_summed_and_their_total_is_not(office):
    frame, expected = office.deaths, office.cube(office.deaths)
    causes = pd.concat(
        [frame.assign(cause="Heart", deaths=frame["deaths"] // 3), frame.assign(cause="All other causes")]
    )
    causes.iloc[len(frame) :, 4] -= frame["deaths"].to_numpy() // 3
    assert "'cause', name it in sum_over" in refusal_of(office, causes)
    assert_array_equal(deaths_from(office, causes, sum_over="cause"), expected)
    with_total = pd.concat([causes, frame.assign(cause="All causes")])
    assert_array_equal(deaths_from(office, with_total, sum_over="cause"), expected)
    assert_array_equal(deaths_from(office, with_total, keep={"Cause": "all c*"}), expected)
    assert "do not add up" in refusal_of(office, with_total.query("cause != 'Heart'"), sum_over="cause")
    unnamed = with_total.replace("All causes", "A00-Y89")
    assert_array_equal(deaths_from(office, unnamed, sum_over="cause"), expected)
    assert "repeated row" in refusal_of(office, pd.concat([causes, causes[50:51]]), sum_over="cause")


def test_one_row_for_each_death(office):
    each = office.deaths.loc[office.deaths.index.repeat(office.deaths["deaths"])].drop(columns="deaths")
    each = each.assign(year=each["year"].map("17/03/{}".format), id=range(len(each)))
    each = each.rename(columns={"year": "Date of death"})
    assert "one_row_per_death = true" in refusal_of(office, each)
    assert_array_equal(deaths_from(office, each, one_row_per_death=True), office.cube(office.deaths))
    twice = pd.concat([each, each[-1:]])
    assert "repeated row" in refusal_of(office, twice, one_row_per_death=True, sum_over="id")


def test_labels_on_a_blocks_first_row(office):
    frame = office.deaths.astype(str)
    for depth in (3, 2, 1):
        frame.iloc[office.deaths.duplicated(list(frame)[:depth]).to_numpy(), depth - 1] = ""
    assert "fill_down = true" in refusal_of(office, frame)
    assert_array_equal(deaths_from(office, frame, fill_down=True), office.cube(office.deaths))
    frame.loc[200, "sex"] = ""  # The first row of the second area must not take the first area's sex.
    assert "sex is blank" in refusal_of(office, frame, fill_down=True)


def test_a_sheet_for_each_sex(office, monkeypatch):
    with pd.ExcelWriter(office.folder / "d.xlsx") as book:
        for sex, rows in office.wide(office.deaths).groupby("sex"):
            rows.drop(columns="sex").to_excel(book, sheet_name=f"{sex}s", index=False, startrow=2)
            book.sheets[f"{sex}s"].write(0, 0, f"Deaths of {sex}s")

    def deaths(**settings):
        return {"deaths": {"path": "d.xlsx", **settings}}

    inputs = office.read(input=deaths(sheets={"male": "Males", "female": "females"}))
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))
    assert "its title says female" in office.warnings(
        input=deaths(sheets={"male": "females", "female": "males"})
    )
    assert "any of the sheets 'females', 'males'" in office.refusal(input=deaths())
    assert "has no sheet 'Men'" in office.refusal(input=deaths(sheet="Men"))
    assert "only in a title" in office.refusal(input=deaths(sheet="males"))
    monkeypatch.setattr("wardlife.core.size_limits.MOST_CELLS", 100)
    monkeypatch.setattr("wardlife.inputs.formats.workbook_extent.CELLS_ALWAYS_ALLOWED", 100)
    assert "holds as much, is 100." in office.refusal(input=deaths())
    monkeypatch.undo()
    monkeypatch.setattr("wardlife.inputs.formats.workbook.LARGEST_UNPACKED", 100)
    assert "unpacks to" in office.refusal(input=deaths())


def test_workbook_numbers_have_one_reading_and_dates_are_refused(office):
    frame = office.deaths.astype(object)
    frame.loc[45, "deaths"] = 1.234
    frame.to_excel(office.folder / "d.xlsx", index=False)
    assert office.read(input={"deaths": "d.xlsx"}).counts.deaths[0, 0, 2, 5] == 1.234
    frame.loc[41, "age"] = datetime.date(2024, 4, 1)
    frame.to_excel(office.folder / "d.xlsx", index=False)
    assert "age is a date" in office.refusal(input={"deaths": "d.xlsx"})


def test_parquet_with_other_names_and_labels(office):
    expected = office.cube(office.deaths)
    office.deaths = office.wide(office.deaths).rename(columns={"area_code": "Ward", "sex": "Gender"})
    assert_array_equal(office.read().counts.deaths, expected)


def test_areas_with_footnotes_and_in_other_encodings(office):
    office.areas["area_name"] = ["Łódź", "B", "C"]
    text = "Wards\n" + office.areas.to_csv(index=False) + "\nSource: one, two, three, four\n"
    areas = {"path": office.save("a.csv", text.encode("cp1250")), "encoding": "cp1250"}
    assert list(office.read(input={"areas": areas}).counts.geography.areas.names) == ["Łódź", "B", "C"]
    assert "parent_code is blank" in office.refusal(
        input={"areas": office.save("a.csv", text.replace("P2,D", ",D"))}
    )
