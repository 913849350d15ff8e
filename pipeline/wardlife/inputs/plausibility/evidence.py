"""Make the cases of data-quality warnings: name each place, and chart its counts as the input gives them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from wardlife.core.cases import Case
from wardlife.core.counts import SEXES, Counts
from wardlife.core.doubts import Chart, Scope
from wardlife.core.geography import AREA, NATION, PARENT, Level
from wardlife.core.windows import year_name
from wardlife.inputs.labels.naming import place_name
from wardlife_kernels.arrays import Bools, Floats


def case_in(counts: Counts, level: Level, place: int, cells: Bools | bool = True, **details: Any) -> Case:
    """Return a case about one place of a geographical level. `details` are further fields of the `Case`.

    `cells` marks the counts in doubt. It is broadcast to the place's areas × sex × year.
    """
    areas, members = counts.geography.areas, level.members[place]
    doubted = np.zeros((len(members), len(SEXES), len(counts.years)), bool)
    doubted[:, [SEXES.index(sex) for sex in counts.sexes]] = cells
    codes = (level.codes[place],) if level.name in (AREA, PARENT) else ()
    if level.name == PARENT and level.codes[place] in areas.codes:  # That code would accept the area instead.
        codes = tuple(areas.codes[members])
    names = [] if level.name in (AREA, NATION) else [place_name(areas, area) for area in members]
    scope = Scope(doubted, areas.codes[members], counts.years)
    return Case(place_name(level, place), codes, scope, names, **details)


def national_cases(counts: Counts, findings: Iterable[str], evidence: Chart) -> list[Case]:
    """Return a case for each finding about the nation as a whole. Each puts every count in doubt."""
    nation = counts.geography.nation
    return [
        case_in(counts, nation, 0, period=counts.period, finding=each, evidence=evidence) for each in findings
    ]


def deaths_chart(counts: Counts, level: Level, place: int, expected: Floats | None = None) -> Chart:
    """Chart a place's deaths by year and sex, beside any `expected` deaths, which are area × sex × year."""
    areas = level.members[place]
    series = dict(zip(counts.sexes, counts.deaths[areas].sum(axis=(0, 3)).tolist(), strict=True))
    guides = {}
    if expected is not None:
        due = expected[areas].sum(axis=0).tolist()
        guides = {f"{sex}, at national rates": each for sex, each in zip(counts.sexes, due, strict=True)}
    return Chart(
        f"Deaths{' in the nation' * (level.name == NATION)}, by year",
        list(map(year_name, counts.years)),
        series,
        guides,
    )


def national_deaths_chart(counts: Counts, pooled: bool) -> Chart:
    """Chart the deaths that are used in each year, by sex and in all.

    `pooled` says that the input gives deaths only for several years together. They are then shown as one count.
    """
    chart = deaths_chart(counts.as_one_year() if pooled else counts, counts.geography.nation, 0)
    together = (
        {"in all": np.sum(list(chart.series.values()), axis=0).tolist()} if len(chart.series) > 1 else {}
    )
    return replace(
        chart, labels=[counts.period] if pooled else chart.labels, series={**chart.series, **together}
    )
