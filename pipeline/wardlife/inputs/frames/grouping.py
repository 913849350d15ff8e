"""Sum a data frame's rows by area, sex, year and age, and assign those sums to the groups that the user asked for.

An "area" here is one combination of the labels other than sex, year and age.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wardlife.core.counts import SEXES
from wardlife.core.errors import Code, InputError, Problem, raise_if_found, refuse_if_any
from wardlife.core.geography import Geography
from wardlife.core.windows import NO_YEAR
from wardlife.inputs.findings import Findings, problem_from_examples, problem_from_mask
from wardlife.inputs.frames import columns
from wardlife.inputs.frames.frame import Frame, Heading, Headings
from wardlife.inputs.frames.repeats import check_copied_counts
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.labels import labels
from wardlife.inputs.sums.sums import Sums, sum_rows
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.groups import sum_by


@dataclass(frozen=True)
class Grouping:
    """A record of which group each area, sex and year of a data frame belongs to, as in an SQL `GROUP BY`.

    The user chooses the columns to group by, and gets one result, such as a life expectancy, for each group.
    """

    source: str
    keys: pd.DataFrame
    """The values of the `by` columns, as the user wrote them, with one row for each group in sorted order."""
    sex: Heading
    """The heading of the `by` column that holds the sexes, or None if there is none."""
    group_of: Ints
    """The group number of each area × sex × year, with all of `SEXES`. It is -1 where the frame has no rows."""
    summed: frozenset[str]
    """The names among `area_code`, `sex` and `year` that vary within a group, and so are summed over."""
    by_year: bool
    """Whether the year is one of the `by` columns, so that each group lies in a single year."""

    @cached_property
    def held(self) -> Bools:
        """An area × sex × year mask of where the frame has any rows."""
        return self.group_of >= 0

    def sexes(self) -> Ints:
        """Return the sex of each group as a position in `SEXES`, where sex is one of the `by` columns."""
        sexes = np.zeros(len(self.keys), np.int64)
        sexes[self.group_of[self.held]] = np.nonzero(self.held)[1]
        return sexes

    def sum(self, values: Floats) -> Floats:
        """Add up values over the areas, sexes and years that belong to each group of a data frame's rows.

        The first three axes of `values` are area, sex and year. In the result they are replaced by one axis of
        groups.
        """
        return sum_by(self.group_of[self.held], values[self.held], len(self.keys))


def refuse_groups(faulty: pd.DataFrame, source: str, message: str, noun: str = "group") -> None:
    """Raise `InputError` with this message and examples of the groups of rows at fault, unless `faulty` is empty.

    Each row of `faulty` holds the labels that identify one group, such as its area and sex.
    """
    described = (
        ", ".join(f"{name} {value}" for name, value in row.items())
        for _, row in faulty.astype(object).iterrows()
    )
    raise_if_found(problem_from_examples(described, source, message, noun))


def sum_frame(
    frame: Frame,
    by: Sequence[Hashable],
    contract: Contract,
    bands_of: Callable[[TextColumn], Sequence[int]],
    found: Findings,
) -> tuple[Sums, Grouping]:
    """Sum a data frame's counts by area, sex, year and age band, and group those sums by the columns `by`.

    `contract` says which columns of counts are needed. `bands_of` chooses the age bands from the frame's age labels.
    Problems with single rows are recorded in `found`, and problems with the whole frame raise `InputError`.
    """
    needed = _needed_columns(frame, by, contract)
    numbers = {name: needed[name] for name in contract.numbers}
    keys = columns.key_columns(frame, needed.values())
    given = [*by, needed["age"]]
    summed = columns.extra_keys(frame, given, [*needed.values(), *columns.serial_columns(frame)], keys)
    if summed and "rate" in numbers:
        raise InputError(Problem(frame.source, "has several rates for one age, and rates cannot be summed"))
    further = (each for each in summed if each not in keys.values())
    if times := [each for each in further if columns.mentions_years(frame.labels(each))]:
        keys.setdefault("year", times[0])
    check_copied_counts(frame, summed, given, numbers, keys, found)
    frame = columns.without_totals(frame, summed, given, numbers, found)

    axes = _sex_and_year_columns(frame, [*by, *summed], keys)
    for heading in summed:
        others = [each for each in (*given, *summed) if each != heading]
        if heading == keys.get("sex") and "sex" not in axes:
            _check_both_sexes(frame, heading, others)
        elif heading not in keys.values():
            frame = columns.renumber_cohort_labels(frame, heading, others, needed["age"])
    areas, _ = columns.combined_labels(frame, [each for each in (*by, *summed) if each not in axes.values()])
    ages = frame.labels(needed["age"])
    text = {"area_code": areas, "sex": TextColumn.constant("persons", len(frame)), "age": ages}
    text |= {name: frame.sexes(each) if name == "sex" else frame.labels(each) for name, each in axes.items()}
    year = text["year"].read(labels.year_of) if "year" in text else np.full(len(frame), NO_YEAR)
    years, year_position = np.unique(year, return_inverse=True)
    table = columns.as_table(frame.rows(text, numbers), contract, found)
    sums = sum_rows(table, Codes(Geography.of(areas.distinct)), years.tolist(), bands_of(ages), found)

    groups, group = _groups(frame, by)
    group_of = np.full((len(areas.dictionary), len(SEXES), len(years)), -1)
    group_of[areas.codes, text["sex"].read(labels.sex_of), year_position] = group
    return sums, Grouping(
        source=frame.source,
        keys=groups,
        sex=axes.get("sex") if axes.get("sex") in by else None,
        group_of=group_of,
        summed=frozenset(name for name, heading in keys.items() if heading in summed),
        by_year="year" in axes and axes["year"] in by,
    )


def _needed_columns(frame: Frame, by: Sequence[Heading], contract: Contract) -> dict[str, Heading]:
    """Find the frame's columns of ages and of counts, and return their headings by standard name.

    Raises `InputError` if one is missing, or if the columns to group by (`by`) include one of them or a column that
    the frame lacks.
    """
    names = ("age", *contract.numbers)
    refuse_if_any(
        Problem("by", f"cannot hold {name!r}", code=Code.INVALID_SETTING) for name in by if name in names
    )
    frame.refuse_absent([heading for heading in by if heading not in frame.headings])
    return frame.require(names, apart_from=by)


def _check_both_sexes(frame: Frame, sex: Heading, others: Sequence[Heading]) -> None:
    """Refuse a data frame whose `sex` column has two labels, such as 0 and 1, if some age or area has only one.

    A sum over the sexes would then be of one sex alone. This is for labels that are not recognised as male and
    female. Recognised labels are covered by the later check for missing rows.
    """
    if len(frame.labels(sex).used) == 2:
        cell = columns.cell_numbers(frame, others)
        message = f"a row for the other {sex} is missing, so a sum would be of one sex alone"
        raise_if_found(problem_from_mask(np.bincount(cell)[cell] == 1, frame.source, message, frame.place))


def _sex_and_year_columns(frame: Frame, used: Sequence[Heading], keys: Headings) -> dict[str, Heading]:
    """Map `sex` and `year` to the columns whose labels can be read as sexes and as calendar years.

    A column with labels of the user's own, such as 0 and 1, is left out and treated like any other label.
    """
    readable = {"sex": columns.reads_as_sexes, "year": columns.reads_as_years}
    return {
        name: heading
        for name, heading in keys.items()
        if name in readable
        and (heading in used or len(frame.labels(heading).used) == 1)
        and readable[name](frame.labels(heading))
    }


def _groups(frame: Frame, by: Sequence[Heading]) -> tuple[pd.DataFrame, Ints]:
    """Return the sorted distinct values of the `by` columns, and each row's group number.

    Raises `InputError` for a null, or for labels that differ only in spacing or type.
    """
    if not by:
        return pd.DataFrame(index=range(1)), np.zeros(len(frame), np.int64)
    for heading in by:
        nulls = frame.data[heading].isna().to_numpy()
        raise_if_found(problem_from_mask(nulls, frame.source, f"{heading} is null", frame.place))
        texts = pd.Index(frame.labels(heading).distinct)
        alike = map(repr, texts[texts.duplicated()])
        message = f"{heading} has labels that differ only in spacing or type"
        raise_if_found(problem_from_examples(alike, frame.source, message, "label"))
    grouping = frame.data.groupby(list(by), sort=True, observed=True)
    return grouping.size().index.to_frame(index=False), grouping.ngroup().to_numpy()
