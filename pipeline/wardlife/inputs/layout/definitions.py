"""Note what a table's title, headings and footnotes say of when its people were counted, and of how age is defined."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from wardlife.config.inputs import Source
from wardlife.core.doubts import Doubt
from wardlife.core.errors import Problem
from wardlife.core.language import _
from wardlife.inputs.findings import Findings, quote_cell
from wardlife.inputs.labels.column_words import ABOUT_COUNT, AGE_DEFINITIONS, COUNTED, OTHER_DATE
from wardlife.inputs.labels.dates import TIMES_OF_YEAR, days_mentioned, part_of_year, parts_of_years
from wardlife.inputs.labels.vocabulary import words
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.table.contract import DEATHS, POPULATION, Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import InputRows
from wardlife_kernels.arrays import Bools

MOST_FOOTNOTES = 200


def note_definitions(
    grid: CellGrid,
    layout: TableLayout,
    notes: Bools,
    rows: InputRows,
    contract: Contract,
    settings: Source,
    found: Findings,
) -> None:
    """Record what a table says of its reference date and its ages, and warn if it is read in another way.

    `notes` marks the grid's footnotes. They are consulted only where the title and headings are silent. No figure is
    changed, since a sentence may be misunderstood.
    """
    headings = [each for each in layout.headings if not part_of_year(each)]
    above = [*(" ".join(filter(None, row)) for row in grid.top()[: layout.header]), *headings]
    below = [
        " ".join(filter(None, (column[row] for column in grid.columns)))
        for row in np.flatnonzero(notes)[:MOST_FOOTNOTES]
    ]
    if contract is POPULATION:
        relevant = [text for text in below if ABOUT_COUNT.search(words(text))]
        times = _statements(above, times_of_year) or _statements(relevant, times_of_year)
        for when, text in times.items():
            found.add_description(
                contract.name, f"  says it was counted at the {when} of the year: {quote_cell(text)}"
            )
        if len(times) == 1:
            _compare_time_of_year(next(iter(times)), rows, settings, found)
    stated = _statements(above, _age_definitions)
    for definition, text in (stated or _statements(below, _age_definitions)).items():
        found.add_description(contract.name, f"  says that age is {definition}: {quote_cell(text)}")
    if contract is DEATHS and stated and "completed years" not in stated:
        fault = (
            "says that age is that reached during the year, which averages half a year above the age at death"
        )
        remedy = "Use deaths by age in completed years"
        found.warn(Doubt.TITLE_DISAGREES, Problem(grid.source, fault, remedy=remedy))


def _statements(texts: Sequence[str], meanings: Callable[[str], Iterable[str]]) -> dict[str, str]:
    """Map each meaning that is found in the texts to the first text that has it."""
    return {meaning: text for text in reversed(texts) for meaning in meanings(text)}


def times_of_year(text: str) -> list[str]:
    """Return which of the `start`, `middle` and `end` of the year a text gives as the time of a count."""
    said = {when for when, phrase in COUNTED.items() if phrase.search(words(text))}
    if not OTHER_DATE.search(words(text)):
        said |= {TIMES_OF_YEAR[day] for day in days_mentioned(text) if day in TIMES_OF_YEAR}
    return sorted(said)


def _age_definitions(text: str) -> list[str]:
    return [name for name, phrase in AGE_DEFINITIONS.items() if phrase.search(words(text))]


def _compare_time_of_year(said: str, rows: InputRows, settings: Source, found: Findings) -> None:
    """Warn if `counted` contradicts the time of year that a population table states, or add a note if it is not set.

    Years that are written as dates need no note, since they settle the matter.
    """
    if settings.counted not in (None, said):
        fault = f'has counted = "{settings.counted}", but says that it was counted at the {said} of the year'
        remedy = f'If so, set counted = "{said}"'
        found.warn(Doubt.TITLE_DISAGREES, Problem(rows.source, fault, remedy=remedy, setting="counted"))
    elif not settings.counted and said != "middle" and not parts_of_years(rows.text["year"].used):
        found.add_description(
            POPULATION.name, f'  used as a mid-year count, unless you set counted = "{said}"'
        )
        found.note_once(
            _(
                "The population is described as that at the start of the year, and is used as the mid-year one."
            )
            if said == "start"
            else _(
                "The population is described as that at the end of the year, and is used as the mid-year one."
            )
        )
