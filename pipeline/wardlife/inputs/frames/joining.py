"""Join a frame of deaths to one of population, as a run does its two files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.config.method import HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE, Method
from wardlife.config.settings import Period
from wardlife.core.counts import SEXES, Counts
from wardlife.core.doubts import Doubt
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.geography import Geography
from wardlife.core.tables import TEXT
from wardlife.core.windows import NO_YEAR
from wardlife.inputs import labels
from wardlife.inputs.assembly import Axes, assemble
from wardlife.inputs.bands import bands_from_youngest, first_ages
from wardlife.inputs.codes import Codes, names_a_total
from wardlife.inputs.contract import DEATHS, POPULATION, Contract
from wardlife.inputs.findings import Findings, quoted, runs
from wardlife.inputs.frames import columns
from wardlife.inputs.frames.frame import Frame, Heading
from wardlife.inputs.frames.repeats import refuse_copied_deaths
from wardlife.inputs.input_rows import InputRows, TextColumn
from wardlife.inputs.layout.selection import fingerprints
from wardlife.inputs.period import Serving, YearsHeld, check_years_have_deaths, serving_years
from wardlife.inputs.sources import InputTable
from wardlife_kernels.arrays import Bools, Ints


@dataclass(frozen=True)
class _Side:
    frame: Frame
    contract: Contract
    needed: Mapping[str, Heading]
    """The age and the count."""
    keys: Mapping[str, Heading]
    """The area, the sex and the year, where it has them."""

    @classmethod
    def of(cls, frame: Frame, contract: Contract) -> "_Side":
        needed = frame.require(("age", contract.name))
        return cls(frame, contract, needed, columns.key_columns(frame, needed.values()))

    @property
    def numbers(self) -> dict[str, Heading]:
        return {self.contract.name: self.needed[self.contract.name]}

    def placing(self, shared: Sequence[Heading]) -> list[Heading]:
        """The columns that make an area."""
        return [*([self.keys["area_code"]] if "area_code" in self.keys else []), *shared]

    def telling_apart(self, given: Iterable[Heading]) -> list[Heading]:
        """Where each row is one death, its number does tell it from the others."""
        counts = self.frame.numbers(self.needed[self.contract.name])
        unused = [*self.needed.values(), *([] if (counts == 1).all() else columns.row_numbers(self.frame))]
        return columns.telling_apart(self.frame, [self.needed["age"], *given], unused, self.keys)


def join_frames(
    deaths: Frame,
    population: Frame,
    settings: Source,
    years: Sequence[int] | None,
    open_age: int | None,
    found: Findings,
) -> pd.DataFrame:
    """`settings` are those of the deaths. With no `open_age`, take the highest that both frames allow."""
    died, lived, shared = _agreeing(_Side.of(deaths, DEATHS), _Side.of(population, POPULATION), found)
    named = all("area_name" in side.frame.headings for side in (died, lived))
    death_rows, _ = _rows(died, shared, named)
    population_rows, examples = _rows(lived, shared, named)
    tables = InputTable.of(DEATHS, death_rows, settings), InputTable.of(POPULATION, population_rows)

    examples = examples[_are_areas(population_rows.text["area_code"], len(lived.placing(shared)))]
    texts = {name: column.take(examples).texts for name, column in population_rows.text.items()}
    codes = Codes(Geography.of(texts["area_code"], names=texts.get("area_name")), listed_in=population.source)
    sexes = _sexes(death_rows.text["sex"], population_rows.text["sex"])
    serving = _years(tables, death_rows, years, found)
    refuse_if_any(found.problems)

    ages = population_rows.text["age"]
    for each in [open_age] if open_age else _open_ages(death_rows.text["age"], ages):
        trial = found.trial()
        axes = Axes(codes, sexes, serving, bands_from_youngest(ages, each, population.source), not open_age)
        if (assembled := assemble(*tables, axes, trial)) and not trial.problems:
            found.extend(trial)
            areas = _describing(lived, population_rows.text["area_code"]).take(examples)
            return _laid_out(assembled.counts.select(sexes), lived, areas)
    raise InputError(*trial.problems)


def _agreeing(died: _Side, lived: _Side, found: Findings) -> tuple[_Side, _Side, list[Heading]]:
    """The two with the keys that both have, and the other columns that they are matched on."""
    both = [name for name in died.keys if name in lived.keys]
    further = [
        each for side in (died, lived) for each in side.telling_apart(side.keys[name] for name in both)
    ]
    common = [each for each in lived.frame.headings if each in died.frame.headings]
    shared = [each for each in common if each in further]
    for side, other in ((died, lived), (lived, died)):
        if alone := _unmatched(side, both, shared):
            message = f"has rows by {alone[0]}, and {other.frame.source} has no such column"
            raise InputError(
                Problem(
                    side.frame.source, f"{message}. Add it there, or sum over it if they are the same people"
                )
            )
    for heading in (each for each in common if each not in (*lived.keys.values(), *lived.needed.values())):
        ours, theirs = (side.frame.labels(heading).used for side in (died, lived))
        if len(ours) == len(theirs) == 1 and ours != theirs:
            message = f"{heading} is {quoted(ours[0])} here and {quoted(theirs[0])} in {lived.frame.source}"
            found.warn(
                Doubt.NAMES_DISAGREE,
                Problem(died.frame.source, f"{message}, so they may not be the same people"),
            )
    died, lived = (replace(side, keys={name: side.keys[name] for name in both}) for side in (died, lived))
    return died, lived, shared


def _unmatched(side: _Side, both: Sequence[str], shared: Sequence[Heading]) -> list[Heading]:
    """Its columns that the other frame would need too. Only deaths may be split further, as by cause."""
    split_by = side.telling_apart([*(side.keys[name] for name in both), *shared])
    alone = [
        heading
        for name, heading in side.keys.items()
        # Beside areas that are matched under another heading, a district only describes them.
        if name not in both and (heading in split_by or name != "area_code" or not shared)
    ]
    if side.contract is POPULATION:
        return alone + split_by
    return alone + [
        each for each in split_by if "year" not in both and columns.is_time(side.frame.labels(each))
    ]


def _rows(side: _Side, shared: Sequence[Heading], named: bool) -> tuple[InputRows, Ints]:
    """Also a row of the frame for each area."""
    keys = [*side.keys.values(), *shared]
    summed, given = side.telling_apart(keys), [side.needed["age"], *keys]
    frame = columns.without_totals(side.frame, summed, given, side.numbers, None)
    if side.contract is DEATHS:
        refuse_copied_deaths(frame, summed, given, frame.numbers(side.needed["deaths"]))
    text = {"sex": TextColumn.constant("persons", len(frame)), "age": frame.labels(side.needed["age"])}
    text |= {name: frame.labels(heading) for name, heading in side.keys.items()}
    text["area_code"], examples = columns.combined(frame, side.placing(shared))
    if named:
        text["area_name"] = frame.labels("area_name")
    kinds = fingerprints([frame.labels(each) for each in summed]) if summed else None
    return replace(frame.rows(text, side.numbers), kinds=kinds), examples


def _are_areas(codes: TextColumn, made_from: int) -> Bools:
    """A total is not, where there are others. One in only some of several columns is left for a sum to find."""
    total = np.array([names_a_total(text) for text in codes.distinct])
    return ~total | total.all() | (made_from > 1)


def _sexes(*both: TextColumn) -> tuple[str, ...]:
    """Males and females, unless either frame has persons alone."""
    apart = [{labels.sex_of(text) for text in column.used} & {labels.MALE, labels.FEMALE} for column in both]
    return tuple(SEXES[sex] for sex in sorted(set().union(*apart))) if all(apart) else ("persons",)


def _years(
    tables: tuple[InputTable, InputTable], deaths: InputRows, wanted: Sequence[int] | None, found: Findings
) -> Serving:
    if "year" not in deaths.text:
        refuse_if_any([] if wanted is None else [Problem("years", "picks nothing: the frames have no years")])
        return {NO_YEAR: (NO_YEAR,)}
    held = YearsHeld.of(*tables)
    if wanted is None:
        if not (written := deaths.text["year"].years):
            raise InputError(
                Problem(deaths.source, f"year is not one calendar year: {deaths.describe(0, 'year')}")
            )
        wanted = sorted(written | {year for year in held.population if min(written) < year < max(written)})
        if unused := held.population.difference(wanted):
            found.notes.append(
                f"There are no deaths for {runs(unused)}, so the counts are for {runs(wanted)}."
            )
    check_years_have_deaths(wanted, held, tables[0].source, found)
    return serving_years(wanted, held, Period().population_gap, tables[1].source, found)


def _open_ages(deaths: TextColumn, population: TextColumn) -> list[int]:
    """Highest first. Deaths that stop short of the usual open age are more likely lost than open."""
    tops = [max(first_ages(each), default=0) for each in (deaths, population)]
    lowest = max(min(Method().open_age, tops[1]), LOWEST_OPEN_AGE)
    highest = max(min(*tops, HIGHEST_OPEN_AGE), lowest)
    return [*range(highest - highest % 5, lowest, -5), lowest]


def _describing(lived: _Side, area: TextColumn) -> pd.DataFrame:
    """The population's columns that have one value for each area: its code, name, parent and so on."""
    frame = lived.frame
    taken = {*lived.needed.values(), lived.keys.get("sex"), lived.keys.get("year"), "age", *columns.COUNTS}
    first_of_area = np.unique(area.codes, return_index=True)[1][area.codes]

    def is_constant(heading: Heading) -> bool:
        codes = frame.labels(heading).codes
        return bool((codes == codes[first_of_area]).all())

    return frame.data[[each for each in frame.headings if each not in taken and is_constant(each)]]


def _laid_out(counts: Counts, lived: _Side, areas: pd.DataFrame) -> pd.DataFrame:
    area, sex, year, band = np.indices(counts.deaths.shape).reshape(4, -1)
    joined = areas.take(area).reset_index(drop=True)
    if "sex" in lived.keys:
        joined[lived.keys["sex"]] = pd.array(counts.sexes, dtype=TEXT).take(sex)
    if "year" in lived.keys:
        joined[lived.keys["year"]] = np.array(counts.years)[year]
    return joined.assign(
        age=np.array(counts.ages)[band], deaths=counts.deaths.ravel(), population=counts.population.ravel()
    )
