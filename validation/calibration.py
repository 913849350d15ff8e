"""Measure by simulation the bias of the calibrated estimator, and how often its intervals miss the truth.

The simulated areas have the age structures of real wards and the death rates of real nations.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from zlib import crc32

import numpy as np
import pandas as pd

from validation.input_errors.trials import unpooled_config
from wardlife.config import Method
from wardlife.core.pooled import Mortality
from wardlife.core.quantities import AT_BIRTH
from wardlife.core.runner import Runner
from wardlife.core.text import TextBlock, TextTable
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.simulation import Simulator
from wardlife.inputs import read_inputs
from wardlife_kernels.arrays import Floats
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import make_schedule
from wardlife_kernels.selection import normal_quantile

NATIONS = {"wards": (2020, 90), "scotland": (2017, 90), "sweden": (2018, 90), "portugal": (2018, 85)}
"""The nations whose death rates are used: each one's data folder, mapped to its middle year and its open age."""
SIZES = (2000, 5000, 20_000, 80_000)
"""The sizes of the simulated areas, in person-years."""
TABLES_SIMULATED = 30_000
"""The number of areas simulated for each nation, sex and size. It gives a miss rate to 0.1 percentage points."""
MAX_BIAS, TAIL_RANGE = 0.1, (0.015, 0.035)
"""The targets: the largest bias in years, and the range for the share of 95% intervals that miss on each side."""
CALIBRATED = Method(preset="calibrated")

RelativeRisks = Callable[[Floats, np.random.Generator, int], Floats]
"""A function that gives simulated areas' true death rates, as multiples of the national rates.

It takes the first age of each band, a random generator and the number of areas. Its result is area × band, or one row
for all the areas.
"""


def typical_risks(ages: Floats, random: np.random.Generator, count: int) -> Floats:
    """Draw `count` areas' death rates as multiples of the national rates, as an area × age band array.

    Areas vary with a standard deviation of about 15% at age 60, by more at younger ages, and by little in old age.
    """
    return np.exp(random.normal(0, 0.15, (count, 1)) * np.clip((100 - ages) / 40, 0.25, 1.5))


UNUSUAL_RISKS: dict[str, RelativeRisks] = {
    "twice the rates": lambda ages, *_: np.full(len(ages), 2.0),
    "0.6 times the rates": lambda ages, *_: np.full(len(ages), 0.6),
    "three times at 20-44": lambda ages, *_: np.where((ages >= 20) & (ages < 45), 3.0, 1.0),
    "1.5 times from 75 (care homes)": lambda ages, *_: np.where(ages >= 75, 1.5, 1.0),
    "a third less in the open band": lambda ages, *_: np.where(ages == ages[-1], 2 / 3, 1.0),
}
"""Patterns of mortality that are far from the nation's, by description, to show where the estimator does less well."""


@dataclass(frozen=True)
class CalibrationScenario:
    """One nation's death rates for one sex, with the age structures from which to simulate small areas."""

    ages: tuple[int, ...]
    rates: Floats
    structures: Floats
    """The population of one sex in each real ward, as ward × age band. Each simulated area copies a ward's shape."""

    def simulate(
        self, size: int, risks: RelativeRisks, method: Method, count: int, random: np.random.Generator
    ) -> dict[str, float]:
        """Simulate `count` areas of `size` person-years, and measure how well `method` estimates life expectancy.

        Returns the bias at birth in years, and the shares of 95% intervals that lie wholly above and wholly below the
        truth: analytic at birth, Monte Carlo at birth, and analytic at 65. Every simulated area is counted, even if a
        release would withhold its figure.
        """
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


def real_scenarios(folder: Path) -> Iterator[tuple[str, CalibrationScenario]]:
    """Yield a named scenario for each nation and sex, from the reference data in `folder`."""
    counts = {
        name: read_inputs(unpooled_config(folder / name, folder / name / "areas.csv", open_age), year).counts
        for name, (year, open_age) in NATIONS.items()
    }
    wards = counts["wards"]
    people = wards.over(wards.period)[1]
    for (name, nation), sex in product(counts.items(), range(2)):
        structures = np.add.reduceat(people[:, sex], np.searchsorted(wards.ages, nation.ages), axis=1)
        rates = nation.national_rates(nation.period)[sex]
        yield f"{name} {nation.sexes[sex]}", CalibrationScenario(nation.ages, rates, structures)


def study_calibration(folder: Path) -> tuple[list[TextBlock], bool]:
    """Run the calibration study on the data in `folder`. Return its report, and whether it met its targets."""
    scenarios = dict(real_scenarios(folder))

    def simulate(
        name: str, size: int, risks: RelativeRisks = typical_risks, method: Method = CALIBRATED
    ) -> dict[str, float]:
        random = np.random.default_rng([crc32(name.encode()), size])
        return scenarios[name].simulate(size, risks, method, TABLES_SIMULATED, random)

    results = pd.DataFrame({(size, name): simulate(name, size) for size, name in product(SIZES, scenarios)}).T
    tails = results.drop(columns="bias")
    met = bool(results["bias"].abs().max() <= MAX_BIAS and tails.stack().between(*TAIL_RANGE).all())
    ranges = [
        (
            f"{size:,}",
            *(
                " to ".join(_format_score(name, end) for end in (each.min(), each.max()))
                for name, each in results.loc[size].items()
            ),
        )
        for size in SIZES
    ]
    others = {"ons-current": simulate("wards male", 5000, method=Method(preset="ons-current"))}
    others |= {what: simulate("wards male", 5000, risks) for what, risks in UNUSUAL_RISKS.items()}
    rows = [(what, *map(_format_score, result, result.values())) for what, result in others.items()]
    numbers = range(1, len(results.columns) + 1)
    verdict = f"bias within {MAX_BIAS} years, and each tail from {TAIL_RANGE[0]:.1%} to {TAIL_RANGE[1]:.1%}."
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


def _format_score(name: object, value: float) -> str:
    """Format the bias in years with its sign, or any other score as a percentage."""
    return f"{value:+.2f}" if name == "bias" else f"{100 * value:.1f}"
