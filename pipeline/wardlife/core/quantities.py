"""The life-table quantities that a user can request by name, such as life expectancy at 65.

A request is written `name`, `name:age` or `name:age-age`, as in `life_expectancy:65` or `survival:60-80`. A `Measure`
is a formula, and a `Quantity` is a measure at particular ages. To add a measure, give it an entry in `AT_AN_AGE` or
`BETWEEN_AGES`.
"""

import difflib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from wardlife.core.language import message
from wardlife_kernels import measures
from wardlife_kernels.arrays import Floats
from wardlife_kernels.columns import RADIX, LifeTables
from wardlife_kernels.lifetable import EstimatedLifeTables
from wardlife_kernels.sullivan import weighted_variance

RISING_HAZARD = message("Within the oldest age band, the risk of death is taken to rise with age.")
"""The assumption that ends the description of each measure that depends on when people die in the open band."""


@dataclass(frozen=True)
class Measure:
    """The definition of one kind of life-table statistic, such as life expectancy, at no particular age.

    `value` and `variance` take a set of life tables and the index of an age band (or of two bands, for a measure
    between two ages). They return one number for each table.
    """

    description: str
    value: Callable[..., Floats]
    variance: Callable[..., Floats] | None = None
    """The formula for the measure's variance, or None if it has none."""
    from_birth: bool = False
    """Whether the measure depends on mortality below the requested age, as the number of survivors does."""
    up_to: Literal["age", "band", "life"] = "life"
    """How far up the ages the measure depends on mortality.

    `age` is up to the requested age, `band` is to the end of the band that starts at that age, and `life` is to the
    end of life.
    """
    is_age: bool = False
    """Whether the value is itself an age, such as the median age at death."""
    highest: float = np.inf
    """The largest value that the measure can have, such as 1 for a probability."""
    needs_health: bool = False
    """Whether the measure can be calculated only with a health survey."""


def _column(name: str) -> Callable[[LifeTables, int], Floats]:
    """Return a function that reads the life-table column called `name` at a given age band."""
    return lambda tables, band: getattr(tables, name)[..., band]


def _age_at_death(share: float, description: str) -> Measure:
    """Define a percentile of the age at death, as a statistic that users can request. A `share` of 0.5 is the median.

    It is the age by which that share of the people alive at the requested age have died.
    """
    return Measure(
        f"{description} {RISING_HAZARD}",
        lambda tables, band: measures.age_at_death(tables, band, share),
        is_age=True,
    )


def _survivors(tables: LifeTables, band: int) -> Floats:
    return RADIX * measures.survival(tables, 0, band)


def _survivors_variance(tables: EstimatedLifeTables, band: int) -> Floats:
    return RADIX**2 * measures.survival_variance(tables, 0, band)


def _share_variance(tables: EstimatedLifeTables, band: int) -> Floats:
    """Return the variance of the share of their remaining life that people spend in good health.

    There is one value for each life table, for people at the start of age band `band`. It is a first-order
    approximation (the delta method).
    """
    share = tables.healthy_share[:, band]
    return weighted_variance(tables, band, 1 - share, -share) / tables.life_expectancy[:, band] ** 2


AT_AN_AGE = {
    "life_expectancy": Measure("Years of life left (e).", _column("life_expectancy"), _column("variance")),
    "death_rate": Measure("Deaths a person-year in the band (m).", _column("death_rate"), up_to="band"),
    "probability_of_death": Measure(
        "The chance of dying in the band (q).",
        _column("probability_of_death"),
        lambda tables, band: (
            tables.dying_error[:, band] ** 2 + tables.population_variance(band, band + 1, 1.0)
        ),
        up_to="band",
        highest=1,
    ),
    "survivors": Measure(
        "Those who reach the age, of 100,000 born (l).",
        _survivors,
        _survivors_variance,
        from_birth=True,
        up_to="age",
        highest=RADIX,
    ),
    "life_table_deaths": Measure(
        "Those who die in the band, of 100,000 born (d).",
        _column("life_table_deaths"),
        from_birth=True,
        up_to="band",
    ),
    "years_lived": Measure(
        "Years lived in the band by 100,000 born (L).", _column("years_lived"), from_birth=True, up_to="band"
    ),
    "years_remaining": Measure(
        "Years lived above the age by 100,000 born (T).", _column("years_remaining"), from_birth=True
    ),
    "lower_quartile_age_at_death": _age_at_death(0.25, "The age by which a quarter have died."),
    "median_age_at_death": _age_at_death(0.5, "The age by which half have died."),
    "upper_quartile_age_at_death": _age_at_death(0.75, "The age by which three quarters have died."),
    "lifespan_disparity": Measure(
        f"The mean life expectancy that people have left when they die (e-dagger). {RISING_HAZARD}",
        measures.lifespan_disparity,
    ),
    "healthy_life_expectancy": Measure(
        "Years of life left in good health. It and the next two need a survey of health.",
        _column("healthy_life_expectancy"),
        partial(weighted_variance, healthy=1, unhealthy=0),
        needs_health=True,
    ),
    "unhealthy_life_expectancy": Measure(
        "Years of life left in poor health.",
        _column("unhealthy_life_expectancy"),
        partial(weighted_variance, healthy=0, unhealthy=1),
        needs_health=True,
    ),
    "healthy_share": Measure(
        "The share of the life left that is in good health.",
        _column("healthy_share"),
        _share_variance,
        highest=1,
        needs_health=True,
    ),
}
"""The measures that take one age, by the name that a user requests."""
BETWEEN_AGES = {
    "life_expectancy": Measure(
        "Years lived between the two ages by those who reach the first.",
        measures.expectancy_between,
        measures.expectancy_between_variance,
    ),
    "survival": Measure(
        "The chance of living from the first age to the second. One age alone means from birth.",
        measures.survival,
        measures.survival_variance,
        highest=1,
    ),
}
"""The measures that take a range of ages, by the name that a user requests."""


