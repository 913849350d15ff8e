"""Read a release, and notice any file that is not as it was published."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

import pandas as pd
import pyarrow.parquet as pq

from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.tables import ROWS_PER_PIECE
from wardlife.release.checksums import Checksum, files_under
from wardlife.release.manifest import INTERNAL, MANIFEST, Manifest, parse_manifest
from wardlife.release.store import Store

_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini", "~$", ".~lock.", "._")
"""How the names start of what file managers and spreadsheets leave in a folder that is only looked at."""


@dataclass(frozen=True, repr=False)
class Release:
    """One release. Each table is checked against the manifest as it is read."""

    path: Path
    manifest: Manifest
    """The contents of `manifest.json`, as attributes: `year`, `notes`, `configuration` and so on."""
    manifest_sha256: str

    def __repr__(self) -> str:
        return f"<Release {self.name}: {', '.join(self.tables)}>"

    @property
    def name(self) -> str:
        """Such as `2001/r002`, wherever the folder now is."""
        return f"{self.manifest.year}/{self.manifest.release}"

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Frames by name, such as `quantities` or `internal/life_tables`. Each is read when it is asked for."""
        return _StoredTables(self)

    @cached_property
    def life_expectancy(self) -> pd.DataFrame:
        """The headline table."""
        return self.tables["life_expectancy"]


@dataclass(frozen=True, eq=False, repr=False)
class _StoredTables(Mapping[str, pd.DataFrame]):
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
    """Open a folder such as `output/2001/r001`.

    Raises `InputError` if it is not a release, or is of a newer format than this version knows.
    """
    folder = Path(path)
    try:
        content = (folder / MANIFEST).read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        message = f"is not a release: it has no {MANIFEST}" if folder.is_dir() else "is not a folder"
        latest = Store(folder).latest()
        raise InputError(
            Problem(str(folder), f"{message}. Did you mean {latest}?" if latest else message)
        ) from None
    manifest = parse_manifest(content, str(folder / MANIFEST))
    if "life_expectancy.parquet" not in manifest.outputs:
        raise InputError(
            Problem(str(folder / MANIFEST), "is damaged: it does not list life_expectancy.parquet")
        )
    return Release(folder, manifest, hashlib.sha256(content).hexdigest())


def read_table(release: Release, name: str, columns: list[str] | None = None) -> pd.DataFrame:
    refuse_if_any(_damage_to(release, f"{name}.parquet"))
    with (release.path / f"{name}.parquet").open("rb") as file:
        return pq.ParquetFile(file).read(columns).to_pandas()


def read_columns(release: Release, name: str, columns: list[str]) -> Iterator[pd.DataFrame]:
    """In pieces, for a table that is large."""
    refuse_if_any(_damage_to(release, f"{name}.parquet"))
    with (release.path / f"{name}.parquet").open("rb") as file:
        for batch in pq.ParquetFile(file).iter_batches(ROWS_PER_PIECE, columns=columns):
            yield batch.to_pandas()


def has_internal(release: Release) -> bool:
    return (release.path / INTERNAL).exists()


def expected_files(release: Release) -> list[str]:
    """A copy may go without the whole of `internal/`."""
    whole = has_internal(release)
    return [name for name in release.manifest.outputs if whole or not name.startswith(f"{INTERNAL}/")]


def damaged_files(release: Release) -> list[Problem]:
    """Those that are missing or altered."""
    return [problem for name in expected_files(release) for problem in _damage_to(release, name)]


def added_files(release: Release) -> list[Problem]:
    return [
        Problem(str(release.path / name), "was added: it is not in the manifest")
        for name in files_under(release.path)
        if name not in {MANIFEST, *release.manifest.outputs}
        and not PurePosixPath(name).name.startswith(_LITTER)
    ]


def _damage_to(release: Release, name: str) -> Iterator[Problem]:
    path = release.path / name
    try:
        if not path.is_file():
            yield Problem(str(path), "is missing")
        elif Checksum.of(path) != release.manifest.outputs[name]:
            yield Problem(str(path), "was altered: it does not match its checksum in the manifest")
    except OSError as error:
        yield Problem(str(path), f"cannot be read: {error.strerror}")
