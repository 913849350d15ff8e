"""Official life expectancies, against a whole run on the same deaths and populations."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from validation.agreement import Agreement, Reference
from wardlife.config import Config
from wardlife.config.loading import validated
from wardlife.core.runner import Runner
from wardlife.production.stages import compute

_INPUTS = {"deaths": "deaths.parquet", "population": "population.parquet", "areas": "areas.csv"}
_KEY = ["area_code", "sex", "first_year", "last_year"]
ROUNDING = 0.0051
"""Half of the last of two decimal places, and a little for the publisher's 1.96 in place of 1.959964."""


def _scotland(folder: Path) -> Iterator[Agreement]:
    recent = beside_ours(folder / "scotland" / "published.csv")
    for column, name in (
        ("life_expectancy", "Life expectancy"),
        ("lower", "Lower limit"),
        ("upper", "Upper limit"),
    ):
        yield _compare(f"{name}, 2007-09 to 2016-18", recent, column, ROUNDING)
    earlier = beside_ours(folder / "scotland" / "published_2000_2002.csv")
    yield _compare("Life expectancy, 2000-02", earlier, "life_expectancy", 0.01)


def _sweden(folder: Path) -> Iterator[Agreement]:
    both = beside_ours(folder / "sweden" / "published.csv")
    yield _compare("Life expectancy, 2015-19", both, "life_expectancy", 0.1, known_gap=0.8)
    means = both.groupby("sex")[["life_expectancy_ours", "life_expectancy"]].agg(
        lambda column: column.mean(skipna=False)
    )
    yield Agreement(
        "Its mean over the municipalities",
        list(means.index),
        means["life_expectancy_ours"],
        means["life_expectancy"],
        0.1,
    )


def beside_ours(published_file: Path) -> pd.DataFrame:
    """Each published row, with our figures in columns that end `_ours`. The inputs are in the file's folder."""
    published = pd.read_csv(published_file, dtype={"area_code": str})
    windows = published[["first_year", "last_year"]].drop_duplicates().itertuples(index=False)
    ours = pd.concat([_run(published_file.parent, first, last) for first, last in windows])
    return published.merge(ours[ours["level"] == "area"], how="left", on=_KEY, suffixes=("", "_ours"))


def _run(folder: Path, first: int, last: int) -> pd.DataFrame:
    """As the publishers do, every area stands alone on the one window."""
    settings = {
        "input": _INPUTS,
        "period": {"years": last - first + 1, "max_years": last - first + 1},
        "method": {"preset": "ons-current", "minimum_population": 0},
        "simulation": {"replicates": 0, "quantities": []},
        "path": folder / "validation.toml",
    }
    return compute(validated(Config, settings, str(folder)), (first + last) // 2, Runner()).headline


def _compare(name: str, both: pd.DataFrame, column: str, tolerance: float, known_gap: float = 0) -> Agreement:
    places = [f"{code} {sex} {first}-{last}" for code, sex, first, last in both[_KEY].itertuples(index=False)]
    return Agreement(name, places, both[f"{column}_ours"], both[column], tolerance, known_gap=known_gap)


def _files(country: str, *published: str) -> tuple[str, ...]:
    return tuple(f"{country}/{name}" for name in (*_INPUTS.values(), *published))


SCOTLAND = Reference(
    "Scotland's councils (National Records of Scotland)",
    _files("scotland", "published.csv", "published_2000_2002.csv"),
    "National Records of Scotland, under Life Expectancy in Scottish Areas: www.nrscotland.gov.uk",
    _scotland,
)
SWEDEN = Reference(
    "Sweden's municipalities (Statistics Sweden)",
    _files("sweden", "published.csv"),
    "Statistics Sweden, in the population tables (BE0101) of www.statistikdatabasen.scb.se",
    _sweden,
)
