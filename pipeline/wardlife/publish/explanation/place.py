"""Read, from a release, all that the working of one place needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.config.geography import GeographySettings
from wardlife.config.population_error import PopulationError
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.flags import WITHHOLDING, Flag
from wardlife.core.geography import AREA, LEVELS
from wardlife.core.windows import Window
from wardlife.disclosure.protection import UNPROTECTED
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.yearly_counts import YEARLY_COUNTS, band_columns
from wardlife.publish.labels import Labels
from wardlife.publish.xlsx.limits import shorten_label
from wardlife.release.opening import Release
from wardlife.release.revision.sides import ComparedRelease, StoredDetail
from wardlife_kernels.arrays import Floats, Ints

MOST_AREAS_LISTED = 60
"""A wider place with more areas than this has their counts added up. A pool's areas are always listed."""
SEX_HEADINGS = {"male": "Males", "female": "Females", "persons": "Persons"}
DEATHS, PEOPLE = range(2)
"""The positions of the deaths and the population on the measure axis of an array of counts."""
Row = dict[str, Any]


@dataclass(frozen=True)
class Part:
    """The counts of one area of a place, or of all its areas together."""

    code: str
    name: str
    counts: Floats
    """Sex × period × measure × age band."""


@dataclass(frozen=True)
class Place:
    """One place of a release: its published rows, and the counts and settings that they came from."""

    release: Release
    method: Method
    labels: Labels
    published: dict[str, Row]
    """Each sex's row of the public table of life expectancy."""
    unrounded: dict[str, Row] | None
    """The same rows before disclosure control, or None if the release did not round them."""
    ages: tuple[int, ...]
    windows: list[Window]
    """The windows that the place could use, shortest first."""
    window: Window
    """The window that its figures use."""
    areas: pd.DataFrame
    """The rows of the table of life expectancy, for one sex, of the areas whose counts its figures use."""
    parts: list[Part]
    has_years: bool
    """Whether the periods of the counts are single years. Otherwise they are the windows."""
    periods: list[Window]
    nation: Floats
    """The nation's counts in `window`, as sex × measure × age band."""
    population_error: PopulationError
    people_by_parent: pd.DataFrame
    """The place's person-years in the standard window, with a row for each parent's code and a column for each sex."""

    @property
    def row(self) -> Row:
        """The first sex's published row, for the columns that do not depend on sex."""
        return next(iter(self.published.values()))

    @property
    def title(self) -> str:
        """The place's name and code."""
        name, code = (shorten_label(self.row[column]) for column in ("area_name", "area_code"))
        return code if name == code else f"{name} ({code})"

    @property
    def is_area(self) -> bool:
        """Whether the place is an area, as opposed to a wider place."""
        return self.row["level"] == AREA

    def setting(self, key: str, default: Any = None) -> Any:
        """Return one of the release's settings, by a key such as `publish.smallest_count`."""
        section, name = key.split(".")
        return self.release.manifest.configuration.get(section, {}).get(name, default)

    def flags(self, sex: str) -> list[str]:
        """Return the names of the flags on one sex's published row."""
        return [name for name in self.published[sex]["flags"].split(";") if name]

    def has(self, flag: Flag, sex: str | None = None) -> bool:
        """Return whether this flag is on one sex's row or, by default, on any sex's."""
        return any(flag.label in self.flags(each) for each in ([sex] if sex else self.published))

    def is_shown(self, sex: str) -> bool:
        """Return whether one sex's figure is published."""
        return not pd.isna(self.published[sex]["life_expectancy"])

    def reasons_withheld(self, sex: str) -> list[str]:
        """Return the names of the flags that withhold one sex's figure."""
        return [flag.label for flag in WITHHOLDING if self.has(flag, sex)]

    def periods_in(self, window: Window) -> range:
        """Return the positions in `periods` of those whose counts add up to a window's."""
        inside = [
            position
            for position, period in enumerate(self.periods)
            if (period.first in window.years if self.has_years else period == window)
        ]
        return range(inside[0], inside[-1] + 1)


