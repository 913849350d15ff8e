"""Warn where weekly deaths are added up to a year of 53 weeks, which is longer than the year that its people lived."""

import re

import numpy as np

from wardlife.core.doubts import Doubt, Scope
from wardlife.core.errors import Problem
from wardlife.inputs.findings import Findings, format_ranges
from wardlife_kernels.arrays import Floats, Ints

LAST_WEEK = 53


def warn_of_long_years(years: Ints, weeks: Ints, deaths: Floats, source: str, found: Findings) -> None:
    """Warn of each year that has 53 full weeks of deaths, given the year, week number and deaths of every row.

    A year is sound if its first and last weeks are cut off at the ends of the calendar year, as their deaths show.
    """
    long = []
    for year in np.unique(years[(weeks == LAST_WEEK) & (years > 0)]).tolist():
        by_week = np.bincount(weeks[years == year], deaths[years == year])
        # Weeks that are cut off make eight or nine days between them, and full ones make fourteen.
        if by_week[1] + by_week[LAST_WEEK] > 11 / 14 * (by_week[2] + by_week[LAST_WEEK - 1]):
            long.append(year)
    if long:
        fault = (
            f"the deaths of {format_ranges(long)} are those of 53 weeks, or 371 days. "
            "That makes the year's death rates about 1.5% too high, and its life expectancy about 0.15 years too low"
        )
        remedy = "Give the deaths by day, month or calendar year"
        found.warn(
            Doubt.LONG_YEAR,
            Problem(source, fault, remedy=remedy),
            Scope(np.ones((1, 1, len(long)), bool), years=long),
        )


def week_number(text: str) -> int:
    """Return the one short number in a label such as `7`, `W07` or `2020-W07`, or 0 if there is not just one."""
    numbers = re.findall(r"(?<!\d)\d\d?(?!\d)", text)
    return int(numbers[0]) if len(numbers) == 1 else 0
