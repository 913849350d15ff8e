"""Rebuild a release's inputs from the tables that it stores under `internal/`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.causes import Causes, cause_sort_key
from wardlife.core.counts import Counts, Inputs, Survey
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA
from wardlife.core.windows import Window, Windows
from wardlife.indicators.stored_inputs import AREAS, CAUSES, COVARIATE, SURVEYS
from wardlife.release.opening import Release
from wardlife.release.revision.sides import ComparedRelease


def stored_inputs(release: Release) -> Inputs:
    """Rebuild, from a release's stored tables, inputs that give the same figures as its original input files.

    This uses the sums over nested periods, such as 2016-2018 and 2015-2019, which every release stores. The shortest
    period's sum is put into one of its years, and what each longer period adds is put into one of its extra years.
    The yearly counts are then artificial, but each period has the right sum.
    """
    published = ComparedRelease.published(release)
    detail = published.detail
    assert detail is not None
    rows = release.life_expectancy.query(f"level == '{AREA}'").drop_duplicates("area_code")
    flags = from_labels(rows["flags"])
    # The earliest releases keep no table of areas.
    covariates = {"care_home_share": Flag.CARE_HOMES.on(flags).astype(np.float64)}
    doubts = pd.Series("", range(len(rows)))
    if AREAS.name in release.tables:
        areas = release.tables[AREAS.name]
        covariates = {
            str(name).removeprefix(COVARIATE): areas[name].to_numpy()
            for name in areas
            if str(name).startswith(COVARIATE)
        }
        doubts = areas["doubted"]
    geography = replace(published.geography, covariates=covariates)

    standard, *longer = (
        Window(int(first), int(last)).without(published.skipped) for first, last in detail.windows
    )
    windows, sexes = Windows(standard, tuple(longer)), tuple(detail.sexes)
    years = windows.longest.years
    cube = np.zeros((2, len(rows), len(sexes), len(years), len(detail.ages)))
    doubted, inside = np.zeros(cube.shape[1:4], bool), set[int]()
    for window, added in zip(windows, np.diff(detail.counts, axis=0, prepend=0), strict=True):
        if inside.issuperset(window.years):  # It adds only skipped years.
            continue
        year = years.index(min(set(window.years) - inside))
        cube[:, :, :, year] = np.moveaxis(np.maximum(added, 0), 2, 0)
        doubted[:, :, year] = np.column_stack(
            [doubts.str.contains(f"(?:^|;){sex} {window}(?:;|$)") for sex in sexes]
        )
        inside = set(window.years)
    lost = np.repeat(Flag.DEATHS_MISSING.on(flags)[:, None], len(years), axis=1)
    counts = Counts(geography, sexes, tuple(years), detail.ages, cube[0], cube[1], lost, doubted)
    recoded, causes = Flag.BOUNDARY_CHANGED.on(flags), _causes(release, counts, windows)
    stored = {name: spec.name for name, spec in SURVEYS.items() if spec.name in release.tables}
    surveys = {name: _survey(release.tables[table]) for name, table in stored.items()}
    return Inputs(counts, windows, surveys, recoded=recoded, causes=causes)


def _causes(release: Release, counts: Counts, windows: Windows) -> Causes | None:
    if CAUSES.name not in release.tables:
        return None
    rows = release.tables[CAUSES.name]
    names = tuple(sorted(rows["cause"].unique(), key=cause_sort_key))
    axes = {
        "cause": names,
        "area_code": counts.geography.areas.codes,
        "sex": counts.sexes,
        "age": counts.ages,
    }
    deaths = {window: np.zeros([len(labels) for labels in axes.values()]) for window in windows}
    by_ends = {(window.first, window.last): each for window, each in deaths.items()}
    for (first, last), own in rows.groupby(["first_year", "last_year"]):
        cells = tuple(pd.Index(labels).get_indexer(own[name]) for name, labels in axes.items())
        by_ends[int(first), int(last)][cells] = own["deaths"]
    return Causes(names, counts.sexes, deaths)


def _survey(rows: pd.DataFrame) -> Survey:
    codes, sexes, ages = (np.asarray(rows[name].unique(), object) for name in ("area_code", "sex", "age"))
    respondents, unhealthy = (
        rows[name].to_numpy().reshape(len(codes), len(sexes), -1) for name in ("respondents", "unhealthy")
    )
    return Survey(codes, tuple(sexes), tuple(ages), respondents, unhealthy, bool(rows["doubted"].any()))
