"""Compare official life expectancies for Scotland and Sweden with a whole wardlife run on the same counts."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from validation.agreement import FIGURE_AND_LIMITS, Agreement, PublishedSource
from wardlife.config import Config
from wardlife.config.loading import validated
from wardlife.core.runner import Runner
from wardlife.inputs import read_inputs
from wardlife.production.compute import compute

_INPUT_FILES = {"deaths": "deaths.parquet", "population": "population.parquet", "areas": "areas.csv"}
_KEY = ["area_code", "sex", "first_year", "last_year"]
ROUNDING = 0.0051
"""The tolerance, in years, for figures that are published to two decimal places.

It is half of the last place, plus a little because the publisher uses 1.96 for the normal quantile 1.959964.
"""


def _scotland(folder: Path) -> Iterator[Agreement]:
    """Compare life expectancy in Scotland's councils, and its limits, with National Records of Scotland's figures."""
    recent = join_our_figures(folder / "scotland" / "published.csv")
    for column, name in FIGURE_AND_LIMITS.items():
        yield _compare(f"{name}, 2007-09 to 2016-18", recent, column, ROUNDING)
    earlier = join_our_figures(folder / "scotland" / "published_2000_2002.csv")
    yield _compare("Life expectancy, 2000-02", earlier, "life_expectancy", 0.01)


def _sweden(folder: Path) -> Iterator[Agreement]:
    """Compare life expectancy in Sweden's municipalities, and its mean for each sex, with Statistics Sweden's."""
    both = join_our_figures(folder / "sweden" / "published.csv")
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


def join_our_figures(published_file: Path) -> pd.DataFrame:
    """Read a file of published life expectancies, and add wardlife's figures in columns that end in `_ours`.

    The deaths, population and areas are read from the same folder as the file.
    """
    published = pd.read_csv(published_file, dtype={"area_code": str})
    windows = published[["first_year", "last_year"]].drop_duplicates().itertuples(index=False)
    ours = pd.concat([_our_figures(published_file.parent, first, last) for first, last in windows])
    return published.merge(ours[ours["level"] == "area"], how="left", on=_KEY, suffixes=("", "_ours"))


def _our_figures(folder: Path, first: int, last: int) -> pd.DataFrame:
    """Run the pipeline for the years `first` to `last`, and return its table of life expectancies.

    To match the publishers' method, no area is pooled with another or given extra years.
    """
    settings = {
        "input": _INPUT_FILES,
        "period": {"years": last - first + 1, "max_years": last - first + 1},
        "method": {"preset": "ons-current", "minimum_population": 0},
        "simulation": {"replicates": 0, "quantities": []},
        "path": folder / "validation.toml",
    }
    config = validated(Config, settings, str(folder))
    return compute(read_inputs(config, (first + last) // 2), config, None, Runner()).headline


def _compare(name: str, both: pd.DataFrame, column: str, tolerance: float, known_gap: float = 0) -> Agreement:
    """Compare one published column of `both` with wardlife's version of it, which ends in `_ours`."""
    labels = [f"{code} {sex} {first}-{last}" for code, sex, first, last in both[_KEY].itertuples(index=False)]
    return Agreement(name, labels, both[f"{column}_ours"], both[column], tolerance, known_gap=known_gap)


def _files(country: str, *published: str) -> tuple[str, ...]:
    """List the files that a country's comparison needs: its inputs, and the named files of published figures."""
    return tuple(f"{country}/{name}" for name in (*_INPUT_FILES.values(), *published))


SCOTLAND = PublishedSource(
    "Scotland's councils (National Records of Scotland)",
    _files("scotland", "published.csv", "published_2000_2002.csv"),
    "National Records of Scotland, under Life Expectancy in Scottish Areas: www.nrscotland.gov.uk",
    _scotland,
)
SWEDEN = PublishedSource(
    "Sweden's municipalities (Statistics Sweden)",
    _files("sweden", "published.csv"),
    "Statistics Sweden, in the population tables (BE0101) of www.statistikdatabasen.scb.se",
    _sweden,
)
