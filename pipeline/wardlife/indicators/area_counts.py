"""Each area's own counts. Every release keeps them, for the day when it is revised."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.counts import Counts
from wardlife.core.tables import KEY, Output, Table, TableSpec, pieces_of
from wardlife.core.windows import Windows

COUNTS = TableSpec(
    "internal/counts",
    "Each area's own counts in each window. They tell a change of data from a change of pooling.",
    {
        "first_year": "The first year of the window.",
        "last_year": "Its last year.",
        "area_code": "The code of the area.",
        "sex": KEY["sex"],
        "age": "The first age of the band.",
        "deaths": "Deaths in the window.",
        "person_years": "The population, summed over the window.",
    },
)


def counts_table(counts: Counts, windows: Windows) -> Output:
    """Window × area × sex × band, flattened."""
    return Output((Table(COUNTS, partial(_counts_in_pieces, counts, windows)),))


def _counts_in_pieces(counts: Counts, windows: Windows) -> Iterator[pd.DataFrame]:
    codes, sexes = pd.array(counts.geography.areas.codes, dtype="str"), pd.array(counts.sexes, dtype="str")
    for window in windows:
        for part in pieces_of(len(codes), len(sexes) * len(counts.ages)):
            span = counts.span(window)
            deaths, people = (cube[part, :, span].sum(axis=2) for cube in (counts.deaths, counts.population))
            area, sex, band = np.indices(deaths.shape).reshape(3, -1)
            columns = {
                "first_year": np.int32(window.first),
                "last_year": np.int32(window.last),
                "area_code": codes[part].take(area),
                "sex": sexes.take(sex),
                "age": np.array(counts.ages, dtype=np.int32)[band],
                "deaths": deaths.ravel(),
                "person_years": people.ravel(),
            }
            yield pd.DataFrame(columns, copy=False)
