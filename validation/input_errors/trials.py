"""One slip at a time, through the same reading and checks as a run."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from validation.input_errors.injectors import KINDS, Draw
from wardlife.config import Config
from wardlife.config.loading import validated
from wardlife.core.counts import Counts
from wardlife.core.errors import InputError
from wardlife.core.flags import Flag, withheld
from wardlife.core.geography import UNIT
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.pooled import pool_counts
from wardlife.estimation.rates import Mortality
from wardlife.inputs import read_inputs
from wardlife.production.preparation import prepare
from wardlife_kernels.arrays import Bools, Floats

HARMFUL_ERRORS = 3
"""A figure is harmed when it moves by this many standard errors. Less is lost in chance."""


@dataclass(frozen=True)
class Trial:
    kind: str
    extent: str
    harm: Floats
    """The years by which each harmed figure would have moved."""
    marked: Bools
    """Whether each was refused, withheld or flagged."""

    @property
    def worst(self) -> float:
        return float(self.harm.max(initial=0))

    @property
    def caught(self) -> bool:
        return bool(self.marked[self.harm.argmax()])


def configuration(counts: Path, areas: Path, open_age: int) -> Config:
    """Every area stands alone on three years."""
    tables = {name: str(counts / f"{name}.parquet") for name in ("deaths", "population")}
    settings = {
        "input": {**tables, "areas": str(areas)},
        "period": {"years": 3, "max_years": 3},
        "method": {"preset": "ons-current", "open_age": open_age},
        "aggregation": {"strategy": "none"},
        "path": counts / "slips.toml",
    }
    return validated(Config, settings, str(counts))


def marked_figures(config: Config, year: int) -> tuple[Bools, Bools]:
    """Area × sex: whether a run would flag each as doubtful, and whether it would withhold it."""
    prepared = prepare(read_inputs(config, year), config)
    pooled = pool_counts(prepared.inputs.counts, prepared.units, config)
    flags = pooled.by_place(fit_tables(pooled.mortality, config.method, pooled.flags).flags)
    flags = flags[pooled.places.positions(UNIT)[prepared.units.level.place_of]]
    return Flag.DOUBTFUL_INPUT.on(flags), withheld(flags)


def trials(country: Path, year: int, open_age: int, draws: int, seed: int) -> Iterator[Trial]:
    """`draws` of each kind. Only figures that the sound data gives without a mark can be harmed."""
    config = configuration(country, country / "areas.csv", open_age)
    sound = read_inputs(config, year).counts
    clean = ~np.logical_or(*marked_figures(config, year))
    right, error = _unchecked(sound, config)
    with TemporaryDirectory() as folder:
        config = configuration(Path(folder), country / "areas.csv", open_age)
        for kind, (_, extents) in KINDS.items():
            random = np.random.default_rng([seed, crc32(f"{country.name} {kind}".encode())])
            for extent in np.resize(random.permutation(extents), draws).tolist():
                counts = spoiled(sound, kind, extent, random)
                moved = np.nan_to_num(np.abs(_unchecked(counts, config)[0] - right), nan=np.inf)
                harmed = clean & (moved >= HARMFUL_ERRORS * error)
                marked = _marked(counts, config, year) if harmed.any() else harmed
                yield Trial(kind, extent, moved[harmed], marked[harmed])


def spoiled(sound: Counts, kind: str, extent: str, random: np.random.Generator) -> Counts:
    counts = replace(sound, deaths=sound.deaths.copy(), population=sound.population.copy())
    draw = Draw(counts, random)
    areas = draw.areas(extent)
    deaths, people = counts.deaths[areas], counts.population[areas]
    KINDS[kind][0](draw, deaths, people)
    counts.deaths[areas], counts.population[areas] = deaths, people
    return counts


def _unchecked(counts: Counts, config: Config) -> tuple[Floats, Floats]:
    """Area × sex: life expectancy and its standard error, whatever the counts."""
    deaths, people = (each.reshape(-1, len(counts.ages)) for each in counts.over(counts.period))
    national = np.tile(counts.national_rates(counts.period), (len(counts.deaths), 1))
    tables = fit_tables(Mortality(counts.ages, deaths, people, national), config.method).tables
    shape = counts.deaths.shape[:2]
    return tables.life_expectancy[:, 0].reshape(shape), np.sqrt(tables.variance[:, 0]).reshape(shape)


def _marked(counts: Counts, config: Config, year: int) -> Bools:
    """The deaths leave out their zeros, which gives the checks least to go on."""
    _write(counts, "deaths", counts.deaths > 0, config.folder)
    _write(counts, "population", np.ones(counts.population.shape, bool), config.folder)
    try:
        return np.logical_or(*marked_figures(config, year))
    except InputError:
        return np.ones(counts.deaths.shape[:2], bool)


def _write(counts: Counts, name: str, cells: Bools, folder: Path) -> None:
    labels = {
        "area_code": counts.geography.areas.codes,
        "sex": counts.sexes,
        "year": counts.years,
        "age": counts.ages,
    }
    columns = {
        column: pa.DictionaryArray.from_arrays(positions, pa.array(values))
        for (column, values), positions in zip(labels.items(), np.nonzero(cells), strict=True)
    }
    pq.write_table(pa.table({**columns, name: getattr(counts, name)[cells]}), folder / f"{name}.parquet")