def read_place(release: Release, code: str, level: str | None) -> Place:
    """Read the place that has this code. `level` is needed only if the code is used at several levels.

    Raises `InputError` if there is no such place, or if the release is a public copy.
    """
    stored = ComparedRelease.published(release)
    if (detail := stored.detail) is None:
        fault = "is a public copy, which has no counts to work from"
        remedy = "Give the release that it was copied from, which has a folder internal/"
        raise InputError(Problem(str(release.path), fault, code=Code.MISSING_FILE, remedy=remedy))
    rows = _find_rows(release, code, level)
    first = rows.iloc[0]
    areas = stored.headline[stored.headline["level"] == AREA].drop_duplicates("area_code")
    windows = [Window(int(start), int(end)).without(stored.skipped) for start, end in detail.windows]
    used = Window(int(first["first_year"]), int(first["last_year"])).without(stored.skipped)
    if first["level"] == AREA:
        same_unit = areas[["parent_code", "unit_code"]] == first[["parent_code", "unit_code"]]
        members = np.flatnonzero(same_unit.all(axis=1))
    else:
        wider = stored.geography[first["level"]]
        members, windows = wider.members[list(wider.codes).index(code)], windows[:1]

    if has_years := YEARLY_COUNTS.name in release.tables:
        periods = [Window(year, year) for year in windows[-1].years]
        counts = _yearly_counts(release, detail, members, windows[-1])
    else:
        periods, counts = windows, np.moveaxis(detail.counts[: len(windows), members], 0, 2)
    areas, labels = areas.iloc[members], _labels(release)
    if first["level"] == AREA or len(members) <= MOST_AREAS_LISTED:
        names = (areas[column].map(shorten_label) for column in ("area_code", "area_name"))
        parts = [Part(*each) for each in zip(*names, counts, strict=True)]
    else:
        parts = [Part("All", labels.counted(len(members)), counts.sum(axis=0))]

    people = pd.DataFrame(detail.counts[0, members, :, PEOPLE].sum(axis=2), columns=detail.sexes)
    unprotected = release.tables.get(UNPROTECTED + HEADLINE.name)
    return Place(
        release=release,
        method=stored.method,
        labels=labels,
        published=_by_sex(rows),
        unrounded=None if unprotected is None else _by_sex(unprotected.loc[rows.index]),
        ages=detail.ages,
        windows=windows,
        window=used,
        areas=areas,
        parts=parts,
        has_years=has_years,
        periods=periods,
        nation=detail.counts[windows.index(used)].sum(axis=0),
        population_error=PopulationError.recorded_in(release.manifest.configuration),
        people_by_parent=people.groupby(areas["parent_code"].to_numpy()).sum(),
    )


def _find_rows(release: Release, code: str, level: str | None) -> pd.DataFrame:
    """Return the published rows of the one place that has this code and level, or raise `InputError`."""
    table = release.life_expectancy
    levels = list(table["level"].unique())
    rows = table[table["area_code"].to_numpy(object) == code]
    found = list(rows["level"].unique())
    source = str(release.path)
    if level is not None and level not in levels:
        source, fault = "--level", f"{level!r} is not a level of release {release.name}"
        remedy = f"Give one of {', '.join(levels)}"
    elif not found:
        fault, remedy = f"has no place with the code {code!r}", _suggestion(table, code)
    elif level is None and len(found) > 1:
        fault = f"has the code {code!r} at more than one level"
        remedy = "Add " + " or ".join(f"--level {each}" for each in found)
    elif level is not None and level not in found:
        fault, remedy = f"has no place with the code {code!r} at the level {level}", f"Try --level {found[0]}"
    else:
        return rows[rows["level"] == (level or found[0])]
    raise InputError(Problem(source, fault, code=Code.INVALID_SETTING, remedy=remedy))


def _suggestion(table: pd.DataFrame, given: str) -> str:
    """Suggest the codes that may have been meant by a name, a pool's code, or a code in another case or unpadded."""

    def simplified(text: str) -> str:
        return text.strip().casefold().lstrip("0")

    texts = table[["area_code", "area_name", "unit_code"]].fillna("").map(simplified).to_numpy(object)
    codes = table.loc[(texts == simplified(given)).any(axis=1), "area_code"].unique()[:5]
    if len(codes):
        return f"Did you mean {' or '.join(codes)}?"
    return "The codes are in the column area_code of its table life_expectancy"


def _by_sex(rows: pd.DataFrame) -> dict[str, Row]:
    return {row["sex"]: row for row in rows.to_dict("records")}


def _yearly_counts(release: Release, detail: StoredDetail, members: Ints, window: Window) -> Floats:
    """Return some areas' counts in the years of a window, as area × sex × year × measure × age band."""
    keys = pd.MultiIndex.from_product([detail.codes[members], detail.sexes, window.years])
    rows = release.tables[YEARLY_COUNTS.name].set_index(list(YEARLY_COUNTS.key)).loc[keys]
    columns = band_columns("deaths", detail.ages) + band_columns("population", detail.ages)
    return (
        rows[columns].to_numpy(np.float64).reshape(len(members), len(detail.sexes), -1, 2, len(detail.ages))
    )


def _labels(release: Release) -> Labels:
    """Return the office's words for an area and a parent. Early releases may hold blank ones, which are ignored."""
    stored = release.manifest.configuration.get("geography", {})
    words = {key: stored[key] for key in ("area_label", "parent_label") if stored.get(key, "").strip()}
    return Labels(GeographySettings.model_validate({key: shorten_label(word) for key, word in words.items()}))


def level_name(place: Place) -> str:
    """Return the office's word for the place's level, such as `ward` or `health board`."""
    if (level := place.row["level"]) in LEVELS:
        return place.labels.one(level)
    return place.setting("geography.levels", {}).get(level, {}).get("label") or level.replace("_", " ")
