"""Find the rows that are totals, such as `All causes`, in a column whose rows are about to be added together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.errors import InputError, Problem, raise_if_found
from wardlife.inputs.findings import (
    Findings,
    format_count,
    format_items,
    format_setting,
    problem_from_mask,
    quote_cell,
)
from wardlife.inputs.labels import labels
from wardlife.inputs.layout.other_column import years_of
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.table.arithmetic import (
    MOST_LEVELS,
    NEGLIGIBLE,
    ROUNDING,
    cell_counts,
    code_order,
    find_totals,
    note_small_gaps,
)
from wardlife.inputs.table.contract import is_heading_for
from wardlife.inputs.table.input_rows import InputRows, TextColumn, finite_or_zero
from wardlife_kernels.arrays import Bools, Floats, Ints, Words

NEARLY_EQUAL = 0.01
"""The relative difference, allowed for rounding, within which a count looks like the total of other rows."""
ROUGHLY_EQUAL = 0.05
"""The looser tolerance for a second column of counts, such as deaths, once the first looks like a total.

A total of deaths may include some that could not be assigned to any of its parts.
"""


def find_total_rows(
    rows: InputRows, summed: Mapping[str, TextColumn], keys: Sequence[TextColumn], found: Findings
) -> Bools:
    """Mark the rows that are totals of other rows in any of the `summed` columns, by their labels or by arithmetic.

    Rows that differ only in those columns will be added together, so a total would count them twice. `keys` are the
    other columns of labels. Raises `InputError` if a total differs from the sum of its parts by enough to matter, or
    if a row looks like a total but the counts do not prove it.
    """
    totals, rows = np.zeros(len(rows), bool), _without_counts_of(found.skipped_years, rows)
    for name, column in summed.items():
        others = hash_labels([*keys, *(other for each, other in summed.items() if each != name)])
        totals |= _totals_in(name, TextColumn.joined([column]), others, rows, found)
    return totals


def _without_counts_of(years: frozenset[int], rows: InputRows) -> InputRows:
    """Return the rows with a count of zero in these years, so that no total is proved or refuted there."""
    if not years or "year" not in rows.text:
        return rows
    labels_of_years = rows.text["year"]
    starts = labels_of_years.read(lambda text: period.first if (period := labels.period_of(text)) else 0)
    written = years_of(labels_of_years)
    return _counting_only(~np.isin(np.where(written > 0, written, starts), list(years)), rows)


def _counting_only(chosen: Bools, rows: InputRows) -> InputRows:
    """Return the rows with a count of zero in all but the `chosen` ones."""
    return replace(rows, numbers={name: np.where(chosen, each, 0) for name, each in rows.numbers.items()})


def _totals_in(name: str, summed: TextColumn, others: Words, rows: InputRows, found: Findings) -> Bools:
    """Mark the rows that are totals in one column. None is marked if every row is labelled as a total."""
    named = summed.read(_says_total(name, summed), bool)
    if named.all():
        return ~named
    cell = pd.factorize(others)[0]
    # A group with a count that cannot be read says nothing about whether a label is a total.
    unread = np.logical_or.reduce([np.zeros(len(rows), bool), *map(np.isnan, rows.numbers.values())])
    readable = np.bincount(cell, unread)[cell] == 0
    proven = _proven_totals(name, summed, others, ~named, _counting_only(readable, rows))
    counts = [finite_or_zero(values) * ~proven for values in rows.numbers.values()]
    if named.any():
        for values in counts:
            _compare_with_parts(name, summed, named, cell, values, rows, found)
    # Groups of rows with no labelled total may still have one, under a label that no other group uses.
    rest = np.flatnonzero((np.bincount(cell, named)[cell] == 0) & readable)
    largest = (
        _likely_total(pd.factorize(cell[rest])[0], [each[rest] for each in counts]) if len(rest) else None
    )
    if largest is not None and not np.delete(summed.equals(summed[row := int(rest[largest])]), rest).any():
        raise InputError(_looks_like_total(name, summed[row], "the rest", rows.source))
    return named | proven


def _says_total(name: str, column: TextColumn) -> Callable[[str], bool]:
    """Return the test of whether a label of this column names a total.

    `B` means both sexes beside `M` and `F`, but boys beside `G`, so it counts only beside a sex that is recognised.
    """
    if is_heading_for(name, "sex") and {labels.MALE, labels.FEMALE} & set(map(labels.sex_of, column.used)):
        return lambda text: labels.sex_of(text) == labels.PERSONS
    return labels.is_total


def _proven_totals(name: str, summed: TextColumn, others: Words, among: Bools, rows: InputRows) -> Bools:
    """Mark those rows `among` whose label has the counts of other labels together, in all years or in the row's own."""
    proven, texts = np.zeros(len(rows), bool), summed.distinct
    if len(texts) < 3 or not rows.numbers:
        return proven
    orders = [np.arange(len(texts)), code_order(texts)]
    numbers = [finite_or_zero(values).clip(min=0) for values in rows.numbers.values()]
    years = pd.Series(rows.text["year"].codes if "year" in rows.text else [])
    by_year = list(years.groupby(years).indices.values())
    for block in [np.arange(len(rows)), *by_year * (len(by_year) > 1)]:
        at = block[(among & ~proven)[block]]
        counts = np.hstack(
            [cell_counts(summed.codes[at], len(texts), others[at], each[at]) for each in numbers]
        )
        totals = find_totals(counts, orders, copies=True)
        for label, total in totals.items():
            if total.gap > NEGLIGIBLE:
                parts = format_items((quote_cell(texts[part]) for part in total.parts), 4)
                parts = "the rest" if len(total.parts) + len(totals) == counts.any(axis=1).sum() else parts
                raise InputError(_looks_like_total(name, texts[label], parts, rows.source))
        proven[at] = np.isin(summed.codes[at], list(totals))
    return proven


