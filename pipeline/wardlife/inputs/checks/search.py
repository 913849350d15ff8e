"""Search the nation, sizes of area, parents and areas for slices that do not fit.

One fault spoils the national rates by which all else is judged. So the plainest faults are taken first and replaced
by what was predicted, and the search starts again. An epidemic is replaced likewise, and is no fault.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.geography import AREA, NATION, PARENT, Level
from wardlife.inputs.checks.broad_ages import OLD, YOUNG, BroadAges
from wardlife.inputs.checks.chance import ratio
from wardlife.inputs.checks.partners import partners
from wardlife.inputs.checks.slices import Contrast, Odd, Slices
from wardlife.inputs.checks.usual import usual_levels
from wardlife.inputs.labels import OLDEST
from wardlife_kernels.arrays import Bools, Floats, Ints

SIZE = "size"
SIZES = ("smallest", "second smallest", "middle", "second largest", "largest")
FEWEST_FOR_SIZES = 30
EPIDEMIC, LOCAL_EPIDEMIC = 1.6, 1.5
"""How many times the usual deaths a real year can have, in a wider place and in one area."""
LONGEST_EPIDEMIC = 3
WORST_REGION = 1.55
"""Times the nation's deaths. The Azores come near it."""
NEARLY_AS_PLAIN = 0.7
SWAYS_THE_NATION = 0.03
_REST_TOO = dict.fromkeys(Contrast, NEARLY_AS_PLAIN) | {Contrast.OTHER_SEX: 0.25}
"""The rest is in doubt too if it is this far from the nation, beside the slice. Either sex may be the wrong one."""
MOST_ROUNDS = 40
MOST_TRACED = 20
"""With more faulty areas than this, they did not take each other's deaths in pairs."""
TRIFLING_YEARS = 0.25
"""A wider place has so many deaths that it shows faults which move its life expectancy by less than this."""


@dataclass(frozen=True)
class Fault:
    level: Level
    odd: Odd
    cells: Bools
    """Sex × year: those in doubt. They include the rest, where that may be the part that is wrong."""
    seen: Floats
    expected: Floats
    """Sex × year × broad age, for the place, at the level of the rest."""
    areas: Bools
    """Its own, and those that may have taken or lost the same deaths."""


