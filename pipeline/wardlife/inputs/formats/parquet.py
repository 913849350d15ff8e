"""Parquet. Where it follows the contract it is streamed, with its years filtered in the query."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa

from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings
from wardlife.inputs.formats.database import identifier, literal, literal_path, query
from wardlife.inputs.formats.format import Files, Format
from wardlife.inputs.input_rows import InputRows, Part, TextColumn
from wardlife.inputs.labels import UNREADABLE, year_of
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.sheet import read_sheet

_ENDINGS = (".parquet", ".pq")
_NO_RESHAPING = {"path", "bands", "counted", "unknown_age", "unknown_sex", "unknown_area"}
_INTEGERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER", "UBIGINT")
_NUMBERS = (*_INTEGERS, "HUGEINT", "FLOAT", "DOUBLE", "DECIMAL")


@dataclass(frozen=True)
class ParquetFiles:
    source: str
    files: Sequence[Path]
    partitioned: bool = False
    """Folders such as `year=2001` supply columns."""

    @classmethod
    def open(cls, source: str, files: Sequence[Path], contract: Contract) -> Self:
        plain = cls(source, files)
        in_folders = "=" in str(files[0].parent) and not set(contract.required) <= set(plain.types)
        return cls(source, files, partitioned=True) if in_folders else plain

    def select(self, columns: str, rest: str = "") -> Iterator[pa.RecordBatch]:
        return query(self.source, f"SELECT {columns} FROM {self._scan} {rest}")

    @property
    def _scan(self) -> str:
        hive = "true, hive_types_autocast = false" if self.partitioned else "false"
        paths = ", ".join(map(literal_path, self.files))
        return f"read_parquet([{paths}], union_by_name = true, hive_partitioning = {hive})"

    @cached_property
    def types(self) -> dict[str, str]:
        batches = query(self.source, f"DESCRIBE SELECT * FROM {self._scan}")
        return {row["column_name"]: row["column_type"] for batch in batches for row in batch.to_pylist()}

    def is_numeric(self, column: str) -> bool:
        return self.types[column].partition("(")[0] in _NUMBERS

    def as_label(self, column: str) -> str:
        """Integers become text later and more cheaply, once only the distinct ones are left."""
        if self.types[column] in _INTEGERS:
            return identifier(column)
        text = f"CAST({identifier(column)} AS VARCHAR)"
        return rf"regexp_replace({text}, '\.0+$', '')" if self.is_numeric(column) else text

    def place(self, file: int, row: int) -> str:
        within = Path(*self.files[file].parts[-2 if self.partitioned else -1 :])
        return f"{within}, row {row + 1}" if len(self.files) > 1 else f"row {row + 1}"


@dataclass(frozen=True)
class ParquetPart:
    files: ParquetFiles
    contract: Contract
    columns: Mapping[str, str]
    """The file's name for each column of the contract that it holds."""

    @cached_property
    def _year_labels(self) -> dict[str | int, tuple[bool, float]]:
        """For each label, whether any of its counts is not zero, and their sum."""
        year = self.files.as_label(self.columns["year"])
        count = identifier(self.columns[self.contract.numbers[0]])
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
        selected = [f"{self.files.as_label(self.columns[name])} AS {name}" for name in labels]
        selected += [f"CAST({identifier(self.columns[n])} AS DOUBLE) AS {n}" for n in self.contract.numbers]
        unread = tuple(name for name in self.files.types if name not in self.columns.values())
        selection = ", ".join([*selected, "file_index", "file_row_number"])
        for batch in self.files.select(selection, self._filter(years)):

            def place(row: int, batch: pa.RecordBatch = batch) -> str:
                return self.files.place(
                    batch["file_index"][row].as_py(), batch["file_row_number"][row].as_py()
                )

            text = {name: TextColumn.of(batch[name]) for name in labels}
            numbers = {name: batch[name].to_numpy(zero_copy_only=False) for name in self.contract.numbers}
            yield InputRows(self.files.source, text, numbers, place, unread=unread)

    def _filter(self, years: Collection[int] | None) -> str:
        """Rows whose year cannot be read come too, to be reported."""
        if years is None or None in self._year_labels:
            return ""
        wanted = [label for label in self._year_labels if year_of(str(label).strip()) in {*years, UNREADABLE}]
        if not wanted:
            return "WHERE false"
        values = ", ".join(map(literal, wanted))
        return f"WHERE {self.files.as_label(self.columns['year'])} IN ({values})"


def _grid(files: ParquetFiles) -> Grid:
    names = list(files.types)
    selected = [f"CAST({files.as_label(name)} AS VARCHAR) AS c{i}" for i, name in enumerate(names)]
    numeric = [i for i, name in enumerate(names) if files.is_numeric(name)]
    selected += [f"CAST({identifier(names[i])} AS DOUBLE) AS n{i}" for i in numeric]
    texts = [[TextColumn.of(pa.array([name]))] for name in names]
    values = {i: [np.array([np.nan])] for i in numeric}
    for batch in files.select(", ".join(selected)):
        for i, chunks in enumerate(texts):
            chunks.append(TextColumn.of(batch[f"c{i}"]))
        for i in numeric:
            values[i].append(batch[f"n{i}"].to_numpy(zero_copy_only=False))
    columns = [TextColumn.joined(chunks) for chunks in texts]
    stored = {i: np.concatenate(chunks) for i, chunks in values.items()}
    return Grid(
        files.source,
        "Parquet",
        columns,
        lambda row: f"row {row}" if row else "the top",
        stored,
        header=0,
        has_notes=False,
    )


def _open(given: Files, found: Findings) -> list[Part]:
    contract, settings = given.contract, given.settings
    files = ParquetFiles.open(given.name, given.paths, contract)
    reshaping = settings.model_dump(exclude_defaults=True).keys() - _NO_RESHAPING
    columns = {name: name for name in contract.columns if name in files.types}
    follows_contract = columns.keys() >= {*contract.required, *contract.numbers, "year"} and contract.counted
    if reshaping or not follows_contract or not all(map(files.is_numeric, contract.numbers)):
        return [read_sheet(_grid(files), contract, settings, found)]
    count = len(files.files)
    form = "Parquet" if count == 1 else f"{count:,} Parquet files"
    found.tell(contract.name, f"{files.source}: {form}", f"  columns: {', '.join(columns)}")
    return [ParquetPart(files, contract, columns)]


def _recognises(file: Path, start: bytes) -> bool:
    return start == b"PAR1" or file.suffix.lower() in _ENDINGS


PARQUET = Format(_ENDINGS, _recognises, _open, reads_together=True)
