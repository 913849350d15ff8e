"""Derive a table of areas from the population table, or match the area codes to a table that the user gave."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from wardlife.core.errors import InputError
from wardlife.core.geography import Geography
from wardlife.guessing.columns import body_columns
from wardlife.guessing.contents import ParsedCounts
from wardlife.guessing.draft import DraftSection
from wardlife.guessing.sheets import load_sheets
from wardlife.guessing.values import depends_on, is_one_to_one
from wardlife.inputs.files.sources import open_table
from wardlife.inputs.findings import Findings, format_items, quote_cell
from wardlife.inputs.geography.codes import Codes, names_a_total
from wardlife.inputs.labels.vocabulary import code_and_label
from wardlife.inputs.layout.header import find_header
from wardlife.inputs.layout.selection import label_matcher
from wardlife.inputs.table.contract import AREAS, is_heading_for

ONE_PARENT = "all"
"""The code of the single parent area that is used where the files give no parents."""
MOST_LISTED = 400
"""The largest number of area codes that a proposed `drop` setting lists one by one."""
_COLUMNS = list(AREAS.labels[:4])
_ROUNDING = 0.005
_CODE_AND_NAME = re.compile(r"([A-Z]*\d[A-Z\d]*)(?:: | |-)([^\W\d].*)")
_LARGER_UK_AREAS = re.compile(r"(K0\d|[EWSN]92|E1[0-3])\d{6}")


def derive_areas(population: ParsedCounts, year: int, parents: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    """Build a table of the smallest areas in a population table, each with its name and the parent area it is in.

    Larger areas that are totals of others, such as districts or the nation, get no row. `parents` maps an area's code
    to the code and name of its parent, where a column gave them. The index holds each area's code as it is written in
    the population table.
    """
    cells = population.cells[population.cells["placed"]]
    named = cells.drop_duplicates("code")[["code", "name"]].itertuples(index=False)
    names = {
        code: code_and_label(name)[1] or code for code, name in named if code and not names_a_total(code)
    }
    nearest = min(cells["year"].unique(), key=lambda each: abs(each - year), default=year)
    sizes = cells[cells["year"] == nearest].groupby("code")["count"].sum().reindex(list(names), fill_value=0)
    above = _parents_by_prefix(sizes)
    larger = {*above.values(), *(code for code, _ in parents.values() if code not in parents)}
    if not all(map(_LARGER_UK_AREAS.fullmatch, names)):
        larger |= set(filter(_LARGER_UK_AREAS.fullmatch, names))
    sizes = sizes.drop(list(larger), errors="ignore")
    whole = ONE_PARENT
    if len(sizes) > 2 and abs(sizes.sum() - 2 * sizes.max()) < _ROUNDING * sizes.max():
        sizes = sizes.drop(whole := sizes.idxmax())
    split = {code: (match[1], match[2]) for code in sizes.index if (match := _CODE_AND_NAME.fullmatch(code))}
    split = split if len({code for code, _ in split.values()}) == len(sizes) else {}
    rows = []
    for code in sizes.index:
        parent = above.get(code, whole)
        code_and_name = split.get(code, (code, names[code]))
        rows.append((code, *code_and_name, *parents.get(code, (parent, names.get(parent, "All areas")))))
    return pd.DataFrame(rows, columns=["written", *_COLUMNS]).set_index("written")


def _parents_by_prefix(sizes: pd.Series) -> dict[str, str]:
    """Map each area code to the code of the larger area that contains it, judging by how the codes begin.

    The longest prefix that is itself a code is taken, so `DE11` is in `DE1`. `sizes` is the population of each code.
    The map is empty unless most of the larger areas have the same population as the areas inside them.
    """
    starts = {
        code: [code[:n] for n in range(1, len(code)) if code[:n] in sizes.index] for code in sizes.index
    }
    above = {code: each[-1] for code, each in starts.items() if each}
    parts = sizes[list(above)].groupby(above).sum()
    adds_up = (parts - sizes[parts.index]).abs() <= _ROUNDING * parts
    return above if adds_up.mean() > 0.5 else {}


def read_given_areas(entry: DraftSection, folder: Path, codes: Collection[str]) -> pd.DataFrame | None:
    """Read the user's table of areas into a data frame. Returns None if the table cannot be understood.

    If its headings are not recognised, the columns are guessed from their values and recorded in the draft settings,
    `entry`. That needs `codes`, the area codes that occur in the deaths or population.
    """
    sheet = load_sheets(entry, AREAS, folder)[0]
    if codes and not open_table(AREAS, [entry.source], folder, Findings()):
        try:
            header, _ = find_header(sheet.grid, AREAS, sheet.settings)
        except InputError:
            return None
        body = body_columns(sheet.grid, header, sheet.grid.top()[header], counted=False)
        columns = [c for c in body if c.texts]
        if not columns or not (code := max(columns, key=lambda c: c.share_of(codes))).share_of(codes):
            return None
        others = [c for c in columns if c is not code and depends_on(c, [code])]
        names = [c for c in others if not c.is_numeric and len(c.texts) > 0.8 * len(code.texts)]
        larger = [c for c in others if len(c.texts) <= 0.8 * len(code.texts)]
        larger = [c for c in larger if not is_heading_for(c.heading, "area_class")]
        larger = [c for c in larger if not c.is_numeric or all(map(str.isdigit, c.texts))]
        named = {"area_code": code} | ({"area_name": names[0]} if names else {})
        if larger:
            headed = [c for c in larger if is_heading_for(c.heading, "parent_code")]
            parent = max(headed or larger, key=lambda c: (len(c.texts), -max(map(len, c.texts))))
            twins = [c for c in larger if c is not parent and is_one_to_one(c, parent)]
            named |= {"parent_code": parent} | ({"parent_name": twins[0]} if twins else {})
        else:
            entry.set("parent", ONE_PARENT, "No column gives a parent.")
        guessed = {name: column.name for name, column in named.items()}
        entry.set("columns", guessed, "Guessed from their values.")
        if not open_table(AREAS, [entry.source], folder, Findings()):
            entry.set("distinct", True, "Codes stand in for the names that it lacks.")
    if not (table := open_table(AREAS, [entry.source], folder, Findings())):
        return None
    frames = [pd.DataFrame({name: rows.text[name].texts for name in _COLUMNS}) for rows in table.rows()]
    return pd.concat(frames).drop_duplicates("area_code")


def unknown_codes(counts: ParsedCounts, areas: pd.DataFrame) -> list[str]:
    """Return the area codes in a table of deaths or population that the table `areas` does not account for.

    A code is accounted for if it is a listed area, a larger area that contains listed ones, or a label for a total.
    """
    areas = areas.sort_values("area_code")
    own, names, parents, parent_names = (areas[name].to_numpy(object) for name in _COLUMNS)
    codes = Codes(Geography.of(own, names=names, parent_codes=parents, parent_names=parent_names))
    return [code for code in counts.codes if codes.position(code) == codes.unknown]


def leave_out(counts: ParsedCounts, codes: Collection[str], why: str) -> None:
    """Add a setting to the draft configuration that excludes these area codes from a table of deaths or population.

    The setting keeps a code prefix if that is enough, lists the codes if they are few, and otherwise drops all
    unknown areas. `why` is written in a comment as the reason.
    """
    if not (unwanted := [code for code in counts.codes if code in codes]):
        return
    entry = counts.entry
    reason = f"Left out, {why}: {format_items(map(quote_cell, unwanted), 4)}"
    wanted = [code for code in counts.codes if code not in codes]
    start = os.path.commonprefix(wanted) + "*"  # noqa: RUF071
    if not any(map(label_matcher([start]), unwanted)):
        entry.set("keep", {"area_code": [start]}, reason)
    elif len(unwanted) <= MOST_LISTED:
        entry.set("drop", {"area_code": unwanted}, reason)
    else:
        entry.set("unknown_area", "drop", reason)
