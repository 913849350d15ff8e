"""Check the years and dates of the input for missing months, mistyped years, and periods that are read as one year."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean, median

import numpy as np

from wardlife.core.doubts import Chart, Doubt, Scope
from wardlife.core.errors import Problem
from wardlife.core.windows import Window
from wardlife.inputs.files.calendar_years import STRAY_SHARE
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_count, format_items, problem_from_examples
from wardlife.inputs.labels.dates import dates_of, spans_in
from wardlife.inputs.labels.labels import PERSONS, year_of
from wardlife.inputs.plausibility.missing_deaths import EXPECTED_DEATHS
from wardlife.inputs.sums.sums import TOTAL_BAND, UNKNOWN_BAND, Sums, sum_rows

LONGEST_GAP_DAYS = 20
"""The most days without any death that are accepted as normal, since a register may close over a holiday."""
MATERIAL_SHARE = 0.01
"""The share of an area's deaths in the years used that mistyped years must hold for its figures to be flagged."""


def by_year(table: InputTable) -> defaultdict[int, float]:
    """Return a table's total count for each year."""
    sums: defaultdict[int, float] = defaultdict(float)
    for label, total in table.totals.items():
        sums[year_of(label)] += total
    return sums


def shares_chart(deaths: InputTable, standard: Window) -> Chart:
    """Chart the deaths of each year in the table as a percentage of the mean for the `standard` window."""
    held = by_year(deaths)
    usual, years = fmean(held[year] for year in standard.years), sorted(year for year in held if year > 0)
    shares = [100 * held[year] / usual for year in years]
    return Chart(f"Deaths in the table, as a percentage of the mean for {standard}", years, {"%": shares})


def _deaths_by_year(sums: Sums) -> dict[int, float]:
    """Return the deaths of each year, each counted once though it may be in a total or under persons too."""
    counts, codes = sums.counts(), sums.codes
    by_sex = counts[..., :TOTAL_BAND].sum(axis=3) + counts[..., UNKNOWN_BAND]
    by_sex[:, codes.first_parent : codes.unknown] = 0
    once = np.maximum(by_sex[PERSONS], by_sex.sum(axis=0) - by_sex[PERSONS]).sum(axis=0)
    return dict(zip(sums.years, once.tolist(), strict=True))


def years_with_few_deaths(deaths: InputTable, standard: Window) -> set[int]:
    """Return the years that look incomplete, having under half the deaths of every year in the `standard` window."""
    held = by_year(deaths)
    least = min(held[year] for year in standard.years)
    return {year for year, total in held.items() if 0 < total < least / 2}


def compare_periods(deaths: InputTable, population: InputTable, found: Findings) -> None:
    """Warn if the deaths and the population may cover different numbers of years, which would distort every rate.

    That is so if the setting `labels.year` maps a period, such as 2019-2021, to a single year in only one of the two
    tables.
    """
    for table, other in ((deaths, population), (population, deaths)):
        if alone := sorted(map(str, _periods_read_as_years(table) - _periods_read_as_years(other))):
            message = (
                f"its counts for {format_items(alone)} are read as one year's, and the other table's are not for that "
                "period. Unless they are yearly means, the rates are several times too high or too low"
            )
            found.warn(Doubt.PERIODS_DIFFER, Problem(table.source, message))


def _periods_read_as_years(table: InputTable) -> set[Window]:
    """Return the periods of several years whose labels the table's setting `labels.year` maps to a single year."""
    labels = table.settings.labels.get("year", {})
    return {span for label, year in labels.items() if year_of(year) > 0 for span in spans_in(label)}


def warn_of_missing_months(deaths: InputTable, years: Sequence[int], found: Findings) -> None:
    """Warn of each of these years in which a long stretch has no deaths. Only deaths that have dates are checked."""
    dated = {year: defaultdict[datetime.date, float](float) for year in years}
    for label, date in dates_of(deaths.totals).items():
        if date.year in dated and deaths.totals[label]:
            dated[date.year][date] += deaths.totals[label]
    steps = [(b - a).days for days in dated.values() for a, b in pairwise(sorted(days))]
    if not steps:
        return
    for year, days in dated.items():
        if gaps := list(_gaps_between_dates(year, days, median(steps))):
            months = np.bincount([date.month - 1 for date in days], list(days.values()), 12).tolist()
            evidence = Chart(f"Deaths in {year}, by month", range(1, 13), {"deaths": months})
            fault = f"{year} looks incomplete: part of it has no deaths"
            problem = problem_from_examples(gaps, deaths.source, fault, "gap")
            found.warn(Doubt.INCOMPLETE_YEAR, problem, Scope(years=[year]), evidence)


def _gaps_between_dates(year: int, days: dict[datetime.date, float], usual_step: float) -> Iterator[str]:
    """Yield a description of each stretch of a year that has no deaths, where many would be expected.

    `days` maps each date to its deaths. A date may stand for a whole month or quarter, so a gap counts only by how far
    it exceeds `usual_step`, the usual number of days between dates.
    """
    ends = [datetime.date(year - 1, 12, 31), *sorted(days), datetime.date(year + 1, 1, 1)]
    for before, after in pairwise(ends):
        lull = (after - before).days - usual_step
        if lull > LONGEST_GAP_DAYS and sum(days.values()) * lull / max(365 - lull, 1) >= EXPECTED_DEATHS:
            yield f"none after {before} and before {after}"


def warn_of_mistyped_years(died: Sums, found: Findings) -> None:
    """Warn of a few deaths in a year far from the others, which are left out and may have a mistyped year.

    Sparse years next to the full ones are taken as late or early registrations, and are not reported.
    """
    table, held = died.table, by_year(died.table)
    usual = median(held[year] for year in died.years)
    strays = {year for year, total in held.items() if year > 0 and 0 < total < STRAY_SHARE * usual}
    joined = {year for year, total in held.items() if total} - strays | table.skipped
    while beside := {year for year in strays if {year - 1, year + 1} & joined}:
        strays, joined = strays - beside, joined | beside
    if not strays:
        return
    unused = sum_rows(table, died.codes, sorted(strays), died.bands, Findings())
    lost = unused.counts().sum(axis=(2, 3))
    matters = (lost > 0) & (lost >= MATERIAL_SHARE * died.counts().sum(axis=(2, 3)))
    largest_first = sorted(strays, key=lambda year: -held[year])
    once = dict(sorted((_deaths_by_year(died) | _deaths_by_year(unused)).items()))
    chart = Chart("Deaths in those years, and in the years used", list(once), {"deaths": list(once.values())})
    examples = (f"{year}: {format_count(once[year])} deaths" for year in largest_first)
    message = "a few deaths are in a year far from the others, and are not used. It may be mistyped"
    problem = problem_from_examples(examples, table.source, message, "year")
    found.warn(Doubt.STRAY_YEAR, problem, died.scope(matters[..., None]), chart)
