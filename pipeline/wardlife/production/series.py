"""Join the releases of several years into one time series, and find which years have enough data to be run."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.config.publish import Publish
from wardlife.core.columns import KEY, Label
from wardlife.core.errors import InputError, Problem
from wardlife.core.geography import level_sort_keys
from wardlife.core.tables import Table, TableSpec
from wardlife.core.text import SIMULATED
from wardlife.core.windows import Window, count_years
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.inputs import YearsHeld, years_held
from wardlife.inputs.files.skipped_years import skipped_years_notes
from wardlife.inputs.findings import format_ranges
from wardlife.production.series_files import (
    REVISIONS,
    TIME_SERIES,
    UNAPPROVED,
    StoredFile,
    files_named,
    files_of_backfill,
    name_for,
    write_table,
)
from wardlife.production.series_revision import latest_revision
from wardlife.publish.coverage import coverage_text
from wardlife.publish.csvw import publication_terms
from wardlife.publish.series_revision import (
    NOT_APPROVED,
    YEAR,
    SeriesRevision,
    SeriesYear,
    joint_configuration,
    skipped_years,
)
from wardlife.publish.stored_languages import stored_languages
from wardlife.release.checksums import Checksum
from wardlife.release.history import History, State
from wardlife.release.opening import Release
from wardlife.release.staging import commit, staging_in

SERIES = TableSpec(
    TIME_SERIES,
    "The headline tables of a run of years. The row before is the same area and sex in the year before it here.",
    key={**KEY, **YEAR},
    columns={
        **YEAR,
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
_WHY_OUTDATED = {
    State.SUPERSEDED: "since revised",
    State.WITHDRAWN: "since withdrawn",
    State.AWAITING_APPROVAL: "not approved",
}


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


def build_time_series(releases: Sequence[Release]) -> Table:
    """Join the life expectancy tables of several years' releases into one table, sorted by place, sex and year.

    Added columns compare each row with the one before it for the same place and sex. They say whether the two periods
    share any years, and whether the figure now covers a different group of areas or number of years. A year that a
    release skips is not counted.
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

    before = rows.groupby(list(KEY), sort=False)[["year", "first_year", "last_year", "pooled_with"]].shift()
    first, last = (
        np.maximum(rows["first_year"], before["first_year"]),
        np.minimum(rows["last_year"], before["last_year"]),
    )
    overlap, other_length = np.zeros(len(rows), np.int64), np.zeros(len(rows), bool)
    # The releases skip different years while a change to `skip_years` is approved for only some of them.
    years_skipping: dict[tuple[int, ...], list[int]] = {}
    for each in releases:
        years_skipping.setdefault(skipped_years(each), []).append(each.manifest.year)
    for ours, theirs in product(years_skipping, repeat=2):
        chosen = rows["year"].isin(years_skipping[ours]) & before["year"].isin(years_skipping[theirs])
        overlap[chosen] = count_years(first, last, ours + theirs)[chosen]
        now = count_years(rows["first_year"], rows["last_year"], ours)
        other_length[chosen] = (now != count_years(before["first_year"], before["last_year"], theirs))[chosen]
    rows["overlap_years"], rows["overlaps_previous"] = overlap, overlap > 0
    rows["unit_changed"] = before["year"].notna() & (
        other_length | (rows["pooled_with"] != before["pooled_with"])
    )
    return SERIES.of_columns_present(rows)


@dataclass(frozen=True)
class BackSeries:
    """The files that a backfill wrote beside the years' folders, and what they hold."""

    current: Sequence[SeriesYear]
    """The current release of each year that has one. These make up the time series."""
    revision: SeriesRevision | None
    """The latest revision among the current releases."""
    files: Mapping[str, Sequence[Path]]
    """The Parquet file, CSV file and pages of each kind that was written, such as `time_series`."""
    notes: Sequence[str] = ()
    """A sentence for the user about each catalogue that a page could not use."""


def write_series(releases: Sequence[Release], root: Path, years: Window, config: Config) -> BackSeries:
    """Write in `root` the time series of the years of some releases, and the table and page of its latest revision.

    They hold each year's current release, so a year with none is left out. If any of `releases` awaits approval, the
    revision as it would be once they are approved is written too, under another name. The files of an earlier backfill
    of the same `years` are all replaced together, so none is left that these releases and formats do not call for.
    """
    formats, files = config.publish.formats, {}
    with staging_in(root) as staging:
        given = [SeriesYear(each, History.around(each)) for each in releases]
        current = [
            SeriesYear(each.history.open(name), each.history)
            for each in given
            if (name := each.history.current)
        ]
        awaiting = [each for each in given if each.awaits_approval]
        revision = latest_revision(current)
        names, notes = {}, []
        if current:
            names[TIME_SERIES] = _write_time_series(
                [each.release for each in current], staging, years, formats
            )
        for kind, each in ((REVISIONS, revision), (UNAPPROVED, _proposed_revision(current, awaiting))):
            if each:
                names[kind] = _write_revision(kind, each, staging, years, formats)
                if "html" in formats:
                    notes += _write_pages(names[kind], each, staging, config)
        for kind, name in names.items():
            files[kind] = [root / each.name for each in files_named(staging, name) if each.suffix != ".json"]
        stems = {*names.values(), *(file.path.stem for file in files_of_backfill(root, years))}
        earlier = {file for stem in stems for file in files_named(root, stem)}
        # A page that is about to be written is replaced even if it is too damaged to say its language.
        earlier |= {file for written in files.values() for file in written if file.is_file()}
        commit(staging, replacing={file.name: Checksum.of(file) for file in earlier})
    return BackSeries(current, revision, files, notes)


