"""Read a survey of health or disability from a data frame."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wardlife.core.counts import SEXES, band_starts
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.topics import SurveyTopic
from wardlife.inputs.consistency.answers import refuse_shares, warn_of_implausible_survey
from wardlife.inputs.cube.cube import by_sex
from wardlife.inputs.cube.survey import survey_bands
from wardlife.inputs.findings import Findings
from wardlife.inputs.frames import columns
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.frames.grouping import Grouping
from wardlife.inputs.frames.matching import matching, sum_second_frame
from wardlife.inputs.layout.answers import AnswerRows, classify_answers
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.sums.bands import merge_age_bands
from wardlife.inputs.table.cells import refuse_rows
from wardlife.inputs.table.contract import SURVEYS
from wardlife_kernels.arrays import Floats


def with_answers_counted(
    survey: Frame, category: str, healthy: Sequence[str], topic: SurveyTopic, found: Findings
) -> Frame:
    """Convert a frame with a row for each answer, in the column `category`, to one of respondents and the unhealthy."""
    survey.refuse_absent([category] * (category not in survey.headings))
    needed = survey.require(["age", "count"], apart_from=[category])
    keys, taken = columns.key_columns(survey, [category]), [*needed.values(), *columns.serial_columns(survey)]
    labels = [needed["age"], *columns.extra_keys(survey, [category, needed["age"]], taken, keys)]
    text = {name: survey.labels(each) for name, each in {**keys, "age": needed["age"]}.items()}
    rows, group = survey.rows(text, {"count": needed["count"]}), hash_labels(list(map(survey.labels, labels)))
    repeated = pd.Index(columns.cell_numbers(survey, [*labels, category])).duplicated()
    refuse_rows(rows, repeated, "repeated row: an earlier one has the same labels and the same answer", found)
    refuse_if_any(found.problems)
    given = AnswerRows(rows, survey.labels(category), group)
    answered, unhealthy = classify_answers(given, healthy, topic, found)

    first = ~pd.Index(group).duplicated()
    data = survey.data[first].drop(columns=[category, needed["count"]]).reset_index(drop=True)
    for name, counted in (("respondents", answered), ("unhealthy", unhealthy)):
        data[name] = np.bincount(pd.factorize(group)[0], given.counts * counted)
    return Frame(survey.source, data, survey.index[first])


def read_survey_frame(
    survey: Frame, topic: SurveyTopic, groups: Grouping, ages: tuple[int, ...], found: Findings
) -> tuple[tuple[int, ...], Floats]:
    """Read and check a data frame of survey results, and return the results that apply to each of `groups`.

    Each group, such as one area and sex, has a life table whose age bands start at `ages`. Returns the first age of
    each of the survey's bands, and an array of group × band × (respondents, unhealthy).
    """
    bands = (*(age for age in band_starts(ages[-1]) if age < ages[0]), *ages)
    sums, grouping = sum_second_frame(groups, survey, SURVEYS[topic.name], lambda _: bands, found)
    refuse_if_any(found.problems)
    if not sums.ages:
        raise InputError(Problem(survey.source, "has no rows by age"))
    refuse_shares(sums, found)
    starts = survey_bands(sums, found)
    refuse_if_any(found.problems)
    answers = [
        merge_age_bands(grouping.sum(by_sex(sums, SEXES, len(sums.codes.areas), name)), bands, starts)
        for name in SURVEYS[topic.name].numbers
    ]
    warn_of_implausible_survey(answers[0][:, None], answers[1][:, None], starts, topic, survey.source, found)
    return starts, np.stack(answers, axis=-1)[matching(groups, grouping)]
