"""What the simulated people die of. The mix is invented, and differs by age, sex and disadvantage."""

from functools import cache
from typing import NamedTuple

import numpy as np

from wardlife.studies.demo.country import SimulatedCountry, Stream, Year
from wardlife.studies.demo.demography import bump, by_sex
from wardlife_kernels.arrays import Ints


class Cause(NamedTuple):
    male: float
    """Its weight among the causes at the age where it is commonest."""
    female: float
    age: float
    spread: float
    """In years of age."""
    gradient: float
    """The rise in the logarithm of its weight with each unit of disadvantage."""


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
"""By ICD-10 code."""
_GRADES = np.linspace(-2, 2, 9)
"""Of disadvantage. A ward has the mix of the nearest."""
_LOTS = 500


def deaths_by_cause(country: SimulatedCountry, year: Year) -> tuple[Ints, Ints, Ints]:
    """For each cause with a death in some cell: the cell's place in `year.deaths.ravel()`, the cause, the deaths."""
    cell = np.repeat(np.arange(year.deaths.size), year.deaths.ravel())
    ward, sex_and_band = np.divmod(cell, year.deaths[0].size)
    grade = np.digitize(country.disadvantage, (_GRADES[1:] + _GRADES[:-1]) / 2)
    lot = Stream.CAUSES.random(country.seed, year.year).integers(_LOTS, size=len(cell))
    cause = _lots()[grade[ward], sex_and_band, lot]
    drawn, deaths = np.unique(cell * len(CAUSES) + cause, return_counts=True)
    return *np.divmod(drawn, len(CAUSES)), deaths


@cache
def _lots() -> np.ndarray:
    """(grade, sex and band, lot): causes in their proportions. Drawing lots is far quicker than a multinomial."""
    causes = CAUSES.values()
    by_age = np.stack(
        [by_sex(each.male, each.female) * bump(each.age, each.spread) for each in causes], axis=-1
    )
    by_grade = np.exp(_GRADES[:, None, None] * [each.gradient for each in causes])
    ends = np.cumsum(by_age.reshape(-1, len(causes)) * by_grade, axis=-1)
    middles = (np.arange(_LOTS) + 0.5) / _LOTS
    return ((ends / ends[..., -1:])[..., None] < middles).sum(axis=-2).astype(np.int8)
