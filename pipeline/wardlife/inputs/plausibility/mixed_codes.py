"""Detect area codes that have been shuffled against their rows of deaths, as by sorting one column alone.

An area that received the deaths of another of the same size looks normal. So where the codes of a parent area or of
the nation look shuffled, the warning covers all of its areas.
"""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import Level
from wardlife.core.windows import year_name
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife.inputs.plausibility.chance import NATIONAL_Z_LIMIT, ratio
from wardlife.inputs.plausibility.missing_deaths import expected_deaths
from wardlife.inputs.plausibility.naming import place_name
from wardlife.inputs.plausibility.outlier_search import Anomaly
from wardlife.inputs.plausibility.slices import MIN_PLACES_FOR_VARIANCE
from wardlife_kernels.arrays import Bools, Floats

MIXED_SHARE, FEWEST_MIXED = 0.05, 3
"""The share and the number of a place's areas that must be outliers in each direction for its codes to look mixed."""
LEAST_SLOPE = 0.55
"""The lowest plausible slope of areas' log deaths on their log expected deaths, within parent areas.

The real slope is near 1, and lower where the deprived areas are young.
"""


def warn_of_mixed_codes(counts: Counts, anomalies: Sequence[Anomaly], source: str, found: Findings) -> None:
    """Warn if so many areas have too many or too few deaths that the area codes may be shuffled.

    `anomalies` are the outliers that were found in single areas.
    """
    if len(anomalies) < FEWEST_MIXED:
        return
    seen, expected = counts.deaths.sum(axis=3), expected_deaths(counts)
    cells, examples = _places_with_opposite_outliers(counts, anomalies)
    for year, name in enumerate(map(year_name, counts.years)):
        totals = (each[..., year].sum(axis=1) for each in (seen, expected))
        if not cells[..., year].all() and _deaths_ignore_population(counts.geography.parents, *totals):
            cells[..., year] = True
            examples.append(f"the nation, {name}: larger areas do not have more deaths")
    if not examples:
        return
    ratios = ratio(*((each * cells).sum(axis=(1, 2)) for each in (seen, expected)))[cells.any(axis=(1, 2))]
    shares = list(range(5, 100, 10))
    title = "Deaths as a multiple of those expected, by percentile of the areas"
    series, guides = {"areas": np.percentile(ratios, shares).tolist()}, {"expected": [1] * len(shares)}
    message = (
        "many areas have the deaths of a larger or a smaller one: the codes may be out of step with the rows"
    )
    problem = problem_from_examples(examples, source, message, "case")
    found.warn(Doubt.CODES_MIXED, problem, counts.scope(cells), Chart(title, shares, series, guides))


def _places_with_opposite_outliers(counts: Counts, anomalies: Sequence[Anomaly]) -> tuple[Bools, list[str]]:
    """Find the parent areas, or the nation, in which many areas have too many deaths and many too few.

    Returns an area × sex × year mask of the counts concerned, and a description of each such place.
    """
    shape = counts.deaths.shape[:3]
    too_few, too_many, cells = np.zeros((3, *shape), bool)
    for anomaly in anomalies:
        (too_many if anomaly.outlier.z_score > 0 else too_few)[anomaly.outlier.place] |= anomaly.cells
    examples = []
    for level in reversed(counts.geography.wider):
        fewer = np.minimum(level.sum(too_few), level.sum(too_many))
        mixed = (fewer >= np.maximum(MIXED_SHARE * level.sizes, FEWEST_MIXED)[:, None, None])[level.place_of]
        for place in np.flatnonzero(level.any(np.asarray((mixed & ~cells).any(axis=(1, 2))))).tolist():
            few, many = (each[level.members[place]].any(axis=(1, 2)).sum() for each in (too_few, too_many))
            said = f"{many:,} areas have too many deaths, and {few:,} too few"
            examples.append(f"{place_name(level, place)}: {said}")
        cells |= mixed
    return cells, examples


def _deaths_ignore_population(parents: Level, seen: Floats, expected: Floats) -> bool:
    """Return whether larger areas fail to have more deaths than smaller ones, as when area codes are shuffled.

    `seen` and `expected` are each area's observed deaths and those expected from its population. The test is that the
    regression slope of log observed on log expected, within parent areas, is clearly below `LEAST_SLOPE`.
    """
    logs = np.log(np.column_stack([expected, seen]) + 0.5)
    x, y = (logs - (parents.sum(logs) / parents.sizes[:, None])[parents.place_of]).T
    freedom = len(x) - len(parents) - 1
    if freedom < MIN_PLACES_FOR_VARIANCE or not x.any():
        return False
    slope = x @ y / (x @ x)
    standard_error = np.sqrt(((y - slope * x) ** 2).sum() / freedom / (x @ x))
    return bool(LEAST_SLOPE - slope > NATIONAL_Z_LIMIT * standard_error)
