"""Parquet that follows the contract, read in batches with its years filtered in the query."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.inputs.cause_labels import plain_causes
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings
from wardlife.inputs.formats.database import identifier, literal
from wardlife.inputs.formats.parquet_files import ParquetFiles
from wardlife.inputs.input_rows import HeldRows, InputRows, TextColumn
from wardlife.inputs.labels import UNREADABLE, is_total, year_of
from wardlife.inputs.layout.selection import fingerprints, may_be_total
from wardlife.inputs.layout.summing import summed_rows

Label = str | int | None


@dataclass(frozen=True)
class ParquetPart:
    files: ParquetFiles
    contract: Contract
    columns: Sequence[str]
    """Those of the contract that the files or their folders hold."""
    unread: tuple[str, ...]

    @property
    def _labels(self) -> dict[str, str]:
        """How each column of labels is selected."""
        return {name: self.files.as_label(name) for name in self.contract.labels if name in self.columns}

    def _sums(self, *labels: str) -> list[tuple[Any, ...]]:
        """For each combination of these labels, whether any of its counts is not zero, and their sum."""
        count = identifier(self.contract.numbers[0])
        sums = f"bool_or({count} IS DISTINCT FROM 0), coalesce(fsum({count}) FILTER (isfinite({count})), 0)"
        batches = self.files.select(
            ", ".join([*(self._labels[name] for name in labels), sums]), "GROUP BY ALL"
        )
        return [
            row
            for batch in batches
            for row in zip(*(each.to_pylist() for each in batch.columns), strict=True)
        ]

    @cached_property
    def _year_labels(self) -> dict[Label, tuple[bool, float]]:
        return {label: (held, total) for label, held, total in self._sums("year")}

    def years(self) -> set[int]:
        held = {_year(label) for label, (counted, _) in self._year_labels.items() if counted}
        return {year for year in held if year > 0}

    def totals(self) -> dict[str, float]:
        return {str(label): total for label, (_, total) in self._year_labels.items()}

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        return self._batches(self._wanted(years))

    def _wanted(self, years: Collection[int] | None) -> list[Label]:
        """Rows whose year cannot be read come too, to be reported."""
        return [label for label in self._year_labels if years is None or _year(label) in {*years, UNREADABLE}]

    def _batches(self, year_labels: Collection[Label]) -> Iterator[InputRows]:
        labels = self._labels
        selected = [f"{value} AS {name}" for name, value in labels.items()]
        selected += [f"CAST({identifier(n)} AS DOUBLE) AS {n}" for n in self.contract.numbers]
        selection = ", ".join([*selected, "file_index", "file_row_number"])
        for batch in self.files.select(selection, self._filter(year_labels)):
            at = batch.select(["file_index", "file_row_number"])

            def place(row: int, at: pa.RecordBatch = at) -> str:
                return self.files.place(*(column[row].as_py() for column in at.columns))

            text = {name: TextColumn.of_labels(batch[name]) for name in labels}
            numbers = {name: batch[name].to_numpy(zero_copy_only=False) for name in self.contract.numbers}
            yield InputRows(self.files.source, text, numbers, place, unread=self.unread)

    def _filter(self, labels: Collection[Label]) -> str:
        if len(labels) == len(self._year_labels):
            return ""
        year, values = self._labels["year"], ", ".join(literal(each) for each in labels if each is not None)
        tests = [f"{year} IN ({values})"] * bool(values) + [f"{year} IS NULL"] * (None in labels)
        return f"WHERE {' OR '.join(tests) or 'false'}"


@dataclass(frozen=True)
class CausesPart(ParquetPart):
    """Deaths by cause. A year that may hold a total of the causes is read whole, to check that against its parts."""

    settings: Source

    @property
    def _labels(self) -> dict[str, str]:
        return super()._labels | {"cause": self.files.as_label(self.settings.cause or "")}

    @cached_property
    def _by_cause(self) -> pd.DataFrame:
        sums = pd.DataFrame(
            self._sums("year", "cause"), columns=["label", "cause", "held", "deaths"], dtype=object
        )
        causes = plain_causes(TextColumn.of(pa.array(sums["cause"].tolist())))
        return sums.astype({"held": bool, "deaths": float}).assign(
            year=sums["label"].map(_year), cause=causes.texts, is_total=causes.read(is_total, bool)
        )

    @property
    def has_parts(self) -> bool:
        """Whether every year with a total has other causes beside it."""
        return not self._by_cause.groupby("year")["is_total"].all().any()

    @property
    def in_totals(self) -> float:
        return float(self._by_cause.query("is_total")["deaths"].sum())

    @cached_property
    def _year_labels(self) -> dict[Label, tuple[bool, float]]:
        sums: dict[Label, tuple[bool, float]] = {}
        for row in self._by_cause.itertuples():
            held, deaths = sums.get(row.label, (False, 0.0))
            sums[row.label] = held or row.held, deaths + row.deaths * (not row.is_total)
        return sums

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        wanted = self._wanted(years)
        for year, sums in self._by_cause.groupby("year"):
            if (own := [label for label in wanted if _year(label) == year]) and (
                sums["is_total"].any() or may_be_total(sums.groupby("cause")["deaths"].sum().to_numpy())
            ):
                wanted = [label for label in wanted if _year(label) != year]
                yield from self._checked(own).rows()
        for rows in self._batches(wanted):
            yield replace(rows, kinds=fingerprints([rows.text["cause"]]))

    def in_memory(self) -> HeldRows:
        return self._checked(self._wanted(None))

    def _checked(self, year_labels: Collection[Label]) -> HeldRows:
        rows = InputRows.joined(list(self._batches(year_labels)))
        summed = dict.fromkeys(self.settings.summed, rows.text["cause"])
        return summed_rows(rows, summed, self.contract, self.settings, Findings())


def _year(label: Label) -> int:
    return year_of(str(label).strip())
