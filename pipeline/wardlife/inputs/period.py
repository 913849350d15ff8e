"""Which years a run uses, and which year's population serves each."""

from collections.abc import Mapping
from dataclasses import dataclass

from wardlife.config.settings import Period
from wardlife.core.errors import Problem
from wardlife.core.windows import Window, Windows
from wardlife.inputs.findings import Findings, runs


@dataclass(frozen=True)
class YearsHeld:
    """The years in which each table has any count above zero."""

    deaths: frozenset[int]
    population: frozenset[int]

    def population_for(self, year: int, gap: int) -> tuple[int, ...]:
        """The nearest year held, or two that are equally near. Empty if none is within the gap."""
        for distance in range(gap + 1):
            if near := self.population & {year - distance, year + distance}:
                return tuple(sorted(near))
        return ()


@dataclass(frozen=True)
class Plan:
    windows: Windows
    population_years: Mapping[int, tuple[int, ...]]
    """For each year of the longest window, the years whose mean is its population."""

    @property
    def years(self) -> range:
        return self.windows.longest.years


def plan_years(year: int, period: Period, held: YearsHeld, found: Findings) -> Plan:
    gap = period.population_gap
    usable = {each for each in held.deaths if held.population_for(each, gap)}
    standard = Window.centred(year, period.years)
    windows = [standard]
    for length in range(period.years + 2, period.max_years + 1, 2):
        centred, inner = Window.centred(year, length), windows[-1]
        around = (Window(first, first + length - 1) for first in range(inner.first - 2, inner.first + 1))
        fitting = [window for window in around if usable.issuperset(window.years)]
        if not fitting:
            found.notes.append(
                f"No window of {length} years or more is used: too few years have deaths and a population."
            )
            break
        windows.append(min(fitting, key=lambda window: abs(window.first - centred.first)))
        if windows[-1] != centred:
            found.notes.append(
                f"The {length}-year window is {windows[-1]}, not {centred}, to fit the years held."
            )
    plan = Plan(
        Windows(standard, tuple(windows[1:])),
        {each: held.population_for(each, gap) for each in windows[-1].years},
    )
    _note_stand_ins(plan, found)
    return plan


def _note_stand_ins(plan: Plan, found: Findings) -> None:
    served: dict[tuple[int, ...], list[int]] = {}
    for year, near in plan.population_years.items():
        if near and near != (year,):
            served.setdefault(near, []).append(year)
    for near, years in served.items():
        used = f"that of {near[0]}" if len(near) == 1 else f"the mean of {near[0]} and {near[1]}"
        found.notes.append(f"There is no population for {runs(years)}: {used} is used.")


def years_without_deaths(plan: Plan, held: YearsHeld, source: str) -> Problem | None:
    if lacking := [year for year in plan.windows.standard.years if year not in held.deaths]:
        message = (
            f"has no deaths in {', '.join(map(str, lacking))}, which the window {plan.windows.standard} needs"
        )
        return Problem(source, f"{message}. Years held: {runs(held.deaths)}")
    return None


def years_without_population(plan: Plan, held: YearsHeld, gap: int, source: str) -> Problem | None:
    if lacking := [year for year, near in plan.population_years.items() if not near]:
        message = (
            f"has no population for {', '.join(map(str, lacking))}, nor within population_gap = {gap} years"
        )
        return Problem(source, f"{message}. Years held: {runs(held.population)}")
    return None
