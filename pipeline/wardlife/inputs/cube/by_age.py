"""Check that a stand-alone table of counts or rates covers every age, and group its ages into bands.

This serves tables that are read by themselves, and not as a release's pair of deaths and population tables: a data
frame, a set of reference rates or the file of a study.
"""

import numpy as np

from wardlife.core.counts import SEXES, rates_of
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.inputs.consistency.completeness import check_cells
from wardlife.inputs.consistency.totals import compare_sexes, compare_totals
from wardlife.inputs.cube import cube
from wardlife.inputs.findings import Findings
from wardlife.inputs.labels.labels import OLDEST
from wardlife.inputs.sums import bands, nesting
from wardlife.inputs.sums.sums import Sums, sum_rows
from wardlife_kernels.arrays import Bools, Floats
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import make_bands, make_schedule


def check_by_age(sums: Sums, needed: Bools, found: Findings) -> tuple[int, ...]:
    """Check that a table covers every age, as a population table must, and return the first age of each band.

    `needed` marks the combinations of sex, area and year that must have rows, with its axes in that order. Raises
    `InputError` if the check fails.
    """
    if sums.sound and not sums.ages:
        raise InputError(Problem(sums.table.source, "has no rows by age"))
    ages = nesting.check_population_ages(sums, found)
    check_cells(sums, ages, needed, found)
    refuse_if_any(found.problems)
    for name in sums.table.contract.numbers:
        if name != "rate":
            compare_sexes(sums, name, found)
            compare_totals(sums, name, found)
    if nesting.all_have_infants_apart(ages.values()):
        return sums.bands
    return bands.without_infants_apart(sums.bands)


def in_bands(sums: Sums, starts: tuple[int, ...]) -> dict[str, Floats]:
    """Return each numeric column as area × sex × year × band, in the bands that begin at `starts`.

    The sexes are all of `SEXES`. Counts are summed within a band, and a `rate` column is averaged.
    """
    areas = len(sums.codes.areas)
    return {
        name: _joined_rates(sums, starts)
        if name == "rate"
        else bands.merge_age_bands(cube.by_sex(sums, SEXES, areas, name), sums.bands, starts)
        for name in sums.table.contract.numbers
    }


def _joined_rates(sums: Sums, starts: tuple[int, ...]) -> Floats:
    """Return the table's death rates as area × sex × year × band, averaged within the bands that begin at `starts`."""
    areas = len(sums.codes.areas)
    single = sum_rows(sums.table, sums.codes, sums.years, range(OLDEST + 1), Findings()).counts("rate")
    joined = np.full((areas, len(SEXES), len(sums.years), len(starts)), np.nan)
    for (sex, year), labels in sums.ages.items():
        ages = sorted({label.first for label in labels if label.first >= starts[0]})
        joined[:, sex, year] = _abridged(single[sex, :areas, year][:, ages], ages, starts)
    return joined


def _abridged(rates: Floats, ages: list[int], starts: tuple[int, ...]) -> Floats:
    """Average death rates from narrow age bands, which start at `ages`, into wider ones, which start at `starts`.

    Each rate is weighted by the person-years lived in its band, in a life table built from these same rates.
    """
    if len(starts) == len(ages):
        return rates
    with np.errstate(all="ignore"):
        lived = life_tables(make_schedule(rates, 0), make_bands(ages, constant_hazard=True)).years_lived
        joined = rates_of(
            bands.merge_age_bands(rates * lived, ages, starts), bands.merge_age_bands(lived, ages, starts)
        )
    joined = np.where(np.isnan(joined), rates[:, [ages.index(age) for age in starts]], joined)
    joined[rates[:, -1] == 0, -1] = 0  # A last rate of 0 gives infinite weights, so it is set directly.
    return joined
