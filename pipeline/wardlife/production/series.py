"""Join the releases of several years into one time series, and find which years have enough data to be run."""

import io
import re
from collections.abc import Collection, Iterator, Sequence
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
from wardlife.core.windows import Window, count_years
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.inputs import YearsHeld, years_held
from wardlife.inputs.files.skipped_years import skipped_years_notes
from wardlife.inputs.findings import format_ranges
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

    Every year of the period centred on it, such as 2016 to 2018 for 2017, needs deaths and a population, unless it is
    skipped. A scheduled run takes this year when it is given none. Raises `InputError` if there is no such year.
    """
    held = years_held(config)
    years = full_years(held, config.period.years, config.period.population_gap, config.period.skip_years)
    if not years:
        message = f"no run of {config.period.years} years has both deaths and a population"
        raise InputError(Problem(str(config.path), message))
    return years[-1]


def full_years(held: YearsHeld, length: int, gap: int, skipped: Collection[int] = ()) -> list[int]:
    """Return, in order, each year at the middle of `length` consecutive years that all have deaths and a population.

    A population may be borrowed from up to `gap` years away. But where population estimates are yearly, a period that
    runs past the latest estimate is left out until the next one arrives, unless that would leave no year at all. A
    `skipped` year needs nothing, but a period is not counted if it ends after the last year of usable deaths.
    """
    usable = {year for year in held.deaths if held.population_for(year, gap)}
    windows = (Window.centred(year, length).without(skipped) for year in sorted(usable.union(skipped)))
    full = [
        each for each in windows if each.years and usable.issuperset(each.years) and each.last <= max(usable)
    ]
    last = max(held.population, default=0)
    if last - 1 in held.population:
        full = [each for each in full if each.last <= last] or full
    return [each.middle for each in full]


def build_time_series(releases: Sequence[Release], skipped: Collection[int] = ()) -> Table:
    """Join the life expectancy tables of several years' releases into one table, sorted by place, sex and year.

    Added columns compare each row with the one before it for the same place and sex. They say whether the two periods
    share any years, and whether the figure now covers a different group of areas or number of years. The years
    that the releases have `skipped` are not counted.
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
    first, last = (
        np.maximum(rows["first_year"], before["first_year"]),
        np.minimum(rows["last_year"], before["last_year"]),
    )
    rows["overlap_years"] = count_years(first, last, skipped).fillna(0).astype(np.int64)
    rows["overlaps_previous"] = rows["overlap_years"] > 0
    now, then = (count_years(each["first_year"], each["last_year"], skipped) for each in (rows, before))
    rows["unit_changed"] = before["first_year"].notna() & (
        (now != then) | (rows["pooled_with"] != before["pooled_with"])
    )
    return SERIES.of(rows)


def write_series(releases: Sequence[Release], root: Path, years: Window, config: Config) -> list[Path]:
    """Write the time series of some releases in `root`, and return the paths of its Parquet file and any CSV file.

    The files are named for the years that they hold, as in `time_series_2001-2003_2005`, which may be fewer than the
    `years` that were asked for. A CSV file comes with CSVW metadata. All the files of any earlier series that spans the
    same `years` are replaced together, so one without CSV leaves no earlier CSV behind. A series can always be made
    again from its releases.
    """
    name = f"{SERIES.name}_{format_ranges(each.manifest.year for each in releases).replace(', ', '_')}"
    table = Table(replace(SERIES, name=name), build_time_series(releases, config.period.skip_years).frame)
    covered = Window(int(table.frame["first_year"].min()), int(table.frame["last_year"].max()))
    notes = (SIMULATED,) * config.input.simulated + (
        *skipped_years_notes(covered.without(config.period.skip_years)),
    )
    names, publish = (
        dict.fromkeys([name, *(file.stem for file in _series_spanning(root, years))]),
        config.publish,
    )
    files = [
        root / f"{each}.{ending}" for each in names for ending in ("parquet", "csv", "csv-metadata.json")
    ]
    with staging_in(root) as staging:
        write_parquet(table, staging / files[0].name, notes)
        if "csv" in publish.formats:
            about = publication_terms(publish, max(release.manifest.made for release in releases))
            write_pieces_as_csv(table.spec, arrow_pieces(table), staging, notes, about)
        commit(staging, replacing={file.name: Checksum.of(file) for file in files if file.is_file()})
    return files[: 2 if "csv" in publish.formats else 1]


def years_in_series(root: Path, years: Window) -> set[int]:
    """Return the years that the existing time series for a span of years holds. Empty if there is no such series."""
    return {year for file in _series_spanning(root, years) for year, _ in _releases_in_series(file)}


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
            years = _span_in_name(file) or Window(min(latest)[0], max(latest)[0])
            yield f"{file} holds {', '.join(old)}, since revised. Run backfill --years {years} to bring it up to date."


def _series_spanning(root: Path, years: Window) -> list[Path]:
    """Return the Parquet file of each series in `root` whose name starts and ends with the same years as `years`."""
    files = sorted(root.iterdir()) if root.exists() else []  # `glob` would hide a fault of the disk.
    return [file for file in files if _span_in_name(file) == years]


def _span_in_name(file: Path) -> Window | None:
    """Return the first to the last year in the name of a series's file, or None if the user has renamed it."""
    named = re.fullmatch(rf"{SERIES.name}_(\d{{4}})(?:[-_](\d{{4}}))*\.parquet", file.name)
    return Window(int(named[1]), int(named[2] or named[1])) if named else None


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
