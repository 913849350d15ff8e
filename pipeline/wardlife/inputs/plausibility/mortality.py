"""Check that the nation's death rates, and their pattern by age and sex, are within the range of real populations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wardlife.core.counts import STANDARD_BAND_WIDTH, Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.balance import growth_imbalances
from wardlife.inputs.plausibility.broad_ages import OLD, YOUNG, BroadAges, limit_at_age
from wardlife.inputs.plausibility.chance import NATIONAL_Z_LIMIT, ratio, z_score_outside
from wardlife.inputs.plausibility.evidence import national_cases
from wardlife.inputs.plausibility.rate_limits import highest_rates, lowest_rates
from wardlife.inputs.sums.nesting import TOO_MANY_TO_MISS
from wardlife_kernels.arrays import Floats

LOWEST_SHARE = {0: 0.4, YOUNG: 0.6, OLD: 0.7}
"""The lowest plausible death rates in the broad ages from each age on, as a share of the lowest national rates."""
LOWEST_SHARE_OVERALL = 0.85
"""The lowest plausible deaths at all ages together, as a share of those at the lowest known national rates.

It is below 1 because a rich district can be a little under those rates.
"""
RISE = {0: (0.4, np.inf), 25: (0.55, 3.0), 50: (0.95, 2.6)}
"""The lowest and highest plausible ratio of an age band's death rate to that of the band before, from each age on."""
OPEN_STEP = {75: (0.75, 3.8), 80: (0.75, 3.0), 85: (0.72, 2.15), 90: (0.6, 1.7), 95: (0.2, 1.5)}
"""The plausible range of the rise in death rate into the open-ended band, keyed by the age at which it starts.

The rise is a power of the usual ratio between the bands below it.
"""
FURTHER_STEP = 0.7, 1.7
"""The amounts added to the two `OPEN_STEP` powers when the last closed age band is wider than five years.

They are added once for each five years by which its middle lies further below the open band.
"""
OLD_RISE, LAST_OF_CHILDHOOD = 1.65, 14
FALL_FROM_INFANCY, FALL_FROM_UNDER_5 = (1 / 50, 1 / 3), (1 / 22, 1 / 1.5)
"""The plausible range of the second age band's death rate over the first's, where the first is age 0 or ages 0-4."""
MALE_EXCESS = {0: (0.75, 1.7), 5: (0.7, 5.0), YOUNG: (0.95, 3.5), OLD: (0.95, 2.9), 75: (0.92, 2.2)}
"""The lowest and highest plausible ratio of male to female death rates, from each age on."""
MALE_EXCESS_IN_OPEN_BAND = 0.85, 1.75


@dataclass(frozen=True)
class NationalCounts:
    """The nation's deaths and person-years, summed over areas and years. Both arrays are sex × age band."""

    sexes: tuple[str, ...]
    ages: tuple[int, ...]
    deaths: Floats
    people: Floats

    @property
    def rates(self) -> Floats:
        """The death rates, as sex × age band. A band with no people has a rate of 0."""
        return ratio(self.deaths, self.people)

    def broad(self, values: Floats) -> Floats:
        """Sum a sex × age band array into broad age groups."""
        return BroadAges(self.ages).sum(values[None, :, None])[0, :, 0]

    def chart(self) -> Chart:
        """Chart the nation's death rates by age, beside the lowest and highest known rates."""
        series = dict(zip(self.sexes, (1000 * self.rates).tolist(), strict=True))
        guides = {
            "highest known": (1000 * highest_rates(self.ages)).tolist(),
            "lowest known": (1000 * lowest_rates(self.sexes, self.ages).min(axis=0)).tolist(),
        }
        title = "Deaths per 1,000 people in the nation, by age"
        return Chart(title, band_names(self.ages), series, guides, logarithmic=True)


def national_counts_of(counts: Counts) -> NationalCounts:
    """Sum the deaths and the population over all areas and years."""
    deaths, people = (cube.sum(axis=0).sum(axis=1) for cube in (counts.deaths, counts.population))
    return NationalCounts(counts.sexes, counts.ages, deaths, people)


