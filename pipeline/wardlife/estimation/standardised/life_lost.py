"""Years of life lost before an age."""

import numpy as np

from wardlife.estimation.standardised.interface import AgeRange, Estimate, Indicator
from wardlife.estimation.standardised.rate import standardised


def _estimate(ages: AgeRange, confidence: float) -> Estimate:
    edges = np.array([*ages.mortality.ages, ages.end_age])
    return standardised(ages, confidence, worth=edges[-1] - (edges[:-1] + edges[1:]) / 2)


YEARS_OF_LIFE_LOST = Indicator(
    "Years of life lost",
    "The years by which deaths fall short of the end age, from the middle of their band, a year for every 100,000 "
    "people of the standard population. It is withheld under 10 deaths.",
    _estimate,
    usual_end=75,
)
