"""Add up the rows of an input table, batch by batch, into a sex × area code × year × age-band array."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.counts import SEXES
from wardlife.core.doubts import Scope
from wardlife.core.windows import year_name
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_items, format_setting, quote_cell
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.labels.coded_ages import LOWEST_CERTAIN_TOTAL, ages_with_half, coded_ages
from wardlife.inputs.labels.labels import (
    ALL_AGES,
    OLDEST,
    PERSONS,
    UNKNOWN_AGE,
    UNKNOWN_SEX,
    UNREADABLE,
    Age,
    age_of,
    says_unknown,
    sex_of,
)
from wardlife.inputs.sums.cause_rows import CauseRows
from wardlife.inputs.sums.keys import RowKeys, read_keys, read_years
from wardlife.inputs.sums.repeats import SeenRows
from wardlife.inputs.sums.unnamed_totals import UnnamedTotal, describe_totals, find_unnamed_totals
from wardlife.inputs.table.arithmetic import FEWEST_COUNTED
from wardlife.inputs.table.cause_labels import nested_causes
from wardlife.inputs.table.cells import refuse_rows, usable_counts
from wardlife.inputs.table.contract import POPULATION, RATES
from wardlife.inputs.table.input_rows import InputRows, TextColumn, finite_or_zero
from wardlife_kernels.arrays import Bools, Floats, Ints, Words
from wardlife_kernels.tallies import add_in_two_parts, mark_seen, tally_ages

TOTAL_BAND, UNKNOWN_BAND = -2, -1
"""The last two positions on the band axis of `Sums`, which hold totals of all ages and counts of unknown age."""
_WORDS = UNKNOWN_AGE // 64 + 1
"""The number of 64-bit integers needed to give each age a bit of its own."""
Move = Callable[[Floats, slice], None]
"""A function that moves counts between the cells of an array laid out like `Sums.counts`, in place.

Its second argument says which of the years the array holds, so that it can be repeated for each cause of death.
"""


class ExactSums:
    """An array of running totals whose values do not depend on the order in which the terms are added.

    A term is split into a multiple of 2⁻¹⁶ and a remainder, which is rounded to a multiple of 2⁻⁵². Each part then
    adds up without rounding.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._coarse = np.zeros(shape)
        self._fine, self._any_fine = np.zeros(shape), False

    def add(self, cells: Ints, terms: Floats) -> None:
        """Add each of `terms` to one of the running totals, which is chosen by the matching element of `cells`.

        `cells` holds indices into the array of totals viewed as one dimension, as by `ravel`.
        """
        if len(cells) != len(terms) or cells.min(initial=0) < 0 or cells.max(initial=-1) >= self._coarse.size:
            raise IndexError("a term has no cell among the sums")
        cells, terms = np.require(cells, np.int64, ["C", "W"]), np.require(terms, np.float64, ["C", "W"])
        self._any_fine |= add_in_two_parts(cells, terms, self._coarse.reshape(-1), self._fine.reshape(-1))

    def clear(self) -> None:
        """Set every total to zero. This is far quicker than getting new memory from the operating system."""
        self.total().fill(0)

    def total(self) -> Floats:
        """Return the array of totals. Every call returns the same array, so changes made to it are kept."""
        if self._any_fine:
            np.add(self._coarse, self._fine, out=self._coarse, where=self._fine != 0)
            self._fine, self._any_fine = np.zeros(self._coarse.shape), False
        return self._coarse


