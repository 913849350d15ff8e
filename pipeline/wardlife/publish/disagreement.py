"""Find where a model's change in life expectancy disagrees with the official change.

Only the published tables are read, so the result reveals nothing that they withhold.
"""

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY
from wardlife.core.flags import Flag, from_labels
from wardlife.core.tables import positions_in
from wardlife.indicators.change import CHANGE
from wardlife.publish.shown import optional_frame
from wardlife.release.results import Results


def disagreeing_changes(results: Results, modelled: pd.DataFrame) -> pd.DataFrame:
    """Return, for each row of a model's changes, the official change with which it disagrees, or nulls if none.

    Over the same span, they disagree if the official figure clearly rose or fell and the model does not say so, or if
    the model's change is outside the official interval or is flagged `contradicted`. An area that uses more years has
    its recent official change from further back, and that disagrees only if one rose and the other fell.
    """
    modelled, columns = modelled.reset_index(drop=True), ["from_year", "change", "lower", "upper", "verdict"]
    if (changes := optional_frame(results, CHANGE.name)) is None or changes.empty:
        return pd.DataFrame(np.nan, modelled.index, columns)
    same_span = positions_in(changes[list(CHANGE.key)], modelled)
    most_recent = changes[[*KEY, "from_year"]].reset_index(drop=True).drop_duplicates(list(KEY))
    nearest = np.append(most_recent.index, -1)[positions_in(most_recent[list(KEY)], modelled)]
    position = np.where(same_span >= 0, same_span, nearest)
    official = changes[columns].reset_index(drop=True).reindex(position).reset_index(drop=True)

    ours, theirs = (_directions(each) for each in (official, modelled))
    outside = (modelled["change"] < official["lower"]) | (modelled["change"] > official["upper"])
    # The flag was set before the figures were rounded.
    outside |= Flag.CONTRADICTED.on(from_labels(modelled["flags"]))
    differs = np.where(same_span >= 0, outside | ((ours != 0) & (ours != theirs)), ours * theirs < 0)
    both_given = official["change"].notna() & modelled["change"].notna()
    return official[differs & both_given].reindex(modelled.index)


def _directions(changes: pd.DataFrame) -> np.ndarray:
    """Return 1 for each change that rose, -1 for each that fell, and otherwise 0."""
    return changes["verdict"].isin(["rose"]).to_numpy(int) - changes["verdict"].isin(["fell"]).to_numpy(int)
