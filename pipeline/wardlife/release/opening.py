"""Open a release and read its tables, checking each file against the checksum in the manifest."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

import pandas as pd
import pyarrow.parquet as pq

from wardlife.core.disk import naming_in_errors
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.tables import ROWS_PER_PIECE
from wardlife.release.checksums import Checksum, files_under, is_regular_file
from wardlife.release.manifest import DRAFT, INTERNAL, MANIFEST, Manifest, Revision, parse_manifest
from wardlife.release.store import ReleaseStore

DESKTOP_FILE_PREFIXES = (".DS_Store", "Thumbs.db", "desktop.ini", "~$", ".~lock.", "._")
"""The start of the name of each file that a file manager or spreadsheet program leaves in a folder it displays."""


@dataclass(frozen=True, repr=False)
class Release:
    """A release on disk, as `open_release` returns it. Each table is checked against the manifest as it is read."""

    path: Path
    """The folder of the release."""
    manifest: Manifest
    """The contents of `manifest.json`, as attributes: `year`, `notes`, `configuration` and so on."""
    manifest_sha256: str
    """The SHA-256 digest of `manifest.json`, which identifies the release and so every one of its files."""

    def __repr__(self) -> str:
        return f"<Release {self.name}: {', '.join(self.tables)}>"

    @property
    def name(self) -> str:
        """The year and number of the release, such as `2001/r002`, even if its folder has been moved or renamed."""
        return f"{self.manifest.year}/{self.manifest.release}"

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The release's tables as data frames, by names such as `quantities` or `internal/life_tables`.

        A table is read from the disk each time that it is asked for.
        """
        return _StoredTables(self)

    @property
    def state(self) -> str:
        """`awaiting approval`, `current`, `superseded`, `withdrawn` or `draft`. It is read from the disk each time."""
        from wardlife.release.history import History  # That module imports this one.

        name = self.manifest.release
        return DRAFT if name == DRAFT else History.around(self).state(name).value

    @cached_property
    def life_expectancy(self) -> pd.DataFrame:
        """The main table: life expectancy at birth by sex, for each area and each larger place such as the nation."""
        return self.tables["life_expectancy"]


@dataclass(frozen=True, eq=False, repr=False)
class _StoredTables(Mapping[str, pd.DataFrame]):
    """A mapping from table names to data frames, which reads a release's Parquet files on demand."""

    release: Release

    def __iter__(self) -> Iterator[str]:
        files = expected_files(self.release)
        return (name.removesuffix(".parquet") for name in files if name.endswith(".parquet"))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self:
            raise KeyError(f"{self.release.path} has no table {name!r}. It has: {', '.join(self)}")
        return read_table(self.release, name)

    def __repr__(self) -> str:
        return f"<Tables: {', '.join(self)}>"


def open_release(path: str | Path) -> Release:
    """Open the release in a folder such as `output/2001/r001`.

    Raises `InputError` if the folder is not a release, or has a newer format than this version can read. A disk error
    is raised as an `OSError` that names the file.

    Examples:
        This uses the release that `make wards YEAR=2001` makes.

        >>> import wardlife
        >>> release = wardlife.open_release("output/2001/r001")
        >>> release.manifest.year
        2001
        >>> sorted(set(release.tables["life_expectancy"]["level"]))
        ['area', 'national', 'parent']
    """
    folder, file = Path(path), Path(path, MANIFEST)
    try:
        with naming_in_errors(file):
            content = file.read_bytes()
    except PermissionError as error:
        raise InputError(_forbidden(file, error)) from None
    except (FileNotFoundError, NotADirectoryError):
        fault = f"is not a release: it has no {MANIFEST}" if folder.is_dir() else "is not a folder"
        latest = ReleaseStore(folder).latest()
        remedy = f"Did you mean {latest}?" if latest else ""
        raise InputError(Problem(str(folder), fault, code=Code.MISSING_FILE, remedy=remedy)) from None
    manifest = parse_manifest(content, str(file))
    if "life_expectancy.parquet" not in manifest.outputs:
        raise InputError(_damage(file, "is damaged: it does not list life_expectancy.parquet"))
    return Release(folder, manifest, hashlib.sha256(content).hexdigest())


