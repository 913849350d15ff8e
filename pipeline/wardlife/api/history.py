"""Arrange a data frame's deaths and population by year, for `hierarchical-time`, the model of trends over time."""

from collections.abc import Iterable

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.doubts import DataWarning
from wardlife.core.errors import Code, InputError, Problem, raise_if_found
from wardlife.core.geography import Geography
from wardlife.core.series import Series
from wardlife.core.windows import NO_YEAR, Window, Windows
from wardlife.estimation.models.history import History
from wardlife.inputs.findings import problem_from_examples
from wardlife.inputs.frames.counts import FrameCounts
from wardlife.inputs.frames.grouping import refuse_groups
from wardlife.inputs.plausibility.missing_deaths import missing_in_each_year
from wardlife_kernels.arrays import Floats, Ints


def build_history(
    read: FrameCounts,
    groups: Ints,
    geography: Geography,
    sexes: tuple[str, ...],
    length: int,
    warnings: Iterable[DataWarning],
) -> History:
    """Arrange a data frame's deaths and population by area, sex and year, for the model of trends over time.

    `groups[area, sex]` is the number that `read` gives to the group of rows for that area and sex. The model
    estimates life expectancy for every run of `length` consecutive years, up to the frame's last year. Raises
    `InputError` unless every area has rows for every year.
    """
    source, years = read.counts.with_warnings_marked(warnings), read.counts.years
    _check_years(years, length)
    grouping, held = read.grouping, read.grouping.held

    def by_year(values: np.ndarray) -> Floats:
        sums = np.zeros((len(grouping.keys), *values.shape[2:]))
        np.add.at(sums, (grouping.group_of[held], np.nonzero(held)[2]), values[held])
        return sums

    group, year = np.nonzero(by_year(held) == 0)
    absent = grouping.keys.iloc[group].assign(year=np.array(years)[year])
    refuse_groups(absent, "frame", "over time, every area needs rows for every year")

    assert source.doubted is not None
    deaths, people, doubted = (
        by_year(each)[groups] for each in (source.deaths, source.population, source.doubted)
    )
    counts = Counts(geography, sexes, years, source.ages, deaths, people, doubted=doubted > 0)
    middles = years[(length - 1) // 2 : len(years) - length // 2]
    windows = {middle: Windows(Window.centred(middle, length)) for middle in middles}
    return History.of(Series(counts, windows, missing_in_each_year(Series(counts, windows))))


def _check_years(years: tuple[int, ...], length: int) -> None:
    """Raise `InputError` unless a data frame's `years` are consecutive and there are more than `length` of them.

    `length` is the number of years behind one estimate. A model of trends needs some earlier years as well.
    """
    if years == (NO_YEAR,):
        message = "needs a column `year`, for a model over time"
        raise InputError(Problem("frame", message, code=Code.MISSING_COLUMN))
    gaps = map(str, sorted(set(range(years[0], years[-1])) - set(years)))
    message = "has no rows for a year between its first and last"
    raise_if_found(problem_from_examples(gaps, "frame", message, "year"))
    if len(years) <= length:
        period = Window(years[0], years[-1])
        message = f"has {period}, and a model over time needs years before the last {length}"
        raise InputError(Problem("frame", message, remedy="Add earlier years, or give fewer `years`"))
