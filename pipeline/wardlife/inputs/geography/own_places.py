"""Read and check a table that defines places of the user's own, by their areas."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.core.errors import EXAMPLES_SHOWN, Problem, refuse_if_any
from wardlife.core.geography import Geography
from wardlife.core.own_places import Extent, OwnPlaces
from wardlife.inputs.files.sources import open_table
from wardlife.inputs.findings import Findings, format_items, quote_cell
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.geography.lookup import SHARE_ROUNDING
from wardlife.inputs.table.cells import refuse_rows, refuse_unreadable
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InputRows

PLACES = Contract("places", ("area_code", "place"), ("share",), ("share",))


def rows_of_file(path: Path, found: Findings) -> Iterator[InputRows]:
    """Open a file of places, in any format that an input may have. Raises `InputError` if it cannot be read."""
    table = open_table(PLACES, [Source.model_construct(path=(os.fspath(path),))], Path(), found)
    remedy = "Head the columns place, area_code and, if some areas are split, share"
    refuse_if_any(
        replace(each, remedy=remedy, setting="") if each.setting == "columns" else each
        for each in found.problems
    )
    assert table is not None
    return table.rows()


def read_places(batches: Iterable[InputRows], geography: Geography, found: Findings) -> OwnPlaces:
    """Check the rows of a table of places, and return the places in order of name.

    Raises `InputError` if there is any fault. What is only doubtful is added to the notes in `found`.
    """
    codes, batches = Codes(geography), list(batches)
    links = pd.concat([_links(rows, codes, found) for rows in batches], ignore_index=True)
    refuse_if_any(found.problems)
    source, links = batches[0].source, links.sort_values(["place", "area"])

    twice = links[links.duplicated(["place", "area"])]
    repeats = (f"{codes.texts[area]} in {quote_cell(place)}" for place, area, _ in twice.to_numpy())
    remedy = "Give each area one row in a place, with its whole share"
    found.refuse_all(repeats, source, "an area is repeated in a place", "row", remedy=remedy)
    spellings = defaultdict(list)
    for name in links["place"].unique():
        spellings["".join(name.casefold().split())].append(quote_cell(name))
    alike = (" and ".join(names) for names in spellings.values() if len(names) > 1)
    fault, remedy = "names differ only in capitals or spaces", "Spell each place in one way"
    found.refuse_all(alike, source, fault, "place", remedy=remedy)
    refuse_if_any(found.problems)

    split = links[links["share"] < 1].groupby("area")["share"].sum()
    if over := [codes.texts[area] for area in split.index[split > 1 + SHARE_ROUNDING]]:
        found.notes.append(
            f"The shares under 1 add up to more than 1 for {format_items(over, EXAMPLES_SHOWN)}. "
            "That is right only if the places overlap."
        )
    areas, shares = links["area"].to_numpy(), links["share"].to_numpy()
    rows_of = links.groupby("place").indices
    names = sorted(rows_of)
    extents = [Extent(areas[rows_of[name]], shares[rows_of[name]]) for name in names]
    return OwnPlaces(names, extents, len(geography.areas))


def _links(rows: InputRows, codes: Codes, found: Findings) -> pd.DataFrame:
    """Check a batch of rows, and return its columns `place`, `area` (a position) and `share`. A blank share is 1."""
    name, code = rows.text["place"], rows.text["area_code"]
    area = code.read(codes.position)
    refuse_rows(rows, name.blank, "place is blank", found)
    refuse_rows(rows, code.blank, "area_code is blank", found, "place")
    _refuse_unknown(rows, np.flatnonzero((area >= len(codes.areas)) & ~code.blank), codes, found)
    for text, where in rows.note_codes.items():
        if codes.position(text) < len(codes.areas):
            found.refuse(Problem(rows.source, "place is blank", 1, (f"{where} ({text})",)))
        else:
            found.notes.append(f"{rows.source}: {where} was taken for a note, and was not read.")

    share = np.ones(len(rows))
    if "share" in rows.numbers:
        blank = rows.text["share"].blank if "share" in rows.text else np.isnan(rows.numbers["share"])
        refuse_unreadable(rows, "share", ~blank, found)
        share = np.where(blank, 1, rows.numbers["share"])
        remedy = "A share is the part of the area that is in the place, such as 0.25"
        refuse_rows(rows, share > 1, "share is over 1", found, "share", remedy=remedy)
        remedy = "Leave out an area that is not in the place"
        refuse_rows(rows, share <= 0, "share is not above 0", found, "share", remedy=remedy)
    elif rows.unread:
        unread = format_items(map(quote_cell, rows.unread))
        found.notes.append(
            f"{rows.source}: not read: {unread}. No column is named share, so areas count whole."
        )
    return pd.DataFrame({"place": name.texts, "area": area, "share": share})


def _refuse_unknown(rows: InputRows, faulty: np.ndarray, codes: Codes, found: Findings) -> None:
    """Record a problem for the rows at these positions, whose codes are not those of areas."""
    if faulty.size:
        advice = cache(partial(_advice, codes))
        examples = tuple(
            rows.describe(row, "area_code") + advice(rows.text["area_code"][row])
            for row in faulty[:EXAMPLES_SHOWN].tolist()
        )
        found.refuse(Problem(rows.source, "area_code is not an area of the release", len(faulty), examples))


def _advice(codes: Codes, text: str) -> str:
    """Say what an unknown code may have meant, from the wider places' codes and the areas' codes and names."""
    if any(text in level.codes for level in codes.geography.wider):
        return ". That is a wider place, so list its areas"
    areas, given = codes.areas, text.casefold()
    known = {code.casefold(): code for code in areas.codes}
    near = [code for code, name in zip(areas.codes, areas.names, strict=True) if name.casefold() == given]
    near += [code for folded, code in known.items() if folded.lstrip("0") == given.lstrip("0")]
    near = near or [known[each] for each in get_close_matches(given, known, cutoff=0.75)]
    return f". Did you mean {' or '.join(near[:3])}?" if near else ""
