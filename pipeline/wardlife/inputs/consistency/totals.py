"""Check that a table is consistent: that its totals add up, that no rows seem lost, and that its area names agree."""

import numpy as np

from wardlife.core.counts import SEXES, band_names
from wardlife.core.doubts import Chart, Doubt, Scope
from wardlife.core.windows import year_name
from wardlife.inputs.consistency.completeness import has_rows_by_age
from wardlife.inputs.findings import (
    Findings,
    format_count,
    problem_from_examples,
    problem_from_mask,
    quote_cell,
)
from wardlife.inputs.labels.labels import ALL_AGES, FEMALE, MALE, PERSONS, UNKNOWN_SEX, words
from wardlife.inputs.sums.sums import TOTAL_BAND, UNKNOWN_BAND, Sums, age_bits
from wardlife_kernels.arrays import Bools, Floats

ROUNDING = 0.5
FEWEST_LEFT_OUT = 10
"""The fewest absent rows from which a year with no zeros is taken to come from a file that omits its zeros."""


def compare_sexes(sums: Sums, name: str, found: Findings) -> None:
    """Warn if males and females do not sum to persons in the column `name`, in years that have rows for all three."""
    beside = has_rows_by_age(sums).all(axis=0)
    if not beside.any():
        return
    last = sums.codes.first_parent
    counts = sums.counts(name)[:, :last, :, :TOTAL_BAND]
    persons, parts = counts[PERSONS], counts[MALE] + counts[FEMALE] + counts[UNKNOWN_SEX]

    def describe(code: int, year: int) -> str:
        of_parts, of_persons = format_count(parts[code, year].sum()), format_count(persons[code, year].sum())
        said = f"males and females {of_parts}, persons {of_persons}"
        return f"{sums.codes.texts[code]}, {year_name(sums.years[year])}: {said}"

    gaps = _discrepancies(persons, parts) * (sums.has_ages()[PERSONS, :last] & beside)
    message = "males and females do not sum to persons, in some age band"
    if problem := problem_from_mask(gaps, sums.table.source, message, describe, "area-year"):
        worst = np.unravel_index(gaps.argmax(), gaps.shape)
        series, guides = {"males and females": parts[worst].tolist()}, {"persons": persons[worst].tolist()}
        evidence = Chart(problem.examples[0].rpartition(": ")[0], band_names(sums.bands), series, guides)
        found.warn(Doubt.SEXES_DISAGREE, problem, sums.scope(gaps[None] > 0), evidence)


def compare_totals(sums: Sums, name: str, found: Findings, recoded: Bools | None = None) -> None:
    """Warn if a table's own totals (for all ages, parent areas or the nation) differ from the sums of its other rows.

    Those totals are used for nothing else. `name` is the column of counts. A parent with areas that a boundary lookup
    has `recoded` is not checked, since its row may be for its old boundary.
    """
    counts, codes = sums.counts(name)[: len(SEXES)], sums.codes
    by_age = sums.has_ages()[: len(SEXES)]
    all_ages = sums.has_any([ALL_AGES])[: len(SEXES)]
    all_ages[:, codes.unknown] = False
    if all_ages.any():
        parts = counts[..., :TOTAL_BAND].sum(axis=-1) + counts[..., UNKNOWN_BAND]
        of_sexes = ~by_age[PERSONS]
        parts[PERSONS][of_sexes] = (parts[MALE] + parts[FEMALE])[of_sexes]
        checked = all_ages.copy()
        checked[:, codes.first_parent :] &= by_age[:, codes.first_parent :]
        message = "the ages do not sum to the total of all ages"
        _compare(sums, counts[..., TOTAL_BAND, None], parts[..., None], checked, 0, message, found)
    larger = slice(codes.first_parent, codes.unknown)
    if (by_age | all_ages)[:, larger].any():
        areas = np.moveaxis(counts[:, : len(codes.areas)], 1, 0)
        parts = np.moveaxis(codes.geography.parents.sum(areas), 0, 1)
        parts = np.concatenate([parts, parts.sum(axis=1, keepdims=True) + counts[:, codes.unknown :]], axis=1)
        has_own = parts[PERSONS].any(-1, keepdims=True)
        parts[PERSONS] = np.where(has_own, parts[PERSONS], parts[:PERSONS].sum(0))
        stated, overall = counts[:, larger].copy(), parts[..., :TOTAL_BAND].sum(-1) + parts[..., UNKNOWN_BAND]
        only_total = ~by_age[:, larger]
        parts[only_total] = 0
        parts[..., TOTAL_BAND] = overall * only_total
        stated[..., TOTAL_BAND] *= only_total
        message = "the areas do not sum to the row of their parent or of the nation"
        checked = (by_age | all_ages)[:, larger]
        if recoded is not None:
            checked[:, codes.geography.parents.place_of[recoded]] = False
        _compare(sums, stated, parts, checked, codes.first_parent, message, found)


