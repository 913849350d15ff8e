"""The settings that choose and complete rows: `fill_down`, `keep`, `drop` and `sum_over`."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from wardlife.core.errors import InputError, Problem
from wardlife.inputs.findings import figure, listed, quoted, where
from wardlife.inputs.input_rows import TextColumn
from wardlife.inputs.labels import is_total
from wardlife_kernels.arrays import Bools, Floats, Words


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
    """Case is ignored, and `*` stands for any text."""
    either = "|".join(".*".join(map(re.escape, pattern.strip().split("*"))) for pattern in patterns)
    compiled = re.compile(either, re.IGNORECASE | re.DOTALL)
    return lambda text: bool(compiled.fullmatch(text))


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
    counts: Floats,
    source: str,
    place: Callable[[int], str],
) -> Bools:
    """The rows of a summed column that are its total, such as `All causes`. They must equal their parts."""
    summed = TextColumn.joined([summed])
    total, sums = summed.read(is_total, bool), np.bincount(summed.codes, counts, len(summed.dictionary))
    if total.all():
        return ~total
    if not total.any():
        half = np.flatnonzero(np.isclose(sums, sums.sum() / 2, rtol=1e-9) & (sums > 0))
        if len(half) and np.count_nonzero(sums) > 2:
            label = summed.distinct[half[0]]
            message = f"{quoted(label)} in {name} equals the rest together, so looks like their total"
            raise InputError(Problem(source, f'{message}. Leave it out with drop = {{ {name} = "{label}" }}'))
        return total
    group = pd.factorize(fingerprints(others))[0]
    stated, parts = (np.bincount(group, counts * rows)[group] for rows in (total, ~total))

    def describe(row: int) -> str:
        return f"{place(row)}: total {figure(stated[row])}, parts {figure(parts[row])}"

    labels = listed(map(quoted, summed.take(total).used))
    message = (
        f"the rows summed over {name} do not add up to {labels}. Use keep or drop to choose one or the other"
    )
    if problem := where(total & (abs(stated - parts) > 0.5), source, message, describe):
        raise InputError(problem)
    return total
