"""Find totals by arithmetic: labels, such as areas or causes, whose counts equal the sum of other labels' counts.

Each label is described by its counts in many cells, such as one for each sex, year and age. Two unrelated sums may
agree overall, but chance makes them differ from cell to cell, whereas a total agrees with its parts in every cell.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wardlife.core.language import _
from wardlife.inputs.findings import Findings
from wardlife_kernels.arrays import Bools, Floats, Ints, Words

ROUNDING = 0.5
"""The largest difference between a total and the sum of its parts that counts as none."""
NEGLIGIBLE = 0.0005
"""The share of an area's count that is too small to move a figure.

Even if all those deaths were of infants, life expectancy would change by less than 0.05 years.
"""
FEWEST_COUNTED = 20
"""The smallest count that can be found to be a total. Smaller counts agree too often by chance."""
MOST_LEVELS = 4
"""The largest number of levels, such as nation, region and district, at which a column may repeat its counts."""
CELLS = 251
"""The number of cells into which `cell_counts` divides each label's counts."""
_MOST_MISSES = 12
"""The search goes from the largest label down, and ends when this many in succession are not totals."""
_MOST_FITTED = 100
"""The most labels among which any subset is looked for. Among more, only neighbouring labels are added up."""
_SHARE_OF_CHANCE, _FEWEST_CELLS = 0.25, 20
"""A total may differ from its parts by this share of what chance would give, if it has this many cells."""


@dataclass(frozen=True)
class Total:
    """The evidence that one label is the total of others."""

    parts: Ints
    """The positions of the labels that add up to it."""
    gap: float
    """The sum over the cells of the difference between the total and its parts, as a share of the total."""


def note_small_gaps(found: Findings) -> None:
    """Note, once and with no numbers, that some totals differ from their parts by a `NEGLIGIBLE` share."""
    found.note_once(
        _("Some totals in the input differ from the sum of their parts, by too little to move a figure.")
    )


def cell_counts(label: NDArray[np.int32], labels: int, others: Words, counts: Floats) -> Floats:
    """Sum rows into an array of label × cell.

    `label` is the position of each row's label among `labels`, and `others` is a hash of the row's other labels.
    """
    cell = label.astype(np.int64) * CELLS + (others % np.uint64(CELLS)).astype(np.int64)
    return np.bincount(cell, counts, labels * CELLS).reshape(labels, CELLS).astype(np.float64)


def code_order(texts: Sequence[str]) -> Ints:
    """Return the order that sorts codes by length and then as text, which keeps the parts of a region together."""
    return np.array(sorted(range(len(texts)), key=lambda at: (len(texts[at]), texts[at])), np.int64)


def find_totals(
    counts: Floats,
    orders: Sequence[Ints],
    suspects: Bools | None = None,
    *,
    slack: float = 0,
    copies: bool = False,
) -> dict[int, Total]:
    """Map the position of each label that is the sum of two or more others to the evidence for that.

    `counts` is label × cell. `orders` are arrangements of the labels in which the parts of a total may be neighbours.

    By default any label may be a total, but only of parts that vary independently, since counts that were shared out
    in fixed proportions add up by coincidence. If `suspects` marks labels that have no other explanation, only those
    are tried, and they need only agree with their parts, to within the share `slack`.

    With `copies`, a label that equals one other is a total too, as a region with a single area is, provided that some
    other total shows that the table has them.
    """
    sizes = counts.sum(axis=1)
    left, found = sizes > 0, dict[int, Total]()
    eligible = (sizes >= FEWEST_COUNTED) & (True if suspects is None else suspects)
    coarse = np.stack([counts[:, start::8].sum(axis=1) for start in range(8)], axis=1)
    while True:
        new, misses = dict[int, Total](), 0
        runs = [_Runs(coarse, order[left[order]]) for order in orders]
        waiting = np.flatnonzero(left & eligible)
        for label in waiting[np.argsort(-sizes[waiting], kind="stable")].tolist():
            smaller = left & (sizes < sizes[label] - ROUNDING)
            for parts in _possible_parts(counts, label, coarse[label], smaller, runs):
                if total := _as_total(counts, label, parts, suspects is not None, slack):
                    new[label], misses = total, 0
                    break
            else:
                if (misses := misses + 1) == _MOST_MISSES:
                    break
        if not new and found and copies:
            new = _copies(counts, orders[0], left, eligible, list(found))
        if not new:
            return {label: replace(each, parts=_finest(each.parts, found)) for label, each in found.items()}
        found |= new
        left[list(new)] = False


