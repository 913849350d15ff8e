"""Inject one error at a time, and pass the faulty counts through the same reading and checks as a real run."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from validation.input_errors.injectors import INJECTORS, ErrorChoices
from wardlife.config import Config
from wardlife.config.loading import validated
from wardlife.core.counts import Counts
from wardlife.core.errors import InputError
from wardlife.core.flags import withheld
from wardlife.core.geography import UNIT
from wardlife.core.pooled import Mortality
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.pooled import pool_counts
from wardlife.inputs import read_inputs
from wardlife.production.preparation import prepare
from wardlife_kernels.arrays import Bools, Floats

HARM_THRESHOLD = 3
"""The number of standard errors by which an input error must move a life expectancy to count as harming it.

A smaller move cannot be told from chance.
"""


@dataclass(frozen=True)
class InjectionResult:
    """The result of injecting one error: how far it moved the life expectancies, and whether the checks noticed."""

    kind: str
    """The name of the kind of error, which is a key of `INJECTORS`."""
    extent: str
    """How much of the country the error affected: `nation`, `parent`, `pair` or `area`."""
    harm: Floats
    """For each life expectancy that the error harmed, the years by which it would have moved with no checks."""
    marked: Bools
    """For each harmed life expectancy, whether the checks refused the input, or withheld or flagged the figure."""

    @property
    def worst(self) -> float:
        """The largest move in any harmed life expectancy, in years, or 0 if none was harmed."""
        return float(self.harm.max(initial=0))

    @property
    def caught(self) -> bool:
        """Whether the checks refused, withheld or flagged the life expectancy that the error moved furthest."""
        return bool(self.marked[self.harm.argmax()])


def unpooled_config(counts: Path, areas: Path, open_age: int) -> Config:
    """Build a configuration in which each area uses three years of its own counts, with no pooling.

    `counts` is the folder that holds deaths.parquet and population.parquet, and `areas` is the file of areas.
    """
    tables = {name: str(counts / f"{name}.parquet") for name in ("deaths", "population")}
    settings = {
        "input": {**tables, "areas": str(areas)},
        "period": {"years": 3, "max_years": 3},
        "method": {"preset": "ons-current", "open_age": open_age},
        "aggregation": {"strategy": "none"},
        "path": counts / "validation.toml",
    }
    return validated(Config, settings, str(counts))


def flagged_and_withheld(config: Config, year: int) -> tuple[Bools, Bools]:
    """Return two area × sex masks: the figures that a run would flag as doubtful, and those that it would withhold."""
    prepared = prepare(read_inputs(config, year), config)
    pooled = pool_counts(prepared.inputs.counts, prepared.units, config)
    flags = pooled.by_place(fit_tables(pooled.mortality, config.method, pooled.flags).flags)
    unit = pooled.places.positions(UNIT)[prepared.units.level.place_of]
    return pooled.by_place(pooled.doubted)[unit], withheld(flags[unit])


def run_trials(country: Path, year: int, open_age: int, draws: int, seed: int) -> Iterator[InjectionResult]:
    """Inject each kind of error `draws` times into the data in the folder `country`, and yield each result.

    A figure can count as harmed only if the correct data gives it without flagging it as doubtful or withholding it.
    """
    config = unpooled_config(country, country / "areas.csv", open_age)
    correct = read_inputs(config, year).counts
    clean = ~np.logical_or(*flagged_and_withheld(config, year))
    right, error = _unchecked_estimates(correct, config)
    with TemporaryDirectory() as folder:
        config = unpooled_config(Path(folder), country / "areas.csv", open_age)
        for kind, (_, extents) in INJECTORS.items():
            random = np.random.default_rng([seed, crc32(f"{country.name} {kind}".encode())])
            for extent in np.resize(random.permutation(extents), draws).tolist():
                counts = with_injected_error(correct, kind, extent, random)
                moved = np.nan_to_num(np.abs(_unchecked_estimates(counts, config)[0] - right), nan=np.inf)
                harmed = clean & (moved >= HARM_THRESHOLD * error)
                marked = _run_checks(counts, config, year) if harmed.any() else harmed
                yield InjectionResult(kind, extent, moved[harmed], marked[harmed])


def with_injected_error(correct: Counts, kind: str, extent: str, random: np.random.Generator) -> Counts:
    """Return a copy of the correct counts with one error of the given kind, in areas that are picked at random."""
    counts = replace(correct, deaths=correct.deaths.copy(), population=correct.population.copy())
    draw = ErrorChoices(counts, random)
    areas = draw.areas(extent)
    deaths, people = counts.deaths[areas], counts.population[areas]
    INJECTORS[kind][0](draw, deaths, people)
    counts.deaths[areas], counts.population[areas] = deaths, people
    return counts


def _unchecked_estimates(counts: Counts, config: Config) -> tuple[Floats, Floats]:
    """Return life expectancy at birth and its standard error, each area × sex, without checking the counts."""
    deaths, people = (each.reshape(-1, len(counts.ages)) for each in counts.over(counts.period))
    national = np.tile(counts.national_rates(counts.period), (len(counts.deaths), 1))
    tables = fit_tables(Mortality(counts.ages, deaths, people, national), config.method).tables
    shape = counts.deaths.shape[:2]
    return tables.life_expectancy[:, 0].reshape(shape), np.sqrt(tables.variance[:, 0]).reshape(shape)


def _run_checks(counts: Counts, config: Config, year: int) -> Bools:
    """Write the counts to files, read them as a run would, and return which figures the checks catch, as area × sex.

    A figure is caught if it is flagged or withheld, or if the whole input is refused. Rows with no deaths are left
    out of the file, which gives the checks the least to go on.
    """
    _write_counts(counts, "deaths", counts.deaths > 0, config.folder)
    _write_counts(counts, "population", np.ones(counts.population.shape, bool), config.folder)
    try:
        return np.logical_or(*flagged_and_withheld(config, year))
    except InputError:
        return np.ones(counts.deaths.shape[:2], bool)


def _write_counts(counts: Counts, name: str, cells: Bools, folder: Path) -> None:
    """Write the deaths or the population, as `name` says, to a Parquet file with a row for each of `cells`."""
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
