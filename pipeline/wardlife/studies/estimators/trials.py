"""The areas that a study scores, and what their figures are judged against."""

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
from wardlife.estimation.units.forming import excluded_areas
from wardlife.indicators.modelled import configured_input
from wardlife.inputs import read_inputs
from wardlife.inputs.checks.missing_deaths import missing_deaths, missing_in_each_year
from wardlife_kernels.arrays import Bools, Floats


@dataclass(frozen=True)
class Country:
    counts: Counts
    windows: Windows
    neighbours: Mapping[int, frozenset[int]] | None
    """None where the input has neither boundaries nor pairs."""
    history: History | None = None
    """None without a trend."""

    @property
    def person_years(self) -> Floats:
        """Area × sex, in the standard window."""
        return self.counts.over(self.windows.standard)[1].sum(axis=2)

    def model_input(self, config: Config) -> ModelInput:
        """Each area's own counts in the standard window."""
        return replace(configured_input(self.counts, self.windows.standard, config), history=self.history)

    def only(self, kept: Bools) -> Self:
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
    value: Floats
    noise: Floats


@dataclass(frozen=True)
class Trial:
    """A country to estimate, and the answers. Arrays are area × sex."""

    country: Country
    answer: Floats
    noise: Floats
    """The answer's own sampling variance. 0 for a known truth."""
    thinned_to: float | None = None
    changes: Mapping[int, Answer] = field(default_factory=dict)
    """The change since each of some middle years."""


def read_country(config: Config, year: int) -> Country:
    """Without the areas that a run withholds whatever the method."""
    mapped = config.input.boundaries is not None or config.input.neighbours is not None
    inputs = read_inputs(with_strategy(config, "neighbours" if mapped else "none"), year)
    lost = excluded_areas(inputs.counts.geography, config.aggregation.exclude) | missing_deaths(
        inputs.counts, inputs.windows
    ).any(axis=1)
    if lost.all():
        raise InputError(Problem(str(config.path), "every area is withheld, so there is nothing to study"))
    sexes, history = config.method.sexes, None
    if (series := inputs.series) and len(series.windows) > 1:
        history = History.of(
            Series(series.counts.select(sexes), series.windows, missing_in_each_year(series))
        )
    neighbours = find_neighbours(inputs) if mapped else None
    return Country(inputs.counts.select(sexes), inputs.windows, neighbours, history).only(~lost)


def with_strategy(config: Config, strategy: str) -> Config:
    return config.model_copy(
        update={"aggregation": config.aggregation.model_copy(update={"strategy": strategy})}
    )
