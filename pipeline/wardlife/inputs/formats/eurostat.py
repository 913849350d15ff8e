"""Eurostat's bulk TSV: commas between the keys, tabs between the years, and flags after the values."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.contract import Contract
from wardlife.inputs.formats.delimited import first_lines, text_grid
from wardlife.inputs.formats.format import File, Format, Sheet
from wardlife.inputs.input_rows import TextColumn


def _recognises(_file: File, start: bytes) -> bool:
    return bool(re.match(r'"?\w+(,\w+)+\\\w+"?\t', first_lines(start)[0]))


def _sheet(file: File, contract: Contract, settings: Source) -> Sheet:
    grid = text_grid(file, contract, settings.model_copy(update={"delimiter": "\t"}))
    keys, *years = grid.columns
    width = keys[0].count(",") + 1
    if (odd := ~keys.blank & keys.read(lambda text: text.count(",") + 1 != width, bool)).any():
        message = f"is damaged or cut off: {grid.place(int(odd.argmax()))} does not have {width} keys"
        raise InputError(Problem(file.name, message))
    split = [text.partition("\\")[0].split(",") if text else [""] * width for text in keys.distinct]
    columns = [TextColumn.of(pa.array(texts)).take(keys.codes) for texts in zip(*split, strict=True)]
    columns += [
        replace(
            year,
            dictionary=pc.replace_substring_regex(year.dictionary, r"^([\d.]+|:) *[a-z@]+[A-Z]?$", r"\1"),
        )
        for year in years
    ]
    grid = replace(grid, columns=columns, form="Eurostat TSV, without its flags", header=0)
    return Sheet(grid, settings)


EUROSTAT = Format.of_one_table(_recognises, _sheet)
