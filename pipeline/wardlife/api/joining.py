"""Join a data frame of deaths to one of population, to make the frame that the other notebook functions take."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from wardlife.api.arguments import AnyFrame, argument_error, reporting_findings, to_python, validate_method
from wardlife.config import validated
from wardlife.config.inputs import Source, Unknowns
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
    """Join deaths to population, giving one row for each area, sex, year and age band.

    The result has the columns `age`, `deaths` and `population`, and is made by the same rules as apply to input
    files. The two frames may have different age bands and labels. The deaths may leave out rows whose count is
    zero, and are summed over any column that the population lacks, such as cause. Rows of totals are checked
    against their parts and left out.

    Args:
        deaths: A data frame with the columns `age` and `deaths`, and any of area, sex and year.
        population: A data frame with the columns `age` and `population`, and the same others as `deaths`. Its areas
            are the areas of the result.
        years: The year or years to keep. By default they are the years of the deaths. A year with no population
            takes that of the nearest year, with a warning.
        open_age: The first age of the last, open-ended band. By default it is the highest that both frames allow,
            up to 100.
        unknown_age: What to do with deaths of unknown age: `refuse`, `drop` or `spread`.
        unknown_sex: What to do with deaths of unknown sex, with the same choices.
        unknown_area: What to do with deaths in an area that has no population, with the same choices.
        bands: The first age of every age band of the deaths. Give it where a band that has no rows really had no
            deaths.

    Raises:
        InputError: A frame or an argument cannot be used.

    Examples:
        The deaths are by single age, with no rows for zeros. They are summed into the population's age bands.

        >>> import pandas as pd, wardlife
        >>> deaths = pd.DataFrame({"age": [0, 77, 82, 87, 93], "deaths": [1, 2, 3, 4, 5]})
        >>> population = pd.DataFrame({"age": [0, 1, *range(5, 90, 5)], "population": 100})
        >>> wardlife.join_counts(deaths, population).tail(4)
            age  deaths  population
        15   70     0.0       100.0
        16   75     2.0       100.0
        17   80     3.0       100.0
        18   85     9.0       100.0
    """
    given = {
        "unknown_age": unknown_age,
        "unknown_sex": unknown_sex,
        "unknown_area": unknown_area,
        "bands": np.asarray(bands).tolist(),
    }
    settings = validated(Source, {"path": "deaths", **given}, "arguments")
    if open_age is not None:
        open_age = validate_method({"open_age": open_age}).open_age
    with reporting_findings([*given, "open_age"]) as found:
        frames = Frame.of(deaths, "deaths"), Frame.of(population, "population")
        return join_frames(*frames, settings, _years(years), open_age, found)


def _years(years: int | Iterable[int] | None) -> list[int] | None:
    """Convert the argument `years` to a sorted list of distinct years, or None if it was not given."""
    if years is None:
        return None
    given = [to_python(year) for year in (years if isinstance(years, Iterable) else [years])]
    if not given or any(type(year) is not int for year in given):
        raise argument_error("years", f"should be a year or a list of them, not {years!r}")
    return sorted(set(given))
