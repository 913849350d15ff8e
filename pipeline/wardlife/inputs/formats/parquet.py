"""Read Parquet files.

Files that have the standard column names are streamed, with the years filtered in the query. Any others are loaded
whole, and are then interpreted as a CSV file would be.
"""

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.inputs.findings import Findings, quote_cell
from wardlife.inputs.formats.database import sql_name
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile, TableFiles
from wardlife.inputs.formats.parquet_columns import other_parquet_columns
from wardlife.inputs.formats.parquet_files import ParquetFiles, group_by_schema
from wardlife.inputs.formats.parquet_stream import ParquetPart
from wardlife.inputs.layout.column_account import account_for_columns
from wardlife.inputs.layout.folders import folder_headings
from wardlife.inputs.layout.headings import find_layout
from wardlife.inputs.layout.sheet import read_sheet
from wardlife.inputs.layout.summing import totals_reason
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TablePart, TextColumn

_ENDINGS = (".parquet", ".pq")
_NO_RESHAPING = {"path", "bands", "counted", "repeats", "unknown_age", "unknown_sex", "unknown_area"}
"""The settings that change neither the rows nor the columns that are read, and so allow streaming."""


def _load_grid(files: ParquetFiles) -> CellGrid:
    """Load Parquet files whole, into one grid of cells whose first row holds the column names."""
    names = list(files.types)
    selected = [f"CAST({files.as_label(name)} AS VARCHAR) AS c{i}" for i, name in enumerate(names)]
    numeric = [i for i, name in enumerate(names) if files.is_numeric(name)]
    selected += [f"CAST({sql_name(names[i])} AS DOUBLE) AS n{i}" for i in numeric]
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
    return CellGrid(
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


def _as_stream(
    files: ParquetFiles, contract: Contract, settings: Source, found: Findings
) -> ParquetPart | None:
    """Return a reader that streams these Parquet files in batches, or None if they must be loaded whole.

    Streaming needs the standard column names, numeric counts, no setting that reshapes the table, and no subtotal
    that only a comparison of rows can find.
    """
    reshaping = settings.model_dump(exclude_defaults=True).keys() - _NO_RESHAPING
    if settings.cause in files.types and settings.cause not in contract.columns:
        reshaping -= {"cause"}
    if set(settings.ignore) <= files.types.keys() - set(contract.columns):
        reshaping -= {"ignore"}
    if reshaping or not contract.counted or not all(map(files.is_numeric, contract.numbers)):
        return None
    own, partition = list(files.types), files.files[0].partition
    columns = [name for name in contract.columns if name in own or name in partition]
    if not {*contract.required, "year"}.issubset(columns):
        return None
    headings = [*own, *folder_headings(partition, own)]
    if not set(columns).issubset(own):
        cells = [TextColumn.constant(name, 1) for name in own]
        top = CellGrid(files.source, files.form, cells, str, header=0)
        layout = find_layout(top.in_partition(partition), contract, settings)
        if layout.across or any(name != headings[layout.columns[name]] for name in columns):
            return None
    unread = tuple(name for name in headings if name not in (*columns, settings.cause))
    part = ParquetPart(files, contract, columns, unread, settings, found)
    return part if part.can_stream else None


def _open(given: TableFiles, found: Findings) -> list[TablePart]:
    """Read each group of Parquet files that share a schema, streaming the group where that is possible."""
    contract, settings = given.contract, given.settings
    parts: list[TablePart] = []
    for files in group_by_schema(given, found):
        if part := _as_stream(files, contract, settings, found):
            columns = [name if name in files.types else f"{name} (from folders)" for name in part.columns]
            if settings.cause:
                columns.append(f"cause = {quote_cell(settings.cause)}")
                found.left_out[contract.name][totals_reason(settings.summed_column_names)] += part.in_totals
            lines = [f"{files.source}: {files.form}", f"  columns: {', '.join(columns)}"]
            found.add_description(contract.name, *lines)
            others = other_parquet_columns(files, part.unread, contract, settings)
            account_for_columns(others, files.source, contract, settings, found)
            parts.append(part)
        else:
            parts += read_sheet(_load_grid(files), contract, settings, found)
    return parts


def _load_sheets(given: TableFiles) -> list[InputSheet]:
    return [InputSheet(_load_grid(files), given.settings) for files in group_by_schema(given, Findings())]


def _recognises(file: TableFile, start: bytes) -> bool:
    return start.startswith(b"PAR1") or file.path.suffix.lower() in _ENDINGS


PARQUET = FileFormat(_ENDINGS, _recognises, _open, _load_sheets, reads_together=True)
