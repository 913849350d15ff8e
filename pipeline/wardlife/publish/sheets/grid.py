"""Turn a table of a release, which has a figure in each row, into the rows and columns of a worksheet."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.indicators.results import Results
from wardlife.publish import wording
from wardlife.publish.labels import capitalised
from wardlife.publish.sheets.shorthand import CONFIDENTIAL, NOT_APPLICABLE, NOT_AVAILABLE
from wardlife.publish.shown import frame_of, has_parents, limit_decimals, nation_name, shown_levels
from wardlife.publish.xlsx.content import Column
from wardlife_kernels.arrays import Ints


@dataclass(frozen=True)
class Sheet:
    title: str
    description: str
    columns: Sequence[Column]
    naming: int
    """How many columns say which row is which."""
    period: str = ""
    """Where it is not the release's."""


class FlagColumn(Column):
    """Its labels are written as shorthand and the numbers of notes."""


class ShownPlaces:
    """A release's places in the workbook's order: the nation, the added levels, the parents and the areas."""

    def __init__(self, results: Results) -> None:
        self.results, self.labels = results, wording.labels(results)
        shown = shown_levels(results)
        self.added = [level for level in shown if level not in (NATION, PARENT, AREA)]
        self.levels = [level for level in (NATION, *self.added, PARENT, AREA) if level in shown]
        rows = results.headline[["level", "area_code", "area_name", "parent_code", "parent_name"]]
        rows = rows[results.headline["sex"] == results.headline["sex"].iloc[0]]
        rows = pd.concat([rows[rows["level"] == level] for level in self.levels])
        rows["area_name"] = rows["area_name"].mask(rows["level"] == NATION, nation_name(results))
        rows[["parent_code", "parent_name"]] = rows[["parent_code", "parent_name"]].where(
            rows["level"] == AREA
        )
        self.table = _arrow(rows)

    def positions(self, table: pa.Table, levels: Collection[str] | None) -> Ints:
        """Of each row's place, or -1 if it is not shown or of another level."""
        positions = np.full(len(table), -1)
        for level in set(self.levels if levels is None else levels).intersection(self.levels):
            places, rows = (pc.equal(each["level"], level) for each in (self.table, table))
            found = pc.index_in(table["area_code"].filter(rows), self.table["area_code"].filter(places))
            positions[rows.to_numpy()] = np.append(np.flatnonzero(places), -1)[found.fill_null(-1)]
        return positions

    def grids(self, name: str, *down: str, across: str = "") -> Iterator["Grid"]:
        """One, if the release has that table and it has a row to show."""
        if (frame := frame_of(self.results, name)) is not None:
            yield from self.grids_of(frame, *down, across=across)

    def grids_of(
        self, frame: pd.DataFrame, *down: str, across: str = "", levels: Collection[str] | None = None
    ) -> Iterator["Grid"]:
        if len(frame) and len(grid := Grid(self, frame, down, across, levels)):
            yield grid


class Grid:
    """A row for each place and each value of `down`, and columns for each value of `across`."""

    def __init__(
        self,
        places: ShownPlaces,
        frame: pd.DataFrame,
        down: Sequence[str],
        across: str,
        levels: Collection[str] | None,
    ) -> None:
        self._places, self._table, self._across = places, _arrow(frame), across
        place = places.positions(self._table, levels)
        self._kept = np.flatnonzero(place >= 0)
        group = pd.factorize(place[self._kept])[0]
        for name in down:
            codes, values = pd.factorize(frame[name], use_na_sentinel=False)
            group = pd.factorize(group * len(values) + codes[self._kept])[0]
        first = self._kept[np.unique(group, return_index=True)[1]]
        order = np.argsort(place[first], kind="stable")
        self._row, self._place = np.argsort(order)[group], place[first[order]]
        self.rows = Cells(places.results, self._table, pa.array(first[order]))
        """What is the same all along a row."""

    def __len__(self) -> int:
        return len(self._place)

    def across(self, heading: Callable[[Any], str], *, in_order: bool = False) -> Iterator["Cells"]:
        values = self._table[self._across].take(self._kept).combine_chunks().dictionary_encode()
        found = list(enumerate(values.dictionary.to_pylist()))
        for code, value in sorted(found, key=lambda each: each[1]) if in_order else found:
            chosen, source = values.indices.to_numpy() == code, np.full(len(self), -1)
            source[self._row[chosen]] = self._kept[chosen]
            yield replace(self.rows, source=pa.array(source, mask=source < 0), group=heading(value))

    def by_sex(self) -> Iterator["Cells"]:
        return self.across(lambda sex: wording.PEOPLE[sex].capitalize())

    def sheet(
        self,
        title: str,
        description: str,
        columns: Sequence[Column],
        *,
        keys: Sequence[Column] = (),
        period: str = "",
    ) -> Sheet:
        """Its columns name the place, then tell its rows apart by `keys`, and then give its figures."""
        named, placed = self._named, self._placed
        if keys:
            return Sheet(
                title,
                description,
                [*named, *placed, *keys, *columns],
                len(named + placed) + len(keys),
                period,
            )
        return Sheet(title, description, [*named, *placed, *columns], len(named), period)

    @cached_property
    def _of_places(self) -> "Cells":
        return Cells(self._places.results, self._places.table, pa.array(self._place))

    @cached_property
    def _levels(self) -> list[str]:
        return self._of_places.values("level").unique().to_pylist()

    @property
    def _named(self) -> list[Column]:
        kind = capitalised(self._places.labels.one()) if self._levels == [AREA] else "Area"
        return [self._of_places.text(f"area_{part}", f"{kind} {part}") for part in ("code", "name")]

    @property
    def _placed(self) -> list[Column]:
        places, labels, columns = self._of_places, self._places.labels, []
        if self._levels != [AREA]:
            columns.append(places.text("level", "Level", lambda level: capitalised(labels.one(level))))
        if AREA in self._levels and has_parents(self._places.results):
            parent = capitalised(labels.one(PARENT))
            columns.append(places.text("parent_code", f"{parent} code", missing=NOT_APPLICABLE))
            columns.append(places.text("parent_name", parent, missing=NOT_APPLICABLE))
        return columns


