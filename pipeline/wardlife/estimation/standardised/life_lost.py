"""The years of life lost through deaths before a given age, per 100,000 people and adjusted for their mix of ages."""

import numpy as np

from wardlife.core.language import message
from wardlife.estimation.standardised.interface import AgeRange, IndicatorValues, MortalityIndicator
from wardlife.estimation.standardised.rate import standardised


def _estimate(ages: AgeRange, confidence: float) -> IndicatorValues:
    """Compute the years of life lost to early deaths per 100,000 people, adjusted for their mix of ages.

    Each death counts for the years from the middle of its age band to `ages.end_age`, such as 75.
    """
    edges = np.array([*ages.mortality.ages, ages.end_age])
    return standardised(ages, confidence, death_weight=edges[-1] - (edges[:-1] + edges[1:]) / 2)


YEARS_OF_LIFE_LOST = MortalityIndicator(
    message("Years of life lost"),
    message(
        "The years by which deaths fall short of the end age, from the middle of their band, a year for every 100,000 "
        "people of the standard population. It is withheld under 10 deaths."
    ),
    _estimate,
    default_end_age=75,
)
