"""Does it look like human mortality? The nation's rates are held to limits that no real population passes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wardlife.core.counts import USUAL_WIDTH, Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.inputs.checks.balance import imbalance
from wardlife.inputs.checks.broad_ages import OLD, YOUNG, BroadAges
from wardlife.inputs.checks.chance import SURPRISE_IN_NATION, beyond, ratio
from wardlife.inputs.checks.human import highest_rates, lowest_rates
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife.inputs.nesting import TOO_MANY_TO_MISS
from wardlife_kernels.arrays import Floats

LOWEST_SHARE = {0: 0.4, YOUNG: 0.6, OLD: 0.7}
LOWEST_SHARE_OVERALL = 0.85
"""Of the lowest national rates, from each age on and at all ages. A rich district can be a little under them."""
RISE = {0: (0.4, np.inf), 25: (0.55, 3.0), 50: (0.95, 2.6)}
"""From each age on: a band's rate over that of the band before."""
OPEN_STEP = {75: (0.75, 3.8), 80: (0.75, 3.0), 85: (0.72, 2.15), 90: (0.6, 1.7), 95: (0.2, 1.5)}
"""By open age: the step into the open band, as a power of the usual step below it."""
FURTHER_STEP = 0.7, 1.7
"""Added to that power, for each usual band by which a wide band's middle lies further below the open one."""
OLD_RISE, LAST_OF_CHILDHOOD = 1.65, 14
FALL_FROM_INFANCY, FALL_FROM_UNDER_5 = (1 / 50, 1 / 3), (1 / 22, 1 / 1.5)
"""The rate of the second band over that of the first, where that is age 0, and where it is 0-4."""
MALE_EXCESS = {0: (0.75, 1.7), 5: (0.7, 5.0), YOUNG: (0.95, 3.5), OLD: (0.95, 2.9), 75: (0.92, 2.2)}
MALE_EXCESS_IN_OPEN_BAND = 0.85, 1.75


@dataclass(frozen=True)
class Nation:
    """Arrays are sex × band."""

    sexes: tuple[str, ...]
    ages: tuple[int, ...]
    deaths: Floats
    people: Floats

    @property
    def rates(self) -> Floats:
        return ratio(self.deaths, self.people)

    def broad(self, values: Floats) -> Floats:
        return BroadAges(self.ages).sum(values[None, :, None])[0, :, 0]

    def chart(self, title: str = "Deaths per 1,000 people in the nation, by age") -> Chart:
        limits = {
            "highest known": highest_rates(self.ages),
            "lowest known": lowest_rates(self.sexes, self.ages).min(axis=0),
        }
        series, guides = (
            {name: (1000 * values).tolist() for name, values in each}
            for each in (zip(self.sexes, self.rates, strict=True), limits.items())
        )
        return Chart(title, band_names(self.ages), series, guides, logarithmic=True)


def nation_of(counts: Counts) -> Nation:
    return Nation(
        counts.sexes,
        counts.ages,
        *(cube.sum(axis=0).sum(axis=1) for cube in (counts.deaths, counts.population)),
    )


def doubt_mortality(counts: Counts, source: str, found: Findings) -> None:
    """One odd sex or age casts doubt on the whole table, which was made in one way."""
    nation = nation_of(counts)
    scope, chart = counts.scope(np.ones((1, 1, 1), bool)), nation.chart()
    if (gaps := list(_sex_gaps(nation))) and any(not any(_sex_gaps(each)) for each in _turned_round(nation)):
        message = "males and females do not differ as real ones do: the sexes may be swapped"
        found.warn(Doubt.SEXES_SWAPPED, problem_from_examples(gaps, source, message, "case"), scope, chart)
        return
    low, high = _levels(nation)
    for message, examples in {
        "death rates are below those of any real population: deaths may be lost, or the population be too large "
        "for the deaths, as when it is for several years": low,
        "death rates are above those of any real population: the deaths may be for several years or counted twice, "
        "or the population be too small or in thousands": high,
        "the young have no deaths, which may have been lost or suppressed": _no_young_deaths(nation),
        "the rate of the oldest band does not follow from those below it: one table may lack the oldest ages, or "
        "hold a total or unknown ages there": _open_step(nation),
        "rates do not rise with age as real ones do: ages may be lost or mislabelled, or unknown ones be 0": _rise(
            nation
        ),
        "males and females do not differ as real ones do: one sex may hold both, or be a copy of the other": gaps,
        "the deaths of the old do not account for how their population changes from year to year: the two tables "
        "may be of different people or periods": imbalance(counts),
    }.items():
        found.warn(
            Doubt.IMPLAUSIBLE_RATES, problem_from_examples(examples, source, message, "case"), scope, chart
        )


def _from_age(limits: dict[int, tuple[float, float]] | dict[int, float], age: int) -> np.ndarray:
    return np.array(limits[max(first for first in limits if first <= age)])


def _surprising(distance: Floats) -> list[list[int]]:
    return np.argwhere(np.abs(distance) > SURPRISE_IN_NATION).tolist()


