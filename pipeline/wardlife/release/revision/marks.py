"""Find, mark and count the rows that a revision changes, in every public table.

Rows are matched by their table's declared key, and cells are compared as they are published: after disclosure control,
and rounded as the pages show them. Every count of revisions on a page comes from the table `revision_counts`.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from wardlife.core.columns import KEY, Label, Number
from wardlife.core.flags import Flag, from_labels, with_flags
from wardlife.core.geography import NATION
from wardlife.core.tables import TEXT, Basis, Table, TableSpec
from wardlife.disclosure.protection import UNPROTECTED
from wardlife.disclosure.rules import NoNumbers
from wardlife.indicators.outputs import declared_tables
from wardlife.release.opening import Release, column_names, read_table_in_batches
from wardlife.release.revision.moves import MOVE_COUNTS
from wardlife_kernels.arrays import Bools, Floats

MARK = Flag.REVISED.label
MARK_COLUMN = {MARK: Label("Whether the row was revised. The column is there only if some row was.")}
"""The column that marks the rows of a table that has no flags."""
SIGNIFICANT_DIGITS = 6
"""The precision at which a number is compared if its column declares no rounding."""

REVISION_COUNTS = TableSpec(
    "revision_counts",
    "How much of each public table was revised, at each level. Counts of deaths and people are inputs, and a change "
    "to them alone is not counted.",
    key={"table": Label("The table's name."), "level": KEY["level"]},
    columns={
        "rows": Label("The rows that both releases have."),
        "marked": Label("Those of them that are marked as revised."),
        "figures": Label("The figures that differ, or are shown in only one of the releases."),
        "verdicts": Label("The verdicts that differ, or are given in only one."),
        "ranks": Label("The ranks that differ, are out of another number, or are given in only one."),
        "limits_only": Label("The rows in which only a confidence limit or a standard error differs."),
        "flags_changed": Label("The rows whose flags differ, apart from `revised`."),
        "added": Label("The rows that only the later release has."),
        "removed": Label("The rows that only the earlier release has."),
        **MOVE_COUNTS,
    },
    disclosure=NoNumbers(),
)
_FINDINGS = ("figures", "verdicts", "ranks")

Hashes = NDArray[np.uint64]
_NO_HASHES = np.empty(0, np.uint64)


@dataclass(frozen=True)
class _Digest:
    """A table reduced to a few numbers for each row, so that two long tables can be compared in little memory."""

    keys: Hashes
    cells: Mapping[str, Hashes]
    """A hash of each row's cell in each group of compared columns."""
    marked: Bools
    levels: pd.Categorical

    @classmethod
    def of(cls, spec: TableSpec, columns: Mapping[str, list[str]], pieces: Iterable[pd.DataFrame]) -> Self:
        """Digest a table that is given in pieces. `columns` is from `_compared_columns`."""
        keys, marked, levels = [], [], []
        cells: dict[str, list[Hashes]] = {group: [] for group in columns}
        for piece in pieces:
            keys.append(_hash_rows(piece[name] for name in spec.key))
            for group, names in columns.items():
                cells[group].append(_hash_rows(_as_published(spec, piece, name) for name in names))
            marked.append(is_marked(piece))
            level = piece["level"] if "level" in piece else pd.Series(NATION, piece.index)
            levels.append(pd.Categorical(level.astype(TEXT)))
        return cls(
            np.concatenate([_NO_HASHES, *keys]),
            {group: np.concatenate([_NO_HASHES, *each]) for group, each in cells.items()},
            np.concatenate([np.empty(0, bool), *marked]),
            pd.api.types.union_categoricals(levels) if levels else pd.Categorical([]),
        )


