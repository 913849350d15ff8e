"""Read death rates, or deaths and population, and an age structure from a user's own files."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.config.inputs import Source
from wardlife.config.loading import validated
from wardlife.core.counts import SEXES, band_starts, rates_of
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.inputs import labels
from wardlife.inputs.bands import NO_ONE_OLDER, in_single_years
from wardlife.inputs.cells import refuse_rows, usable_counts
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings, listed, quoted, runs
from wardlife.inputs.input_rows import InputRows
from wardlife.inputs.sources import open_table
from wardlife.studies.minimum_size.scenarios import Scenario, checked
from wardlife_kernels.arrays import Floats
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import make_bands, make_schedule

_LABELS = ("table", "sex", "year", "age")
_NUMBERS = ("rate", "deaths", "population")
_RATES = Contract("rates", _LABELS, _NUMBERS, ("table", "sex", "year", *_NUMBERS))
_STRUCTURE = Contract("structure", _LABELS[1:], ("population",), ("sex", "year"))


@dataclass(frozen=True)
class ByAge:
    """One year of a file. Each table and sex has a row for each age, in order."""

    source: str
    frame: pd.DataFrame
    year: int | None
    warnings: tuple[Problem, ...]

    @property
    def ages(self) -> list[int]:
        return sorted(set(self.frame["age"]))

    def only(self, column: str, wanted: Sequence[str]) -> Self:
        held = list(self.frame[column].unique())
        refuse_if_any(
            Problem(
                self.source, f"has no {column} {quoted(name)}. It has: {listed(filter(None, held)) or 'none'}"
            )
            for name in wanted
            if name not in held
        )
        return replace(self, frame=self.frame[self.frame[column].isin(wanted or held)])

    def band_positions(self, bands: Sequence[int]) -> list[int]:
        """Where each of the life table's bands starts among the file's ages."""
        ages = self.ages
        if ages[-1] < bands[-1]:
            message = f"its highest age is {ages[-1]}, below the open age of {bands[-1]}. Lower --open-age"
            raise InputError(Problem(self.source, message))
        if lacking := [age for age in bands if age not in ages]:
            message = f"its ages do not nest into the life table's bands: none starts at {listed(lacking)}"
            raise InputError(Problem(self.source, message))
        return [ages.index(age) for age in bands]


def read_rates(path: Path, year: int | None) -> ByAge:
    rates = _read(path, _RATES, year, "--year")
    if "rate" not in rates.frame and not {"deaths", "population"} <= set(rates.frame):
        raise InputError(
            Problem(rates.source, "needs a column `rate`, or the columns `deaths` and `population`")
        )
    return rates


def read_structure(path: Path, year: int | None) -> ByAge:
    return _read(path, _STRUCTURE, year, "--structure-year")


def file_scenarios(rates: ByAge, structure: ByAge | None, method: Method) -> list[Scenario]:
    if structure is None and "population" not in rates.frame:
        raise InputError(
            Problem(rates.source, "has no population. Give an age structure with --structure FILE")
        )
    bands = band_starts(method.open_age, infants_apart=1 in rates.ages)
    positions = rates.band_positions(bands)
    scenarios = []
    for (table, sex), rows in rates.frame.groupby(["table", "sex"], sort=False):
        counts = {
            name: np.add.reduceat(rows[name].to_numpy(), positions) for name in _NUMBERS[1:] if name in rows
        }
        if len(counts) == 2:
            banded = rates_of(counts["deaths"], counts["population"])
        else:
            banded = _abridged(rows["rate"].to_numpy(), rates.ages, positions)
        people = structure_of(structure, sex, bands) if structure else counts["population"]
        if not people.any():
            raise InputError(Problem(rates.source, f"has no population for {sex}"))
        name = table or f"{Path(rates.source).stem} {rates.year or ''}".strip()
        scenarios.append(checked(Scenario(name, sex, bands, banded, people), method, rates.source))
    return scenarios


def structure_of(structure: ByAge, sex: str, bands: Sequence[int]) -> Floats:
    """A structure for persons alone serves each sex, and persons are the sum of the two sexes."""
    by_sex = structure.frame.pivot(index="age", columns="sex", values="population")
    choices = ([sex], ["male", "female"] if sex == "persons" else ["persons"])
    people = next((by_sex[sexes].sum(axis=1) for sexes in choices if set(sexes) <= set(by_sex)), None)
    if people is None or not people.any():
        raise InputError(Problem(structure.source, f"has no population for {sex}"))
    return np.add.reduceat(people.to_numpy(), structure.band_positions(bands))


def _abridged(rates: Floats, ages: Sequence[int], positions: Sequence[int]) -> Floats:
    """Join narrower bands, each weighted by the years that the rates' own life table lives in it."""
    if len(positions) == len(ages):
        return rates
    if rates[-1] == 0:
        return rates[[*positions[:-1], -1]]  # There is no such table, and `checked` says so.
    lived = life_tables(make_schedule(rates[None], 0), make_bands(ages, constant_hazard=True)).years_lived[0]
    joined = rates_of(np.add.reduceat(rates * lived, positions), np.add.reduceat(lived, positions))
    return np.where(np.isnan(joined), rates[positions], joined)


