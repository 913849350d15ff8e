"""Name the columns whose headings are not recognised, and settle those that split a count further."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wardlife.config.inputs import Source
from wardlife.inputs.cells import MARKS, NUMBER
from wardlife.inputs.contract import Contract, likeness
from wardlife.inputs.findings import listed, quoted
from wardlife.inputs.guessing.draft import Entry
from wardlife.inputs.guessing.values import Column, combinations, follows
from wardlife.inputs.labels import is_total
from wardlife.inputs.layout.across import labels_in, plainly
from wardlife.inputs.layout.contents import measures_in
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.headings import Layout
from wardlife.inputs.layout.selection import filled_down
from wardlife.inputs.vocabulary import words

_KINDS = ("sex", "year", "age")
_PARTS_OF_ALL = re.compile(
    r"caus|icd|chapter|ursache|orsak|race|ethnic|hispanic|marital|civil|citizen|national|birth|educ|indigenous"
)
"""Headings of columns whose values divide people among them, so can be added up."""


def columns_of(grid: Grid, header: int, headings: Sequence[str], *, counted: bool = True) -> list[Column]:
    """Without the rows of notes."""
    body = np.arange(len(grid)) > header
    body &= sum((~column.blank).astype(np.int16) for column in grid.columns) > 1
    if counted:
        body &= np.logical_or.reduce([column.matches(f"{NUMBER}|^({MARKS})$") for column in grid.columns])
    return [
        Column(
            at,
            heading,
            cells.take(body),
            heading if headings.count(heading) == 1 and re.search(r"[^\W\d]", heading) else at + 1,
        )
        for at, (heading, cells) in enumerate(zip(headings, grid.columns, strict=False))
    ]


def filled(columns: Sequence[Column], entry: Entry) -> list[Column]:
    """With labels on every row, if they are on a block's first row only."""
    sparse = [c for c in columns if c.texts and c.cells[0] and c.cells.blank.mean() >= 0.45]
    if not any(not each.is_numeric or each is columns[0] for each in sparse):
        return list(columns)
    entry.set("fill_down", True, "Labels are on a block's first row only.")
    cells = filled_down({each.position: each.cells for each in sparse})
    return [replace(each, cells=cells.get(each.position, each.cells)) for each in columns]


def by_values(
    columns: Sequence[Column], contract: Contract, settings: Source, codes: Collection[str]
) -> dict[str, Column]:
    """The columns of the contract that no heading settles. `codes` are those of the areas, if any are known."""
    stated = {
        c.position: name
        for name, said in settings.columns.items()
        for c in columns
        if said in (c.heading, str(c.position + 1))
    }
    known = {name: columns[position] for position, name in stated.items()}
    found: dict[str, Column] = {}
    for name in (name for name in contract.columns if name not in known):
        ranks = {
            c.position: rank
            for c in columns
            if c not in known.values() and (rank := likeness(c.heading, name)) is not None
        }
        if best := [columns[at] for at, rank in ranks.items() if rank == min(ranks.values())]:
            known[name] = best[0]
    wanted = [name for name in _KINDS if name not in known]
    plain = plainly({c.position: c.heading for c in columns if c.heading and c.is_numeric}, wanted, settings)
    across = {at: kinds for at, heading in plain.items() if (kinds := labels_in(heading, wanted, contract))}
    free = [c for c in columns if c.texts and c not in known.values() and c.position not in across]
    for name in wanted:
        fitting = [c for c in free if c not in found.values() and c.holds(name)]
        if fitting and not any(name in kinds for kinds in across.values()):
            found[name] = min(fitting, key=lambda c: c.is_numeric)
    keys = [each for name, each in (known | found).items() if name in _KINDS]
    free = [c for c in free if c not in keys]
    counts = [
        c for c in free if c.is_numeric and not c.is_label and not (across and c.position < min(across))
    ]
    if (
        len(counts) == 1
        and not across
        and contract.name not in known
        and not _names_another(counts[0], contract)
    ):
        found[contract.name] = counts[0]
    if "area_code" not in known:
        places = [c for c in free if c not in counts and not measures_in(c.cells, contract.name)]
        found |= _places(
            [c for c in places if not any(follows(c, [key]) for key in keys) or c.share_of(codes)], codes
        )
    return found


def _names_another(column: Column, contract: Contract) -> bool:
    other = "population" if contract.name == "deaths" else "deaths"
    return likeness(column.heading, other) is not None or bool(
        re.search(r"(?i)%|\b(per|rates?)\b", column.heading)
    )


def _places(columns: Sequence[Column], codes: Collection[str]) -> dict[str, Column]:
    """The code is what matches the areas, or else has the most values. Of a code and a name, it is the shorter."""
    columns = [
        c
        for c in columns
        if c.share_of(codes) or (len(c.texts) > 1 and not _PARTS_OF_ALL.search(words(c.heading)))
    ]
    if not columns:
        return {}
    code = max(columns, key=lambda c: (round(c.share_of(codes), 1), len(c.texts), -max(map(len, c.texts))))
    names = [
        c for c in columns if c is not code and 2 * len(c.texts) > len(code.texts) and follows(c, [code])
    ]
    return {"area_code": code} | ({"area_name": names[0]} if names and not names[0].is_numeric else {})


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
        if _PARTS_OF_ALL.search(words(column.heading)):
            reason = f"Guessed: the counts add up over {quoted(name)} ({values}). Drop any subtotal."
            entry.set("sum_over", [*entry.settings.get("sum_over", []), name], reason)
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
    found = [
        c
        for name in ("parent_code", "parent_name")
        for c in free
        if likeness(c.heading, name) is not None
        and follows(c, [area])
        and combinations([c]) < combinations([area])
    ]
    if not found:
        return {}
    name = next(c for c in reversed(found) if follows(c, found[:1]) and follows(found[0], [c]))
    return dict(zip(area.cells.texts, zip(found[0].cells.texts, name.cells.texts, strict=True), strict=True))
