"""Name the columns whose headings are not recognised."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from wardlife.config.inputs import Source
from wardlife.inputs.cells import MARKS, NUMBER
from wardlife.inputs.contract import DEATHS, Contract, likeness
from wardlife.inputs.guessing.draft import Entry
from wardlife.inputs.guessing.others import PARTS_OF_ALL
from wardlife.inputs.guessing.values import Column, combinations, follows
from wardlife.inputs.layout.across import FEWEST_AGES, labels_in, plainly
from wardlife.inputs.layout.contents import measures_in
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.selection import filled_down
from wardlife.inputs.vocabulary import words

_KINDS = ("sex", "year", "age")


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
    columns: Sequence[Column], contract: Contract, settings: Source, codes: Collection[str], *, has_both: bool
) -> dict[str, Column]:
    """The columns of the contract that no heading settles.

    `codes` are those of the areas, if any are known. `has_both` says that the file serves deaths and population.
    """
    known = by_headings(columns, contract, settings)
    wanted = [name for name in _KINDS if name not in known]
    plain = plainly({c.position: c.heading for c in columns if c.heading and c.is_numeric}, wanted, settings)
    across = {at: kinds for at, heading in plain.items() if (kinds := labels_in(heading, wanted, contract))}
    if sum("age" in kinds for kinds in across.values()) < FEWEST_AGES:
        across = {at: kinds for at, kinds in across.items() if "age" not in kinds}
    free = [c for c in columns if c.texts and c not in known.values() and c.position not in across]
    labels = [c for c in columns if c.is_label and c.position not in across]
    found: dict[str, Column] = {}
    for name in wanted:
        fitting = [c for c in free if c not in found.values() and c.holds(name)]
        # Ages recur unevenly where rows of no deaths are left out, but they still tell every row apart.
        fitting = [c for c in fitting if c.is_label or combinations([*labels, c]) == len(c.cells)]
        if fitting and not any(name in kinds for kinds in across.values()):
            found[name] = min(fitting, key=lambda c: (c.is_numeric, not c.is_label))
    keys = [each for name, each in (known | found).items() if name in _KINDS]
    free = [c for c in free if c not in keys]
    counts = [c for c in free if c.is_count and not _names_another(c, contract)]
    if not across and contract.name not in known and (len(counts) == 1 or (has_both and len(counts) == 2)):
        found[contract.name] = (min if contract is DEATHS else max)(
            counts, key=lambda c: np.nansum(c.numbers)
        )
    if "area_code" not in known:
        places = [c for c in free if c.is_label or c.position < min(across, default=0)]
        places = [c for c in places if c.share_of(codes) or not any(follows(c, [key]) for key in keys)]
        found |= _places([c for c in places if not measures_in(c.cells, contract.name)], codes)
    return found


def by_headings(columns: Sequence[Column], contract: Contract, settings: Source) -> dict[str, Column]:
    known = {
        name: c
        for name, said in settings.columns.items()
        for c in columns
        if said in (c.heading, str(c.position + 1))
    }
    for name in contract.columns:
        ranks = {
            c: rank
            for c in columns
            if c not in known.values() and (rank := likeness(c.heading, name)) is not None
        }
        if ranks:
            known.setdefault(name, min(ranks, key=ranks.__getitem__))
    return known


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
        if c.share_of(codes) or (len(c.texts) > 1 and not PARTS_OF_ALL.search(words(c.heading)))
    ]
    if not columns:
        return {}
    code = max(columns, key=lambda c: (round(c.share_of(codes), 1), len(c.texts), -max(map(len, c.texts))))
    names = [
        c for c in columns if c is not code and 2 * len(c.texts) > len(code.texts) and follows(c, [code])
    ]
    return {"area_code": code} | ({"area_name": names[0]} if names and not names[0].is_numeric else {})
