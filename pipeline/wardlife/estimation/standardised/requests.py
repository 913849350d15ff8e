"""Parse the configuration's requests for mortality indicators, and match them to the age bands of the counts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise

import numpy as np

from wardlife.config.mortality import MortalitySettings
from wardlife.core.counts import band_starts
from wardlife.core.pooled import Mortality
from wardlife.core.population_error import PopulationErrors
from wardlife.estimation.standardised import INDICATORS
from wardlife.estimation.standardised.interface import AgeRange, IndicatorValues
from wardlife_kernels.arrays import Floats

_HUNDREDS = (10, 40, 55, 55, 55, 60, 60, 65, 70, 70, 70, 70, 65, 60, 55, 50, 40, 25, 15, 10)
EUROPEAN_STANDARD = {age: 100.0 * people for age, people in zip(band_starts(90), _HUNDREDS, strict=True)}
"""The European Standard Population of 2013: the number of people in each band, by the band's first age."""


@dataclass(frozen=True)
class IndicatorRequest:
    """One requested indicator of mortality over one range of ages, such as `standardised_rate:0-75`."""

    name: str
    """The indicator's key in `INDICATORS`."""
    age: int
    """The first age of the range."""
    end_age: int | None
    """The first age above the range, or None if the range has no upper end."""
    standard: Mapping[int, float]
    """The standard population in the range, by each band's first age. Empty for an indicator that uses none."""

    def bands(self, ages: Sequence[int]) -> slice:
        """Return the slice of age bands that this request covers, given the first age of every band."""
        return slice(ages.index(self.age), len(ages) if self.end_age is None else ages.index(self.end_age))

    def estimate(
        self,
        mortality: Mortality,
        national_years: Floats,
        confidence: float,
        national_errors: PopulationErrors | None = None,
    ) -> IndicatorValues:
        """Compute the requested measure of mortality, with confidence limits, for each row of counts.

        Only the requested ages are used. `national_years` holds the nation's person-years, as life table × age band.
        If `mortality` has errors in its population, `national_errors` must hold the nation's.
        """
        bands = self.bands(mortality.ages)
        counts = (each[:, bands] for each in (mortality.deaths, mortality.person_years, mortality.reference))
        errors, national_errors = (
            each and each.in_bands(bands) for each in (mortality.errors, national_errors)
        )
        in_range = Mortality(mortality.ages[bands], *counts, errors=errors)
        covered = AgeRange(in_range, national_years[:, bands], self.end_age, self.standard, national_errors)
        return INDICATORS[self.name].estimate(covered, confidence)


def requested_indicators(settings: MortalitySettings, ages: Sequence[int]) -> list[IndicatorRequest]:
    """Parse `mortality.indicators` into distinct requests, for counts whose age bands start at `ages`.

    Raises `ValueError`, with a message for the user, if a request is malformed or does not fit the bands.
    """
    asked = {}
    for text in settings.indicators:
        try:
            name, age, end = _parse_request(text)
            _check_edges((age, end), ages, "the counts")
            standard = {}
            if INDICATORS[name].uses_standard:
                standard = _align_standard(settings.standard or EUROPEAN_STANDARD, ages, age, end)
        except ValueError as error:
            raise ValueError(f"mortality.indicators: {text!r} {error}") from None
        asked[name, age, end] = IndicatorRequest(name, age, end, standard)
    return list(asked.values())


def _parse_request(text: str) -> tuple[str, int, int | None]:
    """Parse `name`, `name:age` or `name:age-age` into an indicator's name, its first age and its end age or None."""
    match = re.fullmatch(r"\s*([\w ]+?)\s*(?::\s*([0-9]{1,9})\s*(?:\+|[-–]\s*([0-9]{1,9}))?\s*)?", text)
    if match is None:
        raise ValueError("is not of the form name, name:age or name:age-age")
    name, first, end = match.groups()
    if name not in INDICATORS:
        nearest = get_close_matches(name.lower(), INDICATORS, 1, 0)[0]
        raise ValueError(f"is not an indicator. Did you mean {nearest}? There are: {', '.join(INDICATORS)}")
    default_end_age = INDICATORS[name].default_end_age
    if first is None:
        return name, 0, default_end_age
    if end is None and default_end_age:
        raise ValueError(f"needs two ages, as in {name}:0-{default_end_age}")
    if end is not None and int(first) >= int(end):
        raise ValueError("must give the younger age first")
    return name, int(first), None if end is None else int(end)


def _check_edges(edges: tuple[int, int | None], starts: Sequence[int], whose: str) -> None:
    """Raise `ValueError` unless each end of an age range is the first age of a band, as listed in `starts`.

    `whose` says in the message what the bands belong to, such as "the counts".
    """
    first, end = edges
    if unmatched := [age for age in edges if age is not None and age not in starts]:
        meant = end is not None and unmatched == [end] and end + 1 in starts
        hint = f". The second age is the first left out, so write {first}-{(end or 0) + 1}" * meant
        raise ValueError(
            f"does not fit the age bands of {whose}: none starts at {unmatched[0]}. "
            f"They start at {', '.join(map(str, starts))}{hint}"
        )


def _align_standard(
    standard: Mapping[int, float], ages: Sequence[int], first: int, end: int | None
) -> dict[int, float]:
    """Regroup the standard population (the mix of ages that rates are adjusted to) to fit the data's age bands.

    The result covers the ages from `first` up to `end`, and each of its bands starts at one of `ages`. Bands of
    `standard` are joined where they are narrower than the data's.
    """
    _check_edges((first, end), sorted(standard), "the standard population")
    shared = [age for age in ages if age in standard and first <= age < (end or np.inf)]
    fitted = {}
    for start, stop in pairwise([*shared, end or np.inf]):
        inside = sorted(age for age in standard if start <= age < stop)
        if len(inside) > 1 and (others := [age for age in ages if start < age < stop]):
            raise ValueError(
                f"cannot be standardised: a band of the standard population starts at {inside[1]}, and one of "
                f"the counts at {others[0]}, so neither lies inside the other"
            )
        fitted[int(start)] = sum(standard[age] for age in inside)
    return fitted