@dataclass(frozen=True)
class TableChanges:
    """How one table differs from the same table of an earlier release."""

    revised: Bools
    """Whether each row of the later table is to be marked."""
    has_new_verdict: Bools
    """Whether each row of the later table has a verdict that differs."""
    counts: pd.DataFrame
    """The table's rows of `revision_counts`."""

    @classmethod
    def between(cls, earlier: Release, table: Table, *, repeat_marks: bool = False) -> Self | None:
        """Compare a table with its counterpart in a release. Returns None if there is nothing to compare it with.

        With `repeat_marks`, the rows to mark are instead those that the release itself marked.
        """
        spec, public_name = table.spec, table.spec.name.removeprefix(UNPROTECTED)
        name = spec.name if spec.name in earlier.tables else public_name
        if name not in earlier.tables or not spec.key.keys() <= (stored := column_names(earlier, name)):
            return None
        columns = _compared_columns(spec, stored)
        if not columns.keys() - {"flags"}:
            return None
        needed = {*spec.key, MARK, *(name for names in columns.values() for name in names)} & stored
        old = _Digest.of(spec, columns, read_table_in_batches(earlier, name, sorted(needed)))
        new = _Digest.of(spec, columns, table.pieces())
        if np.array_equal(old.keys, new.keys):  # This is usual, and saves a large hash table.
            position = np.arange(len(new.keys))
        else:
            position = pd.Index(old.keys).get_indexer(pd.Index(new.keys))
        matched = position >= 0
        old_rows = position[matched]

        differing = {kind: np.zeros(len(position), np.int8) for kind in (*_FINDINGS, "limits", "flags")}
        for group in columns:
            kind = group if group in differing else spec.columns[group].revised_as
            differing[str(kind)][matched] += old.cells[group][old_rows] != new.cells[group][matched]
        has_new_finding = np.any([differing[kind] for kind in _FINDINGS], axis=0)
        revised = has_new_finding | (differing["limits"] > 0)
        if repeat_marks:
            revised[matched] = old.marked[old_rows]
        removed = np.ones(len(old.keys), bool)
        removed[old_rows] = False

        by_row = {kind: differing[kind] for kind in _FINDINGS} | {
            "rows": matched,
            "marked": revised,
            "limits_only": revised & ~has_new_finding,
            "flags_changed": differing["flags"],
            "added": ~matched,
        }
        sums = {name: _sum_by_level(new.levels, values) for name, values in by_row.items()}
        counts = (
            pd.DataFrame(sums | {"removed": _sum_by_level(old.levels, removed)}).fillna(0).astype(np.int64)
        )
        counts = counts.rename_axis("level").reset_index().assign(table=spec.name)
        return cls(revised, differing["verdicts"] > 0, counts)

    def mark(self, table: Table) -> Table:
        """Return the table with the flag `revised` on its revised rows, or with such a column if it has no flags."""
        if not self.revised.any():
            return table

        def pieces() -> Iterator[pd.DataFrame]:
            start = 0
            for piece in table.pieces():
                revised, start = self.revised[start : start + len(piece)], start + len(piece)
                if "flags" in piece:
                    yield with_flags(piece, Flag.REVISED.where(revised))
                else:
                    yield piece.assign(**{MARK: revised})

        spec = table.spec if "flags" in table.spec.columns else table.spec.with_columns(MARK_COLUMN)
        return replace(table, spec=spec, source=pieces if callable(table.source) else next(pieces()))


Changes = dict[str, TableChanges]
"""How each of a release's tables has changed, by its name."""


def find_changes(earlier: Release, tables: Iterable[Table], *, repeat_marks: bool = False) -> Changes:
    """Compare each public table, and each unprotected copy of one, with `earlier`, if that release has it too."""
    compared = (each for each in tables if each.spec.public or each.spec.name.startswith(UNPROTECTED))
    found = {
        each.spec.name: TableChanges.between(earlier, each, repeat_marks=repeat_marks) for each in compared
    }
    return {name: changes for name, changes in found.items() if changes}


