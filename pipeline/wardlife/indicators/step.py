"""What every step that makes output tables is given, and how such a step is declared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.pooled import PooledCounts
from wardlife.core.quantities import Quantity
from wardlife.core.tables import Output
from wardlife.estimation.by_cause import PooledCauses
from wardlife.estimation.life_tables import Fit
from wardlife.estimation.models.interface import ModelInput, ModelOutput
from wardlife.estimation.simulation import Simulator
from wardlife.estimation.standardised.requests import IndicatorRequest
from wardlife.estimation.units.formation import Units
from wardlife.indicators.output_rows import OutputRows
from wardlife_kernels.arrays import Floats


@dataclass(frozen=True)
class FittedModels:
    """The input and results of the statistical models of life expectancy that the settings ask for.

    The models are given each area's own counts, with no small areas merged.
    """

    given: ModelInput
    """The counts of every area, including those that were withheld from the models."""
    outputs: Mapping[str, ModelOutput]
    """Each model's results, by its name."""


@dataclass(frozen=True)
class RunEstimates:
    """The counts, life tables and Monte Carlo limits of a run, from which all its output tables are made."""

    config: Config
    inputs: Inputs
    units: Units
    pooled: PooledCounts
    fit: Fit
    """The life table of each place and sex in `pooled`."""
    rows: OutputRows
    simulator: Simulator
    quantities: Sequence[Quantity]
    """The quantities that are asked for besides life expectancy at birth."""
    limits: Floats
    """The Monte Carlo limits, as life table × quantity × (lower, upper). Life expectancy at birth comes first."""
    indicators: Sequence[IndicatorRequest]
    """The indicators of standardised mortality that are asked for."""
    models: FittedModels | None

    @property
    def causes(self) -> PooledCauses:
        """The deaths by cause for each life table, summed over the same areas and years as its total deaths."""
        return PooledCauses(self.inputs.counts, self.inputs.causes, self.units, self.pooled)


@dataclass(frozen=True)
class OutputStep:
    """One step of a run that turns its estimates into tables. A module names its step `STEP`."""

    name: str
    """What the step does, as the terminal and Prefect show it."""
    compute: Callable[[RunEstimates], Output]
    wanted: Callable[[RunEstimates], object] = lambda _: True
    """A test of whether the run's settings and inputs call for this step."""
