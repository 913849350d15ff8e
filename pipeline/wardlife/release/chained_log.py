"""Read and add to a log that lies beside one year's releases.

A log has one line of JSON for each entry. A line's checksum covers the line before it too, so an entry that is
edited, torn, moved or taken from the middle is noticed. The checksums are no signature: they reveal accidents.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from wardlife.core.disk import flush, move, naming_in_errors
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.stopping import raise_if_stopped
from wardlife.release.checksums import ManifestRecord

Entry = TypeVar("Entry", bound=ManifestRecord)


@dataclass(frozen=True)
class ChainedLog(Generic[Entry]):
    """One kind of log."""

    file_name: str
    entry_type: type[Entry]
    records: str
    """What is not known if the log is damaged."""
    remedy: str
    """What to do if the log is damaged."""

    def read(self, folder: Path) -> tuple[Entry, ...]:
        """Return the entries of the log in a year's folder, oldest first. Raises `InputError` if it is damaged."""
        return self._read(folder / self.file_name)[0]

    def append(self, entry: Entry, staging: Path) -> None:
        """Add an entry to the log in the folder that holds `staging`, which comes from `staging_in`.

        The longer log replaces the old by one rename, so that a kill or a full disk cannot leave half a line.
        """
        log, longer = staging.parent / self.file_name, staging / self.file_name
        _, lines, checksum = self._read(log)
        fields = entry.model_dump()
        line = json.dumps(fields | {"checksum": _checksum(fields, checksum)}, ensure_ascii=False)
        longer.write_bytes(
            b"".join(each + b"\n" for each in (*lines, line.encode(errors="backslashreplace")))
        )
        flush(longer)
        raise_if_stopped()
        move(longer, log)
        flush(log.parent)

    def _read(self, log: Path) -> tuple[tuple[Entry, ...], list[bytes], str]:
        """Return a log's entries, its lines, and the checksum of its last line. A missing log has none."""
        try:
            with naming_in_errors(log):
                lines = log.read_bytes().splitlines()
        except (FileNotFoundError, NotADirectoryError):
            return (), [], ""
        except (PermissionError, IsADirectoryError) as error:
            raise InputError(
                Problem(str(log), f"cannot be read: {error.strerror}", code=Code.UNREADABLE_FILE)
            ) from None
        entries, checksum = [], ""
        for number, line in enumerate(lines or [b""], 1):  # An empty log has lost its first line.
            try:
                fields = dict(json.loads(line))
                stated, checksum = fields.pop("checksum", None), _checksum(fields, checksum)
                if stated != checksum:
                    raise ValueError("the checksum differs")
                entries.append(self.entry_type.model_validate(fields))
            except (ValueError, TypeError):
                fault = f"is damaged at line {number}, so it is not known {self.records}"
                raise InputError(
                    Problem(str(log), fault, code=Code.DAMAGED_RELEASE, remedy=self.remedy)
                ) from None
        return tuple(entries), lines, checksum


def _checksum(fields: dict[str, object], previous: str) -> str:
    return hashlib.sha256((previous + json.dumps(fields, sort_keys=True)).encode()).hexdigest()