class Search:
    def __init__(self, counts: Counts, deaths: Floats) -> None:
        """`deaths` stands in for those of `counts`, and is mended in place."""
        self.deaths, self.people = deaths, counts.population
        self.national_people = self.people.sum(axis=0)
        self.broad = BroadAges(counts.ages)
        self.ages = self.broad.ages
        self.slices = Slices((len(counts.sexes), len(counts.years), len(self.ages)), self.ages)
        self.geography, self.levels = counts.geography, list(_levels(counts))

    def faults(self) -> list[Fault]:
        faults: list[Fault] = []
        named: defaultdict[tuple[str, int], Bools] = defaultdict(lambda: np.zeros((1, 1), bool))
        levels, among = self.levels, None
        for _ in range(MOST_ROUNDS):
            seen = self.broad.sum(self.deaths)
            by_year = self.broad.sum(self.people, self._rates(by_year=True))
            usual = usual_levels(self.geography, *(each.sum(axis=(1, 2, 3)) for each in (seen, by_year)))
            by_year *= usual[:, None, None, None]
            seen_in_nation = seen.sum(axis=0)
            overall = self.broad.sum(self.national_people[None], self._rates(by_year=False))
            found = [
                fault
                for level in levels
                for fault in self._faults_of(level, seen, overall if level.name == NATION else by_year, among)
            ]
            if not found:
                break
            chosen = found
            if all(_is_local(fault, seen_in_nation) for fault in found):
                levels, among = [found[0].level], np.array([fault.odd.place for fault in found])
            else:
                chosen, levels, among = _plainest(found), self.levels, None
            level = chosen[0].level.name
            rates = self._rates(by_year=level != NATION)
            for fault in chosen:
                moved = self._mend(fault, rates, np.ones(len(usual)) if level == NATION else usual)
                matters = (level == AREA or moved > TRIFLING_YEARS) and not self._is_epidemic(fault)
                key = level, fault.odd.place
                if matters and (fault.cells & ~named[key]).any():
                    named[key] = named[key] | fault.cells
                    faults.append(fault)
        if len(faults) > MOST_TRACED:
            return faults
        return [self._with_partners(fault, seen, by_year) for fault in faults]

    def _rates(self, *, by_year: bool) -> Floats:
        """The nation's, sex × year × band."""
        deaths, people = self.deaths.sum(axis=0), self.national_people
        if not by_year:
            deaths, people = (each.sum(axis=1, keepdims=True) for each in (deaths, people))
        return np.broadcast_to(ratio(deaths, people), self.deaths.shape[1:])

    def _with_partners(self, fault: Fault, seen: Floats, expected: Floats) -> Fault:
        odd = fault.odd
        if fault.level.name != AREA or odd.slice.ages != slice(None):
            return fault
        own, predicted = self.slices.predict(odd.slice, seen, expected)
        variation = odd.slice.contrast.value[0]
        others = partners(
            self.geography, odd.place, own, predicted, odd.seen - predicted[odd.place], variation
        )
        return replace(fault, areas=fault.areas | others)

    def _faults_of(self, level: Level, seen: Floats, expected: Floats, among: Ints | None) -> Iterator[Fault]:
        own = seen if level.name == AREA else level.sum(seen)
        predicted = expected if len(expected) == len(own) else level.sum(expected)
        for odd in self.slices.odd(own, predicted, scattered=level.name in (NATION, SIZE), among=among):
            if level.name != AREA and len(seen) > 1:
                members = level.members[odd.place]
                real = odd.slice.contrast is Contrast.NATION and 1 < odd.ratio < WORST_REGION
                if real or not self._is_widespread(odd, seen[members], self._by_area(expected)[members]):
                    continue
            cells = self.slices.own(odd.slice)
            if (
                abs(np.log(odd.level))
                > abs(np.log(max(odd.ratio * odd.level, 1e-9))) * _REST_TOO[odd.slice.contrast]
            ):
                cells |= self.slices.rest(odd.slice)
            counts = own[odd.place], predicted[odd.place] * odd.level
            yield Fault(level, odd, np.asarray(cells.any(axis=2)), *counts, level.place_of == odd.place)

    def _by_area(self, expected: Floats) -> Floats:
        """The nation's are worked out for each area only when it has a fault."""
        return expected if len(expected) > 1 else self.broad.sum(self.people, self._rates(by_year=False))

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

    def _mend(self, fault: Fault, rates: Floats, usual: Floats) -> float:
        """Areas keep their differences, unless their deaths are gone. Gives how far life expectancy moves."""
        odd = fault.odd
        areas = np.array([odd.place]) if fault.level.name == AREA else fault.level.members[odd.place]
        cells = self.slices.own(odd.slice)[..., self.broad.of_band]
        deaths, people = self.deaths[areas], self.people[areas]
        if odd.ratio > 1 and fault.level.name != AREA:
            mended = deaths / self._excess(fault)[..., self.broad.of_band]
        else:
            kept = min(odd.ratio, 1) if fault.level.name != AREA else 0
            due = people * rates * usual[areas, None, None, None] * odd.level
            mended = deaths * (kept > 0) + due * (1 - kept)
        self.deaths[areas] = mended = np.where(cells, mended, deaths)
        before, after = (
            self._expectancy(ratio(each.sum(axis=0), people.sum(axis=0))) for each in (deaths, mended)
        )
        return float(np.abs(after - before).max())

    def _excess(self, fault: Fault) -> Floats:
        """Sex × year × broad age, as a multiple. A bad year takes some ages more than others."""
        if fault.odd.slice.contrast is not Contrast.OTHER_YEARS:
            return np.full(self.slices.shape, fault.odd.ratio)
        rest = self.slices.rest(fault.odd.slice)
        level = ratio(
            *((each * rest).sum(axis=1, keepdims=True) + 1 for each in (fault.seen, fault.expected))
        )
        return np.maximum(ratio(fault.seen, fault.expected * level), 1)

    def _expectancy(self, rates: Floats) -> Floats:
        """Roughly, for each sex and year."""
        rates, widths = np.maximum(rates, 1e-9), np.diff(self.broad.bands, append=OLDEST)
        alive = np.exp(-np.cumsum(rates * widths, axis=-1))
        return (-np.diff(alive, prepend=1) / rates).sum(axis=-1)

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
        counts = fault.seen[odd.slice.sexes], fault.expected[odd.slice.sexes]

        def fell(chosen: Bools) -> bool:
            own, rest = (
                ratio(*(each[:, years][..., chosen].sum() for each in counts)) for years in (low, ~low)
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


def _is_local(fault: Fault, national_deaths: Floats) -> bool:
    """It is in one area, and too small to have changed the verdict on any other."""
    odd = fault.odd
    sways = abs(odd.seen - odd.predicted) > SWAYS_THE_NATION * national_deaths[odd.slice.cells].sum()
    return fault.level.name == AREA and not sways


def _plainest(found: list[Fault]) -> list[Fault]:
    """Those of one level that no other fault could be the cause of. A wider one explains its areas' too."""
    least = NEARLY_AS_PLAIN * max(abs(fault.odd.surprise) for fault in found)
    plain = [fault for fault in found if abs(fault.odd.surprise) >= least]
    return [fault for fault in plain if fault.level is plain[0].level]
