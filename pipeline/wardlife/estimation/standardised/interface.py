"""What an indicator is given, and what it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wardlife.estimation.rates import Mortality
from wardlife_kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class AgeRange:
    """The counts of one cause, or of all, in the bands that an indicator covers."""

    mortality: Mortality
    national_years: Floats
    """Table × band: the person-years behind the reference rates."""
    end_age: int | None
    """The first age left out. None if the last band is open."""
    standard: Mapping[int, float]
    """The standard population of these ages, by first age. Each is the first age of a band of `mortality`."""


class Estimate(NamedTuple):
    """Each has one value a table."""

    value: Floats
    lower: Floats
    upper: Floats
    flags: Ints


@dataclass(frozen=True)
class Indicator:
    title: str
    description: str
    estimate: Callable[[AgeRange, float], Estimate]
    """Given the confidence level as well."""
    uses_standard: bool = True
    usual_end: int | None = None
    """For one that needs a last age: that which it takes if no ages are given."""
