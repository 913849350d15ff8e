"""Check that a table of health or disability looks like a real survey."""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.errors import Problem
from wardlife.core.topics import SurveyTopic
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.chance import NATIONAL_Z_LIMIT, ratio, z_score
from wardlife.inputs.sums.sums import Sums
from wardlife_kernels.arrays import Floats

MANY_RESPONDENTS = 10
FEWEST_SAMPLES = 8


def refuse_shares(answers: Sums, found: Findings) -> None:
    """Refuse a survey whose `unhealthy` column holds proportions instead of counts of people."""
    shares = answers.largest["unhealthy"] <= 1 and (answers.counts("unhealthy") % 1).any()
    if shares and answers.largest["respondents"] >= MANY_RESPONDENTS:
        fault = "unhealthy holds shares, not counts: none is above 1"
        found.refuse(Problem(answers.table.source, fault, remedy="Multiply them by respondents"))


def warn_of_implausible_survey(
    respondents: Floats,
    unhealthy: Floats,
    ages: Sequence[int],
    topic: SurveyTopic,
    source: str,
    found: Findings,
) -> None:
    """Warn if a survey shows the old as healthier than the young, or seems to hold percentages.

    `respondents` and `unhealthy` are place × sex × age band, and `ages` is the first age of each band.
    """
    asked, ill = respondents.sum(axis=(0, 1)), unhealthy.sum(axis=(0, 1))
    if not asked.any():
        return
    young, old = np.flatnonzero(asked)[[0, -1]]
    like_the_young = 0.8 * asked[old] * ill[young] / asked[young]
    if z_score(ill[old], like_the_young, 1 / (ill[young] + 1)) < -NATIONAL_Z_LIMIT:
        message = f"the old are healthier than the young: unhealthy may count those {topic.well}"
    elif _ignores_sample_size(respondents, unhealthy):
        message = "unhealthy does not grow with respondents, and may hold percentages"
    else:
        return
    series = {"respondents": (100 * ratio(ill, asked)).tolist()}
    evidence = Chart(f"Percentage {topic.unwell}, by age", band_names(ages), series)
    found.warn(Doubt.IMPLAUSIBLE_SURVEY, Problem(source, message), evidence=evidence)


def _ignores_sample_size(respondents: Floats, unhealthy: Floats) -> bool:
    """Return whether `unhealthy` seems to hold percentages, because it is no higher where more people were surveyed.

    A true count of people in poor health would grow with `respondents`. Places are compared within each sex and age
    band.
    """
    held = respondents > 0
    if unhealthy.max() > 100 or held.sum() - held.any(axis=0).sum() < FEWEST_SAMPLES:
        return False
    larger = respondents > ratio(respondents.sum(axis=0), held.sum(axis=0))
    in_proportion = (respondents * ratio(unhealthy.sum(axis=0), respondents.sum(axis=0)))[larger].sum()
    level = (held * ratio(unhealthy.sum(axis=0), held.sum(axis=0)))[larger].sum()
    seen = unhealthy[larger].sum()
    nearer_level = seen < (in_proportion + 2 * level) / 3
    return bool(nearer_level and z_score(seen, in_proportion, 0.05**2) < -NATIONAL_Z_LIMIT)
