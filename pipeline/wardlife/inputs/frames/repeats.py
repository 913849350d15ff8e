"""Find counts that a merge has copied. Summed, they would give a plausible, wrong figure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wardlife.core.doubts import Doubt
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.findings import Findings
from wardlife.inputs.frames.columns import cells_of
from wardlife.inputs.frames.frame import Frame, Heading, Headings
from wardlife_kernels.arrays import Floats, Ints

TELLING_COPIES = 5
"""Small counts of deaths agree by chance, but not this many that are above one."""
_IF_REAL = "If these really are different people, sum them first"


def check_frame(
    frame: Frame,
    summed: Sequence[Heading],
    given: Sequence[Heading],
    numbers: Headings,
    keys: Headings,
    found: Findings,
) -> None:
    """Copies are refused, but only doubted over the area, sex or year. One population may serve several years."""
    counts = {name: frame.numbers(heading) for name, heading in numbers.items()}
    for heading in summed:
        cell = cells_of(frame, (each for each in (*given, *summed) if each != heading))
        copied = {name: _copies(cell, values) for name, values in counts.items()}
        if "deaths" in copied and _are_telling(copied["deaths"]):
            found.warn(Doubt.COPIED_COUNTS, _problem(frame, "deaths", heading))
        if "population" in copied:
            name, advice = (
                "population",
                "wardlife.join_counts joins deaths and population without copying any. ",
            )
            if not copied[name].any() or heading == keys.get("year"):
                continue
        else:
            name, advice = "respondents", ""
            if not all(each.any() for each in copied.values()):
                continue
        if heading not in keys.values():
            raise InputError(_problem(frame, name, heading, advice + _IF_REAL))
        found.warn(Doubt.COPIED_COUNTS, _problem(frame, name, heading))


def refuse_copied_deaths(
    frame: Frame, summed: Sequence[Heading], given: Sequence[Heading], deaths: Floats
) -> None:
    for heading in summed:
        if _are_telling(
            _copies(cells_of(frame, (each for each in (*given, *summed) if each != heading)), deaths)
        ):
            raise InputError(_problem(frame, "deaths", heading, _IF_REAL))


def _copies(cell: Ints, values: Floats) -> Floats:
    """The values of each cell's later rows, if they all repeat its first. Otherwise none."""
    later = pd.Index(cell).duplicated()
    return values[later] if (values[later] == values[~later][cell[later]]).all() else np.empty(0)


def _are_telling(deaths: Floats) -> bool:
    """Fractions are the mark of deaths that were shared out equally."""
    return bool(np.count_nonzero(deaths > 1) >= TELLING_COPIES and (deaths % 1 == 0).all())


def _problem(frame: Frame, name: str, heading: Heading, advice: str = "") -> Problem:
    message = f"{name} is the same for every {heading}, so a sum would count people more than once"
    return Problem(frame.source, f"{message}. {advice}" if advice else message)
