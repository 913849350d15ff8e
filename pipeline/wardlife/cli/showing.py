"""Passages on the terminal."""

import textwrap
from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from wardlife.cli.terminal import console, plain, say
from wardlife.core.text import Grid, Passage


def show(passages: Iterable[Passage]) -> None:
    for passage in passages:
        say()
        if passage.title:
            say(passage.title, "bold")
        indent = "  " if passage.title else ""
        for line in passage.lines:
            for part in line.split("\n"):
                _say_wrapped(indent + part)
        for position, line in enumerate(_aligned(passage.grid) if passage.grid else ()):
            if line:
                _say_wrapped(indent + line, "" if position else "dim")


def _say_wrapped(line: str, style: str = "") -> None:
    """On a screen, between words and never inside a path. A log keeps each line whole."""
    screen = console()
    if screen.is_terminal and len(line) > screen.width:
        hanging = " " * (len(line) - len(line.lstrip()) + 2)
        parts = textwrap.wrap(
            line, screen.width, subsequent_indent=hanging, break_long_words=False, break_on_hyphens=False
        )
    else:
        parts = [line]
    for part in parts:
        say(part, style)


def _aligned(grid: Grid) -> Iterator[str]:
    rows = [[plain(cell).plain.replace("\n", " ") for cell in row] for row in (grid.headings, *grid.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (
            space + cell if position in grid.numbers else cell + space
            for position, (cell, space) in enumerate(zip(row, padding, strict=True))
        )
        yield "  ".join(cells).rstrip()