def _looks_like_total(name: str, text: str, parts: str, source: str) -> Problem:
    fault = f"{quote_cell(text)} in {name} equals {parts} together, so looks like their total"
    return Problem(
        source, fault, remedy=f"Leave it out with {format_setting('drop', {name: text})}", setting="drop"
    )


def _likely_total(cell: Ints, counts: Sequence[Floats]) -> int | None:
    """Return the position of a row that looks like a total though its label does not say so, or None if none does.

    Rows with the same number in `cell` form a group that is to be added together, such as all the causes of death for
    one area, sex, year and age. A total is suspected if the largest row of each group equals the sum of the rest.
    With subtotals too, such as a nation's regions and districts, the rest sum to a multiple of the largest.
    """
    largest = pd.Series(counts[0]).groupby(cell).idxmax().to_numpy()
    top, whole = counts[0][largest], counts[0].sum()
    levels = round(whole / top.sum()) if top.sum() > 0 else 0
    all_alike = (top * np.bincount(cell, counts[0] > 0)).sum() <= (1 + NEARLY_EQUAL) * whole
    if all_alike or not 2 <= levels <= MOST_LEVELS:
        return None
    first, *others = (
        abs(np.bincount(cell, each) / levels - each[largest]).sum() / (each[largest].sum() or 1)
        for each in counts
    )
    equal = first <= NEARLY_EQUAL and max(others, default=0) <= ROUGHLY_EQUAL
    return int(largest[top.argmax()]) if equal else None


def _compare_with_parts(
    name: str, summed: TextColumn, total: Bools, cell: Ints, counts: Floats, rows: InputRows, found: Findings
) -> None:
    """Raise `InputError` if the rows marked in `total` differ from their parts, or add a note if that cannot matter.

    A row's parts are the unmarked rows that have the same group number in `cell`.
    """
    stated, parts = (np.bincount(cell, counts * kind)[cell] for kind in (total, ~total))
    gaps = np.where(total & (abs(stated - parts) > ROUNDING), abs(stated - parts), 0)
    if not gaps.any():
        return
    if figure := [rows.text[key] for key in ("area_code", "sex", "year") if key in rows.text]:
        group = pd.factorize(hash_labels(figure))[0]
        if (np.bincount(group, gaps) <= NEGLIGIBLE * np.bincount(group, counts * total)).all():
            note_small_gaps(found)
            return

    def describe(row: int) -> str:
        return f"{rows.place(row)}: total {format_count(stated[row])}, parts {format_count(parts[row])}"

    label, said = summed[int(total.argmax())], format_items(map(quote_cell, summed.take(total).used))
    fault = f"the rows summed over {name} do not add up to {said}, and with it they would count people twice"
    remedy = (
        f"If they are a selection or overlap, read only the total, with {format_setting('keep', {name: label})}. "
        "If the total is wrong, leave it out with drop"
    )
    raise_if_found(problem_from_mask(gaps > 0, rows.source, fault, describe, remedy=remedy, setting="keep"))
