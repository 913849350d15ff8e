"""Work out what a frame's other columns are for. A file has settings to say so, and a frame has none."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.core.counts import SEXES
from wardlife.inputs import labels
from wardlife.inputs.frames.frame import Frame, Heading, Headings
from wardlife.inputs.input_rows import TextColumn
from wardlife.inputs.layout.selection import fingerprints, totals_among
from wardlife_kernels.arrays import Ints

KEYS = ("area_code", "sex", "year")
COUNTS = ("deaths", "population", "respondents", "unhealthy", "rate")
EVERYWHERE = "all areas"
"""The code of the one area of a frame that names none."""


def key_columns(frame: Frame, taken: Collection[Heading]) -> dict[str, Heading]:
    """Those that hold the area, the sex and the year, where there are any."""
    found = {name: headings[0] for name in KEYS if (headings := frame.find(name, taken))}
    frame.refuse_absent([heading for heading in found.values() if heading not in frame.headings])
    return found


def row_numbers(frame: Frame) -> list[Heading]:
    """Columns that number the rows, as `reset_index` leaves. They do not make a repeated row a different one."""
    whole = (each for each in frame.headings if pd.api.types.is_integer_dtype(frame.data[each]))
    return [heading for heading in whole if frame.data[heading].nunique() > len(frame) / 2]


def telling_apart(
    frame: Frame, given: Sequence[Heading], taken: Collection[Heading], keys: Headings
) -> list[Heading]:
    """The fewest further columns that, with those `given`, tell apart the rows that any labels do.

    Names, row numbers and the like are left out: the more values a column has, the sooner it is tried without.
    """
    spare = [each for each in frame.headings if each not in {*given, *taken} and not _is_count(frame, each)]
    if not spare:
        return []

    def distinct_rows(headings: Sequence[Heading]) -> int:
        return len(pd.unique(fingerprints([frame.labels(each) for each in (*given, *headings)])))

    usual = [each for each in keys.values() if each in spare]
    if (most := distinct_rows(usual)) == len(frame):
        spare = usual
    else:
        most = distinct_rows(spare)
    for heading in sorted(spare, key=lambda each: (each in usual, -len(frame.labels(each).dictionary))):
        if distinct_rows(others := [each for each in spare if each != heading]) == most:
            spare = others
    return spare


def _is_count(frame: Frame, heading: Heading) -> bool:
    """Another count, such as respondents, does not make a repeated row a different one."""
    column = frame.data[heading]
    return heading in COUNTS or (pd.api.types.is_float_dtype(column) and bool((column % 1 > 0).any()))


def without_totals(
    frame: Frame, summed: Sequence[Heading], others: Sequence[Heading], numbers: Headings, sex: Heading
) -> Frame:
    """Each total in a column that is summed is checked against its parts, and left out."""
    rows, totals = frame.rows({}, numbers), np.zeros(len(frame), bool)
    for heading in summed:
        rest = [frame.labels(each) for each in (*others, *summed) if each != heading]
        says_total = _says_persons if heading == sex and _names_a_sex(frame.labels(sex)) else labels.is_total
        totals |= totals_among(str(heading), frame.labels(heading), rest, rows, says_total)
    return frame.without(totals)


def _names_a_sex(column: TextColumn) -> bool:
    """Beside `M` and `F`, `B` is both. Beside `G` it is not."""
    return any(labels.sex_of(text) in (labels.MALE, labels.FEMALE) for text in column.used)


def _says_persons(text: str) -> bool:
    return labels.sex_of(text) == labels.PERSONS


def cells_of(frame: Frame, headings: Iterable[Heading]) -> Ints:
    """For each row, which combination of these columns' labels it has, from 0 in order of appearance."""
    return pd.factorize(fingerprints([frame.labels(each) for each in headings]))[0]


def numbered_within_ages(frame: Frame, heading: Heading, others: Sequence[Heading], age: Heading) -> Frame:
    """Labels that go with the age, as years of birth do, become 1, 2, … within each cell."""
    column = frame.labels(heading)
    if cells_of(frame, [heading, age]).max() >= len(column.used) * len(frame.labels(age).used) / 2:
        return frame
    cell = cells_of(frame, others)
    data = frame.data.copy(deep=False)
    data[heading] = (
        pd.Series(np.argsort(np.argsort(column.distinct))[column.codes]).groupby(cell).rank("dense")
    )
    return Frame(frame.source, data, frame.index)


def is_time(column: TextColumn) -> bool:
    """Each label names a year of its own, as do `2019` and `2018/19`."""
    years = [re.search(r"(?<!\d)(18|19|20)\d\d(?!\d)", text) for text in column.used]
    return len({year[0] for year in years if year}) == len(years)


def reads_as_years(column: TextColumn) -> bool:
    """Each label is one calendar year, and no two are the same."""
    return len(column.years) == len(column.used)


def reads_as_sexes(column: TextColumn) -> bool:
    sexes = [labels.sex_of(text) for text in column.used]
    return set(sexes) <= set(range(len(SEXES))) and len(set(sexes)) == len(sexes)


def combined(frame: Frame, headings: Sequence[Heading]) -> tuple[TextColumn, Ints]:
    """The labels of several columns as one, with each text once and in order; and a row that has each text."""
    if not headings:
        return TextColumn.constant(EVERYWHERE, len(frame)), np.zeros(1, np.int64)
    columns = [frame.labels(each) for each in headings]
    group = cells_of(frame, headings)
    firsts = np.flatnonzero(~pd.Index(group).duplicated())
    parts = [column.dictionary.take(column.codes[firsts]).to_pylist() for column in columns]
    texts = [
        ", ".join(repr(text) if len(each) > 1 and "," in text else text for text in each)
        for each in zip(*parts, strict=True)
    ]
    distinct, example, position = np.unique(np.array(texts, object), return_index=True, return_inverse=True)
    return TextColumn(position.astype(np.int32)[group], pa.array(distinct, pa.string())), firsts[example]
