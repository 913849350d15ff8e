"""Drop or spread the deaths whose age, sex or area is not known."""

import numpy as np

from wardlife.core.errors import Problem
from wardlife.inputs.findings import Doubt, Findings, figure, listed, quoted, runs
from wardlife.inputs.labels import FEMALE, MALE, PERSONS, UNKNOWN_SEX
from wardlife.inputs.sums import TOTAL_BAND, UNKNOWN_BAND, Sums
from wardlife_kernels.arrays import Floats

MANY_UNKNOWN = 0.05
TOO_MANY_TO_SPREAD = 0.4
"""A set of subtotals under unknown codes is half of all the deaths."""


def settle_unknown_deaths(died: Sums, smallest_count: int, found: Findings) -> None:
    """Works on the sums in place. A death that is unknown in two ways is counted under each that it meets."""
    settings, source = died.table.settings, died.table.source
    choices = {"age": settings.unknown_age, "sex": settings.unknown_sex, "area": settings.unknown_area}
    if set(choices.values()) == {"refuse"}:
        return
    counts, codes = died.counts(), died.codes
    counts[:, codes.first_parent : codes.unknown] = counts[..., TOTAL_BAND] = 0
    whole = _deaths(counts)
    unknown = {
        "age": counts[..., UNKNOWN_BAND:],
        "sex": counts[UNKNOWN_SEX:],
        "area": counts[:, codes.unknown :],
    }
    for key in sorted(choices, key=lambda key: choices[key] != "drop"):
        if choices[key] == "refuse" or not (number := _deaths(unknown[key])):
            continue
        if choices[key] == "spread":
            {"age": _spread_ages, "sex": _spread_sexes, "area": _spread_areas}[key](counts, len(codes.areas))
        unknown[key][...] = 0
        done = "dropped" if choices[key] == "drop" else "spread in proportion to the known deaths"
        shown = figure(number) if number >= smallest_count else f"fewer than {smallest_count}"
        found.notes.append(f"Deaths of unknown {key} in {runs(died.years)} were {done}: {shown}.")
        if number > MANY_UNKNOWN * whole:
            message = f"{number / whole:.0%} of the deaths are of unknown {key}"
            if key == "area":
                message += (
                    f". Check that none of these is a total: {listed(map(quoted, sorted(died.strays)), 5)}"
                )
            if key == "area" and choices[key] == "spread" and number > TOO_MANY_TO_SPREAD * whole:
                found.refuse(Problem(source, message))
            else:
                found.warn(Doubt.MANY_UNKNOWN, Problem(source, message))


def note_dropped_population(lived: Sums, found: Findings) -> None:
    if lived.table.settings.unknown_area == "drop":
        found.notes.append("Population under any code that is not in the areas table was left out.")


def _deaths(counts: Floats) -> float:
    """Each death once, where persons are given beside the sexes."""
    by_sex = counts.sum(axis=-1)
    if len(by_sex) == 1:
        return float(by_sex.sum())
    return float(np.maximum(by_sex[PERSONS], by_sex[[MALE, FEMALE, UNKNOWN_SEX]].sum(axis=0)).sum())


def _shares(axis: int, *weights: Floats) -> Floats:
    """Shares along an axis, from the first of the weights that has any there; failing all, equal ones."""
    chosen = np.ones(weights[0].shape)
    for each in reversed(weights):
        chosen = np.where(each.sum(axis=axis, keepdims=True) > 0, each, chosen)
    return chosen / chosen.sum(axis=axis, keepdims=True)


def _spread_ages(counts: Floats, areas: int) -> None:
    known = counts[..., :TOTAL_BAND]
    nation = known[:, :areas].sum(axis=1)
    for sex, of_sex in enumerate(counts):
        holders = np.flatnonzero(of_sex[..., UNKNOWN_BAND].any(axis=1))
        shares = _shares(-1, known[sex, holders], nation[sex], nation.sum(axis=(0, 1)))
        known[sex, holders] += of_sex[holders, :, UNKNOWN_BAND:] * shares


def _spread_sexes(counts: Floats, areas: int) -> None:
    holders = np.flatnonzero(counts[UNKNOWN_SEX].any(axis=(1, 2)))
    nation = counts[:PERSONS, :areas].sum(axis=1, keepdims=True)
    counts[:PERSONS, holders] += counts[UNKNOWN_SEX, holders] * _shares(0, counts[:PERSONS, holders], nation)


def _spread_areas(counts: Floats, areas: int) -> None:
    for of_sex in counts:
        if of_sex[-1].any():
            known = of_sex[:areas]
            known += of_sex[-1] * _shares(0, known, known.sum(axis=(1, 2), keepdims=True))
