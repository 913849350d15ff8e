"""How the columns that folders stand for sit beside a file's own, which always come first."""

from collections.abc import Collection, Sequence

from wardlife.inputs.contract import Contract, likeness, squeezed


def folder_headings(keys: Collection[str], own: Sequence[str]) -> list[str]:
    """One that the file has too is set apart, so that a setting can name either."""
    taken = set(map(squeezed, own))
    return [f"{key} (folder)" if squeezed(key) in taken else key for key in keys]


def larger_areas(own: Sequence[str], keys: Collection[str], contract: Contract) -> set[int]:
    """A column such as `district` is not taken for the area, where folders name something smaller."""

    def is_parent(heading: str) -> bool:
        return any(likeness(heading, name) is not None for name in ("parent_code", "parent_name"))

    if contract.counted and any(
        likeness(key, "area_code") is not None and not is_parent(key) for key in keys
    ):
        return {position for position, heading in enumerate(own) if is_parent(heading)}
    return set()
