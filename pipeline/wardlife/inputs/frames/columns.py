"""Infer the role of each column of a data frame: area, sex, year, another label, or something to ignore.

A file has settings that say so, but a frame has none.
"""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.counts import SEXES
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings
from wardlife.inputs.frames.frame import Frame, Heading, Headings
from wardlife.inputs.labels import labels
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.layout.tidying import standard_labels, tidy_rows
from wardlife.inputs.layout.total_rows import find_total_rows
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InputRows, TextColumn
from wardlife_kernels.arrays import Ints

KEYS = ("area_code", "sex", "year")
COUNTS = ("deaths", "population", "respondents", "unhealthy", "rate")
EVERYWHERE = "all areas"
"""The area code given to every row of a data frame that has no column of areas."""


def key_columns(frame: Frame, taken: Collection[Heading]) -> dict[str, Heading]:
    """Map `area_code`, `sex` and `year` to the frame's columns for them, if any, ignoring the columns `taken`."""
    found = {name: headings[0] for name in KEYS if (headings := frame.find(name, taken))}
    frame.refuse_absent([heading for heading in found.values() if heading not in frame.headings])
    return found


def serial_columns(frame: Frame) -> list[Heading]:
    """Return the integer columns that seem to be mere row numbers, such as the one that pandas' `reset_index` adds.

    They are ignored when looking for duplicate rows, since they would make every row look different.
    """
    whole = (each for each in frame.headings if pd.api.types.is_integer_dtype(frame.data[each]))
    return [heading for heading in whole if frame.data[heading].nunique() > len(frame) / 2]


def extra_keys(
    frame: Frame, given: Sequence[Heading], taken: Collection[Heading], keys: Headings
) -> list[Heading]:
    """Return the columns that must be added to those `given` to make a key that tells the frame's rows apart.

    Columns that are `taken` or that hold counts are never chosen. A column that adds nothing, such as an area's name
    beside its code, is left out. Those with the most distinct values are left out first, and the columns of area, sex
    and year in `keys` last.
    """
    spare = [each for each in frame.headings if each not in {*given, *taken} and not _is_count(frame, each)]
    if not spare:
        return []

    def distinct_rows(headings: Sequence[Heading]) -> int:
        return len(pd.unique(hash_labels([frame.labels(each) for each in (*given, *headings)])))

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
    """Return whether a column holds counts or measurements, and so is not a label that can tell rows apart."""
    column = frame.data[heading]
    return heading in COUNTS or (pd.api.types.is_float_dtype(column) and bool((column % 1 > 0).any()))


def without_totals(
    frame: Frame, summed: Sequence[Heading], others: Sequence[Heading], numbers: Headings, found: Findings
) -> Frame:
    """Remove the rows that are totals, such as "All causes" or "Both sexes", in any of the `summed` columns.

    `others` are the remaining label columns, and `numbers` the columns of counts.
    """
    keys = key_columns(frame, numbers.values())
    text = {"area_code": TextColumn.constant(EVERYWHERE, len(frame))}
    rows = frame.rows(text | {name: frame.labels(each) for name, each in keys.items()}, numbers)
    columns = {
        str(each): frame.sexes(each) if each == keys.get("sex") else frame.labels(each) for each in summed
    }
    return frame.without(find_total_rows(rows, columns, [frame.labels(each) for each in others], found))


def as_table(
    rows: InputRows, contract: Contract, found: Findings, settings: Source | None = None
) -> InputTable:
    """Make an input table from a frame's rows, whose labels and subtotals are treated as those of a file are."""
    settings = settings or Source(path=(rows.source,))
    return InputTable.of(contract, tidy_rows(rows, {}, contract, settings, found).held, settings)


def cell_numbers(frame: Frame, headings: Iterable[Heading]) -> Ints:
    """Return a number for each row's combination of labels in these columns, from 0 in order of first appearance."""
    return pd.factorize(hash_labels([frame.labels(each) for each in headings]))[0]


def renumber_cohort_labels(frame: Frame, heading: Heading, others: Sequence[Heading], age: Heading) -> Frame:
    """Renumber a column such as year of birth, whose values each occur at only a few ages, as 1, 2, … at every age.

    Otherwise each year of birth would look like a group of people that lacks rows for most ages. `heading` is the
    column, and the numbering starts again in each set of rows that agree in the `others` columns. The frame is
    returned unchanged if most combinations of value and age occur already.
    """
    column = frame.labels(heading)
    if cell_numbers(frame, [heading, age]).max() >= len(column.used) * len(frame.labels(age).used) / 2:
        return frame
    cell = cell_numbers(frame, others)
    data = frame.data.copy(deep=False)
    order = np.argsort(np.argsort(column.distinct))[column.codes]
    data[heading] = pd.Series(order).groupby(cell).rank("dense")
    return Frame(frame.source, data, frame.index)


def mentions_years(column: TextColumn) -> bool:
    """Return whether each distinct label in a column contains a year, as `2018/19` does, and no two have the same."""
    years = [re.search(r"(?<!\d)(18|19|20)\d\d(?!\d)", text) for text in column.used]
    return len({year[0] for year in years if year}) == len(years)


def reads_as_years(column: TextColumn) -> bool:
    """Return whether every label in a column is one calendar year, with no year written in two ways."""
    return len(column.years) == len(column.used)


def reads_as_sexes(column: TextColumn) -> bool:
    """Return whether every label in a column means male, female or both sexes, with none written in two ways."""
    sexes = [labels.sex_of(text) for text in standard_labels("sex", column).used]
    return set(sexes) <= set(range(len(SEXES))) and len(set(sexes)) == len(column.used)


def combined_labels(frame: Frame, headings: Sequence[Heading]) -> tuple[TextColumn, Ints]:
    """Join each row's labels in several columns into one text, such as "Leeds, urban".

    Returns the joined column, whose distinct texts are sorted, and the position of one row that has each text.
    """
    if not headings:
        return TextColumn.constant(EVERYWHERE, len(frame)), np.zeros(1, np.int64)
    columns = [frame.labels(each) for each in headings]
    group = cell_numbers(frame, headings)
    firsts = np.flatnonzero(~pd.Index(group).duplicated())
    parts = [column.dictionary.take(column.codes[firsts]).to_pylist() for column in columns]
    texts = [
        ", ".join(repr(text) if len(each) > 1 and "," in text else text for text in each)
        for each in zip(*parts, strict=True)
    ]
    distinct, example, position = np.unique(np.array(texts, object), return_index=True, return_inverse=True)
    return TextColumn(position.astype(np.int32)[group], pa.array(distinct, pa.string())), firsts[example]
