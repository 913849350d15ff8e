"""A gap in life expectancy between two groups of a frame, split by age and by cause."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.arguments import AnyFrame, By, by_columns, reading
from wardlife.api.groups import fit_groups, lay_out
from wardlife.config import validated
from wardlife.config.mortality import MortalitySettings
from wardlife.core.causes import ALL_CAUSES
from wardlife.core.errors import InputError, Problem
from wardlife.core.flags import withheld
from wardlife.estimation.arriaga import Parts
from wardlife.inputs.findings import listed
from wardlife.inputs.frames.causes import FrameCauses
from wardlife.inputs.frames.frame import Frame
from wardlife_kernels.selection import normal_quantile


def decompose(
    frame: AnyFrame,
    by: By = None,
    *,
    between: str,
    first: object,
    second: object,
    cause: str | None = None,
    causes: Mapping[str, str | Sequence[str]] | None = None,
    ages: Sequence[int] | None = None,
    reference: AnyFrame | None = None,
    accept: By = None,
    **method: Any,
) -> pd.DataFrame:
    """The life expectancy of `first` minus that of `second`, split by age and by cause, within each group of `by`.

    It has a row for each band and cause, whose `years` sum to the gap. The method is Arriaga's, as the mean of both
    directions. The limits take the two as independent. Other arguments are those of `difference`.

    Args:
        frame: As for `life_expectancy`. With causes it has a row for each, and each row has the whole population.
        cause: The column of causes. By default it is `cause`, if there is one. A total is checked, not added.
        causes: Groups of ICD-10 codes, as under `[mortality]`. By default codes are grouped by chapter.
        ages: The first ages of wider bands for the result. By default it has those of the life table.

    Raises:
        InputError: The frame or an argument cannot be used.
    """
    table, keys = Frame.of(frame, "frame"), [*(name for name in by_columns(by) if name != between), between]
    heading = cause or next(iter(table.find("cause", apart_from=keys)), None)
    settings = validated(MortalitySettings, {"causes": dict(causes or {})}, "arguments")
    if heading in keys or (settings.causes and heading is None):
        raise InputError(Problem("cause", "must name a column of causes, which is not in `by` or `between`"))
    split = None
    if heading is not None:
        with reading() as found:
            split = FrameCauses.of(table, keys, heading, settings.causes, found)
    groups = fit_groups(split.whole if split else table, keys, reference, accept, method)
    pairs, sides = groups.paired(between, first, second)

    fit, bands = groups.fit, groups.fit.mortality.ages
    deaths = split.by_group(bands) if split else fit.mortality.deaths[:, None]
    starts = _starts(bands, ages)
    with np.errstate(invalid="ignore", divide="ignore"):  # Withheld tables may have no rate.
        parts = Parts.of(fit.recipe.fit(sides[0]), fit.recipe.fit(sides[1]), list(deaths[sides]))
    parts = parts.joined([bands.index(age) for age in starts])

    flags = np.bitwise_or.reduce(fit.flags[sides])[:, None, None]
    years = np.where(withheld(flags), np.nan, parts.years).swapaxes(1, 2)
    margin = normal_quantile(fit.method.confidence) * parts.standard_error.swapaxes(1, 2)
    columns = {
        "age": np.array(starts)[:, None],
        "end_age": np.array([*starts[1:], np.nan])[:, None],
        "cause": np.array(split.names if split else [ALL_CAUSES], object),
        "years": years,
        "lower": years - margin,
        "upper": years + margin,
    }
    return lay_out(pairs, columns, flags).astype({"end_age": "Int64"})


def _starts(bands: tuple[int, ...], ages: Sequence[int] | None) -> list[int]:
    """The first band always starts one, so that the parts sum to the gap."""
    if ages is None:
        return list(bands)
    if strays := [age for age in np.ravel(ages).tolist() if age not in bands]:
        raise InputError(
            Problem("ages", f"no band starts at {strays[0]!r}. They start at {listed(bands, 30)}")
        )
    return sorted({bands[0], *map(int, np.ravel(ages))})
