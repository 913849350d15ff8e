"""The calibrated estimator: rates that give a life expectancy which is right on average, and balanced limits.

`docs/methods.md` has the formulas, and the reason for each.
"""

import numpy as np

from wardlife_kernels.arrays import Floats
from wardlife_kernels.jit import kernel
from wardlife_kernels.schedule import Bands, Schedule, Schedules, check_shapes
from wardlife_kernels.threads import in_parallel

PRIOR_DEATHS = 10.0
"""The weight of the reference rates in the open band, and in the level of the bands below it."""
BANDS_BELOW_OPEN = 3
OLD_AGE = 60
OLD_PRIOR_DEATHS, YOUNG_PRIOR_DEATHS, BAND_PRIOR_DEATHS = 45.0, 4.0, 200.0
"""For the variance: the reference's weight in the old's level, of that in the young, and of both in a band."""
ADDED_DEATHS, MOST_ADDED = 0.6, 0.25
"""Replicates are drawn around this many typical deaths more, which add at most this share to the variance."""
LEAST_DRAWN = 0.15
"""A band with no deaths passes less than this on to the next younger one, which saves drawing it."""


def calibrated_schedules(deaths: Floats, people: Floats, reference: Floats, bands: Bands) -> Schedules:
    """The arguments are table × band. A rate is NaN where it needs a reference rate that is."""
    deaths, people, reference = (
        np.require(each, np.float64, ["C", "W"]) for each in (deaths, people, reference)
    )
    estimated = Schedule(np.empty(deaths.shape), people.copy(), np.zeros(deaths.shape), np.empty(len(deaths)))
    smoothed = estimated._replace(rate=np.empty(deaths.shape))
    drawn = Schedule(
        np.empty(deaths.shape), np.empty(deaths.shape), np.zeros(deaths.shape), estimated.fallback_rate
    )
    check_shapes(estimated, bands, people, reference)
    schedules = Schedules(estimated, smoothed, drawn)
    in_parallel(_fill, len(deaths), deaths, people, reference, bands, schedules)
    return schedules


@kernel
def _fill(
    start: int, stop: int, deaths: Floats, people: Floats, reference: Floats, bands: Bands, out: Schedules
) -> None:
    counted, expected, loss = np.empty((3, len(bands.ages)))
    last = len(bands.ages) - 1
    old = int((bands.ages[:last] < OLD_AGE).sum())
    for table in range(start, stop):
        for band in range(last + 1):
            known = people[table, band] > 0 and reference[table, band] >= 0
            counted[band] = deaths[table, band] if known else 0
            expected[band] = people[table, band] * reference[table, band] if known else 0
        of_old = (counted[old:last].sum() + OLD_PRIOR_DEATHS) / (expected[old:last].sum() + OLD_PRIOR_DEATHS)
        of_young = (counted[:old].sum() + YOUNG_PRIOR_DEATHS) / (
            expected[:old].sum() + YOUNG_PRIOR_DEATHS / of_old
        )
        for band in range(last):
            died, lived, national = deaths[table, band], people[table, band], reference[table, band]
            rate = smoothed = national
            if lived > 0:
                rate = _closed_rate(
                    died, lived, bands.widths[band], 0.5 if bands.constant_hazard else bands.a[band]
                )
                smoothed = _smoothed(died / lived, national * (of_young if band < old else of_old), lived)
            out.estimated.rate[table, band], out.smoothed.rate[table, band] = rate, smoothed
        _open_band(counted, expected, people[table], reference[table, last], of_old, out, table)
        _losses(bands, out.smoothed.rate[table], out.smoothed.exposure[table], loss)
        _balance_draws(loss, out, table)


@kernel
def _smoothed(rate: float, usual: float, people: float) -> float:
    """A band's own rate counts for more as it has more deaths to expect."""
    own = usual * people / (usual * people + BAND_PRIOR_DEATHS)
    return own * rate + (1 - own) * usual if usual > 0 else rate


