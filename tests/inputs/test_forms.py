"""One random table, saved in many forms, gives the same counts."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

HEADINGS = [
    {"area_code": "area_code", "sex": "sex", "year": "year", "age": "age", "population": "population"},
    {"area_code": " Ward Code", "sex": "GENDER", "year": "Year ", "age": "Age group", "population": "Count"},
]
SEXES = [("male", "female"), ("M", "F"), ("Males", "Females"), (1, 2)]
AGES = [
    lambda first, last: first,
    lambda first, last: "<1" if not first else f"{first:02}-{last:02}" if last else f"{first}+",
    lambda first, last: (
        "Under 1" if not first else f"Aged {first} to {last}" if last else f"Aged {first} and over"
    ),
    lambda first, last: "Y_LT1" if not first else f"Y{first}-{last}" if last else f"Y_GE{first}",
]
NUMBERS = [
    str,
    lambda n: f"{n:,}",
    lambda n: f"{n:,}".translate({44: ".", 46: ","}),
    lambda n: f"{n:,}".replace(",", " "),
]


def as_rows(frame, draw):
    names, (male, female), label = (draw(st.sampled_from(each)) for each in (HEADINGS, SEXES, AGES))
    bands = {
        age: label(age, {0: 0, 1: 4, 90: None}.get(age, age + 4)) for age in frame["age"].unique().tolist()
    }
    frame = frame.assign(age=frame["age"].map(bands), sex=frame["sex"].map({"male": male, "female": female}))
    if draw(st.booleans()):
        all_ages = frame.groupby(["area_code", "sex", "year"], as_index=False)["population"].sum()
        frame = pd.concat([frame, all_ages.assign(age="All ages")])
    if draw(st.booleans()):
        parents = frame.assign(area_code=frame["area_code"].map({"A1": "P1", "A2": "P1", "B1": "P2"}))
        frame = pd.concat([frame, parents.groupby(list(frame)[:4], as_index=False, sort=False).sum()])
    if across := draw(st.sampled_from(["", "age", "year"])):
        rest = [name for name in list(frame)[:4] if name != across]
        frame = frame.pivot(index=rest, columns=across, values="population")[
            frame[across].unique()
        ].reset_index()
    rows = [[names.get(name, name) for name in frame], *frame.astype(object).to_numpy().tolist()]
    if draw(st.booleans()):
        rows = [
            ["Población by ward, age and sex; 2001"],
            [],
            *rows[:4],
            [],
            *rows[4:],
            [],
            ["Source: a, b"],
            ["1. Note"],
        ]
    return rows


def as_text(rows, draw):
    number, out = draw(st.sampled_from(NUMBERS)), io.StringIO()
    delimiter, line_end = draw(st.sampled_from(",;\t")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    writer = csv.writer(out, delimiter=delimiter, lineterminator=line_end)
    writer.writerows(
        [number(cell).removesuffix(".0") if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    content = out.getvalue().encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    )
    return gzip.compress(content) if draw(st.booleans()) else content


def as_workbook(rows, kind):
    out = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Table")
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
        book.save(out)
    elif kind == "xlsx":
        book = openpyxl.Workbook()
        book.active.append(["Contents"])
        sheet = book.create_sheet("Table")
        for row in rows:
            sheet.append(row)
        book.save(out)
    else:
        pd.DataFrame(map(dict, map(enumerate, rows)), dtype=object).to_excel(
            out, engine="odf", header=False, index=False
        )
    return out.getvalue()


@pytest.mark.parametrize(("kind", "examples"), [("csv", 25), ("xlsx", 5), ("xls", 5), ("ods", 3)])
def test_every_form_gives_the_same_counts(office, kind, examples):
    cells = office.population.query("year in (2001, 2002)")

    @settings(max_examples=examples, suppress_health_check=list(HealthCheck))
    @given(st.data())
    def check(data):
        random = np.random.default_rng(data.draw(st.integers(0, 1000)))
        table = cells.assign(population=random.integers(1, 20000, len(cells)) / 4)
        rows = as_rows(table, data.draw)
        content = as_text(rows, data.draw) if kind == "csv" else as_workbook(rows, kind)
        inputs = office.read(
            input={"population": office.save(f"saved.{kind}", content)}, period={"years": 2, "max_years": 2}
        )
        assert_array_equal(inputs.counts.population, office.cube(table))
        assert not [warning for warning in inputs.warnings if "sum" in warning.message]

    check()
