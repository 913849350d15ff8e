"""Code shared by the statistical formats (R, Stata, SPSS and SAS), which a library reads into a data frame."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.core.disk_faults import unreadable_file
from wardlife.inputs.table.grid import CellGrid, numeric_values
from wardlife.inputs.table.input_rows import TextColumn, text_of


@contextmanager
def reading_with(library: str, source: str, kind: str) -> Iterator[Any]:
    """Import and yield an optional library, and report any error in the `with` block as an unreadable file.

    A `MemoryError` is left as it is. If the library is missing, the `InputError` says to install the extra `stats`.
    `kind` describes the file in messages, as in "an SPSS file".
    """
    try:
        module = importlib.import_module(library)
    except ImportError:
        fault, remedy = f"is {kind}, which needs {library}", 'Install it with: pip install "wardlife[stats]"'
        raise unreadable_file(source, fault, remedy) from None
    try:
        yield module
    except MemoryError:
        raise
    except Exception as error:
        message = f"cannot be read as {kind}: it is damaged, cut off or of an unusual kind ({error})"
        raise unreadable_file(source, message) from None


def frame_to_grid(frame: pd.DataFrame, source: str, form: str) -> CellGrid:
    """Convert a data frame to a grid of cells whose first row holds the column names.

    `form` describes the file's format to the user.
    """
    columns, stored = [], {}
    for position, (name, cells) in enumerate(frame.items()):
        codes, values = pd.factorize(cells)
        values, rows = [str(name), None, *values.tolist()], np.r_[0, codes + 2]
        columns.append(TextColumn.of(pa.array(["" if v is None else text_of(v) for v in values])).take(rows))
        stored[position] = numeric_values(values)[rows]
    return CellGrid(
        source,
        form,
        columns,
        lambda row: f"row {row}" if row else "the top",
        stored,
        header=0,
        has_notes=False,
    )