class Sums:
    """The counts of one input table, summed into arrays of sex × area code × year × age band.

    It also keeps the facts about the table's rows that the input checks need, such as which ages they cover. The
    sexes are male, female, persons (both together) and unknown. The area codes are those of `Codes`. After the age
    bands come two more positions, for "all ages" (`TOTAL_BAND`) and unknown age (`UNKNOWN_BAND`). Parts of the arrays
    that no row touches take up no memory.
    """

    def __init__(
        self,
        table: InputTable,
        codes: Codes,
        years: Sequence[int],
        bands: Sequence[int],
        cause_years: Collection[int] = (),
    ) -> None:
        self.table, self.codes, self.years, self.bands = table, codes, tuple(years), tuple(bands)
        self._shape = (len(SEXES) + 1, len(codes), len(years))
        self._sums = {name: ExactSums((*self._shape, len(bands) + 2)) for name in table.contract.numbers}
        band_of_age = np.searchsorted(bands[1:], range(OLDEST + 1), "right")
        self._band_of = np.r_[band_of_age, len(bands), len(bands) + 1]
        self._seen_rows = SeenRows()
        self.seen: Words = np.zeros((*self._shape, _WORDS), np.uint64)
        """Sex × code × year × 64-bit word: a bit for each age, which is set if some row's age band starts there."""
        self.ages: dict[tuple[int, int], set[Age]] = {}
        """The age labels that the areas' rows have, keyed by the positions of the sex and the year."""
        self.age_labels: defaultdict[Age, set[str]] = defaultdict(set)
        """The ways in which each of those ages is written, for advice on settings."""
        self.by_age = np.zeros((len(SEXES) + 1, len(years), OLDEST + 1))
        """Sex × year × first age of the band: the total over all areas, with each row's count rounded up."""
        self.names: set[tuple[int, str]] = set()
        """Each pair of a code's position and an `area_name` that some row has."""
        self.counts_by_unknown_code: Counter[str] = Counter()
        """The total count, rounded up row by row, under each area code that is not in the areas table."""
        self.unplaced: dict[str, Counter[str]] = {"sex": Counter(), "age": Counter()}
        """The total count, rounded up, under each sex and each age that is unknown or cannot be read."""
        self.subtotal_counts = np.zeros(len(years))
        """For each year, the total count of the rows that were left out because they are sums of other rows."""
        self.zeros = np.zeros(len(years), np.int64)
        """For each year, the number of rows whose count is zero."""
        self.skipped_counts = np.zeros(len(years))
        """For each year, the total count of the rows that were skipped, such as population under an unknown code."""
        self.largest = dict.fromkeys(table.contract.numbers, 0.0)
        """For each numeric column, the largest value in any one row."""
        self.sound = True
        """Whether every row could be read, so that the sums are complete."""
        self.by_cause = CauseRows([self.years.index(year) for year in cause_years])
        self.persons_complete = np.zeros(len(years), bool)
        """For each year, whether `cube.complete_persons` has given every code its counts for persons."""
        self.moves: list[Move] = []
        """The moves that `apply` has made, in order."""

    def counts(self, name: str = "") -> Floats:
        """Return the sums of the column `name`, or of the first numeric column, as sex × area code × year × age band.

        The array is not a copy.
        """
        return self._sums[name or self.table.contract.numbers[0]].total()

    def apply(self, move: Move) -> None:
        """Call `move`, a function that changes the counts in place, such as by sharing out deaths of unknown age.

        The function is kept, so that the same change can later be made to the deaths from each cause.
        """
        move(self.counts(), slice(None))
        self.moves.append(move)

    def has_persons_rows(self) -> Bools:
        """Return, as area code × year × kind of age, whether the table has any row for both sexes together.

        The three kinds of age are a known age, the total of all ages (`TOTAL_BAND`) and unknown (`UNKNOWN_BAND`).
        """
        kinds = range(OLDEST + 1), [ALL_AGES], [UNKNOWN_AGE]
        return np.stack([self.has_any(firsts)[PERSONS] for firsts in kinds], axis=-1)

    def has_ages(self) -> Bools:
        """Return, as sex × area code × year, whether the table has any row of a known age."""
        return self.has_any(range(OLDEST + 1))

    def has_any(self, firsts: Collection[int]) -> Bools:
        """Return, as sex × area code × year, whether the table has a row whose age band starts at any of `firsts`."""
        found = np.zeros(self._shape, bool)
        for word, bits in enumerate(age_bits(firsts)):
            found |= (self.seen[..., word] & bits) != 0
        return found

    def describe(self, sex: int, code: int, year: int) -> str:
        """Return the area code, sex and year at these positions, as text for a message."""
        return f"{self.codes.named(code)}, {SEXES[sex]}, {year_name(self.years[year])}"

    def scope(self, cells: Bools) -> Scope:
        """Return the areas, sexes and years that a warning concerns, given a mask of the counts that it is about.

        The mask `cells` is sex × area code × year, and its sex or year axis may have length 1 to mean all. Marking a
        parent (such as a district) selects each of its areas. Marking a retired code, an unknown code or the nation
        selects every area.
        """
        codes, areas = self.codes, len(self.codes.areas)
        cells = np.broadcast_to(cells[: len(SEXES)], (len(SEXES), *cells.shape[1:])).swapaxes(0, 1)
        cells = np.pad(cells, ((0, len(codes) - len(cells)), (0, 0), (0, 0)))
        anywhere = cells[areas : codes.first_parent].any(axis=0) | cells[codes.nation :].any(axis=0)
        cells = cells[:areas] | cells[codes.first_parent + codes.geography.parents.place_of] | anywhere
        # One year's population may be used for other years, so a warning about it concerns them all.
        if cells.shape[2] < len(self.years) or self.table.contract is POPULATION:
            return Scope(np.asarray(cells.any(axis=2, keepdims=True)), codes.areas.codes)
        return Scope(cells, codes.areas.codes, self.years)

    def add(self, rows: InputRows, keys: RowKeys, found: Findings) -> None:
        """Add a batch of rows to the sums, and refuse any row that is repeated or whose count cannot be used."""
        unwanted = (keys.year >= 0) & ~keys.wanted
        skipped = finite_or_zero(rows.numbers[self.table.contract.numbers[0]][unwanted])
        self.skipped_counts += np.bincount(keys.year[unwanted], skipped, len(self.years))
        self._record_unplaced(rows, keys)
        usable = keys.wanted.copy()
        for name in self._sums:
            usable &= usable_counts(rows, name, keys.wanted, found)
        if "unhealthy" in self._sums:
            above = usable & (rows.numbers["unhealthy"] > rows.numbers["respondents"])
            refuse_rows(rows, above, "unhealthy is above respondents", found, "unhealthy")
        kept: Ints | slice = slice(None) if keys.wanted.all() else np.flatnonzero(keys.wanted)
        keys = RowKeys(keys.code[kept], keys.sex[kept], keys.year[kept], keys.age[kept], usable[kept])
        group = (keys.sex * len(self.codes) + keys.code) * len(self.years) + keys.year
        cells = group * (len(self.bands) + 2) + self._band_of[keys.age]
        for name, added in self._sums.items():
            counts = np.where(keys.wanted, rows.numbers[name][kept], 0)
            added.add(cells, counts)
            self.largest[name] = counts.max(initial=self.largest[name])
        causes = rows.text["cause"].take(kept) if "cause" in rows.text else None
        self.by_cause.add(causes, keys.year, cells, counts)
        repeated = np.zeros(len(rows), bool)
        repeated[kept] = self._repeats(group, keys, None if rows.kinds is None else rows.kinds[kept])
        _refuse_repeats(rows, repeated, found)
        self._record_row_facts(rows, kept, keys)

    def _record_unplaced(self, rows: InputRows, keys: RowKeys) -> None:
        for name, values, unknown in (("sex", keys.sex, UNKNOWN_SEX), ("age", keys.age, UNKNOWN_AGE)):
            if (unplaced := (values == UNREADABLE) | (values == unknown)).any():
                unplaced &= keys.year >= 0
                counts = finite_or_zero(rows.numbers[self.table.contract.numbers[0]][unplaced])
                self.unplaced[name].update(_by_label(rows.text[name].take(unplaced), counts))

    def _repeats(self, group: Ints, keys: RowKeys, kinds: Words | None) -> Bools:
        """Return which rows repeat an earlier row's area, sex, year and age, and remember them for later calls.

        Rows are not repeats if they differ in `kinds`, a hash of their other labels, such as the cause of death.
        """
        earlier = mark_seen(group, keys.age, self.seen.reshape(-1, _WORDS))
        if self.table.settings.repeats == "sum":
            return np.zeros(len(group), bool)
        placed = (keys.code != self.codes.unknown) & (keys.sex != UNKNOWN_SEX) & (keys.age != UNKNOWN_AGE)
        if kinds is not None:
            # A hash stays as good when a number is mixed into it, so the number need not be hashed itself.
            hashes = (group * (UNKNOWN_AGE + 1) + keys.age).astype(np.uint64) ^ kinds
            return self._seen_rows.add(hashes, keys.year, placed)
        return placed & earlier & (not self.table.settings.one_row_per_death)

    def _record_row_facts(self, rows: InputRows, kept: Ints | slice, keys: RowKeys) -> None:
        """Record facts about a batch of rows, for the checks that run after the rows have been discarded.

        The facts are the age labels used, the totals by age, the number of rows with a count of zero, the areas'
        names, and the counts under area codes that are not recognised.
        """
        counts = np.where(keys.wanted, rows.numbers[self.table.contract.numbers[0]][kept], 0)
        self.zeros += np.bincount(keys.year[keys.wanted & (counts == 0)], minlength=len(self.years))
        detailed = keys.age < ALL_AGES
        last_code = self.codes.unknown if self.table.contract.is_survey else self.codes.first_parent
        own = detailed & (keys.code < last_code)
        texts = rows.text["age"].distinct
        by_age, labels = self.by_age.reshape(-1, OLDEST + 1), np.array(rows.text["age"].codes[kept], np.int32)
        met = np.zeros((len(by_age), len(texts)), bool)
        tally_ages(own, keys.sex * len(self.years) + keys.year, keys.age, labels, counts, by_age, met)
        for group, text in np.argwhere(met).tolist():
            self.ages.setdefault(divmod(group, len(self.years)), set()).add(age_of(texts[text]))
            self.age_labels[age_of(texts[text])].add(texts[text])
        if (unlisted := detailed & (keys.code == self.codes.unknown)).any():
            column = rows.text["area_code"].take(kept).take(unlisted)
            self.counts_by_unknown_code.update(_by_label(column, counts[unlisted]))
        if "area_name" in rows.text:
            names = rows.text["area_name"].distinct
            pairs = pd.unique(keys.code * len(names) + rows.text["area_name"].codes[kept])
            self.names.update((int(pair) // len(names), names[pair % len(names)]) for pair in pairs)


def _by_label(column: TextColumn, counts: Floats) -> Counter[str]:
    """Return the total count under each label that has any, with each row's count rounded up."""
    totals: Counter[str] = Counter()
    added = np.bincount(column.codes, np.ceil(counts), len(column.dictionary))
    for text, count in zip(column.distinct, added, strict=True):
        totals[text] += int(count)
    return +totals


def sum_rows(
    table: InputTable,
    codes: Codes,
    years: Sequence[int],
    bands: Sequence[int],
    found: Findings,
    cause_years: Collection[int] = (),
    *,
    unreadable_as_unknown: bool = False,
) -> Sums:
    """Add up a table's rows of these `years` into age bands, and record any problem with the rows in `found`.

    The table is read again if its counts show that a label has a special meaning: an area code, a sex or an age that
    is the total of others, or an age such as 99 that stands for unknown. For the years in `cause_years`, the deaths
    are also kept by cause. With `unreadable_as_unknown`, a sex or an age that cannot be read counts as unknown.
    """
    renames: defaultdict[str, dict[str, str]] = defaultdict(dict)
    totals: list[UnnamedTotal] = []
    ages: Mapping[int, int] = {}

    def count() -> tuple[Sums, Findings]:
        result, trial = Sums(table, codes, years, bands, cause_years), Findings(configured=found.configured)
        for rows in table.rows(years):
            rows = replace(rows, text={name: each.renamed(renames[name]) for name, each in rows.text.items()})
            rows = _without_subtotals(rows, totals, result)
            result.add(rows, read_keys(rows, table, codes, years, ages, trial), trial)
        return result, trial

    result, trial = count()
    if table.contract is not RATES:
        totals = find_unnamed_totals(table, codes, years, _suspects(result))
    for line in describe_totals(totals):
        found.add_description(table.heading, line)
    for total in totals:
        renames[total.column] |= {total.text: total.standard} if total.standard else {}
    for name, texts in result.unplaced.items() if unreadable_as_unknown else ():
        renames[name] |= dict.fromkeys(set(texts) - {total.text for total in totals}, "unknown")
    if totals or any(renames.values()):
        result, trial = count()
    if table.contract is not RATES and not table.contract.is_survey:
        coded = coded_ages(set().union(*result.ages.values()), result.by_age.sum(axis=(0, 1)))
        ages = {code: meaning for code, meaning in coded.items() if code not in (table.settings.bands or ())}
    if ages:
        result, trial = count()
    for code, meaning in ages.items():
        meant = "all ages" if meaning == ALL_AGES else "an unknown age"
        found.add_description(table.heading, f"age {code} is a code for {meant}")
    trial.refuse(nested_causes(result.by_cause.deaths, table.source))
    result.sound = not trial.problems
    for problem in trial.problems:
        found.refuse(problem)
    return result


def _suspects(sums: Sums) -> dict[str, set[str]]:
    """Return, by column, the labels that may be totals: those that mean nothing else, and have enough of the counts."""
    placed = sums.by_age.sum(axis=(1, 2))
    much = (placed.sum() - placed[UNKNOWN_SEX] - placed[PERSONS] or placed[PERSONS]) / 3
    readers: dict[str, Callable[[str], int]] = {"sex": sex_of, "age": lambda text: age_of(text).first}
    suspects = {
        name: {
            text
            for text, count in sums.unplaced[name].items()
            if count >= (FEWEST_COUNTED if read(text) == UNREADABLE else much)
        }
        for name, read in readers.items()
    }
    high = ages_with_half(set().union(*sums.ages.values()), sums.by_age.sum(axis=(0, 1)))
    stated = sums.table.settings.bands
    suspects["age"] |= {str(age) for age in high if age < LOWEST_CERTAIN_TOTAL and age not in stated}
    if len(sums.codes.areas) and not sums.table.contract.is_survey:
        unlisted = sums.counts_by_unknown_code.items()
        suspects["area_code"] = {
            code for code, n in unlisted if n >= FEWEST_COUNTED and not says_unknown(code)
        }
    return {name: texts for name, texts in suspects.items() if texts}


def _without_subtotals(rows: InputRows, totals: Sequence[UnnamedTotal], sums: Sums) -> InputRows:
    """Return a batch without the rows of those `totals` that have no standard label, and add their counts to `sums`."""
    if not (subtotals := {(total.column, total.text) for total in totals if not total.standard}):
        return rows
    marked = np.zeros(len(rows), bool)
    for name in {column for column, _ in subtotals}:
        marked |= rows.text[name].read({text for each, text in subtotals if each == name}.__contains__, bool)
    year = read_years(rows, sums.years, Findings())
    counts = finite_or_zero(rows.numbers[sums.table.contract.numbers[0]])
    read = marked & (year >= 0)
    sums.subtotal_counts += np.bincount(year[read], counts[read], len(sums.years))
    return rows.take(np.flatnonzero(~marked))


def age_bits(firsts: Collection[int]) -> Words:
    """Return a bit mask with one bit set for each age in `firsts`, as an array of 64-bit integers.

    It is compared with `Sums.seen`, which records in the same way the ages at which a table's age bands start.
    """
    mask = sum(1 << first for first in set(firsts))
    return np.array([(mask >> 64 * word) % 2**64 for word in range(_WORDS)], np.uint64)


def _refuse_repeats(rows: InputRows, repeated: Bools, found: Findings) -> None:
    fault = "repeated row: an earlier one has the same area, sex, year and age"
    fault += ", and the same cause" * ("cause" in rows.text)
    fault += ", and the same answer" * ("category" in rows.text)
    remedy, setting = 'If each holds a part of the count, and is not a copy, set repeats = "sum"', "repeats"
    if rows.unread:
        differ = f"If they differ in {format_items(map(quote_cell, rows.unread), 4)}"
        add_up = format_setting("sum_over", list(rows.unread) if len(rows.unread) == 1 else ["…"])
        remedy = f"{differ}, name it in sum_over or keep, as in {add_up}. {remedy}"
        setting = "sum_over"
    refuse_rows(rows, repeated, fault, found, remedy=remedy, setting=setting)
