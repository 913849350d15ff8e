"""Turn the arguments of `wardlife study` into the death rates to simulate and the life table settings to test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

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
from wardlife.studies.refusals import bad_option


@dataclass(frozen=True)
class StudyInputs:
    """The minimum-population study's inputs: death rates to simulate, life table settings, and notes on sources."""

    scenarios: Sequence[Scenario]
    method: Method
    notes: Sequence[str]
    """Sentences for the reader, which say where the death rates and the age structure came from."""
    warnings: Sequence[Problem]
    simulated: bool = False


@dataclass(frozen=True)
class Sources:
    """The arguments of `wardlife study` that say where the death rates, age structure and method come from.

    Each attribute is the command-line argument of the same name.
    """

    config: Path | None = None
    year: int | None = None
    rates: Path | None = None
    tables: Sequence[str] = ()
    sexes: Sequence[str] = ()
    structure: Path | None = None
    structure_year: int | None = None
    preset: str | None = None
    open_age: int | None = None

    def read(self) -> StudyInputs:
        """Read the scenarios and the method, from either the configuration or the file of rates.

        Raises `InputError` if the arguments conflict or a file is faulty.
        """
        if self.structure_year is not None and self.structure is None:
            raise InputError(bad_option("--structure-year", "needs --structure FILE"))
        if self.config and not self.rates:
            return self._nation(self.config)
        if self.rates and not self.config:
            return self._files(self.rates)
        raise InputError(bad_option("wardlife study", "give either CONFIG --year Y, or --rates FILE"))

    def _nation(self, path: Path) -> StudyInputs:
        """Read the configuration at `path`, and return its nation's death rates and its life table settings."""
        config = load_config(path)
        others = {
            "--tables": self.tables,
            "--sexes": self.sexes,
            "--preset": self.preset,
            "--open-age": self.open_age,
        }
        fault, remedy = "goes with --rates", "With a configuration, [method] settles it"
        given = [option for option, value in others.items() if value not in (None, ())]
        refuse_if_any(bad_option(option, fault, remedy) for option in given)
        if self.year is None:
            raise InputError(bad_option("--year", "is needed with a configuration"))
        inputs = read_inputs(config, self.year)
        scenarios = national_scenarios(inputs, config)
        if structure := self._structure(config.method):
            scenarios = [replace(s, structure=structure_of(structure, s.sex, s.ages)) for s in scenarios]
        nation = f"the nation of {path}, {inputs.windows.standard}"
        notes = [_provenance(nation, structure), *national_notes(inputs)]
        warnings = inputs.warnings + (structure.warnings if structure else ())
        return StudyInputs(scenarios, config.method, notes, warnings, config.input.simulated)

    def _files(self, path: Path) -> StudyInputs:
        """Read the death rates to simulate from the file at `path`, and return them with the life table settings.

        The settings come from the options `--preset` and `--open-age`.
        """
        options = {"preset": self.preset, "open_age": self.open_age}
        given = {key: value for key, value in options.items() if value is not None}
        method = validated(Method, given, "--open-age")
        method, rates, structure = self._read_at_open_age(path, method)
        dated = rates.year or (structure and structure.year and self.structure_year is None)
        if self.year is not None and not dated:
            raise _no_year_column("--year", path)
        scenarios = file_scenarios(rates.only(self.tables, self.sexes), structure, method)
        notes = [_provenance(_described(rates), structure)]
        if 1 not in scenarios[0].ages:
            notes.append("The rates have no age 1, so the life table starts with a band of 0-4.")
        warnings = rates.warnings + (structure.warnings if structure else ())
        return StudyInputs(scenarios, method, notes, warnings)

    def _read_at_open_age(self, path: Path, method: Method) -> tuple[Method, StudyFile, StudyFile | None]:
        """Read the files of death rates and population by age, and return them with `method`, adjusted to their ages.

        `method` may start its last age band (such as 90 and over) at a higher age than the files allow. If it uses
        the bias-correcting `calibrated` estimator, and `--open-age` is not given, that age is lowered five years at a
        time until the files can be read.
        """
        try:
            return method, read_rates(path, self.year, method.open_age), self._structure(method)
        except InputError as error:
            if method.estimator != "calibrated" or self.open_age or method.open_age <= LOWEST_OPEN_AGE:
                raise
            try:
                lowered = method.model_copy(update={"open_age": method.open_age - 5})
                return self._read_at_open_age(path, lowered)
            except InputError:
                raise error from None

    def _structure(self, method: Method) -> StudyFile | None:
        """Read the file of age structure, or return None if none was given."""
        if self.structure is None:
            return None
        year = self.year if self.structure_year is None else self.structure_year
        structure = read_structure(self.structure, year, method.open_age)
        if self.structure_year is not None and structure.year is None:
            raise _no_year_column("--structure-year", self.structure)
        return structure


def _no_year_column(option: str, path: Path) -> InputError:
    return InputError(bad_option(option, f"picks nothing: {path} has no column `year`"))


def _described(file: StudyFile) -> str:
    return f"{file.source}, {file.year}" if file.year else file.source


def _provenance(rates: str, structure: StudyFile | None) -> str:
    """Return a sentence that says where the death rates and the age structure came from."""
    if structure is None:
        return f"Death rates and age structure: {rates}."
    return f"Death rates: {rates}. Age structure: {_described(structure)}."
