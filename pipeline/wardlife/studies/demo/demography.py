"""The simulated country's mortality by age and year, and the age structure of its population.

The curves are invented, and set to levels like those of England and Wales over the same years.
"""

import numpy as np

from wardlife_kernels.arrays import Floats

SEXES = ("male", "female")
AGES = np.array([0, 1, *range(5, 105, 5)])
"""The first age of each age band in the simulated data. The last band is 100 and over."""
_WIDTHS = np.diff(AGES)
_MIDPOINTS = np.append(AGES[:-1] + _WIDTHS / 2, 102.0)


def by_sex(male: float, female: float) -> Floats:
    """Return a male and a female value as a 2 × 1 array, which broadcasts against sex × age band arrays."""
    return np.array([[male], [female]])


def bell_curve(age: float, spread: float) -> Floats:
    """Return a weight for each age band that peaks at 1 at `age`, with a standard deviation of `spread` years."""
    return np.exp(-0.5 * ((_MIDPOINTS - age) / spread) ** 2)


def _logistic_rise(age: float, spread: float) -> Floats:
    """Return a weight for each age band that rises from 0 to 1, passing one half at `age`, on a scale of `spread`."""
    return 1 / (1 + np.exp((age - _MIDPOINTS) / spread))


def national_rates(year: int) -> Floats:
    """Return the simulated nation's death rates in `year`, as sex × age band.

    The rates are the sum of childhood mortality, accidents and ageing. They fall fastest in the early 2000s, and then
    slowly.
    """
    progress = np.tanh((year - 2001) / 11) + 0.004 * (year - 2001)
    childhood = by_sex(1.1, 0.9) * np.where(AGES == 0, 0.0053, 0.0007 / _MIDPOINTS)
    accidents = by_sex(0.00055, 0.00014) * _logistic_rise(17, 1.5)
    ageing = by_sex(0.052, 0.0342) * np.exp(by_sex(0.106, 0.112) * (_MIDPOINTS - 76))
    ageing *= np.exp(-progress * by_sex(0.42, 0.32) * (1 - 0.85 * _logistic_rise(88, 5)))
    return (childhood + accidents) * np.exp(-0.3 * progress) + ageing / (1 + 0.6 * ageing)


def _gradient() -> Floats:
    """Return how steeply death rates rise with social disadvantage in the simulated country, as sex × age band.

    Each value is the rise in the log of the death rate when a ward's disadvantage score rises by 1.
    """
    return by_sex(1.0, 0.88) * (0.2 + 0.13 * bell_curve(45, 17)) * (1 - 0.85 * _logistic_rise(82, 6))


def relative_risks(disadvantage: Floats, care_home_share: Floats) -> Floats:
    """Return each ward's death rates as multiples of the national rates, as ward × sex × age band.

    Disadvantage has its greatest effect on middle-aged men. Care homes raise mortality in old age, since their
    residents are frail.
    """
    gradient = _gradient()
    frailty = 6 * (care_home_share - care_home_share.mean())[:, None, None] * _logistic_rise(74, 4)
    return np.exp(disadvantage[:, None, None] * gradient - gradient**2 / 2 + frailty)


def drift_risk_factors(change: Floats) -> Floats:
    """Return the factors by which a change in each ward's disadvantage multiplies its death rates.

    The result is ward × sex × age band.
    """
    return np.exp(change[:, None, None] * _gradient())


def age_profile(retired: Floats, students: Floats, families: Floats, care_home_share: Floats) -> Floats:
    """Return multipliers that give each ward its own age structure, such as extra young adults for students.

    They apply to the population by age that the death rates alone would produce. The arguments say how strongly each
    ward attracts retired people, students, families and residents of care homes. The result is ward × sex × age band.
    """
    national = by_sex(0.995, 1.0) * (1 + 0.2 * bell_curve(36, 8)) * (1 - 0.33 * _logistic_rise(62, 7))
    local = (
        0.27 * retired[:, None] * _logistic_rise(55, 7)
        + students[:, None] * bell_curve(22, 4.5)
        + 0.12 * families[:, None] * (bell_curve(6, 8) + 0.6 * bell_curve(36, 7))
        + np.log1p(25 * care_home_share)[:, None] * _logistic_rise(79, 2)
    )
    return national * np.exp(local)[:, None, :]


def stationary_population(rates: Floats) -> Floats:
    """Return the years lived in each age band per birth, assuming a constant death rate within each band.

    The last axis of `rates`, and of the result, is the age band.
    """
    survivors = np.ones_like(rates)
    np.exp(-np.cumsum(rates[..., :-1] * _WIDTHS, axis=-1), out=survivors[..., 1:])
    return -np.diff(survivors, axis=-1, append=0) / rates


def life_expectancy_at_birth(rates: Floats, people: Floats, open_age: int) -> Floats:
    """Calculate life expectancy at birth from death rates, by Chiang's life table.

    The last axis of `rates` is the age band. The bands from `open_age` up are merged into one, with `people` as the
    weights. This deliberately shares no code with the pipeline, whose estimates are judged against it.
    """
    last = AGES.tolist().index(open_age)
    expectancy = people[..., last:].sum(axis=-1) / (people * rates)[..., last:].sum(axis=-1)
    for band in reversed(range(last)):
        n, m, a = _WIDTHS[band], rates[..., band], 0.5 if band else 0.1
        q = np.minimum(1, n * m / (1 + n * (1 - a) * m))
        expectancy = n * (1 - q * (1 - a)) + (1 - q) * expectancy
    return expectancy
