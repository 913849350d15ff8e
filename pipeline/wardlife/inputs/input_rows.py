"""The form that every file is brought to: columns under the names of the input contract."""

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

from wardlife.inputs.findings import quoted
from wardlife.inputs.labels import year_of
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts, Words

BATCH_ROWS = 500_000
_FEW = 100_000
_SHORT_RANGE = 128
_PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\ufeff"


def text_of(value: object) -> str:
    """A stored value as a file would have it."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


@dataclass(frozen=True)
class TextColumn:
    """Text, held as each row's position among the few texts that occur, which are all that Python reads."""

    codes: NDArray[np.int32]
    dictionary: pa.Array
    """Trimmed, and empty for a null. A text may be here twice, or be used by no row."""

    @classmethod
    def of(cls, values: pa.Array, *, trim: bool = True) -> Self:
        encoded = pc.dictionary_encode(values, null_encoding="encode")
        column = cls(encoded.indices.to_numpy(), encoded.dictionary.cast(pa.string()).fill_null(""))
        return column.trimmed() if trim else column

    @classmethod
    def of_labels(cls, values: pa.Array) -> Self:
        """As `of`, but years and ages that are stored as numbers need not be searched for those that occur."""
        if pa.types.is_signed_integer(values.type) and len(values) and not values.null_count:
            numbers = values.to_numpy()
            least, most = int(numbers.min()), int(numbers.max())
            if most - least < _SHORT_RANGE:
                texts = pa.array([str(each) for each in range(least, most + 1)])
                return cls(np.subtract(numbers, least, dtype=np.int64).astype(np.int32), texts)
        return cls.of(values)

    @classmethod
    def joined(cls, columns: Sequence[Self]) -> Self:
        """End to end. Fractions hardly ever recur, and looking for those that do would cost much memory."""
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
        """The first row of each, then the second of each, and so on."""
        if len(columns) == 1:
            return columns[0]
        joined = cls.joined(columns)
        return cls(joined.codes.reshape(len(columns), -1).T.ravel(), joined.dictionary)

    @classmethod
    def constant(cls, text: str, length: int) -> Self:
        return cls(np.broadcast_to(np.int32(0), length), pa.array([text]))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.dictionary[int(self.codes[row])].as_py()

    @property
    def distinct(self) -> list[str]:
        return self.dictionary.to_pylist()

    @property
    def texts(self) -> Texts:
        return self.read(str, object)

    @property
    def blank(self) -> Bools:
        return self.equals("")

    @property
    def used(self) -> list[str]:
        """The texts that some row has."""
        return list(dict.fromkeys(self.compacted().distinct))

    @property
    def years(self) -> set[int]:
        """The calendar years that some row names."""
        return {year for year in map(year_of, self.used) if year > 0}

    def equals(self, text: str) -> Bools:
        return pc.equal(self.dictionary, text).to_numpy(zero_copy_only=False)[self.codes]

    def matches(self, pattern: str) -> Bools:
        return pc.match_substring_regex(self.dictionary, pattern).to_numpy(zero_copy_only=False)[self.codes]

    def trimmed(self) -> Self:
        """Without padding, or the `="0114"` that keeps a zero from a spreadsheet, and with accents composed."""
        texts = pc.utf8_trim(self.dictionary, _PADDING)
        if pc.any(pc.starts_with(texts, '="')).as_py():
            texts = pc.replace_substring_regex(texts, '^="(.*)"$', r"\1")
        if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
            texts = pa.array(
                [unicodedata.normalize("NFC", text).replace("\u00a0", " ") for text in texts.to_pylist()]
            )
        return type(self)(self.codes, texts)

    def compacted(self) -> Self:
        """Without the texts that no row has."""
        used = np.zeros(len(self.dictionary), bool)
        used[self.codes] = True
        return type(self)((np.cumsum(used, dtype=np.int32) - 1)[self.codes], self.dictionary.filter(used))

    def overwritten(self, rows: Bools, text: str) -> Self:
        codes = np.where(rows, np.int32(len(self.dictionary)), self.codes)
        return type(self)(codes, pa.concat_arrays([self.dictionary, pa.array([text])]))

    def repeat(self, times: int) -> Self:
        return self if times == 1 else type(self)(np.repeat(self.codes, times), self.dictionary)

    def read(self, meaning: Callable[[str], Any], dtype: Any = np.int64) -> NDArray[Any]:
        """Each row's meaning."""
        meanings = np.array([meaning(text) for text in self.distinct], dtype=dtype)
        if dtype is bool and not meanings.any():
            return np.zeros(len(self), bool)
        return meanings.take(self.codes)

    def take(self, rows: NDArray[Any] | slice) -> Self:
        return type(self)(self.codes[rows], self.dictionary)

    def renamed(self, names: Mapping[str, str]) -> Self:
        if not names:
            return self
        return type(self)(
            self.codes, pa.array([names.get(text, text) for text in self.distinct], pa.string())
        )


