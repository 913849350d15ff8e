"""Turn the outlying counts of deaths that the outlier search finds into data-quality warnings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from wardlife.core.cases import Case
from wardlife.core.counts import Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import AREA, NATION
from wardlife.core.windows import Window, year_name
from wardlife.inputs.findings import Findings, format_items
from wardlife.inputs.labels.naming import ages_name, place_name
from wardlife.inputs.plausibility.broad_ages import BroadAges
from wardlife.inputs.plausibility.evidence import case_in, deaths_chart
from wardlife.inputs.plausibility.missing_deaths import expected_deaths
from wardlife.inputs.plausibility.mixed_codes import warn_of_mixed_codes
from wardlife.inputs.plausibility.outlier_search import SIZE, Anomaly, OutlierSearch
from wardlife.inputs.plausibility.slices import Contrast
from wardlife_kernels.arrays import Bools, Floats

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
    anomalies = [each for each in search.find_anomalies() if not withheld[each.areas].all()]
    kinds: dict[tuple[Doubt, str], list[Anomaly]] = {}
    for anomaly in sorted(anomalies, key=lambda anomaly: -abs(anomaly.outlier.z_score)):
        kinds.setdefault(_warning_for(anomaly), []).append(anomaly)
    for (doubt, message), same in kinds.items():
        cases = [_case(counts, search.broad, anomaly) for anomaly in same]
        found.warn_of_cases(doubt, source, message, [*cases, *_counterpart_cases(counts, same)])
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


def _case(counts: Counts, broad: BroadAges, anomaly: Anomaly) -> Case:
    """Describe an outlying count of deaths: its place, sex, years and ages, and the deaths given and expected.

    The deaths are the input's own, and not those of the working copy, in which other outliers have been replaced. The
    chart is by year if the outlier was found by comparing years, and otherwise by broad age group.
    """
    level, place, part = anomaly.level, anomaly.outlier.place, anomaly.outlier.slice
    given = broad.sum(counts.deaths[level.members[place]]).sum(axis=0)
    sexes, years = counts.sexes[part.sexes], counts.years[part.years]
    sex, ages = sexes[0] * (len(sexes) == 1), ages_name(broad.ages, part.ages)
    seen, due = (
        each[part.sexes, :, part.ages].sum(axis=(0, 2)).tolist() for each in (given, anomaly.expected)
    )
    deaths = dict(zip(years, zip(seen[part.years], due[part.years], strict=True), strict=True))
    labels, titles = list(map(year_name, counts.years)), ["Deaths", sex, ages, "by year"]
    if part.contrast is not Contrast.OTHER_YEARS:
        seen, due = (each[part.sexes].sum(axis=(0, 1)).tolist() for each in (given, anomaly.expected))
        labels, titles = band_names(broad.ages), [f"Deaths in {counts.period}", sex, "by age"]
    others = format_items((place_name(counts.geography.areas, area) for area in anomaly.counterparts), 3)
    case = case_in(
        counts,
        level,
        place,
        anomaly.cells,
        sex=sex,
        period=Window(years[0], years[-1]),
        ages=ages,
        deaths=deaths,
        finding=others and f"They may {'belong to' if anomaly.outlier.z_score > 0 else 'be under'} {others}",
        yearly=True,
        evidence=Chart(", ".join(filter(None, titles)), labels, {"deaths": seen}, {"expected": due}),
    )
    if level.name != SIZE:
        return case
    people = counts.population[level.members[place]].sum(axis=(1, 3)).mean(axis=1)
    sizes = f"{people.min():,.0f} to {people.max():,.0f} people"
    return replace(case, place=f"the {level.names[place]} fifth of the areas ({sizes})")


def _counterpart_cases(counts: Counts, anomalies: Sequence[Anomaly]) -> Iterator[Case]:
    """Yield a case for each area that may have gained or lost the deaths of an outlier, and is no outlier itself."""
    if not any(each.counterparts for each in anomalies):
        return
    areas, expected = counts.geography.areas, expected_deaths(counts)
    own = {each.outlier.place: each.cells for each in anomalies if each.level.name == AREA}
    for anomaly in anomalies:
        verb = "lost deaths to" if anomaly.outlier.z_score > 0 else "gained the deaths of"
        for area in anomaly.counterparts:
            if area not in own or (anomaly.cells & ~own[area]).any():
                finding = f"it may have {verb} {place_name(areas, anomaly.outlier.place)}"
                chart = deaths_chart(counts, areas, area, expected)
                yield case_in(counts, areas, area, anomaly.cells, finding=finding, evidence=chart)
