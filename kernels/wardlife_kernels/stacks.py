"""Linear algebra on many small matrices at once, with results that do not depend on the number of threads.

Sums run in one fixed order, which a threaded BLAS does not promise.
"""

import math
from functools import cache

import numpy as np

from wardlife_kernels.arrays import Floats, Ints, Words
from wardlife_kernels.jit import kernel

_UNTHREADED_PRODUCT = 2**17
"""The most multiplications given to BLAS in one matrix product. OpenBLAS starts threads at twice this number."""
_SHORTEST_SIDE = 24
"""The fewest rows or columns into which a matrix product is split. BLAS is much slower on thinner pieces."""
_PRODUCTS_HELD = 32
"""The most partial products that are held in memory before they are added up."""
_INVERTED_TOGETHER = 40
"""The number of matrices that are inverted side by side: enough to fill vector registers, but to stay in the cache."""


def triangles(matrices: Floats) -> Floats:
    """Pack each symmetric matrix in the last two axes into one axis, which holds its lower triangle row by row."""
    size = matrices.shape[-1]
    return matrices.reshape(*matrices.shape[:-2], size**2).take(_lower_triangle(size), axis=-1)


def whole_matrices(packed: Floats) -> Floats:
    """Unpack symmetric matrices from their `triangles`."""
    return packed.take(_packed_positions(packed.shape[-1]), axis=-1)


def inverses(matrices: Floats) -> Floats:
    """Invert each symmetric matrix in the last two axes. A matrix that is not positive definite gives NaN."""
    return whole_matrices(packed_inverses(triangles(matrices)))


def packed_inverses(packed: Floats) -> Floats:
    """Do the same as `inverses`, with both the matrices and their inverses packed as `triangles`."""
    stack = _contiguous(packed).reshape(-1, packed.shape[-1])
    out = np.empty(stack.shape)
    # Unsigned positions spare the kernel a test for negative indices.
    _invert(stack, _packed_positions(stack.shape[1]).view(np.uint64), out)
    return out.reshape(packed.shape)


