"""Errors and uncalculated formulas are refused in what is read, and nowhere else."""

import io
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from numpy.testing import assert_array_equal
from odf import opendocument, table, text

HEAD = ["area_code", "sex", "year", "age", "deaths", "check"]
FIRST, LAST = ["A1", "male", 2001, 0, 3], ["A1", "male", 2001, 5, 4]


def xlsx(sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def terse_xlsx(sheets):
    """With a prefix on every tag, and no addresses."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(xlsx(sheets))) as usual, zipfile.ZipFile(out, "w") as terse:
        for name in usual.namelist():
            xml = usual.read(name)
            if "worksheets/" in name:
                xml = re.sub(rb"(</?)", rb"\1x:", re.sub(rb' r="\w+"', b"", xml)).replace(
                    b"xmlns=", b"xmlns:x="
                )
            terse.writestr(name, xml)
    return out.getvalue()


def xls(sheets):
    book, out = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if cell == "#REF!":
                    sheet.row(i).set_cell_error(j, cell)
                else:
                    sheet.write(i, j, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    book.save(out)
    return out.getvalue()


def ods(sheets):
    def written(value):
        if str(value).startswith("="):
            return table.TableCell(formula=f"of:{value}")
        if value == "#REF!":
            cell = table.TableCell(formula="of:=#REF!", valuetype="float", value=0)
        else:
            cell = table.TableCell(valuetype="string")
        cell.addElement(text.P(text=str(value)))
        return cell

    book, out = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row:
                line.addElement(written(value))
    book.write(out)
    return out.getvalue()


each_format = pytest.mark.parametrize("saved", [xlsx, terse_xlsx, xls, ods])
each_fault = pytest.mark.parametrize(
    ("cell", "said"), [("#REF!", "#REF!"), ("=1+1", "an uncalculated formula")]
)


@each_format
@each_fault
def test_a_lost_row_is_refused(office, saved, cell, said):
    for rows, row in (([HEAD, FIRST, [cell] * 5, LAST], 3), ([HEAD, FIRST, LAST, [cell] * 5], 4)):
        problems = office.problems(office.save("d", saved({"Notes": [["None"]], "Table": rows})))
        assert "d, sheet 'Table': a cell holds an error" in problems
        assert f"{said} in cell A{row}" in problems


@each_format
@each_fault
def test_faults_elsewhere_do_no_harm(office, saved, cell, said):
    rows = [
        ["Deaths", cell],
        HEAD,
        [*FIRST, cell],
        ["A1", cell, 1990, 0, cell],
        LAST,
        ["Sum", "", "", "", "=1"],
    ]
    file = office.save("d", saved({"Working": [[cell]], "Table": rows}))
    source = {"path": file, "drop": {"year": 1990}}
    assert office.totals(source) == {"2001": 7}
    assert "sheets not read: 'Working' (no such table found)" in office.account(source)
    assert f"{said} in cell B4" in office.problems(file)


def test_a_count_matters_only_in_the_years_used(office):
    rows = [HEAD[:5], *office.deaths.to_numpy().tolist(), ["A1", "male", 1998, 0, "#N/A"]]
    deaths = office.read(input={"deaths": office.save("d.xlsx", xlsx({"T": rows}))}).counts.deaths
    assert_array_equal(deaths, office.cube(office.deaths))
    rows[45][4] = "#N/A"
    refusal = office.refusal(input={"deaths": office.save("d.xlsx", xlsx({"T": rows}))})
    assert "sheet 'T': deaths holds an error" in refusal
    assert "#N/A in cell E46" in refusal


@pytest.mark.parametrize(
    ("results", "read"),
    [
        ((0, 0), ["an uncalculated formula in cell E2", "an uncalculated formula in cell E3"]),
        ((0, 4), ["0", "4"]),
    ],
)
def test_zeros_that_stand_for_no_result(office, results, read):
    with xlsxwriter.Workbook(office.folder / "d.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([HEAD, FIRST, LAST]):
            sheet.write_row(number, 0, row)
        for number, result in enumerate(results, 1):
            sheet.write_formula(number, 4, "=Z1", None, result)
    assert list(next(office.opened("d.xlsx")[0].rows()).text["deaths"].texts) == read


def test_a_heading_across_that_is_lost(office):
    rows = [["area_code", "sex", "age", 2000, 2001, "=E1+1"], ["A1", "male", 0, 1, 2, 3]]
    assert "formula in cell F1" in office.problems(office.save("d.xlsx", xlsx({"T": rows})))


def test_errors_that_were_saved_as_text(office):
    lines = "\n".join(",".join(map(str, row)) for row in (HEAD, FIRST, ["#REF!"] * 5, LAST))
    assert "#REF! in cell A3" in office.problems(office.save("d.csv", lines))


def test_a_formula_that_gave_empty_text_was_calculated(office):
    usual = zipfile.ZipFile(io.BytesIO(xlsx({"T": [HEAD, FIRST, ['=""'] * 5, LAST]})))
    with zipfile.ZipFile(office.folder / "d.xlsx", "w") as calculated:
        for name in usual.namelist():
            calculated.writestr(name, usual.read(name).replace(b"><f>", b' t="str"><f>'))
    assert office.totals("d.xlsx") == {"2001": 7}
