"""Detect counts that a merge of data frames has copied onto several rows, and that a sum would count twice."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wardlife.core.doubts import Doubt
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.findings import Findings
from wardlife.inputs.frames.columns import cell_numbers
from wardlife.inputs.frames.frame import Frame, Heading, Headings
from wardlife_kernels.arrays import Floats, Ints

MIN_COPIED_COUNTS = 5
"""The fewest repeated counts of deaths above 1 that are taken as copies. Fewer may agree by chance."""
_USE_JOIN = "wardlife.join_counts joins deaths and population without copying any"
_IF_REAL = "If these really are different people, sum them first"


def check_copied_counts(
    frame: Frame,
    summed: Sequence[Heading],
    given: Sequence[Heading],
    numbers: Headings,
    keys: Headings,
    found: Findings,
) -> None:
    """Report counts that seem to have been copied onto several rows, so that adding up the rows would inflate them.

    A merge can do this, as when one population is repeated for every cause of death. Counts are taken as copies if
    they are the same for every value of one of the `summed` columns, which are about to be added up over. `given` are
    the other label columns.

    Copied deaths give a warning. A copied population or number of survey respondents raises `InputError`, or gives
    only a warning if it is repeated across areas, sexes or years. A population that is the same in every year is
    accepted without a warning.
    """
    counts = {name: frame.numbers(heading) for name, heading in numbers.items()}
    for heading in summed:
        cell = cell_numbers(frame, (each for each in (*given, *summed) if each != heading))
        copied = {name: _copied_values(cell, values) for name, values in counts.items()}
        if "deaths" in copied and _too_many_for_chance(copied["deaths"]):
            found.warn(Doubt.COPIED_COUNTS, _copied_problem(frame, "deaths", heading))
        if "population" in copied:
            name, remedy = "population", f"{_USE_JOIN}. {_IF_REAL}"
            if not copied[name].any() or heading == keys.get("year"):
                continue
        else:
            name, remedy = "respondents", _IF_REAL
            if not all(each.any() for each in copied.values()):
                continue
        if heading not in keys.values():
            raise InputError(_copied_problem(frame, name, heading, remedy))
        found.warn(Doubt.COPIED_COUNTS, _copied_problem(frame, name, heading))


def refuse_copied_deaths(
    frame: Frame, summed: Sequence[Heading], given: Sequence[Heading], deaths: Floats
) -> None:
    """Raise `InputError` if the same deaths seem to have been copied onto several rows that are about to be added up.

    The sign of this is that the deaths are identical for every value of one of the `summed` columns, too often for it
    to be chance. `given` are the other label columns.
    """
    for heading in summed:
        cell = cell_numbers(frame, (each for each in (*given, *summed) if each != heading))
        if _too_many_for_chance(_copied_values(cell, deaths)):
            raise InputError(_copied_problem(frame, "deaths", heading, _IF_REAL))


def _copied_values(cell: Ints, values: Floats) -> Floats:
    """Return the values of the rows that repeat an earlier row of their group, provided that no group's values vary.

    This detects counts that a merge has copied onto several rows. `cell` gives the number of each row's group. If the
    values differ within any group, the result is empty.
    """
    later = pd.Index(cell).duplicated()
    return values[later] if (values[later] == values[~later][cell[later]]).all() else np.empty(0)


def _too_many_for_chance(deaths: Floats) -> bool:
    """Return whether these repeated counts of deaths are too many and too large to be equal by chance.

    Fractional deaths do not count as copies, since they suggest a total that was shared out equally.
    """
    return bool(np.count_nonzero(deaths > 1) >= MIN_COPIED_COUNTS and (deaths % 1 == 0).all())


def _copied_problem(frame: Frame, name: str, heading: Heading, remedy: str = "") -> Problem:
    """Build the error that says a count was copied onto several rows, so that adding them up would inflate it.

    `name` is the count, such as `population`, and `heading` is the column for whose every value it is the same.
    """
    message = f"{name} is the same for every {heading}, so a sum would count people more than once"
    return Problem(frame.source, message, remedy=remedy)
