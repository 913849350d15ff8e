"""Detect area codes that have been shuffled against their rows of deaths, as by sorting one column alone.

An area that received the deaths of another of the same size looks normal. So where the codes of a parent area or of
the nation look shuffled, the warning covers all of its areas.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import Level
from wardlife.core.windows import Window
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.chance import NATIONAL_Z_LIMIT, ratio
from wardlife.inputs.plausibility.evidence import case_in
from wardlife.inputs.plausibility.missing_deaths import expected_deaths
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
    covered, cases = np.zeros(seen.shape, bool), []

    def add_case(level: Level, place: int, cells: Bools, finding: str) -> None:
        areas, years = level.members[place], np.array(counts.years)[cells.any(axis=0)].tolist()
        covered[areas] |= cells
        period = Window(years[0], years[-1])
        chart = _evidence(
            period, ratio(*((each[areas] * cells).sum(axis=(1, 2)) for each in (seen, expected)))
        )
        cases.append(case_in(counts, level, place, cells, period=period, finding=finding, evidence=chart))

    for level, place, cells, finding in _places_with_opposite_outliers(counts, anomalies):
        if (cells & ~covered[level.members[place]]).any():
            add_case(level, place, cells, finding)
    for year in range(len(counts.years)):
        totals = (each[..., year].sum(axis=1) for each in (seen, expected))
        if not covered[..., year].all() and _deaths_ignore_population(counts.geography.parents, *totals):
            cells = np.arange(len(counts.years))[None] == year
            add_case(counts.geography.nation, 0, cells, "larger areas do not have more deaths")
    fault = (
        "many areas have the deaths of a larger or a smaller one: the codes may be out of step with the rows"
    )
    found.warn_of_cases(Doubt.CODES_MIXED, source, fault, cases)


def _evidence(period: Window, ratios: Floats) -> Chart:
    """Chart the percentiles of `ratios`, which are some areas' deaths as a multiple of those expected."""
    shares = list(range(5, 100, 10))
    title = f"Deaths in {period} as a multiple of those expected, by percentile of the areas"
    return Chart(
        title, shares, {"areas": np.percentile(ratios, shares).tolist()}, {"expected": [1] * len(shares)}
    )


def _places_with_opposite_outliers(
    counts: Counts, anomalies: Sequence[Anomaly]
) -> Iterator[tuple[Level, int, Bools, str]]:
    """Yield the nation, and then each parent, if many of its areas have too many deaths and many too few.

    Each item is a level, the index of a place in it, a sex × year mask of the counts concerned, and a description.
    """
    too_few, too_many = np.zeros((2, *counts.deaths.shape[:3]), bool)
    for anomaly in anomalies:
        (too_many if anomaly.outlier.z_score > 0 else too_few)[anomaly.outlier.place] |= anomaly.cells
    for level in reversed(counts.geography.wider):
        fewer = np.minimum(level.sum(too_few), level.sum(too_many))
        mixed = fewer >= np.maximum(MIXED_SHARE * level.sizes, FEWEST_MIXED)[:, None, None]
        for place in np.flatnonzero(mixed.any(axis=(1, 2))).tolist():
            few, many = (each[level.members[place]].any(axis=(1, 2)).sum() for each in (too_few, too_many))
            yield level, place, mixed[place], f"{many:,} areas have too many deaths, and {few:,} too few"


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
