"""Measure how accurately each method estimates the change in an area's life expectancy over time.

Methods are scored on all areas, and separately on the areas whose true change is furthest from the average.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.studies.estimators.methods import AreaFigures
from wardlife.studies.estimators.scoring import EVERY_SIZE, SCORES, join_answers
from wardlife.studies.estimators.trials import ScoringTrial
from wardlife.studies.tables import study_table

DIVERGING, DIVERGING_SHARE = "diverging most", 0.1

CHANGE_SCORES = study_table(
    "change_scores",
    "How near the methods that follow areas over time come, for the change and for the figure itself.",
    {
        "areas": f"`{EVERY_SIZE}`, or the person-years that they were thinned to. With a known truth, `{DIVERGING}` is "
        "the tenth whose true change since the first year is furthest from the mean.",
        "method": "The model.",
        "of": "`figure`, or `change since` a middle year.",
        **{
            name: SCORES.columns[name]
            for name in ("tables", "shown", "bias", "error", "coverage", "too_high", "too_low", "width")
        },
    },
)


def join_change_answers(
    method: str, estimates: AreaFigures, trial: ScoringTrial
) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    """Pair a method's estimates of change in life expectancy with the right answers, so that they can be scored.

    Yields one data frame for life expectancy itself, and one for its change since each earlier year. Each comes with
    a key for its row in the table of scores: (group of areas, method, what was estimated). Nothing is yielded unless
    the method estimates change over time and `trial` has answers for it.
    """
    if not (estimates.changes and trial.changes):
        return
    frames = {"figure": join_answers(estimates, trial)}
    for year, (answer, noise) in trial.changes.items():
        of_change = replace(trial, answer=answer, noise=noise)
        frames[f"change since {year}"] = join_answers(estimates.changes[year], of_change)
    everyone = np.ones(trial.answer.size, bool)
    if trial.thinned_to is None:
        change = trial.changes[min(trial.changes)].value
        apart = np.abs(change - change.mean(axis=0))
        furthest = apart >= np.quantile(apart, 1 - DIVERGING_SHARE, axis=0)
        groups = {EVERY_SIZE: everyone, DIVERGING: furthest.ravel()}
    else:  # Noisy answers would pick out the areas with the most noise, not those that truly moved furthest.
        groups = {f"{trial.thinned_to:,.0f}": everyone}
    for areas, members in groups.items():
        for of, frame in frames.items():
            yield (areas, method, of), frame[members]
