"""Round standardised figures so that they cannot be solved for the deaths behind them."""

import numpy as np

from wardlife.core.counts import rates_of
from wardlife_kernels.arrays import Bools, Floats

FINEST = 0.1
STEPS_IN_MARGIN, FEWEST_STEPS = 5, 2
"""From a figure to either limit: the fewest steps that there are as a rule, and in any case."""


def blurred(figures: Floats, deaths: Floats, doubt: Floats) -> tuple[Floats, Bools]:
    """Gives `figures`, which are (value, lower, upper) × …, rounded, and which of them that makes too coarse to show.

    A step is the largest power of ten that the interval hardly notices, and is worth at least `doubt` deaths. The
    limits move with the value before they are rounded, or else their own last digits would narrow it down again.
    """
    value, lower, upper = figures
    margin = np.nan_to_num(upper - lower) / 2
    usual = 10 ** np.floor(np.log10(np.maximum(margin / STEPS_IN_MARGIN, FINEST)))
    step = _round_number(np.maximum(np.nan_to_num(doubt * rates_of(value, deaths)), usual))
    moved = np.maximum(figures + (np.round(value / step) * step - value), 0)
    return (np.round(moved / step) * step).round(1), (step > usual * 1.5) & (step > margin / FEWEST_STEPS)


def _round_number(least: Floats) -> Floats:
    """The next that is 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10(least))
    return power * np.array([1, 2, 5, 10])[np.searchsorted([1, 2, 5], (least / power).round(9))]
