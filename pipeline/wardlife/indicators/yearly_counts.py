"""Store each year's counts, so that the working of a figure can later be shown from its beginning."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.columns import SEX, Deaths, Label, Number
from wardlife.core.counts import Counts, compacted
from wardlife.core.tables import TEXT, Output, Table, TableSpec, pieces_of
from wardlife.disclosure.rules import Internal
from wardlife.indicators.step import OutputStep, RunEstimates

YEARLY_COUNTS = TableSpec(
    "internal/yearly_counts",
    "Each area's own counts in each year of the longest window, for `wardlife explain`. Each age band has two "
    "columns, named by its first age, as in `deaths:85` and `population:85`.",
    key={"area_code": Label("The code of the area."), **SEX, "year": Label("The calendar year.")},
    columns={},
    disclosure=Internal(),
)


def band_columns(measure: str, ages: Sequence[int]) -> list[str]:
    """Return the names of the columns that hold `deaths` or `population`, in order of age."""
    return [f"{measure}:{age}" for age in ages]


def yearly_table(run: RunEstimates) -> Output:
    """Make the confidential table of yearly counts. A column for each age band keeps it small and quick to write."""
    counts = run.inputs.counts
    spec = YEARLY_COUNTS.with_columns(
        dict.fromkeys(band_columns("deaths", counts.ages), Deaths("The deaths in the band."))
        | dict.fromkeys(band_columns("population", counts.ages), Number("The population of the band."))
    )
    # The table outlives the run's own arrays, which are its largest, so it keeps compact copies.
    compact = replace(counts, deaths=compacted(counts.deaths), population=compacted(counts.population))
    return Output((Table(spec, partial(_in_pieces, compact)),))


def _in_pieces(counts: Counts) -> Iterator[pd.DataFrame]:
    """Yield the table in pieces, with a row for each area × sex × year.

    Whole counts are stored as integers, which take far less space in a file.
    """
    measures = {"deaths": counts.deaths, "population": counts.population}
    types = {name: np.result_type(values, np.int32) for name, values in measures.items()}
    codes, sexes = (pd.array(each, dtype=TEXT) for each in (counts.geography.areas.codes, counts.sexes))
    for part in pieces_of(len(codes), 4 * len(sexes) * len(counts.years)):
        area, sex, year = np.indices(counts.deaths[part].shape[:3]).reshape(3, -1)
        columns = {
            "area_code": codes.take(part.start + area),
            "sex": sexes.take(sex),
            "year": np.array(counts.years, np.int32)[year],
        }
        for name, values in measures.items():
            by_band: np.ndarray = values[part].astype(types[name]).reshape(len(area), -1).T
            columns |= zip(band_columns(name, counts.ages), by_band, strict=True)
        yield pd.DataFrame(columns, copy=False)


STEP = OutputStep("store each year's counts", yearly_table)
