"""Results for the tests of what is published."""

import numpy as np
import pandas as pd

from countries import country
from wardlife.config import load_config
from wardlife.runner import Runner
from wardlife.stages import compute


def results_of(land, folder, **sections):
    sections["simulation"] = {"replicates": 0} | sections.get("simulation", {})
    return compute(load_config(land.write(folder, **sections)), 2001, Runner())


def table(results, name):
    return results.tables[name].frame.set_index(["area_code", "sex"])


def even_country(parents, areas, people, seed=0):
    """Every area has the same size and the same true rates."""
    return country(
        {f"P{p}": {f"A{p}-{a:03}": people for a in range(areas)} for p in range(parents)}, seed=seed
    )


def scale_deaths(land, factors, seed=1):
    """Draw the deaths again at `factors` (by code, or one for all) times the country's own rates."""
    cells = land.deaths.assign(people=land.population["population"]).groupby(["sex", "age"])
    rate = cells["deaths"].transform("sum") / cells["people"].transform("sum")
    factor = land.deaths["area_code"].map(factors).fillna(1) if isinstance(factors, dict) else factors
    expected = pd.Series(rate * factor * land.population["population"])
    land.deaths["deaths"] = np.random.default_rng(seed).poisson(expected)
    return land


def lose_deaths(land, code, year=2001):
    land.deaths.loc[(land.deaths["area_code"] == code) & (land.deaths["year"] == year), "deaths"] = 0
    return land
