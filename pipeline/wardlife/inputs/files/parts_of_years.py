"""Read counts that are labelled by date, week, month or quarter as those of their calendar years."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from wardlife.core.errors import Problem
from wardlife.core.windows import Window
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_items, format_setting, quote_cell
from wardlife.inputs.labels.dates import FEWEST_PARTS, PartOfYear, parts_of_years
from wardlife.inputs.labels.labels import year_of
from wardlife.inputs.layout.weeks import warn_of_long_years
from wardlife.inputs.table.contract import DEATHS, POPULATION
from wardlife.inputs.table.input_rows import InputRows, TablePart

SIMILAR = 0.9
"""The ratio above which the populations at two dates are taken to be two counts of the same people."""


@dataclass(frozen=True)
class _DatedPart:
    """A wrapper for one file or sheet of an input table, which writes each part of a year as an ISO date."""

    part: TablePart
    dates: Mapping[str, str]
    """The ISO date for each label that needs rewriting."""
    days: Mapping[str, int]
    """A number for each label whose rows are added to others of their year, and so are not repeats of them."""

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        for rows in self.part.rows(years):
            labels, kinds = rows.text["year"], rows.kinds
            if self.days:
                days = labels.read(lambda label: self.days.get(label, 0), np.uint64)
                kinds = pd.util.hash_array(
                    pd.util.hash_array(days) + (np.uint64(0) if kinds is None else kinds)
                )
            yield replace(rows, text={**rows.text, "year": labels.renamed(self.dates)}, kinds=kinds)

    def years(self) -> set[int]:
        return {year_of(label) for label, total in self.totals().items() if total and year_of(label) > 0}

    def totals(self) -> dict[str, float]:
        totals = defaultdict[str, float](float)
        for label, total in self.part.totals().items():
            totals[self.dates.get(label.strip(), label)] += total
        return dict(totals)


def with_dates(table: InputTable, window: Window | None, found: Findings) -> InputTable | None:
    """Return the table with its weeks, months and quarters written as dates, which later steps read as their years.

    The deaths of the parts of a year are added up. Returns None, with a problem in `found`, if parts overlap, or if a
    population is counted more than once in a year of `window`.
    """
    totals = defaultdict[str, float](float)
    for label, total in table.totals.items():
        totals[label.strip()] += total
    if not (parts := parts_of_years(totals)):
        return table
    by_year = defaultdict[int, dict[str, PartOfYear]](dict)
    for label, part in parts.items():
        by_year[part.date.year][label] = part
    divided = max(map(len, by_year.values())) >= FEWEST_PARTS
    # One month of a year may date a population, but cannot hold the year's deaths, and so is left to be refused.
    dates = {
        label: part.date.isoformat()
        for label, part in parts.items()
        if year_of(label) < 0 and (divided or part.unit == "day" or table.contract is not DEATHS)
    }
    days: dict[str, int] = {}
    problem = None
    if table.contract is POPULATION:
        problem = _counted_twice(table, [by_year[year] for year in (window.years if window else ())], totals)
    elif table.contract is DEATHS:
        _check_weeks(parts, totals, table.source, found)
        if divided and not table.settings.one_row_per_death:
            whole = {year_of(label): label for label in totals if label not in parts}
            problem = _overlapping(table, by_year, whole, dates)
            days = {
                label: part.date.toordinal() for label, part in parts.items() if part.date.year not in whole
            }
            found.add_description(table.heading, "the parts of each year are added up")
    if problem:
        found.refuse(problem)
        return None
    return (
        replace(table, parts=[_DatedPart(part, dates, days) for part in table.parts])
        if dates or days
        else table
    )


def _counted_twice(
    table: InputTable, years: list[dict[str, PartOfYear]], totals: Mapping[str, float]
) -> Problem | None:
    """Return a problem if the whole population is given at several dates of one year, which must never be added up."""
    for parts in years:
        sizes = sorted(totals[label] for label in parts)
        if len({part.date for part in parts.values()}) > 1 and sizes[-2] > SIMILAR * sizes[-1]:
            middle = min(parts, key=lambda label: abs(parts[label].date.timetuple().tm_yday - 182))
            pattern = middle.replace(str(parts[middle].date.year), "*")
            fault = f"counts its people more than once in a year: {format_items(map(quote_cell, parts), 4)}"
            remedy = f"Choose one date in each year, as with {format_setting('keep', {'year': pattern})}"
            return Problem(table.source, fault, remedy=remedy, setting="keep")
    return None


def _overlapping(
    table: InputTable,
    by_year: Mapping[int, Mapping[str, PartOfYear]],
    whole: Mapping[int, str],
    rewritten: Collection[str],
) -> Problem | None:
    """Return a problem if a year is divided in two ways, or is given both whole and in parts.

    `whole` holds the label of each year that is given whole. A year that has only plain dates beside that label is
    left to the check for repeated rows, since the two may be for different areas.
    """
    for year, parts in sorted(by_year.items()):
        examples = {part.unit: label for label, part in parts.items()}
        labels = [*filter(None, [whole.get(year)]), *examples.values()]
        if len(labels) > 1 and (len(parts) >= FEWEST_PARTS or any(label in rewritten for label in parts)):
            fault = f"has periods that overlap, such as {' and '.join(map(quote_cell, labels[:2]))}"
            unwanted = list(whole.values()) if year in whole else [labels[0], "…"]
            remedy = f"Leave out one kind, as with {format_setting('drop', {'year': unwanted})}"
            return Problem(table.source, fault, remedy=remedy, setting="drop")
    return None


def _check_weeks(
    parts: Mapping[str, PartOfYear], totals: Mapping[str, float], source: str, found: Findings
) -> None:
    """Warn of any year of 53 weeks, if the labels are weeks or are dates a week apart."""
    deaths = pd.Series([totals[label] for label in parts], [part.date for part in parts.values()])
    deaths = deaths.groupby(level=0).sum()
    if all((later - earlier).days % 7 == 0 for earlier, later in pairwise(deaths.index)):
        years = np.array([date.year for date in deaths.index])
        weeks = np.array([(date.timetuple().tm_yday + 6) // 7 for date in deaths.index])
        warn_of_long_years(years, weeks, deaths.to_numpy(), source, found)
