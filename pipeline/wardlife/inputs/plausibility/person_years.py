"""Detect a population for a period of several years that is a yearly mean, but is read as person-years."""

from wardlife.core.counts import Counts
from wardlife.core.doubts import Doubt
from wardlife.core.errors import Problem
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.rate_limits import lowest_rates

HEALTHIEST = 1.1
"""The fewest plausible deaths, as a multiple of those at the lowest known rates. No nation is lowest at every age."""


def warn_of_mean_population(counts: Counts, population: InputTable, found: Findings) -> None:
    """Warn if a population that is given for a period of several years may be a yearly average.

    Such a population is read as person-years, the sum over the years, so an average would make the death rates
    several times too high. No warning is given if the setting `scale` says which it is.
    """
    length = population.pooled_years
    if length == 1 or population.settings.scale is not None:
        return
    least = (counts.population.sum(axis=(0, 2)) * lowest_rates(counts.sexes, counts.ages)).sum()
    if counts.deaths.sum() >= length * HEALTHIEST * least:
        fault = "it is read as person-years over the period, but the deaths would also suit a yearly mean"
        remedy = f"If it is one, set scale = {length}. If not, set scale = 1"
        found.warn(Doubt.PERIODS_DIFFER, Problem(population.source, fault, remedy=remedy, setting="scale"))
