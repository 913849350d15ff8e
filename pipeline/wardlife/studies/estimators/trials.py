"""The areas that a study scores, and what their figures are judged against."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.errors import InputError, Problem
from wardlife.estimation.models.running import some_areas
from wardlife.estimation.units.adjacency import find_neighbours
from wardlife.estimation.units.forming import excluded_areas
from wardlife.inputs import read_inputs
from wardlife.inputs.checks.missing_deaths import missing_deaths
from wardlife_kernels.arrays import Bools, Floats


@dataclass(frozen=True)
class Country:
    counts: Counts
    neighbours: Mapping[int, frozenset[int]] | None
    """None where the input has neither boundaries nor pairs."""

    @property
    def person_years(self) -> Floats:
        """Area × sex, in the standard window."""
        return self.counts.over(self.counts.windows[0])[1].sum(axis=2)

    def only(self, kept: Bools) -> Self:
        counts, place = self.counts, np.cumsum(kept) - 1
        fewer = replace(
            counts,
            areas=some_areas(counts.areas, kept),
            deaths=counts.deaths[kept],
            population=counts.population[kept],
        )
        if self.neighbours is None:
            return type(self)(fewer, None)
        neighbours = {
            int(place[area]): frozenset(int(place[other]) for other in others if kept[other])
            for area, others in self.neighbours.items()
            if kept[area]
        }
        return type(self)(fewer, neighbours)


@dataclass(frozen=True)
class Trial:
    """A country to estimate, and the answers. Arrays are area × sex."""

    country: Country
    answer: Floats
    noise: Floats
    """The answer's own sampling variance. 0 for a known truth."""
    thinned_to: float | None = None


def read_country(config: Config, year: int) -> Country:
    """Without the areas that a run withholds whatever the method."""
    mapped = config.input.boundaries is not None or config.input.neighbours is not None
    inputs = read_inputs(with_strategy(config, "neighbours" if mapped else "none"), year)
    lost = (
        excluded_areas(inputs.counts.areas, config.aggregation.exclude) | missing_deaths(inputs.counts)[:, -1]
    )
    if lost.all():
        raise InputError(Problem(str(config.path), "every area is withheld, so there is nothing to study"))
    return Country(
        inputs.counts.select(config.method.sexes), find_neighbours(inputs) if mapped else None
    ).only(~lost)


def with_strategy(config: Config, strategy: str) -> Config:
    return config.model_copy(
        update={"aggregation": config.aggregation.model_copy(update={"strategy": strategy})}
    )
