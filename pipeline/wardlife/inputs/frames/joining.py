"""Join a data frame of deaths to one of population, by the same rules as when the two are read from files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.config.method import HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE, Method
from wardlife.config.settings import Period
from wardlife.core.counts import SEXES, Counts
from wardlife.core.doubts import Doubt
from wardlife.core.errors import Code, InputError, Problem, raise_if_found, refuse_if_any
from wardlife.core.geography import Geography
from wardlife.core.tables import TEXT
from wardlife.core.windows import NO_YEAR
from wardlife.inputs.consistency.nested_areas import population_totals_problem
from wardlife.inputs.cube.assembly import CubeAxes, assemble
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_ranges, quote_cell
from wardlife.inputs.frames import columns
from wardlife.inputs.frames.frame import Frame, Heading
from wardlife.inputs.frames.repeats import refuse_copied_deaths
from wardlife.inputs.geography.codes import Codes, names_a_total
from wardlife.inputs.labels import labels
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.layout.tidying import standard_labels
from wardlife.inputs.sums.bands import bands_from_youngest, first_ages
from wardlife.inputs.sums.period import (
    PopulationYears,
    YearsHeld,
    assign_population_years,
    check_years_have_deaths,
)
from wardlife.inputs.table.contract import DEATHS, POPULATION, Contract
from wardlife.inputs.table.input_rows import InputRows, TextColumn
from wardlife_kernels.arrays import Bools, Ints


@dataclass(frozen=True)
class _JoinTable:
    """One of the two data frames being joined, deaths or population, with the roles of its columns."""

    frame: Frame
    contract: Contract
    needed: Mapping[str, Heading]
    """The headings of the age column and the count column, keyed by their standard names."""
    keys: Mapping[str, Heading]
    """The headings of whichever of the area, sex and year columns the frame has, keyed by their standard names."""

    @classmethod
    def of(cls, frame: Frame, contract: Contract) -> "_JoinTable":
        """Find a frame's age, count, area, sex and year columns. Raises `InputError` if the age or count is missing."""
        needed = frame.require(("age", contract.name))
        return cls(frame, contract, needed, columns.key_columns(frame, needed.values()))

    @property
    def numbers(self) -> dict[str, Heading]:
        """A dictionary of one entry, from `deaths` or `population` to the heading of the column with those counts."""
        return {self.contract.name: self.needed[self.contract.name]}

    def area_columns(self, shared: Sequence[Heading]) -> list[Heading]:
        """Return the columns that together identify an area: the area code, if there is one, and those in `shared`.

        `shared` are the columns on which deaths are joined to population, besides area code, sex, year and age.
        """
        return [*([self.keys["area_code"]] if "area_code" in self.keys else []), *shared]

    def extra_keys(self, given: Iterable[Heading]) -> list[Heading]:
        """Return the columns that must be added to the age and those `given` to tell this data frame's rows apart.

        A column of row numbers can be chosen only if every count is 1, as in a list of single deaths.
        """
        counts = self.frame.numbers(self.needed[self.contract.name])
        unused = [*self.needed.values(), *([] if (counts == 1).all() else columns.serial_columns(self.frame))]
        return columns.extra_keys(self.frame, [self.needed["age"], *given], unused, self.keys)


def join_frames(
    deaths: Frame,
    population: Frame,
    settings: Source,
    years: Sequence[int] | None,
    open_age: int | None,
    found: Findings,
) -> pd.DataFrame:
    """Join deaths to population, returning one row for each area, sex, year and age band.

    `settings` says how the deaths are read. With no `open_age`, the last band starts at the highest age that both
    frames allow. Raises `InputError` if the frames cannot be joined.
    """
    died, lived = _JoinTable.of(deaths, DEATHS), _JoinTable.of(population, POPULATION)
    died, lived, shared = _match_keys(died, lived, found)
    named = all("area_name" in side.frame.headings for side in (died, lived))
    death_rows, _ = _rows(died, shared, named, found)
    population_rows, examples = _rows(lived, shared, named, found)
    tables = (
        columns.as_table(death_rows, DEATHS, found, settings),
        columns.as_table(population_rows, POPULATION, found),
    )

    examples = examples[_are_areas(population_rows.text["area_code"], len(lived.area_columns(shared)))]
    texts = {name: column.take(examples).texts for name, column in population_rows.text.items()}
    codes = Codes(Geography.of(texts["area_code"], names=texts.get("area_name")), listed_in=population.source)
    sexes = _sexes(death_rows.text["sex"], population_rows.text["sex"])
    serving = _years(tables, death_rows, years, found)
    refuse_if_any(found.problems)

    ages = population_rows.text["age"]
    for each in [open_age] if open_age else _open_ages(death_rows.text["age"], ages):
        trial = found.trial()
        bands = bands_from_youngest(ages, each, population.source)
        axes = CubeAxes(codes, sexes, serving, bands, not open_age)
        if (assembled := assemble(*tables, axes, trial)) and not trial.problems:
            raise_if_found(population_totals_problem(assembled.counts, population.source))
            found.extend(trial)
            areas = _area_attributes(lived, population_rows.text["area_code"]).take(examples)
            return _to_frame(assembled.counts.select(sexes), lived, areas)
    raise InputError(*trial.problems)


