"""Decide which deaths and populations are recorded on old area codes, and move them to the current codes.

The counts of a code that was abolished are always moved. An area may also keep its code but lose some of its land to
another. That code means one area before the boundary change and another after it. A table may hold years of both, so
the year of the change has to be worked out.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.core.counts import SEXES, rates_of
from wardlife.core.errors import Problem
from wardlife.core.language import plural
from wardlife.core.tables import TEXT
from wardlife.inputs.consistency.carrying import warn_of_needless_recoding
from wardlife.inputs.findings import Findings, format_ranges, problem_from_mask, table_name
from wardlife.inputs.geography.lookup import Lookup
from wardlife.inputs.labels.labels import PERSONS, UNKNOWN_AGE
from wardlife.inputs.plausibility.missing_deaths import is_implausible_zero
from wardlife.inputs.sums.sums import TOTAL_BAND, Sums
from wardlife_kernels.arrays import Bools, Floats, Ints

MIN_EXPECTED_DEATHS = 10
"""The fewest expected deaths for which an absence of rows, or an exact match of counts, is unlikely to be chance."""


class _CodeUsage:
    """Which area codes the deaths or the population table uses in each year, as evidence of when boundaries changed.

    `present` says whether a code has rows, and `totals` holds the sum of its counts. Both are code × year.
    """

    def __init__(self, sums: Sums) -> None:
        self.sums, self.name = sums, sums.table.contract.name
        self.sparse = self.name == "deaths"
        """Whether the table may leave out rows whose count is zero, so that a code in use can have no rows."""
        self.present: Bools = np.logical_or.reduce(sums.has_ages())
        self.totals: Floats = sums.counts()[..., :TOTAL_BAND].sum(axis=(0, 3))

    def lacks(self, new: int, old: int, share: float) -> bool:
        """Return whether, in some year, the table uses the area code `old` but clearly does not use the code `new`.

        That is evidence that a boundary change created `new`. `share` is the fraction of the old area's counts that
        goes to the new one.
        """
        telling = self.totals[old] * share >= MIN_EXPECTED_DEATHS if self.sparse else self.present[old]
        return bool((telling & ~self.present[new]).any())

    def before(self, codes: Ints) -> Bools:
        """Return, for each year, whether the table has not yet started to use any of these new area codes."""
        used = np.asarray(self.present[codes].any(axis=0))
        return ~(np.logical_or.accumulate(used) if self.sparse else used)

    def while_using(self, codes: Bools) -> Bools:
        """Return, for each year, whether the table still uses any of the area codes that are marked in `codes`."""
        used = np.asarray(self.present[codes].any(axis=0))
        return np.logical_or.accumulate(used[::-1])[::-1] if self.sparse else used


@dataclass(frozen=True)
class Recoding:
    """The plan for moving counts from old area codes to current ones after a boundary change.

    It also holds what later checks need to know, such as which codes must have a population in which years.
    """

    affected: Bools
    """For each area, whether any counts are carried into or out of it."""
    needs_population: Bools
    """Code × year of population: whether the population table must have rows for that code and year."""
    lost_parts: Bools
    """Area × year of deaths: whether the deaths of an old area that became part of this area seem to be missing."""
    lookup: Lookup
    carried: Mapping[str, Bools]
    """For the deaths and for the population, code × year: whether the counts are on an old boundary."""

    def links(self) -> pd.DataFrame:
        """Return the links of each old code that gives counts to another, as `Carried.links` holds them."""
        lookup, texts = self.lookup, np.array(self.lookup.codes.texts, object)
        codes = {"old_code": texts[lookup.old], "new_code": texts[lookup.new]}
        links = pd.DataFrame(codes, dtype=TEXT).assign(share=lookup.share, year=lookup.year)
        return links[np.isin(lookup.old, lookup.old[(lookup.old != lookup.new) & (lookup.share > 0)])]

    @property
    def givers(self) -> Ints:
        """The positions of the old codes from which any counts are carried."""
        return np.flatnonzero(np.any([mask.any(axis=1) for mask in self.carried.values()], axis=0))

    def carry(self, sums: Sums) -> None:
        """Move the counts of the deaths or the population from old area codes to new ones, in place."""
        lookup, carried = self.lookup, self.carried[sums.table.contract.name]
        sums.apply(lambda counts, years: lookup.carry(counts, carried[:, years]))


def plan_recoding(lookup: Lookup, died: Sums, lived: Sums, found: Findings) -> Recoding:
    """Work out which deaths and populations must be moved to new area codes because boundaries have changed.

    No count is moved until `Recoding.carry` is called. `lookup` maps old codes to new ones, and is refused if it is
    ambiguous or would count anyone twice.
    """
    tables = _CodeUsage(died), _CodeUsage(lived)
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
    found.refuse_all(dict.fromkeys(unsettled), lookup.source, fault, "code", remedy=remedy)
    lost_parts = _lost_parts(lookup, tables, carried)
    warn_of_needless_recoding(lookup, died, lived, carried, found)
    affected = np.zeros(len(lookup.codes), bool)
    for held, mask in zip(tables, carried, strict=True):
        if held.name not in lookup.tables:
            lookup.refuse_old_codes(held.present, held.name, held.sums.table.source, found)
        found.refuse(_counted_twice(lookup, held))
        used = moves & mask[lookup.old].any(axis=1)
        affected[lookup.old[used]] = affected[lookup.new[used]] = True
        if used.any():
            years = format_ranges(np.array(held.sums.years)[mask.any(axis=0)])
            found.notes.append(
                plural(
                    "In the table of {table}, the counts of {years} under {count} old code went to new codes through "
                    "the lookup.",
                    "In the table of {table}, the counts of {years} under {count} old codes went to new codes through "
                    "the lookup.",
                    mask.any(axis=1).sum(),
                    table=table_name(held.name),
                    years=years,
                )
            )
    areas = len(lookup.codes.areas)
    return Recoding(
        affected[:areas],
        _needs_population(lookup, tables, carried),
        lost_parts[:areas],
        lookup,
        {held.name: mask for held, mask in zip(tables, carried, strict=True)},
    )


def _lost_parts(lookup: Lookup, tables: tuple[_CodeUsage, _CodeUsage], carried: list[Bools]) -> Bools:
    """Mark, as area code × year, the merged areas for which the deaths of one former area seem to be missing.

    After the merger, the deaths of the other former areas would hide the gap from the usual check for missing deaths.
    So each former area is checked beforehand, in the years for which both the deaths and the population use old
    codes.
    """
    died, lived = (held.sums for held in tables)
    nearest = np.abs(np.subtract.outer(died.years, lived.years)).argmin(axis=1)
    places = slice(lookup.codes.first_parent)
    deaths, people = (sums.counts()[: len(SEXES), :, :, :TOTAL_BAND] for sums in (died, lived))
    all_deaths, all_people = deaths[:, places].sum(axis=1), people[:, places].sum(axis=1)
    national = np.nan_to_num(rates_of(all_deaths, all_people[:, nearest]))
    parts = np.union1d(lookup.old, lookup.new)
    expected = np.einsum("scyb,syb->scy", people[:, parts][:, :, nearest], national)
    observed = deaths[:, parts].sum(axis=3)

    lost = np.zeros(carried[0].shape, bool)
    everyone = np.maximum(expected[:PERSONS].sum(axis=0), expected[PERSONS])
    lost[parts] = is_implausible_zero(observed.sum(axis=0), everyone)
    by_sex = is_implausible_zero(observed.sum(axis=2), expected.sum(axis=2))
    lost[parts] |= by_sex.T.any(axis=1, keepdims=True)
    on_old_codes = (lookup.received(carried[0]) > 0) & (lookup.received(carried[1])[:, nearest] > 0)
    return on_old_codes & (lost | (lookup.received(lost) > 0))


def _years_before_change(
    lookup: Lookup, links: Ints, held: _CodeUsage, tables: tuple[_CodeUsage, ...]
) -> Bools | None:
    """Return, for an area that lost land but kept its code, which years of the table `held` use its old boundary.

    `lookup` is the table of boundary changes, and `links` are its rows that move counts from that code to others.
    Returns None if neither `lookup` nor the deaths and population (`tables`) show when the change happened.
    """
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


def _counted_twice(lookup: Lookup, held: _CodeUsage) -> Problem | None:
    """Return a problem if a table gives the same counts under both a new area code and the old codes it replaces.

    Moving the old codes' counts to the new code would then count them twice. It is not a problem if the new code's
    counts differ from the sum of the old codes'.
    """
    incoming = lookup.received(held.totals * lookup.is_retired[:, None])
    copy = (incoming >= MIN_EXPECTED_DEATHS) & np.isclose(held.totals, incoming, rtol=1e-9, atol=0.5)
    if held.sparse:
        cells = held.sums.counts().sum(axis=0)
        copy &= np.isclose(cells, lookup.received(cells * lookup.is_retired[:, None, None]), atol=0.5).all(-1)
    copy[lookup.old] = False
    fault = "a new code holds the same counts as its old codes, which would count them twice"
    remedy = (
        "Leave one set out or, if the code was an area before the change too, link it to itself in the lookup"
    )
    codes, years, source = lookup.codes.texts, held.sums.years, held.sums.table.source

    def describe(code: int, year: int) -> str:
        return f"{codes[code]}, {years[year]}"

    return problem_from_mask(copy, source, fault, describe, "area-year", remedy=remedy)


def _needs_population(lookup: Lookup, tables: tuple[_CodeUsage, _CodeUsage], carried: list[Bools]) -> Bools:
    """Return, as area code × year, where the population table must have rows, allowing for boundary changes.

    Both current and abolished codes are covered. `tables` and `carried` each hold the deaths and then the population.
    `carried` marks the codes and years whose counts will be moved to new codes.
    """
    present, supplied = tables[1].present, lookup.received(carried[1]) > 0
    went_on = np.asarray((supplied & present).any(axis=1))
    # A code that has its own deaths in every year in which it receives others' existed before the merger.
    receiving = lookup.received(carried[0]) > 0
    went_on |= receiving.any(axis=1) & (tables[0].present | ~receiving).all(axis=1)
    went_on[lookup.old] = True
    needed = present | ((~supplied | went_on[:, None]) & ~lookup.is_retired[:, None])
    # An area that is built from old codes needs every one of them.
    np.logical_or.at(needed, lookup.old, (supplied & ~present)[lookup.new] & (lookup.share > 0)[:, None])
    return needed[: lookup.codes.first_parent]
