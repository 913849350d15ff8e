"""Linear algebra on many small matrices at once, with results that do not depend on the number of threads.

Sums run in one fixed order, which a threaded BLAS does not promise.
"""

import math

import numpy as np

from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.jit import kernel
from wardlife_kernels.threads import in_parallel

_MIN_MATRICES_FOR_THREADS = 1000
_UNTHREADED_PRODUCT = 2**17
"""The most multiplications given to BLAS in one matrix product. OpenBLAS starts threads at twice this number."""


def inverses(matrices: Floats) -> Floats:
    """Invert each matrix in the last two axes. A matrix that is not positive definite gives NaN."""
    stack = _contiguous(matrices).reshape(-1, *matrices.shape[-2:])
    out = np.empty_like(stack)
    if len(stack) < _MIN_MATRICES_FOR_THREADS:
        _invert(0, len(stack), stack, out)
    else:
        in_parallel(_invert, len(stack), stack, out)
    return out.reshape(matrices.shape)


def weighted_sums(weights: Floats, values: Floats, group: Ints | None = None) -> Floats:
    """Return weighted sums of the rows of `values`, one sum for each column of `weights`.

    Result k is the sum over rows of `weights[row, k] * values[row]`. With `group`, which numbers each row's group,
    each group is summed separately, and the result gains a first axis for the group.
    """
    groups = _checked_groups(group, len(values))
    if len(weights) != len(values):
        raise ValueError("weights and values differ in their number of rows")
    out = np.zeros((groups.max() + 1, weights.shape[1], values[0].size))
    _add_up(groups, _contiguous(weights), _contiguous(values).reshape(len(values), -1), out)
    out = out.reshape(*out.shape[:2], *values.shape[1:])
    return out[0] if group is None else out


def combinations(weights: Floats, terms: Floats, group: Ints) -> Floats:
    """Return a linear combination of arrays for each row of `weights`, using the arrays of that row's group.

    `terms[g]` holds group g's arrays, one for each column of `weights`. Row i of the result is the sum over k of
    `weights[i, k] * terms[group[i], k]`.
    """
    groups = _checked_groups(group, len(weights))
    if terms.shape[1] != weights.shape[1] or groups.max() >= len(terms):
        raise ValueError("a weight or a group has no term")
    out = np.zeros((len(weights), math.prod(terms.shape[2:])))
    _combine(groups, _contiguous(weights), _contiguous(terms).reshape(*terms.shape[:2], -1), out)
    return out.reshape(len(weights), *terms.shape[2:])


def matrix_product(rows: Floats, terms: Floats) -> Floats:
    """Multiply `rows` by `terms` as matrices, with exactly the same result on any number of threads.

    The sum runs over the last axis of `rows` and the first of `terms`. The work is split into products that are too
    small for BLAS to spread over threads.
    """
    left, right = _contiguous(rows).reshape(-1, len(terms)), _contiguous(terms).reshape(len(terms), -1)
    out = np.empty((len(left), right.shape[1]))
    block = max(1, _UNTHREADED_PRODUCT // right.size)
    whole = len(left) - len(left) % block
    np.matmul(
        left[:whole].reshape(-1, block, len(terms)), right, out[:whole].reshape(-1, block, out.shape[1])
    )
    np.matmul(left[whole:], right, out[whole:])
    return out.reshape(*rows.shape[:-1], *terms.shape[1:])


def rowwise_product(rows: Floats, matrices: Floats) -> Floats:
    """Multiply each row vector by its own matrix, giving `rows[i] @ matrices[i]` for every i."""
    return combinations(rows, matrices, np.arange(len(rows)))


def _contiguous(values: Floats) -> Floats:
    return np.require(values, np.float64, ["C", "W"])


def _checked_groups(group: Ints | None, rows: int) -> Ints:
    """Return `group` as an int64 array, or all zeros if it is None.

    Raises `ValueError` unless it holds a group number of 0 or more for each of the `rows` rows.
    """
    if group is None:
        return np.zeros(rows, dtype=np.int64)
    if len(group) != rows or group.min() < 0:
        raise ValueError("every row needs a group, numbered from 0")
    return np.require(group, np.int64, ["C", "W"])


@kernel
def _invert(start: int, stop: int, stack: Floats, out: Floats) -> None:
    """Invert the matrices of `stack` from `start` up to `stop` into `out`, by Gauss-Jordan elimination.

    A positive definite matrix needs no search for pivots.
    """
    size = stack.shape[1]
    pivot_row = np.empty(size)
    for matrix in range(start, stop):
        work = out[matrix]
        for row in range(size):
            for column in range(size):
                work[row, column] = stack[matrix, row, column]
        for pivot in range(size):
            scale = 1 / work[pivot, pivot] if work[pivot, pivot] > 0 else np.nan
            work[pivot, pivot] = 1.0
            for column in range(size):
                pivot_row[column] = work[pivot, column] * scale
            for row in range(size):
                factor = work[row, pivot]
                work[row, pivot] = 0.0
                for column in range(size):
                    work[row, column] -= factor * pivot_row[column]
            for column in range(size):
                work[pivot, column] = pivot_row[column]


@kernel
def _add_up(group: Ints, weights: Floats, values: Floats, out: Floats) -> None:
    for row in range(len(values)):
        for term in range(weights.shape[1]):
            weight, total = weights[row, term], out[group[row], term]
            for entry in range(values.shape[1]):
                total[entry] += weight * values[row, entry]


@kernel
def _combine(group: Ints, weights: Floats, terms: Floats, out: Floats) -> None:
    for row in range(len(out)):
        for term in range(weights.shape[1]):
            weight, values = weights[row, term], terms[group[row], term]
            for entry in range(out.shape[1]):
                out[row, entry] += weight * values[entry]
