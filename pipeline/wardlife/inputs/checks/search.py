"""Search the nation, sizes of area, parents and areas for slices that do not fit.

One fault spoils the national rates by which all else is judged. So the plainest faults are taken first and replaced
by what was predicted, and the search starts again. An epidemic is replaced likewise, and is no fault.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.geography import AREA, NATION, PARENT, Level
from wardlife.inputs.checks.broad_ages import OLD, YOUNG, BroadAges
from wardlife.inputs.checks.chance import ratio
from wardlife.inputs.checks.slices import Contrast, Odd, Slices
from wardlife_kernels.arrays import Bools, Floats

SIZE = "size"
SIZES = ("smallest", "second smallest", "middle", "second largest", "largest")
FEWEST_FOR_SIZES = 30
EPIDEMIC, LOCAL_EPIDEMIC = 1.6, 1.5
"""How many times the usual deaths a real year can have, in a wider place and in one area."""
LONGEST_EPIDEMIC = 3
NEARLY_AS_PLAIN = 0.7
SWAYS_THE_NATION = 0.03
MOST_ROUNDS = 40


@dataclass(frozen=True)
class Fault:
    level: Level
    odd: Odd
    cells: Bools
    """Sex × year: those in doubt. They include the rest, where that may be the part that is wrong."""
    seen: Floats
    expected: Floats
    """Sex × year × broad age, for the place, at the level of the rest."""

    @property
    def areas(self) -> Bools:
        return self.level.place_of == self.odd.place


class Search:
    def __init__(self, counts: Counts, deaths: Floats) -> None:
        """`deaths` stands in for those of `counts`, and is mended in place."""
        self.deaths, self.people = deaths, counts.population
        self.broad = BroadAges(counts.ages)
        self.ages = self.broad.ages
        self.slices = Slices((len(counts.sexes), len(counts.years), len(self.ages)), self.ages)
        self.levels = list(_levels(counts))

    def faults(self) -> Iterator[Fault]:
        for _ in range(MOST_ROUNDS):
            seen = self.broad.sum(self.deaths)
            by_year = self.broad.sum(self.people, self._rates(by_year=True))
            overall = self.broad.sum(self.people, self._rates(by_year=False))
            found = [
                fault
                for level in self.levels
                for fault in self._faults_of(level, seen, overall if level.name == NATION else by_year)
            ]
            if not (chosen := _plainest(found, seen.sum(axis=0))):
                return
            rates = self._rates(by_year=chosen[0].level.name != NATION)
            for fault in chosen:
                self._mend(fault, rates)
                if not self._is_epidemic(fault):
                    yield fault

    def _rates(self, *, by_year: bool) -> Floats:
        """The nation's, sex × year × band."""
        axes = (0,) if by_year else (0, 2)
        rates = ratio(*(cube.sum(axis=axes, keepdims=True)[0] for cube in (self.deaths, self.people)))
        return np.broadcast_to(rates, self.deaths.shape[1:])

    def _faults_of(self, level: Level, seen: Floats, expected: Floats) -> Iterator[Fault]:
        own, predicted = (each if level.name == AREA else level.sum(each) for each in (seen, expected))
        for odd in self.slices.odd(own, predicted, scattered=level.name in (NATION, SIZE)):
            members = level.members[odd.place] if level.name != AREA else np.array([], int)
            if (
                len(members)
                and len(seen) > 1
                and not self._is_widespread(odd, seen[members], expected[members])
            ):
                continue
            cells = self.slices.own(odd.slice)
            if abs(np.log(odd.level)) > NEARLY_AS_PLAIN * abs(np.log(max(odd.ratio * odd.level, 1e-9))):
                cells |= self.slices.rest(odd.slice)
            yield Fault(
                level, odd, np.asarray(cells.any(axis=2)), own[odd.place], predicted[odd.place] * odd.level
            )

    def _is_widespread(self, odd: Odd, seen: Floats, expected: Floats) -> bool:
        """Whether half of it is left without the tenth of the place's areas that add most to it."""
        masks = self.slices.own(odd.slice), self.slices.rest(odd.slice)
        (own, rest), (due, due_in_rest) = (
            [each[:, mask].sum(axis=1) for mask in masks] for each in (seen, expected)
        )
        predicted = due * (rest + odd.level) / (due_in_rest + 1)
        others = np.argsort((predicted - own) * np.sign(odd.surprise))[-(-len(own) // 10) :]
        level = (rest[others].sum() + 1) / (due_in_rest[others].sum() + 1)
        left = (own[others].sum() + 0.5) / (due[others].sum() * level + 0.5)
        return bool(np.log(left) / np.log((odd.seen + 0.5) / (odd.predicted + 0.5)) > 0.5)

    def _mend(self, fault: Fault, rates: Floats) -> None:
        """Areas keep their differences, unless their deaths are gone."""
        odd = fault.odd
        areas = [odd.place] if fault.level.name == AREA else fault.level.members[odd.place]
        cells = self.slices.own(odd.slice)[..., self.broad.of_band]
        deaths = self.deaths[areas]
        if odd.ratio > 1 and fault.level.name != AREA:
            mended = deaths / odd.ratio
        else:
            kept = min(odd.ratio, 1) if fault.level.name != AREA else 0
            mended = deaths * (kept > 0) + self.people[areas] * rates * odd.level * (1 - kept)
        self.deaths[areas] = np.where(cells, mended, deaths)

    def _is_epidemic(self, fault: Fault) -> bool:
        """Some years are high by no more than real ones have been, or are low only beside years that are."""
        odd, most = fault.odd, LOCAL_EPIDEMIC if fault.level.name == AREA else EPIDEMIC
        if odd.slice.contrast is not Contrast.OTHER_YEARS or not 1 / most <= odd.ratio <= most:
            return False
        if odd.ratio > 1:
            return True
        # Lost registrations take all ages alike, or some alone. An epidemic takes all the old, and spares the young.
        low = self.slices.own(odd.slice).any(axis=(0, 2))
        ages = np.array(self.ages)

        def fell(chosen: Bools) -> bool:
            own, rest = (
                ratio(*(each[:, years][..., chosen].sum() for each in (fault.seen, fault.expected)))
                for years in (low, ~low)
            )
            return bool(own < rest * np.sqrt(odd.ratio))

        old = (ages == age for age in ages[ages >= OLD])
        wider = fault.level.name != AREA and (~low).sum() <= LONGEST_EPIDEMIC and ages[0] < YOUNG
        return bool(wider and all(map(fell, old)) and not fell(ages < YOUNG))


def _levels(counts: Counts) -> Iterator[Level]:
    """Widest first."""
    geography = counts.geography
    yield geography.nation
    if len(geography.areas) >= FEWEST_FOR_SIZES:
        order = np.argsort(np.argsort(counts.population.sum(axis=(1, 2, 3)), kind="stable"))
        names = np.array(SIZES, dtype=object)
        yield Level(SIZE, names, names, order * len(SIZES) // len(order))
    yield from (geography[name] for name in (PARENT, AREA) if len(geography[name]) > 1)


def _plainest(found: list[Fault], national_deaths: Floats) -> list[Fault]:
    """Those of one level that no other fault could be the cause of. A wider one explains its areas' too."""
    if not found:
        return []

    def sways(odd: Odd) -> bool:
        return bool(abs(odd.seen - odd.predicted) > SWAYS_THE_NATION * national_deaths[odd.slice.cells].sum())

    if all(fault.level.name == AREA and not sways(fault.odd) for fault in found):
        return found
    least = NEARLY_AS_PLAIN * max(abs(fault.odd.surprise) for fault in found)
    plain = [fault for fault in found if abs(fault.odd.surprise) >= least]
    return [fault for fault in plain if fault.level is plain[0].level]
