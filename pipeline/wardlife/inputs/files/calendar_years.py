"""Convert counts for parts of years, financial years or periods of several years to single calendar years."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from wardlife.core.errors import Code, Problem
from wardlife.core.language import _
from wardlife.core.topics import TOPICS
from wardlife.core.windows import Window
from wardlife.inputs.files.parts_of_years import with_dates
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_items, table_name
from wardlife.inputs.labels.labels import period_of, year_of
from wardlife.inputs.table.input_rows import InputRows, TablePart, TextColumn, finite_or_zero
from wardlife_kernels.arrays import Floats

STRAY_SHARE = 0.1
"""The share of a typical year's deaths below which a year is taken to hold only misdated or late-registered deaths."""

_MONTH = re.compile(r"\d{4}\D(0[1-9]|1[0-2])")
_SHORT = re.compile(r"\d{4}\D\d\d")


@dataclass(frozen=True)
class _PeriodsAsYears:
    """A wrapper for one file or sheet of an input table, which shares each period's counts equally among its years."""

    part: TablePart
    years_of: Mapping[str, range]
    """The years for each label of a period. Rows are left out if their label's range is empty."""

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        for rows in self.part.rows(years):
            labels = rows.text["year"]
            if len(others := np.flatnonzero(~labels.read(self.years_of.__contains__, bool))):
                yield rows.take(others)
            for label in filter(self.years_of.get, labels.used):
                own, among = rows.take(np.flatnonzero(labels.equals(label))), self.years_of[label]
                for year in among if years is None else filter(years.__contains__, among):
                    text = {**own.text, "year": TextColumn.constant(str(year), len(own))}
                    numbers = {name: _share(values, year, among) for name, values in own.numbers.items()}
                    yield replace(own, text=text, numbers=numbers)

    def years(self) -> set[int]:
        return {year_of(label) for label, total in self.totals().items() if total and year_of(label) > 0}

    def totals(self) -> dict[str, float]:
        totals: defaultdict[str, float] = defaultdict(float)
        for label, total in self.part.totals().items():
            among = self.years_of.get(label.strip(), [label])
            for each in among:
                totals[str(each)] += total / len(among)
        return dict(totals)


def _share(counts: Floats, year: int, among: range) -> Floats:
    """Return one year's share of counts that cover the years `among`.

    The shares add up without rounding error, so that five deaths stay exactly five. The last year takes the
    remainder.
    """
    each = np.floor(finite_or_zero(counts) / len(among) * 2.0**16) / 2.0**16
    usable = np.isfinite(counts) & (counts >= 0)
    return np.where(usable, counts - each * (len(among) - 1) if year == among[-1] else each, counts)


def in_calendar_years(table: InputTable, window: Window | None, found: Findings) -> InputTable | None:
    """Return the table with its months, financial years and periods of several years converted to calendar years.

    A financial year is taken as the year in which it starts. The counts of a period are shared equally between its
    years, and are used only if the table's periods make up `window` exactly. Returns None, with a problem in
    `found`, if they do not and the table has no single years.
    """
    if not (dated := with_dates(table, window, found)):
        return None
    table, totals = dated, defaultdict[str, float](float)
    for label, total in table.totals.items():
        totals[label.strip()] += total
    if not (periods := _periods(totals)):
        return table
    name, financial = table.contract.name, _financial(periods)
    years_of = {label: periods.pop(label).span[:1] for label in financial}
    if financial:
        found.notes.append(
            _(
                "The {table} table is for financial years, each taken as the year in which it starts: {label} is {year}.",
                table=table_name(name),
                label=min(financial),
                year=years_of[min(financial)][0],
            )
        )
    single = {label: Window(year, year) for label in totals if (year := year_of(label)) > 0}
    single |= {label: Window(years[0], years[0]) for label, years in years_of.items()}
    chosen = _covering_periods(window, {*single.values(), *periods.values()}) if window else []
    if window and not chosen and not single:
        fault = f"its periods do not make up the window {window}. It holds {format_items(sorted(periods))}"
        latest = max(periods.values(), key=lambda period: period.last)
        remedy = (
            f"For {latest}, set years = {len(latest.years)} under [period], and ask for {latest.middle}. "
            "If one is a financial year, write it as 2019/20"
        )
        code = TOPICS[name].not_in_period if name in TOPICS else Code.INVALID_INPUT
        found.refuse(Problem(table.source, fault, code=code, remedy=remedy, setting="years"))
        return None
    pooled = [each for each in chosen if each.first < each.last]
    spans = periods | single if pooled else periods
    years_of |= {label: span.span if span in chosen else range(0) for label, span in spans.items()}
    found.left_out[name]["in other periods"] += sum(totals[label] for label in spans if not years_of[label])
    if pooled:
        found.notes.append(_note_on_periods(name, format_items(pooled)))
    longest = max((len(each.years) for each in pooled), default=1)
    parts = [_PeriodsAsYears(part, years_of) for part in table.parts]
    return replace(table, parts=parts, pooled_years=longest)


