"""Results for the tests of what is published."""

import os

import numpy as np
import pandas as pd
import pytest

from countries import country
from wardlife.config import load_config
from wardlife.core.runner import Runner
from wardlife.inputs import read_inputs
from wardlife.production.compute import compute


def first_release(config, year):
    return compute(read_inputs(config, year), config, None, Runner())


def results_of(land, folder, **sections):
    sections["simulation"] = {"replicates": 0} | sections.get("simulation", {})
    return first_release(load_config(land.write(folder, **sections)), 2001)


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


def missing_tool(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


AWKWARD_NAMES = {
    "H1": "=SUM(1,2)",
    "H2": "</script><i>",
    "H3": 'Ynys Môn & "Tŵr"',
    "H4": "<r><t>rich</t></r>",
}


def square(column, row):
    """Longitude and latitude, near the equator."""
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    return {"type": "Polygon", "coordinates": [[[(column + x) / 10, (row + y) / 10] for x, y in corners]]}


def awkward_country():
    """Three rows of areas, one for each parent, with awkward names and codes, a pool and a tiny area."""
    land = country(
        {
            "P1": {"0114": 9000, "A2": 4000, "A3": 1300, "A4": 700, "A5": 600, "A6": 30},
            "P2": {"H1": 9000, "H2": 9000, "H3": 9000, "H4": 9000, "-5": 9000, "P1": 9000},
            "P3": {f"C{n}": 8000 for n in range(6)},
        }
    )
    names = AWKWARD_NAMES | {"0114": "Østerby", "A2": "Abbey", "C2": "Abbey", "-5": "@a;+1"}
    land.areas["area_name"] = land.areas["area_code"].map(names).fillna(land.areas["area_name"])
    land.areas.loc[land.areas["parent_code"] == "P2", "parent_name"] = "<b>{{ 7 * 7 }}</b>"
    land.areas["deprivation"] = np.arange(18) * 7 % 18
    return scale_deaths(land, {"H1": 0.6, "H2": 1.7})