def _match_keys(
    died: _JoinTable, lived: _JoinTable, found: Findings
) -> tuple[_JoinTable, _JoinTable, list[Heading]]:
    """Decide which columns the deaths and the population are joined on.

    Returns the two tables with only the area, sex and year columns that both have, and the other columns to join on.
    Raises `InputError` if one is split by a column that the other needs and lacks.
    """
    both = [name for name in died.keys if name in lived.keys]
    further = [each for side in (died, lived) for each in side.extra_keys(side.keys[name] for name in both)]
    common = [each for each in lived.frame.headings if each in died.frame.headings]
    shared = [each for each in common if each in further]
    for side, other in ((died, lived), (lived, died)):
        if alone := _unmatched_columns(side, both, shared):
            message = f"has rows by {alone[0]}, and {other.frame.source} has no such column"
            remedy = "Add it there, or sum over it if they are the same people"
            raise InputError(Problem(side.frame.source, message, code=Code.MISSING_COLUMN, remedy=remedy))
    for heading in (each for each in common if each not in (*lived.keys.values(), *lived.needed.values())):
        ours, theirs = (side.frame.labels(heading).used for side in (died, lived))
        if len(ours) == len(theirs) == 1 and ours != theirs:
            said = f"{heading} is {quote_cell(ours[0])} here and {quote_cell(theirs[0])}"
            message = f"{said} in {lived.frame.source}, so they may not be the same people"
            found.warn(Doubt.NAMES_DISAGREE, Problem(died.frame.source, message))
    died, lived = (replace(side, keys={name: side.keys[name] for name in both}) for side in (died, lived))
    return died, lived, shared


def _unmatched_columns(side: _JoinTable, both: Sequence[str], shared: Sequence[Heading]) -> list[Heading]:
    """Return the columns of one data frame that prevent a join, because the other frame has nothing to match them.

    `both` names the area, sex and year columns that both frames have, and `shared` the other columns to join on. The
    deaths may be split by further columns, such as cause, since those are summed over. The population may not.
    """
    split_by = side.extra_keys([*(side.keys[name] for name in both), *shared])
    alone = [
        heading
        for name, heading in side.keys.items()
        # Beside areas that are matched under another heading, a district only describes them.
        if name not in both and (heading in split_by or name != "area_code" or not shared)
    ]
    if side.contract is POPULATION:
        return alone + split_by
    return alone + [
        each for each in split_by if "year" not in both and columns.mentions_years(side.frame.labels(each))
    ]


def _rows(
    side: _JoinTable, shared: Sequence[Heading], named: bool, found: Findings
) -> tuple[InputRows, Ints]:
    """Convert the data frame of deaths or of population to standard input rows, ready to be joined to the other.

    Rows such as "All causes", which sum other rows, are dropped. Also returns the position of one row for each area.
    `shared` are the columns to join on besides area, sex, year and age, and `named` says that both frames have area
    names.
    """
    keys = [*side.keys.values(), *shared]
    summed, given = side.extra_keys(keys), [side.needed["age"], *keys]
    frame = columns.without_totals(side.frame, summed, given, side.numbers, found)
    if side.contract is DEATHS:
        refuse_copied_deaths(frame, summed, given, frame.numbers(side.needed["deaths"]))
    text = {"sex": TextColumn.constant("persons", len(frame))}
    headings = {"age": side.needed["age"], **side.keys}
    text |= {name: standard_labels(name, frame.labels(heading)) for name, heading in headings.items()}
    text["area_code"], examples = columns.combined_labels(frame, side.area_columns(shared))
    if named:
        text["area_name"] = frame.labels("area_name")
    kinds = hash_labels([frame.labels(each) for each in summed]) if summed else None
    return replace(frame.rows(text, side.numbers), kinds=kinds), examples


