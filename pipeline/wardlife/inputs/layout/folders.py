"""Combine a file's own columns with the columns implied by partition folders such as `year=2001`.

The file's own columns always come first.
"""

from collections.abc import Collection, Sequence

from wardlife.inputs.table.contract import Contract, has_heading_for, is_heading_for, normalise_heading

_PARENT = ("parent_code", "parent_name")


def folder_headings(keys: Collection[str], own: Sequence[str]) -> list[str]:
    """Return a column heading for each of `keys`, the names before the `=` in folders such as `year=2001`.

    A key that is also one of the file's `own` headings gets the suffix " (folder)", so that a setting can name
    either.
    """
    taken = set(map(normalise_heading, own))
    return [f"{key} (folder)" if normalise_heading(key) in taken else key for key in keys]


def parent_columns(own: Sequence[str], keys: Collection[str], contract: Contract) -> set[int]:
    """Return the positions of columns, such as `district`, that name a larger area and so are not the area code.

    This applies only if the file's folders give the area code, as `ward=W01` does. `own` are the file's headings, and
    `keys` are the names before the `=` in its folders.
    """
    others = (key for key in keys if not is_heading_for(key, *_PARENT))
    if contract.counted and has_heading_for(others, "area_code"):
        return {position for position, heading in enumerate(own) if is_heading_for(heading, *_PARENT)}
    return set()