class _Runs:
    """The cumulative counts of labels in one order, from which the sum of any run of neighbours can be read."""

    def __init__(self, counts: Floats, order: Ints) -> None:
        self._order = order
        self._cumulative = np.vstack([np.zeros(counts.shape[1]), np.cumsum(counts[order], axis=0)])
        self._sizes = self._cumulative.sum(axis=1)

    def nearest(self, wanted: Floats) -> Ints:
        """Return the run of two or more labels whose counts add up most nearly to `wanted`, if any comes close."""
        size = wanted.sum()
        starts = np.arange(np.searchsorted(self._sizes, self._sizes[-1] - 0.9 * size))
        reach = self._sizes[starts] + size
        ends = np.searchsorted(self._sizes, reach).clip(max=len(self._order))
        ends -= reach - self._sizes[ends - 1] < self._sizes[ends] - reach
        close = (np.abs(self._sizes[ends] - reach) <= 0.1 * size) & (ends - starts > 1)
        if not close.any():
            return self._order[:0]
        starts, ends = starts[close], ends[close]
        gaps = self._cumulative.take(ends, axis=0) - self._cumulative.take(starts, axis=0) - wanted
        best = np.einsum("rc->r", np.abs(gaps)).argmin()  # Far quicker than `sum`, over a short axis.
        return self._order[starts[best] : ends[best]]


def _possible_parts(
    counts: Floats, label: int, coarse: Floats, smaller: Bools, runs: Sequence[_Runs]
) -> Iterator[Ints]:
    """Yield sets of `smaller` labels that may add up to a label, or to a multiple of it if they include subtotals."""
    if len(pool := np.flatnonzero(smaller)) < 2:
        return
    yield pool
    for levels in range(1, MOST_LEVELS + 1):
        for each in runs:
            run = each.nearest(levels * coarse)
            yield run[smaller[run]]
    if len(pool) <= min(_MOST_FITTED, int(np.count_nonzero(counts[label]))):
        scale = 1 / np.sqrt(counts[label] + 1)
        scaled = counts[pool] * scale
        weights = np.linalg.solve(
            scaled @ scaled.T + 1e-6 * np.eye(len(pool)), scaled @ (counts[label] * scale)
        )
        yield pool[weights > 0.5]


def _as_total(counts: Floats, label: int, parts: Ints, suspected: bool, slack: float) -> Total | None:
    """Return the evidence that a label is the total of these parts, or None if it is not or may be so by chance."""
    own, size = counts[label], counts[label].sum()
    if len(parts) < 2 or counts[parts[:256]].sum() > (MOST_LEVELS + 0.5) * size:
        return None
    half, summed = counts[parts[::2]].sum(axis=0), counts[parts].sum(axis=0)
    if not 1 <= (levels := round(summed.sum() / size)) <= MOST_LEVELS:
        return None
    gaps = np.abs(summed / levels - own)
    gap, exact = gaps.sum(), (gaps <= ROUNDING / levels**2).all()
    # How far half of the parts are from a fixed share of them all shows the size of chance differences.
    chance = np.abs(half - summed * half.sum() / summed.sum()).sum() / levels
    near = gap <= _SHARE_OF_CHANCE * chance and (exact or np.count_nonzero(own) >= _FEWEST_CELLS)
    conclusive = near and chance >= FEWEST_COUNTED / 2
    if conclusive or (suspected and levels == 1 and (exact or gap <= slack * size)):
        return Total(parts, 0 if exact else gap / size)
    return None


def _copies(counts: Floats, order: Ints, left: Bools, eligible: Bools, totals: list[int]) -> dict[int, Total]:
    """Find the `eligible` labels, among those `left`, whose counts equal another's.

    Of two such labels, the total is taken to be the one that is nearer in `order` to the known `totals`.
    """
    place = np.argsort(order)
    distance = np.abs(place - np.median(place[totals]))
    originals, found = dict[bytes, int](), {}
    for label in sorted(np.flatnonzero(left).tolist(), key=lambda each: (eligible[each], -distance[each])):
        if (original := originals.setdefault(counts[label].tobytes(), label)) != label and eligible[label]:
            found[label] = Total(np.array([original]), 0)
    return found


def _finest(parts: Ints, totals: dict[int, Total]) -> Ints:
    """Replace each of these labels that is itself a total by its own parts."""
    nested = [_finest(totals[part].parts, totals) for part in parts.tolist() if part in totals]
    return np.unique(np.concatenate([parts[~np.isin(parts, list(totals))], *nested]))
