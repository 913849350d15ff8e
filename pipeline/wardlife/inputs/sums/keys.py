"""Convert each row's area code, sex, year and age to array positions, and refuse labels that cannot be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, quote_cell
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.labels import labels
from wardlife.inputs.labels.labels import UNKNOWN_AGE, UNKNOWN_SEX, UNREADABLE
from wardlife.inputs.table.cells import Explanation, refuse_by_text
from wardlife.inputs.table.input_rows import InputRows
from wardlife_kernels.arrays import Bools, Ints

_OTHER_YEAR = -9
_FILL_DOWN = "If labels are on a block's first row only, set fill_down = true"


@dataclass(frozen=True)
class RowKeys:
    """The area code, sex, year and age of each row in a batch, as integers."""

    code: Ints
    """The position of each row's area code in `Codes`."""
    sex: Ints
    year: Ints
    """The position of each row's year among the years being read. It is negative for any other year."""
    age: Ints
    """The first age of each row's band, or one of `ALL_AGES`, `UNKNOWN_AGE` and `UNREADABLE`."""
    wanted: Bools
    """Whether each row is to be summed: its year is being read, and its labels can be used."""


def read_keys(
    rows: InputRows,
    table: InputTable,
    codes: Codes,
    years: Sequence[int],
    coded_ages: Mapping[int, int],
    found: Findings,
) -> RowKeys:
    """Convert each row's area code, sex, year and age to integers, recording a problem for any that cannot be used.

    `coded_ages` maps a number that is not a real age, such as 99, to its meaning: `ALL_AGES` or `UNKNOWN_AGE`. If the
    table has no year column, every row's year is at position 0.
    """
    name, settings = table.contract.name, table.settings
    year = read_years(rows, years, found)
    code = rows.text["area_code"].read(codes.position)
    sex = rows.text["sex"].read(labels.sex_of)
    written = rows.text["age"].read(lambda text: labels.age_of(text).first)
    age = written
    for coded, meaning in coded_ages.items():
        age = np.where(written == coded, meaning, age)

    wanted = (year >= 0) & ~_ignorable_rows(rows, table, codes, code, age, coded_ages)
    if len(codes.areas):
        _refuse_unknown_areas(rows, wanted & (code == codes.unknown), table, codes, found)
        wanted &= (code != codes.unknown) | (name == "deaths") | (settings.unknown_area == "refuse")
    no_sex = wanted & _refused(sex, UNKNOWN_SEX, settings.unknown_sex)
    refuse_by_text(rows, no_sex, "sex", lambda text: _why_no_sex(text, name, found.configured), found)
    no_age = wanted & _refused(age, UNKNOWN_AGE, settings.unknown_age)
    refuse_by_text(rows, no_age, "age", lambda text: _why_no_age(text, name, found.configured), found)
    return RowKeys(code, sex, year, age, wanted & ~no_sex & ~no_age)


def read_years(rows: InputRows, years: Sequence[int], found: Findings) -> Ints:
    """Return the position of each row's year among `years`, or a negative number, and refuse unreadable years."""
    if "year" not in rows.text:
        return np.zeros(len(rows), np.int64)
    place = {UNREADABLE: UNREADABLE} | {year: position for position, year in enumerate(years)}
    year = rows.text["year"].read(lambda text: place.get(labels.year_of(text), _OTHER_YEAR))
    refuse_by_text(rows, year == UNREADABLE, "year", _why_no_year, found)
    return year


def _ignorable_rows(
    rows: InputRows, table: InputTable, codes: Codes, code: Ints, age: Ints, coded_ages: Mapping[int, int]
) -> Bools:
    """Return a mask of the input rows that can be skipped because they cannot change any result.

    There are two kinds: a count of zero for an area, sex or age such as `Not stated`, and a total over ages or areas
    whose count is blank or was withheld by the publisher.
    """
    counts = [rows.numbers[name] for name in table.contract.numbers]
    harmless = np.zeros(len(rows), bool)
    for name in ("sex", "age"):
        harmless |= rows.text[name].read(labels.says_unknown, bool)
    if UNKNOWN_AGE in coded_ages.values():
        harmless |= age == UNKNOWN_AGE
    if (unlisted := code == codes.unknown).any():
        harmless |= unlisted & rows.text["area_code"].read(labels.says_unknown, bool)
    # A blank count of unknown age is harmless in a population, and in deaths that would be dropped anyway.
    uncounted = table.contract.name == "population" or table.settings.unknown_age == "drop"
    nil = (counts[0] == 0) | (np.isnan(counts[0]) & (age == UNKNOWN_AGE) & uncounted)
    harmless &= nil & ~np.logical_or.reduce([each > 0 for each in counts])
    if not table.contract.is_survey and (blank := np.logical_or.reduce(list(map(np.isnan, counts)))).any():
        harmless |= blank & ((age == labels.ALL_AGES) | ((code >= codes.first_parent) & ~unlisted))
    return harmless


