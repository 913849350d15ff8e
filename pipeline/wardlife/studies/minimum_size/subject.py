"""From a user's arguments to the scenarios and the method that are studied."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wardlife.config import Method, load_config
from wardlife.config.loading import validated
from wardlife.config.method import LOWEST_OPEN_AGE
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.inputs import read_inputs
from wardlife.studies.minimum_size.rate_files import (
    StudyFile,
    file_scenarios,
    read_rates,
    read_structure,
    structure_of,
)
from wardlife.studies.minimum_size.scenarios import Scenario, national_notes, national_scenarios


@dataclass(frozen=True)
class Subject:
    scenarios: Sequence[Scenario]
    method: Method
    notes: Sequence[str]
    """Where the rates and the age structure came from."""
    warnings: Sequence[Problem]
    simulated: bool = False


@dataclass(frozen=True)
class Sources:
    """The command's arguments of the same names."""

    config: Path | None = None
    year: int | None = None
    rates: Path | None = None
    tables: Sequence[str] = ()
    sexes: Sequence[str] = ()
    structure: Path | None = None
    structure_year: int | None = None
    preset: str | None = None
    open_age: int | None = None

    def read(self) -> Subject:
        """Raises `InputError`."""
        if self.structure_year is not None and self.structure is None:
            raise InputError(Problem("--structure-year", "needs --structure FILE"))
        if self.config and not self.rates:
            return self._nation(self.config)
        if self.rates and not self.config:
            return self._files(self.rates)
        raise InputError(Problem("wardlife study", "give either CONFIG --year Y, or --rates FILE"))

    def _nation(self, path: Path) -> Subject:
        config = load_config(path)
        others = {
            "--tables": self.tables,
            "--sexes": self.sexes,
            "--preset": self.preset,
            "--open-age": self.open_age,
        }
        message = "goes with --rates. With a configuration, [method] settles it"
        refuse_if_any(Problem(option, message) for option, value in others.items() if value not in (None, ()))
        if self.year is None:
            raise InputError(Problem("--year", "is needed with a configuration"))
        inputs = read_inputs(config, self.year)
        scenarios = national_scenarios(inputs, config)
        if structure := self._structure(config.method):
            scenarios = [replace(s, structure=structure_of(structure, s.sex, s.ages)) for s in scenarios]
        notes = [
            _provenance(f"the nation of {path}, {inputs.windows.standard}", structure),
            *national_notes(inputs),
        ]
        warnings = inputs.warnings + (structure.warnings if structure else ())
        return Subject(scenarios, config.method, notes, warnings, config.input.simulated)

    def _files(self, path: Path) -> Subject:
        given: dict[str, Any] = {"preset": self.preset, "open_age": self.open_age}
        method = validated(
            Method, {key: value for key, value in given.items() if value is not None}, "--open-age"
        )
        method, rates, structure = self._read_at_open_age(path, method)
        dated = rates.year or (structure and structure.year and self.structure_year is None)
        if self.year is not None and not dated:
            raise InputError(Problem("--year", f"picks nothing: {path} has no column `year`"))
        scenarios = file_scenarios(rates.only(self.tables, self.sexes), structure, method)
        notes = [_provenance(_described(rates), structure)]
        if 1 not in scenarios[0].ages:
            notes.append("The rates have no age 1, so the life table starts with a band of 0-4.")
        return Subject(scenarios, method, notes, rates.warnings + (structure.warnings if structure else ()))

    def _read_at_open_age(self, path: Path, method: Method) -> tuple[Method, StudyFile, StudyFile | None]:
        """The calibrated estimator takes the highest that the files have."""
        try:
            return method, read_rates(path, self.year, method.open_age), self._structure(method)
        except InputError as error:
            if method.estimator != "calibrated" or self.open_age or method.open_age <= LOWEST_OPEN_AGE:
                raise
            try:
                return self._read_at_open_age(
                    path, method.model_copy(update={"open_age": method.open_age - 5})
                )
            except InputError:
                raise error from None

    def _structure(self, method: Method) -> StudyFile | None:
        if self.structure is None:
            return None
        structure = read_structure(
            self.structure, self.year if self.structure_year is None else self.structure_year, method.open_age
        )
        if self.structure_year is not None and structure.year is None:
            raise InputError(
                Problem("--structure-year", f"picks nothing: {self.structure} has no column `year`")
            )
        return structure


def _described(file: StudyFile) -> str:
    return f"{file.source}, {file.year}" if file.year else file.source


def _provenance(rates: str, structure: StudyFile | None) -> str:
    if structure is None:
        return f"Death rates and age structure: {rates}."
    return f"Death rates: {rates}. Age structure: {_described(structure)}."
