"""A run of years: which year a schedule takes, and one time series from the release of each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from wardlife.config import Config
from wardlife.core.disk import flush, move
from wardlife.core.errors import InputError, Problem
from wardlife.core.geography import depths
from wardlife.core.tables import KEY, Table, TableSpec
from wardlife.core.text import SIMULATED
from wardlife.core.windows import Window
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.inputs import YearsHeld, years_held
from wardlife.publish.csvw import write_csv
from wardlife.publish.parquet import write_parquet
from wardlife.release.opening import Release
from wardlife.release.store import Store, staging_in

SERIES = TableSpec(
    "time_series",
    "The headline tables of a run of years. The row before is the same area and sex in the year before it here.",
    {
        "year": "The year of the release.",
        "release": "Its name, such as `r002`.",
        **HEADLINE.columns,
        "overlaps_previous": "Whether the window shares years with the row before, so that they are not independent.",
        "overlap_years": "How many years it shares.",
        "unit_changed": "Whether the areas pooled, or the number of years used, differ from the row before.",
    },
    reveals_deaths=HEADLINE.reveals_deaths,
)


def latest_full_year(config: Config) -> int:
    held = years_held(config)
    years = full_years(held, config.period.years, config.period.population_gap)
    if not years:
        message = f"no run of {config.period.years} years has both deaths and a population"
        raise InputError(Problem(str(config.path), message))
    return years[-1]


def full_years(held: YearsHeld, length: int, gap: int) -> list[int]:
    """Years whose standard window can be run.

    Where the population comes yearly, the next estimate is waited for, rather than stood in for.
    """
    usable = {year for year in held.deaths if held.population_for(year, gap)}
    years = [year for year in sorted(usable) if usable.issuperset(Window.centred(year, length).years)]
    last = max(held.population, default=0)
    if last - 1 in held.population:
        return [year for year in years if Window.centred(year, length).last <= last] or years
    return years


def time_series(releases: Sequence[Release]) -> Table:
    rows = pd.concat(
        [
            each.life_expectancy.assign(year=each.manifest.year, release=each.manifest.release)
            for each in releases
        ]
    )
    rows["depth"] = depths(rows["level"])
    rows["sex_order"] = pd.factorize(rows["sex"])[0]
    rows = rows.sort_values(["depth", "area_code", "sex_order", "year"], ignore_index=True)

    before = rows.groupby(list(KEY), sort=False)[["first_year", "last_year", "pooled_with"]].shift()
    shared = (
        np.minimum(rows["last_year"], before["last_year"])
        - np.maximum(rows["first_year"], before["first_year"])
        + 1
    )
    rows["overlap_years"] = shared.clip(lower=0).fillna(0).astype(np.int64)
    rows["overlaps_previous"] = rows["overlap_years"] > 0
    other_length = rows["last_year"] - rows["first_year"] != before["last_year"] - before["first_year"]
    rows["unit_changed"] = before["first_year"].notna() & (
        other_length | (rows["pooled_with"] != before["pooled_with"])
    )
    return SERIES.of(rows)


def write_series(releases: Sequence[Release], root: Path, years: Window, config: Config) -> list[Path]:
    """Each file replaces an earlier one of the same years in one step. A series can always be made again."""
    table = Table(replace(SERIES, name=f"{SERIES.name}_{years}"), time_series(releases).frame)
    notes = (SIMULATED,) * config.input.simulated
    files = [root / f"{table.spec.name}.{ending}" for ending in ("parquet", "csv")]
    with staging_in(root) as staging:
        write_parquet(table, staging / files[0].name, notes)
        if "csv" in config.publish.formats:
            write_csv(table, staging, notes)
        else:
            files.pop().unlink(missing_ok=True)
        for file in files:
            flush(staging / file.name)
        return [move(staging / file.name, file) for file in files]


def years_in_series(root: Path, years: Window) -> set[int]:
    """Those of the series that stands, if there is one."""
    return {year for year, _ in _made_from(root / f"{SERIES.name}_{years}.parquet")}


def outdated_series(root: Path) -> Iterator[str]:
    """A sentence for each series that has a year which has since been revised."""
    for file in sorted(root.glob(f"{SERIES.name}_*.parquet")):
        latest = {(year, name): Store(root / str(year)).latest() for year, name in _made_from(file)}
        if old := [f"{year}/{name}" for (year, name), now in latest.items() if now and now.name != name]:
            years = file.stem.removeprefix(f"{SERIES.name}_")
            yield f"{file} holds {', '.join(old)}, since revised. Run backfill --years {years} to bring it up to date."


def _made_from(file: Path) -> list[tuple[int, str]]:
    try:
        with file.open("rb") as stream:
            rows = pq.ParquetFile(stream).read(["year", "release"]).to_pandas()
        return sorted(rows[["year", "release"]].drop_duplicates().itertuples(index=False, name=None))
    except (OSError, ValueError, KeyError):
        return []
