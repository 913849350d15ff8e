"""Monte Carlo limits for the tables that are shown, in blocks that can run anywhere."""

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from json.encoder import encode_basestring_ascii as as_json

import numpy as np

from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.quantities import Quantity
from wardlife.core.runner import Runner
from wardlife.estimation.fitting import Fit
from wardlife_kernels.arrays import Floats, Ints, Words
from wardlife_kernels.columns import LifeTables
from wardlife_kernels.montecarlo import expectancy_limits, function_limits, replicate_tables
from wardlife_kernels.schedule import Bands, Health, Schedule
from wardlife_kernels.sullivan import healthy_limits

_REPLICATE_TABLES_PER_BLOCK = 4_000_000
_FEWEST_TABLES_PER_BLOCK = 64


def stream_keys(seed: int, names: Iterable[Sequence[object]]) -> Words:
    """One random stream for each name, such as a unit's code and a sex. Nothing else moves it."""
    texts = (f"{seed}:[{', '.join([as_json(str(part)) for part in name])}]" for name in names)
    digests = [hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts]
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


def runner_blocks(tables: int, replicates: int, fewest: int) -> list[slice]:
    """Runs of at least `fewest` tables, each about the same amount of work for `Runner.map`."""
    size = max(_REPLICATE_TABLES_PER_BLOCK // replicates, fewest)
    return [slice(start, start + size) for start in range(0, tables, size)]


def replicate_warnings(replicates: int, confidence: float, source: str) -> tuple[DataWarning, ...]:
    fewest = math.ceil(round(2 / (1 - confidence), 6))
    message = f"{replicates} replicates cannot reach the tails, so the Monte Carlo limits are too narrow"
    return (
        (DataWarning(source, f"{message}. Use at least {fewest}", doubt=Doubt.FEW_REPLICATES),)
        if 0 < replicates < fewest
        else ()
    )


@dataclass(frozen=True)
class Block:
    schedule: Schedule
    bands: Bands
    streams: Words
    replicates: int
    confidence: float
    health: Health | None


@dataclass(frozen=True)
class Simulator:
    fit: Fit
    streams: Words
    replicates: int
    runner: Runner

    def replicate_tables(self, tables: Ints) -> LifeTables:
        schedule, bands = self.fit.schedules.drawn.take(tables), self.fit.tables.bands
        return replicate_tables(
            schedule, bands, self.streams[tables], self.replicates, self._health_of(tables)
        )

    def _health_of(self, tables: Ints) -> Health | None:
        return self.fit.tables.health and self.fit.tables.health.take(tables)

    def quantity_limits(self, quantities: Sequence[Quantity]) -> Floats:
        """Table × quantity × 2. NaN for a withheld table, or with no replicates."""
        limits = np.full((len(self.streams), len(quantities), 2), np.nan)
        if self.replicates and (shown := np.flatnonzero(self.fit.shown)).size:
            limits[shown] = self._reduce(
                partial(quantity_limits, tuple(quantities)), shown, self._health_of(shown)
            )
        return limits

    def healthy_limits(self, tables: Ints, health: Health) -> Floats:
        """Table × band × 2 for these tables, which `health` describes in the same order."""
        if not (self.replicates and tables.size):
            return np.full((len(tables), len(self.fit.mortality.ages), 2), np.nan)
        return self._reduce(health_limits, tables, health)

    def _reduce(self, function: Callable[[Block], Floats], tables: Ints, health: Health | None) -> Floats:
        blocks = [
            Block(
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


def quantity_limits(quantities: tuple[Quantity, ...], block: Block) -> Floats:
    """Life expectancies are reduced inside the kernel. Other quantities need whole replicate tables."""
    arguments = block.schedule, block.bands, block.streams, block.replicates, block.confidence
    fast = np.array([quantity.is_expectancy for quantity in quantities])
    bands = [
        quantity.positions(block.bands.ages.tolist())[0] for quantity in quantities if quantity.is_expectancy
    ]
    limits = np.empty((len(block.streams), len(quantities), 2))
    limits[:, fast] = expectancy_limits(*arguments, bands)
    limits[:, ~fast] = function_limits(
        *arguments, [quantity for quantity in quantities if not quantity.is_expectancy], block.health
    )
    return limits


def health_limits(block: Block) -> Floats:
    assert block.health is not None
    return healthy_limits(
        block.schedule, block.bands, block.health, block.streams, block.replicates, block.confidence
    )
