"""Pool areas that share a boundary, so that every unit is one piece on the map.

An area that no chain of neighbours in its parent can bring to the minimum joins no pool. That is the rule for
islands, and for areas with no boundary.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from wardlife.estimation.units.pooling import Candidates, Pool

MOST_AREAS_SEARCHED = 12
"""Up to this size a patch is cut into the most pools possible. A larger one is first trimmed from its edge."""

Patch = frozenset[int]


def pool_by_neighbours(candidates: Candidates, short: Pool, able: Pool) -> list[Pool]:
    layout = _Map(candidates)
    pools, stranded = [], []
    for patch in layout.pieces(frozenset(short)):
        if layout.reaches(patch):
            pools += layout.divide(patch)
        else:
            stranded.append(patch)
    return [sorted(pool) for pool in pools + layout.hosted(stranded, frozenset(able))]


@dataclass(frozen=True)
class _Map:
    candidates: Candidates

    def size(self, areas: Patch) -> float:
        """By the measure that it has least of."""
        return float(self.candidates.sizes[sorted(areas)].sum(axis=0).min())

    def reaches(self, areas: Patch) -> bool:
        return self.candidates.reaches(sorted(areas))

    def around(self, areas: Patch) -> Patch:
        return frozenset().union(*(self.candidates.neighbours.get(area, ()) for area in areas)) - areas

    def pieces(self, areas: Patch) -> Iterator[Patch]:
        while areas:
            piece = edge = frozenset([min(areas)])
            while edge := (self.around(edge) & areas) - piece:
                piece |= edge
            yield piece
            areas -= piece

    def hosted(self, stranded: list[Patch], able: Patch) -> list[Patch]:
        """Join patches to a neighbour that could stand alone: the one that serves most, and then the smallest."""
        hosts = {patch: touching for patch in stranded if (touching := self.around(patch) & able)}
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
        """Cut a connected patch that reaches the minimum into connected pools that do."""
        pools: list[Patch] = []
        waiting = [patch]
        while waiting:
            piece = waiting.pop()
            if len(piece) <= MOST_AREAS_SEARCHED:
                pools += self._most_pools(piece)
            elif self.reaches(piece):
                pools.append(self._pool_at_edge(piece))
                waiting += self.pieces(piece - pools[-1])

        left = patch.difference(*pools)
        while left:  # Each area over joins the smallest pool beside it.
            _, area, place = min(
                (self.size(pool), area, place)
                for place, pool in enumerate(pools)
                for area in self.around(pool) & left
            )
            pools[place] |= {area}
            left -= {area}
        return pools

    def _pool_at_edge(self, patch: Patch) -> Patch:
        """Grow a pool from the area with fewest neighbours, which is the likeliest to be cut off otherwise."""

        def cost(area: int) -> tuple[bool, float, int]:
            size, free = self.size(pool | {area}), len((self.around(frozenset([area])) & patch) - pool)
            completes = size >= self.candidates.minimum
            # The last area is the smallest that will do, but one that has nowhere else to go comes first.
            return free > 0, (size - self.candidates.minimum) / size if completes else free, area

        pool: Patch = frozenset()
        while not (pool and self.reaches(pool)):
            pool |= {min(self.around(pool) & patch if pool else patch, key=cost)}
        return pool

    def _most_pools(self, patch: Patch) -> tuple[Patch, ...]:
        """As many separate pools as the patch holds. Some areas may be left over."""
        size = cache(self.size)
        minimum = self.candidates.minimum

        def grown(pool: Patch, allowed: Patch) -> Iterator[Patch]:
            """Each connected set around `pool` once, stopping as it reaches the minimum."""
            if size(pool) >= minimum:
                yield pool
                return
            for area in sorted(self.around(pool) & allowed):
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
