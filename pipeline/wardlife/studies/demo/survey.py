"""Simulate a survey of health for the demonstration, by district and in wide age bands."""

from dataclasses import dataclass

import numpy as np

from wardlife.studies.demo.country import CENSUS_YEAR, RandomStream, SimulatedCountry
from wardlife.studies.demo.demography import AGES
from wardlife_kernels.arrays import Floats, Ints

SURVEY_AGES = np.array([0, 15, 25, 35, 45, 55, 65, 75])
"""The first age of each of the survey's age bands.

The last band is 75 and over, so that the bands fit a life table with any permitted open age.
"""
SHARE_SURVEYED = 0.02
FEWEST_RESPONDENTS = 10


@dataclass(frozen=True)
class SimulatedSurvey:
    """The counts from a simulated health survey: the people surveyed, and those of them in poor health.

    Each array is district × sex × the survey's age band.
    """

    respondents: Ints
    unhealthy: Ints


def simulate_survey(country: SimulatedCountry) -> SimulatedSurvey:
    """Simulate a health survey of about 2% of the people in each district.

    Poor health is more likely with age and with social disadvantage.
    """
    people = country.in_year(CENSUS_YEAR).expected_population
    log_odds = -3.1 + 0.043 * AGES + np.array([[0], [0.08]]) + 0.45 * country.disadvantage[:, None, None]
    everyone = _survey_totals(country, people)
    unwell = _survey_totals(country, people / (1 + np.exp(-log_odds)))
    random = RandomStream.SURVEY.random(country.seed)
    respondents = np.maximum(FEWEST_RESPONDENTS, random.poisson(SHARE_SURVEYED * everyone))
    return SimulatedSurvey(respondents, random.binomial(respondents, unwell / everyone))


def _survey_totals(country: SimulatedCountry, people: Floats) -> Floats:
    """Sum a ward × sex × age band array into totals by district, sex and the health survey's wider age bands."""
    first_wards = np.unique(country.ward_map.parent, return_index=True)[1]
    return np.add.reduceat(np.add.reduceat(people, first_wards), np.searchsorted(AGES, SURVEY_AGES), axis=2)
