"""Read R's .rds and .RData files with the rdata library. The setting `sheet` chooses among several data frames."""

import re
import warnings
from typing import Any

import pandas as pd

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.core.unpacking import open_unpacked
from wardlife.inputs.findings import format_items, quote_cell
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile
from wardlife.inputs.formats.frames import frame_to_grid, reading_with
from wardlife.inputs.table.contract import Contract


def _recognises(_file: TableFile, start: bytes) -> bool:
    return bool(re.match(rb"RD[XA][23]\n|A\n[23]\n\d|X\n\x00\x00\x00[\x02\x03]", start))


def _dates(days: Any, _attributes: Any) -> Any:
    """Convert an R `Date` vector, which counts days from 1970, to dates."""
    return pd.to_datetime(days, unit="D").date


def _times(seconds: Any, attributes: Any) -> Any:
    """Convert an R `POSIXct` vector, which counts seconds from 1970, to dates in the vector's own time zone."""
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    return pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).date


def _load_sheet(file: TableFile, _contract: Contract, settings: Source) -> InputSheet:
    with open_unpacked(file.path, file.name) as stream:
        content = stream.read()
    with reading_with("rdata", file.name, "an R file") as rdata, warnings.catch_warnings(action="ignore"):
        classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _times}
        parsed = rdata.parser.parse_data(content, extension=".rds" if content[:1] != b"R" else ".rda")
        held = rdata.conversion.convert(parsed, classes, default_encoding=settings.encoding or "utf-8")
    objects = held if isinstance(held, dict) else {"": held}
    frames = {str(name): each for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    if not frames:
        raise InputError(Problem(file.name, "is an R file with no data frame"))
    chosen = settings.sheet or tuple(frames)
    if len(chosen) != 1 or chosen[0] not in frames:
        fault = f"has the data frames {format_items(map(quote_cell, frames))}"
        raise InputError(Problem(file.name, fault, remedy='Choose one with sheet = "…"', setting="sheet"))
    grid = frame_to_grid(frames[chosen[0]], file.name, "an R data frame")
    return InputSheet(grid, settings.model_copy(update={"sheet": ()}))


R_DATA = FileFormat.of_one_table(_recognises, _load_sheet)
