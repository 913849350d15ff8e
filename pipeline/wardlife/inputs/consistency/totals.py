"""Check that a table is consistent: that its totals add up, that no rows seem lost, and that its area names agree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wardlife.core.counts import SEXES, band_names
from wardlife.core.doubts import Chart, Doubt, Scope
from wardlife.core.errors import Problem
from wardlife.core.windows import year_name
from wardlife.inputs.consistency.completeness import has_rows_by_age
from wardlife.inputs.consistency.unfiltered import with_every_row
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import (
    Findings,
    format_count,
    problem_from_examples,
    problem_from_mask,
    quote_cell,
)
from wardlife.inputs.labels.labels import (
    ALL_AGES,
    FEMALE,
    MALE,
    PERSONS,
    UNKNOWN_SEX,
    is_total,
    sex_of,
    words,
)
from wardlife.inputs.sums.sums import TOTAL_BAND, UNKNOWN_BAND, Sums, age_bits, sum_rows
from wardlife.inputs.table.arithmetic import NEGLIGIBLE, ROUNDING, note_small_gaps
from wardlife.inputs.table.input_rows import TablePart, finite_or_zero
from wardlife_kernels.arrays import Bools, Floats

FEWEST_LEFT_OUT = 10
"""The fewest absent rows from which a year with no zeros is taken to come from a file that omits its zeros."""


@dataclass(frozen=True)
class _Comparison:
    """The totals of one kind that a table states, beside the sums of their parts."""

    stated: Floats
    """The totals, as sex × area code × year × age band."""
    parts: Floats
    checked: Bools
    """Whether the table has each total, as sex × area code × year."""
    smallest: Floats
    """The count of the smallest area that each total covers, which is where a gap would matter most."""

    @property
    def gaps(self) -> Floats:
        """The absolute differences between the totals and their parts, summed over ages and ignoring rounding."""
        gaps = np.abs(self.stated - self.parts)
        return np.where(gaps > ROUNDING, gaps, 0).sum(axis=-1) * self.checked


def _material_gaps(
    sums: Sums, own: _Comparison, compare: Callable[[Sums], _Comparison | None], found: Findings
) -> Floats:
    """Return the gaps between totals and their parts that could move a figure, and add a note if there are others.

    A total has no gap if it agrees with its parts once the rows that the settings leave out are restored. `compare`
    makes the same comparison as `own` for the sums that include those rows.
    """
    gaps = own.gaps
    for table in with_every_row(sums.table) if gaps.any() else ():
        whole = sum_rows(table, sums.codes, sums.years, sums.bands, Findings(), unreadable_as_unknown=True)
        if other := compare(whole):
            gaps = np.where(other.checked, np.minimum(gaps, other.gaps), gaps)
    small = gaps <= NEGLIGIBLE * own.smallest
    if gaps[small].any():
        note_small_gaps(found)
    return np.where(small, 0, gaps)


def compare_sexes(sums: Sums, name: str, found: Findings) -> None:
    """Warn if males and females do not sum to persons in the column `name`, in years that have rows for all three."""
    if not (own := _over_sexes(sums, name)):
        return
    persons, parts = own.stated[0], own.parts[0]

    def describe(code: int, year: int) -> str:
        of_parts, of_persons = format_count(parts[code, year].sum()), format_count(persons[code, year].sum())
        said = f"males and females {of_parts}, persons {of_persons}"
        return f"{sums.codes.named(code)}, {year_name(sums.years[year])}: {said}"

    gaps = _material_gaps(sums, own, lambda whole: _over_sexes(whole, name), found)[0]
    message = "males and females do not sum to persons, in some age band"
    if problem := problem_from_mask(gaps, sums.table.source, message, describe, "area-year"):
        worst = np.unravel_index(gaps.argmax(), gaps.shape)
        series, guides = {"males and females": parts[worst].tolist()}, {"persons": persons[worst].tolist()}
        evidence = Chart(problem.examples[0].rpartition(": ")[0], band_names(sums.bands), series, guides)
        found.warn(Doubt.SEXES_DISAGREE, problem, sums.scope(gaps[None] > 0), evidence)


def _over_sexes(sums: Sums, name: str) -> _Comparison | None:
    """Set the counts for persons beside those of the sexes, or return None if no year has both."""
    beside = has_rows_by_age(sums).all(axis=0)
    if not beside.any():
        return None
    last = sums.codes.first_parent
    counts = sums.counts(name)[:, :last, :, :TOTAL_BAND]
    parts, checked = (
        counts[MALE] + counts[FEMALE] + counts[UNKNOWN_SEX],
        sums.has_ages()[PERSONS, :last] & beside,
    )
    smallest = counts[:PERSONS].sum(axis=-1).min(axis=0)
    return _Comparison(counts[None, PERSONS], parts[None], checked[None], smallest[None])


def compare_totals(sums: Sums, name: str, found: Findings, recoded: Bools | None = None) -> None:
    """Warn if a table's own totals (for all ages, parent areas or the nation) differ from the sums of its other rows.

    Those totals are used for nothing else. `name` is the column of counts. A parent with areas that a boundary lookup
    has `recoded` is not checked, since its row may be for its old boundary.
    """
    message = "the ages do not sum to the total of all ages"
    _compare(sums, lambda each: _over_ages(each, name), 0, message, found)
    message = "the areas do not sum to the row of their parent or of the nation"
    _compare(sums, lambda each: _over_areas(each, name, recoded), sums.codes.first_parent, message, found)


def _over_ages(sums: Sums, name: str) -> _Comparison | None:
    """Set the totals of all ages beside the sums of the ages, or return None if there are no such totals."""
    counts, codes = sums.counts(name)[: len(SEXES)], sums.codes
    checked = sums.has_any([ALL_AGES])[: len(SEXES)]
    checked[:, codes.unknown] = False
    if not checked.any():
        return None
    by_age = sums.has_ages()[: len(SEXES)]
    parts = counts[..., :TOTAL_BAND].sum(axis=-1) + counts[..., UNKNOWN_BAND]
    of_sexes = ~by_age[PERSONS]
    parts[PERSONS][of_sexes] = (parts[MALE] + parts[FEMALE])[of_sexes]
    checked[:, codes.first_parent :] &= by_age[:, codes.first_parent :]
    return _Comparison(counts[..., TOTAL_BAND, None], parts[..., None], checked, parts)


def _over_areas(sums: Sums, name: str, recoded: Bools | None) -> _Comparison | None:
    """Set the rows of parents and of the nation beside the sums of their areas, or return None if there are none."""
    counts, codes = sums.counts(name)[: len(SEXES)], sums.codes
    larger, parents = slice(codes.first_parent, codes.unknown), codes.geography.parents
    by_age = sums.has_ages()[: len(SEXES), larger]
    checked = by_age | sums.has_any([ALL_AGES])[: len(SEXES), larger]
    if not checked.any():
        return None
    areas = np.moveaxis(counts[:, : len(codes.areas)], 1, 0)
    parts = np.moveaxis(parents.sum(areas), 0, 1)
    parts = np.concatenate([parts, parts.sum(axis=1, keepdims=True) + counts[:, codes.unknown :]], axis=1)
    has_own = parts[PERSONS].any(-1, keepdims=True)
    parts[PERSONS] = np.where(has_own, parts[PERSONS], parts[:PERSONS].sum(0))
    stated, overall = counts[:, larger].copy(), parts[..., :TOTAL_BAND].sum(-1) + parts[..., UNKNOWN_BAND]
    parts[~by_age] = 0
    parts[..., TOTAL_BAND] = overall * ~by_age
    stated[..., TOTAL_BAND] *= ~by_age
    if recoded is not None:
        checked[:, parents.place_of[recoded]] = False
    sizes = areas[..., :TOTAL_BAND].sum(axis=-1)
    sizes[:, PERSONS] = np.maximum(sizes[:, PERSONS], sizes[:, :PERSONS].sum(axis=1))
    smallest = np.full((len(parents) + 1, *sizes.shape[1:]), sizes.max())
    np.minimum.at(smallest, parents.place_of, sizes)
    smallest[-1] = sizes.min(axis=0)
    return _Comparison(stated, parts, checked, smallest.swapaxes(0, 1))


def _compare(
    sums: Sums, compare: Callable[[Sums], _Comparison | None], first_code: int, message: str, found: Findings
) -> None:
    """Warn where the totals that a table states differ from the sums of their parts, and note how many were compared.

    The first code in the arrays that `compare` returns is the one at index `first_code` in `sums.codes`.
    """
    if not (own := compare(sums)):
        return
    stated, parts = own.stated, own.parts

    def describe(sex: int, code: int, year: int) -> str:
        at = sex, code, year
        said = f"parts {format_count(parts[at].sum())}, total {format_count(stated[at].sum())}"
        return f"{sums.describe(sex, first_code + code, year)}: {said}"

    gaps = _material_gaps(sums, own, compare, found)
    if warning := problem_from_mask(gaps, sums.table.source, message, describe, "total"):
        sex, code, _ = np.unravel_index(gaps.argmax(), gaps.shape)
        ours, theirs = (each[sex, code].sum(axis=1).tolist() for each in (parts, stated))
        title = f"{sums.codes.named(int(first_code + code))}, {SEXES[sex]}"
        evidence = Chart(title, list(map(year_name, sums.years)), {"parts": ours}, {"total": theirs})
        cells = np.pad(gaps > 0, ((0, 0), (first_code, 0), (0, 0)))
        cells[:PERSONS] |= cells[PERSONS]
        found.warn(Doubt.TOTALS_DISAGREE, warning, sums.scope(cells), evidence)
    agreed = "with their parts" if own.gaps.any() else "with their parts, and agree"
    said = f"{own.checked.sum():,} totals were left out of the counts and compared {agreed}"
    found.add_description(sums.table.heading, said)


def compare_grand_totals(sums: Sums, found: Findings) -> None:
    """Warn if a file's total over all years does not equal the sum of its rows, including those of years not in use."""
    table, name = sums.table, sums.table.contract.numbers[0]
    if not any(map(_may_be_all_years, table.totals)) or not (
        unequal := list(_unequal_grand_totals(table, name))
    ):
        return
    if any(not any(_unequal_grand_totals(whole, name)) for whole in with_every_row(table)):
        return
    by_area = sums.counts()[:, : len(sums.codes.areas), :, :TOTAL_BAND].sum(axis=(2, 3))
    for source, parts, stated in unequal:
        if abs(stated - parts) <= NEGLIGIBLE * by_area[by_area > 0].min(initial=parts):
            note_small_gaps(found)
        else:
            message = f"its rows sum to {format_count(parts)}, but its total over all years is {format_count(stated)}"
            found.warn(Doubt.TOTALS_DISAGREE, Problem(source, message))


