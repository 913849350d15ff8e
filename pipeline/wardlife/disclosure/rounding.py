"""Round published figures, so that a reader cannot work backwards from them to the exact counts of deaths."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.columns import Number
from wardlife.core.tables import TableSpec
from wardlife_kernels.arrays import Floats

FINEST = 0.1
STEPS_IN_MARGIN = 5
"""The fewest rounding steps between a figure and either limit."""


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


def round_coarsely(figures: Floats, coarsest: Floats) -> Floats:
    """Round (value, lower, upper) × row, each row to a power of ten that is small beside its confidence interval.

    `coarsest` is the largest step for each row. The limits are shifted by the value's rounding error before they are
    rounded. Otherwise their last digits would help to recover the unrounded value.
    """
    value, lower, upper = figures
    margin = np.nan_to_num(upper - lower) / 2
    step = 10 ** np.floor(np.log10(np.clip(margin / STEPS_IN_MARGIN, FINEST, coarsest)))
    moved = np.maximum(figures + (np.round(value / step) * step - value), 0)
    return (np.round(moved / step) * step).round(1)
