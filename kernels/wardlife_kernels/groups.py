"""Totals by group."""

import math

import numpy as np

from wardlife_kernels.arrays import Bools, Floats, Ints


def sum_by(group: Ints, values: Floats | Bools, groups: int) -> Floats:
    """Sum over the first dimension into `groups` totals. It is several times faster than `np.add.at`."""
    width = math.prod(values.shape[1:])
    cells = (group[:, None] * width + np.arange(width)).ravel()
    totals = np.bincount(cells, values.ravel(), groups * width).astype(np.float64, copy=False)
    return totals.reshape(groups, *values.shape[1:])
