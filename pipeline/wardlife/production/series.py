"""Join the releases of several years into one time series, and find which years have enough data to be run."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from wardlife.config import Config
from wardlife.core.columns import (
    KEY,
    Label,
    MiddleYear,
)
from wardlife.core.disk import naming_in_errors
from wardlife.core.errors import InputError, Problem
from wardlife.core.geography import level_sort_keys
from wardlife.core.tables import Table, TableSpec
from wardlife.core.text import SIMULATED
from wardlife.core.windows import Window
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.inputs import YearsHeld, years_held
from wardlife.publish.csvw import publication_terms, write_pieces_as_csv
from wardlife.publish.parquet import arrow_pieces, write_parquet
from wardlife.release.checksums import Checksum, is_regular_file
from wardlife.release.opening import Release
from wardlife.release.staging import commit, staging_in
from wardlife.release.store import ReleaseStore

_YEAR = {"year": MiddleYear("The year of the release.")}
SERIES = TableSpec(
    "time_series",
    "The headline tables of a run of years. The row before is the same area and sex in the year before it here.",
    key={**KEY, **_YEAR},
    columns={
        **_YEAR,
        "release": Label("Its name, such as `r002`."),
        **HEADLINE.columns,
        "overlaps_previous": Label(
            "Whether the window shares years with the row before, so that they are not independent."
        ),
        "overlap_years": Label("How many years it shares."),
        "unit_changed": Label(
            "Whether the areas pooled, or the number of years used, differ from the row before."
        ),
    },
    disclosure=HEADLINE.disclosure,
)


def latest_full_year(config: Config) -> int:
    """Return the latest year for which the configured inputs have enough data to make a release.

    Every year of the period centred on it, such as 2016 to 2018 for 2017, needs deaths and a population. A scheduled
    run takes this year when it is given none. Raises `InputError` if there is no such year.
    """
    held = years_held(config)
    years = full_years(held, config.period.years, config.period.population_gap)
    if not years:
        message = f"no run of {config.period.years} years has both deaths and a population"
        raise InputError(Problem(str(config.path), message))
    return years[-1]


def full_years(held: YearsHeld, length: int, gap: int) -> list[int]:
    """Return, in order, each year at the middle of `length` consecutive years that all have deaths and a population.

    A population may be borrowed from up to `gap` years away. But where population estimates are yearly, a period that
    runs past the latest estimate is left out until the next one arrives, unless that would leave no year at all.
    """
    usable = {year for year in held.deaths if held.population_for(year, gap)}
    years = [year for year in sorted(usable) if usable.issuperset(Window.centred(year, length).years)]
    last = max(held.population, default=0)
    if last - 1 in held.population:
        return [year for year in years if Window.centred(year, length).last <= last] or years
    return years


def build_time_series(releases: Sequence[Release]) -> Table:
    """Join the life expectancy tables of several years' releases into one table, sorted by place, sex and year.

    Added columns compare each row with the one before it for the same place and sex. They say whether the two periods
    share any years, and whether the figure now covers a different group of areas or number of years.
    """
    rows = pd.concat(
        [
            each.life_expectancy.assign(year=each.manifest.year, release=each.manifest.release)
            for each in releases
        ]
    )
    rows["depth"] = level_sort_keys(rows["level"])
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
    """Write the time series of some releases in `root`, and return the paths of its Parquet file and any CSV file.

    A CSV file comes with CSVW metadata. All the files of an earlier series of the same `years` are replaced together,
    so one without CSV leaves no earlier CSV behind. A series can always be made again from its releases.
    """
    table = Table(replace(SERIES, name=f"{SERIES.name}_{years}"), build_time_series(releases).frame)
    notes, publish = (SIMULATED,) * config.input.simulated, config.publish
    files = [root / f"{table.spec.name}.{ending}" for ending in ("parquet", "csv", "csv-metadata.json")]
    with staging_in(root) as staging:
        write_parquet(table, staging / files[0].name, notes)
        if "csv" in publish.formats:
            about = publication_terms(publish, max(release.manifest.made for release in releases))
            write_pieces_as_csv(table.spec, arrow_pieces(table), staging, notes, about)
        commit(staging, replacing={file.name: Checksum.of(file) for file in files if file.is_file()})
    return files[: 2 if "csv" in publish.formats else 1]


def years_in_series(root: Path, years: Window) -> set[int]:
    """Return the years that the existing time series for a span of years holds. Empty if there is no such series."""
    return {year for year, _ in _releases_in_series(root / f"{SERIES.name}_{years}.parquet")}


def outdated_series(root: Path) -> Iterator[str]:
    """Yield a sentence for the user about each time series in `root` that holds a release which has been revised."""
    for file in sorted(root.glob(f"{SERIES.name}_*.parquet")):
        try:
            latest = {
                (year, name): ReleaseStore(root / str(year)).latest()
                for year, name in _releases_in_series(file)
            }
        except OSError:  # This is only advice, and must not fail a run whose release is already made.
            continue
        if old := [f"{year}/{name}" for (year, name), now in latest.items() if now and now.name != name]:
            years = file.stem.removeprefix(f"{SERIES.name}_")
            yield f"{file} holds {', '.join(old)}, since revised. Run backfill --years {years} to bring it up to date."


def _releases_in_series(file: Path) -> list[tuple[int, str]]:
    """Return the year and name of each release in a series's Parquet file. Empty if the file is missing or damaged.

    A disk error is raised, so that a sound series is never taken to hold no years.
    """
    if not is_regular_file(file):
        return []
    with naming_in_errors(file):
        content = file.read_bytes()
    try:
        rows = pq.ParquetFile(io.BytesIO(content)).read(["year", "release"]).to_pandas()
        return sorted(rows[["year", "release"]].drop_duplicates().itertuples(index=False, name=None))
    except (OSError, ValueError, KeyError):
        return []
