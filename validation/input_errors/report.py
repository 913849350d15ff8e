"""The share of slips that are caught, by the harm that they do, and the share of sound rows that are doubted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from validation.input_errors.injectors import KINDS
from validation.input_errors.trials import HARMFUL_ERRORS, Trial, configuration, marked_figures, trials
from wardlife.core.text import TextBlock, TextTable

SEED = 0
HARMS = (0, 1, 2, 5, 10, np.inf)
LEAST_CAUGHT, MOST_DOUBTED = 0.95, 0.01


@dataclass(frozen=True)
class Country:
    folder: str
    open_age: int
    sound_years: Sequence[int]
    """The middle years of windows with no known fault."""
    spoiled_year: int
    draws: int


COUNTRIES = (
    Country("scotland", 90, range(1998, 2018), 2017, 6),
    Country("sweden", 90, range(2012, 2019), 2016, 6),
    Country("portugal", 85, [*range(2003, 2010), *range(2017, 2023)], 2018, 6),
    Country("wards", 90, [2019, 2020, 2021], 2020, 3),
)


def study_slips(folder: Path, countries: Sequence[Country] = COUNTRIES) -> tuple[list[TextBlock], bool]:
    """What to print, and whether both targets are met."""
    made: list[Trial] = []
    rows, most_doubted = [], 0.0
    for country in countries:
        place = folder / country.folder
        config = configuration(place, place / "areas.csv", country.open_age)
        doubted = [marked_figures(config, year)[0].mean() for year in country.sound_years]
        own = list(trials(place, country.spoiled_year, country.open_age, country.draws, SEED))
        rows.append(
            (country.folder, *_shares(_harmful(own)), f"{np.mean(doubted):.2%}", f"{max(doubted):.2%}")
        )
        made, most_doubted = made + own, max(most_doubted, *doubted)
    harmful = _harmful(made)
    by_harm = [
        (
            _years(least, most),
            *_shares([each for each in made if each.harm.size and least <= each.worst <= most]),
        )
        for least, most in pairwise(HARMS)
    ]
    caught = sum(each.caught for each in harmful) / max(len(harmful), 1)
    met = caught >= LEAST_CAUGHT and most_doubted < MOST_DOUBTED
    missed = Counter(each.kind for each in harmful if not each.caught)
    headings = ("slips", "caught", "figures marked")
    return [
        TextBlock(
            f"Slips: {len(made):,} of {len(KINDS)} kinds",
            [
                f"A figure is harmed if it moves by {HARMFUL_ERRORS} standard errors. A slip is caught if its most "
                "harmed figure is refused, withheld or flagged."
            ],
            TextTable(
                ("worst harm", *headings), [*by_harm, ("a year or more", *_shares(harmful))], [1, 2, 3]
            ),
        ),
        TextBlock(
            "Slips of a year or more by country, and the rows in doubt when there is no slip",
            table=TextTable(("", *headings, "sound: mean", "worst window"), rows, [1, 2, 3, 4, 5]),
        ),
        TextBlock(
            lines=[
                f"Missed: {', '.join(f'{kind} ({count})' for kind, count in missed.most_common()) or 'none'}.",
                f"{'Met' if met else 'FAILED'}: at least {LEAST_CAUGHT:.0%} caught, and under {MOST_DOUBTED:.0%} "
                "of sound rows in doubt.",
            ]
        ),
    ], met


def _harmful(made: Sequence[Trial]) -> list[Trial]:
    return [each for each in made if each.worst >= 1]


def _years(least: float, most: float) -> str:
    return f"{least} to {most} years" if most < np.inf else f"over {least} years"


def _shares(made: Sequence[Trial]) -> tuple[str, str, str]:
    if not made:
        return "0", "", ""
    figures = np.concatenate([each.marked for each in made])
    return f"{len(made):,}", f"{np.mean([each.caught for each in made]):.1%}", f"{figures.mean():.1%}"
