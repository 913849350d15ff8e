"""Read PC-Axis (.px) files, in which keywords list the variables and their values, and DATA lists every cell."""

import codecs
import math
import re

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.decoding import BLOCK, FALLBACK_ENCODING, detect_encoding, open_text
from wardlife.core.disk_faults import unreadable_file
from wardlife.core.size_limits import refuse_if_too_empty
from wardlife.inputs.formats.delimited import first_lines
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile, with_columns
from wardlife.inputs.labels.labels import is_total
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Ints

_ENTRY = re.compile(r'\s*([A-Z][\w-]*)(\[[\w-]+\])?(?:\(((?:"[^"]*"|[^")])*)\))?\s*=((?:"[^"]*"|[^";])*+);?')
_CELL = re.compile(r'"[^"]*"|[^\s,;]+')
_MOST_CHARACTERS = 1000
"""A generous allowance for the text of one cell of DATA, with any keys before it."""
_Entries = dict[tuple[str, str], str]
"""The text of each PC-Axis entry in the file's main language, by keyword and variable (empty if it has none)."""


def _recognises(file: TableFile, start: bytes) -> bool:
    opening = r"\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|CREATION-DATE|MATRIX|DECIMALS|SUBJECT-\w+) ?="
    return bool(re.match(opening, first_lines(start)[0])) or file.path.suffix.lower() == ".px"


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    """Read a PC-Axis (.px) statistical file as a table with one row for each count.

    There is a column for each of the file's variables, such as area or age, one for its codes if it has any, and one
    for the count.
    """
    encoding = detect_encoding(file.path, file.name, settings.encoding)
    stated = _code_page(file) if encoding == FALLBACK_ENCODING and not settings.encoding else None
    entries, data = _read_entries(file, stated or encoding)
    stub, heading = (_quoted_texts(entries.get((key, ""), "")) for key in ("STUB", "HEADING"))
    values = {
        name: _quoted_texts(entries.get(("VALUES", name), entries.get(("TIMEVAL", name), "")))
        for name in stub + heading
    }
    if not values or not all(values.values()):
        raise unreadable_file(file.name, "is a PC-Axis file that does not list the values of every variable")
    codes = {name: _quoted_texts(entries.get(("CODES", name), "")) for name in values}
    shape = [len(each) for each in values.values()]
    if len(data) > max(BLOCK, _MOST_CHARACTERS * math.prod(shape)):
        raise unreadable_file(
            file.name, f"is damaged: its DATA is far too long for {math.prod(shape):,} cells"
        )
    cells = _CELL.findall(data)
    keys = [(codes if "CODES" in entries["KEYS", n] else values)[n] for n in stub if ("KEYS", n) in entries]
    if keys:
        cells = _expand_keyed_rows(cells, keys, shape, file.name)
    if len(cells) != math.prod(shape):
        message = f"is damaged or cut off: it has {len(cells):,} cells, where its variables make {math.prod(shape):,}"
        raise unreadable_file(file.name, message)

    columns: dict[str, TextColumn] = {}
    positions = np.unravel_index(np.arange(len(cells)), shape)
    for (name, labels), at in zip(values.items(), positions, strict=True):
        columns[name] = _column(name, labels, at)
        if len(codes[name]) == len(labels):
            pairs = zip(codes[name], labels, strict=True)
            coded = [label if is_total(label) else code for code, label in pairs]
            columns[f"{name} code"] = _column(f"{name} code", coded, at)
    units = "".join(_quoted_texts(entries.get(("UNITS", ""), "")))
    counts = f"value ({units})" if units else "value"
    # PC-Axis defines a dash as zero.
    written = ["0" if cell == '"-"' else cell.strip('"') for cell in cells]
    columns[counts] = TextColumn.of(pa.array([counts, *written]))
    grid = CellGrid(
        file.name,
        "PC-Axis",
        list(columns.values()),
        lambda row: f"cell {row} of DATA" if row else "the top",
        encoding="" if stated else encoding,
        header=0,
        has_notes=False,
    )
    mapped = next((name for name in values if ("MAP", name) in entries and f"{name} code" in columns), None)
    known = {"area_code": f"{mapped} code", "area_name": mapped} if mapped else {}
    settings = with_columns(settings, contract, known)
    return InputSheet(grid, settings.model_copy(update={"decimal": "."}))


def _read_entries(file: TableFile, encoding: str) -> tuple[_Entries, str]:
    """Split a PC-Axis file into its keyword entries and the text of its DATA section."""
    with open_text(file.path, file.name, encoding) as stream:
        text = stream.read()
    entries, at = {}, 0
    while (entry := _ENTRY.match(text, at)) and entry[1] != "DATA":
        if not entry[2]:
            entries[entry[1], "".join(_quoted_texts(entry[3] or ""))] = entry[4]
        at = entry.end()
    if not entry:
        line = text.count("\n", 0, at + 1) + 1
        raise unreadable_file(file.name, f"is not PC-Axis, or is cut off: there is no keyword at line {line}")
    return entries, text[entry.start(4) :].rstrip("\x1a\x00")


def _code_page(file: TableFile) -> str | None:
    """Return the encoding that a PC-Axis file states in CODEPAGE, or None if it states no known encoding."""
    with open_text(file.path, file.name, "latin-1") as stream:
        named = re.search(r'CODEPAGE="([\w-]+)"', stream.read(2000))
    try:
        name = codecs.lookup(named[1]).name if named else None
    except LookupError:
        return None
    return FALLBACK_ENCODING if name == "iso8859-1" else name


def _quoted_texts(value: str) -> list[str]:
    """Parse a PC-Axis list of quoted texts. Pieces with no comma between them are joined into one long text."""
    return ["".join(re.findall(r'"([^"]*)"', each)).strip() for each in re.findall(r'(?:"[^"]*"\s*)+', value)]


def _expand_keyed_rows(cells: list[str], keys: list[list[str]], shape: list[int], source: str) -> list[str]:
    """Expand the sparse data of a PC-Axis file that uses `KEYS` into the full list of cells.

    In that form each row starts with its labels, and rows that hold only zeros are left out.
    """
    columns, rows = len(shape) + 1, math.prod(shape)
    claim = f"has {len(cells):,} entries in DATA, and its variables make {rows:,} rows of {columns} columns"
    remedy = "Export fewer variables or values, or export it as CSV without the rows of zeros"
    refuse_if_too_empty(source, rows * columns, len(cells) * columns, claim, remedy, is_rectangle=True)
    width = math.prod(shape[len(keys) :])
    positions = [{key: position for position, key in enumerate(each)} for each in keys]
    full = np.full((*shape[: len(keys)], width), "0", object)
    try:
        for row in np.array(cells, object).reshape(-1, len(keys) + width):
            place = tuple(at[key.strip('" ')] for at, key in zip(positions, row, strict=False))
            full[place] = row[len(keys) :]
    except (KeyError, ValueError):
        raise unreadable_file(source, "is damaged or cut off: its rows do not fit its KEYS") from None
    return full.ravel().tolist()


def _column(heading: str, labels: list[str], at: Ints) -> TextColumn:
    """Build a column of text whose first row is `heading` and whose other rows are `labels[i]` for each `i` in `at`."""
    return TextColumn.of(pa.array([heading, *labels])).take(np.r_[0, at + 1])


PC_AXIS = FileFormat.of_one_table(_recognises, _load_sheet)
