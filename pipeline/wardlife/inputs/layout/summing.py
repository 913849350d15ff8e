"""Drop the rows that are totals, such as `All causes`, before the rows that they cover are added together.

Rows are added together if they differ only in a column that the `sum_over` or `cause` setting names. Adding a total
to its parts would count everyone twice. A total may be in the same file as its parts, or in another.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.findings import Findings, format_items, quote_cell
from wardlife.inputs.labels.labels import UNREADABLE, age_of, is_total, sex_of, year_of
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.layout.total_rows import find_total_rows
from wardlife.inputs.table.cause_labels import plain_causes
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InMemoryRows, InputRows, TablePart, TextColumn, finite_or_zero
from wardlife_kernels.arrays import Bools

_MEANINGS: dict[str, Callable[[str], Any]] = {
    "area_code": str,
    "sex": sex_of,
    "year": lambda text: year if (year := year_of(text)) != UNREADABLE else text,
    "age": lambda text: age_of(text).first,
}


@dataclass(frozen=True)
class SummedRows(InMemoryRows):
    """Input rows held in memory, with the extra columns, such as the cause of death, that will be summed away.

    Rows that differ only in those columns are later added together.
    """

    summed: Mapping[str, TextColumn]
    """Each column that is to be added up over, by the name that the settings give it."""

    def without(self, rows: Bools) -> Self:
        """Return a copy without the rows that are marked in the mask `rows`."""
        summed = {name: column.take(~rows) for name, column in self.summed.items()}
        return replace(super().without(rows), summed=summed)

    @property
    def has_total(self) -> bool:
        """Whether any row is still labelled as a total, such as `All causes`, of rows that may be in another file."""
        return any(is_total(text) for column in self.summed.values() for text in column.used)


@runtime_checkable
class StreamedPart(Protocol):
    """A source of an input table's rows, such as Parquet files, that is read in batches but can be loaded whole."""

    @property
    def settings(self) -> Source:
        """The settings with which the rows are read."""

    def in_memory(self) -> InMemoryRows:
        """Load all the rows into memory at once, instead of reading them in batches."""


def drop_summed_totals(
    rows: InputRows, summed: Mapping[str, TextColumn], contract: Contract, settings: Source, found: Findings
) -> InMemoryRows:
    """Drop the rows that are a total, such as `All causes`, in any `summed` column, and return the rest.

    Each total is first checked against the sum of the rows that it covers. If the `cause` setting is given, the cause
    of death is added to the rows' labels. The counts that are dropped are recorded in `found`.
    """
    written = summed
    if settings.cause and settings.cause in summed:
        renames = settings.labels.get("cause") or settings.labels.get(settings.cause)
        causes = plain_causes(summed[settings.cause], renames)
        rows, summed = replace(rows, text={**rows.text, "cause": causes}), {**summed, settings.cause: causes}
    if settings.one_row_per_death:  # Two deaths may have the same cause.
        summed = {name: column for name, column in summed.items() if name != settings.cause}
    absent = settings.cause if settings.cause and settings.cause not in written else ""
    if not summed:
        return InMemoryRows(rows, contract.counted, absent_cause=absent)
    kinds = hash_labels([written[name] for name in summed])
    part = SummedRows(replace(rows, kinds=kinds), contract.counted, summed, absent_cause=absent)
    return _drop_totals(part, _total_rows(rows, summed, found), contract, found)


def drop_totals_across_files(
    parts: list[TablePart], source: str, contract: Contract, found: Findings
) -> list[TablePart]:
    """Drop the rows in one file that are totals of rows in other files, and return what is left of each file.

    An example is a folder `cause=All` beside a folder for each cause. Each total is checked before it is dropped.
    `parts` are the files or worksheets of one input table. Raises `InputError` if the `cause` setting names a column
    that none of them has.
    """
    lacking = [part for part in parts if isinstance(part, InMemoryRows) and part.absent_cause]
    if lacking and not any("cause" in rows.text for part in parts for rows in islice(part.rows(), 1)):
        held, cause = lacking[0].held, lacking[0].absent_cause
        headings = format_items(held.unread) or "none"
        fault = f"has no one column {quote_cell(cause)}, which cause names. Other headings: {headings}"
        raise InputError(Problem(held.source, fault, code=Code.MISSING_COLUMN))
    if any(isinstance(part, SummedRows) and part.has_total for part in parts):
        parts = [
            part.in_memory() if isinstance(part, StreamedPart) and part.settings.cause else part
            for part in parts
        ]
    alike: dict[frozenset[str], list[SummedRows]] = defaultdict(list)
    for part in parts:
        if isinstance(part, SummedRows):
            alike[frozenset(part.summed)].append(part)
    left = [part for part in parts if not isinstance(part, SummedRows)]
    for files in alike.values():
        left += _drop_shared_totals(files, source, contract, found)
    return left


def _drop_shared_totals(
    files: list[SummedRows], source: str, contract: Contract, found: Findings
) -> list[SummedRows]:
    """Drop the rows, such as `All causes`, that are totals of rows in other files, and return what is left.

    Only the rows whose area, sex, year and age occur in more than one file are examined. A file with no rows left is
    omitted.
    """
    if len(files) < 2:
        return files
    lengths = [len(file.held) for file in files]
    rows = _concatenate([file.held for file in files], source)
    owner = pd.Series(np.repeat(np.arange(len(files)), lengths))
    in_several = owner.groupby(hash_labels(list(rows.text.values()))).transform("nunique") > 1
    if not len(shared := np.flatnonzero(in_several)):
        return files
    summed = {
        name: TextColumn.joined([file.summed[name] for file in files]).take(shared)
        for name in files[0].summed
    }
    totals = np.zeros(len(rows), bool)
    totals[shared] = _total_rows(rows.take(shared), summed, found)
    pieces = zip(files, np.split(totals, np.cumsum(lengths)[:-1]), strict=True)
    left = [_drop_totals(file, piece, contract, found) for file, piece in pieces]
    return [part for part in left if len(part.held)]


def _concatenate(files: Sequence[InputRows], source: str) -> InputRows:
    """Join the rows of several files, rewriting their labels so that labels with the same meaning are equal."""

    def alike(rows: InputRows) -> InputRows:
        text = {}
        for name, meaning in _MEANINGS.items():
            column = rows.text.get(name, TextColumn.constant("", len(rows)))
            text[name] = column.renamed({label: str(meaning(label)) for label in column.distinct})
        return InputRows(source, text, rows.numbers, lambda row: f"{rows.source}, {rows.place(row)}")

    return InputRows.joined([alike(rows) for rows in files])


def _total_rows(rows: InputRows, summed: Mapping[str, TextColumn], found: Findings) -> Bools:
    keys = [column for name, column in rows.text.items() if name not in (*rows.numbers, "cause")]
    return find_total_rows(rows, summed, keys, found)


def totals_reason(summed: Iterable[str]) -> str:
    """Return the text that tells the user why rows of totals, such as `All causes`, were not used."""
    return f"totals over {format_items(summed)}, which were compared with their parts"


def _drop_totals(part: SummedRows, totals: Bools, contract: Contract, found: Findings) -> SummedRows:
    """Return one file's rows without those marked in `totals`, which are sums of other rows, such as `All causes`.

    The counts that are dropped are recorded in `found`.
    """
    if not totals.any():
        return part
    dropped = part.held.numbers[contract.numbers[0]][totals]
    found.left_out[contract.name][totals_reason(part.summed)] += finite_or_zero(dropped).sum()
    return part.without(totals)