def _proposed_revision(
    current: Sequence[SeriesYear], awaiting: Sequence[SeriesYear]
) -> SeriesRevision | None:
    """Return the revision as it will be once the `awaiting` releases are approved, if it includes any of them."""
    by_year = {each.year: each for each in (*current, *awaiting)}
    proposed = latest_revision([by_year[year] for year in sorted(by_year)]) if awaiting else None
    return proposed if proposed and any(each.awaits_approval for each in proposed.revised) else None


def _write_time_series(
    releases: Sequence[Release], folder: Path, asked: Window, formats: Collection[str]
) -> str:
    """Write the time series of some releases in `folder`, and return the name of its files."""
    name = name_for(TIME_SERIES, (each.manifest.year for each in releases))
    series = build_time_series(releases)
    table = Table(replace(series.spec, name=name), series.frame)
    covered = Window(int(table.frame["first_year"].min()), int(table.frame["last_year"].max()))
    skipped = set.intersection(*(set(skipped_years(each)) for each in releases))
    notes = (*_banners(releases), *skipped_years_notes(covered.without(skipped)))
    write_table(table, folder, asked, notes, _terms(releases) if "csv" in formats else None)
    return name


def _write_revision(
    kind: str, revision: SeriesRevision, folder: Path, asked: Window, formats: Collection[str]
) -> str:
    """Write the table of a series's revision in `folder`, and return the name of its files."""
    name = name_for(kind, (each.year for each in revision.revised))
    about = _terms([each.release for each in revision.revised])
    if revision.awaits_approval:
        about |= {"issued": "", "description": NOT_APPROVED}
    write_table(
        revision.table(name), folder, asked, _banners_of(revision), about if "csv" in formats else None
    )
    return name


def _write_pages(name: str, revision: SeriesRevision, folder: Path, config: Config) -> list[str]:
    """Write the page of a series's revision in each language, and return a note on any catalogue that it cannot use.

    The languages and catalogues are the releases' own, since the latest settings may be unapproved.
    """
    from wardlife.publish.series_page import render_series_page

    languages, notes = stored_languages(revision.last_made, allow_edited=False, config=config)
    for language in languages:
        page = render_series_page(revision, _banners_of(revision), language, name)
        (folder / language.file_name(f"{name}.html")).write_bytes(page.encode("utf-8", "replace"))
    return notes


def _banners_of(revision: SeriesRevision) -> tuple[str, ...]:
    return (NOT_APPROVED,) * revision.awaits_approval + _banners([each.release for each in revision.revised])


def _banners(releases: Sequence[Release]) -> tuple[str, ...]:
    return (SIMULATED,) * any(each.manifest.simulated for each in releases)


def _terms(releases: Sequence[Release]) -> dict[str, Any]:
    """Return the CSV metadata's terms from the releases' own settings, since the latest settings may be unapproved."""
    configuration = joint_configuration(releases)
    stored = configuration["publish"]
    keys = ("publisher", "source", "licence", "date", "status", "covers")
    publish = Publish.model_validate({key: stored[key] for key in keys if key in stored})
    made = max(each.manifest.made for each in releases)
    return publication_terms(publish, made, coverage_text(configuration))


def years_in_series(root: Path, years: Window) -> set[int]:
    """Return the years that the existing time series for a span of years holds. Empty if there is no such series."""
    return {year for file in files_of_backfill(root, years) for year, _ in file.releases}


def holds_withdrawn_release(root: Path, years: Window) -> bool:
    """Return whether the existing time series for a span of years holds a release that has been withdrawn."""
    held = {release for file in files_of_backfill(root, years) for release in file.releases}
    return any(History.read(root / str(year), year).state(name) is State.WITHDRAWN for year, name in held)


def outdated_series(root: Path) -> Iterator[str]:
    """Yield a sentence for the user about each time series in `root` that does not hold the current releases."""
    for path in sorted(root.glob(f"{TIME_SERIES}_*.parquet")):
        try:
            file = StoredFile.read(path)
            faults = _faults_of(file, root)
        except (
            OSError,
            InputError,
        ):  # This is only advice, and must not fail a run whose release is already made.
            continue
        if faults:
            years = file.asked or file.named or Window(file.releases[0][0], file.releases[-1][0])
            yield f"{path} {', and '.join(faults)}. Run backfill --years {years} to bring it up to date."


def _faults_of(file: StoredFile, root: Path) -> list[str]:
    """Return phrases that name the releases that a time series holds and should not, and the years that it lacks."""
    held, approved = dict(file.releases), []
    outdated: dict[str, list[str]] = {}
    for year in sorted({*held, *(file.asked.years if file.asked else ())}):
        history = History.read(root / str(year), year)
        if year not in held:
            if history.current and history.entries(history.current, "approved"):
                approved.append(year)
        elif history.found and (name := held[year]) != history.current:
            state = history.state(name) if name in history.found else State.SUPERSEDED
            outdated.setdefault(_WHY_OUTDATED[state], []).append(f"{year}/{name}")
    faults = [f"holds {', '.join(names)}, {why}" for why, names in outdated.items()]
    return faults + [f"lacks the approved figures for {format_ranges(approved)}"] * bool(approved)
