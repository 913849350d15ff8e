"""Round published figures, so that a reader cannot work backwards from them to the exact counts of deaths."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.columns import Number
from wardlife.core.counts import rates_of
from wardlife.core.tables import TableSpec
from wardlife_kernels.arrays import Bools, Floats

FINEST = 0.1
STEPS_IN_MARGIN, FEWEST_STEPS = 5, 2
"""The number of rounding steps between a figure and either limit: the usual least, and the least that is shown."""


def round_columns(spec: TableSpec, frame: pd.DataFrame, decimals: int | None = None) -> pd.DataFrame:
    """Round every floating-point column to the precision that `spec` declares for it.

    `decimals`, if given, replaces the declared number of decimal places. Raises `TypeError` for such a column that is
    not declared as a number, so that it is never published unrounded.
    """
    rounded = {}
    for name in frame.select_dtypes("float"):
        column = spec.columns[name]
        if isinstance(column, Number):
            column = column if decimals is None else replace(column, decimals=decimals)
            rounded[name] = column.round(frame[name].to_numpy())
        elif frame[name].notna().any():
            raise TypeError(
                f"the column {name} of {spec.name} holds numbers, but is not declared as a Number"
            )
    return frame.assign(**rounded)


def round_coarsely(figures: Floats, deaths: Floats, deaths_per_step: Floats) -> tuple[Floats, Bools]:
    """Round mortality figures and their confidence limits so coarsely that the deaths cannot be worked out from them.

    Returns the rounded `figures`, which are (value, lower, upper) × row, and a mask of the rows that are now too
    coarse to show. A row is rounded to a power of ten that is small beside its confidence interval. If that step
    stands for fewer than `deaths_per_step` deaths, it is raised to 1, 2 or 5 times a power of ten that stands for
    enough.

    The limits are shifted by the value's rounding error before they are rounded. Otherwise their last digits would
    help to recover the unrounded value.
    """
    value, lower, upper = figures
    margin = np.nan_to_num(upper - lower) / 2
    usual = 10 ** np.floor(np.log10(np.maximum(margin / STEPS_IN_MARGIN, FINEST)))
    step = _next_round_number(np.maximum(np.nan_to_num(deaths_per_step * rates_of(value, deaths)), usual))
    moved = np.maximum(figures + (np.round(value / step) * step - value), 0)
    return (np.round(moved / step) * step).round(1), (step > usual * 1.5) & (step > margin / FEWEST_STEPS)


def _next_round_number(least: Floats) -> Floats:
    """Return the smallest number, not below `least`, that is 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10(least))
    return power * np.array([1, 2, 5, 10])[np.searchsorted([1, 2, 5], (least / power).round(9))]
