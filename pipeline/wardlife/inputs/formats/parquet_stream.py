"""Stream Parquet files that have the standard column names, in batches, reading only the years that are needed."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError
from wardlife.inputs.findings import Findings
from wardlife.inputs.formats.database import sql_literal, sql_name
from wardlife.inputs.formats.parquet_direct import DirectReader
from wardlife.inputs.formats.parquet_files import ParquetFiles
from wardlife.inputs.labels.labels import UNREADABLE, is_total, year_of
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.layout.tidying import has_plain_ages, label_meanings, tidy_rows, with_standard_labels
from wardlife.inputs.table.cause_labels import plain_causes
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InMemoryRows, InputRows, TextColumn
from wardlife_kernels.arrays import Bools


@dataclass(frozen=True)
class ParquetPart:
    """A set of Parquet files of counts whose rows are streamed on demand, and are not held in memory.

    The rules for labels and totals are those of `tidy_rows`. They are first tried on a summary of the files, to see
    whether rows must be compared with one another. A year with a total such as "All causes" is loaded whole for that.
    """

    files: ParquetFiles
    contract: Contract
    columns: Sequence[str]
    """The standard columns, such as `area_code` and `year`, that the files or their folders supply."""
    unread: tuple[str, ...]
    """The headings of the columns that are not used."""
    settings: Source
    found: Findings
    """What was found when the files were opened. Loading a year may add to its notes, and to nothing else."""

    @property
    def _headings(self) -> dict[str, str]:
        """The heading of each column of labels, by column name."""
        headings = {name: name for name in self.contract.labels if name in self.columns}
        return headings | ({"cause": self.settings.cause} if self.settings.cause else {})

    @property
    def _labels(self) -> dict[str, str]:
        """The SQL expression that selects each column of labels, by column name."""
        return {name: self.files.as_label(heading) for name, heading in self._headings.items()}

    @cached_property
    def _summary(self) -> InputRows:
        """The counts summed over the areas. The year is as it is written, and `held` is 1 if any count is not zero."""
        labels = {name: value for name, value in self._labels.items() if not name.startswith("area_")}
        count = sql_name(self.contract.numbers[0])
        selected = [f"{value} AS {name}" for name, value in labels.items()]
        selected += [f"coalesce(fsum({count}) FILTER (isfinite({count})), 0) AS total"]
        selected += [f"CAST(bool_or({count} IS DISTINCT FROM 0) AS DOUBLE) AS held"]
        batches = [
            InputRows(
                self.files.source,
                {name: TextColumn.of(batch[name], trim=name != "year") for name in labels},
                {name: batch[name].to_numpy() for name in ("total", "held")},
                str,
            )
            for batch in self.files.select(", ".join(selected), "GROUP BY ALL")
        ]
        empty = dict.fromkeys(labels, TextColumn.joined([])), dict.fromkeys(("total", "held"), np.zeros(0))
        return InputRows.joined(batches) if batches else InputRows(self.files.source, *empty, str)

    @cached_property
    def _named_totals(self) -> Bools:
        """Which rows of the summary are totals over the causes, such as "All causes"."""
        causes = self._summary.text.get("cause")
        return plain_causes(causes).read(is_total, bool) if causes else np.zeros(len(self._summary), bool)

    @cached_property
    def _counted(self) -> InputRows:
        """The rows of the summary that are not totals over the causes."""
        return self._summary.take(np.flatnonzero(~self._named_totals))

    @property
    def in_totals(self) -> float:
        """The number of deaths in rows that are totals over the causes, such as "All causes"."""
        return float(self._summary.numbers["total"][self._named_totals].sum())

    @property
    def can_stream(self) -> bool:
        """Whether the rows can be read a batch or a year at a time, with the same result as if loaded whole."""
        rows = replace(self._counted, numbers={"total": self._counted.numbers["total"]})
        if (
            not has_plain_ages(rows.text["age"])
            or rows.text["year"].years != self._summary.text["year"].years
        ):
            return False
        try:
            return not (self.settings.cause and len(rows)) or len(self._tidied(rows).held) == len(rows)
        except InputError:
            return False

    def years(self) -> set[int]:
        """Return the calendar years that have any count other than zero."""
        return self._summary.text["year"].take(self._summary.numbers["held"] > 0).trimmed().years

    def totals(self) -> dict[str, float]:
        """Return the sum of the counts for each year, keyed by the year as it is written in the files."""
        return InMemoryRows(self._counted, counted=True).totals()

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        """Yield the rows of these years (by default all) in batches, leaving out totals such as "All causes".

        Rows whose year cannot be read are included, so that they are reported.
        """
        written = self._summary.text["year"]
        year = {label: year_of(label.strip()) for label in written.used}
        wanted = [label for label in year if years is None or year[label] in {*years, UNREADABLE}]
        with_totals = {year[label] for label in written.take(self._named_totals).used}
        for each in sorted(with_totals.intersection(map(year.__getitem__, wanted))):
            yield from self._loaded([label for label in wanted if year[label] == each]).rows()
        for rows in self._batches([label for label in wanted if year[label] not in with_totals]):
            yield replace(rows, kinds=hash_labels([rows.text["cause"]])) if self.settings.cause else rows

    def in_memory(self) -> InMemoryRows:
        """Load the rows of every year into memory, leaving out totals such as "All causes"."""
        return self._loaded(self._summary.text["year"].used)

    def _loaded(self, year_labels: Collection[str]) -> InMemoryRows:
        return self._tidied(InputRows.joined(list(self._batches(year_labels))))

    def _tidied(self, rows: InputRows) -> InMemoryRows:
        contract = replace(self.contract, numbers=tuple(rows.numbers))
        summed = dict.fromkeys(self.settings.summed_column_names, rows.text["cause"])
        found = Findings(notes=self.found.notes, skipped_years=self.found.skipped_years)
        return tidy_rows(rows, summed, contract, self.settings, found)

    def _batches(self, year_labels: Collection[str]) -> Iterator[InputRows]:
        meanings = label_meanings(self._summary.text)
        for batch in self._record_batches(year_labels):
            at = batch.select(["file_index", "file_row_number"])

            def place(row: int, at: pa.RecordBatch = at) -> str:
                return self.files.place(*(column[row].as_py() for column in at.columns))

            text = {name: TextColumn.of_labels(batch[name]) for name in self._headings}
            numbers = {name: batch[name].to_numpy(zero_copy_only=False) for name in self.contract.numbers}
            rows = InputRows(self.files.source, text, numbers, place, unread=self.unread)
            yield with_standard_labels(rows, self.contract, meanings)

    def _record_batches(self, year_labels: Collection[str]) -> Iterator[pa.RecordBatch]:
        """Yield the rows of these years in order: through Arrow for as long as it can read them, and then by SQL."""
        reader = DirectReader(self._headings, self.contract.numbers, year_labels)
        if (stopped := (yield from reader.batches(self.files.files))) is None:
            return
        selected = [f"{value} AS {name}" for name, value in self._labels.items()]
        selected += [f"CAST({sql_name(n)} AS DOUBLE) AS {n}" for n in self.contract.numbers]
        selection = ", ".join([*selected, "file_index", "file_row_number"])
        file, row = stopped
        rest = f"file_index > {file} OR (file_index = {file} AND file_row_number >= {row})"
        where = f"WHERE ({self._year_test(year_labels)})" + f" AND ({rest})" * any(stopped)
        yield from self.files.select(selection, where)

    def _year_test(self, labels: Collection[str]) -> str:
        """Return the SQL condition that a row's year is written as one of these labels."""
        if len(labels) == len(self._summary.text["year"].used):
            return "true"
        year = self._labels["year"]
        values = ", ".join(sql_literal(each) for each in labels if each)
        tests = [f"{year} IN ({values})"] * bool(values)
        tests += [f"coalesce(CAST({year} AS VARCHAR), '') = ''"] * ("" in labels)
        return " OR ".join(tests) or "false"
