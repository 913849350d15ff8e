"""The input that every model of life expectancy is given, and the output that it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wardlife.config.method import Method
from wardlife.config.models import Models
from wardlife.config.population_error import PopulationError
from wardlife.core.columns import Column
from wardlife.core.counts import rates_of
from wardlife.core.doubts import DataWarning
from wardlife.core.geography import Geography
from wardlife.core.pooled import Mortality
from wardlife.core.runner import Runner
from wardlife.core.tables import Table
from wardlife.estimation.models.history import History
from wardlife.estimation.simulation import stream_keys
from wardlife_kernels.arrays import Bools, Floats, Ints, Words


@dataclass(frozen=True)
class ModelInput:
    """The input to a model of life expectancy: each area's deaths and person-years, and the settings.

    All areas cover the same run of years, and small areas are not merged. Areas whose figures are withheld from
    publication are removed before a model sees its input.
    """

    geography: Geography
    """The areas, of which there is at least one, with their parents and covariates."""
    sexes: tuple[str, ...]
    ages: tuple[int, ...]
    deaths: Floats
    """The deaths, as area × sex × age band. `person_years` has the same shape."""
    person_years: Floats
    method: Method
    settings: Models = field(default_factory=Models)
    """The configuration's `[models]` section. Its `covariates` are keys of `geography.covariates`."""
    replicates: int = 1000
    """The configured number of Monte Carlo replicates, which may be 0."""
    seed: int = 0
    runner: Runner = field(default_factory=Runner)
    """The runner whose `map` a model may use to spread its work. A model already runs inside a stage."""
    source: str = "areas"
    """The name by which error messages refer to the table of areas."""
    doubted: Bools | None = None
    """Whether a data-quality warning concerns the counts of each area and sex. A model may ignore this."""
    history: History | None = None
    """The counts in every year of the trend, or None if there is no trend. Select its areas with `history_rows`."""
    population_error: PopulationError = field(default_factory=PopulationError)
    """The error of the population. A model leaves it out of its limits, since it is added to every model's after."""
    years: int = 1
    """The number of years that the counts cover."""
    kept_rows: Ints | None = None
    """Each area's position among all the areas, or None if none has been removed."""

    @property
    def history_rows(self) -> Ints:
        """Each area's position in `history`, which keeps any removed areas because it is too large to copy."""
        return np.arange(len(self.deaths)) if self.kept_rows is None else self.kept_rows

    @property
    def national_rates(self) -> Floats:
        """The death rates of all these areas together, as sex × age band. NaN where there are no people."""
        return rates_of(self.deaths.sum(axis=0), self.person_years.sum(axis=0))

    @property
    def mortality(self) -> Mortality:
        """The counts as `fit_tables` takes them: one row for each area and sex, with an area's sexes together."""
        reference = np.tile(self.national_rates, (len(self.geography.areas), 1))
        shape = reference.shape
        return Mortality(self.ages, self.deaths.reshape(shape), self.person_years.reshape(shape), reference)

    def streams(self, model: str) -> Words:
        """Return a seed for the named model's random numbers for each area and sex, with an area's sexes together."""
        names = [(model, code, sex) for code in self.geography.areas.codes for sex in self.sexes]
        return stream_keys(self.seed, names)


@dataclass(frozen=True)
class Diagnostic:
    """An extra output column that one model adds beside its figures.

    Models that use the same name must give it the same meaning.
    """

    name: str
    column: Column
    """The column's kind and description. One that gives the area's unmodelled figure is a `DirectFigure`."""
    values: Any
    """An array of numbers or booleans, one for each area and sex. A value is published only where the figure is."""
    internal: bool = False
    """Whether the column reveals deaths by age, and so goes to the unpublished table `internal/modelled`."""


@dataclass(frozen=True)
class ModelFigures:
    """A model's life expectancies, with their confidence limits and flags.

    Each array has one value for each area and sex, either as area × sex or in one dimension in the same order.
    """

    life_expectancy: Floats
    lower: Floats
    """The lower confidence limit. Both limits are NaN where the model has no interval."""
    upper: Floats
    flags: Ints
    """The bits of the flags that the model itself sets. Shared flags, such as `modelled`, are added afterwards."""
    diagnostics: tuple[Diagnostic, ...] = ()
    shared_error: Floats | None = None
    """The part of each standard error that the areas of a parent have in common. None if errors are independent."""
    allows_for: int = 0
    """The bits of any flags of an area, such as `care_homes`, whose effect the model takes out. Its rows omit them."""
    own_weight: Floats | float = 1.0
    """How far each figure relies on the area's own counts, from 0 to 1, as area × sex."""

    @property
    def columns(self) -> dict[str, Any]:
        """The life expectancy and its two limits, by the names of their output columns."""
        return {"life_expectancy": self.life_expectancy, "lower": self.lower, "upper": self.upper}


class Change(NamedTuple):
    """A model's change in life expectancy from an earlier year to the release's, with limits. Arrays are area × sex."""

    change: Floats
    lower: Floats
    upper: Floats
    flags: Ints | int = 0
    """The bits of the change's flags. Before publication they are set to the flags of both years' figures."""


@dataclass(frozen=True)
class ModelOutput:
    """Everything that a model returns: its figures, any tables of its own, and its notes and warnings."""

    figures: ModelFigures | None
    """The areas' life expectancies for the release's year, or None if the model gives no figure for an area."""
    tables: tuple[Table, ...] = ()
    """The model's own output tables. Tables of the same name from several models are stacked into one."""
    notes: tuple[str, ...] = ()
    """Sentences about the model that are published with the release."""
    warnings: tuple[DataWarning, ...] = ()
    """Warnings for the statistical office, which are not published."""
    trend: Mapping[int, ModelFigures] = field(default_factory=dict)
    """The figures for each middle year of the trend. Empty unless the model uses `ModelInput.history`."""
    changes: Mapping[int, Change] = field(default_factory=dict)
    """The change since each of `History.compared_years`. Empty unless the model uses `ModelInput.history`."""


Model = Callable[[ModelInput], ModelOutput]
"""A function that fits a model. It raises `InputError` for data that the model cannot be used on."""
