"""Read a health survey from a data frame of respondents and the numbers of them in poor health."""

import numpy as np

from wardlife.core.counts import SEXES, band_starts
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.inputs.consistency.answers import refuse_shares, warn_of_implausible_survey
from wardlife.inputs.cube.cube import by_sex
from wardlife.inputs.cube.survey import survey_bands
from wardlife.inputs.findings import Findings
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.frames.grouping import Grouping
from wardlife.inputs.frames.matching import matching, sum_second_frame
from wardlife.inputs.sums.bands import merge_age_bands
from wardlife.inputs.table.contract import HEALTH
from wardlife_kernels.arrays import Floats


def read_survey_frame(
    survey: Frame, groups: Grouping, ages: tuple[int, ...], found: Findings
) -> tuple[tuple[int, ...], Floats]:
    """Read and check a data frame of health survey results, and return the results that apply to each of `groups`.

    Each group, such as one area and sex, has a life table whose age bands start at `ages`. Returns the first age of
    each of the survey's bands, and an array of group × band × (respondents, respondents in poor health).
    """
    bands = (*(age for age in band_starts(ages[-1]) if age < ages[0]), *ages)
    sums, grouping = sum_second_frame(groups, survey, HEALTH, lambda _: bands, found)
    refuse_if_any(found.problems)
    if not sums.ages:
        raise InputError(Problem(survey.source, "has no rows by age"))
    refuse_shares(sums, found)
    starts = survey_bands(sums, found)
    refuse_if_any(found.problems)
    answers = [
        merge_age_bands(grouping.sum(by_sex(sums, SEXES, len(sums.codes.areas), name)), bands, starts)
        for name in HEALTH.numbers
    ]
    warn_of_implausible_survey(answers[0][:, None], answers[1][:, None], starts, survey.source, found)
    return starts, np.stack(answers, axis=-1)[matching(groups, grouping)]
