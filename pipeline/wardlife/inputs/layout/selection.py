"""Helpers for the settings that fill in, filter and add together the rows of an input table.

`fill_down` copies labels into the blank cells below them. `keep` and `drop` filter rows by their labels. `sum_over`
adds together the rows that differ only in a given column.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from wardlife.core.errors import InputError, Problem, raise_if_found
from wardlife.inputs.findings import format_count, format_items, problem_from_mask, quote_cell
from wardlife.inputs.labels.labels import is_total
from wardlife.inputs.labels.vocabulary import code_and_label
from wardlife.inputs.table.input_rows import InputRows, TextColumn, finite_or_zero
from wardlife_kernels.arrays import Bools, Floats, Ints, Words

MOST_LEVELS = 4
"""The largest number of levels, such as nation, region and district, at which a column may repeat its counts."""
NEARLY_EQUAL = 0.01
"""The relative difference, allowed for rounding, within which a count is taken to be the total of other rows."""
ROUGHLY_EQUAL = 0.05
"""The looser tolerance for a second column of counts, such as deaths, once the first looks like a total.

A total of deaths may include some that could not be assigned to any of its parts.
"""


def fill_down_labels(columns: Mapping[int, TextColumn]) -> dict[int, TextColumn]:
    """Fill each blank cell of these label columns, which are keyed by position, with the label above it.

    A label is never carried past the row at which a filled-down column further left starts a new block.
    """
    filled, rows = {}, np.arange(len(next(iter(columns.values()))))
    block_starts = np.zeros(len(rows), bool)
    for position, column in sorted(columns.items()):
        blank = column.blank
        column = TextColumn.joined([column])
        filled[position] = column.take(np.maximum.accumulate(np.where(~blank | block_starts, rows, 0)))
        if blank.any():
            block_starts[1:] |= np.diff(filled[position].codes) != 0
    return filled


def label_matcher(patterns: Collection[str]) -> Callable[[str], bool]:
    """Return a function that tests whether a label matches any of the patterns of a `keep` or `drop` setting.

    Case is ignored, and `*` stands for any text. A label such as `4: Deaths` also matches by either of its halves.
    """
    either = "|".join(".*".join(map(re.escape, pattern.strip().split("*"))) for pattern in patterns)
    compiled = re.compile(either, re.IGNORECASE | re.DOTALL)
    return lambda text: any(compiled.fullmatch(each) for each in (text, *filter(None, code_and_label(text))))


def hash_labels(columns: Sequence[TextColumn]) -> Words:
    """Return a 64-bit hash of each row's labels in these columns, so that rows with equal labels can be grouped."""
    combined = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        hashes = pd.util.hash_array(np.array(column.distinct, object))
        combined = pd.util.hash_array(combined) ^ hashes[column.codes]
    return combined


def find_total_rows(
    name: str,
    summed: TextColumn,
    others: Sequence[TextColumn],
    rows: InputRows,
    says_total: Callable[[str], bool] = is_total,
) -> Bools:
    """Mark the rows that are totals of other rows, as shown by a label such as `All causes` in the column `summed`.

    Rows that differ only in that column will be added together, so a total would count them twice. `name` is its
    heading, and `others` are the remaining label columns. No row is marked if every row is a total. Raises
    `InputError` if a total differs from the sum of its parts, or if a row looks like a total but is not labelled as
    one.
    """
    summed = TextColumn.joined([summed])
    total = summed.read(says_total, bool)
    if total.all():
        return ~total
    counts = [finite_or_zero(values) for values in rows.numbers.values()]
    cell = pd.factorize(hash_labels(others))[0]
    if total.any():
        for values in counts:
            _refuse_unequal(name, summed, total, cell, values, rows)
    # Groups of rows with no labelled total may still have one, under a label that no other group uses.
    rest = np.flatnonzero(np.bincount(cell, total)[cell] == 0)
    largest = (
        _unnamed_total(pd.factorize(cell[rest])[0], [each[rest] for each in counts]) if len(rest) else None
    )
    if largest is not None and not np.delete(summed.equals(summed[row := int(rest[largest])]), rest).any():
        fault = f"{quote_cell(summed[row])} in {name} equals the rest together, so looks like their total"
        remedy = f'Leave it out with drop = {{ {name} = "{summed[row]}" }}'
        raise InputError(Problem(rows.source, fault, remedy=remedy, setting="drop"))
    return total


def may_be_total(sums: Floats) -> bool:
    """Return whether the largest of these sums, one for each label, could be an unlabelled total of the others."""
    levels = sums.sum() / sums.max() if sums.max() > 0 else 0
    return bool(2 <= round(levels) <= MOST_LEVELS and abs(levels / round(levels) - 1) <= NEARLY_EQUAL)


def _unnamed_total(cell: Ints, counts: Sequence[Floats]) -> int | None:
    """Return the position of a row that looks like a total though its label does not say so, or None if none does.

    Rows with the same number in `cell` form a group that is to be added together, such as all the causes of death for
    one area, sex, year and age. A total is suspected if the largest row of each group equals the sum of the rest.
    With subtotals too, such as a nation's regions and districts, the rest sum to a multiple of the largest.
    """
    largest = pd.Series(counts[0]).groupby(cell).idxmax().to_numpy()
    top, whole = counts[0][largest], counts[0].sum()
    levels = round(whole / top.sum()) if top.sum() > 0 else 0
    all_alike = (top * np.bincount(cell, counts[0] > 0)).sum() <= (1 + NEARLY_EQUAL) * whole
    if all_alike or not 2 <= levels <= MOST_LEVELS:
        return None
    first, *others = (
        abs(np.bincount(cell, each) / levels - each[largest]).sum() / (each[largest].sum() or 1)
        for each in counts
    )
    equal = first <= NEARLY_EQUAL and max(others, default=0) <= ROUGHLY_EQUAL
    return int(largest[top.argmax()]) if equal else None


def _refuse_unequal(
    name: str, summed: TextColumn, total: Bools, cell: Ints, counts: Floats, rows: InputRows
) -> None:
    """Raise `InputError` if a row that is marked in `total` differs from the sum of the rows that it is a total of.

    Those are the unmarked rows that have the same group number in `cell`.
    """
    stated, parts = (np.bincount(cell, counts * kind)[cell] for kind in (total, ~total))

    def describe(row: int) -> str:
        return f"{rows.place(row)}: total {format_count(stated[row])}, parts {format_count(parts[row])}"

    labels = format_items(map(quote_cell, summed.take(total).used))
    fault = (
        f"the rows summed over {name} do not add up to {labels}, and with it they would count people twice"
    )
    remedy = f'Choose one or the other, as with drop = {{ {name} = "{summed[int(total.argmax())]}" }}'
    unequal = total & (abs(stated - parts) > 0.5)
    raise_if_found(problem_from_mask(unequal, rows.source, fault, describe, remedy=remedy, setting="drop"))
