"""The calibrated estimator's bias and tails, on the age structures of real wards and the rates of real nations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from zlib import crc32

import numpy as np
import pandas as pd

from validation.input_errors.trials import configuration
from wardlife.config import Method
from wardlife.core.quantities import AT_BIRTH
from wardlife.core.runner import Runner
from wardlife.core.text import TextBlock, TextTable
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.rates import Mortality
from wardlife.estimation.simulation import Simulator
from wardlife.inputs import read_inputs
from wardlife_kernels.arrays import Floats
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import make_schedule
from wardlife_kernels.selection import normal_quantile

NATIONS = {"wards": (2020, 90), "scotland": (2017, 90), "sweden": (2018, 90), "portugal": (2018, 85)}
"""The middle year of each one's rates, and its open age."""
SIZES = (2000, 5000, 20_000, 80_000)
TABLES = 30_000
"""For each nation, sex and size. A tail is then known to 0.1 points."""
MOST_BIAS, TAILS = 0.1, (0.015, 0.035)
CALIBRATED = Method(preset="calibrated")

Risks = Callable[[Floats, np.random.Generator, int], Floats]
"""From the first ages of the bands: multiples of the national rates, for so many tables."""


def varied(ages: Floats, random: np.random.Generator, count: int) -> Floats:
    """Areas differ by 15% at 60, more below, and little in old age."""
    return np.exp(random.normal(0, 0.15, (count, 1)) * np.clip((100 - ages) / 40, 0.25, 1.5))


UNUSUAL: dict[str, Risks] = {
    "twice the rates": lambda ages, *_: np.full(len(ages), 2.0),
    "0.6 times the rates": lambda ages, *_: np.full(len(ages), 0.6),
    "three times at 20-44": lambda ages, *_: np.where((ages >= 20) & (ages < 45), 3.0, 1.0),
    "1.5 times from 75 (care homes)": lambda ages, *_: np.where(ages >= 75, 1.5, 1.0),
    "a third less in the open band": lambda ages, *_: np.where(ages == ages[-1], 2 / 3, 1.0),
}


@dataclass(frozen=True)
class Setting:
    ages: tuple[int, ...]
    rates: Floats
    structures: Floats
    """Ward × band: the people of one sex."""

    def trial(
        self, size: int, risks: Risks, method: Method, count: int, random: np.random.Generator
    ) -> dict[str, float]:
        """Every table counts, even one that a release would withhold."""
        people = self.structures[random.integers(len(self.structures), size=count)]
        people = size * people / people.sum(axis=1, keepdims=True)
        national = np.tile(self.rates, (count, 1))
        rates = national * risks(np.array(self.ages, float), random, count)
        fit = fit_tables(Mortality(self.ages, 1.0 * random.poisson(rates * people), people, national), method)
        truth = life_tables(make_schedule(rates, 0), fit.tables.bands).life_expectancy
        gap, margin = fit.tables.life_expectancy - truth, normal_quantile(0.95) * np.sqrt(fit.tables.variance)
        streams = random.integers(2**64, size=count, dtype=np.uint64)
        simulator = Simulator(replace(fit, flags=np.zeros_like(fit.flags)), streams, 1000, Runner())
        lower, upper = simulator.quantity_limits([AT_BIRTH])[:, 0].T
        high, low, old = (gap > margin).mean(axis=0), (gap < -margin).mean(axis=0), self.ages.index(65)
        return {
            "bias": gap[:, 0].mean(),
            "too high": high[0],
            "too low": low[0],
            "Monte Carlo high": (lower > truth[:, 0]).mean(),
            "Monte Carlo low": (upper < truth[:, 0]).mean(),
            "at 65, high": high[old],
            "at 65, low": low[old],
        }


def settings(folder: Path) -> Iterator[tuple[str, Setting]]:
    counts = {
        name: read_inputs(configuration(folder / name, folder / name / "areas.csv", open_age), year).counts
        for name, (year, open_age) in NATIONS.items()
    }
    wards = counts["wards"]
    people = wards.over(wards.period)[1]
    for (name, nation), sex in product(counts.items(), range(2)):
        structures = np.add.reduceat(people[:, sex], np.searchsorted(wards.ages, nation.ages), axis=1)
        yield (
            f"{name} {nation.sexes[sex]}",
            Setting(nation.ages, nation.national_rates(nation.period)[sex], structures),
        )


def study_calibration(folder: Path) -> tuple[list[TextBlock], bool]:
    """What to print, and whether the targets are met."""
    every = dict(settings(folder))

    def trial(name: str, size: int, risks: Risks = varied, method: Method = CALIBRATED) -> dict[str, float]:
        return every[name].trial(
            size, risks, method, TABLES, np.random.default_rng([crc32(name.encode()), size])
        )

    results = pd.DataFrame({(size, name): trial(name, size) for size, name in product(SIZES, every)}).T
    tails = results.drop(columns="bias")
    met = bool(results["bias"].abs().max() <= MOST_BIAS and tails.stack().between(*TAILS).all())
    ranges = [
        (
            f"{size:,}",
            *(
                " to ".join(_shown(name, end) for end in (each.min(), each.max()))
                for name, each in results.loc[size].items()
            ),
        )
        for size in SIZES
    ]
    others = {"ons-current": trial("wards male", 5000, method=Method(preset="ons-current"))}
    others |= {what: trial("wards male", 5000, risks) for what, risks in UNUSUAL.items()}
    rows = [(what, *map(_shown, result, result.values())) for what, result in others.items()]
    numbers = range(1, len(results.columns) + 1)
    verdict = f"bias within {MOST_BIAS} years, and each tail from {TAILS[0]:.1%} to {TAILS[1]:.1%}."
    return [
        TextBlock(
            "The calibrated estimator, over four nations' rates and both sexes",
            [
                "Bias is in years. The rest are the percentages of 95% intervals that miss the truth on each side."
            ],
            TextTable(("person-years", *results.columns), ranges, numbers),
        ),
        TextBlock(
            "Males at 5,000 person-years: the plain estimator, and unusual areas",
            table=TextTable(("", *results.columns), rows, numbers),
        ),
        TextBlock(lines=[f"{'Met' if met else 'FAILED'}: {verdict}"]),
    ], met


def _shown(name: object, value: float) -> str:
    return f"{value:+.2f}" if name == "bias" else f"{100 * value:.1f}"
