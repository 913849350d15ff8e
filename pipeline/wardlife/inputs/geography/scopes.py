"""Match the area codes of warnings that were raised while a file was read, before the areas were known."""

from dataclasses import replace

import numpy as np

from wardlife.core.doubts import Doubt, Scope
from wardlife.inputs.findings import Findings
from wardlife.inputs.geography.codes import Codes


def match_scopes_to_areas(codes: Codes, found: Findings) -> None:
    """Rewrite the scope of each warning about a column, from the codes that its file has to those of the areas."""
    warnings = [each for each in found.warnings if each.doubt is Doubt.UNEXPLAINED_COLUMN]
    found.remove_warnings([Doubt.UNEXPLAINED_COLUMN.label])
    found.add_warnings([replace(each, scope=_of_areas(each.scope, codes)) for each in warnings])


def _of_areas(scope: Scope, codes: Codes) -> Scope:
    """Return a scope by area. A retired or unknown code stands for every area, and a row of totals for none."""
    if scope.codes is None:
        return scope
    by_code = np.zeros((len(codes), *scope.cells.shape[1:]), bool)
    np.logical_or.at(by_code, [codes.position(text) for text in scope.codes], scope.cells)
    areas = len(codes.areas)
    anywhere = by_code[areas : codes.first_parent].any(axis=0) | by_code[codes.unknown]
    return Scope(by_code[:areas] | anywhere, codes.areas.codes, scope.years)