@dataclass(frozen=True)
class InputRows:
    source: str
    text: Mapping[str, TextColumn]
    """Labels, and numbers as they were written."""
    numbers: Mapping[str, Floats]
    """NaN where the cell is blank or is no number."""
    place: Callable[[int], str]
    """Where a row is in the file."""
    kinds: Words | None = None
    """Tells apart rows that have the same key and are to be summed."""
    unread: tuple[str, ...] = ()
    """The headings of columns that were not used."""
    note_codes: Mapping[str, str] = field(default_factory=dict)
    """What rows taken for footnotes have in the column of codes, and where. None may be an area's code."""

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        """End to end. They have the same columns."""
        first, starts = batches[0], np.cumsum([0, *map(len, batches)])
        places = [batch.place for batch in batches]

        def place(row: int) -> str:
            batch = int(np.searchsorted(starts, row, side="right")) - 1
            return places[batch](row - starts[batch])

        return replace(
            first,
            text={name: TextColumn.joined([each.text[name] for each in batches]) for name in first.text},
            numbers={
                name: np.concatenate([each.numbers[name] for each in batches]) for name in first.numbers
            },
            place=place,
        )

    def __len__(self) -> int:
        return len(next(iter(self.text.values())))

    def take(self, rows: Ints | slice) -> Self:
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
        """A row's place and key, and the cell that is at fault."""
        key = [
            f"age {self.text[name][row]}" if name == "age" else self.text[name][row]
            for name in ("area_code", "neighbour_code", "old_code", "new_code", "sex", "year", "age", "cause")
            if name in self.text and name != showing and self.text[name][row]
        ]
        said = self.place(row) + (f" ({', '.join(key)[:120]})" if key else "")
        if showing in self.text:
            return f"{said}: {quoted(self.text[showing][row])}"
        if showing:
            value = self.numbers[showing][row]
            return f"{said}: {'null' if np.isnan(value) else format(value, 'g')}"
        return said


class Part(Protocol):
    """A file, a sheet or a set of Parquet files."""

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        """In batches. Rows of other years may be left out."""

    def years(self) -> set[int]:
        """Those with any count that is not zero."""

    def totals(self) -> dict[str, float]:
        """The sum of the counts under each label of a year, as it is written."""


@dataclass(frozen=True)
class HeldRows:
    """A table that is held in memory."""

    held: InputRows
    counted: bool

    def rows(self, years: Collection[int] | None = None) -> Iterator[InputRows]:
        step = BATCH_ROWS if self.counted else len(self.held)
        for start in range(0, len(self.held), step):
            yield self.held.take(slice(start, start + step))

    def without(self, rows: Bools) -> Self:
        return replace(self, held=self.held.take(np.flatnonzero(~rows))) if rows.any() else self

    def years(self) -> set[int]:
        if "year" not in self.held.text:
            return set()
        counted = next(iter(self.held.numbers.values())) != 0
        return self.held.text["year"].take(counted).years

    def totals(self) -> dict[str, float]:
        years = self.held.text.get("year", TextColumn.constant("", len(self.held))).compacted()
        sums = np.bincount(years.codes, finite(next(iter(self.held.numbers.values()))))
        return pd.Series(sums).groupby(np.array(years.distinct, object)).sum().to_dict()


def finite(counts: Floats) -> Floats:
    """With 0 for what is no number."""
    return np.nan_to_num(counts, posinf=0, neginf=0)
