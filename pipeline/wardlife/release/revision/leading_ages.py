"""Make the public table of the few age bands that matter most to each revised life expectancy.

With `smallest_count`, even the choice of a band would say something of its deaths: a band with none adds nothing to a
change, and a late death makes its own band the largest. So the bands are then chosen from the populations alone.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY, Deaths, Figure, Label, Number
from wardlife.core.tables import Basis, Table, TableSpec, pieces_of
from wardlife.disclosure.rules import PopulationsOnly
from wardlife.release.revision.ages import AgeSplit
from wardlife.release.revision.row_counts import Members, RowCounts
from wardlife.release.revision.sides import ComparedRelease
from wardlife_kernels.arrays import Floats, Ints

MOST_BANDS = 3
LEAST_SHARE = 0.25
"""A band is listed only if it matters at least this share as much as the row's first."""
GOMPERTZ_LEVEL, GOMPERTZ_SLOPE = 3e-5, 0.095
"""A model death rate at birth and its rise with each year of age, which give a life expectancy of about 79."""


LEADING_AGES = TableSpec(
    "revision_ages",
    "The one to three age bands that matter most to each revised figure, the largest first. The counts are those of "
    "the row's pool and window in each release. If either release has `smallest_count`, the bands are those whose new "
    "population would matter most at model death rates, and a row whose pool, window or ground changed has none.",
    key={**KEY, "age": Label("The first age of the band.")},
    columns={
        "end_age": Label("The first age of the next band. Null for the open band."),
        "years": Figure("What the band adds to the change, from all causes (Arriaga's method)."),
        "old_deaths": Deaths("The deaths in the window, in the earlier release."),
        "new_deaths": Deaths("The same in the later release."),
        "old_people": Number("The people in an average year of the window, in the earlier release."),
        "new_people": Number("The same in the later release."),
    },
    disclosure=PopulationsOnly(),
    basis=Basis.OTHER,
)


def leading_ages(
    sides: tuple[ComparedRelease, ComparedRelease],
    members: tuple[Members, Members],
    split: AgeSplit,
    rows: Ints,
    chosen: Ints,
) -> Table:
    """Make the table of the leading age bands for the `chosen` rows of `split`.

    `rows` has the position of each row of `split` in the old and the new release's main table.
    """
    ages, protected = tuple(split.ages), any(side.protected for side in sides)
    stored = [
        RowCounts(each, side.detail, ages) for side, each in zip(sides, members, strict=True) if side.detail
    ]
    lengths = [side.years_counted.to_numpy() for side in sides]
    pieces = []
    for part in pieces_of(max(len(chosen), 1), len(ages)):
        these = chosen[part]
        counts = np.stack([each.own(at[these]) for each, at in zip(stored, rows, strict=True)])
        deaths = counts[:, :, 0]
        people = (
            counts[:, :, 1]
            / np.stack([each[at[these]] for each, at in zip(lengths, rows, strict=True)])[..., None]
        )
        years = split.contribution[these]
        weight = np.abs(
            np.log((people[1] + 1) / (people[0] + 1)) * _model_effects(ages) if protected else years
        )
        row, band = _largest(weight)
        figures = np.column_stack([years[row, band], *deaths[:, row, band], *people[:, row, band]])
        pieces.append((these[row], band, figures))
    table = Table(LEADING_AGES, partial(_frames, split.keys, ages, pieces))
    return PopulationsOnly().protect(table) if protected else table


def _largest(weight: Floats) -> tuple[Ints, Ints]:
    """Return the row and the band of each row's few largest weights, the largest first."""
    bands = np.argsort(-weight.round(9), axis=1, kind="stable")[:, :MOST_BANDS]
    largest = np.take_along_axis(weight, bands, axis=1)
    row, rank = np.nonzero((largest >= LEAST_SHARE * largest[:, :1]) & (largest > 1e-9))
    return row, bands[row, rank]


def _model_effects(ages: tuple[int, ...]) -> Floats:
    """Return the years of life that are lost by the deaths in each band, at model rates.

    This is in proportion to the effect on life expectancy of a given relative change in the band's population.
    """
    rates = GOMPERTZ_LEVEL * np.exp(GOMPERTZ_SLOPE * np.arange(130))
    years_remaining = np.cumsum(np.exp(-np.cumsum(rates))[::-1])[::-1]
    return np.add.reduceat(rates * years_remaining, ages)


def _frames(
    keys: pd.DataFrame, ages: tuple[int, ...], pieces: list[tuple[Ints, Ints, Floats]]
) -> Iterator[pd.DataFrame]:
    ends = pd.array([*ages[1:], None], dtype="Int64")
    for row, band, figures in pieces:
        columns = dict(zip(LEADING_AGES.names_of(Number), figures.T, strict=True))
        labels = keys.take(row).reset_index(drop=True)
        yield labels.assign(age=np.array(ages)[band], end_age=ends.take(band), **columns)
