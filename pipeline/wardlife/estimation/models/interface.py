"""What every model is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wardlife.config.method import Method
from wardlife.config.models import Models
from wardlife.core.counts import rates_of
from wardlife.core.doubts import DataWarning
from wardlife.core.errors import InputError, Problem
from wardlife.core.geography import Geography
from wardlife.core.runner import Runner
from wardlife.core.tables import Table
from wardlife.estimation.models.history import History
from wardlife.estimation.rates import Mortality
from wardlife.estimation.simulation import stream_keys
from wardlife_kernels.arrays import Bools, Floats, Ints, Words


@dataclass(frozen=True)
class ModelInput:
    """Each area's own counts over the standard window, unpooled. Areas that are withheld are not here."""

    geography: Geography
    """With at least one area."""
    sexes: tuple[str, ...]
    ages: tuple[int, ...]
    deaths: Floats
    """Area × sex × band, as is `person_years`."""
    person_years: Floats
    method: Method
    settings: Models = field(default_factory=Models)
    """Its `covariates` are keys of `geography.covariates`."""
    replicates: int = 1000
    """May be 0."""
    seed: int = 0
    runner: Runner = field(default_factory=Runner)
    """For `runner.map`. The model is already inside a stage."""
    source: str = "areas"
    """What a message calls the table of areas."""
    doubted: Bools | None = None
    """Area × sex: the checks doubt these counts. A model need not heed it."""
    history: History | None = None
    """None without a trend."""

    def years_of(self, model: str) -> History:
        """For a model that cannot do without them."""
        if self.history is None:
            raise InputError(Problem("model", f"{model} needs earlier years: set first_year under [trend]"))
        return self.history

    @property
    def national_rates(self) -> Floats:
        """Sex × band, of these areas together. NaN where there are no people."""
        return rates_of(self.deaths.sum(axis=0), self.person_years.sum(axis=0))

    @property
    def mortality(self) -> Mortality:
        """For `fit_tables`. Tables are area × sex, flattened."""
        reference = np.tile(self.national_rates, (len(self.geography.areas), 1))
        shape = reference.shape
        return Mortality(self.ages, self.deaths.reshape(shape), self.person_years.reshape(shape), reference)

    def streams(self, model: str) -> Words:
        """The key of each table's random stream, in the order of `mortality`."""
        return stream_keys(
            self.seed, [(model, code, sex) for code in self.geography.areas.codes for sex in self.sexes]
        )


@dataclass(frozen=True)
class Diagnostic:
    """A column of a model's own. Models that use one name give it one meaning."""

    name: str
    description: str
    values: Any
    """An array of numbers or booleans, one a table. They are published only where the figure is."""
    internal: bool = False
    """It reveals deaths by age, so goes to `internal/modelled`."""


@dataclass(frozen=True)
class Figures:
    """One value a table: area × sex, flattened or not."""

    life_expectancy: Floats
    lower: Floats
    """NaN, with `upper`, where the model has no interval."""
    upper: Floats
    flags: Ints
    """The model's own. `modelled` and `implausible` are added to them."""
    diagnostics: tuple[Diagnostic, ...] = ()
    shared_error: Floats | None = None
    """The part of the standard error that the areas of a parent have in common. None if their errors are their own."""

    @property
    def columns(self) -> dict[str, Any]:
        return {"life_expectancy": self.life_expectancy, "lower": self.lower, "upper": self.upper}


class Change(NamedTuple):
    """In life expectancy, up to the release's. Each is area × sex."""

    change: Floats
    lower: Floats
    upper: Floats
    flags: Ints | int = 0
    """Those of both years' figures are added to them."""


@dataclass(frozen=True)
class ModelOutput:
    figures: Figures | None
    """None from a model that has no figure for areas."""
    tables: tuple[Table, ...] = ()
    """Tables of one name from several models are stacked."""
    notes: tuple[str, ...] = ()
    """Sentences for the public."""
    warnings: tuple[DataWarning, ...] = ()
    """For the office alone."""
    trend: Mapping[int, Figures] = field(default_factory=dict)
    """By middle year, from a model that uses the `History`."""
    changes: Mapping[int, Change] = field(default_factory=dict)
    """Since each of its compared years."""


Model = Callable[[ModelInput], ModelOutput]
"""Raises `InputError` for data that it cannot be used on."""
