"""Life expectancy, life tables and healthy life expectancy for the groups of a frame."""

from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.arguments import AnyFrame, By
from wardlife.api.groups import fit_groups, lay_out, survey_in
from wardlife.core.quantities import Quantity
from wardlife.indicators.health import healthy_lives
from wardlife.indicators.life_expectancy import headline_columns, life_table_columns, limit_flags


def life_expectancy(
    frame: AnyFrame,
    by: By = None,
    *,
    reference: AnyFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> pd.DataFrame:
    """Life expectancy at birth, with analytic and Monte Carlo limits and flags: one row for each group.

    Args:
        frame: Columns `age`, `deaths` and `population` (person-years). The highest age is open. If the
            lowest is an adult's, the figure is for that age, which the result gives as `age`.
        by: The columns that tell groups apart. Rows that differ only in other columns are summed.
        reference: Stands in for the nation where a band needs a rate: `age` with `deaths` and `population`,
            or with `rate`, and any of the `by` columns. Without it such a figure is withheld and flagged.
            Under `calibrated` the frame's own total then stands in.
        replicates: 0 turns Monte Carlo limits off.
        seed: With the values of `by`, this keys each group's random stream.
        accept: The names of warnings that were found harmless. They are not given, and flag no row.
        **method: Keys of `[method]`, such as `preset="ons-current"` or `minimum_population=0`.

    Raises:
        InputError: The frame or an argument cannot be used.
    """
    groups = fit_groups(frame, by, reference, accept, method)
    first = Quantity("life_expectancy", groups.fit.mortality.ages[0])
    limits = groups.simulator(replicates, seed).quantity_limits([first])
    columns = groups.first_age("age") | headline_columns(groups.fit, limits[:, 0])
    return lay_out(groups.keys, columns, groups.fit.flags | limit_flags(groups.fit, first, limits[:, 0]))


def life_table(
    frame: AnyFrame, by: By = None, *, reference: AnyFrame | None = None, accept: By = None, **method: Any
) -> pd.DataFrame:
    """The whole life table, with limits at every age: one row for each group and band.

    The arguments are those of `life_expectancy`.
    """
    groups = fit_groups(frame, by, reference, accept, method)
    return lay_out(groups.keys, *life_table_columns(groups.fit))


def healthy_life_expectancy(
    frame: AnyFrame,
    by: By = None,
    *,
    health: AnyFrame | None = None,
    reference: AnyFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> pd.DataFrame:
    """Healthy life expectancy by Sullivan's method: one row for each group and band.

    `health` has `age`, `respondents`, `unhealthy` and any of the `by` columns, in bands that may be wider than
    the life table's. By default those columns are in `frame`. Other arguments are those of `life_expectancy`.
    """
    groups = fit_groups(frame, by, reference, accept, method)
    lives = healthy_lives(
        groups.simulator(replicates, seed), *groups.health(survey_in(frame, health), accept)
    )
    return lay_out(groups.keys, *lives.columns(np.arange(len(groups.keys))))