def _note_on_periods(name: str, periods: str) -> str:
    """Return the public note on how a table's counts for periods of several years are read."""
    if name == "population":
        return _(
            "The counts of population for {periods} are read as person-years over those years.",
            periods=periods,
        )
    return _(
        "The counts of {table} for {periods} are read as sums over those years.",
        table=table_name(name),
        periods=periods,
    )


def _periods(totals: Mapping[str, float]) -> dict[str, Window]:
    """Map each year label that names a period of several years to that period.

    `totals` is the count under each label. A label with very few counts is left out, as a likely typing error. No
    label is taken as a period if the labels look like months (2001-03 beside 2001-04), or are overlapping pairs of
    years that could be either financial years or two-year periods.
    """
    least = STRAY_SHARE * max((total for label, total in totals.items() if year_of(label) > 0), default=0)
    periods = {label: span for label in totals if (span := period_of(label)) and totals[label] >= least}
    short = [label for label in totals if _SHORT.fullmatch(label)]
    lengths = {len(periods[label].years) if label in periods else 0 for label in short}
    if len(lengths) > 1 and all(map(_MONTH.fullmatch, short)):
        return {}
    in_full = {label: span for label, span in _two_years(periods).items() if not _looks_financial(label)}
    return {} if 1 in _steps(in_full) else periods


def _financial(periods: Mapping[str, Window]) -> list[str]:
    """Return the labels that are financial years, such as `2019/20`.

    Labels whose first years are two years apart are two-year periods, however they are written.
    """
    labels = {label: span for label, span in _two_years(periods).items() if _looks_financial(label)}
    return [] if min(_steps(labels), default=1) == 2 else list(labels)


def _two_years(periods: Mapping[str, Window]) -> dict[str, Window]:
    return {label: span for label, span in periods.items() if len(span.years) == 2}


def _looks_financial(label: str) -> bool:
    return bool(re.search(r"(?i)/|fy|\D\d\d$", label))


def _steps(periods: Mapping[str, Window]) -> set[int]:
    """Return the distances in years between the starts of consecutive periods."""
    return {b - a for a, b in pairwise(sorted({span.first for span in periods.values()}))}


def _covering_periods(window: Window, held: Collection[Window]) -> list[Window]:
    """Return periods from `held` that together make up `window` exactly, with no gap or overlap.

    If there are several ways, the one with the most periods is chosen. If there is none, the list is empty.
    """
    reaching: dict[int, list[Window]] = {window.first: []}
    for span in sorted(held, key=lambda span: (span.first, span.last)):
        if span.first in reaching:
            ways = reaching.get(span.last + 1, []), [*reaching[span.first], span]
            reaching[span.last + 1] = max(ways, key=len)
    return reaching.get(window.last + 1, [])
