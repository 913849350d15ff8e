"""Find the area codes, sexes and ages that are totals of a table's other rows, though their labels do not say so."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wardlife.core.geography import NATION
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import format_items, quote_cell
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.labels import labels
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.table.arithmetic import cell_counts, code_order, find_totals
from wardlife.inputs.table.input_rows import finite_or_zero
from wardlife_kernels.arrays import Floats

SLACK = 0.05
"""How far a sex or an age with no known meaning may be from the sum of all the others, and still be their total."""
_MOST_DESCRIBED = 5
_KEYS = ("area_code", "sex", "year", "age")


@dataclass(frozen=True)
class UnnamedTotal:
    """A label whose counts are the sum of those of other labels in the same column."""

    column: str
    text: str
    parts: Sequence[str]
    standard: str | None
    """The standard label of the total, if it is of the whole column. If None, its rows are to be left out."""

    def __str__(self) -> str:
        parts = "all the others" if self.standard else format_items(self.parts, 6)
        if self.standard == NATION:
            return f"{quote_cell(self.text)} is the total of all areas"
        return f"{self.column} {quote_cell(self.text)} is the total of {parts}"


def describe_totals(totals: Sequence[UnnamedTotal]) -> list[str]:
    """Return lines for the report on how a table was read: the parts of the first few totals, and the others' names."""
    rest = format_items((quote_cell(total.text) for total in totals[_MOST_DESCRIBED:]), 40)
    return [*map(str, totals[:_MOST_DESCRIBED]), *[f"also totals of other rows: {rest}"] * bool(rest)]


def find_unnamed_totals(
    table: InputTable, codes: Codes, years: Sequence[int], suspects: Mapping[str, Collection[str]]
) -> list[UnnamedTotal]:
    """Return those of the `suspects`, which are labels by column, that are totals of the table's other rows."""
    is_total: dict[str, Callable[[str], bool]] = {
        "area_code": lambda text: codes.first_parent <= codes.position(text) < codes.unknown,
        "sex": lambda text: labels.sex_of(text) == labels.PERSONS,
        "age": lambda text: labels.age_of(text).first == labels.ALL_AGES,
    }
    is_part: dict[str, Callable[[str], bool]] = {
        "area_code": lambda text: codes.position(text) < codes.first_parent,
        "sex": lambda text: labels.sex_of(text) in (labels.MALE, labels.FEMALE),
        "age": lambda text: 0 <= labels.age_of(text).first <= labels.OLDEST,
    }
    found = []
    for column, suspected in suspects.items():
        by_label = _counts_by_label(table, years, column)
        texts = [text for text, counts in by_label.items() if counts.any() and not is_total[column](text)]
        if not texts:
            continue
        whole = {text for text in texts if is_part[column](text)}.difference(suspected)
        orders = [code_order(texts), np.arange(len(texts))]
        if column == "area_code":
            parents = np.append(codes.geography.parents.place_of, -1)
            parent = parents[[min(codes.position(text), len(codes.areas)) for text in texts]]
            orders.append(np.argsort(parent, kind="stable"))
        # A suspect that could be a real age must agree closely with the other ages.
        slack = 0 if column == "area_code" or any(map(is_part[column], suspected)) else SLACK
        totals = find_totals(
            np.array([by_label[text] for text in texts]),
            orders,
            np.array([text in suspected for text in texts]),
            slack=slack,
            copies=column == "area_code",
        )
        # The rows of the first total of the whole column are kept, to be compared with their parts like any other.
        standard = (
            None if any(map(is_total[column], by_label)) else NATION if column == "area_code" else "total"
        )
        for at, total in totals.items():
            parts = [texts[part] for part in total.parts]
            if whole and whole.issubset(parts):
                found.append(UnnamedTotal(column, texts[at], parts, standard))
                standard = None
            elif column == "area_code" or not (total.gap or is_part[column](texts[at])):
                found.append(UnnamedTotal(column, texts[at], parts, None))
    return found


def _counts_by_label(table: InputTable, years: Sequence[int], column: str) -> dict[str, Floats]:
    """Map each label of a column, in order of first appearance, to its counts in the cells of `cell_counts`.

    Rows that are named as a total of all ages or all areas are left out, since only some labels may have them.
    """
    by_label: dict[str, Floats] = {}
    for rows in table.rows(years):
        counts = finite_or_zero(rows.numbers[table.contract.numbers[0]]).clip(min=0)
        if "year" in rows.text:
            counts *= rows.text["year"].read(lambda text: labels.year_of(text) in years, bool)
        for name in {"area_code", "age"} - {column}:
            counts *= ~rows.text[name].read(labels.is_total, bool)
        own = rows.text[column].compacted()
        others = hash_labels([rows.text[name] for name in _KEYS if name != column and name in rows.text])
        summed = cell_counts(own.codes, len(own.dictionary), others, counts)
        for text, each in zip(own.distinct, summed, strict=True):
            by_label[text] = by_label.get(text, 0) + each
    return by_label
