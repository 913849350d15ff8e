"""Read a text file, the sheets of a workbook, or Parquet that does not follow the contract."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.contract import Contract, squeezed
from wardlife.inputs.findings import Findings, listed, quoted
from wardlife.inputs.formats.database import identifier
from wardlife.inputs.formats.delimited import read_delimited
from wardlife.inputs.formats.parquet import ParquetFiles
from wardlife.inputs.formats.workbook import Workbook
from wardlife.inputs.input_rows import Part, TextColumn
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.headings import find_header, find_layout
from wardlife.inputs.layout.sheet import read_sheet


def read_text_file(file: Path, name: str, contract: Contract, settings: Source, found: Findings) -> Part:
    if settings.sheet or settings.sheets:
        raise InputError(Problem(name, "is not a workbook, so has no sheets"))
    grid = read_delimited(file, name, settings, contract)
    return _read(grid, contract, settings, found)


def read_workbook(file: Path, name: str, contract: Contract, settings: Source, found: Findings) -> list[Part]:
    book = Workbook(file, name)
    wanted = [(sheet, settings) for sheet in settings.sheet]
    wanted += [(sheet, settings.model_copy(update={"sex": sex})) for sex, sheet in settings.sheets.items()]
    if not wanted:
        return [_read(_only_table(book, contract, settings), contract, settings, found)]
    names = [_sheet_named(book, sheet) for sheet, _ in wanted]
    if len(set(names)) < len(names):
        raise InputError(Problem(name, "the same sheet is named twice"))
    return [
        _read(book.grid(sheet, settings.header_row), contract, own, found)
        for sheet, (_, own) in zip(names, wanted, strict=True)
    ]


def read_other_parquet(files: ParquetFiles, contract: Contract, settings: Source, found: Findings) -> Part:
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
    grid = Grid(
        files.source,
        "Parquet",
        columns,
        lambda row: f"row {row}" if row else "the top",
        stored,
        header=0,
        has_notes=False,
    )
    return _read(grid, contract, settings, found)


def _read(grid: Grid, contract: Contract, settings: Source, found: Findings) -> Part:
    return read_sheet(grid, find_layout(grid, contract, settings), contract, settings, found)


def _sheet_named(book: Workbook, name: str) -> str:
    matches = (
        [name] if name in book.names else [each for each in book.names if squeezed(each) == squeezed(name)]
    )
    if len(matches) != 1:
        message = f"has no sheet {quoted(name)}. Its sheets are {listed(map(quoted, book.names))}"
        raise InputError(Problem(book.source, message))
    return matches[0]


def _only_table(book: Workbook, contract: Contract, settings: Source) -> Grid:
    """The one sheet that holds the table. Contents and notes are passed over; a second table is not."""
    grids = {name: book.grid(name, settings.header_row) for name in book.visible or book.names}
    scores = dict(_scores(grids, contract, settings))
    if not scores:
        raise InputError(Problem(book.source, "is empty"))
    fitting = [name for name in scores if _fits(grids[name], contract, settings)]
    best = fitting or [name for name, points in scores.items() if points == max(scores.values())]
    if len(best) > 1:
        message = (
            f"the table could be on any of the sheets {listed(map(quoted, best))}. Choose with "
            'sheet = "…", a list of them, or sheets = { male = "…", female = "…" }'
        )
        raise InputError(Problem(book.source, message))
    return grids[best[0]]


def _scores(grids: dict[str, Grid], contract: Contract, settings: Source) -> Iterator[tuple[str, int]]:
    for name, grid in grids.items():
        with Findings().collecting():
            yield name, find_header(grid, contract, settings)[1]


def _fits(grid: Grid, contract: Contract, settings: Source) -> bool:
    try:
        find_layout(grid, contract, settings)
    except InputError:
        return False
    return True
