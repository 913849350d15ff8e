"""Deaths and population, from two frames into the one that the other functions take."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from wardlife.api.arguments import AnyFrame, method_from, plain, reading
from wardlife.config import validated
from wardlife.config.inputs import Source, Unknowns
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.frames.joining import join_frames


def join_counts(
    deaths: AnyFrame,
    population: AnyFrame,
    *,
    years: int | Iterable[int] | None = None,
    open_age: int | None = None,
    unknown_age: Unknowns = "refuse",
    unknown_sex: Unknowns = "refuse",
    unknown_area: Unknowns = "refuse",
    bands: Sequence[int] = (),
) -> pd.DataFrame:
    """One row for each area, sex, year and band, with `age`, `deaths` and `population`, by the rules for files.

    The two frames may have different bands and labels. Deaths may leave out their zeros, and are summed over a
    column that the population lacks, such as cause. Totals are checked and left out.

    Args:
        deaths: Columns `age` and `deaths`, and any of area, sex and year.
        population: Columns `age` and `population`, and the same others. Its areas are those of the result.
        years: By default, those of the deaths. A year with no population takes the nearest, with a warning.
        open_age: The first age of the last band. By default the highest that both frames allow, up to 100.
        unknown_age: What to do with deaths of unknown age: `refuse`, `drop` or `spread`.
        unknown_sex: The same for deaths of unknown sex.
        unknown_area: The same for deaths in an area that has no population.
        bands: The first age of every band of the deaths, where a band with no rows really had none.

    Raises:
        InputError: A frame or an argument cannot be used.
    """
    given = {
        "unknown_age": unknown_age,
        "unknown_sex": unknown_sex,
        "unknown_area": unknown_area,
        "bands": np.asarray(bands).tolist(),
    }
    settings = validated(Source, {"path": "deaths", **given}, "arguments")
    if open_age is not None:
        open_age = method_from({"open_age": open_age}).open_age
    with reading([*given, "open_age"]) as found:
        frames = Frame.of(deaths, "deaths"), Frame.of(population, "population")
        return join_frames(*frames, settings, _years(years), open_age, found)


def _years(years: int | Iterable[int] | None) -> list[int] | None:
    if years is None:
        return None
    given = [plain(year) for year in (years if isinstance(years, Iterable) else [years])]
    if not given or any(type(year) is not int for year in given):
        raise InputError(Problem("years", f"should be a year or a list of them, not {years!r}"))
    return sorted(set(given))
