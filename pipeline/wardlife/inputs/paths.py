"""From the paths in a configuration to files."""

import glob
from pathlib import Path

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.formats.registry import TABLE_ENDINGS


def files_of(source: Source, folder: Path) -> tuple[Path, ...]:
    """A path that matches nothing stands for itself, so that reading can report it."""
    return tuple(dict.fromkeys(file for path in source.path for file in _expand(folder, path)))


def located(folder: Path, path: str) -> Path:
    """Backslashes separate folders, unless a file really has one in its name."""
    written = path if glob.glob(glob.escape(path), root_dir=folder) else path.replace("\\", "/")  # noqa: PTH207
    return folder / (Path(written).expanduser() if written.startswith("~/") else written)


def _expand(folder: Path, path: str) -> list[Path]:
    place = located(folder, path)
    pattern = str(place.relative_to(folder) if place.is_relative_to(folder) else place)
    exact = glob.glob(glob.escape(str(place)))  # noqa: PTH207
    files = []
    for match in sorted(exact or glob.glob(pattern, root_dir=folder, recursive=True)):  # noqa: PTH207
        found = folder / match
        files += _tables_in(found) if found.is_dir() else [] if found.name.startswith("~$") else [found]
    return files or [place]


def _tables_in(folder: Path) -> list[Path]:
    """Hidden files, and the markers and lock files that other programs leave, hold no data."""
    return sorted(
        file
        for file in folder.rglob("*")
        if file.suffix.lower() in TABLE_ENDINGS
        and not file.is_dir()
        and not any(part.startswith((".", "_", "~$")) for part in file.relative_to(folder).parts)
    )


def shown_path(file: Path, folder: Path) -> str:
    return str(file.relative_to(folder) if file.is_relative_to(folder) else file)


def first_bytes(file: Path, name: str) -> bytes:
    """Raises `InputError` for a file that is missing, unreadable or empty."""
    try:
        with file.open("rb") as stream:
            start = stream.read(4)
    except FileNotFoundError:
        raise InputError(Problem(name, f"file not found: nothing matches {file}")) from None
    except IsADirectoryError:
        raise InputError(Problem(name, "is a folder with no file that can be read in it")) from None
    except OSError as error:
        raise InputError(Problem(name, f"cannot be read: {error.strerror}")) from None
    if not start:
        raise InputError(Problem(name, "is empty"))
    return start
