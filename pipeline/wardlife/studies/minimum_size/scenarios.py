"""The truth that a simulation starts from: death rates and an age structure."""

from dataclasses import dataclass

import numpy as np

from wardlife.config import Config, Method
from wardlife.core.counts import Inputs, rates_of
from wardlife.core.errors import InputError, Problem
from wardlife.core.windows import Windows
from wardlife.estimation.fitting import why_not_human
from wardlife.estimation.rates import Mortality
from wardlife.inputs.checks.missing_deaths import missing_deaths
from wardlife_kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class Scenario:
    table: str
    """The name of its set of rates."""
    sex: str
    ages: tuple[int, ...]
    rates: Floats
    structure: Floats
    """People in each band, on any scale."""

    def __str__(self) -> str:
        return f"{self.table}, {self.sex}"

    def people(self, size: int) -> Ints:
        """Whole people who add up to `size`, by largest remainders."""
        exact = self.structure / self.structure.sum() * size
        whole = exact.astype(np.int64)
        whole[np.argsort(whole - exact, kind="stable")[: size - whole.sum()]] += 1
        return whole

    def mortality(self, deaths: Floats | Ints, people: Floats | Ints) -> Mortality:
        """`deaths` is table × band. Where the method wants a national rate, it gets the true one."""
        arrays = np.broadcast_arrays(deaths, people, self.rates)
        return Mortality(self.ages, *(array.astype(np.float64, order="C") for array in arrays))

    def expected(self, size: int) -> Mortality:
        """One table, with exactly the deaths that the rates predict."""
        people = self.people(size)
        return self.mortality(self.rates[None] * people, people)


def checked(scenario: Scenario, method: Method, source: str) -> Scenario:
    """Raises `InputError` for rates that cannot be those of a real population."""
    ages, rates = scenario.ages, scenario.rates
    message: str | None
    if (empty := np.isnan(rates)).any():
        message = f"has no people in the band that starts at {ages[empty.argmax()]}, so no death rate"
    elif rates[-1] == 0:
        message = f"has no deaths at {ages[-1]} and over, so no life expectancy"
    else:
        message = why_not_human(ages, rates[None], method)
    if message:
        raise InputError(Problem(source, f"{scenario} {message}"))
    return scenario


def national_scenarios(inputs: Inputs, config: Config) -> list[Scenario]:
    """The nation over the standard window, for each sex that the configuration asks for."""
    counts = inputs.counts.select(config.method.sexes)
    window = inputs.windows.standard
    deaths, people = (values.sum(axis=0) for values in counts.over(window))
    name = f"{config.publish.nation_name} {window}"
    return [
        checked(
            Scenario(name, sex, counts.ages, rates_of(died, lived), lived), config.method, str(config.path)
        )
        for sex, died, lived in zip(counts.sexes, deaths, people, strict=True)
    ]


def national_notes(inputs: Inputs) -> list[str]:
    lost = int(missing_deaths(inputs.counts, Windows(inputs.windows.standard)).sum())
    warning = f"Deaths are missing for {lost:,} of the nation's areas, so its rates are too low."
    return [*inputs.notes, *[warning] * (lost > 0)]
