"""Detect places whose deaths or population would fit the national rates better with males and females swapped.

Swapped cities distort the national rates against which every place is judged. So the swaps that are found are undone,
in a copy, and every place is judged again at the rates of that copy, until the same swaps are found twice.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from wardlife.core.cases import Case
from wardlife.core.counts import Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import AREA, Level
from wardlife.core.windows import Window
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.broad_ages import BroadAges
from wardlife.inputs.plausibility.chance import Z_LIMIT, deviance, ratio
from wardlife.inputs.plausibility.evidence import case_in
from wardlife.inputs.plausibility.slices import consecutive_runs
from wardlife_kernels.arrays import Bools, Floats, Ints

SWAPS = {"the deaths": (True, False), "the population": (False, True), "both tables": (True, True)}
"""The ways in which the sexes may be swapped, each mapped to whether it swaps the deaths and the population."""
MIN_DEVIANCE_GAIN = (Z_LIMIT - 0.3) ** 2
"""The fall in deviance, from swapping the sexes, that gives a warning.

Chance must make correct counts look fully swapped, so a false warning is as rare as a z-score of `Z_LIMIT`.
"""
CHANCE_DEVIANCE = 4
"""The difference in deviance, that of two standard deviations, within which two explanations fit equally well."""
EXTRA_POISSON_SD = 0.15
"""The standard deviation, apart from chance, of the log ratio of male to female death rates in one age band."""
MOST_ROUNDS = 6


@dataclass(frozen=True)
class Swap:
    """A place and a run of years in which males and females look swapped."""

    level: Level = field(compare=False)
    place: int
    years: slice
    tables: str
    """Where the sexes are swapped, as a key of `SWAPS`."""

    @property
    def cells(self) -> tuple[Ints, slice, slice]:
        """The index that selects the swapped counts from an area × sex × year array."""
        return self.level.members[self.place], slice(None), self.years


def warn_of_swapped_sexes(counts: Counts, deaths: Floats, source: str, found: Findings) -> None:
    """Warn of places and years whose counts fit much better with males and females swapped.

    `deaths` is a working copy of `counts.deaths`, and is changed: the deaths of those places and years are shared
    between the sexes in the expected proportions, so that later checks do not report the same error.
    """
    if counts.sexes != ("male", "female"):
        return
    swaps: list[Swap] = []
    for _ in range(MOST_ROUNDS):
        rates = _national_rates(counts, swaps)
        earlier, swaps = swaps, _swaps_at(counts, rates)
        if swaps == earlier:
            break
    for swap in swaps:
        deaths[swap.cells] = _split_as_expected(deaths[swap.cells], counts.population[swap.cells] * rates)
    fault = "the sexes may be swapped: the counts fit much better the other way round"
    found.warn_of_cases(Doubt.SEXES_SWAPPED, source, fault, [_case(counts, rates, swap) for swap in swaps])


def _national_rates(counts: Counts, swaps: Sequence[Swap]) -> Floats:
    """Return the national death rates of all the years together, as sex × 1 × age band, with these swaps undone."""
    totals = []
    for table, cube in enumerate((counts.deaths, counts.population)):
        turned = np.zeros(cube.shape[:3], bool)
        for swap in swaps:
            turned[swap.cells] |= SWAPS[swap.tables][table]
        moved = cube.swapaxes(1, 2)[turned[:, 0]].sum(axis=0)
        totals.append(cube.sum(axis=0).sum(axis=1) - moved + moved[::-1])
    return ratio(*totals)[:, None]


def _swaps_at(counts: Counts, rates: Floats) -> list[Swap]:
    """Find the swaps in the nation, the parents and the areas, judged at these national rates.

    A swap in a wider place stands for those of the places inside it, unless they alone are the cause of it.
    """
    broad = BroadAges(counts.ages)
    turned = broad.sum(counts.population, rates[::-1])[:, ::-1]
    by_area = [broad.sum(counts.deaths), broad.sum(counts.population, rates), turned]
    levels, widespread = counts.geography.places.levels, {}
    inside = np.zeros(counts.deaths.shape[:3], bool)
    for level in levels:
        found = _find_swaps(level, by_area)
        widespread[level.name] = [each for each in found if _is_widespread(each, by_area, inside)]
        for swap in widespread[level.name]:
            inside[swap.cells] = True
    swaps: list[Swap] = []
    for level in reversed(levels):
        own = widespread[level.name]
        if swaps:  # Only the counts that no wider swap explains are left to be judged.
            places = {each.place for each in own}
            own = [each for each in _find_swaps(level, by_area) if each.place in places]
        for swap in own:
            for cube in by_area:
                cube[swap.cells] = 0
        swaps += own
    return swaps


def _is_widespread(swap: Swap, by_area: Sequence[Floats], inside: Bools) -> bool:
    """Return whether a swap holds for a whole place, and not just for the smaller places that are marked in `inside`.

    `inside` is area × sex × year. A parent that has only one area gives way to that area.
    """
    if swap.level.name == AREA:
        return True
    others = ~inside[swap.cells].any(axis=(1, 2))
    seen, *expected = (each[swap.cells][others].sum(axis=0, keepdims=True) for each in by_area)
    gain = _misfit(seen, expected[0]) - _misfit_if_swapped(swap.tables, seen, *expected)
    return bool(gain.sum() > -CHANCE_DEVIANCE) and others.tolist() != [False]


def _split_as_expected(deaths: Floats, expected: Floats) -> Floats:
    """Share the deaths of both sexes between the sexes in proportion to `expected`. Sex is the second axis."""
    return expected * ratio(deaths.sum(axis=1, keepdims=True), expected.sum(axis=1, keepdims=True))


def _misfit(seen: Floats, expected: Floats) -> Floats:
    """Score how far the male share of deaths is from the expected share, to help detect swapped sexes.

    The score is a deviance, for each area (or group of areas) and year. It is scaled down to allow for real
    differences between areas in the ratio of male to female death rates.
    """
    both = seen[:, 0] + seen[:, 1]
    males = both * (expected[:, 0] + 0.5) / (expected[:, 0] + expected[:, 1] + 1)
    misfit = deviance(seen[:, 0], males) + deviance(seen[:, 1], both - males)
    return (misfit / (1 + both * EXTRA_POISSON_SD**2 / 4)).sum(axis=2)


def _misfit_if_swapped(tables: str, seen: Floats, expected: Floats, with_people_turned: Floats) -> Floats:
    """Return the `_misfit` that is left when the sexes are swapped in `tables`, which is a key of `SWAPS`."""
    deaths_turned, people_turned = SWAPS[tables]
    return _misfit(seen[:, :: -1 if deaths_turned else 1], with_people_turned if people_turned else expected)


def _find_swaps(level: Level, by_area: Sequence[Floats]) -> Iterator[Swap]:
    """Yield a swap for each place of a level whose counts for males and females look swapped, clearest case first.

    `by_area` holds three arrays that are area × sex × year × broad age: the observed deaths, those expected, and
    those expected with the sexes of the population swapped. A swap must leave a good fit in some run of years. It is
    then dated to the longest run that it improves about as much as any.
    """
    arrays = [each if level.name == AREA else level.sum(each) for each in by_area]
    years, ages = arrays[0].shape[2:]
    runs = consecutive_runs(years)
    in_run = np.array([[run.start <= year < run.stop for run in runs] for year in range(years)])
    misfit = _misfit(*arrays[:2])
    suspects = np.flatnonzero(misfit.sum(axis=1) > MIN_DEVIANCE_GAIN)
    seen, *expected = (each[suspects] for each in arrays)
    as_given = misfit[suspects, None] @ in_run
    left = np.stack([_misfit_if_swapped(tables, seen, *expected) for tables in SWAPS], axis=1) @ in_run
    gain = as_given - left
    fits = left < np.clip(2 * ages * in_run.sum(axis=0), as_given / 8, as_given / 2)
    gain *= (gain * fits > MIN_DEVIANCE_GAIN).any(axis=2, keepdims=True)
    gain[:, [people for _, people in SWAPS.values()]] *= _population_allows(runs, *expected)[:, None]
    most = gain.max(axis=(1, 2))
    for suspect in np.argsort(-most, kind="stable")[: np.count_nonzero(most > MIN_DEVIANCE_GAIN)]:
        tables = int(gain[suspect].max(axis=1).argmax())
        run = int((gain[suspect, tables] > most[suspect] - CHANCE_DEVIANCE).argmax())
        yield Swap(level, int(suspects[suspect]), runs[run], list(SWAPS)[tables])


def _population_allows(runs: Sequence[slice], expected: Floats, with_people_turned: Floats) -> Bools:
    """Return, as place × run of years, whether the sexes of the population can be swapped in those years alone.

    A population changes slowly, so that a run of years must be more like the years beside it once it is turned.
    """

    def change(first: Floats, second: Floats) -> Floats:
        return np.abs(first[:, :, 1:] - second[:, :, :-1]).sum(axis=(1, 3))

    steps = change(with_people_turned, expected) < change(expected, expected)
    can_end = np.pad(steps, ((0, 0), (1, 1)), constant_values=True)
    return can_end[:, [run.start for run in runs]] & can_end[:, [run.stop for run in runs]]


def _case(counts: Counts, rates: Floats, swap: Swap) -> Case:
    """Describe a swap, with a chart of the place's deaths by sex and broad age, as given and as expected."""
    broad, years = BroadAges(counts.ages), counts.years[swap.years]
    period = Window(years[0], years[-1])
    given, due = (
        each.sum(axis=(0, 2)).tolist()
        for each in (broad.sum(counts.deaths[swap.cells]), broad.sum(counts.population[swap.cells], rates))
    )
    guides = {f"{sex}, at national rates": each for sex, each in zip(counts.sexes, due, strict=True)}
    series = dict(zip(counts.sexes, given, strict=True))
    chart = Chart(f"Deaths in {period}, by age", band_names(broad.ages), series, guides)
    cells, finding = np.isin(counts.years, years), f"in {swap.tables}"
    return case_in(
        counts, swap.level, swap.place, cells, period=period, finding=finding, yearly=True, evidence=chart
    )