def open_revised_release(release: Release, revision: Revision) -> Release | None:
    """Open the release that `revision` names, or return None unless it lies whole and intact beside `release`."""
    with suppress(InputError):
        found = open_release(release.path.resolve().parent / revision.previous)
        is_same = found.manifest_sha256 == revision.previous_manifest_sha256
        if is_same and has_internal(found) and not damaged_files(found):
            return found
    return None


def read_table(release: Release, name: str, columns: list[str] | None = None) -> pd.DataFrame:
    """Read a table of a release, or only some of its columns. Raises `InputError` if its file is damaged."""
    with _open_table(release, name) as table:
        return table.read(columns).to_pandas()


def read_table_in_batches(release: Release, name: str, columns: list[str]) -> Iterator[pd.DataFrame]:
    """Yield some columns of a release's table in batches of rows, so that a large table need not fit in memory."""
    with _open_table(release, name) as table:
        for batch in table.iter_batches(ROWS_PER_PIECE, columns=columns):
            yield batch.to_pandas()


def column_names(release: Release, name: str) -> set[str]:
    """Return the names of the columns of one of a release's tables."""
    with _open_table(release, name) as table:
        return set(table.schema_arrow.names)


def has_internal(release: Release) -> bool:
    """Return whether a release has its `internal/` folder, which an exported copy lacks."""
    return (release.path / INTERNAL).exists()


def expected_files(release: Release) -> list[str]:
    """Return the names of the files that a release should hold, apart from its manifest.

    If the `internal/` folder is absent altogether, as in an exported copy, its files are not expected.
    """
    whole = has_internal(release)
    return [name for name in release.manifest.outputs if whole or not name.startswith(f"{INTERNAL}/")]


def damaged_files(release: Release) -> list[Problem]:
    """Return a problem for each file of a release that is missing, altered or forbidden to this user."""
    return [problem for name in expected_files(release) for problem in _damage_to(release, name)]


def added_files(release: Release) -> list[Problem]:
    """Return a problem for each file in a release's folder that its manifest does not list."""
    return [
        _damage(release.path / name, "was added: it is not in the manifest")
        for name in files_under(release.path)
        if name not in {MANIFEST, *release.manifest.outputs}
        and not PurePosixPath(name).name.startswith(DESKTOP_FILE_PREFIXES)
    ]


@contextmanager
def _open_table(release: Release, name: str) -> Iterator[pq.ParquetFile]:
    """Check a table's Parquet file against the manifest, and open it."""
    refuse_if_any(_damage_to(release, f"{name}.parquet"))
    path = release.path / f"{name}.parquet"
    with naming_in_errors(path), path.open("rb") as file:
        yield pq.ParquetFile(file)


def _damage_to(release: Release, name: str) -> Iterator[Problem]:
    """Yield a problem if one file of a release is missing, altered or forbidden to this user.

    Any other `OSError` is raised: a disk error may pass, and does not show that the file is damaged.
    """
    path = release.path / name
    try:
        if not is_regular_file(path):
            yield _damage(path, "is missing")
        elif Checksum.of(path) != release.manifest.outputs[name]:
            yield _damage(path, "was altered: it does not match its checksum in the manifest")
    except PermissionError as error:
        yield _forbidden(path, error)


def _damage(path: Path, fault: str) -> Problem:
    return Problem(str(path), fault, code=Code.DAMAGED_RELEASE)


def _forbidden(path: Path, error: PermissionError) -> Problem:
    return Problem(str(path), f"cannot be read: {error.strerror}", code=Code.UNREADABLE_FILE)