@dataclass(frozen=True)
class Cells:
    """One row of a table for each row of a worksheet, from which to make columns."""

    results: Results
    table: pa.Table
    source: pa.Array
    """Null where the table has no such row."""
    group: str = ""
    """Starts each heading, as in `Males: deaths`."""

    def __contains__(self, name: str) -> bool:
        return name in self.table.column_names

    def values(self, name: str) -> pa.Array:
        return self.table[name].chunk(0).take(self.source)

    def text(
        self, name: str, heading: str, words: Callable[[Any], str] | None = None, missing: str = NOT_AVAILABLE
    ) -> Column:
        values = self.values(name).dictionary_encode()
        texts = (
            pa.array(map(words, values.dictionary.to_pylist()), pa.string()) if words else values.dictionary
        )
        values = pa.DictionaryArray.from_arrays(values.indices, texts.cast(pa.string()))
        return Column(self._headed(heading), values, missing, group=self.group)

    def number(self, name: str, heading: str, decimals: int = 1, missing: str = NOT_AVAILABLE) -> Column:
        values = self.values(name).cast(pa.float64()).to_numpy(zero_copy_only=False)
        numbers = pa.array(values, mask=~np.isfinite(values))
        return Column(self._headed(heading), numbers, missing, decimals, group=self.group)

    def interval(self, name: str, heading: str, decimals: int = 1) -> list[Column]:
        """A figure and its limits. Limits that would look equal show more digits, and so does their figure."""
        limits = [
            self.number(end, f"{end} {wording.level(self.results)} limit", decimals)
            for end in ("lower", "upper")
        ]
        lower, upper = (each.values.to_numpy(zero_copy_only=False) for each in limits)
        shown = limit_decimals(lower, upper, decimals)
        by_row = shown if (shown > decimals).any() else None
        return [
            replace(each, decimals_by_row=by_row) for each in (self.number(name, heading, decimals), *limits)
        ]

    def counts(self) -> list[Column]:
        withheld = CONFIDENTIAL if self.results.config.publish.smallest_count else NOT_AVAILABLE
        return [self.number("deaths", "deaths", 0, withheld), self.number("person_years", "person-years", 0)]

    def sex(self) -> Column:
        return self.text("sex", "Sex", str.capitalize)

    def notes(self) -> Column:
        return FlagColumn(**vars(self.text("flags", "notes", missing=NOT_APPLICABLE)))

    def _headed(self, heading: str) -> str:
        return f"{self.group}: {heading}" if self.group else capitalised(heading)


def spans(frame: pd.DataFrame, start: str, end: str, words: Callable[[Any, Any], str]) -> pd.Series:
    """Two columns of ages or years as one of words."""
    pairs = frame[[start, end]].astype("float64")
    position = pairs.groupby([start, end], sort=False, dropna=False).ngroup().to_numpy()
    distinct = pairs.to_numpy()[np.unique(position, return_index=True)[1]]
    texts = [words(*(None if np.isnan(each) else int(each) for each in pair)) for pair in distinct]
    return pd.Series(pd.array(texts, dtype="str").take(position), frame.index)


def _arrow(frame: pd.DataFrame) -> pa.Table:
    """With one chunk to a column, and text of one type."""
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    columns = [
        each.cast(pa.large_string())
        if pa.types.is_dictionary(each.type) or pa.types.is_null(each.type)
        else each
        for each in table.columns
    ]
    return pa.table(columns, table.column_names).combine_chunks()
