"""The kinds of column that an output table can declare, and the columns that many tables share.

A column's kind tells disclosure control how to treat it, so no code has to guess from a column's name.
"""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from wardlife_kernels.arrays import Floats


@dataclass(frozen=True)
class Column:
    """One column of an output table. Declare a column with one of the subclasses."""

    description: str
    """What the column means, as the reference manual and the CSV metadata give it."""
    revised_as: ClassVar[str | None] = None
    """What a change to one of its cells is counted as in a revision, or None if a change does not mark the row."""


class Label(Column):
    """A column of text, whole numbers or truth values that describes its row and reveals nothing about deaths."""


class MiddleYear(Label):
    """A column that names the period of years from which a row is calculated, by that period's middle year."""


class Verdict(Column):
    """A column that holds a finding drawn from figures, such as the outcome of a significance test."""

    revised_as = "verdicts"


class Rank(Verdict):
    """A column that holds a place's position in order of its figure, or the number of places in that order."""

    revised_as = "ranks"


class RankLimit(Verdict):
    """A column that holds a confidence limit of a rank."""

    revised_as = "limits"


@dataclass(frozen=True)
class Number(Column):
    """A column of numbers that are rounded when small counts of deaths must be kept secret, but are never withheld."""

    _: KW_ONLY
    decimals: int | None = 1
    """The decimal places to keep, or None to leave the number unrounded."""
    digits: int | None = None
    """The significant digits to keep. If this is given, `decimals` is ignored."""

    def round(self, values: Floats) -> Floats:
        """Round values of this column for publication."""
        if self.digits is not None:
            return np.array([float(f"{value:.{self.digits}g}") for value in values])
        # Adding zero turns -0.0 into 0.0.
        return values if self.decimals is None else np.round(values, self.decimals) + 0.0


class Figure(Number):
    """A column that holds an estimate, its standard error or a confidence limit.

    It is null in a row that is withheld.
    """

    revised_as = "figures"


class Uncertainty(Figure):
    """A column that holds a confidence limit or a standard error, as opposed to the estimate itself."""

    revised_as = "limits"


class DirectFigure(Figure):
    """A column of a statistical model's results that reveals an area's estimate without the model.

    That is the estimate from the area's own deaths alone. The column may give it, or allow it to be worked out, so it
    is blanked where the deaths are few.
    """


class Deaths(Number):
    """A column that holds a count of deaths, or a number from which such a count can be worked out exactly."""


class LifeTableFunction(Deaths):
    """A column of a life table, such as its survivors. It is a figure, but it reveals the deaths in its age band."""

    revised_as = "figures"


def statistic(description: str) -> Figure:
    """Declare an output column for a statistic that describes all the areas together, not a single one.

    It keeps three significant digits when it is rounded.
    """
    return Figure(description, digits=3)


KEY = {
    "level": Label("`area`, `parent`, `national`, or a key of `[geography] levels`."),
    "area_code": Label("The code of the place. The nation's is `national`."),
    "sex": Label("`male`, `female` or `persons`."),
}
"""The columns that identify a place and a sex. Most tables' keys start with them."""
SEX = {"sex": KEY["sex"]}
BAND = {"age": Label("The first age of the band.")}
WINDOW = {
    "first_year": Label("The first year of the window that this row used."),
    "last_year": Label("The last year of that window."),
}
FLAGS = {"flags": Label("Names of flags joined by `;`, or empty.")}
LIMITS = {"lower": Uncertainty("Lower confidence limit."), "upper": Uncertainty("Upper confidence limit.")}
STATISTIC_LIMITS = {name: Uncertainty(column.description, digits=3) for name, column in LIMITS.items()}
"""The confidence limits of a `statistic`."""
MONTE_CARLO_LIMITS = {
    "mc_lower": Uncertainty("Lower Monte Carlo limit."),
    "mc_upper": Uncertainty("Upper Monte Carlo limit."),
}
LIFE_TABLE_FUNCTIONS = {
    "probability_of_death": "The chance of dying in the band (q).",
    "survivors": "Those who reach the band, of 100,000 born (l).",
    "life_table_deaths": "Those who die in it (d).",
    "years_lived": "The years that they live in it (L).",
    "years_remaining": "The years that they live in it and after (T).",
}
"""The descriptions of the life table's columns between the death rate and life expectancy."""
YEARS_LEFT = {"life_expectancy": Figure("Years of life left at the start of the band (e).")}
