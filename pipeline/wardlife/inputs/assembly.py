"""Deaths and population, from their tables to the cube."""

from dataclasses import dataclass

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import SEXES, Counts, band_starts
from wardlife.core.windows import Windows
from wardlife.inputs import bands, cube, period, unknowns
from wardlife.inputs.checks.totals import compare_names, compare_sexes, compare_totals, find_lost_rows
from wardlife.inputs.codes import Codes
from wardlife.inputs.findings import Findings, figure, listed, runs
from wardlife.inputs.lookup import Lookup
from wardlife.inputs.period import Plan, YearsHeld
from wardlife.inputs.recoding import recode
from wardlife.inputs.sources import InputTable
from wardlife.inputs.sums import TOTAL_BAND, Sums, sum_rows
from wardlife_kernels.arrays import Bools


@dataclass(frozen=True)
class Assembled:
    counts: Counts
    windows: Windows
    recoded: Bools | None


def assemble(
    deaths: InputTable | None,
    population: InputTable | None,
    codes: Codes,
    lookup: Lookup | None,
    config: Config,
    year: int,
    found: Findings,
) -> Assembled | None:
    """None if anything is refused. A table whose partner cannot be read is still checked."""
    plan = _plan(deaths, population, config, year, found)
    held = sorted({each for near in plan.population_years.values() for each in near})
    starts, asked = band_starts(config.method.open_age), config.method.sexes
    # Population first: it is the one that has fractions, which take more memory while they are summed.
    lived = _tallied(population, codes, held, config, found)
    died = _tallied(deaths, codes, list(plan.years), config, found)
    if not len(codes.areas):
        return None
    both = all(each and cube.has_both_sexes(each) for each in (died, lived))
    sexes = tuple(sex for sex in SEXES if sex in asked or (both and sex != "persons"))
    recoding = recode(lookup, died, lived, found) if lookup and died and lived else None
    needed = recoding.needs_population if recoding else np.ones((len(codes.areas), len(held)), bool)
    if died:
        bands.check_death_ages(died, found)
        cube.check_every_sex_dies(died, sexes, found)
    if lived:
        ages = bands.population_ages(lived, found)
        cube.check_population_cells(lived, ages, sexes, needed & bool(died or not lookup), found)
        cube.check_every_sex_lives(lived, sexes, found)
    if found.problems or not died or not lived:
        return None

    for each in (died, lived):
        compare_totals(each, found)
    if lookup is None:
        find_lost_rows(died, found)
    unknowns.settle_unknown_deaths(died, config.publish.smallest_count, found)
    unknowns.note_dropped_population(lived, found)
    infants_apart = bands.deaths_have_infants_apart(died) and bands.all_have_infants_apart(ages.values())
    if not infants_apart:
        starts = band_starts(config.method.open_age, infants_apart=False)
        found.notes.append("The youngest age band is 0-4, so the life tables start with a five-year band.")
    # Each table's sums are let go as soon as they are copied, since these are the largest arrays of a run.
    death_cube = cube.by_sex(died, sexes, len(codes.areas))
    del died, each
    population_cube = cube.by_sex(lived, sexes, len(codes.areas))
    del lived
    arrays = [death_cube, cube.for_each_year(population_cube, held, plan)]
    arrays = arrays if infants_apart else [cube.with_first_band_of_five(array) for array in arrays]
    counts = Counts(
        codes.geography,
        sexes,
        tuple(plan.years),
        starts,
        arrays[0],
        arrays[1],
        recoding.lost_parts if recoding else None,
    )
    return Assembled(counts, plan.windows, recoding.affected if recoding else None)


def _plan(
    deaths: InputTable | None, population: InputTable | None, config: Config, year: int, found: Findings
) -> Plan:
    anything = frozenset(range(year - config.period.max_years, year + config.period.max_years + 1))
    held = YearsHeld(*(table.years() if table else anything for table in (deaths, population)))
    plan = period.plan_years(year, config.period, held, found)
    if deaths:
        found.tell(deaths.heading, f"years held: {runs(held.deaths)}")
        found.refuse(period.years_without_deaths(plan, held, deaths.source))
    if population:
        found.tell(population.heading, f"years held: {runs(held.population)}")
        found.refuse(
            period.years_without_population(plan, held, config.period.population_gap, population.source)
        )
    return plan


def _tallied(
    table: InputTable | None, codes: Codes, years: list[int], config: Config, found: Findings
) -> Sums | None:
    if table is None:
        return None
    with found.collecting():
        result = sum_rows(table, codes, years, band_starts(config.method.open_age), found)
        cube.check_sexes(result, config.method.sexes, found)
        if result.sound and len(codes.areas):
            cube.check_years_have_areas(result, found)
            compare_sexes(result, found)
            compare_names(result, found)
            _describe_totals(result, found)
        return result
    return None


def _describe_totals(sums: Sums, found: Findings) -> None:
    ages = [str(age) for age in sorted(set().union(*sums.ages.values()), key=bands.in_order)]
    found.tell(
        sums.table.heading, f"ages: {listed(ages if len(ages) < 24 else [*ages[:4], '…', *ages[-2:]], 24)}"
    )
    held = sorted({sex for sex, _ in sums.ages if sex < len(SEXES)})
    totals = {
        sex: sums.counts()[sex, : sums.codes.first_parent, :, :TOTAL_BAND].sum(axis=(0, 2)) for sex in held
    }
    for position, year in enumerate(sums.years):
        each = [f"{SEXES[sex]} {figure(totals[sex][position])}" for sex in held]
        if [SEXES[sex] for sex in held] == ["male", "female"]:
            each.append(f"together {figure(sum(totals.values())[position])}")  # type: ignore[index]
        found.tell(sums.table.heading, f"total in {year}: {'; '.join(each) or 'none'}")
