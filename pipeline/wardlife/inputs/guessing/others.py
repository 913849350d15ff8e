"""The columns beyond those of the contract: they split a count further, or give an area's parent."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from wardlife.inputs.contract import Contract, likeness
from wardlife.inputs.findings import listed, quoted
from wardlife.inputs.guessing.draft import Entry
from wardlife.inputs.guessing.values import Column, combinations, follows
from wardlife.inputs.labels import is_total
from wardlife.inputs.layout.contents import measures_in
from wardlife.inputs.layout.headings import Layout
from wardlife.inputs.vocabulary import words

PARTS_OF_ALL = re.compile(
    r"caus|icd|chapter|ursache|orsak|race|ethnic|hispanic|marital|civil|citizen|national|birth|educ|indigenous"
)
"""Headings of columns whose values divide people among them, so can be added up."""


def settle_others(columns: Sequence[Column], layout: Layout, contract: Contract, entry: Entry) -> None:
    """Where the keys repeat, another column tells the rows apart: keep its total, add it up, or ask."""
    for column in columns:
        if own := measures_in(column.cells, contract.name):
            columns = _only(columns, column, own)
    at = {position for name, position in layout.columns.items() if name in contract.labels}
    others = [
        c.position
        for c in columns
        if c.position not in {*layout.columns.values(), *layout.across} and c.is_label
    ]
    counts = layout.columns.get(contract.name, min(layout.across, default=0))
    for position in sorted(others, key=lambda each: (-len(columns[each].texts), columns[each].is_numeric)):
        column, keys = columns[position], [columns[each] for each in at if each < len(columns)]
        if column.cells.blank.mean() > 0.5 or follows(column, keys):
            continue
        name, totals = str(column.name), [text for text in column.texts if is_total(text)]
        if len(totals) == 1 or (contract.name == "population" and follows(columns[counts], keys)):
            kept = (totals or column.texts)[:1]
            entry.set(
                "keep",
                {name: kept},
                f"Each count is split by {quoted(name)}, so only {quoted(kept[0])} is read.",
            )
            columns = _only(columns, column, kept)
            continue
        at.add(position)
        values = listed(map(quoted, column.texts), 4)
        if PARTS_OF_ALL.search(words(column.heading)):
            reason = f"Guessed: the counts add up over {quoted(name)} ({values}). Drop any subtotal."
            entry.set("sum_over", [*entry.settings.get("sum_over", []), name], reason)
        elif entry.settings.get("sex") == "persons" and len(column.texts) in (2, 3):
            question = f"if {quoted(name)} is the sex, name it in columns, delete `sex` above, and say which is which."
            entry.ask(question, {"labels": {"sex": dict.fromkeys(column.texts, "…")}})
        else:
            question = f"rows are split by {quoted(name)} ({values}). Add them up, or read one?"
            entry.ask(question, {"sum_over": name}, {"keep": {name: column.texts[0]}})


def _only(columns: Sequence[Column], column: Column, texts: Collection[str]) -> list[Column]:
    rows = column.cells.read(texts.__contains__, bool)
    return [replace(each, cells=each.cells.take(rows)) for each in columns]


def parents_in(columns: Sequence[Column], layout: Layout) -> Mapping[str, tuple[str, str]]:
    """The code and the name of each area's parent, where the table has a column for either."""
    if (at := layout.columns.get("area_code", len(columns))) >= len(columns):
        return {}
    area = columns[at]
    free = [c for c in columns if c.position not in layout.columns.values()]
    larger = [c for c in free if follows(c, [area]) and combinations([c]) < combinations([area])]
    found = [
        c for name in ("parent_code", "parent_name") for c in larger if likeness(c.heading, name) is not None
    ]
    found = found or [
        c for c in larger if len(c.texts) > 1 and all(map(str.startswith, area.cells.texts, c.cells.texts))
    ]
    if not found:
        return {}
    name = next(c for c in reversed(found) if follows(c, found[:1]) and follows(found[0], [c]))
    return dict(zip(area.cells.texts, zip(found[0].cells.texts, name.cells.texts, strict=True), strict=True))
