"""Blocks of text as the Markdown of an artifact."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence

from wardlife.core.text import TextBlock, TextTable

_MARKUP = re.compile(r"[\\`*_\[\]|~#$@]|^[-+=]|:(?=//)|(?<=www)\.")
_NUMBERED_ITEM = re.compile(r"^(\d+)([.)] )")


def markdown(text_blocks: Iterable[TextBlock]) -> str:
    blocks = []
    for text_block in text_blocks:
        blocks += [f"### {as_text(text_block.title)}"] * bool(text_block.title)
        blocks += map(as_text, text_block.lines)
        blocks += ["\n".join(_table(text_block.table))] if text_block.table else []
    return "\n\n".join(blocks) + "\n"


def as_text(text: str) -> str:
    """On one line, with nothing that is read as markup, a tag or a link."""
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
    return html.escape(_NUMBERED_ITEM.sub(r"\1\\\2", escaped), quote=False)


def _table(table: TextTable) -> Iterator[str]:
    def row(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    yield row([as_text(heading) for heading in table.headings])
    yield row(["--:" if position in table.numbers else ":--" for position in range(len(table.headings))])
    yield from (row([as_text(cell) for cell in cells]) for cells in table.rows)
