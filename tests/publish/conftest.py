import json

import pandas as pd
import pytest

from browsing import launched
from full_releases import revised_release
from published import awkward_country, square
from wardlife.cli import exit_status


@pytest.fixture(scope="module")
def browser():
    with launched() as browser:
        yield browser


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The folder of a revised release that has everything the workbook and the report can show."""
    folder, land = tmp_path_factory.mktemp("awkward"), awkward_country()
    features = [
        {
            "type": "Feature",
            "properties": {"area_code": code},
            "geometry": square(position % 6, -(position // 6)),
        }
        for position, code in enumerate(land.areas["area_code"][:-1])
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    survey = pd.MultiIndex.from_product(
        [["P2", "P3"], ["male", "female"], [0, 65]], names=["area_code", "sex", "age"]
    )
    survey.to_frame().assign(respondents=400, unhealthy=60).to_csv(folder / "health.csv", index=False)
    for reason in ("First", "After the <census>"):
        config = land.write(
            folder,
            input={"boundaries": "map.geojson", "health": "health.csv", "simulated": True},
            aggregation={"exclude": ["A6"]},
            simulation={"replicates": 100, "quantities": ["life_expectancy:65", "survival:60-80"]},
            models={"run": ["hierarchical"]},
            publish={"formats": ["csv", "xlsx", "html"], "smallest_count": 10, "publisher": "An office"},
        )
        arguments = ["run", config, "--year", 2001, "--out", folder, "--direct", "--reason", reason]
        assert exit_status(list(map(str, arguments))) == 0
        land.population.loc[land.population["area_code"] == "C1", "population"] *= 1.1
    return folder / "2001" / "r002"


@pytest.fixture(scope="session")
def bilingual(tmp_path_factory):
    """The folder of a revised release with every section of the report, in English and the pseudo-language."""
    return revised_release(tmp_path_factory.mktemp("bilingual"))


@pytest.fixture(scope="session")
def row_of(release):
    """One row of one of that release's Parquet files."""

    def find(name, code, sex, level="area", **more):
        frame = pd.read_parquet(release / f"{name}.parquet")
        wanted = {"level": level, "area_code": code, "sex": sex} | more
        (row,) = frame[(frame[list(wanted)] == pd.Series(wanted)).all(axis=1)].itertuples()
        return row

    return find
