"""Find the layer and the property that hold the areas' codes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from wardlife.config.inputs import Boundaries
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.codes import Codes
from wardlife.inputs.contract import likeness
from wardlife.inputs.findings import listed, quoted
from wardlife.inputs.maps.layer import Layer


@dataclass(frozen=True)
class _Candidate:
    layer: Layer
    key: str
    areas: tuple[int | None, ...]
    """The area of each feature."""

    @property
    def matched(self) -> int:
        return len(set(self.areas) - {None})

    @property
    def rank(self) -> float:
        """How little its name looks like that of a code."""
        rank = likeness(self.key, "area_code")
        return math.inf if rank is None else rank

    @property
    def only_counts_rows(self) -> bool:
        """As an `OBJECTID` does. It would match any areas that are numbered from 1, and mostly the wrong ones."""
        texts = self.layer.texts(self.key)
        return any(all(text == str(n) for n, text in enumerate(texts, first)) for first in (0, 1))


def find_codes(layers: Sequence[Layer], source: str, settings: Boundaries, codes: Codes) -> tuple[Layer, str]:
    """A property that is named as a code is taken, unless another matches over twice as many areas."""
    names = listed(quoted(layer.name) for layer in layers if layer.name) or "none"
    if not (layers := [layer for layer in layers if settings.layer in (None, layer.name)]):
        raise InputError(Problem(source, f"has no such layer. Its layers are: {names}"))
    stated = settings.columns.get("area_code")
    every = [
        _Candidate(
            layer,
            key,
            tuple(at if (at := codes.position(t)) < len(codes.areas) else None for t in layer.texts(key)),
        )
        for layer in layers
        for key in layer.keys
    ]
    if stated:
        fitting = [each for each in every if each.key.lower() == stated.lower()]
    else:
        matching = [each for each in every if _matches_enough(each, len(codes.areas))]
        most = max((each.matched for each in matching), default=0)
        named = [each for each in every if each.rank < math.inf and 2 * each.matched >= most]
        fitting = [each for each in named if each.rank == min(other.rank for other in named)] or matching
    if not fitting:
        fault = (
            f"no property {quoted(stated)}" if stated else "no property that is sure to hold the areas' codes"
        )
        samples = listed((f"{each.key} ({quoted(each.layer.texts(each.key)[0])})" for each in every), 20)
        message = f'its features have {fault}. Name it, as in columns = {{ area_code = "…" }}. They have: '
        raise InputError(Problem(source, message + (samples or "none")))
    best, *rivals = [each for each in fitting if each.matched == max(other.matched for other in fitting)]
    if any(each.layer is not best.layer for each in rivals):
        raise InputError(
            Problem(source, f'several layers fit the areas equally. Choose with layer = "…": {names}')
        )
    if others := [each.key for each in rivals if each.areas != best.areas]:
        message = (
            f"{listed([best.key, *others])} could each be the code. "
            f'Choose, as in columns = {{ area_code = "{best.key}" }}'
        )
        raise InputError(Problem(source, message))
    return best.layer, best.key


def _matches_enough(candidate: _Candidate, areas: int) -> bool:
    """A few numbers may equal codes by chance."""
    return 2 * candidate.matched >= min(areas, len(candidate.areas)) and not candidate.only_counts_rows
