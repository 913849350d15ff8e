"""Sum one frame's rows as those of a file, and say which of the user's groups each area, sex and year is in.

An "area" here is one combination of the labels other than sex, year and age.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.core.counts import SEXES
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.geography import Geography
from wardlife.core.windows import NO_YEAR
from wardlife.inputs import labels
from wardlife.inputs.codes import Codes
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Doubt, Findings, among, where
from wardlife.inputs.frames import columns
from wardlife.inputs.frames.frame import Frame, Heading, Headings
from wardlife.inputs.input_rows import TextColumn
from wardlife.inputs.sources import InputTable
from wardlife.inputs.sums import Sums, sum_rows
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.groups import sum_by


@dataclass(frozen=True)
class Grouping:
    source: str
    keys: pd.DataFrame
    """One row a group, sorted, with the `by` columns as the user has them."""
    sex: Heading
    """The one of those that holds sexes, or None."""
    group_of: Ints
    """Area × sex × year, with every one of `SEXES`. It is -1 where there are no rows."""
    summed: frozenset[str]
    """Which of `area_code`, `sex` and `year` vary inside a group."""
    by_year: bool

    def sum(self, values: Floats) -> Floats:
        """Group × …, from area × sex × year × …."""
        held = self.group_of >= 0
        return sum_by(self.group_of[held], values[held], len(self.keys))

    def shared_with(self, other: Frame) -> list[Heading]:
        """The columns of another frame that are also among `by`. Sex may go by another heading there."""
        shared = [heading for heading in self.keys if heading in other.headings]
        return shared if self.sex is None or self.sex in shared else shared + other.find("sex", shared)[:1]

    def matching(self, wider: "Grouping") -> Ints:
        """For each group, the one of `wider` that agrees with it in every column that that one has."""
        own, theirs = self.keys, wider.keys
        if theirs.columns.empty:
            return np.zeros(len(own), np.int64)
        if self.sex is not None and wider.sex is not None:
            own, theirs = own.copy(), theirs.rename(columns={wider.sex: self.sex})
            for keys in (own, theirs):
                keys[self.sex] = [labels.sex_of(str(label)) for label in keys[self.sex]]
        elif not set(theirs) <= set(own):
            theirs = theirs.set_axis([name if name in own else self.sex for name in theirs], axis=1)
        found = pd.MultiIndex.from_frame(theirs).get_indexer(pd.MultiIndex.from_frame(own[theirs.columns]))
        refuse_groups(self.keys.loc[found < 0, theirs.columns], wider.source, "has no rows for some groups")
        return found


def refuse_groups(faulty: pd.DataFrame, source: str, message: str, noun: str = "group") -> None:
    described = (
        ", ".join(f"{name} {value}" for name, value in row.items())
        for _, row in faulty.astype(object).iterrows()
    )
    if problem := among(described, source, message, noun):
        raise InputError(problem)


def sum_frame(
    frame: Frame,
    by: Sequence[Hashable],
    contract: Contract,
    bands_of: Callable[[TextColumn], Sequence[int]],
    found: Findings,
) -> tuple[Sums, Grouping]:
    """`bands_of` is given the frame's ages. Problems with single rows are left in `found`."""
    needed = _needed_columns(frame, by, contract)
    numbers = {name: needed[name] for name in contract.numbers}
    keys = columns.key_columns(frame, needed.values())
    given = [*by, needed["age"]]
    row_numbers = [each for each in frame.headings if each not in given and _numbers_the_rows(frame, each)]
    summed = columns.telling_apart(frame, given, [*needed.values(), *row_numbers], keys)
    if summed and "rate" in numbers:
        raise InputError(Problem(frame.source, "has several rates for one age, and rates cannot be summed"))
    _check_not_repeated(frame, summed, given, numbers, keys, found)
    frame = columns.without_totals(frame, summed, given, numbers, keys.get("sex"))

    axes = _axes(frame, by, summed, keys)
    areas, _ = columns.combined(frame, [each for each in (*by, *summed) if each not in axes.values()])
    text = {
        "area_code": areas,
        "sex": TextColumn.constant("persons", len(frame)),
        "age": frame.labels(needed["age"]),
    }
    text |= {name: frame.labels(heading) for name, heading in axes.items()}
    year = text["year"].read(labels.year_of) if "year" in text else np.full(len(frame), NO_YEAR)
    years, year_position = np.unique(year, return_inverse=True)
    table = InputTable.of(contract, frame.rows(text, numbers))
    sums = sum_rows(table, Codes(Geography.of(areas.distinct)), years.tolist(), bands_of(text["age"]), found)

    groups, group = _groups(frame, by)
    sex = text["sex"].read(labels.sex_of)
    placed = (sex >= 0) & (sex < len(SEXES))
    group_of = np.full((len(areas.dictionary), len(SEXES), len(years)), -1)
    group_of[areas.codes[placed], sex[placed], year_position[placed]] = group[placed]
    return sums, Grouping(
        source=frame.source,
        keys=groups,
        sex=axes.get("sex") if axes.get("sex") in by else None,
        group_of=group_of,
        summed=frozenset(name for name, heading in (keys | axes).items() if heading in summed),
        by_year="year" in axes and axes["year"] in by,
    )


