"""Guess what to do with the columns of an input table other than its area, sex, year, age and count.

Such a column may split the counts further, as cause of death does, or give the larger area that each area is in.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from wardlife.guessing.draft import DraftSection
from wardlife.guessing.values import RawColumn, count_distinct, depends_on, is_one_to_one
from wardlife.inputs.findings import format_items, quote_cell
from wardlife.inputs.labels.labels import is_total
from wardlife.inputs.labels.vocabulary import words
from wardlife.inputs.layout.contents import measure_labels
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.table.contract import Contract, is_heading_for

ADDITIVE_HEADINGS = re.compile(
    r"caus|icd|chapter|ursache|orsak|race|ethnic|hispanic|marital|civil|citizen|national|birth|educ|indigenous"
)
"""Matches the headings of columns, such as cause or ethnicity, whose categories can be added up to everyone."""


def configure_extra_columns(
    columns: Sequence[RawColumn], layout: TableLayout, contract: Contract, entry: DraftSection
) -> None:
    """Propose how to read each column, such as cause of death, that splits a count of one area, sex, year and age.

    The proposal is added to the draft settings, `entry`. It is to keep only the rows that hold the total, to add the
    rows up, or to ask the user.
    """
    for column in columns:
        if own := measure_labels(column.cells, contract.name):
            columns = _filter_rows(columns, column, own)
    at = {position for name, position in layout.columns.items() if name in contract.labels}
    used = {*layout.columns.values(), *layout.across}
    others = [c.position for c in columns if c.position not in used and c.is_label]
    counts = layout.columns.get(contract.name, min(layout.across, default=0))
    for position in sorted(others, key=lambda each: (-len(columns[each].texts), columns[each].is_numeric)):
        column, keys = columns[position], [columns[each] for each in at if each < len(columns)]
        if column.cells.blank.mean() > 0.5 or depends_on(column, keys):
            continue
        name, totals = str(column.name), [text for text in column.texts if is_total(text)]
        shown = quote_cell(name)
        if len(totals) == 1 or (contract.name == "population" and depends_on(columns[counts], keys)):
            kept = (totals or column.texts)[:1]
            reason = f"Each count is split by {shown}, so only {quote_cell(kept[0])} is read."
            entry.set("keep", {name: kept}, reason)
            columns = _filter_rows(columns, column, kept)
            continue
        at.add(position)
        values = format_items(map(quote_cell, column.texts), 4)
        if ADDITIVE_HEADINGS.search(words(column.heading)):
            reason = f"Guessed: the counts add up over {shown} ({values}). Drop any subtotal."
            entry.set("sum_over", [*entry.settings.get("sum_over", []), name], reason)
        elif entry.settings.get("sex") == "persons" and len(column.texts) in (2, 3):
            question = (
                f"if {shown} is the sex, name it in columns, delete `sex` above, and say which is which."
            )
            entry.ask(question, {"labels": {"sex": dict.fromkeys(column.texts, "…")}})
        else:
            question = f"rows are split by {shown} ({values}). Add them up, or read one?"
            entry.ask(question, {"sum_over": name}, {"keep": {name: column.texts[0]}})


def _filter_rows(columns: Sequence[RawColumn], column: RawColumn, texts: Collection[str]) -> list[RawColumn]:
    """Return the columns with only the rows in which `column` holds one of these texts."""
    rows = column.cells.read(texts.__contains__, bool)
    return [replace(each, cells=each.cells.take(rows)) for each in columns]


def find_parents(columns: Sequence[RawColumn], layout: TableLayout) -> Mapping[str, tuple[str, str]]:
    """Map each area code to the code and name of the larger area that contains it, such as a ward's district.

    The map is empty if no column gives the larger areas.
    """
    if (at := layout.columns.get("area_code", len(columns))) >= len(columns):
        return {}
    area = columns[at]
    free = [c for c in columns if c.position not in layout.columns.values()]
    larger = [c for c in free if depends_on(c, [area]) and count_distinct([c]) < count_distinct([area])]
    found = [c for name in ("parent_code", "parent_name") for c in larger if is_heading_for(c.heading, name)]
    found = found or [
        c for c in larger if len(c.texts) > 1 and all(map(str.startswith, area.cells.texts, c.cells.texts))
    ]
    if not found:
        return {}
    name = next(c for c in reversed(found) if is_one_to_one(c, found[0]))
    return dict(zip(area.cells.texts, zip(found[0].cells.texts, name.cells.texts, strict=True), strict=True))
