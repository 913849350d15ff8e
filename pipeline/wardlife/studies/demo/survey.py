"""A survey of health in the simulated country, by parent and in wide age bands."""

from dataclasses import dataclass

import numpy as np

from wardlife.studies.demo.country import CENSUS_YEAR, SimulatedCountry, Stream
from wardlife.studies.demo.demography import AGES
from wardlife_kernels.arrays import Floats, Ints

SURVEY_AGES = np.array([0, 15, 25, 35, 45, 55, 65, 75])
"""The last band is open at 75, so that the bands nest in a life table of any open age."""
SHARE_SURVEYED = 0.02
FEWEST_RESPONDENTS = 10


@dataclass(frozen=True)
class SimulatedSurvey:
    """Each array is (parent, sex, survey band)."""

    respondents: Ints
    unhealthy: Ints


def simulate_survey(country: SimulatedCountry) -> SimulatedSurvey:
    people = country.in_year(CENSUS_YEAR).expected_population
    log_odds = -3.1 + 0.043 * AGES + np.array([[0], [0.08]]) + 0.45 * country.disadvantage[:, None, None]
    everyone, unwell = _pooled(country, people), _pooled(country, people / (1 + np.exp(-log_odds)))
    random = Stream.SURVEY.random(country.seed)
    respondents = np.maximum(FEWEST_RESPONDENTS, random.poisson(SHARE_SURVEYED * everyone))
    return SimulatedSurvey(respondents, random.binomial(respondents, unwell / everyone))


def _pooled(country: SimulatedCountry, people: Floats) -> Floats:
    first_wards = np.unique(country.ward_map.parent, return_index=True)[1]
    return np.add.reduceat(np.add.reduceat(people, first_wards), np.searchsorted(AGES, SURVEY_AGES), axis=2)