def _read(path: Path, contract: Contract, year: int | None, year_option: str) -> ByAge:
    found, source = Findings(), str(path)
    file = validated(Source, {"path": source if path.exists() else glob.escape(source)}, source)
    table = open_table(contract, [file], Path.cwd(), found)
    frames = [_tidy(rows, contract, found) for rows in table.rows()] if table else []
    refuse_if_any(map(_without_settings, found.problems))
    if not any(len(frame) for frame in frames):
        raise InputError(Problem(source, "has no rows by age"))
    frame, year = _of_one_year(pd.concat(frames, ignore_index=True), year, source, year_option)
    refuse_if_any(_faults_of_ages(frame, source))
    order = frame.groupby(["table", "sex"], sort=False).ngroup()
    return ByAge(source, frame.iloc[np.lexsort([frame["age"], order])], year, found.warnings)


def _without_settings(problem: Problem) -> Problem:
    """Reading may advise a setting, which only a configuration's inputs can have."""
    advice = ". The study takes no such setting, so change the file itself"
    return replace(problem, message=problem.message + advice * (" = " in problem.message))


def _tidy(rows: InputRows, contract: Contract, found: Findings) -> pd.DataFrame:
    """The rows' meanings, without the totals over age."""
    age = rows.text["age"].read(lambda text: labels.age_of(text).first)
    last = rows.text["age"].read(lambda text: labels.age_of(text).last, np.float64)
    wanted = age != labels.ALL_AGES
    frame = pd.DataFrame({"table": "", "sex": "persons", "age": age, "last": last})
    refuse_rows(
        rows, wanted & ((age < 0) | (age > labels.OLDEST)), "age is not an age or a band", found, "age"
    )
    if "sex" in rows.text:
        sex = rows.text["sex"].read(labels.sex_of)
        refuse_rows(rows, (sex < 0) | (sex >= len(SEXES)), "sex is not male, female or persons", found, "sex")
        frame["sex"] = np.array(SEXES).take(sex, mode="clip")
    if "year" in rows.text:
        frame["year"] = rows.text["year"].read(labels.year_of)
        refuse_rows(rows, wanted & (frame["year"].to_numpy() < 0), "year is not a year", found, "year")
    if "table" in rows.text and "table" in contract.labels:
        refuse_rows(rows, rows.text["table"].blank, "table is blank", found)
        frame["table"] = rows.text["table"].texts
    for name in rows.numbers.keys() & contract.numbers:
        usable_counts(rows, name, wanted, found)
        frame[name] = rows.numbers[name]
    frame["place"] = [rows.place(row) for row in range(len(rows))]
    return frame[wanted]


def _of_one_year(
    frame: pd.DataFrame, year: int | None, source: str, option: str
) -> tuple[pd.DataFrame, int | None]:
    if "year" not in frame:
        return frame, None
    held = sorted(set(frame["year"]))
    year = held[0] if year is None and len(held) == 1 else year
    if year not in held:
        lacking = "holds several years" if year is None else f"has no rows for {year}"
        raise InputError(Problem(source, f"{lacking}. Give {option} one of {runs(held)}"))
    return frame[frame["year"] == year], year


def _faults_of_ages(frame: pd.DataFrame, source: str) -> list[Problem]:
    if len(repeats := frame[frame.duplicated(["table", "sex", "age"])]):
        message = "an age is given twice for one table and sex. Keep one area, and leave out subtotals"
        return [Problem(source, message, len(repeats), tuple(repeats["place"].head()))]
    every = set(frame["age"])
    faults = [
        Problem(source, f"{', '.join(filter(None, key))} has no row for age {runs(every - set(rows['age']))}")
        for key, rows in frame.groupby(["table", "sex"], sort=False)
        if len(rows) < len(every)
    ]
    following = frame["age"].map(dict(pairwise(sorted(every))))
    # A bare age is a single year, or the start of a band that runs to the next multiple of five.
    whole_band = ((frame["age"] % 5 == 0) | (frame["age"] == 1)) & (following % 5 == 0)
    if in_single_years(sorted(every)):  # Bands may follow the single years, but not interrupt them.
        whole_band &= frame["age"] > frame["age"][following == frame["age"] + 1].max()
    bare_fits = (
        following.isna() | (following == frame["age"] + 1) | (whole_band & (following <= frame["age"] + 5))
    )
    stated_fits = np.where(following.isna(), frame["last"] >= NO_ONE_OLDER, following == frame["last"] + 1)
    if len(loose := frame[~np.where(frame["last"].isna(), bare_fits, stated_fits)]):
        message = (
            "ages must follow on in single years or bands of five, and end with an open band. These do not"
        )
        places = loose["place"] + ": age " + loose["age"].astype(str)
        faults.append(Problem(source, message, len(loose), tuple(places.head())))
    return faults
