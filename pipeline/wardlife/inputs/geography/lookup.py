"""Read the lookup table, which says what share of each old area code's counts goes to each current code."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wardlife.core.errors import refuse_if_any
from wardlife.core.geography import Geography
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, quote_cell
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.labels.labels import year_of
from wardlife.inputs.table.cells import refuse_rows, refuse_unreadable
from wardlife.inputs.table.input_rows import InputRows
from wardlife_kernels.arrays import Bools, Floats, Ints

SHARE_ROUNDING = 0.00101
"""How far an old code's shares may sum from 1, so that three of 0.333 pass. They are then scaled to sum to 1."""


@dataclass(frozen=True)
class Lookup:
    """The links from old area codes to current ones after a boundary change.

    The arrays have one element for each link, sorted by old and new code. Codes are held as positions in `codes`.
    """

    source: str
    codes: Codes
    old: Ints
    new: Ints
    share: Floats
    """The part of the old code's counts that goes to the new code."""
    year: Ints
    """For each link, the first year that is counted on the new codes, or 0 if the lookup does not say."""
    tables: tuple[str, ...]
    """The names of the input tables whose counts the lookup is applied to, such as `deaths`."""

    @cached_property
    def is_retired(self) -> Bools:
        """For each area code in `codes`, whether it has been abolished, and so is not in the table of areas."""
        positions = np.arange(len(self.codes))
        return (positions >= len(self.codes.areas)) & (positions < self.codes.first_parent)

    def received(self, given: Floats | Bools) -> Floats:
        """Return how much each new area code receives when the old codes hand on the amounts in `given`.

        Each amount is split by the shares in this table of boundary changes. The first axis of both arrays is the
        area code.
        """
        received = np.zeros(given.shape)
        np.add.at(received, self.new, (given[self.old].T * self.share).T)
        return received

    def refuse_old_codes(self, present: Bools, name: str, source: str, found: Findings) -> None:
        """Record a problem if a table uses abolished area codes, but is not configured to have them converted.

        `name` is the table's name. `present` is area code × year, and marks where the table has rows.
        """
        used = np.flatnonzero(self.is_retired & present.any(axis=1))
        fault = f"has old codes, but `tables` of the lookup does not name {name}"
        found.refuse_all((quote_cell(self.codes.texts[code]) for code in used), source, fault, "code")

    def carry(self, counts: Floats, carried: Bools) -> None:
        """Move counts from old area codes to new ones, in place, for the codes and years marked in `carried`.

        `counts` is sex × area code × year × age band, and `carried` is area code × year.
        """
        for of_sex in counts:
            if of_sex[self.old].any():
                given = np.where(carried[..., None], of_sex, 0)
                of_sex += self.received(given) - given


def read_lookup(table: InputTable, geography: Geography) -> Lookup:
    """Read and check the lookup from old area codes to current ones. Raises `InputError` if it has any fault."""
    found, current = Findings(), Codes(geography)
    links = pd.concat([_links(rows, current, found) for rows in table.rows()], ignore_index=True)
    refuse_if_any(found.problems)
    links = links.sort_values(["old", "new"])
    twice = links[links.duplicated(["old", "new"])]
    found.refuse_all(twice["old"] + " to " + twice["new"], table.source, "a link is repeated", "row")
    by_old = links.groupby("old")
    sums = by_old["share"].sum()
    wrong = (f"{code}: {total:.6g}" for code, total in sums[abs(sums - 1) > SHARE_ROUNDING].items())
    fault, remedy = "the shares of an old_code do not sum to 1", "A split needs a share on each of its rows"
    found.refuse_all(wrong, table.source, fault, "code", remedy=remedy)
    years = by_old["year"].nunique()
    found.refuse_all(years.index[years > 1], table.source, "an old_code has more than one year", "code")
    emptied = sorted(set(links["old"]).intersection(geography.areas.codes).difference(links["new"]))
    message = "an old_code gives all its counts away and gets none, but is still in the areas table"
    found.refuse_all(map(quote_cell, emptied), table.source, message, "code")
    refuse_if_any(found.problems)
    codes = Codes(geography, sorted(set(links["old"]).difference(geography.areas.codes)))
    old, new = (np.array([codes.position(code) for code in links[end]], np.int64) for end in ("old", "new"))
    share, year = (links["share"] / links["old"].map(sums)).to_numpy(float), links["year"].to_numpy(np.int64)
    return Lookup(table.source, codes, old, new, share, year, table.settings.tables)


def _links(rows: InputRows, current: Codes, found: Findings) -> pd.DataFrame:
    """Check a batch of rows from the table that maps old area codes to new ones, and return it as a data frame.

    The columns are `old`, `new`, `share` (the fraction of the old area's counts that moves) and `year`.
    """

    def restored(text: str) -> str:
        position = current.position(text)
        return current.texts[position] if position < len(current.areas) else text

    old, new = rows.text["old_code"], rows.text["new_code"]
    refuse_rows(rows, old.blank, "old_code is blank", found)
    absent = new.read(current.position) >= len(current.areas)
    remedy = "Each old code must lead straight to today's areas"
    refuse_rows(rows, absent, "new_code is not in the areas table", found, "new_code", remedy=remedy)
    share, year = np.ones(len(rows)), np.zeros(len(rows), np.int64)
    if "share" in rows.numbers:
        blank = rows.text["share"].blank
        refuse_unreadable(rows, "share", ~blank, found)
        share = np.where(blank, 1, rows.numbers["share"])
        refuse_rows(rows, (share < 0) | (share > 1), "share is outside 0 to 1", found, "share")
    if "year" in rows.text:
        year = rows.text["year"].read(lambda text: year_of(text) if text else 0)
        refuse_rows(rows, year < 0, "year is not one calendar year", found, "year")
    old_codes, new_codes = old.read(restored, object), new.read(restored, object)
    return pd.DataFrame({"old": old_codes, "new": new_codes, "share": share, "year": year})
