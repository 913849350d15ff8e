"""Read a table again without its `keep` and `drop` settings, since its totals include the rows that those leave out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

from wardlife.config.inputs import Source
from wardlife.inputs.files.sources import InputTable

Opener = Callable[[Sequence[Source]], InputTable | None]


@dataclass(frozen=True)
class FilteredTable(InputTable):
    """An input table that can be opened again with fewer filters. That is done only if a total disagrees."""

    sources: Sequence[Source] = field(kw_only=True)
    reopen: Opener = field(kw_only=True)

    @classmethod
    def around(cls, table: InputTable, sources: Sequence[Source], reopen: Opener) -> Self:
        """Return a table that was opened from `sources`, with the function that opens it from other settings."""
        own = {each.name: getattr(table, each.name) for each in fields(table)}
        return cls(**own, sources=sources, reopen=reopen)

    @cached_property
    def unfiltered(self) -> list[InputTable]:
        """The table without the filters on each column in turn, and without any.

        Some filters choose between alternatives, such as counts and rates, and must stay for the totals to hold.
        """
        names = sorted({name for source in self.sources for name in (*source.keep, *source.drop)})
        lifted = [[name] for name in names] + [names] * (len(names) > 1)
        tables = (self.reopen([_without_filters(source, each) for source in self.sources]) for each in lifted)
        return [table for table in tables if table]


def with_every_row(table: InputTable) -> Iterator[InputTable]:
    """Yield versions of a table that have rows which its settings leave out, with settings that let those be summed."""
    versions = [table] * (table.settings.unknown_area == "drop")
    for each in (*versions, *(table.unfiltered if isinstance(table, FilteredTable) else ())):
        # Rows of unknown area are summed even when they are refused, and those of unknown sex or age are not.
        choices = {"unknown_area": "refuse", "unknown_sex": "drop", "unknown_age": "drop"}
        yield replace(each, settings=each.settings.model_copy(update=choices))


def _without_filters(source: Source, names: Sequence[str]) -> Source:
    filters = {"keep": source.keep, "drop": source.drop}
    left = {key: {name: own[name] for name in own if name not in names} for key, own in filters.items()}
    return source.model_copy(update=left)
