"""Convert a run's summary to Markdown, for an artifact on the Prefect server."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence

from wardlife.core.text import TextBlock, TextTable

_MARKUP = re.compile(r"[\\`*_\[\]|~#$@]|^[-+=]|:(?=//)|(?<=www)\.")
_NUMBERED_ITEM = re.compile(r"^(\d+)([.)] )")


def to_markdown(text_blocks: Iterable[TextBlock]) -> str:
    """Convert blocks of text to one Markdown document, with their titles as headings and all their text escaped."""
    blocks = []
    for text_block in text_blocks:
        blocks += [f"### {escape_markdown(text_block.title)}"] * bool(text_block.title)
        blocks += map(escape_markdown, text_block.lines)
        blocks += ["\n".join(_table(text_block.table))] if text_block.table else []
    return "\n\n".join(blocks) + "\n"


def escape_markdown(text: str) -> str:
    """Return the text on one line, escaped so that nothing in it is read as Markdown, an HTML tag or a link."""
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
    return html.escape(_NUMBERED_ITEM.sub(r"\1\\\2", escaped), quote=False)


def _table(table: TextTable) -> Iterator[str]:
    """Yield the lines of a Markdown table, with columns of numbers aligned to the right."""

    def row(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    yield row([escape_markdown(heading) for heading in table.headings])
    yield row(["--:" if position in table.numbers else ":--" for position in range(len(table.headings))])
    yield from (row([escape_markdown(cell) for cell in cells]) for cells in table.rows)
