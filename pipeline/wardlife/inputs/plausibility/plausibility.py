"""Run the checks of whether the joined deaths and population look like those of a real country.

The order matters: some checks replace the deaths that they find wrong, in a working copy, so that the later checks do
not report the same error again. The counts used for the estimates are never changed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wardlife.core.cases import confined_to, with_cases
from wardlife.core.counts import Counts
from wardlife.core.doubts import DataWarning
from wardlife.core.windows import Window, Windows
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.fit import warn_of_outliers
from wardlife.inputs.plausibility.missing_deaths import missing_deaths
from wardlife.inputs.plausibility.mortality import warn_of_implausible_rates
from wardlife.inputs.plausibility.person_years import warn_of_mean_population
from wardlife.inputs.plausibility.population import warn_of_implausible_population
from wardlife.inputs.plausibility.suppression import warn_of_suppression
from wardlife.inputs.plausibility.swaps import warn_of_swapped_sexes
from wardlife_kernels.threads import parallel_map

EARLIER_YEARS_COMPARED = 5
"""The number of a trend's earlier years that are checked together, which is as many as a release usually has.

The work of checking grows with the third power of this number.
"""
YEARS_COMPARED = 7
"""The most years that are compared with each other. Over more, a real trend in mortality would look like an error."""


def check_table_plausibility(
    counts: Counts, standard: Window, deaths: InputTable, population: InputTable, found: Findings
) -> None:
    """Run the plausibility checks on counts that were read from files, adding warnings to `found`.

    `standard` is the usual window of years for the estimates. Deaths that were given for a period of several years,
    and shared equally between those years, are added up again and checked as one count.
    """
    warn_of_mean_population(counts.within(standard).without_persons(), population, found)
    if deaths.pooled_years == 1:
        check_plausibility(counts, standard, deaths.source, population.source, found)
        return
    as_one, trial = counts.as_one_year(), Findings()
    check_plausibility(as_one, as_one.period, deaths.source, population.source, trial)
    for warning in trial.warnings:
        found.add_warnings([with_cases(warning, (case.for_period(counts.period) for case in warning.cases))])


def check_plausibility(
    counts: Counts, standard: Window, deaths_source: str, population_source: str, found: Findings
) -> None:
    """Check that deaths and population are plausible, adding a warning to `found` for each kind of likely error.

    `standard` is the usual window of years for the estimates. The two sources name the tables in the warnings.
    """
    counts = counts.without_persons()
    warn_of_implausible_population(counts, standard, (deaths_source, population_source), found)
    both_sources = " and ".join(dict.fromkeys([deaths_source, population_source]))
    withheld = missing_deaths(counts, Windows(standard))[:, 0]
    # The years on either side of a skipped one are still compared with each other.
    parts = map(counts.within, comparable_periods(counts.period.span))
    for part in (each for each in parts if each.years):
        warn_of_suppression(part, deaths_source, found)
        corrected = part.deaths.copy()
        warn_of_swapped_sexes(part, corrected, both_sources, found)
        warn_of_outliers(part, corrected, withheld, deaths_source, found)
        warn_of_implausible_rates(replace(part, deaths=corrected), both_sources, found)


def check_earlier_years(
    counts: Counts, end: int, deaths_source: str, population_source: str
) -> list[DataWarning]:
    """Check the years before `end`, which are read only to show a trend, and return their data-quality warnings.

    They are checked in blocks, each with the year that follows it, so that a sudden step between two blocks is seen.
    The blocks are counted from the first year, so that next year's release checks these years in the same way.
    """
    skipped = set(counts.period.span).difference(counts.years)

    def check_block(first: int) -> list[DataWarning]:
        last = first + EARLIER_YEARS_COMPARED - 1
        block, found = Window(first, min(last, end) - 1).without(skipped), Findings()
        if not block.years:
            return []
        compared = counts.within(Window(first, min(last, counts.period.last)))
        check_plausibility(compared, block, deaths_source, population_source, found)
        return confined_to(block, found.warnings)

    by_block = parallel_map(check_block, list(range(counts.period.first, end, EARLIER_YEARS_COMPARED - 1)))
    return [warning for warnings in by_block for warning in warnings]


def comparable_periods(years: Sequence[int]) -> Iterator[Window]:
    """Split sorted years into windows of consecutive years, each at most `YEARS_COMPARED` long."""
    for run in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1):
        for part in np.array_split(run, -(-len(run) // YEARS_COMPARED)):
            yield Window(int(part[0]), int(part[-1]))
