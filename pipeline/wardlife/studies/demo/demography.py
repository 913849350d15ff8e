"""The curves of the simulated country: mortality by age and year, and the ages of its people.

They are invented, and set to levels like those of England and Wales over the same years.
"""

import numpy as np

from wardlife_kernels.arrays import Floats

SEXES = ("male", "female")
AGES = np.array([0, 1, *range(5, 105, 5)])
"""The first age of each band. The last is open."""
_WIDTHS = np.diff(AGES)
_MIDPOINTS = np.append(AGES[:-1] + _WIDTHS / 2, 102.0)


def by_sex(male: float, female: float) -> Floats:
    return np.array([[male], [female]])


def bump(age: float, spread: float) -> Floats:
    return np.exp(-0.5 * ((_MIDPOINTS - age) / spread) ** 2)


def _rise(age: float, spread: float) -> Floats:
    return 1 / (1 + np.exp((age - _MIDPOINTS) / spread))


def national_rates(year: int) -> Floats:
    """(sex, band): childhood, accidents and old age. They fall fastest in the early 2000s, then slowly."""
    progress = np.tanh((year - 2001) / 11) + 0.004 * (year - 2001)
    childhood = by_sex(1.1, 0.9) * np.where(AGES == 0, 0.0053, 0.0007 / _MIDPOINTS)
    accidents = by_sex(0.00055, 0.00014) * _rise(17, 1.5)
    ageing = by_sex(0.052, 0.0342) * np.exp(by_sex(0.106, 0.112) * (_MIDPOINTS - 76))
    ageing *= np.exp(-progress * by_sex(0.42, 0.32) * (1 - 0.85 * _rise(88, 5)))
    return (childhood + accidents) * np.exp(-0.3 * progress) + ageing / (1 + 0.6 * ageing)


def _gradient() -> Floats:
    """(sex, band): the rise in the log death rate with each unit of disadvantage."""
    return by_sex(1.0, 0.88) * (0.2 + 0.13 * bump(45, 17)) * (1 - 0.85 * _rise(82, 6))


def relative_risks(disadvantage: Floats, care_home_share: Floats) -> Floats:
    """(ward, sex, band). Disadvantage tells most on men in middle age; care homes gather the frail."""
    gradient = _gradient()
    frailty = 6 * (care_home_share - care_home_share.mean())[:, None, None] * _rise(74, 4)
    return np.exp(disadvantage[:, None, None] * gradient - gradient**2 / 2 + frailty)


def risks_of_moving(change: Floats) -> Floats:
    """(ward, sex, band): the factor on death rates of a change in each ward's disadvantage."""
    return np.exp(change[:, None, None] * _gradient())


def settlement(retired: Floats, students: Floats, families: Floats, care_home_share: Floats) -> Floats:
    """(ward, sex, band): how a ward's ages depart from those that its mortality alone would give."""
    national = by_sex(0.995, 1.0) * (1 + 0.2 * bump(36, 8)) * (1 - 0.33 * _rise(62, 7))
    local = (
        0.27 * retired[:, None] * _rise(55, 7)
        + students[:, None] * bump(22, 4.5)
        + 0.12 * families[:, None] * (bump(6, 8) + 0.6 * bump(36, 7))
        + np.log1p(25 * care_home_share)[:, None] * _rise(79, 2)
    )
    return national * np.exp(local)[:, None, :]


def stationary_population(rates: Floats) -> Floats:
    """(..., band): years lived in each band from one birth, at a constant hazard in each."""
    survivors = np.ones_like(rates)
    np.exp(-np.cumsum(rates[..., :-1] * _WIDTHS, axis=-1), out=survivors[..., 1:])
    return -np.diff(survivors, axis=-1, append=0) / rates


def life_expectancy_at_birth(rates: Floats, people: Floats, open_age: int) -> Floats:
    """(...): Chiang's life table of `rates` (..., band), pooled from `open_age` with `people` as weights.

    A truth is worth more for sharing no code with the estimates that are judged by it.
    """
    last = AGES.tolist().index(open_age)
    expectancy = people[..., last:].sum(axis=-1) / (people * rates)[..., last:].sum(axis=-1)
    for band in reversed(range(last)):
        n, m, a = _WIDTHS[band], rates[..., band], 0.5 if band else 0.1
        q = np.minimum(1, n * m / (1 + n * (1 - a) * m))
        expectancy = n * (1 - q * (1 - a)) + (1 - q) * expectancy
    return expectancy
