"""A table that is on the new boundaries already is spoiled by being carried. The other table can show it."""

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.core.doubts import Chart, Doubt, Scope
from wardlife.inputs.checks.chance import deviance, ratio, surprise
from wardlife.inputs.findings import Findings, figure, problem_from_examples
from wardlife.inputs.labels import PERSONS
from wardlife.inputs.lookup import Lookup
from wardlife.inputs.sums import TOTAL_BAND, Sums
from wardlife_kernels.arrays import Bools, Floats

REAL_VARIATION = 0.2
"""Between areas, of the log of their death rates."""
LEAST_GAIN = 2.0
"""In deviance. It is low because a boundary change touches few areas, and the fault moves them by years."""


def doubt_carrying(lookup: Lookup, died: Sums, lived: Sums, carried: list[Bools], found: Findings) -> None:
    """Before either is carried. `carried` is code × year for each. Only codes that survive can be left alone."""
    retired = lookup.is_retired[:, None]
    if not all((mask & ~retired).any() for mask in carried):
        return
    nearest = np.abs(np.subtract.outer(died.years, lived.years)).argmin(axis=1)
    deaths, people = (_everyone(sums) for sums in (died, lived))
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
    if _misfit(*both) - _misfit(*alone[name]) < LEAST_GAIN:
        return
    codes = [lookup.codes.texts[code] for code in touched]
    now, instead = (ratio(seen.sum(axis=1), expected.sum(axis=1)) for seen, expected in (both, alone[name]))
    worst = np.argsort(-np.abs(now - instead), kind="stable")
    examples = (
        f"{codes[i]}: {figure(now[i])} times the deaths expected, or {figure(instead[i])} without"
        for i in worst
    )
    other = "deaths" if name == "population" else "population"
    message = (
        f"carrying the {name} makes the two tables fit worse, so that one may be on the new boundaries already. "
        f'If so, set tables = ["{other}"]'
    )
    series = {"both carried": now[worst[:8]].tolist(), f"{other} alone carried": instead[worst[:8]].tolist()}
    evidence = Chart("Deaths as a multiple of those expected", [codes[i] for i in worst[:8]], series)
    found.warn(
        Doubt.LOOKUP_FITS_WORSE,
        problem_from_examples(examples, lookup.source, message, "area"),
        Scope.of_areas(codes),
        evidence,
    )


def _everyone(sums: Sums) -> Floats:
    """Code × year × band, with nothing under the codes of totals."""
    counts = sums.counts()[: len(SEXES), :, :, :TOTAL_BAND]
    together = np.maximum(counts[:PERSONS].sum(axis=0), counts[PERSONS])
    together[sums.codes.first_parent :] = 0
    return together


def _misfit(seen: Floats, expected: Floats) -> float:
    """From area × year: how far the areas' levels are from the nation's, and their years from those levels."""
    totals = seen.sum(axis=1), expected.sum(axis=1)
    within = deviance(seen, expected * ratio(*totals)[:, None]).sum()
    return float(within + (surprise(*totals, REAL_VARIATION**2) ** 2).sum())
