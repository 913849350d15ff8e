"""The settings that choose and complete rows: `fill_down`, `keep`, `drop` and `sum_over`."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from wardlife.core.errors import InputError, Problem
from wardlife.inputs.findings import figure, listed, problem_from_mask, quoted
from wardlife.inputs.input_rows import InputRows, TextColumn, finite
from wardlife.inputs.labels import is_total
from wardlife.inputs.vocabulary import code_and_label
from wardlife_kernels.arrays import Bools, Floats, Ints, Words

MOST_LEVELS = 4
NEARLY_EQUAL = 0.01
"""Rounding keeps a total from being exactly the sum of its parts."""
ROUGHLY_EQUAL = 0.05
"""For the deaths beside a population that matches: a total may hold some that could not be placed."""


def filled_down(columns: Mapping[int, TextColumn]) -> dict[int, TextColumn]:
    """A blank takes the label above it, but never from before the start of a block further left."""
    filled, rows = {}, np.arange(len(next(iter(columns.values()))))
    block_starts = np.zeros(len(rows), bool)
    for position, column in sorted(columns.items()):
        blank = column.blank
        column = TextColumn.joined([column])
        filled[position] = column.take(np.maximum.accumulate(np.where(~blank | block_starts, rows, 0)))
        if blank.any():
            block_starts[1:] |= np.diff(filled[position].codes) != 0
    return filled


def matcher(patterns: Collection[str]) -> Callable[[str], bool]:
    """Case is ignored, and `*` stands for any text. Either half of `4: Deaths` will do."""
    either = "|".join(".*".join(map(re.escape, pattern.strip().split("*"))) for pattern in patterns)
    compiled = re.compile(either, re.IGNORECASE | re.DOTALL)
    return lambda text: any(compiled.fullmatch(each) for each in (text, *filter(None, code_and_label(text))))


def fingerprints(columns: Sequence[TextColumn]) -> Words:
    """One number for each combination of labels."""
    combined = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        combined = (
            pd.util.hash_array(combined) ^ pd.util.hash_array(np.array(column.distinct, object))[column.codes]
        )
    return combined


def totals_among(
    name: str,
    summed: TextColumn,
    others: Sequence[TextColumn],
    rows: InputRows,
    says_total: Callable[[str], bool] = is_total,
) -> Bools:
    """The rows of a summed column that are its total, such as `All causes`. They must equal their parts."""
    summed = TextColumn.joined([summed])
    total = summed.read(says_total, bool)
    if total.all():
        return ~total
    counts = [finite(values) for values in rows.numbers.values()]
    cell = pd.factorize(fingerprints(others))[0]
    if total.any():
        for values in counts:
            _refuse_unequal(name, summed, total, cell, values, rows)
    # Where some totals say what they are, others may be under a label that is used for nothing else.
    rest = np.flatnonzero(np.bincount(cell, total)[cell] == 0)
    largest = (
        _unnamed_total(pd.factorize(cell[rest])[0], [each[rest] for each in counts]) if len(rest) else None
    )
    if largest is not None and not np.delete(summed.equals(summed[row := int(rest[largest])]), rest).any():
        message = f"{quoted(summed[row])} in {name} equals the rest together, so looks like their total"
        raise InputError(
            Problem(rows.source, f'{message}. Leave it out with drop = {{ {name} = "{summed[row]}" }}')
        )
    return total


def may_be_total(sums: Floats) -> bool:
    """From the sum under each label: whether the largest could be a total of the others that does not say so."""
    levels = sums.sum() / sums.max() if sums.max() > 0 else 0
    return bool(2 <= round(levels) <= MOST_LEVELS and abs(levels / round(levels) - 1) <= NEARLY_EQUAL)


def _unnamed_total(cell: Ints, counts: Sequence[Floats]) -> int | None:
    """A row of it, if the largest row of every cell is the sum of the others.

    With subtotals among them, such as a nation's regions and districts, the others sum to a multiple of it.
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
    stated, parts = (np.bincount(cell, counts * kind)[cell] for kind in (total, ~total))

    def describe(row: int) -> str:
        return f"{rows.place(row)}: total {figure(stated[row])}, parts {figure(parts[row])}"

    labels = listed(map(quoted, summed.take(total).used))
    message = (
        f"the rows summed over {name} do not add up to {labels}, and with it they would count people twice. "
        f'Choose one or the other, as with drop = {{ {name} = "{summed[int(total.argmax())]}" }}'
    )
    if problem := problem_from_mask(total & (abs(stated - parts) > 0.5), rows.source, message, describe):
        raise InputError(problem)
