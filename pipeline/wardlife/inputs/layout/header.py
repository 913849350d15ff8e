"""Find the row or rows of a table that hold its column headings."""

from collections import Counter
from collections.abc import Sequence

from wardlife.config.inputs import Source
from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.labels.dates import part_of_year
from wardlife.inputs.labels.labels import FEMALE, MALE, OLDEST, age_of, sex_of
from wardlife.inputs.layout.across import FEWEST_AGES, parse_heading, plain_headings
from wardlife.inputs.table.contract import Contract, has_heading_for, normalise_heading
from wardlife.inputs.table.grid import CellGrid

MOST_HEADING_ROWS = 4
_LOWEST_TOP_AGE = 60
_KINDS = ("sex", "year", "age")


def score_header(cells: Sequence[str], contract: Contract, settings: Source) -> int:
    """Score how much a row of cells looks like the column headings of this input. A higher score is likelier.

    Points are given for each expected column that is named, and for ages, years or sexes across the columns.
    """
    cells = [cell for cell in cells if 0 < len(cell) < 200]
    stated = {normalise_heading(name) for name in settings.columns.values() if not name.isdigit()}
    texts = [cell for cell in cells if not cell[0].isdigit()]
    points = sum(has_heading_for(texts, column) for column in contract.columns)
    points += len(stated.intersection(map(normalise_heading, texts)))
    if contract.counted:
        plain = plain_headings(dict(enumerate(cells)), ["age"], settings).values()
        labels = [parse_heading(cell, _KINDS, contract) for cell in plain]
        if 2 * sum("year" in each for each in labels) < sum(cell.isdigit() for cell in cells):
            labels = [each for each in labels if "year" not in each]  # Among counts, 1564 is a count.
        ages = [each["age"] for each in labels if "age" in each]
        points += 2 * (len(ages) >= FEWEST_AGES and _starts_like_ages(ages))
        points += (
            any("year" in each for each in labels) or sum(bool(part_of_year(cell)) for cell in cells) > 2
        )
        points += {MALE, FEMALE} <= {sex_of(cell) for cell in texts if len(cell) > 1}
    return points


def _starts_like_ages(cells: Sequence[str]) -> bool:
    """Return whether a row of cells that could be read as ages really is a series of ages.

    Small counts look like ages too, so bare numbers are accepted only if they start at 0 or 1 and increase.
    """
    if sum(not cell.isdigit() for cell in cells) >= FEWEST_AGES:
        return True
    every = [age_of(cell).first for cell in cells if age_of(cell).first <= OLDEST]
    if not cells[0].isdigit() and max(every, default=0) < _LOWEST_TOP_AGE:
        return False
    firsts = every[: 2 * FEWEST_AGES]
    return len(firsts) >= FEWEST_AGES and firsts == sorted(set(firsts)) and firsts[0] <= 1


def is_plain_header(cells: Sequence[str], contract: Contract) -> bool:
    """Return whether a row holds all the required columns under their standard names, so no search is needed."""
    return len(contract.required) > 1 and set(contract.required).issubset(cells)


def find_header(grid: CellGrid, contract: Contract, settings: Source) -> tuple[int, int]:
    """Return the position of the header row in a grid, and that row's score.

    Among rows with the best score, the first that is as wide as the table is chosen. Raises `InputError` if the grid
    is empty or ends before the stated header row.
    """
    top = grid.top()
    if grid.header is not None:
        if grid.header >= len(top):
            fault = f"ends before header_row = {settings.header_row}"
            raise InputError(Problem(grid.source, fault, code=Code.INVALID_SETTING))
        return grid.header, score_header(top[grid.header], contract, settings)
    if top and is_plain_header(top[0], contract):
        return 0, score_header(top[0], contract, settings)
    widths = [max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in top]
    if not any(widths):
        raise InputError(Problem(grid.source, "is empty"))
    usual = Counter(filter(None, widths)).most_common(1)[0][0]
    scores = [
        score_header(row, contract, settings) if width >= min(usual, 2) else -1
        for row, width in zip(top, widths, strict=True)
    ]
    best = max(range(len(top)), key=lambda row: (scores[row], widths[row] >= usual, -row))
    return best, scores[best]


def last_heading_row(top: Sequence[Sequence[str]], header: int, contract: Contract) -> int:
    """Return the position of the last header row, given the position of the header row that was found.

    Headings may continue on lower rows, as when each age is written above a pair of columns for the two sexes.
    """
    last = header
    for row in range(header + 1, min(header + MOST_HEADING_ROWS, len(top))):
        cells = [cell for cell in top[row] if cell]
        kinds = {tuple(parse_heading(cell, _KINDS[:2], contract)) for cell in cells}
        has_counts = kinds != {("year",)} and any(cell[0].isdigit() for cell in cells)
        if top[row][0] or len(cells) < 2 or has_counts:
            break
        if len(kinds) == 1 and any(kinds):
            last = row
    return last
