"""The form that every file is brought to: columns under the names of the input contract."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wardlife.reading.findings import quoted
from wardlife_kernels.arrays import Bools, Floats, Texts, Words

_PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\ufeff"


@dataclass(frozen=True)
class Column:
    """Text, held as each row's position among the few texts that occur, which are all that Python reads."""

    codes: NDArray[np.int32]
    dictionary: pa.Array
    """Trimmed, and empty for a null. A text may be here twice, or be used by no row."""

    @classmethod
    def of(cls, values: pa.Array | pa.ChunkedArray) -> Self:
        if pa.types.is_null(values.type):
            return cls.constant("", len(values))
        encoded = pc.dictionary_encode(values, null_encoding="encode")
        if isinstance(encoded, pa.ChunkedArray):
            encoded = encoded.combine_chunks()
        texts = pc.utf8_trim(encoded.dictionary.cast(pa.string()).fill_null(""), _PADDING)
        return cls(encoded.indices.to_numpy(), texts)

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
        return pc.equal(self.dictionary, "").to_numpy(zero_copy_only=False)[self.codes]

    def read(self, meaning: Callable[[str], Any], dtype: Any = np.int64) -> NDArray[Any]:
        """Each row's meaning."""
        return np.array([meaning(text) for text in self.distinct], dtype=dtype)[self.codes]

    def take(self, rows: NDArray[Any] | slice) -> Self:
        return type(self)(self.codes[rows], self.dictionary)

    def renamed(self, names: Mapping[str, str]) -> Self:
        if not names:
            return self
        return type(self)(
            self.codes, pa.array([names.get(text, text) for text in self.distinct], pa.string())
        )


@dataclass(frozen=True)
class Rows:
    source: str
    text: Mapping[str, Column]
    """Labels, and numbers as they were written."""
    numbers: Mapping[str, Floats]
    """NaN where the cell is blank or is no number."""
    place: Callable[[int], str]
    """Where a row is in the file."""
    kinds: Words | None = None
    """Tells apart rows that have the same key and are to be summed."""
    unread: tuple[str, ...] = field(default=())
    """The headings of columns that were not used."""

    def __len__(self) -> int:
        return len(next(iter(self.text.values())))

    def describe(self, row: int, showing: str = "") -> str:
        """A row's place and key, and the cell that is at fault."""
        key = [
            f"age {self.text[name][row]}" if name == "age" else self.text[name][row]
            for name in ("area_code", "neighbour_code", "old_code", "new_code", "sex", "year", "age")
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

    def rows(self, years: Collection[int] | None = None) -> Iterator[Rows]:
        """In batches. Rows of other years may be left out."""

    def years(self) -> set[int]:
        """Those with any count that is not zero."""
