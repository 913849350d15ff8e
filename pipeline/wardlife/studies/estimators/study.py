"""Compare the methods of estimating life expectancy: run each on every test data set, and measure its errors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Runner
from wardlife.core.tables import Table
from wardlife.estimation.models.covariates import standardised_covariates
from wardlife.estimation.simulation import stream_keys
from wardlife.studies.estimators import thinning
from wardlife.studies.estimators.changes import CHANGE_SCORES, join_change_answers
from wardlife.studies.estimators.methods import Estimator, estimators_for
from wardlife.studies.estimators.scoring import FramesByKey, join_answers, score, size_classes
from wardlife.studies.estimators.trials import Answer, ScoringTrial, StudyAreas
from wardlife.studies.estimators.truth import read_truth
from wardlife_kernels.arrays import Bools


@dataclass(frozen=True)
class EstimatorStudy:
    """The results of `wardlife study estimators`: the tables of scores, and notes about them."""

    scores: Table
    notes: tuple[str, ...]
    """Sentences for the reader. The first says what was studied, and the rest give counts and omissions."""
    change_scores: Table | None = None
    """The scores for change over time, or None if no change could be scored."""


def score_against_truth(country: StudyAreas, truth: Path, config: Config, runner: Runner) -> EstimatorStudy:
    """Measure the error of every method of estimating life expectancy, against the true values in the file `truth`."""
    history = country.history
    since = {year: history.windows[year] for year in history.compared_years} if history else {}
    windows = [country.windows.standard, *since.values()]
    answer, *earlier = runner.stage("read the truth", partial(read_truth, truth, country.counts, windows))
    exact = np.zeros(answer.shape)
    changes = {year: Answer(answer - then, exact) for year, then in zip(since, earlier, strict=False)}
    done = f"{len(answer):,} areas in {country.windows.standard}, against the truth in {truth.name}."
    return _study(
        country, [partial(ScoringTrial, country, answer, exact, changes=changes)], [done], config, runner
    )


def score_by_thinning(
    country: StudyAreas, sizes: Sequence[float], repeats: int, config: Config, runner: Runner
) -> EstimatorStudy:
    """Score every method of estimating life expectancy on data whose true values are unknown.

    Large areas are made small by removing deaths at random (thinning). Estimates from the deaths that remain are
    compared with the life expectancy from those removed.

    The areas are thinned `repeats` times to each of `sizes`, in person-years. A size is skipped if too few areas are
    large enough for it, and `InputError` is raised if every size is.
    """
    large = {size: int(thinning.large_enough(country, size).sum()) for size in sorted(set(sizes))}
    usable = [size for size, areas in large.items() if areas >= thinning.FEWEST_AREAS]
    counted = [
        f"{size:,.0f}: {areas:,} areas have the {thinning.size_needed(size):,.0f} person-years of each sex needed"
        + ("." if size in usable else f", and it takes {thinning.FEWEST_AREAS}.")
        for size, areas in large.items()
    ]
    if not usable:
        fault = "too few areas are large enough to thin"
        remedy = "Use more years, larger areas or smaller --sizes"
        raise InputError(Problem(str(config.path), fault, len(large), tuple(counted), "size", remedy=remedy))

    # Each trial may be sent to a worker, so it carries only the areas that it thins.
    areas = {size: country.only(thinning.large_enough(country, size)) for size in usable}
    trials = [
        partial(_thin, areas[size], size, repeat, config) for size in usable for repeat in range(repeats)
    ]
    done = (
        f"Large areas in {country.windows.standard}, thinned {repeats:,} times, against the deaths left out."
    )
    return _study(country, trials, [done, *counted], config, runner)


def _thin(country: StudyAreas, size: float, repeat: int, config: Config) -> ScoringTrial:
    stream = stream_keys(config.simulation.seed, [("thinning", float(size), repeat)])
    return thinning.thin(country, size, config, np.random.default_rng(stream))


class _Tried(NamedTuple):
    """The estimates of some methods on one test data set, beside its answers."""

    size_classes: Mapping[str, Bools]
    frames: dict[str, pd.DataFrame]
    """The estimates and answers for each area and sex, by the name of the method."""
    changes: FramesByKey
    left_out: list[str]
    """A sentence for each method that refused the data set."""


def _study(
    country: StudyAreas,
    trials: Sequence[Callable[[], ScoringTrial]],
    notes: list[str],
    config: Config,
    runner: Runner,
) -> EstimatorStudy:
    """Run every method of estimating life expectancy on each test data set, and summarise the errors by size of area.

    Each of `trials` makes a data set, and is one block of work for `runner`. If there is only one, each method is a
    block. A method that refuses a data set is left out for that one, with a note that says why.
    """
    standardised_covariates(country.model_input(config))  # Raises for a faulty covariate, before any work.
    estimators, left_out = estimators_for(country, config)
    groups = [estimators] if len(trials) > 1 else [{name: each} for name, each in estimators.items()]
    blocks = [(trial, group) for trial in trials for group in groups]
    results = runner.stage("try every method", partial(runner.map, partial(_try_methods, config), blocks))
    compared: FramesByKey = {}
    changes: FramesByKey = {}
    for _ in trials:
        of_trial, results = results[: len(groups)], results[len(groups) :]
        frames = {name: frame for tried in of_trial for name, frame in tried.frames.items()}
        for size, members in of_trial[0].size_classes.items():
            for name, frame in frames.items() if members.any() else ():
                compared.setdefault((size, name), []).append(frame[members])
        for tried in of_trial:
            left_out += tried.left_out
            for key, found in tried.changes.items():
                changes.setdefault(key, []).extend(found)
    confidence = config.method.confidence
    of_changes = score(changes, confidence, CHANGE_SCORES) if changes else None
    return EstimatorStudy(score(compared, confidence), tuple(dict.fromkeys(notes + left_out)), of_changes)


def _try_methods(config: Config, block: tuple[Callable[[], ScoringTrial], Mapping[str, Estimator]]) -> _Tried:
    """Run some methods on one test data set. `block` is the function that makes that, and the methods by name."""
    make_trial, estimators = block
    trial = make_trial()
    tried = _Tried(size_classes(trial, config), {}, {}, [])
    for name, estimator in estimators.items():
        try:
            estimates = estimator(trial.country, config)
        except InputError as error:
            where = "" if trial.thinned_to is None else f" at {trial.thinned_to:,.0f}"
            tried.left_out.append(f"{name} is left out{where}: {error.problems[0].message}.")
        else:
            tried.frames[name] = join_answers(estimates, trial)
            for key, frame in join_change_answers(name, estimates, trial):
                tried.changes.setdefault(key, []).append(frame)
    return tried
