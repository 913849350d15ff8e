"""Compute Monte Carlo confidence limits for published life tables, in blocks that can be sent to other workers."""

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from json.encoder import encode_basestring_ascii as as_json

import numpy as np

from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.errors import Problem
from wardlife.core.quantities import Quantity
from wardlife.core.runner import Runner
from wardlife.estimation.life_tables import Fit
from wardlife_kernels.arrays import Floats, Ints, Words
from wardlife_kernels.columns import LifeTables
from wardlife_kernels.montecarlo import expectancy_limits, function_limits, replicate_tables
from wardlife_kernels.schedule import Bands, Health, Schedule
from wardlife_kernels.sullivan import healthy_limits

_REPLICATE_TABLES_PER_BLOCK = 4_000_000
_FEWEST_TABLES_PER_BLOCK = 64


def stream_keys(seed: int, names: Iterable[Sequence[object]]) -> Words:
    """Derive a separate random seed for each name, such as an area's code and a sex, by hashing it with `seed`.

    A result depends on nothing else, so one area's random numbers do not change when other areas do.
    """
    texts = (f"{seed}:[{', '.join([as_json(str(part)) for part in name])}]" for name in names)
    digests = [hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts]
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


def runner_blocks(tables: int, replicates: int, fewest: int) -> list[slice]:
    """Split `tables` life tables into slices that are each about the same amount of work for `Runner.map`.

    Every slice but the last holds at least `fewest` tables.
    """
    size = max(_REPLICATE_TABLES_PER_BLOCK // replicates, fewest)
    return [slice(start, start + size) for start in range(0, tables, size)]


def replicate_warnings(replicates: int, confidence: float, source: str) -> tuple[DataWarning, ...]:
    """Return a warning if the Monte Carlo `replicates` are too few to give limits at this confidence level.

    There is no warning for 0, which turns the simulation off.
    """
    fewest = math.ceil(round(2 / (1 - confidence), 6))
    fault = f"{replicates} replicates cannot reach the tails, so the Monte Carlo limits are too narrow"
    problem = Problem(source, fault, remedy=f"Use at least {fewest}", setting="simulation.replicates")
    return (DataWarning.of(Doubt.FEW_REPLICATES, problem),) if 0 < replicates < fewest else ()


@dataclass(frozen=True)
class SimulationBlock:
    """Everything that a worker needs to simulate one block of life tables."""

    schedule: Schedule
    bands: Bands
    streams: Words
    replicates: int
    confidence: float
    health: Health | None


@dataclass(frozen=True)
class Simulator:
    """The Monte Carlo simulation of the life tables of a `Fit`."""

    fit: Fit
    streams: Words
    """The key of each life table's random stream, from `stream_keys`."""
    replicates: int
    runner: Runner

    def replicate_tables(self, tables: Ints) -> LifeTables:
        """Return every simulated replicate of the life tables at these positions. Ask for few tables at a time."""
        schedule, bands = self.fit.schedules.drawn.take(tables), self.fit.tables.bands
        return replicate_tables(
            schedule, bands, self.streams[tables], self.replicates, self._health_of(tables)
        )

    def _health_of(self, tables: Ints) -> Health | None:
        return self.fit.tables.health and self.fit.tables.health.take(tables)

    def quantity_limits(self, quantities: Sequence[Quantity]) -> Floats:
        """Return Monte Carlo confidence limits for statistics of each life table, such as life expectancy at 65.

        The result is life table × statistic × (lower, upper). It is NaN for a withheld table, and for every table if
        there are no replicates.
        """
        limits = np.full((len(self.streams), len(quantities), 2), np.nan)
        if self.replicates and (shown := np.flatnonzero(self.fit.shown)).size:
            limits_of = partial(quantity_limits, tuple(quantities))
            limits[shown] = self._map_blocks(limits_of, shown, self._health_of(shown))
        return limits

    def healthy_limits(self, tables: Ints, health: Health) -> Floats:
        """Return the Monte Carlo limits of healthy life expectancy, as life table × age band × (lower, upper).

        `tables` are positions of life tables, and `health` has their surveys in the same order. The limits are NaN if
        there are no replicates.
        """
        if not (self.replicates and tables.size):
            return np.full((len(tables), len(self.fit.mortality.ages), 2), np.nan)
        return self._map_blocks(health_limits, tables, health)

    def _map_blocks(
        self, function: Callable[[SimulationBlock], Floats], tables: Ints, health: Health | None
    ) -> Floats:
        """Apply `function` to these life tables a block at a time, through the runner, and join the results."""
        blocks = [
            SimulationBlock(
                self.fit.schedules.drawn.take(tables[part]),
                self.fit.tables.bands,
                self.streams[tables[part]],
                self.replicates,
                self.fit.method.confidence,
                None if health is None else health.take(part),
            )
            for part in runner_blocks(len(tables), self.replicates, _FEWEST_TABLES_PER_BLOCK)
        ]
        return np.concatenate(self.runner.map(function, blocks))


def quantity_limits(quantities: tuple[Quantity, ...], block: SimulationBlock) -> Floats:
    """Simulate a batch of life tables, and return confidence limits for statistics such as life expectancy at 65.

    The result is table × statistic × (lower, upper). The limits of life expectancies are computed in compiled code.
    Other statistics are slower, as they need every simulated table in full.
    """
    arguments = block.schedule, block.bands, block.streams, block.replicates, block.confidence
    fast = np.array([quantity.is_expectancy for quantity in quantities])
    bands = [each.positions(block.bands.ages.tolist())[0] for each in quantities if each.is_expectancy]
    limits = np.empty((len(block.streams), len(quantities), 2))
    limits[:, fast] = expectancy_limits(*arguments, bands)
    others = [each for each in quantities if not each.is_expectancy]
    limits[:, ~fast] = function_limits(*arguments, others, block.health)
    return limits


def health_limits(block: SimulationBlock) -> Floats:
    """Simulate a block of life tables, and return limits of healthy life expectancy: table × band × (lower, upper)."""
    assert block.health is not None
    return healthy_limits(
        block.schedule, block.bands, block.health, block.streams, block.replicates, block.confidence
    )
