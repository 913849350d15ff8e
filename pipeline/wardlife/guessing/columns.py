"""Guess what the columns of a table hold where their headings are not recognised."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from wardlife.config.inputs import Source
from wardlife.guessing.draft import DraftSection
from wardlife.guessing.others import ADDITIVE_HEADINGS
from wardlife.guessing.values import RawColumn, count_distinct, depends_on
from wardlife.inputs.labels.vocabulary import words
from wardlife.inputs.layout.across import FEWEST_AGES, parse_heading, plain_headings
from wardlife.inputs.layout.contents import measure_labels
from wardlife.inputs.layout.selection import fill_down_labels
from wardlife.inputs.table.cells import MARKS, NUMBER
from wardlife.inputs.table.contract import DEATHS, Contract, heading_match_rank, is_heading_for
from wardlife.inputs.table.grid import CellGrid

_KINDS = ("sex", "year", "age")


def body_columns(
    grid: CellGrid, header: int, headings: Sequence[str], *, counted: bool = True
) -> list[RawColumn]:
    """Return the columns of a grid with only their data rows, leaving out the title, headings and notes.

    A data row has at least two filled cells. If the table is `counted` (holds counts), one must be a number or a
    suppression mark.
    """
    body = np.arange(len(grid)) > header
    body &= sum((~column.blank).astype(np.int16) for column in grid.columns) > 1
    if counted:
        body &= np.logical_or.reduce([column.matches(f"{NUMBER}|^({MARKS})$") for column in grid.columns])
    columns = []
    for at, (heading, cells) in enumerate(zip(headings, grid.columns, strict=False)):
        name = heading if headings.count(heading) == 1 and re.search(r"[^\W\d]", heading) else at + 1
        columns.append(RawColumn(at, heading, cells.take(body), name))
    return columns


def guess_fill_down(columns: Sequence[RawColumn], entry: DraftSection) -> list[RawColumn]:
    """Fill blank labels from the row above, if the table writes each label only on the first row that it applies to.

    In that case `fill_down` is also set in the draft settings, `entry`. Otherwise the columns are returned unchanged.
    """
    sparse = [c for c in columns if c.texts and c.cells[0] and c.cells.blank.mean() >= 0.45]
    if not any(not each.is_numeric or each is columns[0] for each in sparse):
        return list(columns)
    entry.set("fill_down", True, "Labels are on a block's first row only.")
    cells = fill_down_labels({each.position: each.cells for each in sparse})
    return [replace(each, cells=cells.get(each.position, each.cells)) for each in columns]


def guess_columns(
    columns: Sequence[RawColumn],
    contract: Contract,
    settings: Source,
    codes: Collection[str],
    *,
    has_both: bool,
) -> dict[str, RawColumn]:
    """Guess from their values which columns hold the area, sex, year, age and count, where the headings do not say.

    Returns the guessed columns by standard name, such as `area_code`. `codes` are the area codes, if any are known.
    `has_both` says that the file holds both deaths and population.
    """
    known = recognise_columns(columns, contract, settings)
    wanted = [name for name in _KINDS if name not in known]
    numeric = {c.position: c.heading for c in columns if c.heading and c.is_numeric}
    plain = plain_headings(numeric, wanted, settings)
    across = {at: kinds for at, text in plain.items() if (kinds := parse_heading(text, wanted, contract))}
    if sum("age" in kinds for kinds in across.values()) < FEWEST_AGES:
        across = {at: kinds for at, kinds in across.items() if "age" not in kinds}
    free = [c for c in columns if c.texts and c not in known.values() and c.position not in across]
    labels = [c for c in columns if c.is_label and c.position not in across]
    found: dict[str, RawColumn] = {}
    for name in wanted:
        fitting = [c for c in free if c not in found.values() and c.holds(name)]
        # Ages recur unevenly where rows of no deaths are left out, but they still tell every row apart.
        fitting = [c for c in fitting if c.is_label or count_distinct([*labels, c]) == len(c.cells)]
        if fitting and not any(name in kinds for kinds in across.values()):
            found[name] = min(fitting, key=lambda c: (c.is_numeric, not c.is_label))
    keys = [each for name, each in (known | found).items() if name in _KINDS]
    free = [c for c in free if c not in keys]
    counts = [c for c in free if c.is_count and not _is_other_quantity(c, contract)]
    if not across and contract.name not in known and (len(counts) == 1 or (has_both and len(counts) == 2)):
        choose = min if contract is DEATHS else max
        found[contract.name] = choose(counts, key=lambda c: np.nansum(c.numbers))
    if "area_code" not in known:
        places = [c for c in free if c.is_label or c.position < min(across, default=0)]
        places = [c for c in places if c.share_of(codes) or not any(depends_on(c, [key]) for key in keys)]
        found |= _guess_area_columns([c for c in places if not measure_labels(c.cells, contract.name)], codes)
    return found


def recognise_columns(
    columns: Sequence[RawColumn], contract: Contract, settings: Source
) -> dict[str, RawColumn]:
    """Map standard column names, such as `area_code`, to the columns identified by a setting or a known heading."""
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
            if c not in known.values() and (rank := heading_match_rank(c.heading, name)) is not None
        }
        if ranks:
            known.setdefault(name, min(ranks, key=ranks.__getitem__))
    return known


def _is_other_quantity(column: RawColumn, contract: Contract) -> bool:
    """Return whether a column's heading shows that its numbers are not the counts that this table should hold.

    That is so for a rate, a percentage, a population in a table of deaths, or deaths in a table of population.
    """
    other = "population" if contract.name == "deaths" else "deaths"
    return is_heading_for(column.heading, other) or bool(re.search(r"(?i)%|\b(per|rates?)\b", column.heading))


def _guess_area_columns(columns: Sequence[RawColumn], codes: Collection[str]) -> dict[str, RawColumn]:
    """Guess which columns hold the area code and, if there is one, the area name.

    The code column is the one that best matches the known `codes`, or else has the most distinct values. Between a
    code and a name that fit equally, the shorter texts are taken as the code.
    """
    columns = [
        c
        for c in columns
        if c.share_of(codes) or (len(c.texts) > 1 and not ADDITIVE_HEADINGS.search(words(c.heading)))
    ]
    if not columns:
        return {}
    code = max(columns, key=lambda c: (round(c.share_of(codes), 1), len(c.texts), -max(map(len, c.texts))))
    names = [
        c for c in columns if c is not code and 2 * len(c.texts) > len(code.texts) and depends_on(c, [code])
    ]
    return {"area_code": code} | ({"area_name": names[0]} if names and not names[0].is_numeric else {})
