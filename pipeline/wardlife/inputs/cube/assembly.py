"""Sum, check and join the deaths and population tables into area × sex × year × age-band arrays."""

from dataclasses import dataclass, replace

import numpy as np

from wardlife.core.carried import Carried
from wardlife.core.causes import Causes
from wardlife.core.counts import SEXES, Counts
from wardlife.core.memory import map_within_memory
from wardlife.inputs.consistency import completeness
from wardlife.inputs.consistency.age_labels import (
    unpopulated_ages_problem,
    warn_of_infants_without_age,
    warn_of_wider_bands,
)
from wardlife.inputs.consistency.same_people import compare_ages, compare_units
from wardlife.inputs.consistency.top_age import warn_of_truncated_ages
from wardlife.inputs.consistency.totals import (
    compare_grand_totals,
    compare_names,
    compare_sexes,
    compare_totals,
    warn_of_lost_rows,
)
from wardlife.inputs.consistency.years import compare_periods, warn_of_missing_months, warn_of_mistyped_years
from wardlife.inputs.cube import cube, unknowns
from wardlife.inputs.cube.causes import CauseRequest, sum_by_cause
from wardlife.inputs.cube.ledger import Ledger, describe_years, unbalanced_causes
from wardlife.inputs.cube.recoding import Recoding, plan_recoding
from wardlife.inputs.cube.shared_bands import (
    notes_on_bands,
    shared_bands,
    too_wide_bands_problem,
    warn_of_wide_last_band,
)
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.geography.lookup import Lookup
from wardlife.inputs.sums import bands, nesting
from wardlife.inputs.sums.period import PopulationYears
from wardlife.inputs.sums.sums import Sums, sum_rows
from wardlife.inputs.table.contract import DEATHS
from wardlife_kernels.arrays import Bools, Floats


@dataclass(frozen=True)
class CubeAxes:
    """The areas, sexes, years and age bands that the arrays of counts are to cover."""

    codes: Codes
    sexes: tuple[str, ...]
    years: PopulationYears
    bands: tuple[int, ...]
    """The first age of each band that is wanted. The tables may allow only wider bands."""
    may_end_sooner: bool = False
    """Whether the last band may start at a lower age than is wanted, if the tables' ages stop there."""
    causes: CauseRequest | None = None


@dataclass(frozen=True)
class AssembledCounts:
    """The checked deaths and population, with the deaths by cause if those were asked for."""

    counts: Counts
    recoded: Bools | None
    """For each area, whether the lookup moved counts into or out of it. None if there is no lookup."""
    causes: Causes | None = None
    carried: Carried | None = None


