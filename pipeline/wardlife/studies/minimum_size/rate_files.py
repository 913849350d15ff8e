"""Read the user's files for the minimum-size study: death rates (or deaths and population), and an age structure."""

import glob
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from wardlife.config import Method
from wardlife.config.inputs import Source
from wardlife.config.loading import validated
from wardlife.core.counts import SEXES, band_starts, rates_of
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.geography import Geography
from wardlife.core.windows import NO_YEAR
from wardlife.inputs.cube.by_age import check_by_age, in_bands
from wardlife.inputs.files.sources import InputTable, open_table
from wardlife.inputs.findings import Findings, format_items, format_ranges, quote_cell, unconfigured
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.labels import labels
from wardlife.inputs.sums.bands import merge_age_bands
from wardlife.inputs.sums.sums import sum_rows
from wardlife.inputs.table.cells import refuse_rows
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.input_rows import InMemoryRows, InputRows, TextColumn
from wardlife.studies.minimum_size.scenarios import Scenario, check_scenario
from wardlife_kernels.arrays import Floats

_LABELS = ("table", "sex", "year", "age")
_NUMBERS = ("population", "deaths", "rate")
_RATES = Contract("rates", _LABELS, _NUMBERS[::-1], ("table", "sex", "year", *_NUMBERS))
_STRUCTURE = Contract("structure", _LABELS[1:], ("population",), ("sex", "year"))
_ONLY_TABLE = "the table"


@dataclass(frozen=True)
class StudyFile:
    """One year of a file of death rates or of populations, grouped into the age bands of the life table."""

    source: str
    year: int | None
    ages: tuple[int, ...]
    tables: Mapping[tuple[str, str], Mapping[str, Floats]]
    """The file's numbers, keyed by (name of the set of rates, sex) in the file's order, and then by column.

    Each column has a value for each age band. The name is empty if the file has no `table` column.
    """
    warnings: tuple[Problem, ...]

    def only(self, tables: Sequence[str], sexes: Sequence[str]) -> Self:
        """Return a copy of the file's data with only the sets of death rates named in `tables`, and only `sexes`.

        An empty list keeps them all. Raises `InputError` for a name that is not in the file.
        """
        kept = dict(self.tables)
        for position, (column, wanted) in enumerate({"table": tables, "sex": sexes}.items()):
            held = list(dict.fromkeys(key[position] for key in kept))
            has = f"It has: {format_items(filter(None, held)) or 'none'}"
            unknown = [quote_cell(name) for name in wanted if name not in held]
            refuse_if_any(Problem(self.source, f"has no {column} {name}. {has}") for name in unknown)
            kept = {key: values for key, values in kept.items() if key[position] in (wanted or held)}
        return replace(self, tables=kept)


def read_rates(path: Path, year: int | None, open_age: int) -> StudyFile:
    """Read one year of a file of death rates, or of deaths and population, by age.

    `year` may be None if the file holds only one. The ages from `open_age` up are merged into the last band.
    """
    return _read(path, _RATES, year, "--year", open_age)


def read_structure(path: Path, year: int | None, open_age: int) -> StudyFile:
    """Read one year of a file of population by age, which gives the age structure of the simulated populations.

    `year` may be None if the file holds only one. The ages from `open_age` up are merged into the last band.
    """
    return _read(path, _STRUCTURE, year, "--structure-year", open_age)


def file_scenarios(rates: StudyFile, structure: StudyFile | None, method: Method) -> list[Scenario]:
    """Pair each set of death rates in a file, for each sex, with a population by age, ready to be simulated.

    The population is from `structure` or, if that is None, from the population column of the file of rates.
    """
    scenarios = []
    for (table, sex), values in rates.tables.items():
        if structure is None and "population" not in values:
            remedy = "Give an age structure with --structure FILE"
            problem = Problem(rates.source, "has no population", code=Code.MISSING_COLUMN, remedy=remedy)
            raise InputError(problem)
        people = structure_of(structure, sex, rates.ages) if structure else values["population"]
        if not people.any():
            raise InputError(Problem(rates.source, f"has no population for {sex}"))
        banded = values["rate"] if "rate" in values else rates_of(values["deaths"], values["population"])
        name = table or f"{Path(rates.source).stem} {rates.year or ''}".strip()
        scenario = Scenario(name, sex, rates.ages, banded, people)
        scenarios.append(check_scenario(scenario, method, rates.source))
    return scenarios


