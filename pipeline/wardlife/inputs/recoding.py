"""Decide which counts are on old codes, and carry them.

A retired code is always carried. A code that survives a change and gives part of its counts away means one
place before the change and another after it, and a table may hold years of both.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wardlife.core.counts import SEXES, rates_of
from wardlife.core.errors import Problem
from wardlife.inputs.checks.carrying import doubt_carrying
from wardlife.inputs.checks.missing_deaths import are_lost
from wardlife.inputs.findings import Findings, problem_from_examples, problem_from_mask, runs
from wardlife.inputs.labels import PERSONS, UNKNOWN_AGE
from wardlife.inputs.lookup import Lookup
from wardlife.inputs.sums import TOTAL_BAND, Sums
from wardlife_kernels.arrays import Bools, Floats, Ints

TELLING_DEATHS = 10
"""With fewer deaths than this to be expected, their absence or their agreement may be chance."""


class _Held:
    """What a table holds under each code, as code × year."""

    def __init__(self, sums: Sums) -> None:
        self.sums, self.name = sums, sums.table.contract.name
        self.sparse = self.name == "deaths"
        self.present: Bools = np.logical_or.reduce(sums.has_ages())
        self.totals: Floats = sums.counts()[..., :TOTAL_BAND].sum(axis=(0, 3))

    def lacks(self, new: int, old: int, share: float) -> bool:
        """Whether in some year the new code is plainly not in use, while the old one is."""
        telling = self.totals[old] * share >= TELLING_DEATHS if self.sparse else self.present[old]
        return bool((telling & ~self.present[new]).any())

    def before(self, codes: Ints) -> Bools:
        """The years in which these new codes are not yet in use."""
        used = np.asarray(self.present[codes].any(axis=0))
        return ~(np.logical_or.accumulate(used) if self.sparse else used)

    def while_using(self, codes: Bools) -> Bools:
        used = np.asarray(self.present[codes].any(axis=0))
        return np.logical_or.accumulate(used[::-1])[::-1] if self.sparse else used


@dataclass(frozen=True)
class Recoding:
    affected: Bools
    """For each area."""
    needs_population: Bools
    """Code × year of population: who must have rows."""
    lost_parts: Bools
    """Area × year of deaths: one of the old areas that it is made from has dropped out of the deaths."""
    lookup: Lookup
    carried: Mapping[str, Bools]

    def carry(self, sums: Sums) -> None:
        """Move the counts of the deaths or the population from old codes to new ones, in place."""
        lookup, carried = self.lookup, self.carried[sums.table.contract.name]
        sums.apply(lambda counts, years: lookup.carry(counts, carried[:, years]))


def plan_recoding(lookup: Lookup, died: Sums, lived: Sums, found: Findings) -> Recoding:
    """Carry both tables' sums."""
    tables = _Held(died), _Held(lived)
    # A retired code's only deaths in a year may be of unknown age.
    carried = [
        (held.present | held.sums.has_any([UNKNOWN_AGE]).any(axis=0)) & lookup.is_retired[:, None]
        for held in tables
    ]
    unsettled = []
    moves = (lookup.old != lookup.new) & (lookup.share > 0)
    for code in np.unique(lookup.old[moves & ~lookup.is_retired[lookup.old]]):
        links = np.flatnonzero(moves & (lookup.old == code))
        for held, mask in zip(tables, carried, strict=True):
            if held.name not in lookup.tables:
                continue
            if (old_years := _years_before_change(lookup, links, held, tables)) is None:
                unsettled.append(lookup.codes.texts[code])
            else:
                mask[code] = old_years
    fault = "a code survives a split, and the files do not show which years are on its old boundary"
    remedy = "Add a column `year`: the first year that is counted on the new codes"
    found.refuse(problem_from_examples(dict.fromkeys(unsettled), lookup.source, fault, "code", remedy=remedy))
    lost_parts = _lost_parts(lookup, tables, carried)
    doubt_carrying(lookup, died, lived, carried, found)
    affected = np.zeros(len(lookup.codes), bool)
    for held, mask in zip(tables, carried, strict=True):
        if held.name not in lookup.tables:
            lookup.refuse_old_codes(held.present, held.name, held.sums.table.source, found)
        found.refuse(_counted_twice(lookup, held))
        used = moves & mask[lookup.old].any(axis=1)
        affected[lookup.old[used]] = affected[lookup.new[used]] = True
        if used.any():
            years = runs(np.array(held.sums.years)[mask.any(axis=0)])
            found.notes.append(
                f"The {held.name} of {years} under {mask.any(axis=1).sum():,} old code(s) "
                "went to new codes through the lookup."
            )
    areas = len(lookup.codes.areas)
    return Recoding(
        affected[:areas],
        _needs_population(lookup, tables, carried),
        lost_parts[:areas],
        lookup,
        {held.name: mask for held, mask in zip(tables, carried, strict=True)},
    )


