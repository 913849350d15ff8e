"""Keep the rows of a deaths table with their causes, while `Sums` adds up the deaths of all causes together."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np

from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Floats, Ints


class CauseRows:
    """A store of the rows of a deaths table, kept so that the deaths can later be totalled by cause.

    For each row in the chosen years it holds the cause, the number of deaths, and the row's index in the array of
    deaths from all causes, viewed as one dimension.
    """

    def __init__(self, years: Collection[int]) -> None:
        self.years = list(years)
        """The years whose rows are kept, as positions among the years that are read."""
        self.deaths: defaultdict[int, Counter[str]] = defaultdict(Counter)
        """The deaths from every cause that has any, rounded up, by the position of the year."""
        self._batches: list[tuple[Ints, TextColumn, Floats]] = []

    def add(self, causes: TextColumn | None, year: Ints, cells: Ints, counts: Floats) -> None:
        """Keep the rows of one batch that have any deaths. Rows with no column of causes are labelled `All causes`."""
        if causes is not None:
            texts = causes.distinct
            sums = np.bincount(year * len(texts) + causes.codes, counts)
            for at in np.flatnonzero(sums > 0).tolist():
                self.deaths[at // len(texts)][texts[at % len(texts)]] += math.ceil(sums[at])
        if self.years:
            kept = (counts > 0) & np.isin(year, self.years)
            labels = causes or TextColumn.constant("All causes", len(counts))
            self._batches.append((cells[kept], labels.take(kept), counts[kept]))

    def kept(self) -> tuple[Ints, TextColumn, Floats]:
        """Return the array index, the cause of death and the number of deaths of every stored row of a deaths table.

        The index locates the row's sex, area, year and age in the array of deaths from all causes, viewed as one
        dimension.
        """
        cells, labels, counts = zip(*self._batches, strict=True)
        self._batches = [(np.concatenate(cells), TextColumn.joined(labels), np.concatenate(counts))]
        return self._batches[0]
