"""Find which layer of a boundary file, and which property of its features, holds the area codes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from wardlife.config.inputs import Boundaries
from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.findings import format_items, quote_cell
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.geography.maps.layer import Layer
from wardlife.inputs.table.contract import heading_match_rank


@dataclass(frozen=True)
class _Candidate:
    """One property of one layer, considered as the property that may hold the area codes."""

    layer: Layer
    key: str
    areas: tuple[int | None, ...]
    """For each feature, the position of the area whose code equals the property's value, or None."""

    @property
    def matched(self) -> int:
        """The number of distinct areas whose codes the property holds."""
        return len(set(self.areas) - {None})

    @property
    def rank(self) -> float:
        """A score for how well the property's name suggests area codes, where lower is better.

        It is 0 for `area_code` itself, and infinity for a name that does not suggest them at all.
        """
        rank = heading_match_rank(self.key, "area_code")
        return math.inf if rank is None else rank

    @property
    def only_counts_rows(self) -> bool:
        """Whether the property merely numbers the features from 0 or 1, as an `OBJECTID` does.

        Such a property would match any areas whose codes are 1, 2, 3 and so on, and mostly the wrong ones.
        """
        texts = self.layer.texts(self.key)
        return any(all(text == str(n) for n, text in enumerate(texts, first)) for first in (0, 1))


def find_code_property(
    layers: Sequence[Layer], source: str, settings: Boundaries, codes: Codes
) -> tuple[Layer, str]:
    """Return the layer of a boundary file, and the name of its property, that holds the area codes.

    The user's settings decide first. Otherwise a property that is named like a code is chosen, unless another matches
    over twice as many areas. Raises `InputError` if nothing fits or the choice is ambiguous.
    """
    names = format_items(quote_cell(layer.name) for layer in layers if layer.name) or "none"
    if not (layers := [layer for layer in layers if settings.layer in (None, layer.name)]):
        fault = f"has no such layer. Its layers are: {names}"
        raise InputError(Problem(source, fault, code=Code.INVALID_SETTING))
    stated = settings.columns.get("area_code")
    every = []
    for layer in layers:
        for key in layer.keys:
            positions = map(codes.position, layer.texts(key))
            areas = tuple(at if at < len(codes.areas) else None for at in positions)
            every.append(_Candidate(layer, key, areas))
    if stated:
        fitting = [each for each in every if each.key.lower() == stated.lower()]
    else:
        matching = [each for each in every if _matches_enough(each, len(codes.areas))]
        most = max((each.matched for each in matching), default=0)
        named = [each for each in every if each.rank < math.inf and 2 * each.matched >= most]
        fitting = [each for each in named if each.rank == min(other.rank for other in named)] or matching
    if not fitting:
        lacking = quote_cell(stated) if stated else "that is sure to hold the areas' codes"
        firsts = (f"{each.key} ({quote_cell(each.layer.texts(each.key)[0])})" for each in every)
        fault, samples = f"its features have no property {lacking}", format_items(firsts, 20)
        remedy = f'Name it, as in columns = {{ area_code = "…" }}. They have: {samples or "none"}'
        raise InputError(Problem(source, fault, code=Code.MISSING_COLUMN, remedy=remedy, setting="columns"))
    best, *rivals = [each for each in fitting if each.matched == max(other.matched for other in fitting)]
    if any(each.layer is not best.layer for each in rivals):
        fault, remedy = "several layers fit the areas equally", f'Choose with layer = "…": {names}'
        raise InputError(Problem(source, fault, remedy=remedy, setting="layer"))
    if others := [each.key for each in rivals if each.areas != best.areas]:
        fault = f"{format_items([best.key, *others])} could each be the code"
        remedy = 'Choose one, as in columns = { area_code = "…" }'
        raise InputError(Problem(source, fault, remedy=remedy, setting="columns"))
    return best.layer, best.key


def _matches_enough(candidate: _Candidate, areas: int) -> bool:
    """Return whether a property of a map's features matches enough area codes to be taken as holding those codes.

    The property must match half of the areas or half of the features, and must not merely number the features.
    """
    return 2 * candidate.matched >= min(areas, len(candidate.areas)) and not candidate.only_counts_rows