def _lost_parts(lookup: Lookup, tables: tuple[_Held, _Held], carried: list[Bools]) -> Bools:
    """Once carried, the deaths of an area's other parts would hide the loss from the usual screening.

    Parts can be told apart only in years for which both tables have that area on its old codes.
    """
    died, lived = (held.sums for held in tables)
    nearest = np.abs(np.subtract.outer(died.years, lived.years)).argmin(axis=1)
    places = slice(lookup.codes.first_parent)
    deaths, people = (sums.counts()[: len(SEXES), :, :, :TOTAL_BAND] for sums in (died, lived))
    national = np.nan_to_num(
        rates_of(deaths[:, places].sum(axis=1), people[:, places].sum(axis=1)[:, nearest])
    )
    parts = np.union1d(lookup.old, lookup.new)
    expected = np.einsum("scyb,syb->scy", people[:, parts][:, :, nearest], national)
    observed = deaths[:, parts].sum(axis=3)

    lost = np.zeros(carried[0].shape, bool)
    everyone = np.maximum(expected[:PERSONS].sum(axis=0), expected[PERSONS])
    lost[parts] = are_lost(observed.sum(axis=0), everyone)
    lost[parts] |= are_lost(observed.sum(axis=2), expected.sum(axis=2)).T.any(axis=1, keepdims=True)
    on_old_codes = (lookup.received(carried[0]) > 0) & (lookup.received(carried[1])[:, nearest] > 0)
    return on_old_codes & (lost | (lookup.received(lost) > 0))


def _years_before_change(lookup: Lookup, links: Ints, held: _Held, tables: tuple[_Held, ...]) -> Bools | None:
    """For the links of one surviving code. None if nothing settles it."""
    code, stated, years = lookup.old[links[0]], lookup.year[links[0]], np.array(held.sums.years)
    early = years < stated if stated else np.ones(len(years), bool)
    unlisted = links[~np.isin(lookup.new[links], lookup.old)]
    created = [
        lookup.new[link]
        for link in unlisted
        if any(table.lacks(lookup.new[link], code, lookup.share[link]) for table in tables)
    ]
    if created:
        return early & held.before(np.array(created))
    if stated:
        return early
    if lookup.is_retired.any():
        return held.while_using(lookup.is_retired)
    return None if len(unlisted) else early


def _counted_twice(lookup: Lookup, held: _Held) -> Problem | None:
    """A new code may go on beside old ones that merge into it, but not as a copy of their sum."""
    incoming = lookup.received(held.totals * lookup.is_retired[:, None])
    copy = (incoming >= TELLING_DEATHS) & np.isclose(held.totals, incoming, rtol=1e-9, atol=0.5)
    if held.sparse:
        cells = held.sums.counts().sum(axis=0)
        copy &= np.isclose(cells, lookup.received(cells * lookup.is_retired[:, None, None]), atol=0.5).all(-1)
    copy[lookup.old] = False
    fault = "a new code holds the same counts as its old codes, which would count them twice"
    remedy = (
        "Leave one set out or, if the code was an area before the change too, link it to itself in the lookup"
    )
    codes, years = lookup.codes.texts, held.sums.years
    return problem_from_mask(
        copy,
        held.sums.table.source,
        fault,
        lambda c, y: f"{codes[c]}, {years[y]}",
        "area-year",
        remedy=remedy,
    )


def _needs_population(lookup: Lookup, tables: tuple[_Held, _Held], carried: list[Bools]) -> Bools:
    present, supplied = tables[1].present, lookup.received(carried[1]) > 0
    went_on = np.asarray((supplied & present).any(axis=1))
    # A code that has deaths of its own in every year in which it receives others' was an area beside them.
    receiving = lookup.received(carried[0]) > 0
    went_on |= receiving.any(axis=1) & (tables[0].present | ~receiving).all(axis=1)
    went_on[lookup.old] = True
    needed = present | ((~supplied | went_on[:, None]) & ~lookup.is_retired[:, None])
    # An area that is built from old codes needs every one of them.
    np.logical_or.at(needed, lookup.old, (supplied & ~present)[lookup.new] & (lookup.share > 0)[:, None])
    return needed[: lookup.codes.first_parent]
