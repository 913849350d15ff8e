"""Find the rows of headings."""

from collections import Counter
from collections.abc import Sequence

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.contract import Contract, likeness, squeezed
from wardlife.inputs.labels import FEMALE, MALE, OLDEST, age_of, sex_of
from wardlife.inputs.layout.across import FEWEST_AGES, labels_in, plainly
from wardlife.inputs.layout.grid import Grid

MOST_HEADING_ROWS = 4
_LOWEST_TOP_AGE = 60
_KINDS = ("sex", "year", "age")


def score(cells: Sequence[str], contract: Contract, settings: Source) -> int:
    """How much a row looks like the headings."""
    cells = [cell for cell in cells if 0 < len(cell) < 200]
    stated = {squeezed(name) for name in settings.columns.values() if not name.isdigit()}
    texts = [cell for cell in cells if not cell[0].isdigit()]
    points = sum(any(likeness(cell, column) is not None for cell in texts) for column in contract.columns)
    points += len(stated.intersection(map(squeezed, texts)))
    if contract.counted:
        plain = plainly(dict(enumerate(cells)), ["age"], settings).values()
        labels = [labels_in(cell, _KINDS, contract) for cell in plain]
        ages = [each["age"] for each in labels if "age" in each]
        points += 2 * (len(ages) >= FEWEST_AGES and _starts_like_ages(ages))
        points += any("year" in each for each in labels)
        points += {MALE, FEMALE} <= {sex_of(cell) for cell in texts if len(cell) > 1}
    return points


def _starts_like_ages(cells: Sequence[str]) -> bool:
    """Counts can pass for bare ages, but they do not climb from nought."""
    if sum(not cell.isdigit() for cell in cells) >= FEWEST_AGES:
        return True
    every = [age_of(cell).first for cell in cells if age_of(cell).first <= OLDEST]
    firsts = (
        every[: 2 * FEWEST_AGES] if cells[0].isdigit() or max(every, default=0) >= _LOWEST_TOP_AGE else []
    )
    return len(firsts) >= FEWEST_AGES and firsts == sorted(set(firsts)) and firsts[0] <= 1


def is_plain_header(cells: Sequence[str], contract: Contract) -> bool:
    """The contract's own names, which need no search."""
    return len(contract.required) > 1 and set(contract.required).issubset(cells)


def find_header(grid: Grid, contract: Contract, settings: Source) -> tuple[int, int]:
    """The row, and its score. Of equals, the first that is as wide as the table."""
    top = grid.top()
    if grid.header is not None:
        if grid.header >= len(top):
            raise InputError(Problem(grid.source, f"ends before header_row = {settings.header_row}"))
        return grid.header, score(top[grid.header], contract, settings)
    if top and is_plain_header(top[0], contract):
        return 0, score(top[0], contract, settings)
    widths = [max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in top]
    if not any(widths):
        raise InputError(Problem(grid.source, "is empty"))
    usual = Counter(filter(None, widths)).most_common(1)[0][0]
    scores = [
        score(row, contract, settings) if width >= min(usual, 2) else -1
        for row, width in zip(top, widths, strict=True)
    ]
    best = max(range(len(top)), key=lambda row: (scores[row], widths[row] >= usual, -row))
    return best, scores[best]


def last_heading_row(top: Sequence[Sequence[str]], header: int, contract: Contract) -> int:
    """Headings may go on below those that were found, as where each age stands over its two sexes."""
    last = header
    for row in range(header + 1, min(header + MOST_HEADING_ROWS, len(top))):
        cells = [cell for cell in top[row] if cell]
        kinds = {tuple(labels_in(cell, _KINDS[:2], contract)) for cell in cells}
        if (
            top[row][0]
            or len(cells) < 2
            or (kinds != {("year",)} and any(cell[0].isdigit() for cell in cells))
        ):
            break
        if len(kinds) == 1 and any(kinds):
            last = row
    return last
