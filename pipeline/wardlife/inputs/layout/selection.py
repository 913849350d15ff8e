"""Helpers for the settings that fill in and filter the rows of an input table.

`fill_down` copies labels into the blank cells below them. `keep` and `drop` filter rows by their labels.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from wardlife.inputs.labels.vocabulary import code_and_label
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Words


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
    hashes = (pd.util.hash_array(np.array(each.distinct, object)).take(each.codes) for each in columns)
    return reduce(lambda combined, own: pd.util.hash_array(combined) ^ own, hashes)
