"""Parquet. Where it follows the contract it is streamed, with its years filtered in the query."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings, listed, quoted
from wardlife.inputs.formats.database import identifier, literal
from wardlife.inputs.formats.format import Files, Format, Sheet
from wardlife.inputs.formats.parquet_files import ParquetFiles, alike
from wardlife.inputs.input_rows import InputRows, Part, TextColumn
from wardlife.inputs.labelling import in_context
from wardlife.inputs.labels import UNREADABLE, year_of
from wardlife.inputs.layout.folders import folder_headings
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.headings import find_layout
from wardlife.inputs.layout.sheet import read_sheet
from wardlife.inputs.layout.subtotals import wider_bands

_ENDINGS = (".parquet", ".pq")
_NO_RESHAPING = {"path", "bands", "counted", "unknown_age", "unknown_sex", "unknown_area"}


@dataclass(frozen=True)
class ParquetPart:
    files: ParquetFiles
    contract: Contract
    columns: Sequence[str]
    """Those of the contract that the files or their folders hold."""
    unread: tuple[str, ...]

    @cached_property
    def _year_labels(self) -> dict[str | int, tuple[bool, float]]:
        """For each label, whether any of its counts is not zero, and their sum."""
        year = self.files.as_label("year")
        count = identifier(self.contract.numbers[0])
        total = f"fsum({count}) FILTER (isfinite({count}))"
        columns = f"{year} AS label, bool_or({count} IS DISTINCT FROM 0) AS held, {total} AS total"
        rows = (row for batch in self.files.select(columns, "GROUP BY 1") for row in batch.to_pylist())
        return {row["label"]: (row["held"], row["total"] or 0.0) for row in rows}

    def years(self) -> set[int]:
        held = {year_of(str(label).strip()) for label, (counted, _) in self._year_labels.items() if counted}
        return {year for year in held if year > 0}

    def totals(self) -> dict[str, float]:
        return {str(label): total for label, (_, total) in self._year_labels.items()}

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        labels = [name for name in self.contract.labels if name in self.columns]
        selected = [f"{self.files.as_label(name)} AS {name}" for name in labels]
        selected += [f"CAST({identifier(n)} AS DOUBLE) AS {n}" for n in self.contract.numbers]
        selection = ", ".join([*selected, "file_index", "file_row_number"])
        for batch in self.files.select(selection, self._filter(years)):

            def place(row: int, batch: pa.RecordBatch = batch) -> str:
                return self.files.place(
                    batch["file_index"][row].as_py(), batch["file_row_number"][row].as_py()
                )

            text = {name: TextColumn.of(batch[name]) for name in labels}
            numbers = {name: batch[name].to_numpy(zero_copy_only=False) for name in self.contract.numbers}
            yield InputRows(self.files.source, text, numbers, place, unread=self.unread)

    def _filter(self, years: Collection[int] | None) -> str:
        """Rows whose year cannot be read come too, to be reported."""
        if years is None or None in self._year_labels:
            return ""
        wanted = [label for label in self._year_labels if year_of(str(label).strip()) in {*years, UNREADABLE}]
        if not wanted:
            return "WHERE false"
        values = ", ".join(map(literal, wanted))
        return f"WHERE {self.files.as_label('year')} IN ({values})"


def _grid(files: ParquetFiles) -> Grid:
    names = list(files.types)
    selected = [f"CAST({files.as_label(name)} AS VARCHAR) AS c{i}" for i, name in enumerate(names)]
    numeric = [i for i, name in enumerate(names) if files.is_numeric(name)]
    selected += [f"CAST({identifier(names[i])} AS DOUBLE) AS n{i}" for i in numeric]
    texts = [[TextColumn.of(pa.array([name]))] for name in names]
    values = {i: [np.array([np.nan])] for i in numeric}
    owners = [np.zeros(1, np.int32)]
    for batch in files.select(", ".join([*selected, "CAST(file_index AS INTEGER) AS owner"])):
        for i, chunks in enumerate(texts):
            chunks.append(TextColumn.of(batch[f"c{i}"]))
        for i in numeric:
            values[i].append(batch[f"n{i}"].to_numpy(zero_copy_only=False))
        owners.append(batch["owner"].to_numpy())
    owner = np.concatenate(owners)
    starts = 1 + np.searchsorted(owner[1:], np.arange(len(files.files)))
    return Grid(
        files.source,
        files.form,
        [TextColumn.joined(chunks) for chunks in texts],
        lambda row: files.place(owner[row], row - starts[owner[row]]) if row else "the top",
        {i: np.concatenate(chunks) for i, chunks in values.items()},
        header=0,
        has_notes=False,
        partition={
            key: TextColumn.of(pa.array([file.partition[key] for file in files.files])).take(owner)
            for key in files.files[0].partition
        },
    )


def _streamed(files: ParquetFiles, contract: Contract, settings: Source) -> ParquetPart | None:
    """None unless its columns have the contract's own names, and no setting reshapes it."""
    reshaping = settings.model_dump(exclude_defaults=True).keys() - _NO_RESHAPING
    if reshaping or not contract.counted or not all(map(files.is_numeric, contract.numbers)):
        return None
    own, partition = list(files.types), files.files[0].partition
    if "age" in own and not files.is_numeric("age"):
        batches = files.select(f"DISTINCT {files.as_label('age')} AS age")
        ages = [text for batch in batches for text in TextColumn.of(batch["age"]).used]
        if in_context("age", ages) or wider_bands(ages):
            return None
    columns = [name for name in contract.columns if name in own or name in partition]
    if not {*contract.required, "year"}.issubset(columns):
        return None
    headings = [*own, *folder_headings(partition, own)]
    if not set(columns).issubset(own):
        top = Grid(files.source, files.form, [TextColumn.constant(name, 1) for name in own], str, header=0)
        layout = find_layout(top.in_partition(partition), contract, settings)
        if layout.across or any(name != headings[layout.columns[name]] for name in columns):
            return None
    return ParquetPart(files, contract, columns, tuple(name for name in headings if name not in columns))


def _open(given: Files, found: Findings) -> list[Part]:
    contract, settings = given.contract, given.settings
    parts: list[Part] = []
    for files in alike(given, found):
        if part := _streamed(files, contract, settings):
            columns = [name if name in files.types else f"{name} (from folders)" for name in part.columns]
            found.tell(contract.name, f"{files.source}: {files.form}", f"  columns: {', '.join(columns)}")
            if part.unread:
                found.tell(contract.name, f"  not used: {listed(map(quoted, part.unread), 40)}")
            parts.append(part)
        else:
            parts += read_sheet(_grid(files), contract, settings, found)
    return parts


def _sheets(given: Files) -> list[Sheet]:
    return [Sheet(_grid(files), given.settings) for files in alike(given, Findings())]


def _recognises(file: Path, start: bytes) -> bool:
    return start.startswith(b"PAR1") or file.suffix.lower() in _ENDINGS


PARQUET = Format(_ENDINGS, _recognises, _open, _sheets, reads_together=True)
