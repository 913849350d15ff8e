"""Name, write and find the files that `backfill` keeps beside the years' folders.

A file is named for the years that it holds. Its Parquet metadata records the years that were asked for, which may be
more, so that the next backfill of those years finds it and replaces it.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from wardlife.core.disk import naming_in_errors
from wardlife.core.tables import Table
from wardlife.core.windows import Window
from wardlife.inputs.findings import format_ranges
from wardlife.publish.csvw import write_pieces_as_csv
from wardlife.publish.parquet import arrow_pieces, write_parquet
from wardlife.publish.stored_languages import pages_in_other_languages
from wardlife.release.checksums import is_regular_file

TIME_SERIES, REVISIONS, UNAPPROVED = "time_series", "revisions", "unapproved_revisions"
"""The starts of the names of the three kinds of file."""
_NAME = re.compile(rf"(?:{TIME_SERIES}|{REVISIONS}|{UNAPPROVED})_(\d{{4}})(?:[-_](\d{{4}}))*")
_FIRST, _LAST = "backfill_first_year", "backfill_last_year"


def name_for(kind: str, years: Iterable[int]) -> str:
    """Return the name, without its ending, of a file that holds these years, such as `time_series_2001-2003_2005`."""
    return f"{kind}_{format_ranges(years).replace(', ', '_')}"


def files_named(root: Path, name: str) -> list[Path]:
    """Return the files in `root` that a backfill wrote under a name. A time series has no page."""
    names = [f"{name}.{ending}" for ending in ("parquet", "csv", "csv-metadata.json")]
    if not name.startswith(TIME_SERIES):
        names += [f"{name}.html", *pages_in_other_languages(root / f"{name}.html")]
    return [root / each for each in names if (root / each).is_file()]


def write_table(
    table: Table, folder: Path, asked: Window, notes: tuple[str, ...], about: Mapping[str, Any] | None
) -> None:
    """Write a table of the backfill of the `asked` years as Parquet, and as CSV if it has terms `about` it."""
    metadata = {_FIRST: str(asked.first), _LAST: str(asked.last)}
    write_parquet(table, folder / f"{table.spec.name}.parquet", notes, metadata)
    if about is not None:
        write_pieces_as_csv(table.spec, arrow_pieces(table), folder, notes, about)


@dataclass(frozen=True)
class StoredFile:
    """What the Parquet file of an earlier backfill says of itself. A damaged file holds nothing."""

    path: Path
    asked: Window | None = None
    """The years that the backfill was asked for. None in a file made before version 1.5."""
    releases: tuple[tuple[int, str], ...] = ()
    """The year and the name of each release in a time series."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a file. A disk error is raised, so that a sound series is never taken to hold no years."""
        if not is_regular_file(path):
            return cls(path)
        with naming_in_errors(path):
            content = path.read_bytes()
        try:
            file = pq.ParquetFile(pa.BufferReader(content))
            metadata = {key.decode(): value for key, value in (file.schema_arrow.metadata or {}).items()}
            asked = Window(int(metadata[_FIRST]), int(metadata[_LAST])) if _FIRST in metadata else None
            if "release" not in file.schema_arrow.names:
                return cls(path, asked)
            rows = file.read(["year", "release"]).to_pandas()[["year", "release"]].drop_duplicates()
            return cls(path, asked, tuple(sorted(rows.itertuples(index=False, name=None))))
        except (OSError, ValueError, KeyError):
            return cls(path)

    @property
    def named(self) -> Window | None:
        """The first to the last year in the file's name, or None if the user has renamed it."""
        found = _NAME.fullmatch(self.path.stem)
        return Window(int(found[1]), int(found[2] or found[1])) if found else None


def files_of_backfill(root: Path, years: Window) -> list[StoredFile]:
    """Return each Parquet file in `root` that was made for these `years`, or whose name starts and ends with them."""
    paths = sorted(root.iterdir()) if root.exists() else []  # `glob` would hide a fault of the disk.
    files = (
        StoredFile.read(each) for each in paths if each.suffix == ".parquet" and _NAME.fullmatch(each.stem)
    )
    return [file for file in files if years in (file.asked, file.named)]
