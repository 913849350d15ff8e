"""What the formats share that a library reads into a data frame."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.input_rows import TextColumn, text_of
from wardlife.inputs.layout.grid import Grid


@contextmanager
def reading_with(library: str, source: str, kind: str) -> Iterator[Any]:
    """The library, which comes with the extra `stats`. Whatever it raises is put down to the file."""
    try:
        module = importlib.import_module(library)
    except ImportError:
        message = f'is {kind}, which needs {library}. Install it with: pip install "wardlife[stats]"'
        raise InputError(Problem(source, message)) from None
    try:
        yield module
    except MemoryError:
        raise
    except Exception as error:
        message = f"cannot be read as {kind}: it is damaged, cut off or of an unusual kind ({error})"
        raise InputError(Problem(source, message, code=Code.UNREADABLE_FILE)) from None


def grid_of(frame: pd.DataFrame, source: str, form: str) -> Grid:
    columns, stored = [], {}
    for position, (name, cells) in enumerate(frame.items()):
        codes, values = pd.factorize(cells)
        values, rows = [str(name), None, *values.tolist()], np.r_[0, codes + 2]
        columns.append(TextColumn.of(pa.array(["" if v is None else text_of(v) for v in values])).take(rows))
        stored[position] = np.array([v if type(v) in (int, float) else np.nan for v in values], float)[rows]
    return Grid(
        source,
        form,
        columns,
        lambda row: f"row {row}" if row else "the top",
        stored,
        header=0,
        has_notes=False,
    )
