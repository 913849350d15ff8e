"""Prepare the data for a trend, which is life expectancy in each of a series of past years.

This checks the counts of the earlier years, and chooses which years' counts are added together for each point of the
trend.
"""

from wardlife.core.counts import Counts
from wardlife.core.doubts import Doubt
from wardlife.core.errors import Code, Problem
from wardlife.core.series import Series
from wardlife.core.windows import Window, Windows
from wardlife.inputs.consistency.years import years_with_few_deaths
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.plausibility import check_earlier_years
from wardlife.inputs.sums.period import earlier_windows


def why_no_trend(
    first_year: int | None, year: int, source: str, *tables: InputTable | None
) -> Problem | None:
    """Return the reason why yearly figures from `first_year` to `year` cannot be calculated, or None.

    Either `first_year` is after `year`, or one of the `tables` gives counts only for several years together. `source`
    is the name of the configuration file.
    """
    if first_year is None:
        return None
    if first_year > year:
        fault = f"trend.first_year is {first_year}, after the year asked for, {year}"
        return Problem(source, fault, code=Code.INVALID_SETTING)
    for table in tables:
        if table and table.pooled_years > 1 and first_year < year:
            return Problem(table.source, "is for several years together, and a trend needs single years")
    return None


def build_series(
    counts: Counts,
    years: range,
    release: Windows,
    deaths: InputTable,
    population: InputTable,
    found: Findings,
) -> Series:
    """Return the data for a trend in life expectancy: the counts, and which years to add up for each of `years`.

    `release` holds the periods that are added up for the last of `years`, which is the one being published. The years
    in those periods have been checked already, and keep the flags that they were given then. Earlier years are
    checked here, and their warnings are added to `found`.
    """
    warnings = check_earlier_years(counts, release.longest.first, deaths.source, population.source)

    trend_years = range(years[0], counts.period.last + 1)
    incomplete = years_with_few_deaths(deaths, release.standard).difference(trend_years)
    for warning in (*warnings, *found.warnings):
        if warning.doubt is Doubt.INCOMPLETE_YEAR:
            incomplete.update(warning.scope.years_concerned)
    every = {
        year: earlier_windows(year, release, counts.period, incomplete, deaths.skipped) for year in years[:-1]
    }
    windows = {year: each for year, each in every.items() if each.standard.years}
    windows[years[-1]] = release
    used = Window(min(each.longest.first for each in windows.values()), release.longest.last)
    found.add_warnings(each for each in warnings if max(each.scope.years_concerned) >= used.first)
    return Series(counts.within(used), windows)