def assemble(
    deaths: InputTable | None,
    population: InputTable | None,
    axes: CubeAxes,
    found: Findings,
    *,
    lookup: Lookup | None = None,
    smallest_count: int = 0,
) -> AssembledCounts | None:
    """Sum and check the deaths and population tables, and join them into one `Counts`.

    Returns None if any problem has been found. If one table could not be opened, the other is still checked. The
    notes do not state a number of deaths that is below `smallest_count`.
    """
    areas = len(axes.codes.areas)
    held = sorted({each for near in axes.years.values() for each in near})
    asked, summing = axes.bands, found.trial()
    died, lived = _sum_both_tables(deaths, population, axes, held, summing)
    if lived and (shared := shared_bands(lived, died, may_end_sooner=axes.may_end_sooner)) != asked:
        axes, summing, lived, died = replace(axes, bands=shared), found.trial(), None, None
        died, lived = _sum_both_tables(deaths, population, axes, held, summing)
    found.extend(summing)
    if not areas:
        return None
    both = all(each and completeness.has_both_sexes(each) for each in (died, lived))
    sexes = tuple(sex for sex in SEXES if sex in axes.sexes or (both and sex != "persons"))
    recoding = plan_recoding(lookup, died, lived, found) if lookup and died and lived and held else None
    given: list[Floats] = []
    ledgers = [_open_ledger_and_carry(each, sexes, recoding, given, found) for each in (died, lived) if each]
    both_sources = " and ".join(dict.fromkeys(table.source for table in (deaths, population) if table))
    found.refuse(too_wide_bands_problem(axes.bands, both_sources))
    if died:
        nesting.check_death_ages(died, found)
        # A year with no deaths at all has been reported already.
        read = completeness.sexes_read(died, sexes) & died.by_age.any(axis=(0, 2))
        completeness.check_each_sex_has_deaths(died, read, found)
    if lived:
        ages, read = nesting.check_population_ages(lived, found), completeness.sexes_read(lived, sexes)
        needed = recoding.needs_population if recoding else np.full((areas, len(held)), lookup is None)
        completeness.check_cells(lived, ages, read[:, None] & needed, found)
        completeness.check_each_sex_has_people(lived, read, found)
    if died and lived and not found.problems:
        compare_ages(died, lived, found)
    if found.problems or not died or not lived:
        return None

    warn_of_truncated_ages(died, lived, found)
    warn_of_infants_without_age(died, lived, found)
    compare_periods(died.table, lived.table, found)
    warn_of_missing_months(died.table, died.years, found)
    warn_of_mistyped_years(died, found)
    recoded = recoding.affected if recoding else None
    compare_totals(died, "deaths", found, recoded)
    compare_totals(lived, "population", found, recoded)
    if lookup is None:
        warn_of_lost_rows(died, found)
    spread = unknowns.drop_or_spread_unknowns(died, smallest_count, found)
    sources = died.table.source, lived.table.source
    people_spread = unknowns.drop_or_spread_unknowns(lived, smallest_count, found)
    starts = axes.bands
    if 1 in starts and not (
        nesting.deaths_have_infants_apart(died) and nesting.all_have_infants_apart(ages.values())
    ):
        starts = bands.without_infants_apart(starts)
    found.notes += notes_on_bands(starts, asked)
    warn_of_wide_last_band(starts, asked, died.table.source, found)
    causes = None
    with found.collecting():
        if axes.causes:
            causes = sum_by_cause(died, axes.causes, sexes, starts, found)
    # Each table's sums are freed as soon as they are copied, since these are the largest arrays of a run.
    death_cube = bands.merge_age_bands(cube.by_sex(died, sexes, areas), axes.bands, starts)
    ledgers[0].close(died, death_cube, sexes, axes.sexes, spread, found)
    del died
    population_cube = bands.merge_age_bands(cube.by_sex(lived, sexes, areas), axes.bands, starts)
    ledgers[1].close(lived, population_cube, sexes, axes.sexes, people_spread, found)
    del lived
    counts = Counts(
        geography=axes.codes.geography,
        sexes=sexes,
        years=tuple(axes.years),
        ages=starts,
        deaths=death_cube,
        population=cube.population_by_year(population_cube, held, axes.years),
        lost_parts=recoding.lost_parts if recoding else None,
    )
    if causes:
        found.refuse(unbalanced_causes(causes, counts, sources[0]))
    everyone = counts.without_persons()
    compare_units(everyone, *sources, found)
    found.refuse(unpopulated_ages_problem(everyone, sources[1]))
    warn_of_wider_bands(everyone, sources[0], found)
    carried = None
    if recoding:
        dead, living = (bands.merge_age_bands(each, axes.bands, starts) for each in given)
        givers = tuple(recoding.lookup.codes.texts[code] for code in recoding.givers)
        living = cube.population_by_year(living, held, axes.years)
        carried = Carried(recoding.links(), givers, sexes, counts.years, dead, living)
    return None if found.problems else AssembledCounts(counts, recoded, causes, carried)


def _open_ledger_and_carry(
    sums: Sums, sexes: tuple[str, ...], recoding: Recoding | None, given: list[Floats], found: Findings
) -> Ledger:
    """Record a table's totals in a `Ledger`, and then move its counts from old area codes to current ones, in place.

    The ledger is returned, and is used later to check that no count was lost. If `sexes` includes `persons`, codes
    with no rows for persons are given the sum of their sexes before any count is moved. The counts that are moved are
    added to `given`, as old code × sex × year × band.
    """
    ledger = Ledger(sums, found.left_out[sums.table.heading])
    if "persons" in sexes:
        cube.complete_persons(sums)
    if recoding:
        codes = recoding.givers
        moved = sums.counts()[:, codes] * recoding.carried[sums.table.contract.name][codes, :, None]
        given.append(cube.of_sexes(moved, sexes, cube.lacks_persons(sums, sums.codes.first_parent)[codes]))
        recoding.carry(sums)
    return ledger


def _sum_both_tables(
    deaths: InputTable | None, population: InputTable | None, axes: CubeAxes, held: list[int], found: Findings
) -> tuple[Sums | None, Sums | None]:
    """Sum the deaths table and the population table by sex, area, year and age, and return them in that order.

    `held` lists the years of population to read. The two are summed at once, except in a large country. There the
    population comes first, because its fractional counts take more memory while they are being summed.
    """
    of_deaths = Findings(left_out=found.left_out, configured=found.configured)
    jobs = [(population, axes, held, found), (deaths, axes, list(axes.years), of_deaths)]
    lived, died = map_within_memory(lambda job: _sum_table(*job), jobs, axes.codes.areas)
    found.merge(of_deaths)
    return died, lived


def _sum_table(table: InputTable | None, axes: CubeAxes, years: list[int], found: Findings) -> Sums | None:
    """Sum a table of deaths or population by sex, area, year and age, and run the checks that need no other table.

    Returns None if it cannot be read.
    """
    if table is None:
        return None
    with found.collecting():
        by_cause = axes.causes.windows.longest.years if axes.causes and table.contract is DEATHS else ()
        sums = sum_rows(table, axes.codes, years, axes.bands, found, by_cause)
        completeness.check_sexes(sums, axes.sexes, found)
        if sums.sound and len(axes.codes.areas):
            completeness.check_years_have_areas(sums, found)
            compare_sexes(sums, table.contract.name, found)
            compare_grand_totals(sums, found)
            compare_names(sums, found)
            describe_years(sums, found)
        return sums
    return None
