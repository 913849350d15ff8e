"""Read a workbook back as a reader would."""

import re

import pandas as pd


def cells_of(sheet):
    (marked,) = sheet.tables.values()
    return sheet[marked.ref]


def frame_of(sheet):
    headings, *rows = ([cell.value for cell in row] for row in cells_of(sheet))
    return pd.DataFrame(rows, columns=headings, dtype=object).set_index(headings[0])


def text_above(sheet):
    top = cells_of(sheet)[0][0].row
    return " ".join(cell.value for (cell,) in sheet.iter_rows(max_row=top - 1, max_col=1))


def sheet_titled(book, pattern):
    (name,) = (
        name for name, title in frame_of(book["Contents"])["Title"].items() if re.search(pattern, title)
    )
    return book[name]


def titled(book, pattern):
    return frame_of(sheet_titled(book, pattern))
