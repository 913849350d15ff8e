"""Passages as the Markdown of an artifact."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence

from wardlife.core.text import Grid, Passage

_MARKUP = re.compile(r"[\\`*_\[\]|~#$@]|^[-+=]|:(?=//)|(?<=www)\.")
_NUMBERED_ITEM = re.compile(r"^(\d+)([.)] )")


def markdown(passages: Iterable[Passage]) -> str:
    blocks = []
    for passage in passages:
        blocks += [f"### {as_text(passage.title)}"] * bool(passage.title)
        blocks += map(as_text, passage.lines)
        blocks += ["\n".join(_table(passage.grid))] if passage.grid else []
    return "\n\n".join(blocks) + "\n"


def as_text(text: str) -> str:
    """On one line, with nothing that is read as markup, a tag or a link."""
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
    return html.escape(_NUMBERED_ITEM.sub(r"\1\\\2", escaped), quote=False)


def _table(grid: Grid) -> Iterator[str]:
    def row(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    yield row([as_text(heading) for heading in grid.headings])
    yield row(["--:" if position in grid.numbers else ":--" for position in range(len(grid.headings))])
    yield from (row([as_text(cell) for cell in cells]) for cells in grid.rows)