def structure_of(structure: StudyFile, sex: str, bands: Sequence[int]) -> Floats:
    """Return the population of one sex from a file of age structure, in the age bands that start at `bands`.

    If the file lacks that sex, `persons` is used for males or females, and the sum of the two for `persons`.
    """
    held = {each: values["population"] for (_, each), values in structure.tables.items()}
    choices = ([sex], ["male", "female"] if sex == "persons" else ["persons"])
    sexes = next((choice for choice in choices if set(choice) <= set(held)), [])
    people = np.sum([held[each] for each in sexes], axis=0)
    if not people.any():
        raise InputError(Problem(structure.source, f"has no population for {sex}"))
    if not set(bands) <= set(structure.ages):
        fault = "its youngest band is 0-4, but the rates have infants apart"
        raise InputError(Problem(structure.source, fault))
    return merge_age_bands(people, structure.ages, bands)


def _read(path: Path, contract: Contract, year: int | None, year_option: str, open_age: int) -> StudyFile:
    """Read and check one year of a file of death rates or populations, and group it into age bands.

    `contract` describes the file's columns. `year_option` is the command-line option to name in messages.
    """
    source = str(path)
    file = validated(Source, {"path": source if path.exists() else glob.escape(source)}, source)
    with unconfigured() as found:
        table = open_table(contract, [file], Path.cwd(), found)
        parts = [_with_area_and_sex(rows, found) for rows in table.rows()] if table else []
        refuse_if_any(found.problems)
        held = [InMemoryRows(rows, counted=True) for rows in parts]
        table = InputTable(_columns_used(contract, parts, source), source, file, held)
        return _banded(table, parts, _one_year(parts, year, source, year_option), open_age, found)


def _with_area_and_sex(rows: InputRows, found: Findings) -> InputRows:
    """Add area and sex columns to the rows of a file of death rates, so that the usual input reader accepts them.

    Each named set of rates is treated as an area, and the sex defaults to `persons`.
    """
    names = rows.text.get("table", TextColumn.constant(_ONLY_TABLE, len(rows)))
    refuse_rows(rows, names.blank, "table is blank", found)
    text = {"sex": TextColumn.constant("persons", len(rows)), **rows.text, "area_code": names}
    return replace(rows, text=text, unread=())


def _columns_used(contract: Contract, parts: Sequence[InputRows], source: str) -> Contract:
    """Choose which numeric columns to read from a file of death rates or populations.

    Returns a copy of `contract`, the description of the file's columns, that lists only those. If the file's rows
    (`parts`) have both deaths and population, those are preferred to rates.
    """
    held = [name for name in _NUMBERS if all(name in rows.numbers for rows in parts)]
    if held[:2] == ["population", "deaths"]:
        return replace(contract, numbers=("population", "deaths"))
    if contract is _RATES and "rate" not in held:
        fault = "needs a column `rate`, or the columns `deaths` and `population`"
        raise InputError(Problem(source, fault, code=Code.MISSING_COLUMN))
    return replace(contract, numbers=tuple(name for name in held if name != "deaths"))


def _one_year(parts: Sequence[InputRows], year: int | None, source: str, option: str) -> int | None:
    """Choose the year to read: the one requested, or the file's only year. Returns None if it has no year column."""
    if not any("year" in rows.text for rows in parts):
        return None
    held = sorted({each for rows in parts if "year" in rows.text for each in rows.text["year"].years})
    year = held[0] if year is None and len(held) == 1 else year
    if year not in held:
        lacking = "holds several years" if year is None else f"has no rows for {year}"
        raise InputError(Problem(source, lacking, remedy=f"Give {option} one of {format_ranges(held)}"))
    return year


def _banded(
    table: InputTable, parts: Sequence[InputRows], year: int | None, open_age: int, found: Findings
) -> StudyFile:
    """Add up one year of a file's rates or counts into age bands, for each named set of rates and each sex.

    The last band holds every age from `open_age` up. Faults in the totals by age are added to `found`.
    """
    pairs: dict[tuple[str, int], None] = {}
    for rows in parts:
        sexes = rows.text["sex"].read(labels.sex_of).tolist()
        pairs |= dict.fromkeys(zip(rows.text["area_code"].texts, sexes, strict=True))
    names = list(dict.fromkeys(name for name, _ in pairs))
    sums = sum_rows(table, Codes(Geography.of(names)), [year or NO_YEAR], band_starts(open_age), found)
    held = sums.has_ages()[: len(SEXES), : len(names)]
    ages = check_by_age(sums, held, found)
    banded = in_bands(sums, ages)
    tables = {
        ("" if name == _ONLY_TABLE else name, SEXES[sex]): {
            column: values[names.index(name), sex, 0] for column, values in banded.items()
        }
        for name, sex in pairs
        if 0 <= sex < len(SEXES) and held[sex, names.index(name), 0]
    }
    return StudyFile(table.source, year, ages, tables, found.warnings)
