"""Check that no deaths or people are lost or invented between an input table and the arrays that are built from it.

Every count must be either used or set aside for a stated reason, or the run stops. What ought to be used is worked
out from the table's own totals, before any count is moved to a new area code and before deaths of unknown age, sex or
area are shared out. It is then compared, year by year, with what reached the final arrays.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pyarrow as pa

from wardlife.core.causes import Causes
from wardlife.core.counts import SEXES, Counts
from wardlife.core.errors import Code, Problem
from wardlife.core.language import message
from wardlife.core.text import TextTable
from wardlife.core.windows import NO_YEAR, year_name
from wardlife.inputs.cube.unknowns import UNKNOWN_CELLS, choices_for_unknowns
from wardlife.inputs.findings import (
    Findings,
    format_count,
    format_items,
    format_ranges,
    problem_from_examples,
)
from wardlife.inputs.labels.labels import FEMALE, MALE, PERSONS, UNKNOWN_SEX, year_of
from wardlife.inputs.sums.bands import age_sort_key
from wardlife.inputs.sums.sums import TOTAL_BAND, UNKNOWN_BAND, Sums
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Floats

_OTHER_SEX = "under a sex that is not needed, or that repeats the others"
_PERSONS_ONLY = "given for persons only, so in no figure for males or females"
_NOT_SPREAD = message(
    "Deaths of unknown age or {area} that are given for persons only are in no figure for males or females."
)


def describe_years(sums: Sums, found: Findings) -> None:
    """Add a table's age labels, and each year's total by sex, to the report that tells the user how it was read.

    The totals include the counts of unknown age or area.
    """
    heading = sums.table.heading
    ages = [str(age) for age in sorted(set().union(*sums.ages.values()), key=age_sort_key)]
    shown = ages if len(ages) < 24 else [*ages[:4], "…", *ages[-2:]]
    found.add_description(heading, f"ages: {format_items(shown, 24)}")
    totals, names = _without_totals(sums).sum(axis=(1, 3)), (*SEXES, "of unknown sex")
    held = np.flatnonzero(totals.any(axis=1)).tolist()
    for position, year in enumerate(sums.years):
        each = [f"{names[sex]} {format_count(totals[sex, position])}" for sex in held]
        if len(held) > 1 and PERSONS not in held:
            each.append(f"together {format_count(totals[:, position].sum())}")
        found.add_description(heading, f"total in {year}: {'; '.join(each) or 'none'}")


class Ledger:
    """A check that every count in a table of deaths or population is either used or set aside for a stated reason.

    Create it before any count is moved between areas, ages or sexes, and call `close` once the final array is built.
    `left_out` holds, by reason, the counts that were removed while the files were read, as by the `keep` and `drop`
    settings.
    """

    def __init__(self, sums: Sums, left_out: Mapping[str, float]) -> None:
        stated = _stated_totals(sums)
        self._whole = sum(stated.values()) + sum(left_out.values())
        self._stated = np.array([stated.pop(year, 0.0) for year in sums.years])
        other_years = [year for year, total in stated.items() if year > 0 and total]

        counts = _without_totals(sums)
        read, no_sexes = _by_year(counts), counts[MALE] + counts[FEMALE] + counts[UNKNOWN_SEX] == 0
        for key, choice in choices_for_unknowns(sums).items():
            if choice == "drop":
                counts[UNKNOWN_CELLS[key]] = 0
        totals, dropped = _by_year(sums.counts()) - read + sums.subtotal_counts, read - _by_year(counts)
        self._due = self._stated - totals - sums.skipped_counts - dropped
        """For each year, the counts that must be either used or set aside because of their sex."""
        all_years = sum(total for year, total in stated.items() if year < 0)
        self._set_aside = {
            **left_out,
            "totals, which were compared with their parts": totals.sum() + all_years,
            "under codes that are not in the areas table": sums.skipped_counts.sum(),
            f"in other years: {format_ranges(other_years)}": sum(stated[year] for year in other_years),
            "dropped, being of unknown age, sex or area": dropped.sum(),
        }

        # Rows for persons repeat those for the sexes, so each is set aside in the account of the other.
        by_sex = counts[MALE] + counts[FEMALE] + counts[UNKNOWN_SEX]
        persons_only = counts[PERSONS] * no_sexes
        self._sexes_beside_persons = _by_year(by_sex * sums.has_persons_rows())
        self._persons_beside_sexes = _by_year(counts[PERSONS] - persons_only)
        self._persons_only = _by_year(persons_only)
        self._unknown_for_persons_only = persons_only[-1].any() or persons_only[..., UNKNOWN_BAND].any()

    def close(
        self,
        sums: Sums,
        cube: Floats,
        sexes: Sequence[str],
        asked: Sequence[str],
        spread: Mapping[str, Floats],
        found: Findings,
    ) -> None:
        """Record what became of the table's counts, or refuse the input if any were lost or invented.

        `cube` is the final area × sex × year × age band array that was made from `sums`, and `sexes` names its second
        axis. Its totals must agree with the table's, both for males and females and for persons. The summary that is
        recorded is for persons if no other sex was `asked` for. `spread` holds the numbers of deaths of unknown age,
        sex or area that were shared out.
        """
        used, accounts = np.einsum("asyb->sy", cube), {}
        if apart := tuple(sex for sex in sexes if sex != "persons"):
            other = [sex for sex in (MALE, FEMALE) if SEXES[sex] not in apart]
            unneeded = _by_year(sums.counts()[other, : len(cube), :, :TOTAL_BAND])
            set_aside = {_OTHER_SEX: unneeded + self._persons_beside_sexes, _PERSONS_ONLY: self._persons_only}
            accounts[apart] = used[: len(apart)].sum(axis=0), set_aside
        if "persons" in sexes:
            accounts[("persons",)] = used[-1], {_OTHER_SEX: self._sexes_beside_persons}
        for group, (reached, set_aside) in accounts.items():
            due = self._due - sum(set_aside.values())
            if problem := self._imbalance(sums, " and ".join(group), due, reached):
                found.refuse(problem)
                return

        shown = ("persons",) if set(asked) == {"persons"} else apart
        if shown == apart and self._unknown_for_persons_only:
            found.notes.append(_NOT_SPREAD)
        reached, set_aside = accounts[shown]
        added = {key: sum(by_sex[SEXES.index(sex)] for sex in shown) for key, by_sex in spread.items()}
        lines = {f"used, in {format_ranges(sums.years)}": reached.sum() - sum(added.values())}
        lines |= {f"used, after spreading those of unknown {key}": count for key, count in added.items()}
        lines |= {f"not used: {why}": np.sum(count) for why, count in (self._set_aside | set_aside).items()}
        rows = [
            (format_count(count), what)
            for what, count in lines.items()
            if abs(count) > 0.005 + 1e-12 * self._whole
        ]
        rows.append((format_count(self._whole), "in all, the sum of every count in the table"))
        heading = sums.table.heading
        found.ledgers[heading] = TextTable((heading, "what became of them"), rows, numbers=[0])

    def _imbalance(self, sums: Sums, sex: str, due: Floats, used: Floats) -> Problem | None:
        """Return a problem if any year's total in the final arrays is not what the input table implies.

        `used` holds the totals that reached the arrays, and `due` those that should have, by year for one sex.
        """
        years = {year_name(year): [position] for position, year in enumerate(sums.years)}
        if sums.table.pooled_years > 1:  # A pooled count is not shared quite equally between its years.
            years = {format_ranges(sums.years): list(range(len(sums.years)))}
        gaps = {
            f"{when}, {sex}: {format_count(used[at].sum())} used, "
            f"where the table has {format_count(due[at].sum())} to use": gap
            for when, at in years.items()
            if (gap := abs((due - used)[at].sum())) > _tolerance(self._stated[at].sum())
        }
        return _unbalanced(sums.table.source, f"the account of its {sums.table.heading}", gaps)


def unbalanced_causes(causes: Causes, counts: Counts, source: str) -> Problem | None:
    """Return a problem if the deaths by cause do not add up to the deaths from all causes, and otherwise None.

    They are compared for every period of years, area, sex and age band. The first period and sex that fail are
    reported.
    """
    for (window, by_cause), (at, sex) in product(causes.deaths.items(), enumerate(counts.sexes)):
        summed, whole = by_cause[:, :, at].sum(axis=0), counts.over(window)[0][:, at]
        if (gap := np.abs(summed - whole).sum()) > _tolerance(whole.sum()):
            of_causes, of_all = format_count(summed.sum()), format_count(whole.sum())
            example = f"{window}, {sex}: {of_causes} by cause, {of_all} of all causes"
            return _unbalanced(source, "the account of its deaths by cause", {example: gap})
    return None


def _unbalanced(source: str, account: str, gaps: Mapping[str, float]) -> Problem | None:
    """Build the problem which says that counts were lost or invented, or return None if `gaps` is empty.

    `gaps` maps a description of each discrepancy to its size. `account` names what was being checked.
    """
    fault = f"{account} does not balance: {format_count(sum(gaps.values()))} would be lost or invented"
    remedy = "This is a fault in wardlife, so please report it"
    return problem_from_examples(gaps, source, fault, "gap", code=Code.UNBALANCED_ACCOUNT, remedy=remedy)


def _tolerance(total: float) -> float:
    """Return the largest gap that floating-point rounding can explain, in a sum of this size."""
    return 0.005 + 1e-9 * abs(total)


def _stated_totals(sums: Sums) -> dict[int, float]:
    """Return each year's total deaths or people, straight from the input table, as an independent check on `sums`.

    Rows that are a total of all years come under a negative key.
    """
    if sums.years == (NO_YEAR,):
        return {NO_YEAR: sum(sums.table.totals.values())}
    years = TextColumn.of(pa.array(list(sums.table.totals), pa.string())).read(year_of).tolist()
    stated: defaultdict[int, float] = defaultdict(float)
    for year, total in zip(years, sums.table.totals.values(), strict=True):
        stated[year] += total
    return stated


def _without_totals(sums: Sums) -> Floats:
    """Return a table's counts summed over the age bands, ignoring its rows for "all ages" and for groups of areas.

    Those rows are totals, which would count people twice. The array is sex × area code × year × 3. The last axis
    holds known ages, "all ages" (always zero), and unknown age.
    """
    counts = sums.counts()[..., -3:].copy()
    counts[..., 0] = np.einsum("scyb->scy", sums.counts()[..., : len(sums.bands)])
    counts[:, sums.codes.first_parent : sums.codes.unknown] = counts[..., TOTAL_BAND] = 0
    return counts


def _by_year(counts: Floats) -> Floats:
    """Return the total for each year of an area code × year × age band array, which may have an axis of sex first."""
    return np.einsum("scyb->y" if counts.ndim == 4 else "cyb->y", counts)  # Several times as fast as `sum`.
