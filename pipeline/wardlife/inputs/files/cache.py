"""Keep what has been read from the input files, so that the years of a back series need not read them again."""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError
from wardlife.inputs.files.sources import InputTable, open_table
from wardlife.inputs.findings import Findings
from wardlife.inputs.labels.labels import UNREADABLE, year_of
from wardlife.inputs.layout.summing import StreamedPart
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InputRows, TablePart

T = TypeVar("T")

MOST_ROWS_KEPT = 12_000_000
"""The most rows of one set of Parquet files that are kept, which is about 500 MB. More are streamed for each year."""


@dataclass(frozen=True)
class _Entry:
    """The result of one step of reading, and what that step found."""

    value: Any
    found: Findings
    """The problems, warnings, notes and descriptions as they were when the step ended."""
    live: Findings
    """The collector that the step was given. Streamed files keep it, and add notes to it as their rows are read."""
    step: object
    """The step itself, which keeps alive any object whose `id` is in the entry's key."""


class InputCache:
    """The results of those steps of reading that do not depend on the year, such as parsing a file.

    It is valid for one configuration, and only while the files do not change. The rows of Parquet files, which are
    otherwise streamed, are kept too if `last_year` is given. That is the last year of deaths that will be asked for.
    """

    def __init__(self, last_year: int | None = None) -> None:
        self._last_year = last_year
        self._entries: dict[Hashable, _Entry] = {}

    def once(self, key: Hashable, step: Callable[[Findings], T], found: Findings) -> T | None:
        """Return the result of `step`, which is called only the first time that `key` is given.

        Whatever the step found is added to `found` every time. The result is None if it raised `InputError`.
        """
        if key not in self._entries:
            value, live = None, Findings(configured=found.configured, skipped_years=found.skipped_years)
            with live.collecting():
                value = step(live)
            self._entries[key] = _Entry(value, replace(live), live, step)
        entry = self._entries[key]
        found.merge(replace(entry.found, notes=[]))
        for note in entry.found.notes:
            found.note_once(note)
        for table, counts in entry.found.left_out.items():
            for reason, count in counts.items():
                found.left_out[table][reason] += count
        entry.live.notes = found.notes
        return entry.value

    def open_table(
        self, contract: Contract, sources: Sequence[Source], folder: Path, found: Findings
    ) -> InputTable | None:
        """Open the files of an input table as `sources.open_table` does, unless they have been opened already."""

        def step(found: Findings) -> InputTable | None:
            table, last = open_table(contract, sources, folder, found), self._last_year
            if table is None or last is None:
                return table
            parts = [
                _KeptRows(part, last, found) if isinstance(part, StreamedPart) else part
                for part in table.parts
            ]
            return replace(table, parts=parts)

        return self.once((contract.name, *(each.model_dump_json() for each in sources)), step, found)


class _KeptRows:
    """A wrapper for streamed files, which reads the rows of a whole run of years in one pass and keeps them.

    The run starts with the first year that is first asked for. It ends with the first that the files hold after
    `last_year`, since that year's population may be the nearest. Any other year is streamed from the files.
    """

    def __init__(self, part: TablePart, last_year: int, found: Findings) -> None:
        self._part, self._found = part, found
        self._last = min((year for year in part.years() if year > last_year), default=last_year)
        self._kept: tuple[range, list[InputRows]] | None = None
        self.years, self.totals = part.years, part.totals

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        if years and self._kept is None:
            self._kept = self._load(range(min(years), self._last + 1))
        if not (years and self._kept and all(year in self._kept[0] for year in years)):
            yield from self._part.rows(years)
            return
        wanted = {*years, UNREADABLE}
        for rows in self._kept[1]:
            chosen = rows.text["year"].read(lambda label: year_of(label) in wanted, bool)
            if chosen.any():
                yield rows if chosen.all() else rows.take(np.flatnonzero(chosen))

    def _load(self, years: range) -> tuple[range, list[InputRows]]:
        """Read the rows of `years`, and return those years with their rows.

        No year is returned if there are too many rows. Nor is any if reading them gives a problem or a note, since
        that must reach only the releases that use the year concerned.
        """
        notes, self._found.notes = self._found.notes, []
        batches: list[InputRows] = []
        try:
            for rows in self._part.rows(years):
                batches.append(rows)
                if self._found.notes or sum(map(len, batches)) > MOST_ROWS_KEPT:
                    return range(0), []
        except InputError:
            return range(0), []
        finally:
            self._found.notes = notes
        return years, batches
