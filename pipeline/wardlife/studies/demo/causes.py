"""Assign a cause to each simulated death. The mix of causes is invented, and varies by age, sex and disadvantage."""

from functools import cache
from typing import NamedTuple

import numpy as np

from wardlife.studies.demo.country import RandomStream, SimulatedCountry, SimulatedYear
from wardlife.studies.demo.demography import bell_curve, by_sex
from wardlife_kernels.arrays import Ints


class Cause(NamedTuple):
    """How common one cause of death is in the simulated country, by sex, age and disadvantage."""

    male: float
    """The cause's weight relative to other causes among males, at the age where that weight peaks."""
    female: float
    age: float
    """The age at which the cause's weight peaks."""
    spread: float
    """The standard deviation, in years of age, of the bell curve that the cause's weight follows."""
    gradient: float
    """The rise in the logarithm of the cause's weight for each unit of a ward's disadvantage."""


CAUSES = {
    "C18": Cause(1.1, 1.7, 60, 19, -0.2),  # Cancer of the colon
    "C34": Cause(0.9, 0.7, 68, 12, 0.15),  # Cancer of the lung
    "F03": Cause(0.9, 1.4, 97, 11, -0.1),  # Dementia
    "I21": Cause(1.9, 1.3, 80, 19, 0.05),  # Heart attack
    "I64": Cause(0.7, 1.0, 90, 17, -0.05),  # Stroke
    "J44": Cause(0.8, 0.7, 84, 15, 0.2),  # Chronic obstructive pulmonary disease
    "K70": Cause(0.5, 0.4, 46, 11, 0.35),  # Alcoholic liver disease
    "P07": Cause(20, 20, 0, 0.45, 0.1),  # Premature birth
    "V89": Cause(2.0, 0.9, 22, 13, 0.05),  # Road accident
}
"""The nine causes of death in the simulated country, keyed by ICD-10 code."""
_GRADES = np.linspace(-2, 2, 9)
"""The levels of disadvantage for which a mix of causes is calculated. Each ward uses the nearest level."""
_SLOTS = 500


def deaths_by_cause(country: SimulatedCountry, year: SimulatedYear) -> tuple[Ints, Ints, Ints]:
    """Split one year's simulated deaths among the causes, at random.

    Returns three arrays, with an element for each combination of ward, sex, age band and cause that has any deaths.
    They hold the index of the ward, sex and age band in `year.deaths.ravel()`, the cause's index in `CAUSES`, and the
    number of deaths.
    """
    cell = np.repeat(np.arange(year.deaths.size), year.deaths.ravel())
    ward, sex_and_band = np.divmod(cell, year.deaths[0].size)
    grade = np.digitize(country.disadvantage, (_GRADES[1:] + _GRADES[:-1]) / 2)
    slot = RandomStream.CAUSES.random(country.seed, year.year).integers(_SLOTS, size=len(cell))
    cause = _cause_lookup()[grade[ward], sex_and_band, slot]
    drawn, deaths = np.unique(cell * len(CAUSES) + cause, return_counts=True)
    return *np.divmod(drawn, len(CAUSES)), deaths


@cache
def _cause_lookup() -> np.ndarray:
    """Build a lookup table for giving each simulated death a random cause, by picking one of a row's slots at random.

    The axes are grade of social disadvantage × (sex and age band) × slot, and each cause fills slots in proportion to
    how common it is. Picking a slot is far quicker than drawing from a multinomial distribution.
    """
    causes = CAUSES.values()
    by_age = np.stack(
        [by_sex(each.male, each.female) * bell_curve(each.age, each.spread) for each in causes], axis=-1
    )
    by_grade = np.exp(_GRADES[:, None, None] * [each.gradient for each in causes])
    ends = np.cumsum(by_age.reshape(-1, len(causes)) * by_grade, axis=-1)
    middles = (np.arange(_SLOTS) + 0.5) / _SLOTS
    return ((ends / ends[..., -1:])[..., None] < middles).sum(axis=-2).astype(np.int8)
