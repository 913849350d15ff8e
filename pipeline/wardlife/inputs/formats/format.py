"""What a format must offer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wardlife.config.inputs import Source
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings
from wardlife.inputs.input_rows import Part


@dataclass(frozen=True)
class File:
    path: Path
    name: str
    """What messages call it."""
    partition: Mapping[str, str]
    """What its folders say of every row in it."""


@dataclass(frozen=True)
class Files:
    """One file or, for a format that reads them together, several."""

    members: Sequence[File]
    name: str
    """The paths that the configuration gives."""
    contract: Contract
    settings: Source


@dataclass(frozen=True)
class Format:
    endings: tuple[str, ...]
    """Those of the files that are taken from a folder."""
    recognises: Callable[[Path, bytes], bool]
    """Given a file and its first four bytes."""
    open: Callable[[Files, Findings], Sequence[Part]]
    """Raises `InputError`."""
    reads_together: bool = False
    """All its files under one entry of `[input]` are opened at once."""