def _may_be_all_years(label: str) -> bool:
    return is_total(label) or not label


def _unequal_grand_totals(table: InputTable, name: str) -> Iterator[tuple[str, float, float]]:
    """Yield the name of each file whose total over all years is wrong, with the sum of its rows and that total."""
    for part in table.parts:
        if any(map(_may_be_all_years, part.totals())):
            source, parts, stated = _grand_total(part, name)
            if stated.any() and np.abs(np.subtract.outer(parts, stated)).min() > ROUNDING:
                yield source, parts[-1] or parts[-2] or parts[0], stated[-2] or stated[-1]


def _grand_total(part: TablePart, name: str) -> tuple[str, Floats, Floats]:
    """Return a file's name, the possible sums of its single years, and the possible readings of its total of all years.

    The sums are of every row, of those that are not totals of areas or ages, and of those that are not for both sexes
    either. The total is read in the same three ways, and also as the largest single row.
    """
    source, parts, stated = "", np.zeros(3), np.zeros(4)
    for rows in part.rows():
        if "year" not in rows.text:
            break
        source, counts = rows.source, finite_or_zero(rows.numbers[name])
        over_years = rows.text["year"].read(is_total, bool)
        detailed = ~(rows.text["area_code"].read(is_total, bool) | rows.text["age"].read(is_total, bool))
        kinds = True, detailed, detailed & (rows.text["sex"].read(sex_of) != PERSONS)
        parts += [counts[~over_years & kind].sum() for kind in kinds]
        stated[:3] += [counts[over_years & kind].sum() for kind in kinds]
        stated[3] = counts[over_years].max(initial=stated[3])
    return source, parts, stated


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
