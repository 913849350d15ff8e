"""The checks on the cube, in an order that lets each work on what those before it have mended."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.windows import Window, Windows
from wardlife.inputs.checks.fit import doubt_slices
from wardlife.inputs.checks.missing_deaths import missing_deaths
from wardlife.inputs.checks.mortality import doubt_mortality
from wardlife.inputs.checks.population import doubt_population
from wardlife.inputs.checks.suppression import doubt_small_counts
from wardlife.inputs.checks.swaps import doubt_sexes
from wardlife.inputs.checks.years import doubt_person_years
from wardlife.inputs.findings import Findings
from wardlife.inputs.sources import InputTable

YEARS_COMPARED = 7
"""Over more years than this, a trend in mortality would pass for a fault."""


def doubt_tables(
    counts: Counts, standard: Window, deaths: InputTable, population: InputTable, found: Findings
) -> None:
    """Deaths that were shared between the years of a period are judged as the counts that they were."""
    doubt_person_years(counts.within(standard).without_persons(), population, found)
    if deaths.pooled_years > 1:
        counts = counts.as_one_year()
        standard = counts.period
    doubt_counts(counts, standard, deaths.source, population.source, found)


def doubt_counts(
    counts: Counts, standard: Window, deaths_source: str, population_source: str, found: Findings
) -> None:
    counts = counts.without_persons()
    doubt_population(counts, standard, (deaths_source, population_source), found)
    withheld = missing_deaths(counts, Windows(standard))[:, 0]
    for part in map(counts.within, stretches(counts.years)):
        doubt_small_counts(part, deaths_source, found)
        corrected = part.deaths.copy()
        doubt_sexes(part, corrected, deaths_source, found)
        doubt_slices(part, corrected, withheld, deaths_source, found)
        doubt_mortality(replace(part, deaths=corrected), deaths_source, found)


def stretches(years: Sequence[int]) -> Iterator[Window]:
    """Runs of consecutive years, none too long to compare."""
    for run in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1):
        for part in np.array_split(run, -(-len(run) // YEARS_COMPARED)):
            yield Window(int(part[0]), int(part[-1]))
