"""Sum the rows or the age bands of an array into groups, always adding in the same order."""

import math

import numpy as np

from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.jit import kernel


def sum_by(group: Ints, values: Floats | Bools, groups: int) -> Floats:
    """Sum the rows of `values` into `groups` totals, where `group` gives each row's group number.

    Rows are added in order. A row whose group number is negative is left out.
    """
    return sum_rows_by(group, np.arange(len(values)), values, groups)


def sum_rows_by(group: Ints, rows: Ints, values: Floats | Bools, groups: int) -> Floats:
    """Sum the chosen `rows` of `values` into `groups` totals, without copying them.

    `group` gives each chosen row's group number. A row whose number is negative is left out.
    """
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


def sum_bands(cube: Floats, weights: Floats, group_of_band: Ints) -> Floats:
    """Merge the age bands on the last axis of `cube` into wider age groups, as sums weighted by `weights`.

    `group_of_band` gives each band's group number. The first axis of `cube` is the area. `weights` is broadcast over
    the other axes, and is the same for every area.
    """
    if len(group_of_band) != cube.shape[-1] or group_of_band.min() < 0:
        raise ValueError(f"the groups do not describe {cube.shape[-1]} bands")
    cells, bands = math.prod(cube.shape[1:-1]), cube.shape[-1]
    totals = np.zeros((len(cube), cells, group_of_band.max() + 1))
    values = np.require(cube, np.float64, ["C", "W"]).reshape(len(cube), cells, bands)
    weights = np.array(np.broadcast_to(weights, cube.shape[1:]), np.float64, order="C").reshape(cells, bands)
    _add_bands(values, weights, np.array(group_of_band, np.int64), totals)
    return totals.reshape(*cube.shape[:-1], totals.shape[-1])


@kernel
def _add_bands(values: Floats, weights: Floats, group_of_band: Ints, totals: Floats) -> None:
    for place in range(len(values)):
        for band in range(len(group_of_band)):
            group = np.uint64(group_of_band[band])
            for cell in range(len(weights)):
                totals[place, cell, group] += values[place, cell, band] * weights[cell, band]