def warn_of_implausible_rates(counts: Counts, source: str, found: Findings) -> None:
    """Warn if the nation's death rates are unlike any real ones in their size, age pattern or sex ratio.

    Each warning covers every count, since an error in one sex or age suggests that the whole table was made wrongly.
    """
    nation = national_counts_of(counts)
    chart = replace(nation.chart(), title=f"Deaths per 1,000 people in the nation in {counts.period}, by age")
    gaps = list(_implausible_sex_ratios(nation))
    if gaps and any(not any(_implausible_sex_ratios(each)) for each in _with_sexes_swapped(nation)):
        message = "males and females do not differ as real ones do: the sexes may be swapped"
        found.warn_of_cases(Doubt.SEXES_SWAPPED, source, message, national_cases(counts, gaps, chart))
        return
    low, high = _rates_outside_limits(nation)
    for message, examples in {
        "death rates are below those of any real population: deaths may be lost, or the population be too large "
        "for the deaths, as when it is for several years": low,
        "death rates are above those of any real population: the deaths may be for several years or counted twice, "
        "or the population be too small or in thousands": high,
        "the young have no deaths, which may have been lost or suppressed": _no_young_deaths(nation),
        "the rate of the oldest band does not follow from those below it: one table may lack the oldest ages, or "
        "hold a total or unknown ages there": _implausible_open_band(nation),
        "rates do not rise with age as real ones do: ages may be lost or mislabelled, or unknown ones "
        "be 0": _implausible_age_steps(nation),
        "males and females do not differ as real ones do: one sex may hold both, or be a copy of the other": gaps,
        "the deaths of the old do not account for how their population changes from year to year: the two tables "
        "may be of different people or periods": growth_imbalances(counts),
    }.items():
        found.warn_of_cases(Doubt.IMPLAUSIBLE_RATES, source, message, national_cases(counts, examples, chart))


def _significant_cells(distance: Floats) -> list[list[int]]:
    """Return the array index of each z-score in `distance` that is further from zero than `NATIONAL_Z_LIMIT`."""
    return np.argwhere(np.abs(distance) > NATIONAL_Z_LIMIT).tolist()


def _rates_outside_limits(nation: NationalCounts) -> tuple[list[str], list[str]]:
    """Describe the sexes and ages whose death rates are implausible, in two lists: too low, and too high."""
    ages = BroadAges(nation.ages).ages
    lowest, highest = lowest_rates(nation.sexes, nation.ages), highest_rates(nation.ages)
    seen, least, most = (
        np.column_stack([each.sum(axis=1), nation.broad(each)])
        for each in (nation.deaths, nation.people * lowest, nation.people * highest)
    )
    shares = [LOWEST_SHARE_OVERALL, *(limit_at_age(LOWEST_SHARE, age) for age in ages)]
    distance = z_score_outside(seen, least * shares, most) * (most > 0)
    names = ["all ages", *(f"ages {name}" for name in band_names(ages))]
    low: list[str] = []
    high: list[str] = []
    for sex, age in _significant_cells(distance):
        found, limit, known = (low, least, "lowest") if distance[sex, age] < 0 else (high, most, "highest")
        counted = f"{seen[sex, age]:,.0f} deaths, where the {known} known rates give {limit[sex, age]:,.0f}"
        found.append(f"{nation.sexes[sex]}, {names[age]}: {counted}")
    return low, high


def _no_young_deaths(nation: NationalCounts) -> Iterator[str]:
    """Yield a description if the youngest ages have no deaths at all, where even the lowest rates would give many.

    A complete absence of deaths is stronger evidence than a low count, so the expected deaths are summed over the
    sexes and over all the empty age bands, instead of being tested one by one.
    """
    band = int(nation.deaths.any(axis=0).argmax())
    least = (nation.people * lowest_rates(nation.sexes, nation.ages))[:, :band].sum()
    if least >= TOO_MANY_TO_MISS:
        yield f"none under {nation.ages[band]}, where the lowest known rates give {least:,.0f}"


def _steps_outside(
    nation: NationalCounts, bands: list[int], limits: Floats, variance: Floats | float = 0
) -> Iterator[str]:
    """Yield a description of each age band whose death rate is implausibly high or low beside the previous band's.

    `bands` are the indices of the bands to test. The last axis of `limits` holds the lowest and the highest plausible
    ratio of a band's rate to the previous band's. `variance` allows for doubt about those limits, on the log scale.
    """
    band = np.array(bands, int)
    before = nation.deaths[:, band - 1] + 0.5
    level = nation.people[:, band] * ratio(before, nation.people[:, band - 1])
    least, most = (level * np.minimum(limit, 1e9) for limit in np.moveaxis(limits, -1, 0))
    distance = z_score_outside(nation.deaths[:, band], least, most, 1 / before + variance) * (level > 0)
    names, per_1000 = band_names(nation.ages), 1000 * nation.rates
    for sex, position in _significant_cells(distance):
        pair = band[position] - 1, band[position]
        rates = (f"{per_1000[sex, each]:.3g} at {names[each]}" for each in pair)
        yield f"{nation.sexes[sex]}: deaths per 1,000 are {', and '.join(rates)}"


