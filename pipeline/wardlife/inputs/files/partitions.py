"""Read Hive-style partition folders, such as `year=2001`, each of which gives a column to the files under it."""

from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from wardlife.config.inputs import Source
from wardlife.inputs.table.contract import Contract, is_heading_for, normalise_heading

_NULL = "__HIVE_DEFAULT_PARTITION__"


def partition_labels(folders: Iterable[str]) -> dict[str, str]:
    """Map the key of each folder name of the form `key=value` to its value, ignoring the other folder names."""
    pairs = (folder.partition("=") for folder in folders)
    return {unquote(key): unquote(value).replace(_NULL, "") for key, equals, value in pairs if key and equals}


def partition_of(
    file: Path, root: Path, folder: Path, contract: Contract, settings: Source
) -> dict[str, str]:
    """Return the columns, with their values, that a file gets from folders above it with names such as `year=2001`.

    `root` is the folder named in the configuration, which is itself in `folder`. Every such folder below `root`
    counts. If `root` itself has such a name, as `deaths/year=2001` does, it gives only the columns that the table
    needs.
    """
    shared = next((each for each in (root, *root.parents) if folder.is_relative_to(each)), Path())
    written = root.parts[len(shared.parts) :]
    pointed_into = partition_labels(takewhile(lambda part: "=" in part, reversed(written)))
    needed = {key: value for key, value in pointed_into.items() if _is_needed(key, contract, settings)}
    return needed | partition_labels(file.parent.parts[len(root.parts) :])


def _is_needed(key: str, contract: Contract, settings: Source) -> bool:
    """Return whether the column given by a folder name, such as `year` from `year=2001`, is needed to read a table.

    It is needed if a setting refers to `key`, or if it is a required column for which no setting gives a fixed value.
    """
    named = (*settings.summed_column_names, *settings.keep, *settings.drop, *settings.columns.values())
    given = {"year": settings.year, "sex": settings.sex or settings.sheets, "area_code": settings.area}
    return normalise_heading(key) in map(normalise_heading, named) or any(
        is_heading_for(key, name) for name in contract.required if not given.get(name)
    )
