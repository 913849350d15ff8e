"""Folders such as `year=2001`, each of which stands for a column of the files under it."""

from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from wardlife.config.inputs import Source
from wardlife.inputs.contract import Contract, likeness, squeezed

_NULL = "__HIVE_DEFAULT_PARTITION__"


def labels_of(folders: Iterable[str]) -> dict[str, str]:
    pairs = (folder.partition("=") for folder in folders)
    return {unquote(key): unquote(value).replace(_NULL, "") for key, equals, value in pairs if key and equals}


def partition_of(
    file: Path, root: Path, folder: Path, contract: Contract, settings: Source
) -> dict[str, str]:
    """The folders below `root`, which the configuration in `folder` names.

    A path may also point into a partition, as `deaths/year=2001` does. That gives only what the table needs.
    """
    shared = next((each for each in (root, *root.parents) if folder.is_relative_to(each)), Path())
    written = root.parts[len(shared.parts) :]
    pointed_into = labels_of(takewhile(lambda part: "=" in part, reversed(written)))
    needed = {key: value for key, value in pointed_into.items() if _is_needed(key, contract, settings)}
    return needed | labels_of(file.parent.parts[len(root.parts) :])


def _is_needed(key: str, contract: Contract, settings: Source) -> bool:
    named = (*settings.summed, *settings.keep, *settings.drop, *settings.columns.values())
    given = {"year": settings.year, "sex": settings.sex or settings.sheets, "area_code": settings.area}
    return squeezed(key) in map(squeezed, named) or any(
        likeness(key, name) is not None for name in contract.required if not given.get(name)
    )
