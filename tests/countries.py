"""Small countries for tests, as frames and as files."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

AGES = np.array([0, 1, *range(5, 95, 5)])
RATES = np.array([0.005, *(0.0002 + 0.00003 * np.exp(0.098 * (AGES[1:] + 2.5)))])
FEMALES_PER_MALE = 1.04
SHARES = np.array([1.2, 4.8, *[6.4] * 11, 5.6, 5.0, 4.3, 3.4, 2.5, 1.6, 1.2]) / 100


def chiang(rates):
    expectancy = 1 / rates[..., -1]
    for band in reversed(range(len(AGES) - 1)):
        n, m, a = AGES[band + 1] - AGES[band], rates[..., band], 0.5 if band else 0.1
        q = n * m / (1 + n * (1 - a) * m)
        expectancy = n * (1 - q * (1 - a)) + (1 - q) * expectancy
    return expectancy


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(str(k))} = {toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(str(value) if isinstance(value, Path) else value, ensure_ascii=False)


def write_config(folder, source=Path(), **sections):
    """A configuration in `folder` for the three usual files in `source`. Parquet only, unless told."""
    files = {"deaths": "deaths.parquet", "population": "population.parquet", "areas": "areas.csv"}
    sections["input"] = {key: source / name for key, name in files.items()} | sections.get("input", {})
    sections["publish"] = {"formats": ["parquet"]} | sections.get("publish", {})
    lines = []
    for name, keys in sections.items():
        lines += [f"[{name}]", *(f"{key} = {toml(value)}" for key, value in keys.items())]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "wards.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "wards.toml"


@dataclass
class Country:
    deaths: pd.DataFrame
    population: pd.DataFrame
    areas: pd.DataFrame

    def write(self, folder, **sections):
        """Write the three files and a configuration, and return the configuration's path."""
        config = write_config(folder, **sections)
        self.deaths.to_parquet(folder / "deaths.parquet", index=False)
        self.population.to_parquet(folder / "population.parquet", index=False)
        self.areas.to_csv(folder / "areas.csv", index=False)
        return config


def country(sizes=None, years=range(1999, 2004), seed=0):
    """`sizes` is {parent: {area: males}}. By default: alone, extended and pooled areas."""
    sizes = sizes or {
        "P1": {"A1": 9000, "A2": 4000, "A3": 1300, "A4": 700, "A5": 600},
        "P2": {"B1": 12000, "B2": 6000, "B3": 2500},
    }
    areas = pd.DataFrame(
        [(code, f"Ward {code}", parent, f"District {parent}") for parent in sizes for code in sizes[parent]],
        columns=["area_code", "area_name", "parent_code", "parent_name"],
    )
    people = np.array([size for members in sizes.values() for size in members.values()])
    cells = pd.MultiIndex.from_product(
        [areas["area_code"], ["male", "female"], years, AGES], names=["area_code", "sex", "year", "age"]
    ).to_frame(index=False)
    by_sex = np.array([1, FEMALES_PER_MALE])[:, None, None]
    population = np.round(people[:, None, None, None] * SHARES * by_sex * np.ones((len(years), 1)))
    deaths = np.random.default_rng(seed).poisson(population * RATES * np.array([1.2, 0.8])[:, None, None])
    return Country(cells.assign(deaths=deaths.ravel()), cells.assign(population=population.ravel()), areas)
