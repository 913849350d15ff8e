"""The calibrated estimator: death rates adjusted to give an unbiased life expectancy in small populations.

The estimator also gives two further sets of rates: one for calculating variances, and one for simulating life tables
by Monte Carlo. They are chosen so that the true value lies above a confidence interval as often as below it.
`docs/explanation/methods.md` has the formulas, and the reason for each.
"""

import numpy as np

from wardlife_kernels.arrays import Floats
from wardlife_kernels.jit import kernel
from wardlife_kernels.schedule import Bands, Schedule, Schedules, check_shapes, no_spreads
from wardlife_kernels.threads import in_parallel

PRIOR_DEATHS = 10.0
"""The weight, in deaths, of the reference rates in the open age band and in the level of the bands just below it."""
BANDS_BELOW_OPEN = 3
"""The number of closed age bands whose level of mortality informs the rate of the open band."""
OLD_AGE = 60
OLD_PRIOR_DEATHS, YOUNG_PRIOR_DEATHS, BAND_PRIOR_DEATHS = 45.0, 4.0, 200.0
"""Prior weights, in deaths, that smooth the rates from which the variance is calculated.

The first shrinks the level of mortality at old ages towards the reference. The second shrinks the level at young ages
towards that at old ages. The third shrinks each band's rate towards the rate that those levels predict.
"""
ADDED_DEATHS, MAX_ADDED_VARIANCE = 0.6, 0.25
"""The number of typical deaths added to the mean of the replicates, and the largest share they may add to variance."""
MIN_DRAWN_DEATHS = 0.15
"""The fewest added deaths worth simulating in an age band with no deaths. Fewer pass to the next younger band."""


def calibrated_schedules(deaths: Floats, people: Floats, reference: Floats, bands: Bands) -> Schedules:
    """Return death rates adjusted so that small populations get an unbiased life expectancy and balanced limits.

    There are three sets of rates: for the estimates, for their variances and for Monte Carlo simulation. `deaths`,
    `people` (person-years) and `reference` (a wider population's death rates, such as the nation's) are life table ×
    age band. A rate is NaN where it needs a reference rate that is NaN.
    """
    deaths, people, reference = (
        np.require(each, np.float64, ["C", "W"]) for each in (deaths, people, reference)
    )
    fallback, exact = np.empty(len(deaths)), no_spreads(len(deaths))
    estimated = Schedule(np.empty(deaths.shape), people.copy(), np.zeros(deaths.shape), fallback, exact)
    smoothed = estimated._replace(rate=np.empty(deaths.shape))
    drawn = Schedule(np.empty(deaths.shape), np.empty(deaths.shape), np.zeros(deaths.shape), fallback, exact)
    check_shapes(estimated, bands, people, reference)
    schedules = Schedules(estimated, smoothed, drawn)
    in_parallel(_fill_schedules, len(deaths), deaths, people, reference, bands, schedules)
    return schedules


@kernel
def _fill_schedules(
    start: int, stop: int, deaths: Floats, people: Floats, reference: Floats, bands: Bands, out: Schedules
) -> None:
    """Calculate death rates corrected for small-population bias, for the life tables from `start` up to `stop`.

    Three sets of rates are written to `out`: for the estimates, for their variances and for Monte Carlo simulation.
    """
    counted, expected, loss = np.empty((3, len(bands.ages)))
    last = len(bands.ages) - 1
    old = int((bands.ages[:last] < OLD_AGE).sum())
    for table in range(start, stop):
        for band in range(last + 1):
            known = people[table, band] > 0 and reference[table, band] >= 0
            counted[band] = deaths[table, band] if known else 0
            expected[band] = people[table, band] * reference[table, band] if known else 0
        # The standardised mortality ratios (observed over expected deaths) of the old and the young.
        old_smr = (counted[old:last].sum() + OLD_PRIOR_DEATHS) / (expected[old:last].sum() + OLD_PRIOR_DEATHS)
        young_smr = (counted[:old].sum() + YOUNG_PRIOR_DEATHS) / (
            expected[:old].sum() + YOUNG_PRIOR_DEATHS / old_smr
        )
        for band in range(last):
            died, lived, national = deaths[table, band], people[table, band], reference[table, band]
            rate = smoothed = national
            if lived > 0:
                rate = _closed_rate(
                    died, lived, bands.widths[band], 0.5 if bands.constant_hazard else bands.a[band]
                )
                smoothed = _smoothed_rate(
                    died / lived, national * (young_smr if band < old else old_smr), lived
                )
            out.estimated.rate[table, band], out.smoothed.rate[table, band] = rate, smoothed
        rate, smoothed, exposure = _open_band(
            counted,
            expected,
            people[table],
            reference[table, last],
            old_smr,
            out.estimated.open_weights[table],
        )
        out.estimated.rate[table, last] = out.estimated.fallback_rate[table] = rate
        out.smoothed.rate[table, last], out.estimated.exposure[table, last] = smoothed, exposure
        _fill_years_lost(bands, out.smoothed.rate[table], out.smoothed.exposure[table], loss)
        _fill_replicate_rates(loss, out, table)


