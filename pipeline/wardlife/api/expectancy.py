"""Life expectancy, life tables and healthy life expectancy for the groups of a frame."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.frames import By, faults, group_by_age
from wardlife.api.groups import fit_groups, lay_out
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.quantities import AT_BIRTH
from wardlife.indicators.health import healthy_lives
from wardlife.indicators.life_expectancy import headline_columns, life_table_columns


def life_expectancy(
    frame: pd.DataFrame,
    by: By = None,
    *,
    reference: pd.DataFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    **method: Any,
) -> pd.DataFrame:
    """Life expectancy at birth, with analytic and Monte Carlo limits and flags: one row for each group.

    Args:
        frame: Columns `age`, `deaths` and `population` (person-years). The highest age is open.
        by: The columns that tell groups apart. Rows that differ only in other columns are summed.
        reference: Stands in for the nation where a band needs a rate: `age` with `deaths` and `population`,
            or with `rate`, and any of the `by` columns. Without it such a figure is withheld and flagged.
        replicates: 0 turns Monte Carlo limits off.
        seed: With the values of `by`, this keys each group's random stream.
        **method: Keys of `[method]`, such as `preset="ons-current"` or `minimum_population=0`.

    Raises:
        InputError: The frame or an argument cannot be used.
    """
    groups = fit_groups(frame, by, reference, method)
    limits = groups.simulator(replicates, seed).quantity_limits([AT_BIRTH])
    return lay_out(groups.keys, headline_columns(groups.fit, limits[:, 0]), groups.fit.flags)


def life_table(
    frame: pd.DataFrame, by: By = None, *, reference: pd.DataFrame | None = None, **method: Any
) -> pd.DataFrame:
    """The whole life table, with limits at every age: one row for each group and band.

    The arguments are those of `life_expectancy`.
    """
    groups = fit_groups(frame, by, reference, method)
    return lay_out(groups.keys, *life_table_columns(groups.fit))


def healthy_life_expectancy(
    frame: pd.DataFrame,
    by: By = None,
    *,
    health: pd.DataFrame | None = None,
    reference: pd.DataFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    **method: Any,
) -> pd.DataFrame:
    """Healthy life expectancy by Sullivan's method: one row for each group and band.

    `health` has `age`, `respondents`, `unhealthy` and any of the `by` columns, in bands that may be wider than
    the life table's. By default those columns are in `frame`. Other arguments are those of `life_expectancy`.
    """
    groups = fit_groups(frame, by, reference, method)
    source, survey = ("frame", frame) if health is None else ("health", health)
    shared = [name for name in groups.keys if name in survey]
    answers = group_by_age(survey, shared, ["respondents", "unhealthy"], source)
    too_many = pd.to_numeric(survey["unhealthy"]) > pd.to_numeric(survey["respondents"])
    shown = survey[[*shared, "age", "respondents", "unhealthy"]]
    refuse_if_any(faults(source, "unhealthy is above respondents", shown, too_many.to_numpy()))

    ages = groups.fit.mortality.ages
    starts = tuple(age for age in answers.ages if age in ages)
    if not _nests(answers.ages, ages):
        raise InputError(
            Problem(source, f"its survey bands do not nest in the life table's, which start at {ages}")
        )
    answers = answers.banded(starts)
    own = np.stack(list(answers.values.values()), axis=-1)[answers.matching(groups.keys, source)]
    flags = np.zeros(len(own), dtype=np.int64)
    lives = healthy_lives(groups.simulator(replicates, seed), starts, [own], flags)
    return lay_out(groups.keys, *lives.columns(np.arange(len(own))))


def _nests(survey_ages: tuple[int, ...], ages: tuple[int, ...]) -> bool:
    """A survey band may be part of one band of the table, or hold several whole, but not lie across an edge."""
    return survey_ages[0] in ages and all(
        (start in ages and end in ages) or not any(start < edge < end for edge in ages)
        for start, end in pairwise([*survey_ages, max(ages[-1], survey_ages[-1] + 1)])
    )
