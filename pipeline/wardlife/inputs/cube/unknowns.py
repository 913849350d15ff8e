"""Drop the deaths or people whose age, sex or area is unknown, or spread them in proportion to the known ones."""

from functools import partial
from typing import Any

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.errors import Problem
from wardlife.core.language import _, number
from wardlife.inputs.findings import (
    Findings,
    format_count,
    format_items,
    format_ranges,
    problem_from_mask,
    quote_cell,
)
from wardlife.inputs.labels.labels import PERSONS, UNKNOWN_SEX
from wardlife.inputs.layout.description import MANY_PEOPLE_DROPPED
from wardlife.inputs.sums.sums import TOTAL_BAND, UNKNOWN_BAND, Move, Sums
from wardlife.inputs.table.contract import POPULATION
from wardlife_kernels.arrays import Floats

MANY_UNKNOWN = 0.05
"""The share of deaths of unknown age, sex or area above which a warning is given."""
MANY_IN_ONE_AREA = 10
"""The fewest such deaths for which one area gets a warning, when the national share is not high."""
TOO_MANY_TO_SPREAD = 0.4
"""The share of deaths of unknown area above which spreading them is refused.

They are then probably subtotals: a full set of subtotals under unknown codes would be half of all the deaths.
"""
UNKNOWN_CELLS: dict[str, Any] = {
    "age": np.s_[..., UNKNOWN_BAND:],
    "sex": np.s_[UNKNOWN_SEX:],
    "area": np.s_[:, -1:],
}
"""For each of age, sex and area, the index that selects the cells of `Sums.counts` where it is unknown."""


def choices_for_unknowns(sums: Sums) -> dict[str, str]:
    """Map `age`, `sex` and `area` to what is done with a count that lacks it: `refuse`, `drop` or `spread`."""
    settings = sums.table.settings
    return {"age": settings.unknown_age, "sex": settings.unknown_sex, "area": settings.unknown_area}


def drop_or_spread_unknowns(sums: Sums, smallest_count: int, found: Findings) -> dict[str, Floats]:
    """Drop the deaths or people of unknown age, sex or area, or share them out among the known ones, as configured.

    The sums are changed in place. The result has a key `age`, `sex` or `area` for each kind that was shared out, and
    its value is the number of deaths that this added for males, females and persons.

    Dropping is done first. Each kind adds a note to `found` with its number of deaths, so a death that is unknown in
    two ways may be counted in two notes. The notes do not state a number that is below `smallest_count`.
    """
    choices = choices_for_unknowns(sums)
    if (
        sums.table.contract is POPULATION and choices["area"] == "drop"
    ):  # Those rows were never added to the sums.
        found.notes.append(
            _("Population under any code that is not in the table of {area:plural} was left out.")
        )
        choices["area"] = "refuse"
    if set(choices.values()) == {"refuse"}:
        return {}
    counts, codes = sums.counts(), sums.codes
    counts[:, codes.first_parent : codes.unknown] = counts[..., TOTAL_BAND] = 0
    unknown = {key: counts[cells] for key, cells in UNKNOWN_CELLS.items()}
    by_area, spread = _by_code(counts), {}
    for key in sorted(choices, key=lambda key: choices[key] != "drop"):
        if choices[key] == "refuse" or not (count := _by_code(unknown[key]).sum()):
            continue
        _warn_if_many_unknown(sums, key, choices[key], _by_code(unknown[key]), by_area, found)
        if choices[key] == "spread":
            before = _known_by_sex(sums)
            spreading = {"age": _spread_ages, "sex": _spread_sexes, "area": _spread_areas}[key]
            sums.apply(spreading(counts, len(codes.areas)))
            spread[key] = _known_by_sex(sums) - before
        sums.apply(partial(_clear, key))
        found.notes.append(_note_on_unknowns(sums, key, choices[key], count, smallest_count))
    return spread


def _note_on_unknowns(sums: Sums, key: str, choice: str, count: float, smallest_count: int) -> str:
    """Return the public note on how many deaths or people of unknown age, sex or area were dropped or spread."""
    if sums.table.contract is POPULATION:
        those = {
            "age": _("People of unknown age"),
            "sex": _("People of unknown sex"),
            "area": _("People of unknown {area}"),
        }
    else:
        those = {
            "age": _("Deaths of unknown age"),
            "sex": _("Deaths of unknown sex"),
            "area": _("Deaths of unknown {area}"),
        }
    if count < smallest_count:
        shown = _("fewer than {number}", number=number(smallest_count))
    else:
        shown = number(count, 0 if round(count, 2).is_integer() else 2)
    values = {"those": those[key], "years": format_ranges(sums.years), "number": shown}
    if choice == "drop":
        # Translators: {those} is, for example, "Deaths of unknown age" or "People of unknown sex".
        return _("{those} in {years} were dropped: {number}.", **values)
    if sums.table.contract is POPULATION:
        return _("{those} in {years} were spread in proportion to the known people: {number}.", **values)
    return _("{those} in {years} were spread in proportion to the known deaths: {number}.", **values)


