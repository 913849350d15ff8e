"""Find and add the numbered releases of one year, and keep other output out of their folders."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.scratch import clear_scratch
from wardlife.release.approval_log import highest_number_in, read_log
from wardlife.release.manifest import MANIFEST, RELEASE_NAME
from wardlife.release.staging import commit, recover, staging_in

_RELEASE_NAME = re.compile(RELEASE_NAME)


def release_number(name: str) -> int:
    """Return the number in a release's name: 2 for `r002`."""
    return int(name[1:])


@dataclass(frozen=True)
class ReleaseStore:
    """The folder of one year's releases, such as `output/2001`, which holds `r001`, `r002` and so on."""

    folder: Path

    def releases(self) -> list[Path]:
        """Return the folder of each of the year's releases, oldest first."""
        names = (path.name for path in self.folder.glob("r*"))
        numbered = [(release_number(name), name) for name in names if _RELEASE_NAME.fullmatch(name)]
        return [self.folder / name for _, name in sorted(numbered)]

    def latest(self) -> Path | None:
        """Return the folder of the release with the highest number, or None if the year has no release."""
        return next(reversed(self.releases()), None)

    def next_release_path(self, release: Path | None) -> Path:
        """Return the path for the release that follows `release`, or for `r001` if `release` is None.

        A number that the log of approvals knows of is never used again, even if its release has been moved away.
        """
        last = max(release_number(release.name) if release else 0, highest_number_in(read_log(self.folder)))
        return self.folder / f"r{last + 1:03d}"

    def add_release_after(
        self, latest: Path | None, write: Callable[[Path], None], unless: Callable[[], bool] = lambda: False
    ) -> bool:
        """Add the release that follows `latest`, by calling `write` to fill an empty folder with its files.

        Returns False, having written nothing, if another run has added a release since `latest`, or if `unless`
        returns True once the folder is locked. If `write` raises, no release is added.
        """
        with staging_in(self.folder) as staging:
            if self.latest() != latest or unless():
                return False
            write(staging)
            commit(staging, as_subfolder=self.next_release_path(latest).name)
        return True

    def remove_leftovers(self) -> None:
        """Remove what killed runs left in the year's folder and in the system's temporary folder."""
        clear_scratch()
        recover(self.folder)


def refuse_unusable_folder(folder: Path) -> None:
    """Raise `InputError` if an output folder is a file or a release, or lies inside one. It need not exist yet."""
    for path in (folder, *folder.parents, *Path(os.path.realpath(folder)).parents):
        if os.path.lexists(path) and not path.is_dir():
            fault = "is not a folder, so the output cannot go there"
            raise InputError(Problem(str(path), fault, code=Code.UNUSABLE_FOLDER))
    for path in (folder, *folder.resolve().parents):
        if _RELEASE_NAME.fullmatch(path.resolve().name) and (path / MANIFEST).exists():
            fault, remedy = "is a release, which never changes", "Give --out another folder"
            raise InputError(Problem(str(path), fault, code=Code.UNUSABLE_FOLDER, remedy=remedy))


def refuse_if_named_like_a_release(folder: Path, what: str) -> None:
    """Raise `InputError` if writing in a folder would make a path such as `2001/r002`, which passes for a release.

    `what` names the output in the message, such as "draft". The path is tested both as given and with symbolic links
    followed, since a year's folder may be a link.
    """
    for full in (Path(os.path.normpath(folder.absolute())), folder.resolve()):
        for path in (full, *(parent for parent in full.parents if not parent.exists())):
            if _RELEASE_NAME.fullmatch(path.name) and path.parent.name.isdigit():
                fault, remedy = "would be taken for a release", f"Give the {what} another folder"
                raise InputError(Problem(str(path), fault, code=Code.UNUSABLE_FOLDER, remedy=remedy))
