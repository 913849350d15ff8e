"""Read Stata, SPSS and SAS files with the pyreadstat library."""

import datetime
import io
import re
from functools import partial
from typing import Any

import pandas as pd

from wardlife.config.inputs import Source
from wardlife.core.disk_faults import unreadable_file
from wardlife.core.size_limits import refuse_if_too_empty, refuse_if_too_wide
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile
from wardlife.inputs.formats.frames import apply_value_labels, frame_to_grid, reading_with
from wardlife.inputs.table.contract import Contract

_KINDS = (
    (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00-\x01]", "a Stata file", "read_dta"),
    (rb"\$FL[23]", "an SPSS file", "read_sav"),
    (rb"\x00{12}\xc2\xea\x81\x60", "a SAS file", "read_sas7bdat"),
    (rb"HEADER RECORD\*{7}LIB", "a SAS transport file", "read_xport"),
)
_DATES = r"%-?t?d.*|([AEJS]?DATE|MOYR|QYR|WKYR|(DDMMYY|MMDDYY|YYMMDD|YYMM|YYQ)[BCDNPS]?|MONYY|YEAR|[BE]8601DA)[\d.]*"
_TIMES = r"%-?t[cC].*|(DATETIME|YMDHMS|[BE]8601DT)[\d.]*"
"""The display formats of dates, and of dates with times. The library knows only their commonest spellings."""
_STATA_PERIODS = {"h": 2, "q": 4, "m": 12, "w": 52}
"""The number of periods in a year, by the letter of a Stata format such as `%tm`, which counts them from 1960."""


def _recognises(_file: TableFile, start: bytes) -> bool:
    return any(re.match(signature, start) for signature, *_ in _KINDS)


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    """Read a Stata, SPSS or SAS file into a grid of cells, applying its value labels and its formats of dates."""
    # ReadStat can ignore a failed read of its own and return wrong cells, so Python reads the file for it.
    content = file.path.read_bytes()
    kind, reader = next(rest for signature, *rest in _KINDS if re.match(signature, content))
    if reader == "read_xport" and len(content) % 80:
        raise unreadable_file(file.name, f"is {kind} that is cut off")
    with reading_with("pyreadstat", file.name, kind) as library:
        read = partial(getattr(library, reader), encoding=settings.encoding)
        _, about = read(io.BytesIO(content), metadataonly=True)
        rows, columns = about.number_rows or 0, about.number_columns
        refuse_if_too_wide(file.name, columns)
        claim = f"has {len(content):,} bytes, and says that it has {rows:,} rows of {columns:,} columns"
        refuse_if_too_empty(file.name, rows * columns, len(content), claim, "Save it again")
        formats = {name: each for name, each in about.original_variable_types.items() if each}
        frame, about = read(
            io.BytesIO(content),
            extra_date_formats=[each for each in formats.values() if re.fullmatch(_DATES, each)],
            extra_datetime_formats=[each for each in formats.values() if re.fullmatch(_TIMES, each)],
        )
        for name, each in formats.items():
            if period := re.match(r"%-?t([hqmw])", each):
                frame[name] = _first_days(frame[name], _STATA_PERIODS[period[1]])
        apply_value_labels(frame, about.variable_value_labels, contract, settings)
    return InputSheet(frame_to_grid(frame, file.name, kind), settings)


def _first_days(periods: "pd.Series[float]", per_year: int) -> "pd.Series[Any]":
    """Convert Stata's half-years, quarters, months or weeks to the dates on which they start."""

    def first_day(period: float) -> datetime.date:
        years, part = divmod(int(period), per_year)
        if per_year == _STATA_PERIODS["w"]:
            return datetime.date(1960 + years, 1, 1) + datetime.timedelta(weeks=part)
        return datetime.date(1960 + years, 1 + part * 12 // per_year, 1)

    return periods.map({period: first_day(period) for period in periods.dropna().unique()})


READSTAT = FileFormat.of_one_table(_recognises, _load_sheet)
