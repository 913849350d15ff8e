"""Compare each method's life expectancy estimates with the right answers, and summarise the errors by size of area."""

from itertools import pairwise

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.tables import Table, TableSpec
from wardlife.estimation.units.minimum import Minimum
from wardlife.studies.estimators.methods import AreaFigures
from wardlife.studies.estimators.trials import ScoringTrial
from wardlife.studies.tables import study_table
from wardlife_kernels.selection import normal_quantile

SIZE_EDGES = (2_500, 5_000, 10_000, 20_000, 50_000)
TOO_SMALL, EVERY_SIZE = "too small alone", "all"

FramesByKey = dict[tuple[str, ...], list[pd.DataFrame]]
"""Frames from `join_answers`, grouped by the row of a table of scores that they go into.

The key is that row's first columns, such as its size class and method.
"""

SCORES = study_table(
    "scores",
    "How near each method comes, with the sexes together. Each is scored on the figures that it shows. Under "
    "thinning, the noise of the deaths left out is taken out of `error` and `spread`, and allowed for in coverage.",
    {
        "size": f"Person-years in the standard window. `{TOO_SMALL}` is the areas that need a pool.",
        "method": "`direct` is each area's own counts with no minimum, and `calibrated` the same by that estimator. "
        "`pooling` is the official figure.",
        "tables": "The number of areas, times sexes, times repeats.",
        "shown": "The share of them that the method gives a figure.",
        "bias": "The mean of the figure less the answer, in years.",
        "error": "The root mean square error, in years.",
        "raw_error": "The same with the answer's noise left in. It is `error` where the truth is known.",
        "coverage": "The share of intervals that hold the area's answer.",
        "width": "The mean width of the interval, in years.",
        "spread": "The standard deviation of the figures over that of the truth. Above 1 exaggerates differences.",
        "unit_coverage": "For pooling, the share that hold the mean answer of the unit's areas, by person-years.",
        "unit_spread": "For pooling, `spread` against those means.",
        "too_high": "The share of intervals that lie wholly above the area's answer.",
        "too_low": "The share that lie wholly below it.",
    },
)


def size_classes(trial: ScoringTrial, config: Config) -> dict[str, np.ndarray]:
    """Group the test areas by population size, so that errors can be reported by size. Return each group's mask.

    The masks are keyed by the group's name, and each is an area × sex array reshaped to one dimension. The groups are
    ranges of person-years, smallest first, then the areas that are too small to publish alone, and then all areas. If
    the areas were all sampled down to one size, there is just one group.
    """
    people = trial.country.person_years
    if trial.thinned_to is not None:
        return {f"{trial.thinned_to:,.0f}": np.ones(people.size, dtype=bool)}
    names = [f"{low:,} to {high:,}" for low, high in pairwise(SIZE_EDGES)]
    names = [f"under {SIZE_EDGES[0]:,}", *names, f"{SIZE_EDGES[-1]:,} and over"]
    band = np.digitize(people.ravel(), SIZE_EDGES)
    deaths, person_years = trial.country.counts.over(trial.country.windows.longest)
    short = np.repeat(Minimum.of(config.method).is_short(person_years, deaths), people.shape[1])
    classes = {name: band == position for position, name in enumerate(names)}
    return {**classes, TOO_SMALL: short, EVERY_SIZE: np.ones(people.size, dtype=bool)}


def join_answers(estimates: AreaFigures, trial: ScoringTrial) -> pd.DataFrame:
    """Pair a method's life expectancy estimates with the right answers, by area and sex, so that they can be scored.

    Each row has the estimate, its confidence limits, the true or independently estimated value (`answer`) and that
    value's sampling variance (`noise`). For a method that merges small areas, `unit_answer` and `unit_noise` give the
    same for the mean over the merged group, weighted by person-years. For other methods they are NaN.
    """
    sexes = trial.country.counts.sexes
    answer, noise = trial.answer.ravel(), trial.noise.ravel()
    frame = pd.DataFrame({"value": estimates.value, "lower": estimates.lower, "upper": estimates.upper})
    frame = frame.assign(sex=np.arange(len(frame)) % len(sexes), answer=answer, noise=noise)
    if (table := estimates.table) is None:
        return frame.assign(unit_answer=np.nan, unit_noise=np.nan)
    people = trial.country.person_years.ravel()
    with np.errstate(invalid="ignore"):  # A unit with nobody in it has no figure either.
        share = people / np.bincount(table, people)[table]
    return frame.assign(
        unit_answer=np.bincount(table, share * answer)[table],
        unit_noise=np.bincount(table, share**2 * noise)[table],
    )


