"""Convert ages to years, where another column says that some are in months, days or other units."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.errors import Code, InputError, Problem, raise_if_found
from wardlife.inputs.findings import problem_from_examples, quote_cell
from wardlife.inputs.labels.infant_ages import DAYS_IN_YEAR, completed_years, days_between, days_in_unit
from wardlife.inputs.labels.labels import OLDEST, age_of, is_total, says_unknown
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Ints


def ages_in_years(
    grid: CellGrid, layout: TableLayout, at: Ints, columns: Mapping[int, TextColumn], settings: Source
) -> tuple[dict[int, TextColumn], TextColumn | None]:
    """Rewrite the ages among `columns`, the labels of the rows `at`, in completed years as the `age_unit` column says.

    Also returns, for a table of counts, each age as written if it was converted. That tells apart the rows, such as 1
    day and 2 days, that have come to the same age. Raises `InputError` if a unit is not understood.
    """
    if "age" not in layout.columns:
        raise InputError(
            Problem(grid.source, "has no column of ages for age_unit", code=Code.INVALID_SETTING)
        )
    name, position = settings.age_unit or "", layout.columns["age"]
    ages = columns[position]
    units = columns[layout.spare_position(name) or 0].renamed(
        settings.labels.get("age_unit") or settings.labels.get(name, {})
    )
    keys = ages.codes.astype(np.int64) * len(units.dictionary) + units.codes
    _, firsts, codes = np.unique(keys, return_index=True, return_inverse=True)
    pairs = [(ages[row], units[row]) for row in firsts]
    years = [_in_years(age, unit) for age, unit in pairs]
    unclear = {units[row]: int(at[row]) for row, age in zip(firsts, years, strict=True) if age is None}
    examples = (f"{grid.place(row)}: {quote_cell(unit)}" for unit, row in unclear.items())
    fault = "the unit of an age is not years, months, weeks, days, hours or minutes"
    remedy = 'Say what each means, as in labels.age_unit = { 1 = "years", 2 = "months", 9 = "unknown" }'
    raise_if_found(
        problem_from_examples(examples, grid.source, fault, "unit", remedy=remedy, setting="labels")
    )
    written = [
        f"{age} {unit}" * ((days_in_unit(unit) or DAYS_IN_YEAR) < DAYS_IN_YEAR and not is_total(age))
        for age, unit in pairs
    ]
    infants = {bool(text) for text, age in zip(written, years, strict=True) if age_of(age or "").first == 0}
    if len(infants) > 1 and not settings.one_row_per_death and settings.repeats == "refuse":
        fault = "has infants both by years of age and by shorter units, so may count them twice"
        remedy = 'Remove any rows that are totals of others. If there are none, set repeats = "sum"'
        raise InputError(Problem(grid.source, fault, remedy=remedy, setting="repeats"))
    new, old = (
        TextColumn(codes.astype(np.int32), pa.array(texts, pa.string())) for texts in (years, written)
    )
    return {**columns, position: new}, None if settings.one_row_per_death else old


def _in_years(age: str, unit: str) -> str | None:
    """Return the label of an age or a band in completed years, or None if its unit is needed and is not understood.

    A band that spans a birthday, such as 6-17 months, is returned with its unit, and is later refused as unreadable.
    """
    days = days_in_unit(unit)
    if days == DAYS_IN_YEAR or age_of(age).first > OLDEST:
        return age
    if days is None:
        return "unknown" if says_unknown(unit) else None
    return str(completed_years(span)) if (span := days_between(age, days)) else f"{age} {unit}"
