"""Code shared by the statistical formats (R, Stata, SPSS and SAS), which a library reads into a data frame."""

import importlib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.disk_faults import unreadable_file
from wardlife.core.errors import InputError
from wardlife.core.size_limits import refuse_if_too_wide
from wardlife.inputs.table.contract import Contract, is_heading_for
from wardlife.inputs.table.grid import CellGrid, numeric_values
from wardlife.inputs.table.input_rows import TextColumn, text_of


@contextmanager
def reading_with(library: str, source: str, kind: str) -> Iterator[Any]:
    """Import and yield an optional library, and report any error in the `with` block as an unreadable file.

    A `MemoryError` or an `InputError` is left as it is. If the library is missing, the `InputError` says to install
    the extra `stats`. `kind` describes the file in messages, as in "an SPSS file".
    """
    try:
        module = importlib.import_module(library)
    except ImportError:
        fault, remedy = f"is {kind}, which needs {library}", 'Install it with: pip install "wardlife[stats]"'
        raise unreadable_file(source, fault, remedy) from None
    try:
        yield module
    except (MemoryError, InputError):
        raise
    except Exception as error:
        message = f"cannot be read as {kind}: it is damaged, cut off or of an unusual kind ({error})"
        raise unreadable_file(source, message) from None


def apply_value_labels(
    frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]], contract: Contract, settings: Source
) -> None:
    """Replace stored values by their labels, such as 1 by "Male", in place. `labels` is keyed by column and by value.

    The values stay in a column `… value`. The labels of area codes are usually names, so those go in a column
    `… label`, and replace the values only if they are the real codes.
    """
    codes = [name for name in contract.labels if name.endswith("_code")]
    for name, meanings in labels.items():
        labelled = frame[name].astype(object).map(lambda value, known=meanings: known.get(value, value))
        holds_codes = is_heading_for(name, *codes) or name in map(settings.columns.get, codes)
        if holds_codes:
            frame[f"{name} label"] = labelled
        if not holds_codes or _labels_are_codes(meanings):
            frame[f"{name} value"], frame[name] = frame[name], labelled


def _labels_are_codes(meanings: Mapping[Any, str]) -> bool:
    """Return whether a column's value labels are the real codes, as they are after Stata's `encode`.

    They are if all are numbers, or if all look like `E05000026` while the values only count them from 1.
    """
    if set(meanings) == set(range(1, len(meanings) + 1)):
        return all(re.fullmatch(r"[A-Z_.-]*\d[A-Z\d_.-]*", label) for label in meanings.values())
    return all(label.isdecimal() for label in meanings.values())


def frame_to_grid(frame: pd.DataFrame, source: str, form: str) -> CellGrid:
    """Convert a data frame to a grid of cells whose first row holds the column names.

    `form` describes the file's format to the user.
    """
    refuse_if_too_wide(source, frame.shape[1])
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