def _levels(nation: Nation) -> tuple[list[str], list[str]]:
    """Where the rates are too low, and too high."""
    ages = BroadAges(nation.ages).ages
    seen, least, most = (
        np.column_stack([each.sum(axis=1), nation.broad(each)])
        for each in (
            nation.deaths,
            *(
                nation.people * rates
                for rates in (lowest_rates(nation.sexes, nation.ages), highest_rates(nation.ages))
            ),
        )
    )
    shares = [LOWEST_SHARE_OVERALL, *(_from_age(LOWEST_SHARE, age) for age in ages)]
    distance = beyond(seen, least * shares, most) * (most > 0)
    names = ["all ages", *(f"ages {name}" for name in band_names(ages))]
    low: list[str] = []
    high: list[str] = []
    for sex, age in _surprising(distance):
        found, limit, known = (low, least, "lowest") if distance[sex, age] < 0 else (high, most, "highest")
        counted = f"{seen[sex, age]:,.0f} deaths, where the {known} known rates give {limit[sex, age]:,.0f}"
        found.append(f"{nation.sexes[sex]}, {names[age]}: {counted}")
    return low, high


def _no_young_deaths(nation: Nation) -> Iterator[str]:
    """None at all says more than too few does, so the sexes and the bands are taken together."""
    band = int(nation.deaths.any(axis=0).argmax())
    least = (nation.people * lowest_rates(nation.sexes, nation.ages))[:, :band].sum()
    if least >= TOO_MANY_TO_MISS:
        yield f"none under {nation.ages[band]}, where the lowest known rates give {least:,.0f}"


def _steps_outside(
    nation: Nation, bands: list[int], limits: Floats, variance: Floats | float = 0
) -> Iterator[str]:
    """`limits` is … × 2: the least and the most that each band's rate may be, over that of the band before."""
    band = np.array(bands, int)
    before = nation.deaths[:, band - 1] + 0.5
    level = nation.people[:, band] * ratio(before, nation.people[:, band - 1])
    least, most = (level * np.minimum(limit, 1e9) for limit in np.moveaxis(limits, -1, 0))
    distance = beyond(nation.deaths[:, band], least, most, 1 / before + variance) * (level > 0)
    names, per_1000 = band_names(nation.ages), 1000 * nation.rates
    for sex, position in _surprising(distance):
        rates = (
            f"{per_1000[sex, each]:.3g} at {names[each]}" for each in (band[position] - 1, band[position])
        )
        yield f"{nation.sexes[sex]}: deaths per 1,000 are {', and '.join(rates)}"


def _steps(ages: tuple[int, ...]) -> Floats:
    """From the middle of each closed band to that of the next, in usual bands."""
    return np.maximum((np.array(ages[2:]) - ages[:-2]) / (2 * USUAL_WIDTH), 1)


def _rise(nation: Nation) -> Iterator[str]:
    ages = nation.ages
    limits = {
        band: _from_age(RISE, ages[band]) ** step
        for band, step in enumerate(_steps(ages), 1)
        if ages[band - 1] >= 5
    }
    if ages[:3] == (0, 1, 5):
        limits[1] = np.array(FALL_FROM_INFANCY)
    if 5 in ages[1:3] and ages[ages.index(5) + 1] <= LAST_OF_CHILDHOOD + 1:
        limits[ages.index(5)] = np.array([0, 1.5] if 1 in ages else FALL_FROM_UNDER_5)
    bands = sorted(limits)
    yield from _steps_outside(nation, bands, np.array([limits[band] for band in bands]).reshape(-1, 2))


def _open_step(nation: Nation) -> Iterator[str]:
    if len(nation.ages) < 5:
        return
    rates = ratio(nation.deaths + 0.5, nation.people)
    usual = np.clip(ratio(rates[:, -2], rates[:, -4]) ** (1 / _steps(nation.ages)[-2:].sum()), 1.3, 2.1)
    further = max(nation.ages[-1] - nation.ages[-2] - USUAL_WIDTH, 0) / (2 * USUAL_WIDTH)
    powers = _from_age(OPEN_STEP, nation.ages[-1]) + further * np.array(FURTHER_STEP)
    # Rates rise more slowly at the ages that wide bands reach down to.
    usual = np.maximum(usual[:, None, None], [0, OLD_RISE if further else 0])
    unsure = (1 / (nation.deaths[:, [-2, -4]] + 0.5)).sum(axis=1, keepdims=True) / 2
    yield from _steps_outside(nation, [len(nation.ages) - 1], usual**powers, unsure)


def _sex_gaps(nation: Nation) -> Iterator[str]:
    if nation.sexes != ("male", "female"):
        return
    ages = BroadAges(nation.ages).ages
    together = ratio(nation.deaths.sum(axis=0), nation.people.sum(axis=0))
    (males, females), (due_males, due_females) = (
        nation.broad(nation.deaths),
        nation.broad(nation.people * together),
    )
    like_females = due_males * ratio(females + 0.5, due_females)
    least, most = np.array([*(_from_age(MALE_EXCESS, age) for age in ages[:-1]), MALE_EXCESS_IN_OPEN_BAND]).T
    if ages[0] == 0 and ages[1] > LAST_OF_CHILDHOOD + 1:
        most[0] = MALE_EXCESS[5][1]
    distance = beyond(males, like_females * least, like_females * most, 1 / (females + 0.5)) * (
        like_females > 0
    )
    for (age,) in _surprising(distance):
        times = males[age] / like_females[age]
        yield f"ages {band_names(ages)[age]}: males die at {times:.2f} times the rate of females"


def _turned_round(nation: Nation) -> Iterator[Nation]:
    yield replace(nation, deaths=nation.deaths[::-1])
    yield replace(nation, people=nation.people[::-1])
    yield replace(nation, deaths=nation.deaths[::-1], people=nation.people[::-1])
