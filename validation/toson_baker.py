"""Compare the results of `wardlife study` with Tables 2 to 7 of the paper whose simulations it repeats.

The figures are from Toson B and Baker A (2003), Life expectancy at birth: methodological options for small
populations, National Statistics Methodological Series 33, Crown copyright. They are for females.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from validation.agreement import Agreement, PublishedSource
from wardlife.config import Method
from wardlife.studies.minimum_size.design import Design
from wardlife.studies.minimum_size.paper_tables import study_tables
from wardlife.studies.minimum_size.scenarios import Scenario
from wardlife.studies.minimum_size.simulation import simulate
from wardlife.studies.minimum_size.sources import Sources
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import make_bands, make_schedule

_RATES, _STRUCTURE = "reference/english_life_tables.csv", "reference/england_wales_national.csv"

SIZES = (80_000, 40_000, 20_000, 10_000, 5000, 4000, 3000, 2000, 1000)
LARGE, SMALL = SIZES[:5], SIZES[5:]
# The paper's figures, keyed by the number of the English Life Table (ELT), and then in the order of SIZES.
EXPECTANCY = {"11": [71.93], "12": [74.27], "13": [75.40], "14": [76.91], "15": [78.24]}
BIAS = {
    "11": [-0.04, -0.06, -0.13, -0.06, -0.14, -0.29, 0.02, 0.26, 0.51],
    "12": [-0.04, -0.04, -0.05, -0.07, -0.30, -0.03, 0.12, 0.33, 0.40],
    "13": [0.00, -0.06, 0.03, -0.07, -0.02, -0.05, 0.00, 0.12, 0.47],
    "14": [-0.01, -0.02, 0.01, -0.14, -0.05, 0.10, -0.07, 0.19, 0.76],
    "15": [-0.02, -0.02, -0.10, -0.05, 0.06, 0.05, 0.06, -0.03, 0.17],
}
ERROR = {
    "11": [0.57, 0.81, 1.14, 1.62, 2.28, 2.56, 2.95, 3.62, 5.11],
    "12": [0.53, 0.75, 1.06, 1.50, 2.11, 2.37, 2.73, 3.35, 4.73],
    "13": [0.51, 0.72, 1.03, 1.45, 2.05, 2.30, 2.65, 3.25, 4.59],
    "14": [0.48, 0.67, 0.95, 1.35, 1.90, 2.13, 2.46, 3.02, 4.26],
    "15": [0.44, 0.62, 0.88, 1.25, 1.76, 1.97, 2.28, 2.79, 3.94],
}
MEAN_ERROR = {
    "11": [0.57, 0.81, 1.15, 1.61, 2.27, 2.56, 2.85, 3.40, 4.57],
    "12": [0.53, 0.75, 1.05, 1.49, 2.12, 2.31, 2.61, 3.11, 4.21],
    "13": [0.51, 0.73, 1.02, 1.45, 2.01, 2.25, 2.56, 3.08, 4.06],
    "14": [0.48, 0.67, 0.95, 1.36, 1.87, 2.07, 2.38, 2.85, 3.73],
    "15": [0.44, 0.62, 0.89, 1.24, 1.72, 1.90, 2.19, 2.66, 3.53],
}
WIDTH = {"15": [1.73, 2.44, 3.46, 4.89, 6.90, 7.73, 8.93, 10.93, 15.44]}
IMPUTED_LOSS = {"15": [-0.10, -0.32, -0.97, -2.35, -5.38, -6.98, -9.57, -14.53, -27.10]}
IMPUTED_ERROR = {"15": [0.45, 0.65, 0.99, 1.59, 2.66, 3.16, 3.93, 5.25, 7.81]}
ADDED = {"15": [0.01, 0.01, 0.01, 0.02, 0.02, 0.03, 0.03, 0.04, 0.05]}


@dataclass(frozen=True)
class Excerpt:
    """Some figures from one of Toson and Baker's tables, and the column of our study that should match them."""

    table: int
    """The number of the table in the paper."""
    name: str
    column: str
    figures: Mapping[str, Sequence[float]]
    """The paper's figures for each English Life Table, in the order of `SIZES`."""
    sizes: Sequence[int]
    """The population sizes at which to compare."""
    tolerance: float
    unit: Literal["years", "%"] = "years"
    known_gap: float = 0

    def compare(self, ours: pd.DataFrame) -> Agreement:
        """Pair the paper's figures with the matching cells of `ours`, which is our version of the same table."""
        cells = [(table, size) for table in self.figures for size in self.sizes]
        return Agreement(
            f"Table {self.table}, {self.name}",
            [f"ELT {table}" + f" at {size:,}" * (len(self.sizes) > 1) for table, size in cells],
            ours.set_index(["table", "size"])[self.column].reindex(cells),
            [self.figures[table][SIZES.index(size)] for table, size in cells],
            self.tolerance,
            self.unit,
            self.known_gap,
        )


