"""The smallest size that meets the user's limits."""

import pandas as pd

from wardlife.core.tables import Table, TableSpec
from wardlife.studies.minimum_size.design import Limits
from wardlife.studies.minimum_size.paper_tables import SCENARIO

CLOSE_CALL = 2
"""Simulation errors within which another seed could well put a result on the other side of a limit."""
INTERVAL_NAMES = {
    "2003": "the 2003 interval",
    "open-band": "the interval with open-band variance",
    "calibrated": "the calibrated interval",
    "monte-carlo": "the Monte Carlo interval",
}
MINIMUM = TableSpec(
    "minimum",
    "The smallest size that meets the limits, for each set of rates alone.",
    {
        **SCENARIO,
        "minimum": "It and every larger size that was tried meet them. Empty if the largest does not.",
        "limited_by": "What the next size down (or the largest, if none will do) fails on, joined by `;`.",
    },
)


def minimum_table(intervals: pd.DataFrame, limits: Limits) -> Table:
    rows = [
        (*scenario, _smallest(met), ";".join(_limited_by(met)))
        for scenario, cells in intervals.groupby(list(SCENARIO), sort=False)
        for met in [_within(cells, limits)]
    ]
    return MINIMUM.of(pd.DataFrame(rows, columns=list(MINIMUM.columns)).astype({"minimum": "Int64"}))


def recommended_minimum(intervals: pd.DataFrame, limits: Limits) -> int | None:
    """For all the scenarios together."""
    return _smallest(_within(intervals, limits))


def recommendation(intervals: pd.DataFrame, limits: Limits) -> list[str]:
    """Sentences that state the limits and end with the verdict, for all the scenarios together."""
    met = _within(intervals, limits)
    smallest, failing = _smallest(met), " and ".join(_limited_by(met))
    sentences = [
        f"The limits: a bias of at most {limits.bias:g} years and, for {INTERVAL_NAMES[limits.interval]}, a mean "
        f"width of at most {limits.width:g} years and coverage of at least {100 * limits.coverage:g}%."
    ]
    answers = [_smallest(_within(intervals, limits, errors)) for errors in (CLOSE_CALL, -CLOSE_CALL)]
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


def _within(intervals: pd.DataFrame, limits: Limits, errors: float = 0) -> pd.DataFrame:
    """Size × criterion: whether every scenario is within the limit, given so many simulation errors' grace."""
    cells = intervals[intervals["interval"] == limits.interval]
    met = {
        "bias": cells["bias"].abs() - errors * cells["bias_error"] <= limits.bias,
        "width": cells["width"] - errors * cells["width_error"] <= limits.width,
        "coverage": cells["coverage"] + errors * cells["coverage_error"] >= limits.coverage,
    }
    return pd.DataFrame(met).groupby(cells["size"]).all()


def _smallest(met: pd.DataFrame) -> int | None:
    """A minimum admits every larger population too, so a small size that passes by luck is not enough."""
    from_here_up = met.all(axis=1)[::-1].cummin()
    return int(from_here_up.index[from_here_up].min()) if from_here_up.any() else None


def _limited_by(met: pd.DataFrame) -> list[str]:
    failing = met[~met.all(axis=1)]
    return list(met.columns[~failing.iloc[-1]]) if len(failing) else []
