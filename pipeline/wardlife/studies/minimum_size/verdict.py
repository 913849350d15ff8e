"""Recommend a minimum population: the smallest simulated size that meets the user's criteria."""

import pandas as pd

from wardlife.core.tables import Table
from wardlife.studies.minimum_size.design import Criteria
from wardlife.studies.minimum_size.paper_tables import SCENARIO
from wardlife.studies.tables import study_table

CLOSE_CALL = 2
"""The distance from a limit, in simulation standard errors, within which another seed could change the verdict."""
INTERVAL_NAMES = {
    "2003": "the 2003 interval",
    "open-band": "the interval with open-band variance",
    "calibrated": "the calibrated interval",
    "monte-carlo": "the Monte Carlo interval",
}
MINIMUM = study_table(
    "minimum",
    "The smallest size that meets the limits, for each set of rates alone.",
    {
        **SCENARIO,
        "minimum": "It and every larger size that was tried meet them. Empty if the largest does not.",
        "limited_by": "What the next size down (or the largest, if none will do) fails on, joined by `;`.",
    },
)


def minimum_table(intervals: pd.DataFrame, limits: Criteria) -> Table:
    """Tabulate the smallest population with an accurate enough life expectancy, by set of death rates and sex."""
    rows = [
        (*scenario, _smallest_passing(met), ";".join(_limited_by(met)))
        for scenario, cells in intervals.groupby(list(SCENARIO), sort=False)
        for met in [_criteria_met(cells, limits)]
    ]
    return MINIMUM.of(pd.DataFrame(rows, columns=list(MINIMUM.columns)).astype({"minimum": "Int64"}))


def recommended_minimum(intervals: pd.DataFrame, limits: Criteria) -> int | None:
    """Return the smallest simulated population size whose life expectancies meet the accuracy `limits`, or None.

    The size, and every larger one, must meet them for every set of death rates and every sex.
    """
    return _smallest_passing(_criteria_met(intervals, limits))


def recommendation(intervals: pd.DataFrame, limits: Criteria) -> list[str]:
    """Return sentences that recommend the smallest population for which life expectancy is reliable enough.

    They state the criteria, warn if the simulation's own error could change the answer, and end with the size. The
    size must meet the criteria for every simulated set of death rates and every sex.
    """
    met = _criteria_met(intervals, limits)
    smallest, failing = _smallest_passing(met), " and ".join(_limited_by(met))
    sentences = [
        f"The limits: a bias of at most {limits.bias:g} years and, for {INTERVAL_NAMES[limits.interval]}, a mean "
        f"width of at most {limits.width:g} years and coverage of at least {100 * limits.coverage:g}%."
    ]
    answers = [_smallest_passing(_criteria_met(intervals, limits, sign * CLOSE_CALL)) for sign in (1, -1)]
    if answers[0] != answers[1]:
        low, high = (f"{size:,}" if size else "none of the sizes" for size in answers)
        sentences.append(
            f"A close call: within the simulation's own error, the answer runs from {low} to {high}. "
            "More --replicates would narrow that."
        )
    if smallest is None:
        return [*sentences, f"No size meets the limits: the largest, {met.index[-1]:,}, fails on {failing}."]
    below = met.index[met.index < smallest]
    reason = f"{below[-1]:,} fails on {failing}." if len(below) else "No smaller size was tried."
    return [*sentences, f"{reason} The smallest size that meets the limits is {smallest:,} person-years."]


def _criteria_met(intervals: pd.DataFrame, limits: Criteria, errors: float = 0) -> pd.DataFrame:
    """Return a table of whether each simulated population size gives life expectancies that are accurate enough.

    It has a column for each criterion: bias, width of the confidence interval, and how often that contains the truth.
    A size meets a criterion only if it does so for every set of death rates and sex. To test for a close call, each
    result is first improved by `errors` standard errors of the simulation, or worsened if `errors` is negative.
    """
    cells = intervals[intervals["interval"] == limits.interval]
    met = {
        "bias": cells["bias"].abs() - errors * cells["bias_error"] <= limits.bias,
        "width": cells["width"] - errors * cells["width_error"] <= limits.width,
        "coverage": cells["coverage"] + errors * cells["coverage_error"] >= limits.coverage,
    }
    return pd.DataFrame(met).groupby(cells["size"]).all()


def _smallest_passing(met: pd.DataFrame) -> int | None:
    """Return the smallest population size such that it and every larger size meet all the accuracy criteria, or None.

    A minimum admits every larger population too, so a small size that passes by luck is not enough.
    """
    from_here_up = met.all(axis=1)[::-1].cummin()
    return int(from_here_up.index[from_here_up].min()) if from_here_up.any() else None


def _limited_by(met: pd.DataFrame) -> list[str]:
    """Return the names of the accuracy criteria, such as `bias`, that the largest failing population size misses.

    They are what stops the recommended minimum population from being smaller.
    """
    failing = met[~met.all(axis=1)]
    return list(met.columns[~failing.iloc[-1]]) if len(failing) else []
