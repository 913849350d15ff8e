"""Read a file of true life expectancies, such as the demonstration's truth.csv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from wardlife.config import validated
from wardlife.config.inputs import Source
from wardlife.core.counts import SEXES, Counts
from wardlife.core.errors import raise_if_found, refuse_if_any
from wardlife.core.windows import Window
from wardlife.inputs.files.sources import open_table
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife.inputs.labels import labels
from wardlife.inputs.table.cells import refuse_rows, refuse_unreadable
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InputRows
from wardlife_kernels.arrays import Floats

_TRUTH = Contract("truth", ("area_code", "sex", "year"), ("life_expectancy",), ("year",))


def read_truth(path: Path, counts: Counts, windows: Sequence[Window]) -> list[Floats]:
    """Read a file of true life expectancies, and return their mean over each range of years in `windows`.

    Each array is area × sex, for the areas and sexes of `counts`. If the file has no `year` column, the list has one
    array, which is for the first range. Raises `InputError` if a row is faulty, repeated or missing.
    """
    found, source = Findings(), str(path)
    table = open_table(_TRUTH, [validated(Source, {"path": source}, source)], Path.cwd(), found)
    frames = [_truth_frame(rows, found) for rows in table.rows()] if table else []
    refuse_if_any(found.problems)
    frame = pd.concat(frames)
    windows = windows if "year" in frame else windows[:1]
    return [_window_means(frame, counts, window, source) for window in windows]


def _window_means(frame: pd.DataFrame, counts: Counts, window: Window, source: str) -> Floats:
    """Return the mean true life expectancy over the range of years `window`, as area × sex.

    Raises `InputError` if `frame` repeats or lacks a row.
    """
    axes = {"area_code": counts.geography.areas.codes, "sex": counts.sexes}
    axes |= {"year": window.years} if "year" in frame else {}
    values = frame.set_index(list(axes))["life_expectancy"]
    _refuse_keys(values.index[values.index.duplicated()], source, "a row is repeated", "row")
    values = values.reindex(pd.MultiIndex.from_product(list(axes.values())))
    message = f"needs a life_expectancy for every area and sex in {window}"
    _refuse_keys(values.index[values.isna()], source, message, "missing row")
    return values.to_numpy().reshape(len(counts.geography.areas), len(counts.sexes), -1).mean(axis=2)


def _truth_frame(rows: InputRows, found: Findings) -> pd.DataFrame:
    """Convert rows of the file of true life expectancies to a data frame, with labels such as sex in standard form.

    Any faults in the rows are added to `found`.
    """
    value, sex = rows.numbers["life_expectancy"], rows.text["sex"].read(labels.sex_of)
    refuse_unreadable(rows, "life_expectancy", np.ones(len(rows), dtype=bool), found)
    message = f"life_expectancy is outside 0 to {labels.OLDEST}"
    refuse_rows(rows, (value <= 0) | (value > labels.OLDEST), message, found, "life_expectancy")
    refuse_rows(rows, (sex < 0) | (sex >= len(SEXES)), "sex is not male, female or persons", found, "sex")
    columns = {"area_code": rows.text["area_code"].texts, "sex": np.array(SEXES).take(sex, mode="clip")}
    if "year" in rows.text:
        columns["year"] = rows.text["year"].read(labels.year_of)
    return pd.DataFrame(columns).assign(life_expectancy=value)


def _refuse_keys(keys: pd.Index, source: str, fault: str, noun: str) -> None:
    """Raise `InputError` that quotes the first few `keys`, which identify faulty rows. Do nothing if there are none.

    Each key is an area, a sex and perhaps a year, in the file of true life expectancies.
    """
    raise_if_found(problem_from_examples((", ".join(map(str, key)) for key in keys), source, fault, noun))