@dataclass(frozen=True)
class Quantity:
    """A life-table statistic at a particular age or between two ages, such as life expectancy at 65.

    Call it with a set of life tables to get its value for each table.
    """

    name: str
    age: int = 0
    end_age: int | None = None
    """The end of the range of ages, for a quantity such as `survival:60-80`. None for a quantity at one age."""

    @property
    def measure(self) -> Measure:
        """The kind of statistic that this is, such as life expectancy, with the formulae that calculate it."""
        return (AT_AN_AGE if self.end_age is None else BETWEEN_AGES)[self.name]

    @property
    def is_expectancy(self) -> bool:
        """Whether this is ordinary life expectancy at some age, and not another measure or one between two ages."""
        return self.name == "life_expectancy" and self.end_age is None

    @property
    def highest(self) -> float:
        """The largest value that this statistic can have, such as 1 for a probability. The smallest is always 0."""
        return min(self.measure.highest, (self.end_age or np.inf) - self.age)

    @property
    def shown_decimals(self) -> int:
        """The decimal places at which pages show it: 1 for years, 3 for a proportion, and 0 per 100,000 born."""
        return 0 if self.name in ("survivors", "years_remaining") else 3 if self.measure.highest == 1 else 1

    def positions(self, ages: Sequence[float]) -> list[int]:
        """Return the indices of the age bands that start at the one or two ages that this statistic is for.

        For `survival:60-80`, they are the bands that start at 60 and at 80. `ages` is the first age of each band of
        the life table.
        """
        return [list(ages).index(age) for age in (self.age, self.end_age) if age is not None]

    def __call__(self, tables: LifeTables) -> Floats:
        """Calculate this statistic, such as life expectancy at 65, for each life table."""
        return self.measure.value(tables, *self.positions(tables.ages.tolist()))

    def variance(self, tables: EstimatedLifeTables) -> Floats:
        """Return this statistic's variance for each life table, or NaN if there is no formula for it."""
        if self.measure.variance is None:
            return np.full(len(tables.variance), np.nan)
        return self.measure.variance(tables, *self.positions(tables.ages.tolist()))

    def span(self, ages: Sequence[int]) -> tuple[int, int]:
        """Return the start and end indices, as for a slice, of the age bands whose deaths affect this statistic."""
        band, *end = self.positions(ages)
        ends = {"age": band, "band": band + 1, "life": len(ages)}
        return 0 if self.measure.from_birth else band, end[0] if end else ends[self.measure.up_to]

    def reveals_band_deaths(self, ages: Sequence[int]) -> bool:
        """Return whether this statistic must stay unpublished, because it reveals the deaths in a single age band."""
        first, end = self.span(ages)
        return self.measure.up_to == "band" or end - first == 1


AT_BIRTH = Quantity("life_expectancy")
"""Life expectancy at birth, the headline quantity."""


def parse_quantity(text: str, ages: Sequence[int]) -> Quantity:
    """Parse a user's request for a life-table statistic, such as `life_expectancy:65` or `survival:60-80`.

    `ages` is the first age of each band of the life table, and every age in the request must be one of them. With no
    age, the quantity is at the table's first age. Raises `ValueError`, with a message for the user, if the request is
    not valid.
    """
    match = re.fullmatch(r"\s*(\w+)\s*(?::\s*([0-9]+)\s*(?:-\s*([0-9]+)\s*)?)?", text)
    if match is None:
        raise ValueError(f"{text!r} is not of the form name, name:age or name:age-age")
    name, given = match[1], [int(age) for age in match.groups()[1:] if age is not None]
    if name not in (names := sorted({*AT_AN_AGE, *BETWEEN_AGES})):
        nearest = difflib.get_close_matches(name, names, 1, 0)[0]
        raise ValueError(
            f"{text!r} is not a known quantity. Did you mean {nearest}? There are: {', '.join(names)}"
        )
    if name not in AT_AN_AGE and len(given) < 2:
        given = [ages[0], *given]
        if len(given) < 2:
            raise ValueError(f"{text!r} needs ages, as in {name}:60-80")
    if len(given) == 2 and name not in BETWEEN_AGES:
        raise ValueError(f"{text!r} takes one age, not two")
    if len(given) == 2 and given[0] >= given[1]:
        raise ValueError(f"{text!r} must give the younger age first")
    given = given or [ages[0]]
    if any(age not in ages for age in given):
        raise ValueError(
            f"{text!r} names an age at which no band starts. They start at {', '.join(map(str, ages))}"
        )
    return Quantity(name, *given)


def by_quantity(frame: pd.DataFrame) -> Iterator[tuple[Quantity, pd.DataFrame]]:
    """Group an output table's rows by statistic, such as life expectancy at 65, and yield each with its rows.

    The rows keep their order, which in a release is that of the main table of life expectancy.
    """
    for (name, age, end), rows in frame.groupby(["quantity", "age", "end_age"], dropna=False, sort=False):
        yield Quantity(name, int(age), None if pd.isna(end) else int(end)), rows
