"""Pivot a table of a release, which has one figure in each row, into the rows and columns of a worksheet."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import (
    Word,
    _,
    capitalised,
    current_language,
    in_context,
    listed,
    message,
    nation_in_sentence,
    translated,
)
from wardlife.publish import wording
from wardlife.publish.sheets.columns import ColumnBuilder, is_short, with_limits_apart
from wardlife.publish.sheets.shorthand import NOT_APPLICABLE
from wardlife.publish.shown import has_parents, nation_name, optional_frame, shown_levels
from wardlife.publish.xlsx.content import SheetColumn
from wardlife.release.results import Results
from wardlife_kernels.arrays import Ints

ColumnGroup = Callable[[ColumnBuilder], Iterable[SheetColumn]]
"""A function that makes the worksheet columns of one sex or year, from the builder of that group's columns."""
_SEXES = {"male": message("Male"), "female": message("Female"), "persons": message("Persons")}


@dataclass(frozen=True)
class TableSheet:
    """One table of the Excel workbook, with its title and description, before it is numbered and given its notes."""

    title: str
    description: str
    columns: Sequence[SheetColumn]
    id_columns: int
    """The number of leading columns that identify a row."""
    period: str = ""
    """The period to give in the title, or "" for the release's own period."""


class ShownPlaces:
    """The places that a release's workbook shows, in order from the widest to the smallest.

    The nation comes first, then any extra levels such as regions, then the parents (such as districts), and then the
    small areas.
    """

    def __init__(self, results: Results) -> None:
        self.results, self.labels = results, wording.office_labels(results)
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
        rows["shown_code"] = rows["area_code"].mask(
            rows["level"] == NATION, results.config.publish.nation_code
        )
        self.table = _arrow(rows)

    def level_name(self, level: str) -> str:
        """Return what the workbook's headings and its column of levels call a geographic level, such as `District`."""
        if level == PARENT and self.says_parent_area:
            return "Parent area"
        return _("Nation") if level == NATION else capitalised(self.labels.one(level))

    @property
    def says_parent_area(self) -> bool:
        """Whether headings say `parent area`, and not the default word for one.

        Programs find columns by those headings in the full workbook in English, unless the office has set its words.
        """
        labelled = self.results.config.geography.model_fields_set & {"area_label", "parent_label"}
        is_english = current_language().code.partition("-")[0] == "en"
        return is_english and not labelled and not is_short(self.results)

    @property
    def nation_in_title(self) -> str:
        """What a title calls the nation. Programs find the full workbook's tables by titles that do not name it."""
        return nation_in_sentence() if is_short(self.results) else _("the nation")

    def nation_and(self, levels: Iterable[str]) -> str:
        """List the nation and the places of some levels for a title, as in `the nation, regions and districts`."""
        return listed([self.nation_in_title, *map(self.labels.many, levels)])

    def positions(self, table: pa.Table, levels: Collection[str] | None) -> Ints:
        """Return, for each row of `table`, the position of its place in the workbook's ordered list of places.

        The position is -1 if the place is not shown, or if `levels` is given and does not include its geographic
        level.
        """
        positions = np.full(len(table), -1)
        for level in set(self.levels if levels is None else levels).intersection(self.levels):
            places, rows = (pc.equal(each["level"], level) for each in (self.table, table))
            found = pc.index_in(table["area_code"].filter(rows), self.table["area_code"].filter(places))
            positions[rows.to_numpy()] = np.append(np.flatnonzero(places), -1)[found.fill_null(-1)]
        return positions

    def pivot_table(
        self, name: str, *down: str, levels: Collection[str] | None = None
    ) -> Iterator["PivotedTable"]:
        """Yield the release's table `name` rearranged for a worksheet, or nothing if it is absent or empty.

        There is a row for each place and combination of values in the columns `down`. If `levels` is given, only
        places at those geographic levels are kept.
        """
        if (frame := optional_frame(self.results, name)) is not None:
            yield from self.pivot_frame(frame, *down, levels=levels)

    def pivot_frame(
        self, frame: pd.DataFrame, *down: str, across: str = "", levels: Collection[str] | None = None
    ) -> Iterator["PivotedTable"]:
        """Yield a frame rearranged into a worksheet's rows and columns, or nothing if it has no row to show.

        There is a row for each place and combination of values in the columns `down`, and a group of columns for each
        value in the column `across`. If `levels` is given, only places at those geographic levels are kept.
        """
        if len(frame) and len(pivot := PivotedTable(self, frame, down, across, levels)):
            yield pivot


