"""A small revised release whose report has every section, and nearly every kind of sentence."""

import json

import numpy as np
import pandas as pd

from causes import BY_CAUSE, with_causes
from countries import country
from pseudo_language import pseudo_settings
from published import scale_deaths, square
from wardlife.cli import exit_status

SIZES = {
    "P0": {"Q0": 9000, "Q1": 300},
    "P1": {"L0": 1300, "L1": 4000, "L2": 9000, "S1": 600, "S2": 600},
    "P2": {"I1": 400, "I2": 400, "I3": 400},
    "P3": {f"W{a}": 9000 for a in range(10)},
}
"""Q0 is pooled for Q1's sake. L0 needs five years. P2 is too small in three years, and is one pool in five."""
MODEL = "hierarchical-time"
GONE = "X1"
"""A ward of the first release, which the revision merges into W9."""


def _land():
    """P3's wards are worse the more deprived they are. Before 2000 most were worse, W1 far worse and W2 better."""
    land = country(SIZES | {"P3": SIZES["P3"] | {GONE: 5000}}, years=range(1994, 2003))
    deaths = land.deaths
    factors = deaths["area_code"].map({f"W{a}": 0.6 + a / 10 for a in range(10)} | {"Q0": 1.6}).fillna(1)
    earlier = deaths["area_code"].map({"W1": 1.7, "W2": 0.6}).fillna(1.1).where(deaths["year"] < 2000, 1)
    scale_deaths(land, factors * earlier)
    old = deaths.eval("area_code == 'L1' and sex == 'male' and age >= 85 and year >= 2000")
    deaths.loc[old, "deaths"] = deaths.eval("age == 85 and year == 2001")[old].astype(int)
    land.deaths = with_causes(deaths, ("C50", "I21", "V01", "R99"))
    position = np.arange(len(land.areas))
    land.areas["deprivation"] = position * 1.5 % 15.25 * (position < 10) + (position - 10).clip(0) * 1.5
    land.areas["region"] = np.where(position % 7 == 6, "", np.where(position % 2, "R1", "R2"))
    land.areas.loc[land.areas["area_code"] == "W0", "area_name"] = "Évora e Sé"
    land.areas.loc[land.areas["area_code"] == "W3", "area_name"] = "District P3"
    return land


def revised_release(folder, accept=(), **publish):
    """Make a release and revise its population and boundaries. Returns the revision's folder.

    Some figures, the nation's among them, are in doubt unless `accept` has `unexpected_deaths`.
    """
    land = _land()
    features = [
        {"type": "Feature", "properties": {"area_code": code}, "geometry": square(at % 5, -(at // 5))}
        for at, code in enumerate(land.areas["area_code"][:-1])
        if code != "L2"
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    survey = pd.MultiIndex.from_product(
        [["P1", "P3"], ["male", "female"], [0, 65]], names=["area_code", "sex", "age"]
    )
    survey.to_frame().assign(respondents=400, unhealthy=60).to_csv(folder / "health.csv", index=False)
    (folder / "lookup.csv").write_text(f"old_code,new_code\n{GONE},W9\n")
    sections = {
        "input": BY_CAUSE | {"boundaries": "map.geojson", "health": "health.csv", "simulated": True},
        "geography": {"area_label": "ward", "levels": {"region": {"code": "region", "label": "region"}}},
        "trend": {"first_year": 1995},
        "mortality": {"gaps": True, "indicators": ["smr", "standardised_rate:0-75"]},
        "simulation": {"replicates": 40, "quantities": ["life_expectancy:65", "survival:60-80"]},
        "checks": {"accept": accept},
        "models": {"run": [MODEL]},
        "publish": publish,
    }

    def run():
        arguments = ["run", land.write(folder, **sections), "--year", 2001, "--out", folder, "--direct"]
        assert exit_status([*map(str, arguments), "--reason", "2002"]) == 0

    run()
    land.areas = land.areas[land.areas["area_code"] != GONE]
    land.population.loc[land.population["area_code"] == "W4", "population"] *= 1.1
    sections["input"] |= {"lookup": "lookup.csv"}
    sections["publish"] |= {"formats": ["html", "csv"], "status": "provisional"}
    sections["publish"] |= pseudo_settings(folder, first=False)
    run()
    return folder / "2001" / "r002"
