"""Stream Parquet files that have the standard column names, in batches, reading only the years that are needed."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.inputs.findings import Findings
from wardlife.inputs.formats.database import sql_literal, sql_name
from wardlife.inputs.formats.parquet_files import ParquetFiles
from wardlife.inputs.labels.labels import UNREADABLE, is_total, year_of
from wardlife.inputs.layout.selection import hash_labels, may_be_total
from wardlife.inputs.layout.summing import drop_summed_totals
from wardlife.inputs.table.cause_labels import plain_causes
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InMemoryRows, InputRows, TextColumn

Label = str | int | None
"""A label as a query returns it: text, an integer, or None for a null."""


@dataclass(frozen=True)
class ParquetPart:
    """A set of Parquet files of counts whose rows are streamed on demand, and are not held in memory."""

    files: ParquetFiles
    contract: Contract
    columns: Sequence[str]
    """The standard columns, such as `area_code` and `year`, that the files or their folders supply."""
    unread: tuple[str, ...]
    """The headings of the columns that are not used."""

    @property
    def _labels(self) -> dict[str, str]:
        """The SQL expression that selects each column of labels, by column name."""
        return {name: self.files.as_label(name) for name in self.contract.labels if name in self.columns}

    def _sums(self, *labels: str) -> list[tuple[Any, ...]]:
        """Sum the counts over each combination of values in the named label columns.

        Each row of the result holds the labels, whether any count is other than zero, and the sum of the finite
        counts.
        """
        count = sql_name(self.contract.numbers[0])
        sums = f"bool_or({count} IS DISTINCT FROM 0), coalesce(fsum({count}) FILTER (isfinite({count})), 0)"
        selection = ", ".join([*(self._labels[name] for name in labels), sums])
        batches = self.files.select(selection, "GROUP BY ALL")
        by_column = ([column.to_pylist() for column in batch.columns] for batch in batches)
        return [row for columns in by_column for row in zip(*columns, strict=True)]

    @cached_property
    def _year_labels(self) -> dict[Label, tuple[bool, float]]:
        """Map each value of the year column to a pair: whether any count of that year is not zero, and their sum."""
        return {label: (held, total) for label, held, total in self._sums("year")}

    def years(self) -> set[int]:
        """Return the calendar years that have any count other than zero."""
        held = {_parse_year(label) for label, (counted, _) in self._year_labels.items() if counted}
        return {year for year in held if year > 0}

    def totals(self) -> dict[str, float]:
        """Return the sum of the counts for each year, keyed by the year as it is written in the files."""
        return {str(label): total for label, (_, total) in self._year_labels.items()}

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        """Yield the rows of the given years in batches, or the rows of every year if `years` is None."""
        return self._batches(self._labels_for_years(years))

    def _labels_for_years(self, years: Collection[int] | None) -> list[Label]:
        """Return the labels in the year column whose rows must be read to get these years.

        Labels that cannot be read as a year are included, so that their rows are reported.
        """
        labels = self._year_labels
        return [label for label in labels if years is None or _parse_year(label) in {*years, UNREADABLE}]

    def _batches(self, year_labels: Collection[Label]) -> Iterator[InputRows]:
        labels = self._labels
        selected = [f"{value} AS {name}" for name, value in labels.items()]
        selected += [f"CAST({sql_name(n)} AS DOUBLE) AS {n}" for n in self.contract.numbers]
        selection = ", ".join([*selected, "file_index", "file_row_number"])
        for batch in self.files.select(selection, self._where_clause(year_labels)):
            at = batch.select(["file_index", "file_row_number"])

            def place(row: int, at: pa.RecordBatch = at) -> str:
                return self.files.place(*(column[row].as_py() for column in at.columns))

            text = {name: TextColumn.of_labels(batch[name]) for name in labels}
            numbers = {name: batch[name].to_numpy(zero_copy_only=False) for name in self.contract.numbers}
            yield InputRows(self.files.source, text, numbers, place, unread=self.unread)

    def _where_clause(self, labels: Collection[Label]) -> str:
        if len(labels) == len(self._year_labels):
            return ""
        year = self._labels["year"]
        values = ", ".join(sql_literal(each) for each in labels if each is not None)
        tests = [f"{year} IN ({values})"] * bool(values) + [f"{year} IS NULL"] * (None in labels)
        return f"WHERE {' OR '.join(tests) or 'false'}"


@dataclass(frozen=True)
class CausesPart(ParquetPart):
    """A reader, in batches, of Parquet files of deaths that have a column for the cause of death.

    A year that may have rows for a total such as "All causes" is loaded whole, so that the total can be checked
    against the sum of the separate causes and then left out.
    """

    settings: Source

    @property
    def _labels(self) -> dict[str, str]:
        return super()._labels | {"cause": self.files.as_label(self.settings.cause or "")}

    @cached_property
    def _by_cause(self) -> pd.DataFrame:
        """The deaths summed by year and cause, with a column `is_total` that marks totals such as "All causes"."""
        rows = self._sums("year", "cause")
        sums = pd.DataFrame(rows, columns=["label", "cause", "held", "deaths"], dtype=object)
        causes = plain_causes(TextColumn.of(pa.array(sums["cause"].tolist())))
        return sums.astype({"held": bool, "deaths": float}).assign(
            year=sums["label"].map(_parse_year), cause=causes.texts, is_total=causes.read(is_total, bool)
        )

    @property
    def has_parts(self) -> bool:
        """Whether every year that has an "All causes" row of deaths also has rows for separate causes of death."""
        return not self._by_cause.groupby("year")["is_total"].all().any()

    @property
    def in_totals(self) -> float:
        """The number of deaths in rows that are totals over the causes, such as "All causes"."""
        return float(self._by_cause.query("is_total")["deaths"].sum())

    @cached_property
    def _year_labels(self) -> dict[Label, tuple[bool, float]]:
        sums: dict[Label, tuple[bool, float]] = {}
        for row in self._by_cause.itertuples():
            held, deaths = sums.get(row.label, (False, 0.0))
            sums[row.label] = held or row.held, deaths + row.deaths * (not row.is_total)
        return sums

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        """Yield the deaths of these years (by default all) in batches, leaving out total rows such as "All causes"."""
        wanted = self._labels_for_years(years)
        for year, sums in self._by_cause.groupby("year"):
            if (own := [label for label in wanted if _parse_year(label) == year]) and (
                sums["is_total"].any() or may_be_total(sums.groupby("cause")["deaths"].sum().to_numpy())
            ):
                wanted = [label for label in wanted if _parse_year(label) != year]
                yield from self._without_totals(own).rows()
        for rows in self._batches(wanted):
            yield replace(rows, kinds=hash_labels([rows.text["cause"]]))

    def in_memory(self) -> InMemoryRows:
        """Load the deaths of every year into memory, leaving out rows such as "All causes" that sum other rows."""
        return self._without_totals(self._labels_for_years(None))

    def _without_totals(self, year_labels: Collection[Label]) -> InMemoryRows:
        """Load the deaths of these years, leaving out total rows such as "All causes".

        Each total is first checked against the sum of the separate causes of death.
        """
        rows = InputRows.joined(list(self._batches(year_labels)))
        summed = dict.fromkeys(self.settings.summed_column_names, rows.text["cause"])
        return drop_summed_totals(rows, summed, self.contract, self.settings, Findings())


def _parse_year(label: Label) -> int:
    return year_of(str(label).strip())
