"""List the `keep` and `drop` filters of a configuration, in the form in which a manifest stores it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wardlife.core.language import Text, _, listed


@dataclass(frozen=True)
class RowFilter:
    """The values of one column for which an input's rows are kept, or for which they are dropped."""

    column: str
    values: tuple[str, ...]
    keeps: bool

    @property
    def description(self) -> Text:
        """The filter as a condition, such as `residence is usual`, in the current language."""
        column = _("column {number}", number=self.column) if self.column.isdigit() else self.column
        values = listed([value or _("blank") for value in self.values], either=True)
        if self.keeps:
            return _("{column} is {values}", column=column, values=values)
        return _("{column} is other than {values}", column=column, values=values)

    def __str__(self) -> str:
        return self.description


def sources_of(configuration: Mapping[str, Any], table: str) -> list[dict[str, Any]]:
    """Return the settings of each entry of one input, such as `deaths`. They are empty for a plain path."""
    given = configuration.get("input", {}).get(table)
    return [
        each if isinstance(each, dict) else {} for each in (given if isinstance(given, list) else [given])
    ]


def filters_of(source: Mapping[str, Any]) -> list[RowFilter]:
    """Return the filters in the settings of one entry of an input."""
    return [
        RowFilter(column, tuple(sorted(set(values))), key == "keep")
        for key in ("keep", "drop")
        for column, values in sorted(source.get(key, {}).items())
    ]