def _warn_if_many_unknown(
    sums: Sums, key: str, choice: str, unknown: Floats, whole: Floats, found: Findings
) -> None:
    """Warn if many deaths are of unknown age, sex or area (`key`), in the nation or in any one area.

    `unknown` holds those deaths and `whole` all deaths, by area code, except that the deaths of unknown area are a
    single sum. If `choice` is to share those out between the areas and they are too many, the input is refused.
    """
    share, source = unknown.sum() / whole.sum(), sums.table.source
    noun, split = _noun(sums), [whole.sum() - unknown.sum(), unknown.sum()]
    evidence = Chart(
        f"{noun.capitalize()} by whether their {key} is known", ("known", "unknown"), {noun: split}
    )
    message = f"{share:.0%} of the {noun} are of unknown {key}"
    if key == "area":
        codes = format_items(map(quote_cell, sorted(sums.counts_by_unknown_code)), 5)
        remedy = f"Check that none of these is a total: {codes}"
        if choice == "spread" and share > TOO_MANY_TO_SPREAD:
            found.refuse(Problem(source, message, remedy=remedy))
        elif share > MANY_UNKNOWN:
            found.warn(Doubt.MANY_UNKNOWN, Problem(source, message, remedy=remedy), evidence=evidence)
        return
    drops_people = sums.table.contract is POPULATION and choice == "drop"
    limit = MANY_PEOPLE_DROPPED if drops_people else MANY_UNKNOWN
    many = (unknown > limit * whole) & ((unknown >= MANY_IN_ONE_AREA) | (share > limit))
    many[sums.codes.unknown] = False
    if share <= limit:
        message = f"over {limit:.0%} of an area's {noun} are of unknown {key}"
    advice = {"remedy": f'To keep them, set unknown_{key} = "spread"', "setting": f"unknown_{key}"}

    def describe(code: int) -> str:
        return f"{sums.codes.named(code)}: {format_count(unknown[code])} of {format_count(whole[code])}"

    problem = problem_from_mask(
        many * unknown, source, message, describe, "area", **(advice if drops_people else {})
    )
    found.warn(Doubt.MANY_UNKNOWN, problem, sums.scope(many[None, :, None]), evidence)


def _noun(sums: Sums) -> str:
    """Return the word for what a table counts."""
    return "people" if sums.table.contract is POPULATION else "deaths"


def _known_by_sex(sums: Sums) -> Floats:
    """Return three totals of the deaths whose age and area are known: for males, females and both sexes together."""
    known = sums.counts()[: len(SEXES), : sums.codes.first_parent, :, :TOTAL_BAND]
    male, female, persons = known.sum(axis=(1, 3))
    return np.sum([male, female, np.where(sums.persons_complete, persons, male + female)], axis=1)


def _by_code(counts: Floats) -> Floats:
    """Return the total deaths for each area code, counting them once even if given both by sex and for all persons."""
    by_sex = counts.sum(axis=-1)
    if len(by_sex) == 1:
        return by_sex.sum(axis=(0, 2))
    return np.maximum(by_sex[PERSONS], np.delete(by_sex, PERSONS, axis=0).sum(axis=0)).sum(axis=1)


def _shares(axis: int, *weights: Floats) -> Floats:
    """Return shares that sum to 1 along an axis, from the first array of `weights` that is not all zero there.

    The shares are equal where every array is zero.
    """
    chosen = np.ones(weights[0].shape)
    for each in reversed(weights):
        chosen = np.where(each.sum(axis=axis, keepdims=True) > 0, each, chosen)
    return chosen / chosen.sum(axis=axis, keepdims=True)


def _spread_ages(counts: Floats, areas: int) -> Move:
    """Return a function that shares out deaths of unknown age between the age bands of an array, in place.

    The shares are in proportion to the deaths of known age in the same area, sex and year.
    """
    known = counts[..., :TOTAL_BAND]
    nation = known[:, :areas].sum(axis=1)
    holders = [np.flatnonzero(of_sex[..., UNKNOWN_BAND].any(axis=1)) for of_sex in counts]
    shares = [
        _shares(-1, known[sex, own], nation[sex], nation.sum(axis=(0, 1))) for sex, own in enumerate(holders)
    ]

    def spread(part: Floats, years: slice) -> None:
        for of_sex, own, share in zip(part, holders, shares, strict=True):
            of_sex[own, :, :TOTAL_BAND] += of_sex[own, :, UNKNOWN_BAND:] * share[:, years]

    return spread


def _spread_sexes(counts: Floats, areas: int) -> Move:
    """Return a function that shares out deaths of unknown sex between males and females in an array, in place.

    The shares are in proportion to the deaths of known sex in the same area, year and age band.
    """
    holders = np.flatnonzero(counts[UNKNOWN_SEX].any(axis=(1, 2)))
    shares = _shares(0, counts[:PERSONS, holders], counts[:PERSONS, :areas].sum(axis=1, keepdims=True))

    def spread(part: Floats, years: slice) -> None:
        part[:PERSONS, holders] += part[UNKNOWN_SEX, holders] * shares[:, :, years]

    return spread


def _spread_areas(counts: Floats, areas: int) -> Move:
    """Return a function that shares out deaths of unknown area between the known areas, changing an array in place.

    The shares are in proportion to the areas' own deaths of the same sex, year and age band.
    """
    shares = {
        sex: _shares(0, of_sex[:areas], of_sex[:areas].sum(axis=(1, 2), keepdims=True))
        for sex, of_sex in enumerate(counts)
        if of_sex[-1].any()
    }

    def spread(part: Floats, years: slice) -> None:
        for sex, share in shares.items():
            part[sex, :areas] += part[sex, -1] * share[:, years]

    return spread


def _clear(key: str, counts: Floats, years: slice) -> None:
    """Set to zero the counts whose age, sex or area (`key`) is unknown."""
    counts[UNKNOWN_CELLS[key]] = 0
