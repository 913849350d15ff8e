"""The lowest and highest death rates seen in real nations, by age, as limits for the plausibility checks.

The lowest are those of the longest-lived nations around 2020, taken age by age. The highest are those of a life
expectancy near 35 years, with the middle ages of the worst AIDS epidemics. Both are rounded outwards.
"""

from collections.abc import Sequence

import numpy as np

from wardlife_kernels.arrays import Floats

_AGES = (0.5, 3, 8, 17, 27, 42, 52, 62, 72, 82, 87, 92, 97, 102)
_LOWEST_PER_1000 = {
    "male": (1.5, 0.08, 0.05, 0.2, 0.35, 0.8, 2.2, 5.8, 14.5, 44, 80, 140, 220, 300),
    "female": (1.3, 0.08, 0.05, 0.1, 0.18, 0.5, 1.3, 2.9, 7, 24, 48, 100, 180, 280),
}
_HIGHEST_PER_1000 = (250, 40, 10, 12, 25, 40, 48, 70, 125, 230, 310, 420, 560, 750)


def lowest_rates(sexes: Sequence[str], ages: Sequence[int]) -> Floats:
    """Return the lowest known national death rates, as sex × age band, for bands that start at `ages`.

    Persons take the geometric mean of the male and female rates.
    """
    male, female = (_in_bands(_LOWEST_PER_1000[sex], ages) for sex in ("male", "female"))
    return np.array([{"male": male, "female": female}.get(sex, np.sqrt(male * female)) for sex in sexes])


def highest_rates(ages: Sequence[int]) -> Floats:
    """Return the highest known national death rate, of either sex, for each age band that starts at `ages`."""
    return _in_bands(_HIGHEST_PER_1000, ages)


def _in_bands(per_1000: Sequence[float], ages: Sequence[int]) -> Floats:
    """Interpolate death rates per 1,000 at `_AGES` to the middle of each age band, as rates per person."""
    starts = np.array(ages, float)
    # The people of an open band are on average a few years above its first age.
    top = starts[-1] + 0.18 * max(107 - starts[-1], 0)
    middles = np.append((starts[:-1] + starts[1:]) / 2, top)
    return np.exp(np.interp(middles, _AGES, np.log(per_1000))) / 1000