@kernel
def _smoothed_rate(rate: float, usual: float, people: float) -> float:
    """Return a weighted mean of an age band's own death rate and the `usual` rate predicted for it.

    The more deaths are expected in the band, the more weight its own rate has.
    """
    own = usual * people / (usual * people + BAND_PRIOR_DEATHS)
    return own * rate + (1 - own) * usual if usual > 0 else rate


@kernel
def _closed_rate(deaths: float, people: float, width: float, a: float) -> float:
    """Return an age band's death rate, corrected for the bias that comes from having few deaths.

    The band is `width` years wide, and those who die in it live the share `a` of it. The usual probability of death
    is concave in the number of deaths, so it is too low on average. Leaving one death out of its denominator corrects
    that.
    """
    all_die = min(deaths * width * max(a, 0.01), people)
    return deaths / max(people - width * (1 - a) * min(deaths, 1), all_die)


@kernel
def _open_band(
    deaths: Floats, expected: Floats, people: Floats, reference: float, old_smr: float, open_weights: Floats
) -> tuple[float, float, float]:
    """Return a life table's estimated rate, smoothed rate and person-years in its last, open-ended age band.

    The table's row of `Schedule.open_weights` is filled in too.

    A rate from few deaths is unstable, so it is pulled towards a predicted rate: `PRIOR_DEATHS` imaginary deaths are
    added, with the person-years in which that rate would produce them. The predicted rate is `reference` (a wider
    population's rate) times the area's ratio of observed to expected deaths in the age bands just below. `old_smr` is
    the same ratio over all bands from `OLD_AGE` on but the last, and is used only to smooth the rate for the
    variance.
    """
    last = len(deaths) - 1
    if not reference > 0:
        return np.nan, np.nan, people[last]
    first = max(last - BANDS_BELOW_OPEN, 0)
    below, due = deaths[first:last].sum() + PRIOR_DEATHS, expected[first:last].sum() + PRIOR_DEATHS
    # Each count that is divided by gains up to one death, without which its reciprocal is too high on average.
    below += 1 - PRIOR_DEATHS / due
    added = PRIOR_DEATHS * due / (below * reference)
    exposure = people[last] + added
    rate = (deaths[last] + PRIOR_DEATHS + people[last] / exposure) / exposure
    for band in range(first, last):
        open_weights[band] = added / exposure * people[band] / below
    # The added deaths do not vary by chance, but the reference may not suit the area. Half of them count.
    return rate, _smoothed_rate(rate, old_smr * reference, exposure), exposure / (1 - added / exposure / 2)


@kernel
def _fill_years_lost(bands: Bands, rates: Floats, people: Floats, loss: Floats) -> None:
    """Fill `loss` with the approximate years of life expectancy lost to one more death in each age band.

    The life expectancy is that at the table's first age.
    """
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
def _fill_replicate_rates(loss: Floats, out: Schedules, table: int) -> None:
    """Fill `out.drawn` with the death rates and person-years from which one life table is simulated.

    Simulating from the estimated rates would give confidence limits that miss the true value more often on one side
    than the other. A few extra deaths are added to the rates to correct that.

    `loss` is the years of life expectancy lost to one more death in each age band. The extra deaths together aim to
    cost `ADDED_DEATHS` times the loss from a typical death, which is Σ(loss³ × expected deaths) / Σ(loss² × expected
    deaths). They are shared out from the oldest band down, so that the correction holds for life expectancy at every
    age.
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
            allowed += MAX_ADDED_VARIANCE * expected * loss[band] ** 2
            added = min(
                max(ADDED_DEATHS * third / second - taken, 0.0) / loss[band], allowed / loss[band] ** 2
            )
            if rate > 0 or band == 0 or added >= MIN_DRAWN_DEATHS:
                rate, taken, allowed = rate + added / people, taken + added * loss[band], 0.0
            # A band that moves the open rate is drawn more widely, which spares drawing the two together.
            people /= (1 + in_open_band * smoothed.open_weights[table, band] / (people * loss[band])) ** 2
        out.drawn.rate[table, band], out.drawn.exposure[table, band] = rate, people
