"""Life tables, and total, healthy and disability-free life expectancy, for each group of rows in a data frame."""

from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.arguments import AnyFrame, By
from wardlife.api.groups import FittedGroups, fit_groups, result_frame
from wardlife.core.quantities import Quantity
from wardlife.core.topics import DISABILITY_TOPIC, HEALTH_TOPIC, SurveyTopic
from wardlife.indicators.health import healthy_lives
from wardlife.indicators.life_expectancy import headline_columns, life_table_columns, limit_flags
from wardlife_kernels.arrays import Ints
from wardlife_kernels.schedule import Health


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
    """Estimate life expectancy at birth for each group of rows in a data frame.

    The result has one row for each group, with analytic and Monte Carlo confidence limits, and flags.

    Args:
        frame: A data frame with the columns `age`, `deaths` and `population` (person-years). The highest age starts
            the open-ended band. If the lowest age is an adult's, life expectancy is estimated at that age, which
            the result gives in a column `age`.
        by: The column or columns that define the groups. Rows that differ only in other columns are summed.
        reference: A data frame that takes the place of the nation where an age band needs a substitute death rate.
            It has `age` with either `deaths` and `population` or `rate`, and may have any of the `by` columns.
            Without it, a figure that needs such a rate is withheld and flagged, except that the `calibrated`
            estimator then uses the total of `frame`.
        replicates: The number of Monte Carlo replicates. 0 turns Monte Carlo limits off.
        seed: The random seed. Each group's random numbers are derived from it and the group's values of `by`.
        accept: The names of data-quality warnings that were found harmless. They are not given, and flag no row.
        **method: Any keys of the configuration's `[method]` section, such as `preset="ons-current"` or
            `minimum_population=0`. Also `population_error`, a mapping with the keys of that section, as in
            `{"common": 0.02, "by_age": 2.6}`. If the frame has no column `year`, its key `years` must say how many
            years the population covers. A column `parent_code` says which rows share the common error.

    Raises:
        InputError: The frame or an argument cannot be used.

    Examples:
        If one person in 80 dies each year, at every age, life expectancy is 80 years.

        >>> import pandas as pd, wardlife
        >>> frame = pd.DataFrame({"age": [0, 1, *range(5, 90, 5)], "deaths": 100, "population": 8000})
        >>> unreal = ["implausible_rates", "implausible_population"]  # The warnings that such counts draw.
        >>> wardlife.life_expectancy(frame, accept=unreal)[["deaths", "life_expectancy"]].round(1)
           deaths  life_expectancy
        0  1900.0             80.0
    """
    groups = fit_groups(frame, by, reference, accept, method)
    first = Quantity("life_expectancy", groups.fit.mortality.ages[0])
    limits = groups.simulator(replicates, seed).quantity_limits([first])
    columns = groups.first_age("age") | headline_columns(groups.fit, limits[:, 0])
    return result_frame(groups.keys, columns, groups.fit.flags | limit_flags(groups.fit, first, limits[:, 0]))


def life_table(
    frame: AnyFrame, by: By = None, *, reference: AnyFrame | None = None, accept: By = None, **method: Any
) -> pd.DataFrame:
    """Build the whole life table of each group of rows in a data frame, with confidence limits at every age.

    The result has one row for each group and age band. The arguments are those of `life_expectancy`.

    Examples:
        If one person in 80 dies each year, at every age, life expectancy is 80 years at every age.

        >>> import pandas as pd, wardlife
        >>> frame = pd.DataFrame({"age": [0, 1, *range(5, 90, 5)], "deaths": 100, "population": 8000})
        >>> unreal = ["implausible_rates", "implausible_population"]  # The warnings that such counts draw.
        >>> wardlife.life_table(frame, accept=unreal)[["age", "death_rate", "life_expectancy"]].head(3).round(4)
           age  death_rate  life_expectancy
        0    0      0.0125             80.0
        1    1      0.0125             80.0
        2    5      0.0125             80.0
    """
    groups = fit_groups(frame, by, reference, accept, method)
    return result_frame(groups.keys, *life_table_columns(groups.fit))


def healthy_life_expectancy(
    frame: AnyFrame,
    by: By = None,
    *,
    health: AnyFrame | None = None,
    category: str | None = None,
    healthy: By = None,
    reference: AnyFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> pd.DataFrame:
    """Estimate the years expected in good health, by Sullivan's method, with one row for each group and age band.

    `health` is a data frame of survey results, with the columns `age`, `respondents` and `unhealthy`, and any of the
    `by` columns. Its age bands may be wider than the life table's. Without `health`, those columns are read from
    `frame`. A census table may instead have a row for each answer, and a column `count`: then `category` names the
    column of answers, and `healthy` lists those that count as healthy. Totals, and answers such as `Not stated`, are
    left out. The other arguments are those of `life_expectancy`.

    Examples:
        If life expectancy is 80 years, and a quarter of people at every age are unhealthy, 60 years are healthy.

        >>> import pandas as pd, wardlife
        >>> frame = pd.DataFrame({"age": [0, 1, *range(5, 90, 5)], "deaths": 100, "population": 8000})
        >>> unreal = ["implausible_rates", "implausible_population"]  # The warnings that such counts draw.
        >>> survey = pd.DataFrame({"age": [0, 45, 65], "respondents": 1000, "unhealthy": 250})
        >>> result = wardlife.healthy_life_expectancy(frame, health=survey, accept=unreal)
        >>> result[["age", "healthy_life_expectancy"]].head(1).round(1)
           age  healthy_life_expectancy
        0    0                     60.0
    """
    groups = fit_groups(frame, by, reference, accept, method)
    survey = groups.health(frame, health, accept, HEALTH_TOPIC, category, healthy)
    return _by_sullivans_method(groups, HEALTH_TOPIC, survey, replicates, seed)


def disability_free_life_expectancy(
    frame: AnyFrame,
    by: By = None,
    *,
    disability: AnyFrame | None = None,
    category: str | None = None,
    healthy: By = None,
    reference: AnyFrame | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> pd.DataFrame:
    """Estimate the years expected without a disability, with one row for each group and age band.

    The arguments are those of `healthy_life_expectancy`, with `disability` in place of `health`. Its column `unhealthy`
    counts the people with a disability, or else `healthy` lists the answers of those without one.

    Examples:
        If life expectancy is 80 years, and a tenth of people at every age have a disability, 72 are without one.

        >>> import pandas as pd, wardlife
        >>> frame = pd.DataFrame({"age": [0, 1, *range(5, 90, 5)], "deaths": 100, "population": 8000})
        >>> unreal = ["implausible_rates", "implausible_population"]  # The warnings that such counts draw.
        >>> survey = pd.DataFrame({"age": [0, 45, 65], "respondents": 1000, "unhealthy": 100})
        >>> result = wardlife.disability_free_life_expectancy(frame, disability=survey, accept=unreal)
        >>> result[["age", "disability_free_life_expectancy"]].head(1).round(1)
           age  disability_free_life_expectancy
        0    0                             72.0
    """
    groups = fit_groups(frame, by, reference, accept, method)
    survey = groups.health(frame, disability, accept, DISABILITY_TOPIC, category, healthy)
    return _by_sullivans_method(groups, DISABILITY_TOPIC, survey, replicates, seed)


def _by_sullivans_method(
    groups: FittedGroups, topic: SurveyTopic, survey: tuple[Health, Ints], replicates: int, seed: int
) -> pd.DataFrame:
    lives = healthy_lives(groups.simulator(replicates, seed), *survey)
    return result_frame(groups.keys, *lives.columns(topic.figure, np.arange(len(groups.keys))))
