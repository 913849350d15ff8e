"""Choose the ranges of years (windows) whose deaths are added together, and the population to use for each year."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from wardlife.config.settings import Period
from wardlife.core.errors import Problem
from wardlife.core.flags import Flag
from wardlife.core.language import _, about, joined, message
from wardlife.core.windows import Window, Windows
from wardlife.inputs.files.skipped_years import skipped_years_notes
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_ranges
from wardlife.inputs.labels.dates import TIMES_OF_YEAR, common_month_and_day
from wardlife.inputs.labels.labels import year_of

PopulationYears = Mapping[int, tuple[int, ...]]
"""A map from each year of deaths, in order, to the one or two years whose mean population is used for it."""


_MEAN_OF_COUNTS = {
    "start": message(
        "The population was counted at the start of each year, so a year takes the mean of the counts on "
        "either side."
    ),
    "end": message(
        "The population was counted at the end of each year, so a year takes the mean of the counts on "
        "either side."
    ),
}
_SHIFTS = {"middle": 0.0, "start": 0.5, "end": -0.5}


@dataclass(frozen=True)
class YearsHeld:
    """The years for which the deaths table, and the population table, have any counts."""

    deaths: frozenset[int]
    population: frozenset[int]
    counted: str = "middle"
    """When in each year the population was counted: `start`, `middle` or `end`."""

    @classmethod
    def of(
        cls, deaths: InputTable | None, population: InputTable | None, otherwise: range = range(0)
    ) -> Self:
        """Find the years that the two tables hold. A table that is None is taken to hold the years `otherwise`."""
        died, lived = (table.years() if table else frozenset(otherwise) for table in (deaths, population))
        return cls(died, lived, _when_counted(deaths, population) if population else "middle")

    def population_for(self, year: int, gap: int) -> tuple[int, ...]:
        """Return the year whose population was counted nearest the middle of `year`, for use with its deaths.

        Two years are returned if they are equally near, and none if there is none within `gap` years.
        """
        distances = {each: abs(year + _SHIFTS[self.counted] - each) for each in self.population}
        nearest = min(distances.values(), default=gap + 1)
        return tuple(sorted(each for each in distances if distances[each] == nearest < gap + 1))


def _when_counted(deaths: InputTable | None, population: InputTable) -> str:
    """Return whether the population was counted at the `start`, `middle` or `end` of each year.

    The `counted` setting decides, if it is given. Otherwise years written as dates of 1 January mean the start, and
    31 December the end. If the deaths are dated with the same day and month, the dates are taken as just a way of
    writing years, and the middle is assumed.
    """
    if population.settings.counted:
        return population.settings.counted
    ours, theirs = (
        common_month_and_day([text for text in table.totals if year_of(text) > 0]) if table else None
        for table in (population, deaths)
    )
    return TIMES_OF_YEAR.get(ours, "middle") if ours and ours != theirs else "middle"


def plan_years(
    deaths: InputTable | None,
    population: InputTable | None,
    period: Period,
    year: int,
    left_out: Collection[int],
    found: Findings,
    first_year: int | None = None,
) -> tuple[Windows, PopulationYears]:
    """Choose the ranges of years over which deaths are added together, and the population to use for each year.

    The usual range is centred on `year`. Areas that are too small for it get longer ranges, which avoid the years in
    `left_out`. If `first_year` is given, populations are also chosen for the earlier years that a trend starting in
    that year needs. If one table is None because it could not be opened, the other is still checked.
    """
    earliest, gap = min(first_year or year, year), period.population_gap
    held = YearsHeld.of(deaths, population, range(earliest - period.max_years, year + period.max_years + 1))
    skipped = frozenset(period.skip_years)
    windows = _windows(
        year, period, replace(held, deaths=(held.deaths | skipped).difference(left_out)), found
    )
    if deaths:
        found.add_description(deaths.heading, f"years held: {format_ranges(held.deaths)}")
        check_years_have_deaths(windows.standard.years, held, deaths.source, found)
    if population:
        found.add_description(population.heading, f"years held: {format_ranges(held.population)}")
    first = windows.longest.first
    if earliest < year:
        needed = range(Window.centred(earliest, period.years).first, windows.standard.first)
        if deaths and (lacking := set(needed) - held.deaths - skipped):
            missing = format_ranges(lacking)
            message = f"has no deaths for the single years {missing}, which a trend from {earliest} needs"
            found.refuse(Problem(deaths.source, f"{message}. Years held: {format_ranges(held.deaths)}"))
        else:
            first = min(first, needed[0])
            wanted = Window.centred(earliest, len(windows.longest.span)).first
            usable = skipped.union(each for each in held.deaths if held.population_for(each, gap))
            while first > wanted and first - 1 in usable:
                first -= 1
    source, read = (
        population.source if population else "",
        Window(first, windows.longest.last).without(skipped),
    )
    found.notes += skipped_years_notes(read)
    return windows, assign_population_years(read.years, held, gap, source, found)


def earlier_windows(
    year: int, release: Windows, read: Window, incomplete: Collection[int], skipped: frozenset[int]
) -> Windows:
    """Return the ranges of years over which to add deaths together for `year`, an earlier point in a time series.

    They have the same lengths as the ranges in `release`, which the latest figures use, and lie within the years that
    were `read`. The longer ranges, which are for small areas, avoid the `incomplete` years if they can.
    """
    standard = Window.centred(year, len(release.standard.span))
    period = Period(years=len(standard.span), max_years=len(release.longest.span), skip_years=tuple(skipped))
    every = skipped.union(read.years)
    sound = every.difference(incomplete).union(standard.years)
    windows = _windows(year, period, YearsHeld(sound, every), Findings())
    if len(windows) == len(release):
        return windows
    return _windows(year, period, YearsHeld(every, every), Findings())


def _windows(year: int, period: Period, held: YearsHeld, found: Findings) -> Windows:
    """Return the usual range of years whose deaths are added together, and longer ranges for small areas.

    The usual range is centred on `year`. Each longer one adds two years, up to `period.max_years`. It is moved off
    centre if the data do not cover it, and left out if that does not help.
    """
    gap = period.population_gap
    usable = {each for each in held.deaths if each in period.skip_years or held.population_for(each, gap)}
    standard = period.window(year)
    windows = [standard]
    for length in range(period.years + 2, period.max_years + 1, 2):
        centred, inner = Window.centred(year, length), windows[-1]
        around = (Window(first, first + length - 1) for first in range(inner.first - 2, inner.first + 1))
        fitting = [window for window in around if usable.issuperset(window.years)]
        if not fitting:
            note = _(
                "No window of {length} years or more is used: too few years have deaths and a population.",
                length=length,
            )
            found.notes.append(about(Flag.YEARS_EXTENDED, note))
            break
        nearest = min(fitting, key=lambda window: abs(window.first - centred.first))
        windows.append(nearest.without(period.skip_years))
        if nearest != centred:
            note = _(
                "For {area:plural} that need more years, the {length}-year window is {used}, not {centred}, to fit the "
                "years held.",
                length=length,
                used=windows[-1],
                centred=centred,
            )
            found.notes.append(about(Flag.YEARS_EXTENDED, note))
    return Windows(standard, tuple(windows[1:]))


def check_years_have_deaths(years: Sequence[int], held: YearsHeld, source: str, found: Findings) -> None:
    """Record a problem if the deaths table has no deaths in any one of these years."""
    if lacking := [year for year in years if year not in held.deaths]:
        missing = ", ".join(map(str, lacking))
        message = f"has no deaths in {missing}, which the window {format_ranges(years)} needs"
        found.refuse(Problem(source, f"{message}. Years held: {format_ranges(held.deaths)}"))


def assign_population_years(
    years: Sequence[int], held: YearsHeld, gap: int, source: str, found: Findings
) -> PopulationYears:
    """Map each year of deaths to the years whose mean population is used for it.

    Adds a note wherever another year's population has to be used, and a problem if there is none within `gap` years.
    """
    shift = _SHIFTS[held.counted]

    def usual(year: int) -> tuple[int, ...]:
        return tuple(sorted({math.floor(year + shift), math.ceil(year + shift)}))

    if shift:
        found.notes.append(_MEAN_OF_COUNTS[held.counted])
    serving = {year: held.population_for(year, gap) for year in years}
    served: dict[tuple[int, ...], list[int]] = {}
    for year, near in serving.items():
        if near != usual(year):
            served.setdefault(near, []).append(year)
    if lacking := served.pop((), None):
        missing = ", ".join(map(str, lacking))
        message = f"has no population for {missing}, nor within population_gap = {gap} years"
        found.refuse(Problem(source, f"{message}. Years held: {format_ranges(held.population)}"))
    for near, others in served.items():
        found.notes.append(_note_on_stand_in(format_ranges(others), near, is_shifted=bool(shift)))
    return serving


def _note_on_stand_in(years: str, near: tuple[int, ...], *, is_shifted: bool) -> str:
    """Return the public note that some years have no population of their own, and take that of the years `near`."""
    if is_shifted:
        lacking = _("There is no mid-year population for {years}.", years=years)
    else:
        lacking = _("There is no population for {years}.", years=years)
    if len(near) == 1:
        return joined([lacking, _("That of {year} is used.", year=near[0])])
    return joined([lacking, _("The mean of {first} and {second} is used.", first=near[0], second=near[1])])