class PivotedTable:
    """A table of a release, arranged for a worksheet.

    It has a row for each place and each combination of values in the columns `down`, and a group of columns for
    each value in the column `across`.
    """

    def __init__(
        self,
        places: ShownPlaces,
        frame: pd.DataFrame,
        down: Sequence[str],
        across: str,
        levels: Collection[str] | None,
    ) -> None:
        self._places, self._table, self._across = places, _arrow(frame), across
        self._of_areas, self._row_for_each_sex = levels == [AREA], "sex" in down
        place = places.positions(self._table, levels)
        self._kept = np.flatnonzero(place >= 0)
        group = pd.factorize(place[self._kept])[0]
        for name in down:
            codes, values = pd.factorize(frame[name], use_na_sentinel=False)
            group = pd.factorize(group * len(values) + codes[self._kept])[0]
        first = self._kept[np.unique(group, return_index=True)[1]]
        order = np.argsort(place[first], kind="stable")
        self._row, self._place = np.argsort(order)[group], place[first[order]]
        self.rows = ColumnBuilder(places.results, self._table, pa.array(first[order]))
        """The builder of the columns whose value is the same for every value of `across`."""

    def __len__(self) -> int:
        return len(self._place)

    def across(
        self, heading: Callable[[Any], str], columns_of: ColumnGroup, *, in_order: bool = False
    ) -> Iterator[SheetColumn]:
        """Yield the columns that `columns_of` makes for each value of the `across` column, such as each sex or year.

        `heading` turns the value into the start of its columns' headings. The values are sorted if `in_order` is
        set, and are otherwise in order of first appearance.
        """
        values = self._table[self._across].take(self._kept).combine_chunks().dictionary_encode()
        found = list(enumerate(values.dictionary.to_pylist()))
        for code, value in sorted(found, key=lambda each: each[1]) if in_order else found:
            chosen, source = values.indices.to_numpy() == code, np.full(len(self), -1)
            source[self._row[chosen]] = self._kept[chosen]
            cells = replace(self.rows, source=pa.array(source, mask=source < 0), group=heading(value))
            yield from columns_of(cells)

    def by_sex(self, columns_of: ColumnGroup) -> list[SheetColumn]:
        """Return the columns that `columns_of` makes for each sex, for a table that shows the sexes side by side.

        Each column's heading starts with its sex, such as `Males`.
        """
        return list(self.across(lambda sex: capitalised(translated(wording.PEOPLE[sex])), columns_of))

    def sheet(
        self,
        title: str,
        description: str,
        columns: Sequence[SheetColumn],
        *,
        keys: Sequence[SheetColumn] = (),
        period: str = "",
    ) -> TableSheet:
        """Make the workbook's table from the given columns of figures, adding the columns that identify each row.

        The place's code, name and geographic level come first. Then come the sex if each sex has its own rows, `keys`
        (any other columns that tell one place's rows apart), the district of each small area, and `columns`.
        """
        results, level_name = self._places.results, self._places.level_name
        places = ColumnBuilder(results, self._places.table, pa.array(self._place))
        levels = places.values("level").unique().to_pylist()
        # Translators: headings for places of any level, from the nation down.
        code: str = _("Area code")
        name = _("Area name")
        if levels == [AREA]:
            code, name = code_heading(self._places.labels.word()), _("{Area} name")
        id_columns = [places.text("shown_code", code), places.text("area_name", name)]
        if not self._of_areas:
            id_columns.append(places.text("level", in_context("of geography", "Level"), level_name))
        if self._row_for_each_sex:
            id_columns.append(self.rows.text("sex", _("Sex"), lambda sex: translated(_SEXES[sex])))
        id_columns += keys
        if AREA not in levels:  # Small areas' figures are too uncertain to deserve a further decimal place.
            columns = with_limits_apart(columns)
        elif has_parents(results):
            word = Word("parent area") if self._places.says_parent_area else self._places.labels.word(PARENT)
            headings = {"parent_code": code_heading(word), "parent_name": level_name(PARENT)}
            parents = [places.text(*each, missing=NOT_APPLICABLE) for each in headings.items()]
            columns = [*(replace(each, group=PARENT) for each in parents), *columns]
        return TableSheet(title, description, [*id_columns, *columns], len(id_columns), period)


def code_heading(level: Word) -> str:
    """Return the heading of a column of the codes of one level's places, such as `Ward code`."""
    return _("{Level} code", level=level)


def _arrow(frame: pd.DataFrame) -> pa.Table:
    """Convert a frame to an Arrow table with one chunk in each column, and categorical or null columns as text."""
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    columns = [
        each.cast(pa.large_string())
        if pa.types.is_dictionary(each.type) or pa.types.is_null(each.type)
        else each
        for each in table.columns
    ]
    return pa.table(columns, table.column_names).combine_chunks()
