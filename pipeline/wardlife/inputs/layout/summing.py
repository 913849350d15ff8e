"""`sum_over`: leave out the totals of a summed column, within one file and between files."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings, listed
from wardlife.inputs.input_rows import HeldRows, InputRows, Part, TextColumn, finite
from wardlife.inputs.labels import age_of, sex_of, year_of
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


def without_totals(
    rows: InputRows, summed: Mapping[str, TextColumn], contract: Contract, found: Findings
) -> SummedRows:
    part = SummedRows(replace(rows, kinds=fingerprints(list(summed.values()))), contract.counted, summed)
    return _without(part, _totals(rows, summed), contract, found)


def without_totals_between(parts: list[Part], source: str, contract: Contract, found: Findings) -> list[Part]:
    """As where `cause=All` is a folder beside those of each cause."""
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
    starts = np.cumsum([0, *map(len, files)])

    def place(row: int) -> str:
        file = int(np.searchsorted(starts, row, side="right")) - 1
        return f"{files[file].source}, {files[file].place(row - starts[file])}"

    text = {}
    for name, meaning in _MEANINGS.items():
        column = TextColumn.joined(
            [rows.text.get(name, TextColumn.constant("", len(rows))) for rows in files]
        )
        text[name] = column.renamed({label: str(meaning(label)) for label in column.distinct})
    numbers = {name: np.concatenate([rows.numbers[name] for rows in files]) for name in files[0].numbers}
    return InputRows(source, text, numbers, place)


def _totals(rows: InputRows, summed: Mapping[str, TextColumn]) -> Bools:
    keys = [column for name, column in rows.text.items() if name not in rows.numbers]
    totals = np.zeros(len(rows), bool)
    for name, column in summed.items():
        others = keys + [other for each, other in summed.items() if each != name]
        totals |= totals_among(name, column, others, rows)
    return totals


def _without(part: SummedRows, totals: Bools, contract: Contract, found: Findings) -> SummedRows:
    if not totals.any():
        return part
    reason = f"totals over {listed(part.summed)}, which were compared with their parts"
    found.left_out[contract.name][reason] += finite(part.held.numbers[contract.numbers[0]][totals]).sum()
    return part.without(totals)
