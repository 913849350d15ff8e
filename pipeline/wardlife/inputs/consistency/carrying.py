"""Detect counts that would be converted to new area boundaries although they are on those boundaries already.

A boundary lookup moves ("carries") counts from old area codes to new ones. Moving them twice makes the deaths and the
population fit each other worse.
"""

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.core.doubts import Chart, Doubt, Scope
from wardlife.inputs.findings import Findings, format_count, problem_from_examples
from wardlife.inputs.geography.lookup import Lookup
from wardlife.inputs.labels.labels import PERSONS
from wardlife.inputs.plausibility.chance import deviance, ratio, z_score
from wardlife.inputs.sums.sums import TOTAL_BAND, Sums
from wardlife_kernels.arrays import Bools, Floats

EXTRA_POISSON_SD = 0.2
"""The standard deviation of the true log death rate between areas, apart from chance."""
MIN_DEVIANCE_GAIN = 2.0
"""The fall in deviance, from leaving one table unmoved by the boundary lookup, that gives a warning.

It is low because a boundary change touches few areas, and the error moves their life expectancy by years.
"""


def warn_of_needless_recoding(
    lookup: Lookup, died: Sums, lived: Sums, carried: list[Bools], found: Findings
) -> None:
    """Warn if the deaths or the population seem to be on the new area boundaries already, so need no recoding.

    `lookup` moves counts from old area codes to new ones, and must not have been applied yet. The warning is given if
    the two tables would fit each other better with only one of them moved. `carried` holds a code × year mask of the
    counts to be moved, for the deaths and for the population. Counts under codes that no longer exist must move, so
    only the codes that are still in use are tested.
    """
    retired = lookup.is_retired[:, None]
    if not all((mask & ~retired).any() for mask in carried):
        return
    nearest = np.abs(np.subtract.outer(died.years, lived.years)).argmin(axis=1)
    deaths, people = (_all_persons(sums) for sums in (died, lived))
    national = ratio(deaths.sum(axis=0), people.sum(axis=0)[nearest])
    given = deaths.sum(axis=2), np.einsum("cyb,yb->cy", people[:, nearest], national)
    masks = carried[0], carried[1][:, nearest]
    giving = np.isin(lookup.old, np.flatnonzero((masks[0] & ~retired).any(axis=1)))
    touched = np.union1d(lookup.old[giving], lookup.new[giving])

    def after(table: int, mask: Bools) -> Floats:
        moved = given[table] * mask
        return (given[table] + lookup.received(moved) - moved)[touched]

    both = after(0, masks[0]), after(1, masks[1])
    alone = {
        "deaths": (after(0, masks[0] & retired), both[1]),
        "population": (both[0], after(1, masks[1] & retired)),
    }
    name = min(alone, key=lambda name: _misfit(*alone[name]))
    if _misfit(*both) - _misfit(*alone[name]) < MIN_DEVIANCE_GAIN:
        return
    codes = [lookup.codes.texts[code] for code in touched]
    now, instead = (ratio(seen.sum(axis=1), expected.sum(axis=1)) for seen, expected in (both, alone[name]))
    worst = np.argsort(-np.abs(now - instead), kind="stable")
    examples = (
        f"{lookup.codes.named(touched[i])}: {format_count(now[i])} times the deaths expected, "
        f"or {format_count(instead[i])} without"
        for i in worst
    )
    other = "deaths" if name == "population" else "population"
    fault = f"carrying the {name} makes the two tables fit worse, so that one may be on the new boundaries already"
    remedy = f'If so, set tables = ["{other}"]'
    series = {"both carried": now[worst[:8]].tolist(), f"{other} alone carried": instead[worst[:8]].tolist()}
    evidence = Chart("Deaths as a multiple of those expected", [codes[i] for i in worst[:8]], series)
    problem = problem_from_examples(examples, lookup.source, fault, "area", remedy=remedy, setting="tables")
    found.warn(Doubt.LOOKUP_FITS_WORSE, problem, Scope.of_areas(codes), evidence)


def _all_persons(sums: Sums) -> Floats:
    """Return a table's counts for both sexes together, as area code × year × age band.

    The counts under the codes of parent areas, the nation and unknown areas are set to zero.
    """
    counts = sums.counts()[: len(SEXES), :, :, :TOTAL_BAND]
    together = np.maximum(counts[:PERSONS].sum(axis=0), counts[PERSONS])
    together[sums.codes.first_parent :] = 0
    return together


def _misfit(seen: Floats, expected: Floats) -> float:
    """Return a score (a deviance) of how badly observed deaths fit expected deaths. Both are area × year.

    The score has two parts: how far each area's total is from its expected total, and how far the split of that total
    between the years is from the expected split.
    """
    totals = seen.sum(axis=1), expected.sum(axis=1)
    within = deviance(seen, expected * ratio(*totals)[:, None]).sum()
    return float(within + (z_score(*totals, EXTRA_POISSON_SD**2) ** 2).sum())