def _refuse_unknown_areas(
    rows: InputRows, unlisted: Bools, table: InputTable, codes: Codes, found: Findings
) -> None:
    """Record an error for rows whose area code is unknown, and for rows that name a known area but hold no counts.

    `unlisted` marks the rows with unknown codes. The settings may allow those, by dropping their counts or sharing
    them among the known areas. Even then, a code is refused if it is only a known code that has lost its leading
    zeros.
    """
    empty = [
        f"{at}: {quote_cell(text)}"
        for text, at in rows.note_codes.items()
        if codes.position(text) < codes.first_parent
    ]
    fault = "an area's row has no counts, and a blank is never read as zero"
    found.refuse_all(empty, rows.source, fault, "row")
    if not unlisted.any():
        return
    if table.settings.unknown_area != "refuse":
        unlisted = unlisted & rows.text["area_code"].read(codes.lost_zero, bool)

    def explain(text: str) -> Explanation:
        if lost_zero := codes.lost_zero(text):
            return Explanation(lost_zero)
        fault = f"unknown area: area_code is not in {codes.listed_in}"
        return _why_unknown(fault if text else "", table.contract.name, "area", found.configured)

    refuse_by_text(rows, unlisted, "area_code", explain, found)


def _refused(values: Ints, unknown: int, choice: str) -> Bools:
    """Mark the rows whose parsed sex or age, in `values`, must be refused.

    An unreadable label is always refused. One that means "not known", and so has the value `unknown`, is refused only
    if the user's setting, `choice`, is "refuse".
    """
    return (values == UNREADABLE) | ((values == unknown) & (choice == "refuse"))


def _why_unknown(fault: str, table: str, key: str, configured: bool) -> Explanation:
    """Return the error message and the suggested remedy for a row whose area, sex or age is not known.

    `key` says which of the three it is. `fault` is the message, or is empty if the row's value is blank. `configured`
    says that the user has a configuration file.
    """
    if table == "deaths":
        setting = f"unknown_{key}"
        remedy = f'For deaths that cannot be placed, set {setting} = "drop" or "spread"'
    elif table == "population" and key != "area":
        setting = f"unknown_{key}"
        remedy = f'To share such people out, set {setting} = "spread"'
    else:
        setting, value = ("unknown_area", '"drop"') if key == "area" else ("drop", f'{{ {key} = "…" }}')
        remedy = f"To leave such rows out, set {setting} = {value}"
    if not fault and configured:
        remedy = f"{_FILL_DOWN}. {remedy}"
    return Explanation(fault or f"{'area_code' if key == 'area' else key} is blank (null)", remedy, setting)


def _why_no_year(text: str) -> Explanation:
    if not text:
        return Explanation("year is blank (null)", _FILL_DOWN, "fill_down")
    return Explanation("year is not one calendar year, a financial one (2019/20) or a period (2018-2020)")


def _why_no_sex(text: str, table: str, configured: bool) -> Explanation:
    if labels.sex_of(text) == UNKNOWN_SEX:
        return _why_unknown("unknown sex" if text else "", table, "sex", configured)
    remedy = 'Say what every label means, as in labels.sex = { 0 = "male", 1 = "female", X = "unknown" }'
    return Explanation("unknown sex: it is not male, female or persons", remedy, "labels")


def _why_no_age(text: str, table: str, configured: bool) -> Explanation:
    if labels.age_of(text).first == UNKNOWN_AGE:
        return _why_unknown("unknown age" if text else "", table, "age", configured)
    if labels.age_of(text).first >= 0:
        fault = f"unknown age: {text} stands apart from the other ages, so is a code"
        why = _why_unknown(fault, table, "age", configured)
        relabel = f'If it is an age, say so as in labels.age = {{ {text} = "{text}+" }}'
        return why._replace(remedy=f"{why.remedy}. {relabel}") if configured else why
    if labels.looks_like_date(text):
        remedy = 'Save the column as text, or say what each means, as in labels.age = { "01-Apr" = "1-4" }'
        return Explanation("age is a date: a spreadsheet has changed a band such as 1-4", remedy, "labels")
    meaning = f'"{text}" = "unknown"' if text.startswith("-") else '"Babies" = "0", "?" = "unknown"'
    remedy = (
        f'Say what it means, as in labels.age = {{ {meaning} }}, or leave it out with drop = {{ age = "…" }}'
    )
    return Explanation(f"age is not a whole age from 0 to {labels.OLDEST} or a band", remedy, "labels")
