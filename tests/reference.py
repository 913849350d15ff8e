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
