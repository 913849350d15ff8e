"""The cases of a data-quality warning: what was found in each place, with a chart of the evidence.

A long run of years is checked a few years at a time. Cases keep their parts apart, and not as finished text, so that
what those checks find about one place can be joined again.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wardlife.core.doubts import Chart, DataWarning, Scope
from wardlife.core.windows import Window


@dataclass(frozen=True, eq=False)
class Case:
    """What a data-quality warning found in one place, such as an area, a parent or the nation."""

    place: str
    """The place as a reader knows it, such as "0180 (Stockholm)"."""
    codes: tuple[str, ...]
    """The codes that accept the warning for this place alone. Empty for the nation, and for a group with no code."""
    scope: Scope
    """The counts that the case puts in doubt, whether or not it is accepted. Its areas and years are labelled."""
    members: Sequence[str] = ()
    """The names of the place's areas. Empty if it is a single area or the nation."""
    sex: str = ""
    period: Window | None = None
    ages: str = ""
    deaths: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """The deaths given and those expected in each year of the period, if the case is about their number."""
    finding: str = ""
    """What was found, apart from `deaths`."""
    yearly: bool = False
    """Whether the finding holds for each year by itself, so that the period can be cut short or joined to another."""
    evidence: Chart | None = None

    def __str__(self) -> str:
        heading = ", ".join(filter(None, [self.place, self.sex, str(self.period or ""), self.ages]))
        sentences = [self.finding]
        if self.deaths:
            given, expected = np.sum(list(self.deaths.values()), axis=0)
            count = f"{given:,.2f}".removesuffix(".00")
            sentences.insert(0, f"{count} death{'s' * (count != '1')}, where {expected:,.0f} were expected")
        return f"{heading}: {'. '.join(filter(None, sentences))}"

    def within(self, window: Window) -> Self:
        """Return a copy that puts only the years of `window` in doubt, and if possible speaks only of those years."""
        assert self.scope.codes is not None
        scope = Scope(self.scope.over(self.scope.codes, window.years), self.scope.codes, window.years)
        years = [year for year in self.period.years if year in window.years] if self.period else []
        if not (self.yearly and years):
            return replace(self, scope=scope)
        deaths = {year: self.deaths[year] for year in years if year in self.deaths}
        return replace(self, scope=scope, period=Window(years[0], years[-1]), deaths=deaths)

    def for_period(self, period: Window) -> Self:
        """Return a copy that names all the years of `period`, for counts that were summed under its first year."""
        scope = Scope(self.scope.cells.repeat(len(period.years), axis=2), self.scope.codes, period.years)
        chart, first = self.evidence, str(period.first)
        if chart:
            labels = [str(period) if str(label) == first else label for label in chart.labels]
            chart = replace(chart, title=chart.title.replace(first, str(period)), labels=labels)
        return replace(self, scope=scope, period=self.period and period, evidence=chart)

    def joined(self, other: Self) -> Self | None:
        """Return one case for this and another with the same place and finding, or None if their years lie apart."""
        period = self.period
        if self.yearly and period and other.period:
            if max(period.first, other.period.first) > min(period.last, other.period.last) + 1:
                return None
            period = Window(min(period.first, other.period.first), max(period.last, other.period.last))
        elif period != other.period:
            return None
        scope = _union([self.scope, other.scope])
        return replace(self, scope=scope, period=period, deaths={**other.deaths, **self.deaths})


def with_cases(warning: DataWarning, cases: Iterable[Case]) -> DataWarning:
    """Return a copy of a warning whose examples, count and scope are those of these cases.

    Cases that say the same of one place in adjoining years are joined, at the position of the first.
    """
    distinct: dict[tuple[str, ...], list[Case]] = {}
    for case in cases:
        apart = []
        for earlier in distinct.get(key := (case.place, case.sex, case.ages, case.finding), ()):
            if both := earlier.joined(case):
                case = both
            else:
                apart.append(earlier)
        distinct[key] = [*apart, case]
    kept = tuple(case for same in distinct.values() for case in same)
    scope = _union([case.scope for case in kept])
    return replace(warning, cases=kept, examples=tuple(map(str, kept)), count=len(kept), scope=scope)


def confined_to(window: Window, warnings: Iterable[DataWarning]) -> list[DataWarning]:
    """Return the warnings with only their cases in the years of `window`, leaving out any warning that has none."""
    confined = []
    for warning in warnings:
        cut = (case.within(window) for case in warning.cases)
        if cases := [case for case in cut if case.scope.cells.any()]:
            confined.append(with_cases(warning, cases))
    return confined


def joined_warnings(warnings: Iterable[DataWarning]) -> list[DataWarning]:
    """Join the warnings that have cases of the same fault in the same file, and drop any other that is repeated."""
    alike: dict[object, list[DataWarning]] = {}
    for each in warnings:
        alike.setdefault((each.doubt, each.source, each.fault) if each.cases else each, []).append(each)
    return [
        with_cases(first, (case for each in (first, *others) for case in each.cases))
        if first.cases and others
        else first
        for first, *others in alike.values()
    ]


def _union(scopes: Sequence[Scope]) -> Scope:
    """Return the scope that covers all of these, each of which has labels for its areas and years."""
    labels: list[list[str]] = [[] if each.codes is None else each.codes.tolist() for each in scopes]
    position = {code: at for at, code in enumerate(dict.fromkeys(code for own in labels for code in own))}
    years = sorted({year for each in scopes for year in each.years or ()})
    cells = np.zeros((len(position), 3, len(years)), bool)
    for scope, codes in zip(scopes, labels, strict=True):
        own_years = np.searchsorted(years, scope.years or ())
        cells[np.ix_(np.array([position[code] for code in codes], int), np.arange(3), own_years)] |= (
            scope.cells
        )
    return Scope(cells, np.array(list(position), dtype=object), years)
