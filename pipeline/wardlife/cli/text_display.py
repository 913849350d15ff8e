"""Print blocks of text, with their titles and tables, on the terminal."""

import textwrap
from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from wardlife.cli.terminal import console, literal_text, say
from wardlife.core.text import TextBlock, TextTable


def show(text_blocks: Iterable[TextBlock]) -> None:
    """Print each block of text to standard output: a blank line, its title, its lines and then its table."""
    for text_block in text_blocks:
        say()
        if text_block.title:
            say(text_block.title, "bold")
        indent = "  " if text_block.title else ""
        for line in text_block.lines:
            for part in line.split("\n"):
                _say_wrapped(indent + part)
        for position, line in enumerate(_aligned(text_block.table) if text_block.table else ()):
            if line:
                _say_wrapped(indent + line, "" if position else "dim")


def _say_wrapped(line: str, style: str = "") -> None:
    """Print a line, wrapped to the terminal's width at spaces only. Redirected output is not wrapped."""
    screen, parts = console(), [line]
    if screen.is_terminal and len(line) > screen.width:
        hanging = " " * (len(line) - len(line.lstrip()) + 2)
        parts = textwrap.wrap(
            line, screen.width, subsequent_indent=hanging, break_long_words=False, break_on_hyphens=False
        )
    for part in parts:
        say(part, style)


def _aligned(table: TextTable) -> Iterator[str]:
    """Yield a table's headings and rows as lines of padded columns, with numbers aligned to the right."""
    rows = [
        [literal_text(cell).plain.replace("\n", " ") for cell in row] for row in (table.headings, *table.rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (
            space + cell if position in table.numbers else cell + space
            for position, (cell, space) in enumerate(zip(row, padding, strict=True))
        )
        yield "  ".join(cells).rstrip()
