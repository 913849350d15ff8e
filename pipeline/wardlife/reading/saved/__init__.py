"""Files that are not contract Parquet."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.errors import InputError, Problem
from wardlife.reading.contract import AREAS, Contract
from wardlife.reading.database import identifier, literal_path, query
from wardlife.reading.findings import Findings
from wardlife.reading.labels import year_of
from wardlife.reading.parquet import ParquetFiles
from wardlife.reading.rows import Column, Part, Rows


@dataclass(frozen=True)
class _Loaded:
    held: Rows

    def rows(self, years: Collection[int] | None = None) -> Iterator[Rows]:
        yield self.held

    def years(self) -> set[int]:
        if "year" not in self.held.text:
            return set()
        counted = next(iter(self.held.numbers.values())) != 0
        return {int(year) for year in set(self.held.text["year"].read(year_of)[counted]) if year > 0}


def read_saved(file: Path, name: str, contract: Contract, settings: Source, found: Findings) -> list[Part]:
    sql = f"SELECT * FROM read_csv({literal_path(file)}, header = true, all_varchar = true, hive_partitioning = false)"
    return [_load(name, list(query(name, sql)), contract)]


def read_parquet(files: ParquetFiles, contract: Contract, settings: Source, found: Findings) -> Part:
    columns = ", ".join(f"{files.as_label(name)} AS {identifier(name)}" for name in files.types)
    return _load(files.source, list(files.select(columns)), contract)


def _load(name: str, batches: list[pa.RecordBatch], contract: Contract) -> Part:
    if not batches:
        raise InputError(Problem(name, "has no rows"))
    table = pa.Table.from_batches(batches)
    if missing := [column for column in contract.required if column not in table.column_names]:
        raise InputError(Problem(name, f"has no column {', '.join(missing)}"))
    text = {column: Column.of(table[column]) for column in table.column_names}
    numeric = [c for c in text if c in contract.numbers or (contract is AREAS and c not in contract.labels)]
    numbers = {c: pd.to_numeric(text[c].texts, errors="coerce").astype(float) for c in numeric}
    return _Loaded(Rows(name, text, numbers, lambda row: f"row {row + 1}"))
