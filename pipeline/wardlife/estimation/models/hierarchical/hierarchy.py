"""Describe how a hierarchical model groups its areas, and divide them into blocks that can be computed separately."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from wardlife.estimation.models.hierarchical.curves import CurveFamily
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.stacks import weighted_sums
from wardlife_kernels.threads import parallel_map

Result = TypeVar("Result")

AREAS_PER_BLOCK = 512
"""The most areas in a block. Its matrices stay in the processor's cache, and need little memory."""


@dataclass(frozen=True)
class Block:
    """A few hundred neighbouring areas of a `Hierarchy`, which one thread computes together."""

    areas: slice
    parents: slice
    """The parents that contain these areas. The first and the last may also have areas in other blocks."""
    parent: Ints
    """The position of each area's parent among `parents`."""
    terms: Floats
    """These areas' rows of the design matrix."""

    @property
    def term_pairs(self) -> Floats:
        """The product of every ordered pair of each area's terms, as area × pair."""
        return (self.terms[:, :, None] * self.terms[:, None, :]).reshape(len(self.terms), -1)

    def sum_by_parent_and_term(self, values: Floats) -> Floats:
        """Sum the areas' `values`, weighted by each term, within each parent. The first axes become parent × term."""
        return weighted_sums(self.terms, values, self.parent)


@dataclass(frozen=True)
class Hierarchy:
    """The structure of a hierarchical model of death rates: how areas are grouped, and how they may differ.

    It holds the shapes that differences in rates may take, the larger area (parent) that contains each area, and the
    areas' covariates. The areas must be sorted by parent, so that a block of them involves few parents.
    """

    curves: CurveFamily
    parent: Ints
    """The position of each area's parent."""
    terms: Floats
    """The design matrix, as area × term: a column of ones, and then the standardised covariates."""

    def __post_init__(self) -> None:
        if (np.diff(self.parent) < 0).any():
            raise ValueError("the areas must be sorted by parent")

    @cached_property
    def blocks(self) -> list[Block]:
        """The areas, divided into blocks. The division does not depend on the number of threads, so no sum does."""
        blocks = []
        for first in range(0, len(self.parent), AREAS_PER_BLOCK):
            areas = slice(first, first + AREAS_PER_BLOCK)
            parent = self.parent[areas]
            blocks.append(
                Block(areas, slice(parent[0], parent[-1] + 1), parent - parent[0], self.terms[areas])
            )
        return blocks

    def map(self, work: Callable[[Block], Result]) -> list[Result]:
        """Call `work` on each block, in parallel, and return the results in order."""
        return parallel_map(work, self.blocks)

    def join_by_parent(self, sums: Sequence[Floats]) -> Floats:
        """Add up each block's sums for its own parents, to give one array whose first axis covers all the parents."""
        total = np.zeros((self.parent[-1] + 1, *sums[0].shape[1:]))
        for block, part in zip(self.blocks, sums, strict=True):
            total[block.parents] += part
        return total
