"""Search the nation, groups of areas by size, parent areas and single areas for outlying counts of deaths.

One error distorts the national rates against which everything else is judged. So the strongest outliers are taken
first and replaced, in a working copy, by their predictions, and the search starts again. The deaths of an epidemic are
replaced in the same way, but are not reported.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.geography import AREA, NATION, PARENT, Level
from wardlife.inputs.labels.labels import OLDEST
from wardlife.inputs.plausibility.broad_ages import OLD, YOUNG, BroadAges
from wardlife.inputs.plausibility.chance import ratio
from wardlife.inputs.plausibility.outlier_model import predicted_mortality_ratios
from wardlife.inputs.plausibility.partners import find_counterpart_areas
from wardlife.inputs.plausibility.slices import Contrast, Outlier, PlaceKind, Slices
from wardlife_kernels.arrays import Bools, Floats, Ints

SIZE = "size"
SIZES = ("smallest", "second smallest", "middle", "second largest", "largest")
FEWEST_FOR_SIZES = 30
EPIDEMIC, LOCAL_EPIDEMIC = 1.6, 1.5
"""The highest multiple of the usual deaths that a real year can have, in a group of areas and in a single area."""
LONGEST_EPIDEMIC = 3
WORST_REGION = 1.55
"""The highest plausible ratio of a region's deaths to those expected at national rates. The Azores come near it."""
NEARLY_AS_STRONG = 0.7
"""The share of the largest z-score that another outlier must reach to be handled in the same round of the search."""
INFLUENTIAL_SHARE = 0.03
"""The share of the nation's deaths, in the same cells, above which one area's error distorts the national rates."""
_REST_SUSPECT_SHARE = dict.fromkeys(Contrast, NEARLY_AS_STRONG) | {Contrast.OTHER_SEX: 0.25}
"""For each contrast, how unusual the counts that an outlier was compared with must be to be flagged as well.

The value is their log distance from the national level, as a share of the outlier's own. It is lowest for the sexes,
since either sex may be the wrong one.
"""
MOST_ROUNDS = 40
MOST_TRACED = 20
"""The most anomalies for which the areas that gained or lost the same deaths are looked for.

With more anomalies than this, the areas did not simply take each other's deaths in pairs.
"""
NEGLIGIBLE_YEARS = 0.25
"""The effect on life expectancy, in years, below which an outlier in a group of areas is not reported.

Such a group has so many deaths that even harmless differences are statistically significant.
"""


@dataclass(frozen=True)
class Anomaly:
    """An outlying count of deaths, with the areas, sexes and years that a warning about it should cover."""

    level: Level
    outlier: Outlier
    cells: Bools
    """A sex × year mask of the suspect counts. It includes those compared with the outlier, if they may be wrong."""
    seen: Floats
    """The place's observed deaths, as sex × year × broad age group."""
    expected: Floats
    """The place's expected deaths, as sex × year × broad age group, scaled to the level of its comparison counts."""
    counterparts: tuple[int, ...] = ()
    """The indices of any other areas that may have gained or lost the same deaths."""

    @property
    def areas(self) -> list[int]:
        """The indices of the place's own areas and of its counterparts."""
        return [*self.level.members[self.outlier.place].tolist(), *self.counterparts]