def _are_areas(codes: TextColumn, made_from: int) -> Bools:
    """Return, for each distinct area code, whether it names a real area and not a total such as "All".

    `made_from` is the number of columns whose labels were joined to make the codes. If it is more than one, every
    code counts as an area, and totals are found later, when the rows are summed. Every code also counts as an area if
    all look like totals.
    """
    total = np.array([names_a_total(text) for text in codes.distinct])
    return ~total | total.all() | (made_from > 1)


def _sexes(*both: TextColumn) -> tuple[str, ...]:
    """Choose the sexes on which to join deaths to population, given the sex column of each of the two frames.

    These are whichever of male and female occur. If either frame has neither, the result is just "persons", meaning
    both sexes together.
    """
    apart = [{labels.sex_of(text) for text in column.used} & {labels.MALE, labels.FEMALE} for column in both]
    return tuple(SEXES[sex] for sex in sorted(set().union(*apart))) if all(apart) else ("persons",)


def _years(
    tables: tuple[InputTable, InputTable], deaths: InputRows, wanted: Sequence[int] | None, found: Findings
) -> PopulationYears:
    """Choose the years for which deaths are joined to population, and map each to the years of population to use.

    These are the years `wanted` or, by default, the years that have deaths and any year between them that has a
    population.
    """
    if "year" not in deaths.text:
        if wanted is not None:
            fault = "picks nothing: the frames have no years"
            raise InputError(Problem("years", fault, code=Code.INVALID_SETTING))
        return {NO_YEAR: (NO_YEAR,)}
    held = YearsHeld.of(*tables)
    if wanted is None:
        if not (written := deaths.text["year"].years):
            fault = f"year is not one calendar year: {deaths.describe(0, 'year')}"
            raise InputError(Problem(deaths.source, fault))
        wanted = sorted(written | {year for year in held.population if min(written) < year < max(written)})
        if unused := held.population.difference(wanted):
            found.notes.append(
                f"There are no deaths for {format_ranges(unused)}, so the counts are for {format_ranges(wanted)}."
            )
    check_years_have_deaths(wanted, held, tables[0].source, found)
    return assign_population_years(wanted, held, Period().population_gap, tables[1].source, found)


def _open_ages(deaths: TextColumn, population: TextColumn) -> list[int]:
    """Return the candidates, highest first, for the age at which the oldest age band (such as 90+) starts.

    The arguments are the age columns of the two tables. A candidate is below the default starting age only if the
    population's ages stop below it. Deaths that stop below it have more likely lost their oldest rows than been
    grouped into a wider band.
    """
    tops = [max(first_ages(each), default=0) for each in (deaths, population)]
    lowest = max(min(Method().open_age, tops[1]), LOWEST_OPEN_AGE)
    highest = max(min(*tops, HIGHEST_OPEN_AGE), lowest)
    return [*range(highest - highest % 5, lowest, -5), lowest]


def _area_attributes(lived: _JoinTable, area: TextColumn) -> pd.DataFrame:
    """Return the columns of the population frame that are constant within each area, such as its code and name."""
    frame = lived.frame
    taken = {*lived.needed.values(), lived.keys.get("sex"), lived.keys.get("year"), "age", *columns.COUNTS}
    first_of_area = np.unique(area.codes, return_index=True)[1][area.codes]

    def is_constant(heading: Heading) -> bool:
        codes = frame.labels(heading).codes
        return bool((codes == codes[first_of_area]).all())

    return frame.data[[each for each in frame.headings if each not in taken and is_constant(each)]]


def _to_frame(counts: Counts, lived: _JoinTable, areas: pd.DataFrame) -> pd.DataFrame:
    """Convert the arrays of deaths and population to a data frame with a row for each area, sex, year and age band."""
    area, sex, year, band = np.indices(counts.deaths.shape).reshape(4, -1)
    joined = areas.take(area).reset_index(drop=True)
    if "sex" in lived.keys:
        joined[lived.keys["sex"]] = pd.array(counts.sexes, dtype=TEXT).take(sex)
    if "year" in lived.keys:
        joined[lived.keys["year"]] = np.array(counts.years)[year]
    return joined.assign(
        age=np.array(counts.ages)[band], deaths=counts.deaths.ravel(), population=counts.population.ravel()
    )
