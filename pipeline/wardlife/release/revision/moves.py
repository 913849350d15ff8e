"""Classify and count the ways in which life expectancies at birth moved between two releases."""

import numpy as np
import pandas as pd

from wardlife.core.columns import Label

_ONLY_AT_BIRTH = "This and the later columns are null except for `life_expectancy`."
MOVE_COUNTS = {
    "rose": Label(f"The figures that were revised up, unless their counts are in doubt. {_ONLY_AT_BIRTH}"),
    "fell": Label("Those that were revised down, likewise."),
    "doubted": Label("Those that were revised, and whose counts are in doubt in the later release."),
    "newly_shown": Label("Those that only the later release shows."),
    "newly_withheld": Label("Those that only the earlier shows. These five columns sum to `figures`."),
    "outside_interval": Label(
        "The figures that are outside their old confidence interval, unless their counts are in doubt."
    ),
}
"""The columns of `revision_counts` that say how the main table's figures moved."""


def moves_of(rows: pd.DataFrame, supports_findings: pd.Series) -> pd.Series:
    """Return the `status` of each row of `revisions`, with `revised` divided into `rose`, `fell` and `doubted`."""
    revised = rows["status"] == "revised"
    return (
        rows["status"]
        .mask(revised & (rows["change"] > 0), "rose")
        .mask(revised & (rows["change"] < 0), "fell")
        .mask(revised & ~supports_findings, "doubted")
    )


def count_moves(levels: pd.Series, moves: pd.Series, outside_interval: pd.Series) -> pd.DataFrame:
    """Return the columns of `MOVE_COUNTS`, indexed by level."""
    found = {name: moves == name for name in MOVE_COUNTS} | {"outside_interval": outside_interval}
    return pd.DataFrame(found).astype(np.int64).groupby(levels).sum()