class OutlierSearch:
    """An iterative search for outlying counts of deaths at every geographical level, strongest first."""

    def __init__(self, counts: Counts, deaths: Floats) -> None:
        """Prepare to search `deaths`, a working copy of `counts.deaths` in which outliers will be replaced."""
        self.deaths, self.people = deaths, counts.population
        self.national_people = self.people.sum(axis=0)
        # No rate predicts deaths where the whole nation has no people. They have a warning of their own.
        self.deaths[:, self.national_people == 0] = 0
        self.broad = BroadAges(counts.ages)
        self.ages = self.broad.ages
        self.slices = Slices((len(counts.sexes), len(counts.years), len(self.ages)), self.ages)
        self.geography, self.levels = counts.geography, list(_levels(counts))

    def find_anomalies(self) -> list[Anomaly]:
        """Return the outlying counts of deaths that are worth a warning.

        Each outlier is replaced by its prediction in the working copy of the deaths as it is found, so that it does
        not distort the rest of the search.
        """
        anomalies: list[Anomaly] = []
        reported: defaultdict[tuple[str, int], Bools] = defaultdict(lambda: np.zeros((1, 1), bool))
        levels, among = self.levels, None
        for _ in range(MOST_ROUNDS):
            seen = self.broad.sum(self.deaths)
            by_year = self.broad.sum(self.people, self._rates(by_year=True))
            totals = (each.sum(axis=(1, 2, 3)) for each in (seen, by_year))
            usual = predicted_mortality_ratios(self.geography, *totals)
            by_year *= usual[:, None, None, None]
            seen_in_nation = seen.sum(axis=0)
            overall = self.broad.sum(self.national_people[None], self._rates(by_year=False))
            found: list[Anomaly] = []
            for each in levels:
                found += self._anomalies_in(each, seen, overall if each.name == NATION else by_year, among)
            if not found:
                break
            chosen = found
            if all(_is_local(anomaly, seen_in_nation) for anomaly in found):
                levels, among = [found[0].level], np.array([anomaly.outlier.place for anomaly in found])
            else:
                chosen, levels, among = _strongest(found), self.levels, None
            level = chosen[0].level.name
            rates = self._rates(by_year=level != NATION)
            for anomaly in chosen:
                moved = self._impute(anomaly, rates, np.ones(len(usual)) if level == NATION else usual)
                matters = (level == AREA or moved > NEGLIGIBLE_YEARS) and not self._is_epidemic(anomaly)
                key = level, anomaly.outlier.place
                if matters and (anomaly.cells & ~reported[key]).any():
                    reported[key] = reported[key] | anomaly.cells
                    anomalies.append(anomaly)
        if len(anomalies) > MOST_TRACED:
            return anomalies
        return [self._with_counterpart_areas(anomaly, seen, by_year) for anomaly in anomalies]

    def _rates(self, *, by_year: bool) -> Floats:
        """Return the national death rates as sex × year × age band: each year's own, or those of all years pooled."""
        deaths, people = self.deaths.sum(axis=0), self.national_people
        if not by_year:
            deaths, people = (each.sum(axis=1, keepdims=True) for each in (deaths, people))
        return np.broadcast_to(ratio(deaths, people), self.deaths.shape[1:])

    def _with_counterpart_areas(self, anomaly: Anomaly, seen: Floats, expected: Floats) -> Anomaly:
        """Add to an area's outlier the other areas that may have lost its extra deaths, or gained its missing ones.

        That happens when deaths are recorded under the wrong area code. `anomaly` is returned unchanged if it
        concerns a group of areas, or only some ages.
        """
        outlier = anomaly.outlier
        if anomaly.level.name != AREA or outlier.slice.ages != slice(None):
            return anomaly
        own, predicted = self.slices.predict(outlier.slice, seen, expected)
        excess, variation = outlier.seen - predicted[outlier.place], outlier.slice.contrast.value[0]
        others = find_counterpart_areas(self.geography, outlier.place, own, predicted, excess, variation)
        others[outlier.place] = False
        return replace(anomaly, counterparts=tuple(np.flatnonzero(others).tolist()))

    def _anomalies_in(
        self, level: Level, seen: Floats, expected: Floats, among: Ints | None
    ) -> Iterator[Anomaly]:
        """Yield the strongest outlying count of deaths in each area, or group of areas, of one geographical level.

        `among`, if given, holds the indices of the only places to test. An outlier in a group of areas is skipped if
        it is an overall excess no larger than real regions have, or if a few of the group's areas cause it.
        """
        own = seen if level.name == AREA else level.sum(seen)
        predicted = expected if len(expected) == len(own) else level.sum(expected)
        kind = {AREA: PlaceKind.AREA, PARENT: PlaceKind.REGION}.get(level.name, PlaceKind.SCATTERED)
        for outlier in self.slices.find_outliers(own, predicted, kind, among):
            if level.name != AREA and len(seen) > 1:
                outlier = self.slices.widened_to_both_sexes(outlier, own, predicted)
                members = level.members[outlier.place]
                real = outlier.slice.contrast is Contrast.NATION and 1 < outlier.ratio < WORST_REGION
                if real or not self._is_widespread(outlier, seen[members], self._by_area(expected)[members]):
                    continue
            cells = self.slices.own(outlier.slice)
            from_nation = abs(np.log(max(outlier.ratio * outlier.level, 1e-9)))
            if abs(np.log(outlier.level)) > from_nation * _REST_SUSPECT_SHARE[outlier.slice.contrast]:
                cells |= self.slices.rest(outlier.slice)
            counts = own[outlier.place], predicted[outlier.place] * outlier.level
            yield Anomaly(level, outlier, np.asarray(cells.any(axis=2)), *counts)

    def _by_area(self, expected: Floats) -> Floats:
        """Return expected deaths for each area, calculating them if `expected` holds only the national total."""
        return expected if len(expected) > 1 else self.broad.sum(self.people, self._rates(by_year=False))

    def _is_widespread(self, outlier: Outlier, seen: Floats, expected: Floats) -> bool:
        """Return whether an outlier in a group of areas is spread over the group, and not caused by a few areas.

        The tenth of the areas that contribute most to the outlier are left out. It is widespread if the log ratio of
        observed to predicted deaths in the remaining areas is still over half that of the whole group.
        """
        masks = self.slices.own(outlier.slice), self.slices.rest(outlier.slice)
        (own, rest), (due, due_in_rest) = (
            [each[:, mask].sum(axis=1) for mask in masks] for each in (seen, expected)
        )
        predicted = due * (rest + outlier.level) / (due_in_rest + 1)
        others = np.argsort((predicted - own) * np.sign(outlier.z_score))[-(-len(own) // 10) :]
        level = (rest[others].sum() + 1) / (due_in_rest[others].sum() + 1)
        left = (own[others].sum() + 0.5) / (due[others].sum() * level + 0.5)
        return bool(np.log(left) / np.log((outlier.seen + 0.5) / (outlier.predicted + 0.5)) > 0.5)

    def _impute(self, anomaly: Anomaly, rates: Floats, usual: Floats) -> float:
        """Replace an outlying count of deaths by its predicted value, and return the effect on life expectancy.

        The effect is the largest change for any sex and year, in years of life. Only the working copy of the deaths
        is changed. `rates` are the national death rates, and `usual` is each area's predicted multiple of them. In a
        group of areas, an excess is scaled down and a shortfall is topped up, so that the differences between the
        areas are kept.
        """
        outlier, is_area = anomaly.outlier, anomaly.level.name == AREA
        areas = np.array([outlier.place]) if is_area else anomaly.level.members[outlier.place]
        cells = self.slices.own(outlier.slice)[..., self.broad.of_band]
        deaths, people = self.deaths[areas], self.people[areas]
        if outlier.ratio > 1 and not is_area:
            imputed = deaths / self._excess(anomaly)[..., self.broad.of_band]
        else:
            kept = 0 if is_area else min(outlier.ratio, 1)
            due = people * rates * usual[areas, None, None, None] * outlier.level
            imputed = deaths * (kept > 0) + due * (1 - kept)
        self.deaths[areas] = imputed = np.where(cells, imputed, deaths)
        before, after = (
            self._expectancy(ratio(each.sum(axis=0), people.sum(axis=0))) for each in (deaths, imputed)
        )
        return float(np.abs(after - before).max())

    def _excess(self, anomaly: Anomaly) -> Floats:
        """Return the factor by which an outlying count of deaths is too high, as sex × year × broad age group.

        For an outlying year the factor varies by age, since a bad year kills more at some ages than at others.
        """
        if anomaly.outlier.slice.contrast is not Contrast.OTHER_YEARS:
            return np.full(self.slices.shape, anomaly.outlier.ratio)
        rest = self.slices.rest(anomaly.outlier.slice)
        totals = ((each * rest).sum(axis=1, keepdims=True) + 1 for each in (anomaly.seen, anomaly.expected))
        level = ratio(*totals)
        return np.maximum(ratio(anomaly.seen, anomaly.expected * level), 1)

    def _expectancy(self, rates: Floats) -> Floats:
        """Return an approximate life expectancy for each sex and year, from rates that are sex × year × age band."""
        rates, widths = np.maximum(rates, 1e-9), np.diff(self.broad.bands, append=OLDEST)
        alive = np.exp(-np.cumsum(rates * widths, axis=-1))
        return (-np.diff(alive, prepend=1) / rates).sum(axis=-1)

    def _is_epidemic(self, anomaly: Anomaly) -> bool:
        """Return whether an outlying run of years can be explained by an epidemic, and so is not a data error.

        Years with too many deaths are explained if the excess is no larger than real epidemics have caused. Years
        with too few are explained if the other years, with which they were compared, look like an epidemic.
        """
        outlier, most = anomaly.outlier, LOCAL_EPIDEMIC if anomaly.level.name == AREA else EPIDEMIC
        if outlier.slice.contrast is not Contrast.OTHER_YEARS or not 1 / most <= outlier.ratio <= most:
            return False
        if outlier.ratio > 1:
            return True
        # Lost registrations lower all ages alike, or only some. An epidemic raises every old age, and no young one.
        low = self.slices.own(outlier.slice).any(axis=(0, 2))
        ages = np.array(self.ages)
        counts = anomaly.seen[outlier.slice.sexes], anomaly.expected[outlier.slice.sexes]

        def fell(chosen: Bools) -> bool:
            own, rest = (
                ratio(*(each[:, years][..., chosen].sum() for each in counts)) for years in (low, ~low)
            )
            return bool(own < rest * np.sqrt(outlier.ratio))

        old = (ages == age for age in ages[ages >= OLD])
        wider = anomaly.level.name != AREA and (~low).sum() <= LONGEST_EPIDEMIC and ages[0] < YOUNG
        return bool(wider and all(map(fell, old)) and not fell(ages < YOUNG))


def _levels(counts: Counts) -> Iterator[Level]:
    """Yield the groupings of areas in which to search for outlying counts of deaths, widest first.

    They are the nation, five groups of areas by population size, the parent areas, and the single areas.
    """
    geography = counts.geography
    yield geography.nation
    if len(geography.areas) >= FEWEST_FOR_SIZES:
        order = np.argsort(np.argsort(counts.population.sum(axis=(1, 2, 3)), kind="stable"))
        names = np.array(SIZES, dtype=object)
        yield Level(SIZE, names, names, order * len(SIZES) // len(order))
    yield from (geography[name] for name in (PARENT, AREA) if len(geography[name]) > 1)


def _is_local(anomaly: Anomaly, national_deaths: Floats) -> bool:
    """Return whether an outlying count of deaths is in a single area, and too small to distort the national rates."""
    outlier = anomaly.outlier
    limit = INFLUENTIAL_SHARE * national_deaths[outlier.slice.cells].sum()
    return anomaly.level.name == AREA and not abs(outlier.seen - outlier.predicted) > limit


def _strongest(found: list[Anomaly]) -> list[Anomaly]:
    """Return the outlying counts of deaths that this round of the search should correct.

    They are those whose z-score is close to the largest, and of those only the ones at the widest geographical level.
    Wider levels come first because an error in a group of areas also makes outliers of the areas in it.
    """
    least = NEARLY_AS_STRONG * max(abs(anomaly.outlier.z_score) for anomaly in found)
    strong = [anomaly for anomaly in found if abs(anomaly.outlier.z_score) >= least]
    return [anomaly for anomaly in strong if anomaly.level is strong[0].level]
