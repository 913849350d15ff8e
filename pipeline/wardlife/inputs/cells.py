"""Say by name why a cell cannot be used."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from wardlife.core.errors import EXAMPLES_SHOWN
from wardlife.inputs.findings import Findings, listed, problem_from_mask, quoted
from wardlife.inputs.input_rows import InputRows
from wardlife_kernels.arrays import Bools

MOST_LISTED = 40
LARGEST_COUNT = 1e10
TWO_READINGS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_DIGITS = "[\\d.,'’ \u00a0\u2007\u2009\u202f]"
NUMBER = rf"^[-+(]?{_DIGITS}*\d{_DIGITS}*([eE][-+]?\d+)?\)?$"
MARKS = r"\[.{1,12}\]|[<>≤≥]=? ?\d+|[*.:…~–—-]+|(?i:[xcsz]|suppressed|confidential|n/?a|not applicable|not available)"
"""What stands in a cell whose count is suppressed or not available."""
NO_VALUE = (
    "holds an error, or a formula that was never calculated. "
    "Open the workbook, mend or recalculate those cells, and save it"
)


def refuse_rows(rows: InputRows, faulty: Bools, message: str, found: Findings, showing: str = "") -> None:
    found.refuse(problem_from_mask(faulty, rows.source, message, partial(rows.describe, showing=showing)))


def refuse_by_text(
    rows: InputRows, faulty: Bools, column: str, message: Callable[[str], str], found: Findings
) -> None:
    """One problem for each message that the faulty cells have. Its examples show different labels, if they can."""
    if not faulty.any():
        return
    cells = rows.text[column]
    codes = np.unique(cells.codes[faulty])
    messages = np.array([message(text) for text in cells.dictionary.take(codes).to_pylist()], dtype=object)
    for each in dict.fromkeys(messages):
        own = faulty & np.isin(cells.codes, codes[messages == each])
        at = np.flatnonzero(own)
        firsts = np.sort(at[np.unique(cells.codes[at], return_index=True)[1]]).tolist()
        problem = problem_from_mask(own, rows.source, each, partial(rows.describe, showing=column))
        if problem and len(firsts) > 1:
            examples = tuple(rows.describe(row, column) for row in firsts[:EXAMPLES_SHOWN])
            problem = replace(problem, examples=examples)
        if problem and len(firsts) > EXAMPLES_SHOWN and column in ("sex", "year", "age"):
            fault, stop, advice = each.partition(". ")
            labels = listed((quoted(cells[row]) for row in firsts), MOST_LISTED)
            problem = replace(problem, fault=f"{fault} ({labels}){stop}{advice}")
        found.refuse(problem)


def refuse_unreadable(rows: InputRows, column: str, wanted: Bools, found: Findings) -> None:
    """Report the wanted rows that hold no number."""
    faulty = wanted & np.isnan(rows.numbers[column])
    if column in rows.text:
        refuse_by_text(rows, faulty, column, partial(_why_no_number, column), found)
    else:
        refuse_rows(rows, faulty, f"{column} is null", found, column)


def usable_counts(rows: InputRows, column: str, wanted: Bools, found: Findings) -> Bools:
    """Which rows hold a count. The wanted ones that do not are reported."""
    counts = rows.numbers[column]
    usable = (counts >= 0) & (counts <= LARGEST_COUNT)
    if not usable.all():
        refuse_unreadable(rows, column, wanted, found)
        finite = np.isfinite(counts)
        for faulty, message in (
            (np.isinf(counts), "is infinite"),
            (finite & (counts < 0), "is negative"),
            (finite & (counts > LARGEST_COUNT), "is above ten billion, too large to be a count"),
        ):
            refuse_rows(rows, wanted & faulty, f"{column} {message}", found, column)
    return usable


def _why_no_number(column: str, text: str) -> str:
    if not text:
        return f"{column} is blank (null), and a blank is never read as zero"
    if re.fullmatch(TWO_READINGS, text):
        return (
            f"{column} is ambiguous: the mark may separate thousands or decimals. "
            'Give the decimal mark, with decimal = "." or decimal = ","'
        )
    if re.fullmatch(MARKS, text):
        return (
            f"{column} is suppressed or not available, and is never read as zero. Use the unsuppressed "
            f'counts. If the mark means nil, say so as in labels.{column} = {{ "-" = 0 }}'
        )
    if re.search(r" in cell [A-Z]+\d+$", text):
        return f"{column} {NO_VALUE}"
    if re.fullmatch(r"(?i)[-+]?inf(inity)?", text):
        return f"{column} is infinite"
    return f"{column} is not a number"