def stored_tables(release: Release) -> Iterator[Table]:
    """Yield each of a release's public tables of estimates with its declaration, to be read from the disk on demand."""
    for spec in declared_tables():
        if spec.public and spec.name in release.tables:
            stored = column_names(release, spec.name)
            if spec.key.keys() <= stored:
                columns = {name: column for name, column in spec.columns.items() if name in stored}
                pieces = partial(read_table_in_batches, release, spec.name, list(columns))
                yield Table(replace(spec, columns=columns, basis=Basis.OTHER), pieces)


def is_marked(rows: pd.DataFrame) -> Bools:
    """Return whether each row of a table is marked as revised. A null row is not."""
    if "flags" in rows:
        return Flag.REVISED.on(from_labels(rows["flags"].fillna("")))
    return rows[MARK].to_numpy(bool, na_value=False) if MARK in rows else np.zeros(len(rows), bool)


def count_revisions(changes: Changes) -> pd.DataFrame:
    """Return the rows of the table `revision_counts`, without the columns that `Comparison.with_counts` adds."""
    counts = pd.concat(
        [each.counts for name, each in sorted(changes.items()) if not name.startswith(UNPROTECTED)]
    )
    return REVISION_COUNTS.of_columns_present(counts.astype({"table": TEXT, "level": TEXT})).frame


def _compared_columns(spec: TableSpec, stored: set[str]) -> dict[str, list[str]]:
    """Return the columns to compare that both a declaration and a stored table have, in groups that count as one cell.

    The limits and standard errors form the group `limits`, and a rank such as 3 of 20 the group `ranks`. Any
    other column is a group of its own name.
    """
    groups: dict[str, list[str]] = {}
    for name, column in spec.columns.items():
        if name in stored and (column.revised_as or name == "flags"):
            group = column.revised_as if column.revised_as in ("limits", "ranks") else name
            groups.setdefault(group, []).append(name)
    return groups


def _as_published(spec: TableSpec, piece: pd.DataFrame, name: str) -> pd.Series:
    """Return a column as a reader sees it: numbers rounded, and flags without the mark of a revision."""
    column = spec.columns[name]
    if name == "flags":
        return pd.Series(from_labels(piece[name]) & ~Flag.REVISED.bit)
    if not isinstance(column, Number):
        return piece[name]
    values = piece[name].to_numpy(np.float64, na_value=np.nan)
    if column.digits or column.decimals is None:
        return pd.Series(_to_digits(values, column.digits or SIGNIFICANT_DIGITS))
    scale = 10.0 ** np.asarray(spec.shown_decimals(piece) if spec.shown_decimals else column.decimals)
    return pd.Series(np.rint(values * scale))


def _to_digits(values: Floats, digits: int) -> Floats:
    """Round numbers to some significant digits."""
    size = np.where(np.isfinite(values) & (values != 0), np.abs(values), 1)
    scale = 10.0 ** (digits - 1 - np.floor(np.log10(size)).clip(-100, 100))
    return np.rint(values * scale) / scale


def _hash_rows(columns: Iterable[pd.Series]) -> Hashes:
    """Hash each row of some columns."""
    return reduce(lambda so_far, hashes: pd.util.hash_array(so_far) ^ hashes, map(_hash_cells, columns))


def _hash_cells(column: pd.Series) -> Hashes:
    """Hash each cell by its value alone, since a column may have another type once it has been stored."""
    position, distinct = pd.factorize(column)
    if pd.api.types.infer_dtype(np.asarray(distinct[:1], object)) == "string":
        hashes = pd.util.hash_array(np.asarray(distinct, object), categorize=False)
    else:
        hashes = pd.util.hash_array(np.asarray(distinct, np.float64) + 0.0)  # The sum turns -0.0 into 0.0.
    return np.append(hashes, np.uint64(1))[position]  # A null has the position -1.


def _sum_by_level(levels: pd.Categorical, values: ArrayLike) -> pd.Series:
    sums = np.bincount(levels.codes, np.asarray(values, np.float64), len(levels.categories))
    return pd.Series(sums, levels.categories.astype(object))
