"""Simulate a survey of health for the demonstration, by parent and in wide age bands."""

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
    """The number of people surveyed, and the number of them in poor health, each as parent × sex × survey age band."""

    respondents: Ints
    unhealthy: Ints


def simulate_survey(country: SimulatedCountry) -> SimulatedSurvey:
    """Survey about 2% of each parent's people. Poor health is more likely with age and with disadvantage."""
    people = country.in_year(CENSUS_YEAR).expected_population
    log_odds = -3.1 + 0.043 * AGES + np.array([[0], [0.08]]) + 0.45 * country.disadvantage[:, None, None]
    everyone = _survey_totals(country, people)
    unwell = _survey_totals(country, people / (1 + np.exp(-log_odds)))
    random = RandomStream.SURVEY.random(country.seed)
    respondents = np.maximum(FEWEST_RESPONDENTS, random.poisson(SHARE_SURVEYED * everyone))
    return SimulatedSurvey(respondents, random.binomial(respondents, unwell / everyone))


def _survey_totals(country: SimulatedCountry, people: Floats) -> Floats:
    """Add up a ward × sex × age band array to parents and to the survey's wider age bands."""
    first_wards = np.unique(country.ward_map.parent, return_index=True)[1]
    return np.add.reduceat(np.add.reduceat(people, first_wards), np.searchsorted(AGES, SURVEY_AGES), axis=2)
