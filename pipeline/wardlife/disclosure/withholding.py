"""Blank the cells of a table that disclosure control withholds, and flag their rows."""

from collections.abc import Iterable

import pandas as pd

from wardlife.core.columns import Deaths, Figure
from wardlife.core.flags import Flag, from_labels, with_flags, withheld
from wardlife.core.tables import TableSpec
from wardlife_kernels.arrays import Bools


def blank(frame: pd.DataFrame, rows: Bools, columns: Iterable[str]) -> pd.DataFrame:
    """Return the frame with these columns set to null in these rows."""
    return frame.assign(**{name: frame[name].mask(rows) for name in columns})


def withhold_counts(spec: TableSpec, frame: pd.DataFrame, rows: Bools) -> pd.DataFrame:
    """Blank every column that gives a count of deaths in these rows, and flag the rows `count_withheld`."""
    if not (columns := spec.names_of(Deaths)):
        return frame
    frame = blank(frame, rows, columns)
    return with_flags(frame, Flag.COUNT_WITHHELD.where(rows)) if "flags" in frame else frame


def withhold_figures(spec: TableSpec, frame: pd.DataFrame, rows: Bools) -> pd.DataFrame:
    """Blank the estimates in the given rows, to keep small counts of deaths secret, and flag those rows.

    The flags are `confidential` and `count_withheld`. A row that is withheld already keeps its own reason.
    """
    rows = rows & ~withheld(from_labels(frame["flags"]))
    bits = rows * (Flag.COUNT_WITHHELD.bit | Flag.CONFIDENTIAL.bit)
    return with_flags(blank(frame, rows, spec.names_of(Figure)), bits)
