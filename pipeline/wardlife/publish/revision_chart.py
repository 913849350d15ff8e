"""Lay out the histogram of changes on the page that compares two releases. It is drawn without any script."""

from dataclasses import dataclass

import numpy as np

from wardlife.core.geography import AREA, NATION
from wardlife.core.language import (
    _,
    number,
)
from wardlife.publish.revision_counts import move_words
from wardlife.publish.revision_tables import ShownComparison
from wardlife.publish.saved_charts import saved_histogram

BINS_EACH_SIDE = 10
_WIDTHS = (0.1, 0.5, 1, 2, 5)
"""The widths that a bin may have, in years."""
_SHARE_ON_SCALE = 0.99
"""The share of the changes that the scale must reach. The rest go in the two outer bins."""
_DRAWN = ("fell", "similar", "rose")


@dataclass(frozen=True)
class Histogram:
    """The number of figures by their size of change, in bins that are centred on multiples of one width."""

    title: str
    bins: list[dict[str, int]]
    """For each bin from the left, the number of figures that made each move."""
    moves: dict[str, str]
    """The moves that occur, with their words."""
    tallest: int
    ticks: list[str]
    """The labels of the first, middle and last bins, and of those halfway between."""
    description: str
    saved: str
    """What the buttons that save the chart need, as JSON."""


def histogram_of_changes(shown: ShownComparison) -> Histogram | None:
    """Count the areas' changes by size, or the wider places' if no area has one. Returns None if nothing has."""
    comparison, levels = shown.comparison, shown.comparison.rows["level"]
    drawn = comparison.moves.isin(_DRAWN) & shown.is_named & (levels != NATION)
    of_areas = drawn & (levels == AREA)
    drawn = of_areas if of_areas.any() else drawn
    if not drawn.any():
        return None
    changes, moves = comparison.rows["change"][drawn].to_numpy(), comparison.moves[drawn].to_numpy()
    reach = np.quantile(np.abs(changes), _SHARE_ON_SCALE, method="higher")
    width = next((each for each in _WIDTHS if reach <= each * BINS_EACH_SIDE), _WIDTHS[-1])
    steps = np.rint(changes / width)
    position = steps.clip(-BINS_EACH_SIDE, BINS_EACH_SIDE).astype(int) + BINS_EACH_SIDE
    counts = {move: np.bincount(position[moves == move], minlength=2 * BINS_EACH_SIDE + 1) for move in _DRAWN}
    ticks = [
        number(half * width * BINS_EACH_SIDE / 2, None, signed=True).replace("-", "\N{MINUS SIGN}")
        for half in range(-2, 3)
    ]
    ticks[2] = "0"
    ticks[0] = f"≤{ticks[0]}" if steps.min() < -BINS_EACH_SIDE else ticks[0]
    ticks[-1] = f"≥{ticks[-1]}" if steps.max() > BINS_EACH_SIDE else ticks[-1]
    lowest, highest = shown.in_years(changes.min()), shown.in_years(changes.max())
    return Histogram(
        _title(over_time=bool(comparison.periods), of_areas=bool(of_areas.any())),
        [dict(zip(counts, map(int, each), strict=True)) for each in zip(*counts.values(), strict=True)],
        {move: move_words()[move] for move in _DRAWN if counts[move].any()},
        int(np.bincount(position).max()),
        ticks,
        _("The changes run from {lowest} to {highest} years.", lowest=lowest, highest=highest),
        saved_histogram(counts, width, shown),
    )


def _title(*, over_time: bool, of_areas: bool) -> str:
    if over_time and of_areas:
        return _("Figures for {area:plural}, by change in years")
    if over_time:
        return _("Figures for wider places, by change in years")
    if of_areas:
        return _("Revised figures for {area:plural}, by change in years")
    return _("Revised figures for wider places, by change in years")
