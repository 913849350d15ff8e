"""Totals by group."""

import math

import numpy as np

from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.jit import kernel


def sum_by(group: Ints, values: Floats | Bools, groups: int) -> Floats:
    """Sum over the first dimension into `groups` totals, in order. A row of a negative group is left out."""
    return sum_rows_by(group, np.arange(len(values)), values, groups)


def sum_rows_by(group: Ints, rows: Ints, values: Floats | Bools, groups: int) -> Floats:
    """As `sum_by` on `values[rows]`, without the copy."""
    if len(group) != len(rows) or group.max(initial=-1) >= groups or rows.max(initial=-1) >= len(values):
        raise ValueError(f"the arguments do not describe {len(values)} rows in {groups} groups")
    width = math.prod(values.shape[1:])
    totals = np.zeros((groups, width))
    group, rows = (np.require(each, np.int64, ["C", "W"]) for each in (group, rows))
    _add_rows(group, rows, np.require(values, np.float64, ["C", "W"]).reshape(len(values), width), totals)
    return totals.reshape(groups, *values.shape[1:])


@kernel
def _add_rows(group: Ints, rows: Ints, values: Floats, totals: Floats) -> None:
    for i in range(len(rows)):
        if group[i] >= 0:
            for column in range(values.shape[1]):
                totals[group[i], column] += values[rows[i], column]
