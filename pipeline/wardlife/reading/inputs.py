"""The order in which the inputs are read and checked."""

import numpy as np

from wardlife.config import Config
from wardlife.counts import SEXES, Areas, Counts, Inputs, band_starts
from wardlife.errors import InputError, refuse_if_any
from wardlife.reading import bands, cube, period
from wardlife.reading.areas import read_areas
from wardlife.reading.codes import Codes
from wardlife.reading.contract import AREAS, DEATHS, POPULATION, Contract
from wardlife.reading.findings import Findings
from wardlife.reading.period import YearsHeld
from wardlife.reading.tables import Table, open_table
from wardlife.reading.tally import tally


def read_inputs(config: Config, year: int) -> Inputs:
    """Raises `InputError` with every problem of every file."""
    found = Findings()
    areas: Areas | None = None
    deaths, population = _open(DEATHS, config, found), _open(POPULATION, config, found)
    with found.collecting():
        if table := _open(AREAS, config, found):
            areas = read_areas(table, config, found)
    if areas is None or deaths is None or population is None:
        raise InputError(*found.problems)
    held = YearsHeld(deaths.years(), population.years())
    plan = period.plan_years(year, config.period, held, found)
    found.refuse(period.years_without_deaths(plan, held, deaths.source))
    found.refuse(period.years_without_population(plan, held, config.period.population_gap, population.source))
    codes, starts = Codes(areas), band_starts(config.method.open_age)
    years = sorted({each for near in plan.population_years.values() for each in near})
    died, lived = (
        tally(deaths, codes, plan.years, starts, found),
        tally(population, codes, years, starts, found),
    )
    both = cube.sexes_held(died) & cube.sexes_held(lived) >= {"male", "female"}
    sexes = tuple(sex for sex in SEXES if sex in config.method.sexes or (both and sex != "persons"))
    for each in (died, lived):
        cube.check_sexes(each, config.method.sexes, found)
    bands.check_death_ages(died, found)
    cube.check_every_sex_dies(died, sexes, found)
    ages = bands.population_ages(lived, found)
    cube.check_population_cells(lived, ages, sexes, np.ones((len(areas), len(years)), bool), found)
    refuse_if_any(found.problems)
    arrays = [
        cube.by_sex(died, sexes, len(areas)),
        cube.for_each_year(cube.by_sex(lived, sexes, len(areas)), years, plan),
    ]
    if not (
        bands.deaths_have_infants_apart(died) and all(any(a.first == 1 for a in s) for s in ages.values())
    ):
        arrays = [cube.with_first_band_of_five(array) for array in arrays]
        starts = band_starts(config.method.open_age, infants_apart=False)
        found.notes.append("The youngest band is 0-4, so the life table starts with a five-year band.")
    return Inputs(Counts(areas, sexes, starts, plan.windows, *arrays), notes=tuple(found.notes))


def years_held(config: Config) -> YearsHeld:
    """Which years have deaths, and which a population. Raises `InputError` if either cannot be read."""
    found = Findings()
    deaths, population = _open(DEATHS, config, found), _open(POPULATION, config, found)
    if deaths is None or population is None:
        raise InputError(*found.problems)
    return YearsHeld(deaths.years(), population.years())


def _open(contract: Contract, config: Config, found: Findings) -> Table | None:
    sources = getattr(config.input, contract.name)
    return sources and open_table(contract, sources, config.folder, found)
