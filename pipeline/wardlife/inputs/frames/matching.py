"""Look up data for each group of a data frame's rows, such as one area and sex, in a second data frame.

The second frame may hold a health survey, or death rates to compare with.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from wardlife.core.counts import SEXES
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.findings import Findings
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.frames.grouping import Grouping, refuse_groups, sum_frame
from wardlife.inputs.labels import labels
from wardlife.inputs.sums.sums import Sums
from wardlife.inputs.table.contract import Contract, normalise_heading
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Ints


def sum_second_frame(
    groups: Grouping,
    other: Frame,
    contract: Contract,
    bands_of: Callable[[TextColumn], Sequence[int]],
    found: Findings,
) -> tuple[Sums, Grouping]:
    """Sum the counts of a second data frame, such as a health survey, so that they can be matched to `groups`.

    `groups` are the groups of rows of the main data frame. `other` is grouped by the same columns, as far as it has
    them. `bands_of` chooses the age bands from its age labels. Returns the sums and their grouping.
    """
    other = _restrict_to_same_sex(groups, other)
    for heading in groups.keys:
        plain = normalise_heading(str(heading))
        alike = [each for each in other.headings if normalise_heading(str(each)) == plain]
        alike += other.find("sex") if heading == groups.sex else []
        if alike and heading not in other.headings:
            other = other.renamed({alike[0]: heading})
    by = [each for each in groups.keys if each in other.headings]
    return sum_frame(other, by, contract, bands_of, found)


def _restrict_to_same_sex(groups: Grouping, other: Frame) -> Frame:
    """Keep only the males of the data frame `other` if `groups` hold only males, and likewise for females.

    Nothing is dropped if sex is one of the columns that define the groups. Raises `InputError` if `other` has only
    the opposite sex.
    """
    held = np.flatnonzero(groups.held.any(axis=(0, 2))).tolist()
    headings = [each for each in other.find("sex") if each in other.headings]
    if groups.sex is not None or held not in ([labels.MALE], [labels.FEMALE]) or not headings:
        return other
    sex = other.sexes(headings[0]).read(labels.sex_of)
    if (sex == held[0]).any():
        return other.without(sex != held[0])
    if np.isin(sex, [labels.MALE, labels.FEMALE]).all():
        fault = f"has no rows for the sex {SEXES[held[0]]}, which {groups.source} holds"
        raise InputError(Problem(other.source, fault))
    return other


def matching(groups: Grouping, wider: Grouping) -> Ints:
    """Match each group of rows in one data frame to the group with the same labels in a second data frame.

    Returns, for each of the `groups`, the position of its match in `wider`. `wider` may be grouped by fewer columns,
    such as sex alone where `groups` has area and sex, and only those are compared. Raises `InputError` if a group has
    no match.
    """
    if wider.keys.columns.empty:
        return np.zeros(len(groups.keys), np.int64)
    own, theirs = groups.keys[wider.keys.columns].copy(), wider.keys.copy()
    if groups.sex is not None and groups.sex == wider.sex:
        for keys, each in ((own, groups), (theirs, wider)):
            keys[groups.sex] = each.sexes()
    found = pd.MultiIndex.from_frame(theirs).get_indexer(pd.MultiIndex.from_frame(own))
    refuse_groups(groups.keys.loc[found < 0, theirs.columns], wider.source, "has no rows for some groups")
    return found
