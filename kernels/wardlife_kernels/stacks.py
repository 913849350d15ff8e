"""Linear algebra on many small matrices. Sums run in one fixed order, which a threaded BLAS does not promise."""

import math

import numpy as np

from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.jit import kernel
from wardlife_kernels.threads import in_parallel

_FEWEST_FOR_THREADS = 1000
_UNTHREADED_PRODUCT = 2**17
"""Multiplications. OpenBLAS starts threads at twice this."""


def inverses(matrices: Floats) -> Floats:
    """Invert the last two dimensions. A matrix that is not positive definite gives NaN."""
    stack = _laid_out(matrices).reshape(-1, *matrices.shape[-2:])
    out = np.empty_like(stack)
    if len(stack) < _FEWEST_FOR_THREADS:
        _invert(0, len(stack), stack, out)
    else:
        in_parallel(_invert, len(stack), stack, out)
    return out.reshape(matrices.shape)


def weighted_sums(weights: Floats, values: Floats, group: Ints | None = None) -> Floats:
    """Σ weights[row, term] × values[row, …] over rows: term × …, or group × term × … by `group`."""
    groups = _groups(group, len(values))
    if len(weights) != len(values):
        raise ValueError("weights and values differ in their number of rows")
    out = np.zeros((groups.max() + 1, weights.shape[1], values[0].size))
    _add_up(groups, _laid_out(weights), _laid_out(values).reshape(len(values), -1), out)
    out = out.reshape(*out.shape[:2], *values.shape[1:])
    return out[0] if group is None else out


def combinations(weights: Floats, terms: Floats, group: Ints) -> Floats:
    """Σ weights[row, term] × terms[group[row], term, …] over terms, for each row."""
    groups = _groups(group, len(weights))
    if terms.shape[1] != weights.shape[1] or groups.max() >= len(terms):
        raise ValueError("a weight or a group has no term")
    out = np.zeros((len(weights), math.prod(terms.shape[2:])))
    _combine(groups, _laid_out(weights), _laid_out(terms).reshape(*terms.shape[:2], -1), out)
    return out.reshape(len(weights), *terms.shape[2:])


def matrix_product(rows: Floats, terms: Floats) -> Floats:
    """Σ rows[…, term] × terms[term, …], in products too small for BLAS to spread over threads."""
    left, right = _laid_out(rows).reshape(-1, len(terms)), _laid_out(terms).reshape(len(terms), -1)
    out = np.empty((len(left), right.shape[1]))
    block = max(1, _UNTHREADED_PRODUCT // right.size)
    whole = len(left) - len(left) % block
    np.matmul(
        left[:whole].reshape(-1, block, len(terms)), right, out[:whole].reshape(-1, block, out.shape[1])
    )
    np.matmul(left[whole:], right, out[whole:])
    return out.reshape(*rows.shape[:-1], *terms.shape[1:])


def each_times(rows: Floats, matrices: Floats) -> Floats:
    """Each row times its own matrix."""
    return combinations(rows, matrices, np.arange(len(rows)))


def _laid_out(values: Floats) -> Floats:
    return np.require(values, np.float64, ["C", "W"])


def _groups(group: Ints | None, rows: int) -> Ints:
    if group is None:
        return np.zeros(rows, dtype=np.int64)
    if len(group) != rows or group.min() < 0:
        raise ValueError("every row needs a group, numbered from 0")
    return np.require(group, np.int64, ["C", "W"])


@kernel
def _invert(start: int, stop: int, stack: Floats, out: Floats) -> None:
    """Gauss-Jordan elimination, which a positive definite matrix allows without a search for pivots."""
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
