"""Test whether a heading names a standard column, where it does not matter how close the match is."""

from collections.abc import Iterable

from wardlife.inputs.contract import heading_match_rank


def is_heading_for(heading: str, *columns: str) -> bool:
    """Return whether a heading names any of these standard columns, as `Gender` names `sex`."""
    return any(heading_match_rank(heading, column) is not None for column in columns)


def has_heading_for(headings: Iterable[str], column: str) -> bool:
    """Return whether any of these headings names the standard column."""
    return any(heading_match_rank(heading, column) is not None for heading in headings)
