"""The quantities that can be asked for by name, as `name`, `name:age` or `name:age-age`."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from wardlife_kernels import measures
from wardlife_kernels.arrays import Floats
from wardlife_kernels.columns import RADIX, LifeTables
from wardlife_kernels.lifetable import Estimates
from wardlife_kernels.sullivan import weighted_variance


@dataclass(frozen=True)
class Measure:
    """Its functions take life tables and the position of one band, or of two if it is between ages."""

    description: str
    value: Callable[..., Floats]
    variance: Callable[..., Floats] | None = None
    from_birth: bool = False
    """It rests on the bands below its age."""
    up_to: Literal["age", "band", "life"] = "life"
    """It rests on no band beyond its age, the end of its own band, or the end of life."""
    is_age: bool = False
    highest: float = np.inf
    needs_health: bool = False


def _column(name: str) -> Callable[[LifeTables, int], Floats]:
    return lambda tables, band: getattr(tables, name)[..., band]


def _age_at_death(share: float, description: str) -> Measure:
    return Measure(description, lambda tables, band: measures.age_at_death(tables, band, share), is_age=True)


def _survivors(tables: LifeTables, band: int) -> Floats:
    return RADIX * measures.survival(tables, 0, band)


def _survivors_variance(tables: Estimates, band: int) -> Floats:
    return RADIX**2 * measures.survival_variance(tables, 0, band)


def _share_variance(tables: Estimates, band: int) -> Floats:
    share = tables.healthy_share[:, band]
    return weighted_variance(tables, band, 1 - share, -share) / tables.life_expectancy[:, band] ** 2


AT_AN_AGE = {
    "life_expectancy": Measure("Years of life left (e).", _column("life_expectancy"), _column("variance")),
    "death_rate": Measure("Deaths a person-year in the band (m).", _column("death_rate"), up_to="band"),
    "probability_of_death": Measure(
        "The chance of dying in the band (q).",
        _column("probability_of_death"),
        lambda tables, band: tables.dying_error[:, band] ** 2,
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
        "The mean life expectancy that people have left when they die (e-dagger).",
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


@dataclass(frozen=True)
class Quantity:
    """Calling it gives its value for each of some life tables."""

    name: str
    age: int = 0
    end_age: int | None = None

    @property
    def measure(self) -> Measure:
        return (AT_AN_AGE if self.end_age is None else BETWEEN_AGES)[self.name]

    @property
    def is_expectancy(self) -> bool:
        return self.name == "life_expectancy" and self.end_age is None

    @property
    def highest(self) -> float:
        """The most that it can be. The least is 0."""
        return min(self.measure.highest, (self.end_age or np.inf) - self.age)

    def positions(self, ages: Sequence[float]) -> list[int]:
        return [list(ages).index(age) for age in (self.age, self.end_age) if age is not None]

    def __call__(self, tables: LifeTables) -> Floats:
        return self.measure.value(tables, *self.positions(tables.ages.tolist()))

    def variance(self, tables: Estimates) -> Floats:
        """NaN where there is no formula."""
        if self.measure.variance is None:
            return np.full(len(tables.variance), np.nan)
        return self.measure.variance(tables, *self.positions(tables.ages.tolist()))

    def span(self, ages: Sequence[int]) -> tuple[int, int]:
        """The first band that it rests on, and the one after the last."""
        band, *end = self.positions(ages)
        ends = {"age": band, "band": band + 1, "life": len(ages)}
        return 0 if self.measure.from_birth else band, end[0] if end else ends[self.measure.up_to]

    def is_internal(self, ages: Sequence[int]) -> bool:
        """Whether the deaths of a single band can be worked out from it."""
        first, end = self.span(ages)
        return self.measure.up_to == "band" or end - first == 1


AT_BIRTH = Quantity("life_expectancy")


def parse_quantity(text: str, ages: Sequence[int]) -> Quantity:
    """With no age, it is taken at the table's first. Raises `ValueError`, with a message for the user."""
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