def _needed_columns(frame: Frame, by: Sequence[Heading], contract: Contract) -> dict[str, Heading]:
    names = ("age", *contract.numbers)
    refuse_if_any(Problem("by", f"cannot hold {name!r}") for name in by if name in names)
    frame.refuse_absent([heading for heading in by if heading not in frame.headings])
    return frame.require(names, apart_from=by)


def _numbers_the_rows(frame: Frame, heading: Heading) -> bool:
    column = frame.data[heading]
    return pd.api.types.is_integer_dtype(column) and column.is_unique


def _check_not_repeated(
    frame: Frame,
    summed: Sequence[Heading],
    given: Sequence[Heading],
    numbers: Headings,
    keys: Headings,
    found: Findings,
) -> None:
    """A merge with deaths by cause repeats each population. One estimate may well serve several years."""
    name, values = next(iter(frame.rows({}, numbers).numbers.items()))
    for heading in summed:
        usual = heading in (keys.get("area_code"), keys.get("sex")) or columns.is_time(frame.labels(heading))
        if (usual and name == "population") or not columns.repeated_over(
            frame, [each for each in (*given, *summed) if each != heading], values
        ):
            continue
        message = f"{name} is the same for every {heading}, so a sum would count people more than once"
        if not usual:
            raise InputError(
                Problem(
                    frame.source,
                    f"{message}. wardlife.join_counts joins deaths and population without repeating any. "
                    "If these really are different people, sum them first",
                )
            )
        found.warn(Doubt.SCALE, Problem(frame.source, message))


def _axes(
    frame: Frame, by: Sequence[Heading], summed: Sequence[Heading], keys: Headings
) -> dict[str, Heading]:
    """The columns that are read as sexes and as years. Labels of the user's own, such as 0 and 1, stay labels."""
    used = [*by, *summed, *(each for each in keys.values() if len(frame.labels(each).used) == 1)]
    axes = {}
    if (sex := keys.get("sex")) is not None and sex in used:
        # Of three labels or more, one may be a total. Reading refuses those that it does not know.
        must_be_read = sex in summed and len(frame.labels(sex).used) > 2
        if must_be_read or columns.reads_as_sexes(frame.labels(sex)):
            axes["sex"] = sex
    candidates = [keys["year"]] if "year" in keys else [each for each in summed if each not in keys.values()]
    if years := [each for each in candidates if each in used and columns.reads_as_years(frame.labels(each))]:
        axes["year"] = years[0]
    return axes


def _groups(frame: Frame, by: Sequence[Heading]) -> tuple[pd.DataFrame, Ints]:
    """Their keys, and each row's group."""
    if not by:
        return pd.DataFrame(index=range(1)), np.zeros(len(frame), np.int64)
    for heading in by:
        nulls = frame.data[heading].isna().to_numpy()
        if problem := where(nulls, frame.source, f"{heading} is null", lambda row: f"row {frame.index[row]}"):
            raise InputError(problem)
        texts = pd.Index(frame.labels(heading).distinct)
        alike = map(repr, texts[texts.duplicated()])
        if problem := among(
            alike, frame.source, f"{heading} has labels that differ only in spacing or type", "label"
        ):
            raise InputError(problem)
    grouping = frame.data.groupby(list(by), sort=True, observed=True)
    return grouping.size().index.to_frame(index=False), grouping.ngroup().to_numpy()
