"""Check a user's frame, and sum it into groups and age bands."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.core.counts import band_starts
from wardlife.core.errors import EXAMPLES_SHOWN, InputError, Problem, refuse_if_any
from wardlife_kernels.arrays import Bools, Floats, Ints

By = str | Sequence[str] | None
OLDEST_AGE = 130
LEAST_UNDER_FIVE = 0.4
"""People aged 0-4 for each aged 5-9. Infants alone are about 0.2."""
_BOTH_SEXES = {"persons", "all", "both", "total"}


@dataclass(frozen=True)
class Grouped:
    keys: pd.DataFrame
    """One row a group, sorted, with the `by` columns."""
    ages: tuple[int, ...]
    values: dict[str, Floats]
    """Each group × age."""

    def banded(self, starts: tuple[int, ...]) -> "Grouped":
        """Every one of `starts` must be among the ages."""
        edges = [self.ages.index(age) for age in starts]
        return Grouped(
            self.keys, starts, {name: np.add.reduceat(v, edges, axis=1) for name, v in self.values.items()}
        )

    def matching(self, keys: pd.DataFrame, source: str) -> Ints:
        """For each of `keys`, the group that agrees with it on every column that this one has."""
        if self.keys.columns.empty:
            return np.zeros(len(keys), dtype=np.int64)
        wanted = keys[self.keys.columns]
        found = pd.MultiIndex.from_frame(self.keys).get_indexer(pd.MultiIndex.from_frame(wanted))
        refuse_if_any(faults(source, "has no rows for some groups", wanted, found < 0, "group"))
        return found


def by_columns(by: By) -> list[str]:
    return [by] if isinstance(by, str) else list(dict.fromkeys(() if by is None else by))


def group_counts(frame: pd.DataFrame, by: By, open_age: int, source: str = "frame") -> Grouped:
    """`deaths` and `population` in the bands of the life table."""
    grouped = group_by_age(frame, by_columns(by), ["deaths", "population"], source)
    starts = band_starts(open_age, infants_apart=1 in grouped.ages)
    if grouped.ages[-1] < open_age:
        message = (
            f"its oldest age is {grouped.ages[-1]}, below the open age of {open_age}. Pass a lower open_age"
        )
        raise InputError(Problem(source, message))
    if absent := [age for age in starts if age not in grouped.ages]:
        raise InputError(
            Problem(source, f"its ages do not nest in the life table's bands: none starts at {absent}")
        )
    single = [age for age in grouped.ages if age < open_age and age not in starts]
    if len(single) > open_age // 2 and (gaps := sorted(set(range(single[-1])) - set(grouped.ages))):
        raise InputError(Problem(source, f"it has single years of age, but no rows for {gaps}"))
    banded = grouped.banded(starts)
    youngest, following = banded.values["population"][:, :2].sum(axis=0)
    if 1 not in starts and youngest < LEAST_UNDER_FIVE * following:
        raise InputError(
            Problem(source, "it has no rows for ages 1 to 4, and too few people at 0 for that to mean 0-4")
        )
    return banded


def group_by_age(frame: pd.DataFrame, by: list[str], columns: list[str], source: str) -> Grouped:
    """Rows that differ in a column outside `by`, such as the year, are summed."""
    _check_columns(frame, by, columns, source)
    refuse_if_any(_faulty_rows(frame, by, columns, source))
    if by:
        grouping = frame.groupby(by, sort=True, observed=True)
        group, keys = grouping.ngroup().to_numpy(), grouping.size().index.to_frame(index=False)
    else:
        group, keys = np.zeros(len(frame), dtype=np.int64), pd.DataFrame(index=range(1))
    ages, age = np.unique(pd.to_numeric(frame["age"]).to_numpy(dtype=np.int64), return_inverse=True)
    cell, shape = group * len(ages) + age, (len(keys), len(ages))

    rows = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)
    if (lacking := np.argwhere(rows < rows.max(axis=1, keepdims=True))).size:
        cells = keys.take(lacking[:, 0]).assign(age=ages[lacking[:, 1]])
        message = "a row is missing. Each group needs every age, with 0 where there is nothing to count"
        refuse_if_any(faults(source, message, cells, np.ones(len(cells), dtype=bool), "cell"))

    def total(column: str) -> Floats:
        values = pd.to_numeric(frame[column]).to_numpy(dtype=np.float64)
        order = np.argsort(values)  # So that rounding does not depend on the order of the rows.
        return np.bincount(cell[order], values[order], rows.size).astype(np.float64).reshape(shape)

    return Grouped(keys, tuple(ages.tolist()), {column: total(column) for column in columns})


def faults(
    source: str, message: str, frame: pd.DataFrame, faulty: Bools, noun: str = "row"
) -> Iterator[Problem]:
    if faulty.any():
        first = frame[faulty].head(EXAMPLES_SHOWN)
        examples = [
            (f"row {label}: " if noun == "row" else "")
            + ", ".join(f"{name} {value}" for name, value in row.items())
            for label, row in first.astype(object).iterrows()
        ]
        yield Problem(source, message, int(faulty.sum()), tuple(examples), noun)


def _check_columns(frame: pd.DataFrame, by: list[str], columns: list[str], source: str) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(Problem(source, f"must be a pandas DataFrame, not {type(frame).__name__}"))
    held = list(frame.columns)
    problems = [
        Problem(source, f"needs one column named {name!r}, and has {held}")
        for name in ["age", *columns, *by]
        if held.count(name) != 1
    ]
    problems += [Problem("by", f"cannot hold {name!r}") for name in by if name in ["age", *columns]]
    refuse_if_any(problems or ([Problem(source, "has no rows")] if frame.empty else []))


def _faulty_rows(frame: pd.DataFrame, by: list[str], columns: list[str], source: str) -> Iterator[Problem]:
    shown = frame[[*by, "age", *columns]]
    for name in by:
        yield from faults(source, f"{name} is null", shown, frame[name].isna().to_numpy())
    for name in ["age", *columns]:
        values = pd.to_numeric(frame[name], errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
        sound = np.isfinite(values) & (values >= 0)
        yield from faults(source, f"{name} is null, negative, infinite or not a number", shown, ~sound)
        if name == "age":
            odd = sound & ((values != np.round(values)) | (values > OLDEST_AGE))
            yield from faults(source, f"age is not a whole number of years up to {OLDEST_AGE}", shown, odd)
    # Another count, such as respondents, does not make a repeated row a different one.
    labels = [
        name for name in frame if name in by or name == "age" or not _is_count(frame[name], name, columns)
    ]
    message = "a row is repeated. Name in `by` every column that tells groups apart"
    yield from faults(source, message, shown, frame.duplicated(labels).to_numpy())
    sexes = (
        {str(sex).lower() for sex in frame["sex"].unique()} if "sex" in frame and "sex" not in by else set()
    )
    if len(sexes) > 2 or (len(sexes) > 1 and sexes & _BOTH_SEXES):
        yield Problem(
            source, "sex has a total beside its parts, so a sum would count people twice. Add it to `by`"
        )


def _is_count(column: pd.Series, name: str, columns: list[str]) -> bool:
    fractional = pd.api.types.is_float_dtype(column) and bool((column % 1 > 0).any())
    return fractional or name in {*columns, "deaths", "population", "respondents", "unhealthy"}
