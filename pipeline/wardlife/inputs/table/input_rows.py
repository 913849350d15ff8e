"""The common form that every input file is converted to: batches of rows with standard column names."""

import datetime
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wardlife.inputs.findings import quote_cell
from wardlife.inputs.labels.labels import year_of
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts, Words

BATCH_ROWS = 500_000
_FEW = 100_000
_SHORT_RANGE = 128
_PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\ufeff"


def text_of(value: object) -> str:
    """Return a typed cell as the text that a CSV file would hold, with `5.0` as `5` and dates in ISO format."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


@dataclass(frozen=True)
class TextColumn:
    """A dictionary-encoded column of text: a list of the texts that occur, and each row's position in that list.

    Labels repeat a great deal, so Python code need only look at the short list.
    """

    codes: NDArray[np.int32]
    """For each row, the position of its text in `dictionary`."""
    dictionary: pa.Array
    """The texts, normally trimmed, with an empty one for a null. A text may appear twice, or be used by no row."""

    @classmethod
    def of(cls, values: pa.Array, *, trim: bool = True) -> Self:
        """Encode an Arrow array of any type as a column of text."""
        encoded = pc.dictionary_encode(values, null_encoding="encode")
        column = cls(encoded.indices.to_numpy(), encoded.dictionary.cast(pa.string()).fill_null(""))
        return column.trimmed() if trim else column

    @classmethod
    def of_labels(cls, values: pa.Array) -> Self:
        """Convert an Arrow array to a column of text, as `of` does.

        It is faster for text that is already encoded, and for integers in a short range, such as ages.
        """
        if pa.types.is_dictionary(values.type):
            texts = pa.concat_arrays([values.dictionary.cast(pa.string()), pa.array([""])])
            codes = values.indices.cast(pa.int32()).fill_null(len(texts) - 1)
            return cls(codes.to_numpy(), texts).compacted().trimmed()
        if pa.types.is_signed_integer(values.type) and len(values) and not values.null_count:
            numbers = values.to_numpy()
            least, most = int(numbers.min()), int(numbers.max())
            if most - least < _SHORT_RANGE:
                texts = pa.array([str(each) for each in range(least, most + 1)])
                return cls(np.subtract(numbers, least, dtype=np.int64).astype(np.int32), texts)
        return cls.of(values)

    @classmethod
    def joined(cls, columns: Sequence[Self]) -> Self:
        """Concatenate several columns into one.

        Equal texts are merged unless most are distinct, as fractions are, since merging those would take much
        memory.
        """
        if not columns:
            return cls.constant("", 0)
        starts = np.cumsum([0, *(len(column.dictionary) for column in columns[:-1])], dtype=np.int32)
        codes = np.concatenate([column.codes + start for column, start in zip(columns, starts, strict=True)])
        dictionary = pa.concat_arrays([column.dictionary for column in columns])
        if len(dictionary) > max(len(codes) / 2, _FEW):
            return cls(codes, dictionary)
        encoded = dictionary.dictionary_encode()
        return cls(encoded.indices.to_numpy()[codes], encoded.dictionary)

    @classmethod
    def interleaved(cls, columns: Sequence[Self]) -> Self:
        """Merge columns of equal length by taking the first row of each, then the second row of each, and so on."""
        if len(columns) == 1:
            return columns[0]
        joined = cls.joined(columns)
        return cls(joined.codes.reshape(len(columns), -1).T.ravel(), joined.dictionary)

    @classmethod
    def constant(cls, text: str, length: int) -> Self:
        """Return a column that has the same text in every row."""
        return cls(np.broadcast_to(np.int32(0), length), pa.array([text]))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.dictionary[int(self.codes[row])].as_py()

    @property
    def distinct(self) -> list[str]:
        """The list of texts into which the rows index (the column's dictionary).

        It may hold repeated or unused texts.
        """
        return self.dictionary.to_pylist()

    @property
    def texts(self) -> Texts:
        """The text of every row, as a NumPy array."""
        return self.read(str, object)

    @property
    def blank(self) -> Bools:
        """For each row, whether its text is empty."""
        return self.equals("")

    @property
    def has_blank(self) -> bool:
        """Whether any row's text is empty. The rows are looked at only if the list of texts has an empty one."""
        return bool(pc.any(pc.equal(self.dictionary, "")).as_py() and self.blank.any())

    @property
    def used(self) -> list[str]:
        """The texts that at least one row has, each listed once."""
        return list(dict.fromkeys(self.compacted().distinct))

    @property
    def years(self) -> set[int]:
        """The calendar years that the rows' texts name, ignoring any text that is not a year."""
        return {year for year in map(year_of, self.used) if year > 0}

    def equals(self, text: str) -> Bools:
        """Return, for each row, whether it holds exactly this text."""
        return pc.equal(self.dictionary, text).to_numpy(zero_copy_only=False)[self.codes]

    def matches(self, pattern: str) -> Bools:
        """Return, for each row, whether a regular expression matches some part of its text."""
        return pc.match_substring_regex(self.dictionary, pattern).to_numpy(zero_copy_only=False)[self.codes]

    def trimmed(self) -> Self:
        """Return the column with surrounding white space removed and accented letters in Unicode's composed form.

        The formula `="0114"`, which stops a spreadsheet from dropping a leading zero, becomes `0114`.
        """
        texts = pc.utf8_trim(self.dictionary, _PADDING)
        if pc.any(pc.starts_with(texts, '="')).as_py():
            texts = pc.replace_substring_regex(texts, '^="(.*)"$', r"\1")
        if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
            texts = pa.array(
                [unicodedata.normalize("NFC", text).replace("\u00a0", " ") for text in texts.to_pylist()]
            )
        return type(self)(self.codes, texts)

    def compacted(self) -> Self:
        """Return an equal column whose internal list of texts (its dictionary) has only those that some row uses."""
        used = np.zeros(len(self.dictionary), bool)
        used[self.codes] = True
        return type(self)((np.cumsum(used, dtype=np.int32) - 1)[self.codes], self.dictionary.filter(used))

    def overwritten(self, rows: Bools, text: str) -> Self:
        """Return a copy of the column with `text` in each of the marked rows."""
        codes = np.where(rows, np.int32(len(self.dictionary)), self.codes)
        return type(self)(codes, pa.concat_arrays([self.dictionary, pa.array([text])]))

    def repeat(self, times: int) -> Self:
        """Return a column in which each row is repeated a number of times in succession."""
        return self if times == 1 else type(self)(np.repeat(self.codes, times), self.dictionary)

    def read(self, meaning: Callable[[str], Any], dtype: Any = np.int64) -> NDArray[Any]:
        """Apply the function `meaning` to each row's text, and return the results as an array.

        Rows that share a stored text share one call of the function.
        """
        meanings = np.array([meaning(text) for text in self.distinct], dtype=dtype)
        if dtype is bool and not meanings.any():
            return np.zeros(len(self), bool)
        return meanings.take(self.codes)

    def take(self, rows: NDArray[Any] | slice) -> Self:
        """Return the rows that an array of positions, a boolean mask or a slice selects."""
        return type(self)(self.codes[rows], self.dictionary)

    def renamed(self, names: Mapping[str, str]) -> Self:
        """Return the column with each text that is a key of `names` replaced by its value."""
        if not names:
            return self
        texts = [names.get(text, text) for text in self.distinct]
        return type(self)(self.codes, pa.array(texts, pa.string()))


@dataclass(frozen=True)
class InputRows:
    """A batch of rows from an input table, with columns under their standard names, such as `area_code` and `age`."""

    source: str
    """The name of the file or data frame, for messages."""
    text: Mapping[str, TextColumn]
    """The columns of labels, and any numeric columns as they were written, by name."""
    numbers: Mapping[str, Floats]
    """The numeric columns by name, with NaN where a cell is blank or is not a number."""
    place: Callable[[int], str]
    """A function that says where a row of this batch is in the file, for messages."""
    kinds: Words | None = None
    """A hash of each row's values in the columns that are summed over, such as the cause of death.

    Rows with the same area, sex, year and age are not repeats if their hashes differ.
    """
    unread: tuple[str, ...] = ()
    """The headings of the file's columns that were not used."""
    note_codes: Mapping[str, str] = field(default_factory=dict)
    """The text in the area-code column of each row that was skipped as a footnote, mapped to where the row is.

    If such a text is a real area's code, the row was that area's with its counts missing, and is refused.
    """

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        """Concatenate batches of rows that have the same columns."""
        first, starts = batches[0], np.cumsum([0, *map(len, batches)])
        places = [batch.place for batch in batches]

        def place(row: int) -> str:
            batch = int(np.searchsorted(starts, row, side="right")) - 1
            return places[batch](row - starts[batch])

        text = {name: TextColumn.joined([each.text[name] for each in batches]) for name in first.text}
        numbers = {name: np.concatenate([each.numbers[name] for each in batches]) for name in first.numbers}
        return replace(first, text=text, numbers=numbers, place=place)

    def __len__(self) -> int:
        return len(next(iter(self.text.values())))

    def take(self, rows: Ints | slice) -> Self:
        """Return the rows at these positions. Each keeps its original location in the file, for error messages."""
        place, positions = self.place, range(len(self))[rows] if isinstance(rows, slice) else rows
        return replace(
            self,
            text={name: column.take(rows) for name, column in self.text.items()},
            numbers={name: values[rows] for name, values in self.numbers.items()},
            place=lambda row: place(int(positions[row])),
            kinds=None if self.kinds is None else self.kinds[rows],
            note_codes=self.note_codes if not isinstance(rows, slice) or positions[0] == 0 else {},
        )

    def describe(self, row: int, showing: str = "") -> str:
        """Describe a row for a message, by its position in the file and its labels, such as area, sex and age.

        If `showing` names a column, the row's value in that column is added.
        """
        key = [
            f"age {self.text[name][row]}" if name == "age" else self.text[name][row]
            for name in ("area_code", "neighbour_code", "old_code", "new_code", "sex", "year", "age", "cause")
            if name in self.text and name != showing and self.text[name][row]
        ]
        said = self.place(row) + (f" ({', '.join(key)[:120]})" if key else "")
        if showing in self.text:
            return f"{said}: {quote_cell(self.text[showing][row])}"
        if showing:
            value = self.numbers[showing][row]
            return f"{said}: {'null' if np.isnan(value) else format(value, 'g')}"
        return said


class TablePart(Protocol):
    """One source of an input table's rows: a file, a worksheet or a set of Parquet files."""

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        """Yield the rows in batches. If `years` is given, the rows of other years may be left out, but need not be."""

    def years(self) -> set[int]:
        """Return the calendar years that have any count other than zero."""

    def totals(self) -> dict[str, float]:
        """Map each label of the year column, as it is written, to the sum of the counts in its rows."""


@dataclass(frozen=True)
class InMemoryRows:
    """The rows that one file or worksheet contributes to an input table, all held in memory."""

    held: InputRows
    counted: bool
    """Whether the table holds counts by age. Only such tables are split into batches."""
    absent_cause: str = field(default="", kw_only=True)
    """The heading that the `cause` setting names, if this file lacks it, as a file of early years may."""

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        """Yield all the rows in batches, whatever `years` are asked for."""
        step = BATCH_ROWS if self.counted else len(self.held)
        for start in range(0, len(self.held), step):
            yield self.held.take(slice(start, start + step))

    def without(self, rows: Bools) -> Self:
        """Return a copy without the marked rows."""
        return replace(self, held=self.held.take(np.flatnonzero(~rows))) if rows.any() else self

    def years(self) -> set[int]:
        """Return the calendar years that have any count other than zero."""
        if "year" not in self.held.text:
            return set()
        counted = next(iter(self.held.numbers.values())) != 0
        return self.held.text["year"].take(counted).years

    def totals(self) -> dict[str, float]:
        """Return the sum of the counts for each year, keyed by the year as it is written in the file.

        If there is no year column, the only key is the empty string.
        """
        years = self.held.text.get("year", TextColumn.constant("", len(self.held))).compacted()
        sums = np.bincount(years.codes, finite_or_zero(next(iter(self.held.numbers.values()))))
        return pd.Series(sums).groupby(np.array(years.distinct, object)).sum().to_dict()


def finite_or_zero(counts: Floats) -> Floats:
    """Return a copy of the counts with 0 in place of NaN and infinity."""
    return np.nan_to_num(counts, posinf=0, neginf=0)
