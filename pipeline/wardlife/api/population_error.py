"""Read the argument `population_error`, and work out which groups of a data frame share their error."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, StrictInt

from wardlife.api.arguments import argument_error, to_python
from wardlife.config import validated
from wardlife.config.population_error import PopulationError
from wardlife.config.settings import MOST_YEARS
from wardlife.core.population_error import ParentPeople, PopulationErrors
from wardlife.core.windows import NO_YEAR
from wardlife.inputs.frames.counts import FrameCounts
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.frames.grouping import Grouping
from wardlife_kernels.arrays import Ints

ARGUMENT = "population_error"
_PLACE_COLUMNS = ("area_code", "area_name", "parent_code", "parent_name")


class FramePopulationError(PopulationError):
    """The keys of `[population_error]`, and one more for a data frame."""

    years: StrictInt | None = Field(default=None, ge=1, le=MOST_YEARS)
    """The number of years that each group's person-years cover. By default they are counted in the column `year`."""


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], FramePopulationError]:
    """Separate keyword arguments into the keys of `[method]`, and the validated `population_error`."""
    method = dict(options)
    given = method.pop(ARGUMENT, None)
    if not isinstance(given, Mapping | None):
        raise argument_error(ARGUMENT, 'should be a mapping, such as {"common": 0.02, "by_age": 2.6}')
    values = {name: to_python(value) for name, value in (given or {}).items()}
    return method, validated(FramePopulationError, values, ARGUMENT)


def years_of_groups(counts: FrameCounts, sizes: FramePopulationError) -> Ints:
    """Return the number of years behind each group. Raises `InputError` if that is needed, and not known."""
    grouping = counts.grouping
    if sizes.years or not sizes.by_age:
        return np.full(len(grouping.keys), sizes.years or 1)
    if NO_YEAR in counts.counts.years:
        fault = "by_age needs one year's people, and the frame has no column year"
        raise argument_error(ARGUMENT, fault, 'Say how many years its population covers, as in "years": 3')
    has_year = np.zeros((len(grouping.keys), len(counts.counts.years)), bool)
    has_year[grouping.group_of[grouping.held], np.nonzero(grouping.held)[2]] = True
    return has_year.sum(axis=1)


def errors_of_groups(
    frame: Frame, counts: FrameCounts, sizes: FramePopulationError
) -> PopulationErrors | None:
    """Return the error in the population of each group of rows, or None if `sizes` take it as exact."""
    if not sizes.is_counted:
        return None
    parents = partial(_parent_people, frame, counts.grouping)
    return PopulationErrors.of(sizes, counts.by_group()[1], years_of_groups(counts, sizes), parents)


def _parent_people(frame: Frame, grouping: Grouping) -> ParentPeople:
    """List each group's people by the source of their common error.

    The sexes share a source, and so do the places of one `parent_code`. Groups that differ in any other column, such as
    a period, have separate ones, so that nothing is taken to cancel unless it is known to.
    """
    by, parent = list(grouping.keys.columns), frame.find("parent_code")[:1]
    places = [heading for name in _PLACE_COLUMNS for heading in frame.find(name)] if parent else []
    apart = [*parent, *(each for each in by if each != grouping.sex and each not in places)]
    group, source = np.zeros((2, len(frame)), np.int64)
    if by:
        group = pd.MultiIndex.from_frame(grouping.keys).get_indexer(pd.MultiIndex.from_frame(frame.data[by]))
    if apart:
        source = frame.data.groupby(apart, dropna=False, observed=True).ngroup().to_numpy()
    people = np.nan_to_num(frame.numbers(frame.require(["population"], by)["population"]))
    return ParentPeople(group[group >= 0], source[group >= 0], people[group >= 0])
