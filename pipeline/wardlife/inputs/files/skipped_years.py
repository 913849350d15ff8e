"""Take the years of the setting `period.skip_years` out of an input table, before any of its rows is summed.

Every later stage sees a table that never held those years. So they reach no figure, check or digest.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from wardlife.core.errors import Code, Problem
from wardlife.core.language import _
from wardlife.core.topics import TOPICS
from wardlife.core.windows import Window
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_ranges, format_setting
from wardlife.inputs.labels.labels import year_of
from wardlife.inputs.table.input_rows import InputRows, TablePart

_SETTING = "period.skip_years"


@dataclass(frozen=True)
class _WithoutYears:
    """A wrapper for one file or sheet of an input table, which hides the rows of some years."""

    part: TablePart
    skipped: frozenset[int]

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        for rows in self.part.rows(years):
            if "year" not in rows.text or not (hidden := rows.text["year"].read(self._hides, bool)).any():
                yield rows
            elif not hidden.all():
                yield rows.take(np.flatnonzero(~hidden))

    def years(self) -> set[int]:
        return self.part.years() - self.skipped

    def totals(self) -> dict[str, float]:
        return {label: total for label, total in self.part.totals().items() if not self._hides(label)}

    def _hides(self, label: str) -> bool:
        return year_of(label) in self.skipped


def without_years(
    table: InputTable, skipped: frozenset[int], window: Window | None, found: Findings
) -> InputTable | None:
    """Return a table of calendar years without the `skipped` ones, and enter their counts in its account.

    Returns None, with a problem in `found`, if no year would be left, or if a year of the standard `window` cannot be
    taken out because the counts are for several years together.
    """
    if not skipped:
        return table
    if window and window.skipped and table.pooled_years > 1:
        fault = (
            f"is for several years together, so {_SETTING} cannot leave out {format_ranges(window.skipped)}"
        )
        others = format_setting("skip_years", sorted(skipped.difference(window.skipped)))
        remedy = f"Give counts for single years, or set {others} under [period]"
        found.refuse(Problem(table.source, fault, code=Code.INVALID_SETTING, remedy=remedy, setting=_SETTING))
        return None
    kept = replace(table, parts=[_WithoutYears(part, skipped) for part in table.parts], skipped=skipped)
    if held := skipped & table.years():
        if not kept.years():
            topic = TOPICS.get(table.contract.name)
            code = topic.not_in_period if topic else Code.INVALID_SETTING
            fault = f"holds only {format_ranges(held)}, which {_SETTING} leaves out"
            found.refuse(Problem(table.source, fault, code=code))
            return None
        hidden = sum(total for label, total in table.totals.items() if label not in kept.totals)
        found.left_out[table.heading][f"left out by skip_years: {format_ranges(held)}"] += hidden
        found.add_description(table.heading, f"years left out by skip_years: {format_ranges(held)}")
    return kept


def why_no_period(window: Window, source: str) -> Problem | None:
    """Return a problem if every year of the standard `window` is skipped. `source` names the configuration file."""
    if window.years:
        return None
    fault, remedy = f"{_SETTING} leaves no year of the period {window}", "Ask for another year"
    return Problem(source, fault, code=Code.INVALID_SETTING, remedy=remedy)


def skipped_years_notes(span: Window) -> list[str]:
    """Return the public note on the years that are left out of `span`, which is all the years that a release covers."""
    if not span.skipped:
        return []
    return [
        _(
            "The deaths and population of {years} are left out of every figure. A period keeps its first and last "
            "year, and rests on the years that remain in it.",
            years=format_ranges(span.skipped),
        )
    ]
