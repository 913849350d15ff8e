"""The rows of a table of deaths by cause, kept while they are summed over the causes."""

from collections.abc import Collection

import numpy as np

from wardlife.inputs.input_rows import TextColumn
from wardlife_kernels.arrays import Floats, Ints


class CauseRows:
    def __init__(self, years: Collection[int]) -> None:
        self.years = list(years)
        """The positions of the years whose rows are kept."""
        self.labels: set[str] = set()
        """Those of every year that is read."""
        self._batches: list[tuple[Ints, TextColumn, Floats]] = []

    def add(self, causes: TextColumn | None, year: Ints, cells: Ints, counts: Floats) -> None:
        """A row with no column of causes holds them all."""
        if causes is not None:
            self.labels.update(causes.take(counts > 0).used)
        if self.years:
            kept = (counts > 0) & np.isin(year, self.years)
            labels = causes or TextColumn.constant("All causes", len(counts))
            self._batches.append((cells[kept], labels.take(kept), counts[kept]))

    def kept(self) -> tuple[Ints, TextColumn, Floats]:
        """Each row's position in the sums, its cause and its deaths."""
        cells, labels, counts = zip(*self._batches, strict=True)
        return np.concatenate(cells), TextColumn.joined(labels), np.concatenate(counts)