@kernel
def _closed_rate(deaths: float, people: float, width: float, a: float) -> float:
    """The usual probability of death is concave in the deaths, so too low on average. Leaving one out mends it."""
    all_die = min(deaths * width * max(a, 0.01), people)
    return deaths / max(people - width * (1 - a) * min(deaths, 1), all_die)


@kernel
def _open_band(
    deaths: Floats,
    expected: Floats,
    people: Floats,
    reference: float,
    of_old: float,
    out: Schedules,
    table: int,
) -> None:
    """Add some deaths, and the person-years that they would take at the level of the bands just below."""
    last, schedule = len(deaths) - 1, out.estimated
    if not reference > 0:
        schedule.rate[table, last] = out.smoothed.rate[table, last] = schedule.fallback_rate[table] = np.nan
        return
    first = max(last - BANDS_BELOW_OPEN, 0)
    below, due = deaths[first:last].sum() + PRIOR_DEATHS, expected[first:last].sum() + PRIOR_DEATHS
    # Each count that is divided by gains up to one death, without which its reciprocal is too high on average.
    below += 1 - PRIOR_DEATHS / due
    added = PRIOR_DEATHS * due / (below * reference)
    exposure = people[last] + added
    rate = (deaths[last] + PRIOR_DEATHS + people[last] / exposure) / exposure
    schedule.rate[table, last] = schedule.fallback_rate[table] = rate
    out.smoothed.rate[table, last] = _smoothed(rate, of_old * reference, exposure)
    # The added deaths do not vary by chance, but the reference may not suit the area. Half of them count.
    schedule.exposure[table, last] = exposure / (1 - added / exposure / 2)
    for band in range(first, last):
        schedule.open_weights[table, band] = added / exposure * people[band] / below


@kernel
def _losses(bands: Bands, rates: Floats, people: Floats, loss: Floats) -> None:
    """Roughly the years that one more death in each band takes from the first life expectancy."""
    last = len(loss) - 1
    years = 1 / rates[last]
    loss[last] = years**2 / people[last]
    for band in range(last - 1, -1, -1):
        width = bands.widths[band]
        half = width * rates[band] / 2
        surviving = max((1 - half) / (1 + half), 0.0)
        for later in range(band + 1, last + 1):
            loss[later] *= surviving
        loss[band] = (
            (width / 2 + years) * width / (people[band] * (1 + half) ** 2) if people[band] > 0 else 0.0
        )
        years = width * (1 + surviving) / 2 + surviving * years


@kernel
def _balance_draws(loss: Floats, out: Schedules, table: int) -> None:
    """Percentiles of a count's replicates are balanced when it is drawn with a death more than it has.

    For a sum of counts that death is a typical one, which costs Σ loss³ expected / Σ loss² expected years. It is
    shared out from the oldest band down, so that this holds from every age.
    """
    smoothed = out.smoothed
    in_open_band = loss[-1] * smoothed.rate[table, -1] * smoothed.exposure[table, -1]
    second = third = taken = allowed = 0.0
    for band in range(len(loss) - 1, -1, -1):
        rate, people = out.estimated.rate[table, band], smoothed.exposure[table, band]
        expected = smoothed.rate[table, band] * people
        if expected > 0 and loss[band] > 0:
            second += loss[band] ** 2 * expected
            third += loss[band] ** 3 * expected
            allowed += MOST_ADDED * expected * loss[band] ** 2
            added = min(
                max(ADDED_DEATHS * third / second - taken, 0.0) / loss[band], allowed / loss[band] ** 2
            )
            if rate > 0 or band == 0 or added >= LEAST_DRAWN:
                rate, taken, allowed = rate + added / people, taken + added * loss[band], 0.0
            # A band that moves the open rate is drawn more widely, which spares drawing the two together.
            people /= (1 + in_open_band * smoothed.open_weights[table, band] / (people * loss[band])) ** 2
        out.drawn.rate[table, band], out.drawn.exposure[table, band] = rate, people
