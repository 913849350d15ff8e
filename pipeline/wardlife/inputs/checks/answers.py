"""Does the health table look like a real survey?"""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.errors import Problem
from wardlife.inputs.checks.chance import SURPRISE_IN_NATION, ratio, surprise
from wardlife.inputs.findings import Findings
from wardlife.inputs.sums import Sums
from wardlife_kernels.arrays import Floats

MANY_RESPONDENTS = 10
FEWEST_SAMPLES = 8


def refuse_shares(answers: Sums, found: Findings) -> None:
    shares = answers.largest["unhealthy"] <= 1 and (answers.counts("unhealthy") % 1).any()
    if shares and answers.largest["respondents"] >= MANY_RESPONDENTS:
        message = "unhealthy holds shares, not counts: none is above 1. Multiply them by respondents"
        found.refuse(Problem(answers.table.source, message))


def doubt_answers(
    respondents: Floats, unhealthy: Floats, ages: Sequence[int], source: str, found: Findings
) -> None:
    """The arrays are place × sex × band."""
    asked, ill = respondents.sum(axis=(0, 1)), unhealthy.sum(axis=(0, 1))
    if not asked.any():
        return
    young, old = np.flatnonzero(asked)[[0, -1]]
    like_the_young = 0.8 * asked[old] * ill[young] / asked[young]
    if surprise(ill[old], like_the_young, 1 / (ill[young] + 1)) < -SURPRISE_IN_NATION:
        message = "the old are healthier than the young: unhealthy may count those in good health"
    elif _ignores_sample_size(respondents, unhealthy):
        message = "unhealthy does not grow with respondents, and may hold percentages"
    else:
        return
    evidence = Chart(
        "Percentage in poor health, by age",
        band_names(ages),
        {"respondents": (100 * ratio(ill, asked)).tolist()},
    )
    found.warn(Doubt.IMPLAUSIBLE_SURVEY, Problem(source, message), evidence=evidence)


def _ignores_sample_size(respondents: Floats, unhealthy: Floats) -> bool:
    """Within a sex and band, the larger samples should hold more of the unhealthy."""
    held = respondents > 0
    if unhealthy.max() > 100 or held.sum() - held.any(axis=0).sum() < FEWEST_SAMPLES:
        return False
    larger = respondents > ratio(respondents.sum(axis=0), held.sum(axis=0))
    in_proportion = (respondents * ratio(unhealthy.sum(axis=0), respondents.sum(axis=0)))[larger].sum()
    level = (held * ratio(unhealthy.sum(axis=0), held.sum(axis=0)))[larger].sum()
    seen = unhealthy[larger].sum()
    return bool(
        seen < (in_proportion + 2 * level) / 3
        and surprise(seen, in_proportion, 0.05**2) < -SURPRISE_IN_NATION
    )
