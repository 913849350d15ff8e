"""Run the study of input errors on real countries, and report how well the input checks do.

The report gives the share of injected errors that are caught, by how far they move life expectancy. It also gives the
false alarms: the share of figures that are flagged as doubtful when no error was injected.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from validation.input_errors.injectors import INJECTORS
from validation.input_errors.trials import (
    HARM_THRESHOLD,
    InjectionResult,
    flagged_and_withheld,
    run_trials,
    unpooled_config,
)
from wardlife.core.text import TextBlock, TextTable

SEED = 0
HARM_EDGES = (0, 1, 2, 5, 10, np.inf)
"""The edges, in years, of the classes into which errors are grouped by how far they move life expectancy."""
MIN_CAUGHT, MAX_FALSE_ALARMS = 0.95, 0.01
"""The targets: the share of errors of a year or more to catch, and the share of false alarms to stay under."""


@dataclass(frozen=True)
class StudiedCountry:
    """A country in the reference data, with the years in which to inject errors and to count false alarms."""

    folder: str
    open_age: int
    clean_years: Sequence[int]
    """The middle years of the three-year windows that have no known fault, in which false alarms are counted."""
    injected_year: int
    """The middle year of the three-year window into which errors are injected."""
    draws: int
    """The number of times that each kind of error is injected."""


COUNTRIES = (
    StudiedCountry("scotland", 90, range(1998, 2018), 2017, 6),
    StudiedCountry("sweden", 90, range(2012, 2019), 2016, 6),
    StudiedCountry("portugal", 85, [*range(2003, 2010), *range(2017, 2023)], 2018, 6),
    StudiedCountry("wards", 90, [2019, 2020, 2021], 2020, 3),
)


def study_input_errors(
    folder: Path, countries: Sequence[StudiedCountry] = COUNTRIES
) -> tuple[list[TextBlock], bool]:
    """Run the study on the reference data in `folder`. Return its report, and whether it met both its targets."""
    results: list[InjectionResult] = []
    rows, most_doubted = [], 0.0
    for country in countries:
        place = folder / country.folder
        config = unpooled_config(place, place / "areas.csv", country.open_age)
        doubted = [flagged_and_withheld(config, year)[0].mean() for year in country.clean_years]
        own = list(run_trials(place, country.injected_year, country.open_age, country.draws, SEED))
        rows.append(
            (country.folder, *_summary_cells(_harmful(own)), f"{np.mean(doubted):.2%}", f"{max(doubted):.2%}")
        )
        results, most_doubted = results + own, max(most_doubted, *doubted)
    harmful = _harmful(results)
    by_harm = [
        (
            _harm_label(least, most),
            *_summary_cells([each for each in results if each.harm.size and least <= each.worst <= most]),
        )
        for least, most in pairwise(HARM_EDGES)
    ]
    caught = sum(each.caught for each in harmful) / max(len(harmful), 1)
    met = caught >= MIN_CAUGHT and most_doubted < MAX_FALSE_ALARMS
    missed = Counter(each.kind for each in harmful if not each.caught)
    headings = ("errors", "caught", "figures marked")
    return [
        TextBlock(
            f"Input errors: {len(results):,} of {len(INJECTORS)} kinds",
            [
                f"A figure is harmed if it moves by {HARM_THRESHOLD} standard errors. An error is caught if "
                "its most harmed figure is refused, withheld or flagged."
            ],
            TextTable(
                ("worst harm", *headings), [*by_harm, ("a year or more", *_summary_cells(harmful))], [1, 2, 3]
            ),
        ),
        TextBlock(
            "Errors of a year or more by country, and the rows in doubt when there is no error",
            table=TextTable(("", *headings, "sound: mean", "worst window"), rows, [1, 2, 3, 4, 5]),
        ),
        TextBlock(
            lines=[
                f"Missed: {', '.join(f'{kind} ({count})' for kind, count in missed.most_common()) or 'none'}.",
                f"{'Met' if met else 'FAILED'}: at least {MIN_CAUGHT:.0%} caught, and under {MAX_FALSE_ALARMS:.0%} "
                "of sound rows in doubt.",
            ]
        ),
    ], met


def _harmful(results: Sequence[InjectionResult]) -> list[InjectionResult]:
    """Return the results of the errors that moved some life expectancy by a year or more."""
    return [each for each in results if each.worst >= 1]


def _harm_label(least: float, most: float) -> str:
    return f"{least} to {most} years" if most < np.inf else f"over {least} years"


def _summary_cells(results: Sequence[InjectionResult]) -> tuple[str, str, str]:
    """Format three cells: the number of errors, the share caught, and the share of harmed figures that were marked."""
    if not results:
        return "0", "", ""
    figures = np.concatenate([each.marked for each in results])
    return f"{len(results):,}", f"{np.mean([each.caught for each in results]):.1%}", f"{figures.mean():.1%}"
