"""`sum_over`: leave out the totals of a summed column, within one file and between files."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.inputs.cause_labels import plain_causes
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings, listed
from wardlife.inputs.input_rows import HeldRows, InputRows, Part, TextColumn, finite
from wardlife.inputs.labels import age_of, is_total, sex_of, year_of
from wardlife.inputs.layout.selection import fingerprints, totals_among
from wardlife_kernels.arrays import Bools

_MEANINGS: dict[str, Callable[[str], Any]] = {
    "area_code": str,
    "sex": sex_of,
    "year": year_of,
    "age": lambda text: age_of(text).first,
}


@dataclass(frozen=True)
class SummedRows(HeldRows):
    summed: Mapping[str, TextColumn]

    def without(self, rows: Bools) -> Self:
        summed = {name: column.take(~rows) for name, column in self.summed.items()}
        return replace(super().without(rows), summed=summed)

    @property
    def has_total(self) -> bool:
        """Its parts may be in another file."""
        return any(is_total(text) for column in self.summed.values() for text in column.used)


@runtime_checkable
class Streamed(Protocol):
    def in_memory(self) -> HeldRows:
        """All its rows at once."""


def summed_rows(
    rows: InputRows, summed: Mapping[str, TextColumn], contract: Contract, settings: Source, found: Findings
) -> HeldRows:
    """Without the totals of the `summed` columns, and with the causes among its labels."""
    written = summed
    if settings.cause:
        causes = plain_causes(
            summed[settings.cause], settings.labels.get("cause") or settings.labels.get(settings.cause)
        )
        rows, summed = replace(rows, text={**rows.text, "cause": causes}), {**summed, settings.cause: causes}
    if settings.one_row_per_death:  # Two deaths may have the same cause.
        summed = {name: column for name, column in summed.items() if name != settings.cause}
    if not summed:
        return HeldRows(rows, contract.counted)
    part = SummedRows(
        replace(rows, kinds=fingerprints([written[name] for name in summed])), contract.counted, summed
    )
    return _without(part, _totals(rows, summed), contract, found)


def without_totals_between(parts: list[Part], source: str, contract: Contract, found: Findings) -> list[Part]:
    """As where `cause=All` is a folder beside those of each cause."""
    if any(isinstance(part, SummedRows) and part.has_total for part in parts):
        parts = [part.in_memory() if isinstance(part, Streamed) else part for part in parts]
    alike: dict[frozenset[str], list[SummedRows]] = defaultdict(list)
    for part in parts:
        if isinstance(part, SummedRows):
            alike[frozenset(part.summed)].append(part)
    others = [part for part in parts if not isinstance(part, SummedRows)]
    return [*others, *(part for files in alike.values() for part in _between(files, source, contract, found))]


def _between(files: list[SummedRows], source: str, contract: Contract, found: Findings) -> list[SummedRows]:
    if len(files) < 2:
        return files
    lengths = [len(file.held) for file in files]
    rows = _end_to_end([file.held for file in files], source)
    owner = pd.Series(np.repeat(np.arange(len(files)), lengths))
    in_several = owner.groupby(fingerprints(list(rows.text.values()))).transform("nunique") > 1
    if not len(shared := np.flatnonzero(in_several)):
        return files
    summed = {
        name: TextColumn.joined([file.summed[name] for file in files]).take(shared)
        for name in files[0].summed
    }
    totals = np.zeros(len(rows), bool)
    totals[shared] = _totals(rows.take(shared), summed)
    pieces = zip(files, np.split(totals, np.cumsum(lengths)[:-1]), strict=True)
    left = [_without(file, piece, contract, found) for file, piece in pieces]
    return [part for part in left if len(part.held)]


def _end_to_end(files: Sequence[InputRows], source: str) -> InputRows:
    """With labels that are the same wherever they mean the same."""

    def alike(rows: InputRows) -> InputRows:
        text = {}
        for name, meaning in _MEANINGS.items():
            column = rows.text.get(name, TextColumn.constant("", len(rows)))
            text[name] = column.renamed({label: str(meaning(label)) for label in column.distinct})
        return InputRows(source, text, rows.numbers, lambda row: f"{rows.source}, {rows.place(row)}")

    return InputRows.joined([alike(rows) for rows in files])


def _totals(rows: InputRows, summed: Mapping[str, TextColumn]) -> Bools:
    keys = [column for name, column in rows.text.items() if name not in (*rows.numbers, "cause")]
    totals = np.zeros(len(rows), bool)
    for name, column in summed.items():
        others = keys + [other for each, other in summed.items() if each != name]
        totals |= totals_among(name, column, others, rows)
    return totals


def totals_left_out(summed: Iterable[str]) -> str:
    return f"totals over {listed(summed)}, which were compared with their parts"


def _without(part: SummedRows, totals: Bools, contract: Contract, found: Findings) -> SummedRows:
    if not totals.any():
        return part
    reason = totals_left_out(part.summed)
    found.left_out[contract.name][reason] += finite(part.held.numbers[contract.numbers[0]][totals]).sum()
    return part.without(totals)
