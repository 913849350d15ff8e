"""The types that define an indicator of mortality: its input, its result and its declaration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wardlife.core.pooled import Mortality
from wardlife.core.population_error import PopulationErrors
from wardlife_kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class AgeRange:
    """The deaths and person-years, in one range of ages, from which a measure of mortality is computed.

    The deaths are from one cause, or from all causes together.
    """

    mortality: Mortality
    national_years: Floats
    """The national person-years behind the reference rates, as life table × age band."""
    end_age: int | None
    """The first age above the range, or None if the last band is open-ended."""
    standard: Mapping[int, float]
    """The standard population in the range, by each band's first age. Each such age starts a band of `mortality`."""
    national_errors: PopulationErrors | None = None
    """The error in `national_years`. It is given whenever `mortality` has errors."""


class IndicatorValues(NamedTuple):
    """An indicator's estimates, confidence limits and flags. Each array has one value for each place and sex."""

    value: Floats
    lower: Floats
    upper: Floats
    flags: Ints


@dataclass(frozen=True)
class MortalityIndicator:
    """The declaration of an indicator of mortality: its published title and description, and how to compute it."""

    title: str
    description: str
    estimate: Callable[[AgeRange, float], IndicatorValues]
    """The function that computes the indicator, from the counts and the confidence level."""
    uses_standard: bool = True
    """Whether the indicator needs a standard population."""
    default_end_age: int | None = None
    """The upper age to use if a request gives no ages. None for an indicator that needs no upper age."""
