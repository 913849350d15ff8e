"""Decide whether a place of the user's own may have figures, beside those of the places that are already disclosed.

The figures of two places that differ by a hamlet would tell of the hamlet's deaths. Two rules prevent that, for each
sex. "Few" means fewer than `smallest_count`.

1. *Nearness.* A place must not differ by few deaths from any one disclosed place, in the years that each uses. Shares
   are first scaled so that the largest is 1, since half of a place has the same death rates as the whole.
2. *Pieces.* The disclosed places cut the country into pieces, and their sums and differences can isolate nothing
   smaller. Within a parent that a place divides, it must not cut off a piece with few deaths, nor hold one. This is
   tested on the pieces that the parents and the answers make, again with the other wider places, and again with the
   units. The finest pieces alone would miss a hamlet that is left out, since as a unit it is a piece already.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from itertools import count

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.own_places import Extent
from wardlife.core.text import join_first_few
from wardlife.core.windows import Windows
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.groups import sum_by

_AREAS_NAMED = 5
_ROUNDING = 1e-6
"""The most by which two sums of the same deaths can differ."""


class Origin(IntEnum):
    """The kinds of disclosed place, in the order in which they are added to the pieces."""

    ANSWER = 0
    WIDER_PLACE = 1
    UNIT = 2


@dataclass(frozen=True)
class Disclosure:
    """A place whose figures were published or given in an answer, or are asked for."""

    label: str
    """How a message names it."""
    extent: Extent
    window: int
    """The position, among the release's windows, of the one that it uses."""
    deaths: Mapping[str, float]
    """Its deaths in the release that it came from, for each sex that has a figure."""
    origin: Origin = Origin.ANSWER


class Disclosed:
    """All the places that are disclosed for one year, which a new place is tested against and then joins."""

    def __init__(self, counts: Counts, windows: Windows, smallest: int, known: Iterable[Disclosure]) -> None:
        self._geography, self._smallest = counts.geography, smallest - _ROUNDING
        by_window = np.array([[each.sum(axis=2) for each in counts.over(window)] for window in windows])
        if len(counts.sexes) == 2 and "persons" in counts.sexes:  # The other sex is their difference.
            by_window = np.concatenate([by_window, np.diff(by_window)], axis=-1)
        self._deaths = by_window[:, 0]
        """Each area's deaths, as window × area × sex."""
        self._people = by_window[0, 1]
        """Each area's person-years in the standard window, as area × sex."""
        self._places: list[Disclosure] = []
        self._totals = np.empty((0, by_window.shape[-1]))
        """Each place's deaths with its shares scaled, as place × sex. The last rows may be spare."""
        self._by_identity: dict[tuple[bytes, int], list[Disclosure]] = {}
        self._pieces = [self._geography.parents.place_of.copy() for _ in Origin]
        """For each `Origin`, the number of each area's piece, as the places of that and earlier origins cut them."""
        self._numbers = count(len(self._geography.parents))
        for place in known:
            self._add(place)

    def admit(self, place: Disclosure) -> str:
        """Add a place and return "" if it may have figures. Otherwise return the reason, which is confidential.

        A place that is disclosed already, with the same deaths, may always have them again.
        """
        earlier = self._by_identity.get((place.extent.identity, place.window), [])
        changes = [(_least_change(each.deaths, place.deaths), each) for each in earlier]
        if any(change == 0 and place.deaths.keys() <= each.deaths.keys() for change, each in changes):
            return ""
        if revised := [each.label for change, each in changes if 0 < change < self._smallest]:
            return f"a revision has moved it by only a few deaths from {revised[0]}"
        if near := self._find_near(place, apart_from=earlier):
            return f"it differs by only a few deaths from {near.label}"
        for pieces in self._pieces:
            if (areas := self._find_small_piece(place.extent, pieces)).size:
                codes = join_first_few(self._geography.areas.codes[areas].tolist(), _AREAS_NAMED)
                return f"with other figures, it would tell of the few deaths in {codes}"
        self._add(place)
        return ""

    def _add(self, place: Disclosure) -> None:
        extent, position = place.extent, len(self._places)
        if position == len(self._totals):
            self._totals = np.resize(self._totals, (2 * position + 1, self._totals.shape[1]))
        self._totals[position] = self._scaled_total(place)
        self._places.append(place)
        self._by_identity.setdefault((extent.identity, place.window), []).append(place)
        for pieces in self._pieces[place.origin :]:
            parts = list(zip(pieces[extent.areas].tolist(), extent.shares.tolist(), strict=True))
            numbers = {part: next(self._numbers) for part in set(parts)}
            pieces[extent.areas] = [numbers[part] for part in parts]

    def _scaled_total(self, place: Disclosure) -> Floats:
        return _scaled(place.extent) @ self._deaths[place.window, place.extent.areas]

    def _find_near(self, place: Disclosure, apart_from: list[Disclosure]) -> Disclosure | None:
        """Return a disclosed place such that few deaths are in one of the two but not in both, if there is any."""
        total, totals = self._scaled_total(place), self._totals[: len(self._places)]
        shares = np.zeros(len(self._people))
        shares[place.extent.areas] = _scaled(place.extent)
        for position in np.flatnonzero((np.abs(totals - total) < self._smallest).any(axis=1)):
            other = self._places[position]
            areas = other.extent.areas
            if (ours := shares[areas]).any() and not any(other is each for each in apart_from):
                in_both = np.minimum(ours, _scaled(other.extent))
                common = in_both @ self._deaths[min(place.window, other.window), areas]
                if (total + totals[position] - 2 * common < self._smallest).any():
                    return other
        return None

    def _find_small_piece(self, extent: Extent, pieces: Ints) -> Ints:
        """Return the areas of a piece with few deaths that a place would cut off or hold, or none if there is none.

        A piece where nobody lives has no deaths to keep secret.
        """
        parents, shares = self._geography.parents, np.zeros(len(pieces))
        shares[extent.areas] = extent.shares
        for parent in np.unique(parents.place_of[extent.areas]):
            areas = parents.members[parent]
            distinct, share = np.unique(shares[areas], return_inverse=True)
            if len(distinct) == 1:
                continue
            before = np.unique(pieces[areas], return_inverse=True)[1]
            _, after, sizes = np.unique(
                before * len(distinct) + share, return_inverse=True, return_counts=True
            )
            deaths, people = (
                sum_by(after, each[areas], len(sizes)) for each in (self._deaths[0], self._people)
            )
            is_small = ((deaths < self._smallest) & (people > 0))[after].any(axis=1)
            is_cut = sizes[after] < np.bincount(before)[before]
            if (exposed := is_small & (is_cut | (shares[areas] > 0))).any():
                return areas[after == after[exposed][0]]
        return extent.areas[:0]


def _scaled(extent: Extent) -> Floats:
    return extent.shares / extent.shares.max()


def _least_change(old: Mapping[str, float], new: Mapping[str, float]) -> float:
    """Return the smallest change in the deaths of any sex that has changed, or 0 if none has."""
    changes = (abs(new[sex] - old[sex]) for sex in old.keys() & new.keys())
    return min((change for change in changes if change > _ROUNDING), default=0)
