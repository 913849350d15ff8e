"""The strategy `neighbours` for merging small areas: join those that share a boundary, so each group is connected.

An area that no chain of neighbours in its parent can bring to the minimum size joins no group (pool). That is the
rule for islands, and for areas with no boundary.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from wardlife.estimation.units.interface import Candidates, Pool

MOST_AREAS_SEARCHED = 12
"""The largest connected group of areas that is searched exhaustively for the most pools.

A larger group is first reduced by taking pools from its edge.
"""

Patch = frozenset[int]
"""A set of areas, given by their positions."""


def pool_by_neighbours(candidates: Candidates, small: Pool, large: Pool) -> list[Pool]:
    """Merge adjacent `small` areas into connected groups that are each large enough to publish.

    All the areas have the same parent, such as a district. A connected group of small areas that is still too small
    joins one adjacent area from `large`, if there is one.
    """
    graph = _NeighbourGraph(candidates)
    pools, stranded = [], []
    for patch in graph.components(frozenset(small)):
        if graph.reaches(patch):
            pools += graph.divide(patch)
        else:
            stranded.append(patch)
    return [sorted(pool) for pool in pools + graph.attach_to_hosts(stranded, frozenset(large))]


@dataclass(frozen=True)
class _NeighbourGraph:
    """Operations on sets of areas, treating the areas as a graph whose edges join neighbours."""

    candidates: Candidates

    def size(self, areas: Patch) -> float:
        """Return the combined size of these areas, on the measure that is lowest relative to the minimum size.

        The measures are each sex's person-years, deaths or both, with deaths rescaled to share the same minimum.
        """
        return float(self.candidates.sizes[sorted(areas)].sum(axis=0).min())

    def reaches(self, areas: Patch) -> bool:
        """Return whether these areas together reach the minimum size."""
        return self.candidates.reaches(sorted(areas))

    def adjacent(self, areas: Patch) -> Patch:
        """Return the areas outside this set that border any area in it."""
        return frozenset().union(*(self.candidates.neighbours.get(area, ()) for area in areas)) - areas

    def components(self, areas: Patch) -> Iterator[Patch]:
        """Yield the connected components of this set of areas."""
        while areas:
            piece = edge = frozenset([min(areas)])
            while edge := (self.adjacent(edge) & areas) - piece:
                piece |= edge
            yield piece
            areas -= piece

    def attach_to_hosts(self, stranded: list[Patch], large: Patch) -> list[Patch]:
        """Merge each `stranded` group of areas, which is still too small to publish, with an adjacent `large` area.

        The result is the merged groups. The large area that borders the most groups is chosen first, and the smallest
        wins a tie. A group that borders no large area is left out.
        """
        hosts = {patch: touching for patch in stranded if (touching := self.adjacent(patch) & large)}
        pools = []
        while hosts:
            offers = {
                host: [patch for patch in hosts if host in hosts[patch]]
                for host in frozenset().union(*hosts.values())
            }
            host = min(offers, key=lambda host: (-len(offers[host]), self.size(frozenset([host])), host))
            pools.append(frozenset([host]).union(*offers[host]))
            hosts = {patch: touching for patch, touching in hosts.items() if host not in touching}
        return pools

    def divide(self, patch: Patch) -> list[Patch]:
        """Split a connected set of areas into connected groups that are each large enough to publish.

        The whole set must itself be large enough.
        """
        pools: list[Patch] = []
        waiting = [patch]
        while waiting:
            piece = waiting.pop()
            if len(piece) <= MOST_AREAS_SEARCHED:
                pools += self._most_pools(piece)
            elif self.reaches(piece):
                pools.append(self._pool_at_edge(piece))
                waiting += self.components(piece - pools[-1])

        left = patch.difference(*pools)
        while left:  # Each leftover area joins the smallest adjacent pool.
            _, area, place = min(
                (self.size(pool), area, place)
                for place, pool in enumerate(pools)
                for area in self.adjacent(pool) & left
            )
            pools[place] |= {area}
            left -= {area}
        return pools

    def _pool_at_edge(self, patch: Patch) -> Patch:
        """Pick one connected group of areas from `patch`, adding neighbours until it is large enough to publish.

        It starts at the area with the fewest neighbours, which is otherwise the likeliest to be cut off.
        """

        def cost(area: int) -> tuple[bool, float, int]:
            size, free = self.size(pool | {area}), len((self.adjacent(frozenset([area])) & patch) - pool)
            completes = size >= self.candidates.minimum
            # Prefer an area with no other free neighbour. To complete a pool, prefer the smallest that will do.
            return free > 0, (size - self.candidates.minimum) / size if completes else free, area

        pool: Patch = frozenset()
        while not (pool and self.reaches(pool)):
            pool |= {min(self.adjacent(pool) & patch if pool else patch, key=cost)}
        return pool

    def _most_pools(self, patch: Patch) -> tuple[Patch, ...]:
        """Split a set of areas into as many connected groups as possible that are each large enough to publish.

        Some areas may be left over.
        """
        size = cache(self.size)
        minimum = self.candidates.minimum

        def grown(pool: Patch, allowed: Patch) -> Iterator[Patch]:
            """Yield once each connected set that extends `pool` with `allowed` areas until it reaches the minimum."""
            if size(pool) >= minimum:
                yield pool
                return
            for area in sorted(self.adjacent(pool) & allowed):
                allowed -= {area}
                yield from grown(pool | {area}, allowed)

        @cache
        def best(areas: Patch) -> tuple[Patch, ...]:
            if not areas or size(areas) < minimum:
                return ()
            first, options = frozenset([min(areas)]), []
            for pool in grown(first, areas):
                options.append((pool, *best(areas - pool)))
                if (len(options[-1]) + 1) * minimum > size(areas):
                    return options[-1]
            return max([*options, best(areas - first)], key=len)

        return best(patch)
