"""A country whose back series uses nearly every feature, and the comparison of two output folders."""

import json

import numpy as np

from causes import with_causes, with_total
from countries import AGES, country
from releases import contents, manifest

YEARS = range(2000, 2003)
SPAN = "2000-2002"


def write_country(folder, change=lambda land: None, **sections):
    """Write the files, after calling `change` on their frames, and return the configuration's path.

    B1 had the code OLD until 2000, and 1997 is skipped. The populations are fractions, so their sums are inexact.
    """
    land = country(years=range(1994, 2008))
    land.population["population"] *= np.random.default_rng(1).uniform(0.97, 1.03, len(land.population))
    land.areas["deprivation"] = [3.0, 1, 4, 1.5, 9, 2, 6, 5]
    land.areas["region"] = ["North", "South"] * 4
    survey = land.population.drop(columns="population")
    survey = survey.assign(respondents=90, unhealthy=survey["year"] % 7 + survey["age"] // 3)
    land.deaths = with_total(with_causes(land.deaths))
    for frame in (land.deaths, land.population):
        frame.loc[frame.eval("area_code == 'B1' and year <= 2000"), "area_code"] = "OLD"
    change(land)
    folder.mkdir(parents=True, exist_ok=True)
    survey.to_csv(folder / "health.csv", index=False)
    (folder / "lookup.csv").write_text("old_code,new_code\nOLD,B1\n")
    (folder / "boundaries.geojson").write_text(_squares(land.areas["area_code"]))
    files = {"health": "health.csv", "lookup": "lookup.csv", "boundaries": "boundaries.geojson"}
    usual = {
        "input": {"deaths": {"path": "deaths.parquet", "cause": "cause", "bands": AGES.tolist()}, **files},
        "period": {"skip_years": [1997]},
        "geography": {"levels": {"region": {"code": "region"}}},
        "aggregation": {"strategy": "neighbours"},
        "trend": {"first_year": 1998},
        "mortality": {"indicators": ["smr", "standardised_rate:0-75"], "gaps": True},
        "simulation": {"replicates": 20},
    }
    return land.write(folder, **usual | sections)


def _squares(codes):
    """Return GeoJSON in which the areas are a row of squares."""
    features = [
        {
            "type": "Feature",
            "properties": {"area_code": code},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]],
            },
        }
        for x, code in enumerate(codes)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def assert_same_release(made, expected):
    """Every file must be the same to the byte, and the manifests but for their times and paths."""
    ours, theirs = (contents(each) for each in (made, expected))
    assert ours.keys() == theirs.keys()
    assert [name for name in ours if ours[name] != theirs[name] and name != "manifest.json"] == []
    ours, theirs = (manifest(each) | {"created": "", "configuration_file": ""} for each in (made, expected))
    for each in (ours, theirs):
        (each["revision"] or {}).pop("previous_manifest_sha256", None)
    assert ours == theirs
