"""Read death rates, or deaths and population, and an age structure from a user's own files."""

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
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.geography import Geography
from wardlife.core.windows import NO_YEAR
from wardlife.inputs import labels
from wardlife.inputs.bands import rebanded
from wardlife.inputs.by_age import check_by_age, in_bands
from wardlife.inputs.cells import refuse_rows
from wardlife.inputs.codes import Codes
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings, listed, quoted, runs, unconfigured
from wardlife.inputs.input_rows import HeldRows, InputRows, TextColumn
from wardlife.inputs.sources import InputTable, open_table
from wardlife.inputs.sums import sum_rows
from wardlife.studies.minimum_size.scenarios import Scenario, checked
from wardlife_kernels.arrays import Floats

_LABELS = ("table", "sex", "year", "age")
_NUMBERS = ("population", "deaths", "rate")
_RATES = Contract("rates", _LABELS, _NUMBERS[::-1], ("table", "sex", "year", *_NUMBERS))
_STRUCTURE = Contract("structure", _LABELS[1:], ("population",), ("sex", "year"))
_ONLY_TABLE = "the table"


@dataclass(frozen=True)
class StudyFile:
    """One year of a file, in the bands of the life table."""

    source: str
    year: int | None
    ages: tuple[int, ...]
    tables: Mapping[tuple[str, str], Mapping[str, Floats]]
    """Each column by band, under the table's name and the sex, in the file's order. The name may be empty."""
    warnings: tuple[Problem, ...]

    def only(self, tables: Sequence[str], sexes: Sequence[str]) -> Self:
        """None named means all."""
        kept = dict(self.tables)
        for position, (column, wanted) in enumerate({"table": tables, "sex": sexes}.items()):
            held = list(dict.fromkeys(key[position] for key in kept))
            refuse_if_any(
                Problem(
                    self.source,
                    f"has no {column} {quoted(name)}. It has: {listed(filter(None, held)) or 'none'}",
                )
                for name in wanted
                if name not in held
            )
            kept = {key: values for key, values in kept.items() if key[position] in (wanted or held)}
        return replace(self, tables=kept)


def read_rates(path: Path, year: int | None, open_age: int) -> StudyFile:
    return _read(path, _RATES, year, "--year", open_age)


def read_structure(path: Path, year: int | None, open_age: int) -> StudyFile:
    return _read(path, _STRUCTURE, year, "--structure-year", open_age)


def file_scenarios(rates: StudyFile, structure: StudyFile | None, method: Method) -> list[Scenario]:
    scenarios = []
    for (table, sex), values in rates.tables.items():
        if structure is None and "population" not in values:
            raise InputError(
                Problem(rates.source, "has no population. Give an age structure with --structure FILE")
            )
        people = structure_of(structure, sex, rates.ages) if structure else values["population"]
        if not people.any():
            raise InputError(Problem(rates.source, f"has no population for {sex}"))
        banded = values["rate"] if "rate" in values else rates_of(values["deaths"], values["population"])
        name = table or f"{Path(rates.source).stem} {rates.year or ''}".strip()
        scenarios.append(checked(Scenario(name, sex, rates.ages, banded, people), method, rates.source))
    return scenarios


def structure_of(structure: StudyFile, sex: str, bands: Sequence[int]) -> Floats:
    """A structure for persons alone serves each sex, and persons are the sum of the two sexes."""
    held = {each: values["population"] for (_, each), values in structure.tables.items()}
    choices = ([sex], ["male", "female"] if sex == "persons" else ["persons"])
    people = next(
        (np.sum([held[each] for each in sexes], axis=0) for sexes in choices if set(sexes) <= set(held)), None
    )
    if people is None or not people.any():
        raise InputError(Problem(structure.source, f"has no population for {sex}"))
    if not set(bands) <= set(structure.ages):
        raise InputError(
            Problem(structure.source, "its youngest band is 0-4, but the rates have infants apart")
        )
    return rebanded(people, structure.ages, bands)


def _read(path: Path, contract: Contract, year: int | None, year_option: str, open_age: int) -> StudyFile:
    source = str(path)
    file = validated(Source, {"path": source if path.exists() else glob.escape(source)}, source)
    with unconfigured() as found:
        table = open_table(contract, [file], Path.cwd(), found)
        parts = [_with_keys(rows, found) for rows in table.rows()] if table else []
        refuse_if_any(found.problems)
        held = [HeldRows(rows, counted=True) for rows in parts]
        table = InputTable(_columns_used(contract, parts, source), source, file, held)
        return _banded(table, parts, _one_year(parts, year, source, year_option), open_age, found)


def _with_keys(rows: InputRows, found: Findings) -> InputRows:
    """Each table is read as an area would be."""
    names = rows.text.get("table", TextColumn.constant(_ONLY_TABLE, len(rows)))
    refuse_rows(rows, names.blank, "table is blank", found)
    return replace(
        rows,
        text={"sex": TextColumn.constant("persons", len(rows)), **rows.text, "area_code": names},
        unread=(),
    )


def _columns_used(contract: Contract, parts: Sequence[InputRows], source: str) -> Contract:
    """Counts are preferred to rates."""
    held = [name for name in _NUMBERS if all(name in rows.numbers for rows in parts)]
    if held[:2] == ["population", "deaths"]:
        return replace(contract, numbers=("population", "deaths"))
    if contract is _RATES and "rate" not in held:
        raise InputError(Problem(source, "needs a column `rate`, or the columns `deaths` and `population`"))
    return replace(contract, numbers=tuple(name for name in held if name != "deaths"))


def _one_year(parts: Sequence[InputRows], year: int | None, source: str, option: str) -> int | None:
    if not any("year" in rows.text for rows in parts):
        return None
    held = sorted({each for rows in parts if "year" in rows.text for each in rows.text["year"].years})
    year = held[0] if year is None and len(held) == 1 else year
    if year not in held:
        lacking = "holds several years" if year is None else f"has no rows for {year}"
        raise InputError(Problem(source, f"{lacking}. Give {option} one of {runs(held)}"))
    return year


def _banded(
    table: InputTable, parts: Sequence[InputRows], year: int | None, open_age: int, found: Findings
) -> StudyFile:
    pairs = dict.fromkeys(
        pair
        for rows in parts
        for pair in zip(
            rows.text["area_code"].texts, rows.text["sex"].read(labels.sex_of).tolist(), strict=True
        )
    )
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
