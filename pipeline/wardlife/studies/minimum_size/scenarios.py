"""The scenarios that the minimum-size study simulates: each is a set of true death rates and an age structure."""

from dataclasses import dataclass

import numpy as np

from wardlife.config import Config, Method
from wardlife.core.counts import Inputs, rates_of
from wardlife.core.errors import InputError, Problem
from wardlife.core.pooled import Mortality
from wardlife.core.windows import Windows
from wardlife.estimation.life_tables import implausible_rates_reason
from wardlife.inputs.plausibility.missing_deaths import missing_deaths
from wardlife_kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class Scenario:
    """The true death rates and age structure of one sex, from which populations of any size are simulated."""

    table: str
    """The name of the set of death rates, such as the number of an English Life Table."""
    sex: str
    ages: tuple[int, ...]
    rates: Floats
    structure: Floats
    """The relative number of people in each age band. Only the proportions matter."""

    def __str__(self) -> str:
        return f"{self.table}, {self.sex}"

    def people(self, size: int) -> Ints:
        """Divide `size` people among the age bands in whole numbers, by the method of largest remainders."""
        exact = self.structure / self.structure.sum() * size
        whole = exact.astype(np.int64)
        whole[np.argsort(whole - exact, kind="stable")[: size - whole.sum()]] += 1
        return whole

    def mortality(self, deaths: Floats | Ints, people: Floats | Ints) -> Mortality:
        """Bundle simulated deaths with their population, as the input from which life tables are calculated.

        `deaths` is simulated population × age band. The scenario's true rates are supplied as the national rates, for
        any method that uses those.
        """
        arrays = np.broadcast_arrays(deaths, people, self.rates)
        return Mortality(self.ages, *(array.astype(np.float64, order="C") for array in arrays))

    def expected(self, size: int) -> Mortality:
        """Return deaths and population by age for `size` people, with exactly the deaths that the rates predict."""
        people = self.people(size)
        return self.mortality(self.rates[None] * people, people)


def check_scenario(scenario: Scenario, method: Method, source: str) -> Scenario:
    """Return `scenario` unchanged, or raise `InputError` if no real population could have its death rates."""
    ages, rates = scenario.ages, scenario.rates
    message: str | None
    if (empty := np.isnan(rates)).any():
        message = f"has no people in the band that starts at {ages[empty.argmax()]}, so no death rate"
    elif rates[-1] == 0:
        message = f"has no deaths at {ages[-1]} and over, so no life expectancy"
    else:
        message = implausible_rates_reason(ages, rates[None], method)
    if message:
        raise InputError(Problem(source, f"{scenario} {message}"))
    return scenario


def national_scenarios(inputs: Inputs, config: Config) -> list[Scenario]:
    """Return the nation's death rates and population by age, as a `Scenario` to simulate for each configured sex.

    They are taken over the years that a release normally covers.
    """
    counts = inputs.counts.select(config.method.sexes)
    window = inputs.windows.standard
    deaths, people = (values.sum(axis=0) for values in counts.over(window))
    name = f"{config.publish.nation_name} {window}"
    scenarios = (
        Scenario(name, sex, counts.ages, rates_of(died, lived), lived)
        for sex, died, lived in zip(counts.sexes, deaths, people, strict=True)
    )
    return [check_scenario(each, config.method, str(config.path)) for each in scenarios]


def national_notes(inputs: Inputs) -> list[str]:
    """Return the notes about the input, with a warning added if missing deaths make national death rates too low."""
    lost = int(missing_deaths(inputs.counts, Windows(inputs.windows.standard)).sum())
    warning = f"Deaths are missing for {lost:,} of the nation's areas, so its rates are too low."
    return [*inputs.notes, *[warning] * (lost > 0)]
