"""Report the rows and cells of an input table that cannot be used, with the reason for each."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wardlife.core.errors import EXAMPLES_SHOWN, Problem
from wardlife.inputs.findings import Findings, format_items, format_setting, problem_from_mask, quote_cell
from wardlife.inputs.table.input_rows import InputRows
from wardlife_kernels.arrays import Bools

MOST_LISTED = 40
LARGEST_COUNT = 1e10
TWO_READINGS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
"""A pattern for a number such as `1,234`, whose comma or point could mark either thousands or decimals."""
_DIGITS = "[\\d.,'’ \u00a0\u2007\u2009\u202f]"
NUMBER = rf"^[-+(]?{_DIGITS}*\d{_DIGITS}*([eE][-+]?\d+)?\)?$"
"""A pattern for text that looks like a number, whichever marks it uses for thousands and decimals."""
MARKS = r"\[.{1,12}\]|[<>≤≥]=? ?\d+|[*.:…~–—-]+|(?i:[xcsz]|suppressed|confidential|n/?a|not applicable|not available)"
"""A pattern for the symbols and words, such as `*` or `<5`, that stand in for a suppressed or unavailable count."""
_HIDDEN = re.compile(r"(?i)[<>≤≥]|suppress|confiden|missing|available|\b[cs]\b")
"""A pattern for the marks that never mean nil."""
UNCALCULATED_CELL = "holds an error, or a formula that was never calculated"
RECALCULATE = "Open the workbook, mend or recalculate those cells, and save it"


class Explanation(NamedTuple):
    """Why a value in an input table cannot be used, and what to do about it. The fields are those of `Problem`."""

    fault: str
    remedy: str = ""
    setting: str = ""


def refuse_rows(
    rows: InputRows, faulty: Bools, message: str, found: Findings, showing: str = "", **details: Any
) -> None:
    """Record one problem for all the rows that are marked `faulty`, if there are any.

    The examples quote the cell in the column `showing`. `details` are the problem's `code`, `remedy` and `setting`.
    """
    describe = partial(rows.describe, showing=showing)
    found.refuse(problem_from_mask(faulty, rows.source, message, describe, **details))


def refuse_by_text(
    rows: InputRows, faulty: Bools, column: str, explain: Callable[[str], Explanation], found: Findings
) -> None:
    """Record a problem for each different explanation that `explain` gives for the `faulty` cells of a column.

    A problem's examples show different texts where there are several. Many bad labels are also listed in its fault.
    """
    if not faulty.any():
        return
    cells, explained = rows.text[column], defaultdict(list)
    codes = np.unique(cells.codes[faulty])
    for code, text in zip(codes, cells.dictionary.take(codes).to_pylist(), strict=True):
        explained[explain(text)].append(code)
    for (fault, remedy, setting), own in explained.items():
        at = np.flatnonzero(faulty & np.isin(cells.codes, own))
        firsts = np.sort(at[np.unique(cells.codes[at], return_index=True)[1]]).tolist()
        shown = firsts if len(firsts) > 1 else at[:EXAMPLES_SHOWN].tolist()
        examples = tuple(rows.describe(row, column) for row in shown[:EXAMPLES_SHOWN])
        if len(firsts) > EXAMPLES_SHOWN and column in ("sex", "year", "age"):
            fault += f" ({format_items((quote_cell(cells[row]) for row in firsts), MOST_LISTED)})"
        found.refuse(Problem(rows.source, fault, len(at), examples, remedy=remedy, setting=setting))


def refuse_unreadable(rows: InputRows, column: str, wanted: Bools, found: Findings) -> None:
    """Record a problem for the `wanted` rows whose cell in a numeric column does not hold a number."""
    faulty = wanted & np.isnan(rows.numbers[column])
    if column in rows.text:
        refuse_by_text(rows, faulty, column, partial(_why_no_number, column, found.configured), found)
    else:
        refuse_rows(rows, faulty, f"{column} is null", found, column)


def usable_counts(rows: InputRows, column: str, wanted: Bools, found: Findings) -> Bools:
    """Return which rows hold a valid count in this column, and record a problem for the `wanted` rows that do not."""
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


def _why_no_number(column: str, configured: bool, text: str) -> Explanation:
    """Explain why the text of a cell could not be read as a number."""
    if not text:
        return Explanation(f"{column} is blank (null), and a blank is never read as zero")
    if re.fullmatch(TWO_READINGS, text):
        fault = f"{column} is ambiguous: the mark may separate thousands or decimals"
        return Explanation(fault, 'Give the decimal mark, with decimal = "." or decimal = ","', "decimal")
    if re.fullmatch(MARKS, text):
        fault = f"{column} is suppressed or not available, and is never read as zero"
        if (
            not configured
            or _HIDDEN.search(text)
            or (column == "population" and re.search(r"(?i)[a-z]", text))
        ):
            return Explanation(fault, "Use the unsuppressed counts")
        nil = format_setting(column, {text: 0})
        remedy = f"Use the unsuppressed counts. If the mark means nil, say so as in labels.{nil}"
        return Explanation(fault, remedy, "labels")
    if re.search(r" in cell [A-Z]+\d+$", text):
        return Explanation(f"{column} {UNCALCULATED_CELL}", RECALCULATE)
    if re.fullmatch(r"(?i)[-+]?inf(inity)?", text):
        return Explanation(f"{column} is infinite")
    return Explanation(f"{column} is not a number")
