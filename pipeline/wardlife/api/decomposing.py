"""Split the gap in life expectancy between two groups of a data frame by age and by cause of death."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.arguments import AnyFrame, By, argument_error, as_name_list, reporting_findings
from wardlife.api.groups import fit_groups, result_frame
from wardlife.config import validated
from wardlife.config.mortality import MortalitySettings
from wardlife.core.causes import ALL_CAUSES
from wardlife.core.flags import withheld
from wardlife.estimation.arriaga import GapContributions
from wardlife.estimation.gap_errors import parts_variance
from wardlife.inputs.findings import format_items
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
    """Split the gap in life expectancy between two groups by age and by cause of death.

    The gap is the life expectancy of `first` minus that of `second`, within each group of `by`. The result has a
    row for each age band and cause, and its column `years` sums to the gap. The method is Arriaga's, averaged over
    both directions of the comparison. The confidence limits take the two groups to share no deaths. Arguments that
    are not described here are those of `difference`.

    Args:
        frame: A data frame as for `life_expectancy`. If it has causes, it has a row for each cause, and each of
            those rows repeats the whole population.
        cause: The column of causes. By default it is the column `cause`, if there is one. A total of all causes is
            checked against the other rows, and is not added to them.
        causes: Named groups of ICD-10 codes, as under `[mortality]`. By default codes are grouped by chapter.
        ages: The first ages of wider age bands for the result. By default it has the bands of the life table.

    Raises:
        InputError: The frame or an argument cannot be used.

    Examples:
        One person in 80 dies each year, except that in the south it is one in 60 from age 85. The share who reach
        that age is exp(-85 / 80) = 0.346, and they lose 20 years each, so the gap is 6.9 years, all in old age.

        >>> import pandas as pd, wardlife
        >>> frame = pd.DataFrame({"age": [0, 1, *range(5, 90, 5)], "deaths": 100, "population": 8000})
        >>> unreal = ["implausible_rates", "implausible_population"]  # The warnings that such counts draw.
        >>> south = frame.assign(area="South", population=[8000] * 18 + [6000])
        >>> both = pd.concat([frame.assign(area="North"), south])
        >>> parts = wardlife.decompose(both, between="area", first="North", second="South", ages=[65], accept=unreal)
        >>> parts[["age", "years"]].round(1)
           age  years
        0    0    0.0
        1   65    6.9
    """
    table, keys = Frame.of(frame, "frame"), [*(name for name in as_name_list(by) if name != between), between]
    heading = cause or next(iter(table.find("cause", apart_from=keys)), None)
    settings = validated(MortalitySettings, {"causes": dict(causes or {})}, "arguments")
    if heading in keys or (settings.causes and heading is None):
        raise argument_error("cause", "must name a column of causes, which is not in `by` or `between`")
    split = None
    if heading is not None:
        with reporting_findings() as found:
            split = FrameCauses.of(table, keys, heading, settings.causes, found)
    groups = fit_groups(split.whole if split else table, keys, reference, accept, method)
    pairs, sides = groups.paired(between, first, second)

    fit, bands = groups.fit, groups.fit.mortality.ages
    deaths = split.by_group(bands) if split else fit.mortality.deaths[:, None]
    starts = _result_band_starts(bands, ages)
    positions = [bands.index(age) for age in starts]
    with np.errstate(invalid="ignore", divide="ignore"):  # Withheld tables may have no rate.
        ours, theirs = map(fit.compact_fit.fit, sides)
        parts = GapContributions.of(ours, theirs, list(deaths[sides]))
        added = parts_variance(ours, theirs, list(deaths[sides]), positions)[..., 1:]
    parts = parts.joined(positions)

    flags = np.bitwise_or.reduce(fit.flags[sides])[:, None, None]
    years = np.where(withheld(flags), np.nan, parts.years).swapaxes(1, 2)
    margin = normal_quantile(fit.method.confidence) * np.hypot(parts.standard_error, np.sqrt(added)).swapaxes(
        1, 2
    )
    columns = {
        "age": np.array(starts)[:, None],
        "end_age": np.array([*starts[1:], np.nan])[:, None],
        "cause": np.array(split.names if split else [ALL_CAUSES], object),
        "years": years,
        "lower": years - margin,
        "upper": years + margin,
    }
    return result_frame(pairs, columns, flags).astype({"end_age": "Int64"})


def _result_band_starts(bands: tuple[int, ...], ages: Sequence[int] | None) -> list[int]:
    """Return the first age of each age band by which a gap in life expectancy is to be split.

    `bands` are the first ages of the life table's bands, and `ages` are those that the user chose, or None for all.
    Raises `InputError` if a chosen age is not in `bands`. The life table's first age is always included, so that the
    bands' contributions sum to the whole gap.
    """
    chosen = np.ravel(bands if ages is None else ages).tolist()
    if unknown := [age for age in chosen if age not in bands]:
        fault = f"no band starts at {unknown[0]!r}. They start at {format_items(bands, 30)}"
        raise argument_error("ages", fault)
    return sorted({bands[0], *map(int, chosen)})
