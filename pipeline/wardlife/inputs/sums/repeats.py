"""Find rows that repeat an earlier row in all their labels, where those are too many to keep a bit for each."""

import numpy as np
import pandas as pd

from wardlife_kernels.arrays import Bools, Ints, Words


class SeenRows:
    """The hashes of the rows that have been read so far, by the position of their year.

    Each year's are kept apart and sorted, so that a batch is compared only with earlier rows of its own years.
    """

    def __init__(self) -> None:
        self._by_year: dict[int, Words] = {}

    def add(self, hashes: Words, years: Ints, tested: Bools) -> Bools:
        """Remember the rows that are marked as `tested`, and return which of them have the hash of an earlier one."""
        repeated = np.zeros(len(hashes), bool)
        for year in np.flatnonzero(np.bincount(years)).tolist():
            rows = tested & (years == year)
            before, new = self._by_year.get(year, hashes[:0]), hashes[rows]
            merged = self._by_year[year] = np.concatenate([before, new])
            merged[len(before) :].sort()
            merged.sort(kind="stable")  # This merges two sorted runs in linear time.
            if (merged[1:] == merged[:-1]).any():
                repeated[rows] = pd.Index(np.concatenate([before, new])).duplicated()[len(before) :]
        return repeated
