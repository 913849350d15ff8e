"""Passages on the terminal."""

from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from wardlife.cli.terminal import plain, say
from wardlife.passages import Grid, Passage


def show(passages: Iterable[Passage]) -> None:
    for passage in passages:
        say()
        if passage.title:
            say(passage.title, "bold")
        indent = "  " if passage.title else ""
        for line in passage.lines:
            say(indent + line.replace("\n", "\n" + indent))
        for position, line in enumerate(_aligned(passage.grid) if passage.grid else ()):
            if line:
                say(indent + line, "" if position else "dim")


def _aligned(grid: Grid) -> Iterator[str]:
    """Nothing is cut short or wrapped, so that a log can be searched for a code."""
    rows = [[plain(cell).plain.replace("\n", " ") for cell in row] for row in (grid.headings, *grid.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (
            space + cell if position in grid.numbers else cell + space
            for position, (cell, space) in enumerate(zip(row, padding, strict=True))
        )
        yield "  ".join(cells).rstrip()
