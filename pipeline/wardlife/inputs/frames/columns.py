"""Work out what a frame's other columns are for. A file has settings to say so, and a frame has none."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.core.counts import SEXES
from wardlife.inputs import labels
from wardlife.inputs.frames.frame import Frame, Heading, Headings
from wardlife.inputs.input_rows import TextColumn
from wardlife.inputs.layout.selection import fingerprints, totals_among
from wardlife_kernels.arrays import Floats, Ints

KEYS = ("area_code", "sex", "year")
COUNTS = ("deaths", "population", "respondents", "unhealthy", "rate")
EVERYWHERE = "all areas"
"""The code of the one area of a frame that names none."""


def key_columns(frame: Frame, taken: Collection[Heading]) -> dict[str, Heading]:
    """Those that hold the area, the sex and the year, where there are any."""
    found = {name: [each for each in frame.find(name, taken) if each in frame.headings] for name in KEYS}
    return {name: headings[0] for name, headings in found.items() if headings}


def telling_apart(
    frame: Frame, given: Sequence[Heading], taken: Collection[Heading], keys: Headings
) -> list[Heading]:
    """The fewest further columns that, with those `given`, tell apart the rows that any labels do.

    Names, row numbers and the like are left out: the more values a column has, the sooner it is tried without.
    """
    spare = [each for each in frame.headings if each not in {*given, *taken} and not _is_count(frame, each)]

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
        says_total = _says_persons if heading == sex else labels.is_total
        totals |= totals_among(str(heading), frame.labels(heading), rest, rows, says_total)
    return frame.without(totals)


def _says_persons(text: str) -> bool:
    return labels.sex_of(text) == labels.PERSONS


def repeated_over(frame: Frame, others: Sequence[Heading], values: Floats) -> bool:
    """Whether rows that agree in these columns always have the same value, as after a merge."""
    group, _ = pd.factorize(fingerprints([frame.labels(each) for each in others]))
    later = pd.Index(group).duplicated()
    repeats, firsts = values[later], values[~later][group[later]]
    return bool((repeats > 0).any() and (repeats == firsts).all())


def is_time(column: TextColumn) -> bool:
    """Each label names a year of its own, as do `2019` and `2018/19`."""
    years = [re.search(r"(?<!\d)[12]\d{3}(?!\d)", text) for text in column.used]
    return len({year[0] for year in years if year}) == len(years)


def reads_as_years(column: TextColumn) -> bool:
    years = [labels.year_of(text) for text in column.used]
    return min(years) > 0 and len(set(years)) == len(years)


def reads_as_sexes(column: TextColumn) -> bool:
    sexes = [labels.sex_of(text) for text in column.used]
    return set(sexes) <= set(range(len(SEXES))) and len(set(sexes)) == len(sexes)


def combined(frame: Frame, headings: Sequence[Heading]) -> tuple[TextColumn, Ints]:
    """The labels of several columns as one, with each text once and in order; and a row that has each text."""
    if not headings:
        return TextColumn.constant(EVERYWHERE, len(frame)), np.zeros(1, np.int64)
    columns = [frame.labels(each) for each in headings]
    group, _ = pd.factorize(fingerprints(columns))
    firsts = np.flatnonzero(~pd.Index(group).duplicated())
    parts = [column.dictionary.take(column.codes[firsts]).to_pylist() for column in columns]
    texts = [
        ", ".join(repr(text) if len(each) > 1 and "," in text else text for text in each)
        for each in zip(*parts, strict=True)
    ]
    distinct, example, position = np.unique(np.array(texts, object), return_index=True, return_inverse=True)
    return TextColumn(position.astype(np.int32)[group], pa.array(distinct, pa.string())), firsts[example]
