"""Compare measures of the age at death from abridged life tables with those of Canada's full tables.

The full tables have every single year of age up to 110, so they need no assumption about the open age band.
"""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from validation.agreement import Agreement, PublishedSource
from wardlife.config import Method
from wardlife.core.counts import band_starts
from wardlife.core.pooled import Mortality
from wardlife.core.quantities import Quantity
from wardlife.estimation.life_tables import fit_tables
from wardlife_kernels.columns import LifeTables

_FILES = {sex: f"reference/hmd_canada_2016_{sex}_1x1.csv" for sex in ("males", "females")}
_OPEN_AGES = (85, 90)
_TOLERANCE = 0.2


def _abridged(full: pd.DataFrame, open_age: int) -> LifeTables:
    """Build wardlife's life table from a full table's deaths and years lived, summed into the usual age bands."""
    ages = band_starts(open_age)
    deaths, years = (np.add.reduceat(full[name].to_numpy(float), ages)[None] for name in ("dx", "Lx"))
    return fit_tables(Mortality(ages, deaths, years, deaths / years), Method(open_age=open_age)).tables


def _disparity(full: pd.DataFrame) -> float:
    """Return a full table's mean life expectancy at the moment of death."""
    return float(np.average(np.interp(full["Age"] + full["ax"], full["Age"], full["ex"]), weights=full["dx"]))


def _upper_quartile(full: pd.DataFrame) -> float:
    """Return the age by which three quarters of a full table's births have died."""
    return float(np.interp(0.75, 1 - full["lx"] / full["lx"].iloc[0], full["Age"]))


def _canada(folder: Path) -> Iterator[Agreement]:
    """Compare lifespan disparity and the upper quartile of the age at death, for each sex and open age."""
    full = {sex: pd.read_csv(folder / name) for sex, name in _FILES.items()}
    cases = list(product(full, _OPEN_AGES))
    labels = [f"{sex}, {open_age}+" for sex, open_age in cases]
    for title, name, of_full_table in (
        ("Lifespan disparity", "lifespan_disparity", _disparity),
        ("Upper quartile of the age at death", "upper_quartile_age_at_death", _upper_quartile),
    ):
        ours = [Quantity(name)(_abridged(full[sex], open_age))[0] for sex, open_age in cases]
        yield Agreement(title, labels, ours, [of_full_table(full[sex]) for sex, _ in cases], _TOLERANCE)


CANADA = PublishedSource(
    "The spread of ages at death (Canada's full life tables for 2016)",
    tuple(_FILES.values()),
    "the Human Mortality Database, as period life tables by single year of age: mortality.org",
    _canada,
)
