"""Read the tab-separated files in which Eurostat, the EU's statistical office, offers whole data sets.

The first column holds several labels separated by commas, and each further column is a year. A value may be followed
by footnote letters, such as `p` for provisional.
"""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from wardlife.config.inputs import Source
from wardlife.core.disk_faults import unreadable_file
from wardlife.inputs.formats.delimited import first_lines, read_text_grid
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import TextColumn


def _recognises(_file: TableFile, start: bytes) -> bool:
    return bool(re.match(r'"?\w+(,\w+)+\\\w+"?\t', first_lines(start)[0]))


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    """Read a Eurostat TSV file into a grid of cells, splitting its first column into several at the commas.

    Footnote letters after a value, such as `p` for provisional, are removed.
    """
    grid = read_text_grid(file, contract, settings.model_copy(update={"delimiter": "\t"}))
    keys, *years = grid.columns
    width = keys[0].count(",") + 1
    if (odd := ~keys.blank & keys.read(lambda text: text.count(",") + 1 != width, bool)).any():
        message = f"is damaged or cut off: {grid.place(int(odd.argmax()))} does not have {width} keys"
        raise unreadable_file(file.name, message)
    split = [text.partition("\\")[0].split(",") if text else [""] * width for text in keys.distinct]
    # Eurostat's `freq` says how often data is collected. Under that heading it would be taken for the counts.
    split[keys.codes[0]] = ["FREQ: Time frequency" if key == "freq" else key for key in split[keys.codes[0]]]
    columns = [TextColumn.of(pa.array(texts)).take(keys.codes) for texts in zip(*split, strict=True)]
    for year in years:
        values = pc.replace_substring_regex(year.dictionary, r"^([\d.]+|:) *[a-z@]+[A-Z]?$", r"\1")
        columns.append(replace(year, dictionary=values))
    grid = replace(grid, columns=columns, form="Eurostat TSV, without its flags", header=0)
    return InputSheet(grid, settings)


EUROSTAT = FileFormat.of_one_table(_recognises, _load_sheet)
