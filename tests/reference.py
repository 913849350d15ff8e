"""A slow, obvious life table in plain Python. It shares no code with the product.

It runs forwards from a cohort, as the textbooks do, where the kernels recur backwards.
"""

import math
from dataclasses import dataclass


@dataclass
class Band:
    age: int
    width: float
    a: float
    rate: float
    people: float
    q: float = 1.0
    survivors: float = 0.0
    years_lived: float = 0.0


def cohort(ages, rates, people, a=None, upper_age=None, silcocks=False):
    """Follow one person from the first of `ages`."""
    bands, alive = [], 1.0
    for position, age in enumerate(ages):
        is_open = position == len(ages) - 1
        n = ((upper_age or math.inf) if is_open else ages[position + 1]) - age
        m = rates[position]
        band = Band(
            age, n, (a or {}).get(age, 0.1 if age == 0 else 0.5), m, people[position], survivors=alive
        )
        if is_open or silcocks:
            band.years_lived = alive * (-math.expm1(-n * m) / m if m else n)
            band.q = 1.0 if is_open else -math.expm1(-n * m)
        else:
            band.q = min(1.0, n * m / (1 + n * (1 - band.a) * m))
            band.years_lived = n * alive * (1 - band.q) + n * band.a * alive * band.q
        alive *= 1 - band.q
        bands.append(band)
    return bands


def expectancy(ages, rates, weights=None, **options):
    bands = cohort(ages, rates, [0] * len(ages), **options)
    return sum(
        band.years_lived * weight for band, weight in zip(bands, weights or [1] * len(ages), strict=True)
    )


def chiang_variance(ages, rates, people, open_band_variance, weights=None, a=None):
    """Of the expectancy at the first age, with Chiang I's variance of q: q² (1 - q) / D."""
    weights = weights or [1] * len(ages)
    *closed, last = cohort(ages, rates, people, a)
    variance = 0.0
    for position, band in enumerate(closed):
        if (deaths := band.rate * band.people) > 0:
            later = expectancy(ages[position + 1 :], rates[position + 1 :], weights[position + 1 :], a=a)
            at_stake = (1 - band.a) * band.width * weights[position] + later
            variance += (band.survivors * at_stake) ** 2 * band.q**2 * (1 - band.q) / deaths
    if open_band_variance and last.people > 0:
        variance += (last.survivors * weights[-1]) ** 2 / (last.rate**3 * last.people)
    return variance


def delta_variance(function, rates, rate_variances):
    """The delta method by central differences, for any function of the rates."""
    variance = 0.0
    for position, (rate, rate_variance) in enumerate(zip(rates, rate_variances, strict=True)):
        if rate_variance > 0:
            up, down = ([*rates[:position], rate * step, *rates[position + 1 :]] for step in (1.0001, 0.9999))
            variance += ((function(up) - function(down)) / (0.0002 * rate)) ** 2 * rate_variance
    return variance


def log_slopes(function, rates, step=1e-5):
    """The derivative of any function of the rates by the log of each, by central differences."""

    def moved(position, by):
        return function([*rates[:position], rates[position] * math.exp(by), *rates[position + 1 :]])

    return [(moved(position, step) - moved(position, -step)) / (2 * step) for position in range(len(rates))]


def population_variance(function, rates, people, common, by_age):
    """common² (Σ g)² + by_age Σ g² / N, where `people` are one year's. A band with nobody has no error."""
    bands = [(g, n) for g, n in zip(log_slopes(function, rates), people, strict=True) if n > 0]
    return (common * sum(g for g, _ in bands)) ** 2 + by_age * sum(g**2 / n for g, n in bands)


def rates_used(deaths, people, national):
    """Toson and Baker's rules for empty bands, and the flags that they raise."""
    rates, flags = [], set()
    for position, (died, lived, fallback) in enumerate(zip(deaths, people, national, strict=True)):
        is_open = position == len(deaths) - 1
        if lived == 0 or (is_open and died == 0):
            rates.append(fallback)
            flags.add("open_band_substituted" if is_open else "band_substituted")
        else:
            rates.append(died / lived)
        if died > lived:
            flags.add("deaths_exceed_population")
    return rates, flags