def _midpoint_gaps(ages: tuple[int, ...]) -> Floats:
    """Return the distances between the midpoints of neighbouring age bands, in units of five years and at least 1.

    `ages` is the first age of each band. The last band, such as 90+, has no midpoint and is left out.
    """
    return np.maximum((np.array(ages[2:]) - ages[:-2]) / (2 * STANDARD_BAND_WIDTH), 1)


def _implausible_age_steps(nation: NationalCounts) -> Iterator[str]:
    """Yield a description of each implausible rise or fall in the national death rate from one age band to the next.

    The last band, such as 90+, is not tested here.
    """
    ages = nation.ages
    limits = {
        band: limit_at_age(RISE, ages[band]) ** step
        for band, step in enumerate(_midpoint_gaps(ages), 1)
        if ages[band - 1] >= 5
    }
    if ages[:3] == (0, 1, 5):
        limits[1] = np.array(FALL_FROM_INFANCY)
    if 5 in ages[1:3] and ages[ages.index(5) + 1] <= LAST_OF_CHILDHOOD + 1:
        limits[ages.index(5)] = np.array([0, 1.5] if 1 in ages else FALL_FROM_UNDER_5)
    bands = sorted(limits)
    yield from _steps_outside(nation, bands, np.array([limits[band] for band in bands]).reshape(-1, 2))


def _implausible_open_band(nation: NationalCounts) -> Iterator[str]:
    """Yield a description for each sex whose death rate in the last band, such as 90+, does not fit younger ages."""
    if len(nation.ages) < 5:
        return
    rates = ratio(nation.deaths + 0.5, nation.people)
    span = _midpoint_gaps(nation.ages)[-2:].sum()
    usual = np.clip(ratio(rates[:, -2], rates[:, -4]) ** (1 / span), 1.3, 2.1)
    further = max(nation.ages[-1] - nation.ages[-2] - STANDARD_BAND_WIDTH, 0) / (2 * STANDARD_BAND_WIDTH)
    powers = limit_at_age(OPEN_STEP, nation.ages[-1]) + further * np.array(FURTHER_STEP)
    # Rates rise more slowly at the ages that wide bands reach down to.
    usual = np.maximum(usual[:, None, None], [0, OLD_RISE if further else 0])
    unsure = (1 / (nation.deaths[:, [-2, -4]] + 0.5)).sum(axis=1, keepdims=True) / 2
    yield from _steps_outside(nation, [len(nation.ages) - 1], usual**powers, unsure)


def _implausible_sex_ratios(nation: NationalCounts) -> Iterator[str]:
    """Yield a description of each broad age group whose ratio of male to female death rates is implausible."""
    if nation.sexes != ("male", "female"):
        return
    ages = BroadAges(nation.ages).ages
    together = ratio(nation.deaths.sum(axis=0), nation.people.sum(axis=0))
    males, females = nation.broad(nation.deaths)
    due_males, due_females = nation.broad(nation.people * together)
    like_females = due_males * ratio(females + 0.5, due_females)
    limits = [limit_at_age(MALE_EXCESS, age) for age in ages[:-1]]
    least, most = np.array([*limits, MALE_EXCESS_IN_OPEN_BAND]).T
    if ages[0] == 0 and ages[1] > LAST_OF_CHILDHOOD + 1:
        most[0] = MALE_EXCESS[5][1]
    distance = z_score_outside(males, like_females * least, like_females * most, 1 / (females + 0.5))
    for (age,) in _significant_cells(distance * (like_females > 0)):
        times = males[age] / like_females[age]
        yield f"ages {band_names(ages)[age]}: males die at {times:.2f} times the rate of females"


def _with_sexes_swapped(nation: NationalCounts) -> Iterator[NationalCounts]:
    """Yield the counts with males and females swapped in the deaths, then in the population, and then in both."""
    yield replace(nation, deaths=nation.deaths[::-1])
    yield replace(nation, people=nation.people[::-1])
    yield replace(nation, deaths=nation.deaths[::-1], people=nation.people[::-1])