def weighted_sums(weights: Floats, values: Floats, group: Ints) -> Floats:
    """Return weighted sums of the rows of `values` within each group, one sum for each column of `weights`.

    `group` numbers each row's group. Result [g, k] is the sum of `weights[row, k] * values[row]` over group g's rows.
    """
    groups = _checked_groups(group, len(values))
    if len(weights) != len(values):
        raise ValueError("weights and values differ in their number of rows")
    out = np.zeros((groups.max() + 1, weights.shape[1], values[0].size))
    _add_up(groups, _contiguous(weights), _contiguous(values).reshape(len(values), -1), out)
    return out.reshape(*out.shape[:2], *values.shape[1:])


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
    if len(left) * right.size <= _UNTHREADED_PRODUCT:
        return (left @ right).reshape(*rows.shape[:-1], *terms.shape[1:])
    out = np.empty((len(left), right.shape[1]))
    entries = _UNTHREADED_PRODUCT // len(terms)
    width = min(right.shape[1], _SHORTEST_SIDE * max(1, entries // _SHORTEST_SIDE**2))
    height = max(1, entries // width)
    whole = len(left) - len(left) % height
    pieces = left[:whole].reshape(-1, height, len(terms))
    products = out[:whole].reshape(-1, height, out.shape[1])
    for first in range(0, right.shape[1], width):
        columns = slice(first, first + width)
        np.matmul(pieces, right[:, columns], products[..., columns])
        np.matmul(left[whole:], right[:, columns], out[whole:, columns])
    return out.reshape(*rows.shape[:-1], *terms.shape[1:])


def cross_product(left: Floats, right: Floats) -> Floats:
    """Return leftᵀ × right, with exactly the same result on any number of threads.

    The sum runs over every axis but the last, so the result has the last axis of `left` and then that of `right`.
    """
    left, right = (_contiguous(each).reshape(-1, each.shape[-1]) for each in (left, right))
    height = max(1, _UNTHREADED_PRODUCT // (left.shape[1] * right.shape[1]))
    whole = len(left) - len(left) % height
    ours, theirs = (each[:whole].reshape(-1, height, each.shape[1]) for each in (left, right))
    total = left[whole:].T @ right[whole:]
    for first in range(0, len(ours), _PRODUCTS_HELD):
        total += (ours[first : first + _PRODUCTS_HELD].mT @ theirs[first : first + _PRODUCTS_HELD]).sum(
            axis=0
        )
    return total


def rowwise_product(rows: Floats, matrices: Floats) -> Floats:
    """Multiply each row vector by its own matrix, giving `rows[i] @ matrices[i]` for every i."""
    return (rows[:, None] @ matrices)[:, 0]


def _contiguous(values: Floats) -> Floats:
    """Return the array in the one layout that the kernels are compiled for, copying it only if it has another."""
    values = np.ascontiguousarray(values, np.float64)
    return values if values.flags.writeable else values.copy()


def _checked_groups(group: Ints, rows: int) -> Ints:
    """Return `group` as an int64 array, or raise `ValueError` unless it gives each row a number of 0 or more."""
    if len(group) != rows or group.min() < 0:
        raise ValueError("every row needs a group, numbered from 0")
    return np.array(group, np.int64)


@cache
def _lower_triangle(size: int) -> Ints:
    """Return the positions of the lower triangle in a flattened square matrix."""
    return np.flatnonzero(np.tri(size))


@cache
def _packed_positions(entries: int) -> Ints:
    """Return where each entry of a symmetric matrix is in its triangle of this many `entries`, as row × column."""
    size = math.isqrt(2 * entries)
    lower = np.zeros((size, size), np.int64)
    lower[np.tril_indices(size)] = np.arange(entries)
    return np.maximum(lower, lower.T)


@kernel
def _invert(packed: Floats, position: Words, out: Floats) -> None:
    """Invert the `packed` symmetric matrices into `out`, also packed. `position` says where each entry is.

    A batch of matrices is laid out as entry × matrix, so that every step runs across the batch in vector registers.
    """
    size = len(position)
    work = np.empty((packed.shape[1], _INVERTED_TOGETHER))
    column, scaled = np.empty((size, _INVERTED_TOGETHER)), np.empty((size, _INVERTED_TOGETHER))
    for first in range(0, len(out), _INVERTED_TOGETHER):
        count = min(_INVERTED_TOGETHER, len(out) - first)
        for entry in range(len(work)):
            for matrix in range(count):
                work[entry, matrix] = packed[first + matrix, entry]
        for pivot in range(size):
            _sweep(work, count, position, pivot, column, scaled)
        for matrix in range(count):
            for entry in range(len(work)):
                out[first + matrix, entry] = -work[entry, matrix]


@kernel
def _sweep(work: Floats, count: int, position: Words, pivot: int, column: Floats, scaled: Floats) -> None:
    """Apply the sweep operator to one pivot of the first `count` matrices in `work`.

    This is a step of Gauss-Jordan elimination that keeps a matrix symmetric. Sweeping every pivot leaves the negative
    of the inverse, and a positive definite matrix needs no search for pivots. `column` and `scaled` are scratch space.
    """
    size, diagonal = len(position), position[pivot, pivot]
    for matrix in range(count):
        work[diagonal, matrix] = 1 / work[diagonal, matrix] if work[diagonal, matrix] > 0 else np.nan
    for row in range(size):
        entry = position[row, pivot]
        for matrix in range(count):
            column[row, matrix] = work[entry, matrix]
        for matrix in range(count):
            scaled[row, matrix] = work[entry, matrix] * work[diagonal, matrix]
    for row in range(size):
        for other in range(row + 1):
            entry = position[row, other]
            for matrix in range(count):
                work[entry, matrix] -= column[row, matrix] * scaled[other, matrix]
    for row in range(size):
        entry = position[row, pivot]
        for matrix in range(count):
            work[entry, matrix] = scaled[row, matrix]
    for matrix in range(count):
        work[diagonal, matrix] = -column[pivot, matrix]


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
