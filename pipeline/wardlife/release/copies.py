"""Folders like a release's, outside the store: a draft, and the public copy."""

import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from wardlife.core.disk import flush, move
from wardlife.core.errors import InputError, Problem
from wardlife.indicators.disclosure import UNPROTECTED
from wardlife.release.manifest import DRAFT, INTERNAL, MANIFEST
from wardlife.release.opening import Release, added_files, damaged_files, open_release
from wardlife.release.store import refuse_unless_usable, staging_in


def refuse_unless_free(folder: Path, *, replacing_draft: bool = False) -> None:
    """It must be new or empty, or hold just what an earlier draft put there."""
    refuse_unless_usable(folder)
    place = folder.resolve()
    if replacing_draft and re.fullmatch("r[0-9]{3,}", place.name) and place.parent.name.isdigit():
        raise InputError(Problem(str(folder), "would be taken for a release. Give the draft another folder"))
    if folder.is_dir() and any(folder.iterdir()) and not (replacing_draft and _holds_only_a_draft(folder)):
        raise InputError(Problem(str(folder), "is not empty. Give a new or an empty folder"))


def _holds_only_a_draft(folder: Path) -> bool:
    with suppress(InputError):
        earlier = open_release(folder)
        return earlier.manifest.release == DRAFT and not added_files(earlier) and not damaged_files(earlier)
    return False


def write_whole(folder: Path, write: Callable[[Path], None]) -> bool:
    """Have `write` fill a hidden folder, whose contents then replace those of this one. The manifest comes last."""
    with staging_in(folder) as staging:
        write(staging)
        for path in staging.rglob("*"):
            flush(path)
        for old in sorted(folder.glob("[!.]*"), key=lambda path: path.name != MANIFEST):
            shutil.rmtree(old) if old.is_dir() else old.unlink()
        for new in sorted(staging.iterdir(), key=lambda path: path.name == MANIFEST):
            move(new, folder / new.name)
    return True


def export(release: Release, folder: Path) -> list[str]:
    """Copy the public files, and give their names."""
    if release.manifest.release == DRAFT:
        raise InputError(Problem(str(release.path), "is a draft, which is not for publication"))
    if damage := damaged_files(release):
        raise InputError(Problem(str(release.path), "is damaged, so was not copied"), *damage)
    if folder.resolve().is_relative_to(release.path.resolve()):
        raise InputError(Problem(str(folder), "is inside the release, which never changes"))
    refuse_unless_free(folder)
    names = [MANIFEST, *(name for name in release.manifest.outputs if not name.startswith(f"{INTERNAL}/"))]
    write_whole(folder, partial(_copy, release, names))
    return names


def protects_counts_alone(release: Release) -> bool:
    """Before version 1.2, `smallest_count` left the figures as they were, so no table was kept unprotected."""
    kept = any(name.startswith(UNPROTECTED) for name in release.manifest.outputs)
    return bool(release.manifest.settings.get("publish.smallest_count")) and not kept


def _copy(release: Release, names: list[str], folder: Path) -> None:
    for name in names:
        if Path(name).name != name:
            raise InputError(Problem(str(release.path / MANIFEST), f"is damaged: it lists {name!r}"))
        shutil.copyfile(release.path / name, folder / name)