EXCERPTS = (
    Excerpt(
        2, "reference life expectancy", "reference_life_expectancy", EXPECTANCY, SIZES[:1], 0.3, known_gap=0.7
    ),
    Excerpt(2, "bias from 5,000 up", "difference", BIAS, LARGE, 0.3, known_gap=0.6),
    Excerpt(2, "bias under 5,000", "difference", BIAS, SMALL, 0.3, known_gap=1.3),
    Excerpt(3, "reference standard error", "reference_standard_error", ERROR, SIZES, 5, "%", known_gap=5.5),
    Excerpt(
        3,
        "simulated standard error from 5,000 up",
        "standard_error",
        MEAN_ERROR,
        LARGE,
        5,
        "%",
        known_gap=7.5,
    ),
    Excerpt(
        3, "simulated standard error under 5,000", "standard_error", MEAN_ERROR, SMALL, 5, "%", known_gap=10
    ),
    Excerpt(4, "width of the interval", "width", WIDTH, SIZES, 5, "%"),
    Excerpt(5, "years lost by imputing 0.693", "difference", IMPUTED_LOSS, SIZES, 0.3),
    Excerpt(6, "standard error with 0.693 imputed", "standard_error", IMPUTED_ERROR, SIZES, 5, "%"),
    Excerpt(
        7, "what the open band adds to the standard error", "difference", ADDED, SIZES, 0.01, known_gap=0.13
    ),
)
"""The comparisons with the paper. Each `known_gap` is set a little above the gap that we measure."""
REPLICATES = 20_000
"""The number of populations simulated at each size, which is ten times the paper's.

With the paper's 2,000, our own simulation error could carry a figure across its tolerance.
"""


AT_FITTED_RATE = (
    Excerpt(3, "reference standard error", "reference_standard_error", ERROR, SIZES, 5, "%"),
    Excerpt(3, "the same for ELT 15", "reference_standard_error", {"15": ERROR["15"]}, SIZES, 0.03),
    Excerpt(6, "standard error with 0.693 imputed", "standard_error", IMPUTED_ERROR, SIZES, 5, "%"),
    Excerpt(7, "what the open band adds, by their variance", "binomial_difference", ADDED, SIZES, 0.01),
)
"""The comparisons that are repeated with each death rate at 85+ fitted to give the paper's life expectancy.

No other figure is fitted.
"""


def _compare(folder: Path) -> Iterator[Agreement]:
    """Compare our study with the paper's tables, first at the published death rates and then at fitted 85+ rates."""
    subject = Sources(
        rates=folder / _RATES, tables=tuple(BIAS), sexes=("female",), structure=folder / _STRUCTURE, year=1991
    ).read()
    tables = _simulated_tables(subject.scenarios, subject.method)
    yield from (excerpt.compare(tables[excerpt.table]) for excerpt in EXCERPTS)
    tables = _simulated_tables([with_fitted_open_rate(each) for each in subject.scenarios], subject.method)
    for excerpt in AT_FITTED_RATE:
        agreement = excerpt.compare(tables[excerpt.table])
        yield replace(
            agreement, name=f"{agreement.name}, at an 85+ rate that is FITTED to their life expectancy"
        )


def with_fitted_open_rate(scenario: Scenario) -> Scenario:
    """Return the scenario with its death rate at 85+ changed so that life expectancy at birth equals the paper's.

    Life expectancy is linear in the reciprocal of that rate, so the rate can be solved for directly.
    """
    table = life_tables(make_schedule(scenario.rates[None], 0), make_bands(scenario.ages))
    excess = table.life_expectancy[0, 0] - EXPECTANCY[scenario.table][0]
    years = 1 / scenario.rates[-1] - excess / table.surviving_from(0)[0, -1]
    return replace(scenario, rates=np.append(scenario.rates[:-1], 1 / years))


def _simulated_tables(scenarios: Sequence[Scenario], method: Method) -> dict[int, pd.DataFrame]:
    """Run the minimum-size study, and return our versions of the paper's Tables 2 to 7, keyed by number."""
    outcome = simulate(scenarios, method, Design(SIZES, replicates=REPLICATES, mc_replicates=0))
    made = study_tables(outcome, scenarios, method)
    tables = {number: made[f"table_{number}"].frame for number in range(2, 8)}
    # The paper takes the open band's deaths as binomial, which multiplies their variance by 1 - m.
    without = tables[7]["reference_standard_error"]
    rate = tables[7]["table"].map({each.table: each.rates[-1] for each in scenarios})
    added = (1 - rate) * (tables[7]["with_open_band"] ** 2 - without**2)
    tables[7] = tables[7].assign(binomial_difference=np.sqrt(without**2 + added) - without)
    return tables


TOSON_BAKER = PublishedSource(
    "The simulations of Toson and Baker (2003), females",
    (_RATES, _STRUCTURE),
    "the Office for National Statistics, as English Life Tables 11 to 15 and the mid-1991 population of England "
    "and Wales: www.ons.gov.uk",
    _compare,
)