def score(compared: FramesByKey, confidence: float, spec: TableSpec = SCORES) -> Table:
    """Build a table of how accurate life expectancy estimates are, with a row for each key of `compared`.

    `compared` maps a key, such as (size of area, method), to estimates paired with their right answers. A row gives
    measures such as bias, error, and the share of confidence intervals that contain the answer.
    """
    rows = [
        dict(zip(spec.columns, key, strict=False))
        | _summary(pd.concat(frames).dropna(subset="answer"), confidence)
        for key, frames in compared.items()
    ]
    return spec.of(pd.DataFrame(rows))


def _summary(tables: pd.DataFrame, confidence: float) -> dict[str, float]:
    """Summarise the accuracy of one set of life expectancy estimates, as one row of the table `SCORES`.

    The row has measures such as bias, error, and the share of confidence intervals that contain the right answer.
    `tables` has a row for each estimate and its answer, as from `join_answers`.
    """
    shown = tables.dropna(subset="value")
    gap = shown["value"] - shown["answer"]
    too_high, too_low = _miss_rates(shown, "answer", "noise", confidence)
    return {
        "tables": len(tables),
        "shown": tables["value"].notna().mean(),
        "bias": gap.mean(),
        "error": _sqrt_or_nan((gap**2 - shown["noise"]).mean()),
        "raw_error": _sqrt_or_nan((gap**2).mean()),
        "coverage": 1 - too_high - too_low,
        "too_high": too_high,
        "too_low": too_low,
        "width": (shown["upper"] - shown["lower"]).mean(),
        "spread": _spread(shown, "answer", "noise"),
        "unit_coverage": 1 - sum(_miss_rates(shown, "unit_answer", "unit_noise", confidence)),
        "unit_spread": _spread(shown, "unit_answer", "unit_noise"),
    }


def _miss_rates(shown: pd.DataFrame, answer: str, noise: str, confidence: float) -> tuple[float, float]:
    """Return the shares of confidence intervals that lie wholly above, and wholly below, the value they estimate.

    `answer` names the column that holds the true value, or an independent estimate of it, and `noise` the column of
    that value's sampling variance. Each interval is widened to allow for that value's own margin of error.
    """
    shown = shown.dropna(subset=["lower", "upper", answer])
    margin = normal_quantile(confidence) * np.sqrt(shown[noise])
    middle = shown["value"].clip(shown["lower"], shown["upper"])
    below, above = (np.hypot(shown[limit] - middle, margin) for limit in ("lower", "upper"))
    return (shown[answer] < middle - below).mean(), (shown[answer] > middle + above).mean()


def _spread(shown: pd.DataFrame, answer: str, noise: str) -> float:
    """Measure whether estimates exaggerate (above 1) or understate (below 1) the true differences between areas.

    The result is the standard deviation of the estimates between areas, divided by that of the true values. `answer`
    names the column that stands for the true values, and `noise` the column of its sampling variance, which is
    subtracted. Variances are taken within each sex, since any method finds the gap between the sexes easily.
    """
    shown = shown.dropna(subset=answer)
    variances = shown.groupby("sex")[["value", answer]].var().mean()
    true = variances[answer] - shown[noise].mean()
    return _sqrt_or_nan(variances["value"] / true) if true > 0 else np.nan


def _sqrt_or_nan(square: float) -> float:
    """Return the square root, or NaN if the value is negative, as a difference of two variances can be."""
    return float(np.sqrt(square)) if square >= 0 else np.nan