def _compare(
    sums: Sums, stated: Floats, parts: Floats, checked: Bools, first_code: int, message: str, found: Findings
) -> None:
    """Warn where the totals that a table states differ from the sums of their parts, and note how many were compared.

    `stated` and `parts` are sex × area code × year × age band, and their first code is the one at index `first_code`
    in `sums.codes`. `checked` is a mask of the totals to compare.
    """

    def describe(sex: int, code: int, year: int) -> str:
        at = sex, code, year
        said = f"parts {format_count(parts[at].sum())}, total {format_count(stated[at].sum())}"
        return f"{sums.describe(sex, first_code + code, year)}: {said}"

    gaps = _discrepancies(stated, parts) * checked
    if warning := problem_from_mask(gaps, sums.table.source, message, describe, "total"):
        sex, code, _ = np.unravel_index(gaps.argmax(), gaps.shape)
        ours, theirs = (each[sex, code].sum(axis=1).tolist() for each in (parts, stated))
        title = f"{sums.codes.texts[first_code + code]}, {SEXES[sex]}"
        evidence = Chart(title, list(map(year_name, sums.years)), {"parts": ours}, {"total": theirs})
        cells = np.pad(gaps > 0, ((0, 0), (first_code, 0), (0, 0)))
        cells[:PERSONS] |= cells[PERSONS]
        found.warn(Doubt.TOTALS_DISAGREE, warning, sums.scope(cells), evidence)
    agreed = "with their parts" if warning else "with their parts, and agree"
    said = f"{checked.sum():,} totals were left out of the counts and compared {agreed}"
    found.add_description(sums.table.heading, said)


def _discrepancies(stated: Floats, parts: Floats) -> Floats:
    """Sum the absolute differences between totals and their parts over the last axis, ignoring rounding errors."""
    gaps = np.abs(stated - parts)
    return np.where(gaps > ROUNDING, gaps, 0).sum(axis=-1)


def warn_of_lost_rows(died: Sums, found: Findings) -> None:
    """Warn if a table of deaths has rows with a count of 0 and yet lacks other rows, as a truncated file would.

    An absent row is read as zero deaths. But a file that includes rows of zero deaths has no reason to leave any out.
    """
    if not died.zeros.any() or died.table.settings.one_row_per_death:
        return
    lost, cells = np.zeros((len(died.codes.areas), len(SEXES), len(died.years)), np.int64), 0
    for (sex, year), ages in died.ages.items():
        if sex < len(SEXES):
            absent = age_bits([age.first for age in ages]) & ~died.seen[sex, : len(lost), year]
            lost[:, sex, year] = np.bitwise_count(absent).sum(axis=1)
            cells += len(lost) * len(ages)

    def describe(area: int, sex: int, year: int) -> str:
        return f"{died.describe(sex, area, year)}: {lost[area, sex, year]} age(s)"

    # A year may come from a file that leaves out its zeros, about as many as the other years write.
    by_year, usual = lost.sum(axis=(0, 1)), died.zeros[died.zeros > 0].mean()
    lost[..., (died.zeros == 0) & (by_year >= max(usual / 2, FEWEST_LEFT_OUT)) & (by_year <= 2 * usual)] = 0
    # Where more rows are absent than are zero, the zeros are the exception.
    if 0 < lost.sum() <= min(died.zeros.sum(), cells / 2):
        message = (
            "rows are absent, and read as no deaths, though other zeros are written out. It may be cut off"
        )
        problem = problem_from_mask(lost.astype(float), died.table.source, message, describe, "case")
        series = {"rows": lost.sum(axis=(0, 1)).tolist()}
        evidence = Chart("Rows absent, by year", list(map(year_name, died.years)), series)
        found.warn(Doubt.LOST_ROWS, problem, died.scope(lost.swapaxes(0, 1) > 0), evidence)


def compare_names(sums: Sums, found: Findings) -> None:
    """Warn of area codes whose name in this table differs from their name in the table that lists the areas."""
    areas = sums.codes.areas
    named = ((area, name) for area, name in sorted(sums.names) if area < len(areas) and name)
    differing = [(area, name) for area, name in named if not _is_same_name(name, areas.names[area])]
    examples = (
        f"{areas.codes[area]}: {quote_cell(name)} here, {quote_cell(areas.names[area])} in {sums.codes.listed_in}"
        for area, name in differing
    )
    message = f"names disagree with {sums.codes.listed_in}, so the codes may be those of other areas"
    problem = problem_from_examples(examples, sums.table.source, message, "area")
    found.warn(Doubt.NAMES_DISAGREE, problem, Scope.of_areas(areas.codes[area] for area, _ in differing))


def _is_same_name(first: str, second: str) -> bool:
    """Return whether two names differ at most in case, spacing and punctuation, reading "&" as "and"."""
    plain = (words(name.replace("&", " and ")).replace(" ", "") for name in (first, second))
    return first == second or len(set(plain)) == 1
