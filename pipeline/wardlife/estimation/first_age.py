"""Estimate life expectancy at the youngest age alone, building the life tables a few at a time to save memory."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wardlife.config.method import Method
from wardlife.core.pooled import Mortality
from wardlife.core.population_error import Sensitivity
from wardlife.core.tables import pieces_of
from wardlife.estimation.life_tables import CompactFit, fit_tables
from wardlife_kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class FirstAgeFit(CompactFit):
    """The figures that a `Fit` gives for each life table's youngest age, without the life tables themselves."""

    value: Floats
    """Each table's life expectancy, whether or not it is withheld."""
    sampling_variance: Floats
    """The part of `first_variance` that comes from the deaths, and not from error in the population."""
    columns: dict[str, Floats]
    """The output columns of `Fit.expectancy_columns`."""
    sensitivity: Sensitivity | None
    """How each figure responds to error in the population, or None if the population is exact."""

    @classmethod
    def of(cls, mortality: Mortality, method: Method, flags: Ints) -> Self:
        """Estimate and flag each table's life expectancy, with the arguments of `fit_tables`."""
        arrays, columns, slopes = [], [], []
        for part in pieces_of(*mortality.deaths.shape):
            fit = fit_tables(mortality.take(part), method, flags[part])
            sampling = fit.from_deaths(fit.first_variance[:, None])[:, 0]
            arrays.append((fit.flags, fit.first_variance, fit.tables.life_expectancy[:, 0].copy(), sampling))
            columns.append(fit.expectancy_columns())
            slopes += [fit.sensitivity().slopes] if mortality.errors else []
        flags, variance, value, sampling = map(np.concatenate, zip(*arrays, strict=True))
        joined = {name: np.concatenate([each[name] for each in columns]) for name in columns[0]}
        sensitivity = Sensitivity(np.concatenate(slopes), mortality.errors) if mortality.errors else None
        return cls(method, mortality, flags, variance, value, sampling, joined, sensitivity)
