"""Turn the outlying counts of deaths that the outlier search finds into data-quality warnings."""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import AREA, NATION
from wardlife.core.windows import Window
from wardlife.inputs.findings import Findings, format_count, format_items, problem_from_examples
from wardlife.inputs.plausibility.mixed_codes import warn_of_mixed_codes
from wardlife.inputs.plausibility.naming import ages_name, place_name
from wardlife.inputs.plausibility.outlier_search import SIZE, Anomaly, OutlierSearch
from wardlife.inputs.plausibility.slices import Contrast
from wardlife_kernels.arrays import Bools, Floats

CASES_KEPT = 500
_UNEXPECTED = {
    Contrast.OTHER_YEARS: "deaths in one year are far from what the population and the other years predict",
    Contrast.OTHER_SEX: "the deaths of one sex are far from what the other's predict",
    Contrast.OTHER_AGES: "deaths at some ages are far from what the other ages predict",
    Contrast.NATION: "deaths are far from what the population predicts at national rates",
}


def warn_of_outliers(counts: Counts, deaths: Floats, withheld: Bools, source: str, found: Findings) -> None:
    """Warn of areas, or groups of areas, with far more or fewer deaths than predicted in some years, ages or sex.

    `deaths` is a working copy of `counts.deaths`, in which the outliers are replaced by their predictions. Outliers
    that concern only `withheld` areas are not reported, since those areas have a warning already.
    """
    search = OutlierSearch(counts, deaths)
    anomalies = [each for each in search.find_anomalies() if (each.areas & ~withheld).any()]
    kinds: dict[tuple[Doubt, str], list[Anomaly]] = {}
    for anomaly in sorted(anomalies, key=lambda anomaly: -abs(anomaly.outlier.z_score)):
        kinds.setdefault(_warning_for(anomaly), []).append(anomaly)
    for (doubt, message), same in kinds.items():
        cells = np.zeros(deaths.shape[:3], bool)
        for anomaly in same:
            cells[anomaly.areas] |= anomaly.cells
        examples = (_describe(counts, search.ages, anomaly) for anomaly in same)
        evidence = _evidence(counts, search.ages, same[0])
        problem = problem_from_examples(examples, source, message, "case", CASES_KEPT)
        found.warn(doubt, problem, counts.scope(cells), evidence)
    warn_of_mixed_codes(counts, [each for each in anomalies if each.level.name == AREA], source, found)


def _warning_for(anomaly: Anomaly) -> tuple[Doubt, str]:
    """Return the kind of data-quality warning to give for an outlying count of deaths, and the warning's message."""
    contrast = anomaly.outlier.slice.contrast
    if anomaly.level.name not in (NATION, SIZE) or contrast is not Contrast.OTHER_YEARS:
        return Doubt.UNEXPECTED_DEATHS, _UNEXPECTED[contrast]
    where = " in areas of some sizes" * (anomaly.level.name == SIZE)
    if anomaly.outlier.z_score > 0:
        message = f"a year has far more deaths than the others{where}, and may hold some twice"
        return Doubt.EXCESS_YEAR, message
    cause = ", as when small counts are suppressed" if where else ""
    return Doubt.INCOMPLETE_YEAR, f"a year looks incomplete{where}{cause}"


def _describe_place(counts: Counts, anomaly: Anomaly) -> str:
    """Return the words that say where an outlying count of deaths is, for use in a warning.

    The place is the nation, a parent area, a single area, or one of five groups into which the areas are sorted by
    population, as in "the smallest fifth of the areas (800 to 3,000 people)".
    """
    if anomaly.level.name != SIZE:
        return place_name(anomaly.level, anomaly.outlier.place)
    people = counts.population[anomaly.areas].sum(axis=(1, 3)).mean(axis=1)
    sizes = f"{people.min():,.0f} to {people.max():,.0f} people"
    return f"the {anomaly.level.names[anomaly.outlier.place]} fifth of the areas ({sizes})"


def _describe(counts: Counts, ages: Sequence[int], anomaly: Anomaly) -> str:
    """Describe an outlying count of deaths in one line: its area, sex, years, ages, and deaths seen and expected."""
    outlier = anomaly.outlier
    sexes, years = counts.sexes[outlier.slice.sexes], counts.years[outlier.slice.years]
    parts = [
        _describe_place(counts, anomaly),
        sexes[0] * (len(sexes) == 1),
        str(Window(years[0], years[-1])),
        ages_name(ages, outlier.slice.ages),
    ]
    counted = f"{format_count(round(outlier.seen, 1))} deaths, where {outlier.predicted:,.0f} were expected"
    others = np.setdiff1d(np.flatnonzero(anomaly.areas), [outlier.place])
    if anomaly.level.name == AREA and others.size:
        whose = format_items(counts.geography.areas.codes[others], 3)
        counted += f". They may {'belong to' if outlier.z_score > 0 else 'be under'} {whose}"
    return f"{', '.join(filter(None, parts))}: {counted}"


def _evidence(counts: Counts, ages: Sequence[int], anomaly: Anomaly) -> Chart:
    """Chart the observed and expected deaths of the place that has an outlying count, to illustrate its warning.

    The chart is by year if the outlier was found by comparing years, and otherwise by broad age group. `ages` is the
    first age of each group.
    """
    part = anomaly.outlier.slice
    by_year = part.contrast is Contrast.OTHER_YEARS
    seen, expected = (
        each[part.sexes, :, part.ages].sum(axis=(0, 2)) if by_year else each[part.sexes].sum(axis=(0, 1))
        for each in (anomaly.seen, anomaly.expected)
    )
    labels = counts.years if by_year else band_names(ages)
    title = _describe(counts, ages, anomaly).rpartition(": ")[0]
    return Chart(title, labels, {"deaths": seen.tolist()}, {"expected": expected.tolist()})
