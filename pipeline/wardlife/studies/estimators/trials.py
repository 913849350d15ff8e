"""The test data for comparing methods of estimating life expectancy: some areas, and the right answers for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.errors import InputError, Problem
from wardlife.core.series import Series
from wardlife.core.windows import Windows
from wardlife.estimation.models.history import History
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.units.adjacency import find_neighbours
from wardlife.estimation.units.formation import excluded_areas
from wardlife.indicators.modelled import configured_input
from wardlife.inputs import read_inputs
from wardlife.inputs.plausibility.missing_deaths import missing_deaths, missing_in_each_year
from wardlife_kernels.arrays import Bools, Floats


@dataclass(frozen=True)
class StudyAreas:
    """The areas on which methods of estimating life expectancy are tested, with all the data that the methods need."""

    counts: Counts
    windows: Windows
    neighbours: Mapping[int, frozenset[int]] | None
    """The indices of each area's neighbours, by area index. None if the input has no boundaries or neighbours."""
    history: History | None = None
    """The areas' counts in every year of the trend, or None if the configuration has no trend."""

    @property
    def person_years(self) -> Floats:
        """The person-years, as area × sex, over the years that a release uses for areas that are large enough."""
        return self.counts.over(self.windows.standard)[1].sum(axis=2)

    def model_input(self, config: Config) -> ModelInput:
        """Return each area's own deaths and person-years, in the form that a statistical model takes.

        They cover the years that a release normally uses. Small areas are not given extra years or merged with
        others.
        """
        return replace(configured_input(self.counts, self.windows.standard, config), history=self.history)

    def only(self, kept: Bools) -> Self:
        """Return only the areas where `kept` is true, with their neighbours renumbered to match."""
        fewer = replace(self, counts=self.counts.only(kept), history=self.history and self.history.only(kept))
        place = np.cumsum(kept) - 1
        if self.neighbours is None:
            return fewer
        neighbours = {
            int(place[area]): frozenset(int(place[other]) for other in others if kept[other])
            for area, others in self.neighbours.items()
            if kept[area]
        }
        return replace(fewer, neighbours=neighbours)


class Answer(NamedTuple):
    """The right answers for a test: true or independently estimated values, and their sampling variance (`noise`).

    Estimates of life expectancy, or of its change, are scored against them. Each array is area × sex.
    """

    value: Floats
    noise: Floats


@dataclass(frozen=True)
class ScoringTrial:
    """One test of the methods of estimating life expectancy: some areas' data, and the right answers for them."""

    country: StudyAreas
    answer: Floats
    """The life expectancy that is taken as correct, as area × sex."""
    noise: Floats
    """The sampling variance of each answer, as area × sex. It is 0 where the answer is a known truth."""
    thinned_to: float | None = None
    """The person-years to which the areas were thinned, or None if they were not thinned."""
    changes: Mapping[int, Answer] = field(default_factory=dict)
    """The answers for the change in life expectancy since each of some earlier middle years."""


def read_study_areas(config: Config, year: int) -> StudyAreas:
    """Read a configuration's input for `year`, as the areas on which to test methods of estimating life expectancy.

    It leaves out the areas that no method would give a figure: those that the configuration excludes, and those whose
    deaths are missing. Raises `InputError` if no area is left.
    """
    mapped = config.input.boundaries is not None or config.input.neighbours is not None
    inputs = read_inputs(with_strategy(config, "neighbours" if mapped else "none"), year)
    excluded = excluded_areas(inputs.counts.geography, config.aggregation.exclude)
    lost = excluded | missing_deaths(inputs.counts, inputs.windows).any(axis=1)
    if lost.all():
        raise InputError(Problem(str(config.path), "every area is withheld, so there is nothing to study"))
    sexes, history = config.method.sexes, None
    if (series := inputs.series) and len(series.windows) > 1:
        missing = missing_in_each_year(series)
        history = History.of(Series(series.counts.select(sexes), series.windows, missing))
    neighbours = find_neighbours(inputs) if mapped else None
    return StudyAreas(inputs.counts.select(sexes), inputs.windows, neighbours, history).only(~lost)


def with_strategy(config: Config, strategy: str) -> Config:
    """Return a copy of the configuration that uses `strategy` to choose which small areas are merged together."""
    aggregation = config.aggregation.model_copy(update={"strategy": strategy})
    return config.model_copy(update={"aggregation": aggregation})