def calibrated(ages, deaths, people, national, a=None):
    """The calibrated rates, and the variance of the expectancy at each age, from the formulas of the manual."""
    *closed, last = range(len(ages))
    expected = [lived * rate for lived, rate in zip(people, national, strict=True)]
    died = [count if lived else 0 for count, lived in zip(deaths, people, strict=True)]

    def total(values, bands):
        return sum(values[band] for band in bands)

    rates = []
    for band in closed:
        n, share = ages[band + 1] - ages[band], (a or {}).get(ages[band], 0.1 if ages[band] == 0 else 0.5)
        if not people[band]:
            rates.append(national[band])
            continue
        q = min(1, n * deaths[band] / (people[band] + n * (1 - share) * max(deaths[band] - 1, 0)))
        rates.append(q / (n * (1 - (1 - share) * q)))

    below = closed[-3:]
    due = total(expected, below) + 10
    counted = total(died, below) + 10 + total(expected, below) / due
    added = 10 / (counted / due * national[last])
    steadied = people[last] + added
    rates.append((died[last] + 10 + people[last] / steadied) / steadied)

    old, young = [b for b in closed if ages[b] >= 60], [b for b in closed if ages[b] < 60]
    of_old = (total(died, old) + 45) / (total(expected, old) + 45)
    of_young = (total(died, young) + 4) / (total(expected, young) + 4 / of_old)

    def blend(own, usual, lived):
        return (own * usual * lived + usual * 200) / (usual * lived + 200)

    smooth = [
        blend(deaths[b] / people[b], national[b] * (of_old if b in old else of_young), people[b])
        if people[b]
        else national[b]
        for b in closed
    ]
    smooth.append(blend(rates[last], national[last] * of_old, steadied))

    variances = []
    for first in range(len(ages)):
        *bands, top = cohort(ages[first:], smooth[first:], people[first:], a)
        in_open_band = top.years_lived
        variance = in_open_band**2 * (1 - added / steadied / 2) / (smooth[last] * steadied)
        for b in closed:
            (band,) = cohort(ages[b : b + 2], smooth[b : b + 2], people[b : b + 2], a)[:1]
            if not people[b] or band.q == 1:
                continue
            q_error = band.q * math.sqrt((1 - band.q) / (smooth[b] * people[b]))
            rate_error = q_error * (1 + (1 - band.a) * band.width * smooth[b]) ** 2 / band.width
            fall = in_open_band * added / steadied * people[b] / counted * rate_error if b in below else 0
            if b >= first:
                at_stake = (1 - band.a) * band.width + expectancy(ages[b + 1 :], smooth[b + 1 :], a=a)
                fall += bands[b - first].survivors * at_stake * q_error
            variance += fall**2
        variances.append(variance)
    return rates, variances


def open_band(rate, width=math.inf):
    """The share still alive at each time into the open band, as a function, and the time when all are dead.

    The hazard is 1 / (1 + exp(-(c + 0.12 t))), with the c that gives the same years of life as a constant `rate`.
    No c does that for a rate of 1 or more, which stays constant.
    """
    end = min(width, 1 / rate + (60 if rate < 0.3 else 30 / rate))
    if rate >= 1:
        return (lambda t: math.exp(-rate * t)), end

    def alive(c):
        return lambda t: ((1 + math.exp(c)) / (1 + math.exp(c + 0.12 * t))) ** (1 / 0.12)

    years = -math.expm1(-width * rate) / rate
    return alive(_root(lambda c: _integral(alive(c), end) - years, -0.12 / rate - 30, 30)), end


def age_at_death(ages, rates, share, **options):
    """The age by which `share` of those alive at the first age have died."""
    *closed, last = cohort(ages, rates, [0] * len(ages), **options)
    for band in closed:
        if band.survivors * (1 - band.q) <= 1 - share:
            return band.age + band.width * (band.survivors - (1 - share)) / (band.survivors * band.q)
    alive, end = open_band(last.rate, last.width)
    return last.age + _root(lambda t: last.survivors * alive(t) - (1 - share), 0, end)


def lifespan_disparity(ages, rates, **options):
    """The mean life expectancy left at death. In the open band it is the integral of -l log l."""
    *closed, last = cohort(ages, rates, [0] * len(ages), **options)
    left = [expectancy(ages[x:], rates[x:], **options) for x in range(len(ages))]
    lost = 0.0
    for x, band in enumerate(closed):
        if (deaths := band.survivors * band.q) > 0:
            share_lived = (band.years_lived / band.width - (band.survivors - deaths)) / deaths
            lost += deaths * (left[x] + share_lived * (left[x + 1] - left[x]))
    alive, end = open_band(last.rate, last.width)
    return lost + last.survivors * _integral(lambda t: -alive(t) * math.log(alive(t)), end)


def _integral(function, end, steps=600):
    """From 0 to `end`, by Simpson's rule."""
    weights = [1, *[4, 2] * (steps // 2 - 1), 4, 1]
    return sum(weight * function(end * step / steps) for step, weight in enumerate(weights)) * end / steps / 3


def _root(falling, low, high):
    """Where a falling function crosses 0, by bisection. It is `high` if the function stays above 0."""
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) > 0 else (low, middle)
    return (low + high) / 2
