"""Derive a table of areas from the population table, or match the area codes to a table that the user gave."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from wardlife.core.errors import InputError
from wardlife.core.geography import Geography
from wardlife.guessing.contents import ParsedCounts
from wardlife.guessing.draft import DraftSection
from wardlife.guessing.sheets import body_columns, load_sheets
from wardlife.guessing.values import depends_on, is_one_to_one
from wardlife.inputs.consistency.nested_areas import POPULATION_GAP
from wardlife.inputs.files.sources import open_table
from wardlife.inputs.findings import Findings, format_items, quote_cell
from wardlife.inputs.geography.codes import Codes, names_a_total
from wardlife.inputs.labels.vocabulary import code_and_label
from wardlife.inputs.layout.header import find_header
from wardlife.inputs.layout.selection import label_matcher
from wardlife.inputs.table.arithmetic import cell_counts, code_order, find_totals
from wardlife.inputs.table.contract import AREAS, is_heading_for

ONE_PARENT = "all"
"""The code of the single parent area that is used where the files give no parents."""
MOST_LISTED = 400
"""The largest number of area codes that a proposed `drop` setting lists one by one."""
_COLUMNS = list(AREAS.labels[:4])
_ROUNDING = 0.005
_CODE_AND_NAME = re.compile(r"([A-Z]*\d[A-Z\d]*)(?:: | |-)([^\W\d].*)")
_LARGER_UK_AREAS = re.compile(r"(K0\d|[EWSN]92|E1[0-3])\d{6}")


def derive_areas(
    population: ParsedCounts, deaths: ParsedCounts | None, year: int, parents: Mapping[str, tuple[str, str]]
) -> pd.DataFrame:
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
    if deaths and (totals := _totals_by_arithmetic(deaths, sizes)):
        sizes = sizes.drop(list(totals))
        above = _smallest_totals(totals, set(sizes.index)) | above
    split = {code: (match[1], match[2]) for code in sizes.index if (match := _CODE_AND_NAME.fullmatch(code))}
    split = split if len({code for code, _ in split.values()}) == len(sizes) else {}
    rows = []
    for code in sizes.index:
        parent = above.get(code, whole)
        code_and_name = split.get(code, (code, names[code]))
        rows.append((code, *code_and_name, *parents.get(code, (parent, names.get(parent, "All areas")))))
    return pd.DataFrame(rows, columns=["written", *_COLUMNS]).set_index("written")


def _totals_by_arithmetic(deaths: ParsedCounts, sizes: pd.Series) -> dict[str, list[str]]:
    """Map each place whose deaths and population are the sum of other places' to the codes of those places.

    `sizes` is the population of each code.
    """
    codes = list(sizes.index)
    cells = deaths.cells[deaths.cells["placed"] & deaths.cells["code"].isin(codes)]
    if cells.empty:
        return {}
    others = pd.util.hash_pandas_object(cells[["sex", "year", "age"]], index=False).to_numpy()
    place = sizes.index.get_indexer(cells["code"]).astype(np.int32)
    counts = cell_counts(place, len(codes), others, cells["count"].fillna(0).to_numpy(float))
    return {
        codes[at]: [codes[part] for part in total.parts]
        for at, total in find_totals(counts, [code_order(codes), np.arange(len(codes))], copies=True).items()
        if np.isclose(sizes.iloc[total.parts].sum(), sizes.iloc[at], POPULATION_GAP)
    }


def _smallest_totals(totals: Mapping[str, list[str]], areas: set[str]) -> dict[str, str]:
    """Map each area to its parent among the `totals`, which map to their parts.

    The parents are the smallest totals, provided that each is the parent of all its parts and every area has one.
    Failing that, they are a total of all the areas, if there is one.
    """
    largest_first = sorted(totals, key=lambda code: -len(totals[code]))
    for tried in (largest_first, largest_first[:1]):
        above = {part: code for code in tried for part in totals[code]}
        if above.keys() == areas and all(
            above[part] == code for code in set(above.values()) for part in totals[code]
        ):
            return above
    return {}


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
    if codes and not open_table(AREAS, entry.sources, folder, Findings()):
        try:
            header, _ = find_header(sheet.grid, AREAS, sheet.settings)
        except InputError:
            return None
        body = body_columns(sheet.grid, header, sheet.grid.top()[header], counted=False)
        columns = [c for c in body if c.texts]
        if not columns or not (code := max(columns, key=lambda c: c.overlap(codes))).overlap(codes):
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
            entry.guess("parent", ONE_PARENT, "no column gives a parent.")
        guessed = {name: column.name for name, column in named.items()}
        entry.guess("columns", guessed, "from their values.")
        if not open_table(AREAS, entry.sources, folder, Findings()):
            entry.guess("distinct", True, "codes stand in for the names that it lacks.")
    if not (table := open_table(AREAS, entry.sources, folder, Findings())):
        return None
    frames = [pd.DataFrame({name: rows.text[name].texts for name in _COLUMNS}) for rows in table.rows()]
    entry.offers["distinct"] = True, "the table lists each area several times, as for each year."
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
    reason = f"left out, {why}: {format_items(map(quote_cell, unwanted), 4)}"
    wanted = [code for code in counts.codes if code not in codes]
    start = os.path.commonprefix(wanted) + "*"  # noqa: RUF071
    if not any(map(label_matcher([start]), unwanted)):
        entry.guess("keep", {"area_code": [start]}, reason)
    elif len(unwanted) <= MOST_LISTED:
        entry.guess("drop", {"area_code": unwanted}, reason)
    else:
        entry.guess("unknown_area", "drop", reason)
