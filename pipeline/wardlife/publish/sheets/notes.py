"""Turn the flags of the workbook's figures into numbered notes, so that no cell refers to more than one."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from wardlife.core.flags import Flag
from wardlife.core.language import _, joined
from wardlife.publish.sheets.columns import FlagColumn
from wardlife.publish.sheets.shorthand import CONFIDENTIAL, REVISED, parse_flags, qualifying_marks
from wardlife.publish.xlsx.content import SheetColumn

_SAID_BY_MARK = {Flag.COUNT_WITHHELD: CONFIDENTIAL, Flag.REVISED: REVISED}
"""The flags that need no numbered note, each with the mark that says as much."""


def count_flags(columns: Sequence[SheetColumn]) -> Counter[str]:
    """Count the figures of a table that have each set of flags, which is given as a cell of labels."""
    counts: Counter[str] = Counter()
    for column in columns:
        if isinstance(column, FlagColumn):
            labels, indices = column.values.dictionary.to_pylist(), column.values.indices.drop_null()
            counts.update(dict(zip(labels, np.bincount(indices).tolist(), strict=True)))
    return counts


class Notes:
    """The numbered notes of a workbook. There is one for each set of flags that some figure has."""

    def __init__(self, reasons: Mapping[Flag, str]) -> None:
        """`reasons` has the sentence that explains each flag."""
        self._reasons = reasons
        self._numbers: dict[tuple[Flag, ...], int] = {}
        self._marked: set[Flag] = set()

    def add(self, counts: Counter[str], marks: Collection[str]) -> None:
        """Give a number to each of a table's notes that is new, with the commonest first.

        `marks` are the shorthand marks that the table shows.
        """
        for labels, _count in counts.most_common():
            self._marked.update(flag for flag in parse_flags(labels) if _SAID_BY_MARK.get(flag) in marks)
            if noted := _noted(labels):
                self._numbers.setdefault(noted, len(self._numbers) + 1)

    def in_cells(self, column: SheetColumn) -> SheetColumn:
        """Replace the labels in a column of flags with text such as `[u] [note 2]`. Other columns are unchanged."""
        if not isinstance(column, FlagColumn):
            return column
        words = pa.array(map(self._cell, column.values.dictionary.to_pylist()), pa.string())
        return replace(column, values=pa.DictionaryArray.from_arrays(column.values.indices, words))

    def _cell(self, labels: str) -> str:
        parts = qualifying_marks(parse_flags(labels))
        if noted := _noted(labels):
            parts.append(f"[{_note_name(self._numbers[noted])}]")
        return " ".join(parts) or _("No note")

    def above_table(self, counts: Counter[str]) -> Iterator[str]:
        """Yield the reason for each flag that most of a table's figures have."""
        having: Counter[Flag] = Counter()
        for labels, count in counts.items():
            having.update(dict.fromkeys(_without_marks(labels), count))
        for flag, count in having.items():
            if count == counts.total():
                yield _("Note on every figure: {note}", note=self._reasons[flag])
            elif 2 * count > counts.total():
                yield _("Note on most figures: {note}", note=self._reasons[flag])

    def rows(self) -> list[tuple[str, str]]:
        """Return the name and text of every note that is in use, followed by those of the marks that stand for one."""
        rows = [
            (_note_name(number), joined(self._reasons[flag] for flag in noted))
            for noted, number in self._numbers.items()
        ]
        marks = [(mark, self._reasons[flag]) for flag, mark in _SAID_BY_MARK.items() if flag in self._marked]
        return [*rows, *marks]


def has_notes(counts: Counter[str]) -> bool:
    """Return whether any of a table's figures refers to a numbered note."""
    return any(map(_noted, counts))


def _noted(labels: str) -> tuple[Flag, ...]:
    """Return the flags that a figure's note explains. For a withheld figure, they are only the reasons for that."""
    flags = _without_marks(labels)
    return tuple([flag for flag in flags if flag.withholds] or flags)


def _without_marks(labels: str) -> list[Flag]:
    return [flag for flag in parse_flags(labels) if flag not in _SAID_BY_MARK]


def _note_name(number: int) -> str:
    return _("note {number}", number=number)
