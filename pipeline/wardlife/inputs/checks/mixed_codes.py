"""Codes that are out of step with their rows.

An area that took the deaths of another of its own size shows nothing, so all the areas of such a place are in doubt.
"""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import Level
from wardlife.core.windows import year_name
from wardlife.inputs.checks.chance import SURPRISE_IN_NATION, ratio
from wardlife.inputs.checks.missing_deaths import expected_deaths
from wardlife.inputs.checks.naming import place_name
from wardlife.inputs.checks.search import Fault
from wardlife.inputs.checks.slices import FEWEST_TO_MEASURE
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife_kernels.arrays import Bools, Floats

MIXED_SHARE, FEWEST_MIXED = 0.05, 3
"""Codes look mixed where this many of a place's areas have too many deaths, and as many too few."""
LEAST_SLOPE = 0.55
"""Of deaths on those expected, as logs within parents. It is near 1, and less where the poor areas are young."""


def doubt_codes(counts: Counts, faults: Sequence[Fault], source: str, found: Findings) -> None:
    """`faults` are those of single areas."""
    if len(faults) < FEWEST_MIXED:
        return
    seen, expected = counts.deaths.sum(axis=3), expected_deaths(counts)
    cells, examples = _faulty_both_ways(counts, faults)
    for year, name in enumerate(map(year_name, counts.years)):
        totals = (each[..., year].sum(axis=1) for each in (seen, expected))
        if not cells[..., year].all() and _ignore_size(counts.geography.parents, *totals):
            cells[..., year] = True
            examples.append(f"the nation, {name}: larger areas do not have more deaths")
    if not examples:
        return
    ratios = ratio(*((each * cells).sum(axis=(1, 2)) for each in (seen, expected)))[cells.any(axis=(1, 2))]
    shares = list(range(5, 100, 10))
    title = "Deaths as a multiple of those expected, by percentile of the areas"
    evidence = Chart(
        title, shares, {"areas": np.percentile(ratios, shares).tolist()}, {"expected": [1] * len(shares)}
    )
    message = (
        "many areas have the deaths of a larger or a smaller one: the codes may be out of step with the rows"
    )
    found.warn(
        Doubt.CODES_MIXED,
        problem_from_examples(examples, source, message, "case"),
        counts.scope(cells),
        evidence,
    )


def _faulty_both_ways(counts: Counts, faults: Sequence[Fault]) -> tuple[Bools, list[str]]:
    shape = counts.deaths.shape[:3]
    too_few, too_many, cells = np.zeros((3, *shape), bool)
    for fault in faults:
        (too_many if fault.odd.surprise > 0 else too_few)[fault.odd.place] |= fault.cells
    examples = []
    for level in reversed(counts.geography.wider):
        fewer = np.minimum(level.sum(too_few), level.sum(too_many))
        mixed = (fewer >= np.maximum(MIXED_SHARE * level.sizes, FEWEST_MIXED)[:, None, None])[level.place_of]
        for place in np.flatnonzero(level.any(np.asarray((mixed & ~cells).any(axis=(1, 2))))).tolist():
            few, many = (each[level.members[place]].any(axis=(1, 2)).sum() for each in (too_few, too_many))
            examples.append(
                f"{place_name(level, place)}: {many:,} areas have too many deaths, and {few:,} too few"
            )
        cells |= mixed
    return cells, examples


def _ignore_size(parents: Level, seen: Floats, expected: Floats) -> bool:
    """Whether the areas' deaths fail to follow their populations."""
    logs = np.log(np.column_stack([expected, seen]) + 0.5)
    x, y = (logs - (parents.sum(logs) / parents.sizes[:, None])[parents.place_of]).T
    freedom = len(x) - len(parents) - 1
    if freedom < FEWEST_TO_MEASURE or not x.any():
        return False
    slope = x @ y / (x @ x)
    return bool(
        LEAST_SLOPE - slope > SURPRISE_IN_NATION * np.sqrt(((y - slope * x) ** 2).sum() / freedom / (x @ x))
    )
