"""Turn each row's labels into positions, and refuse those that mean nothing."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from wardlife.config.inputs import Source
from wardlife.reading import labels
from wardlife.reading.cells import refuse_by_text
from wardlife.reading.codes import Codes
from wardlife.reading.findings import Findings, among, quoted
from wardlife.reading.labels import UNKNOWN_AGE, UNKNOWN_SEX, UNREADABLE
from wardlife.reading.rows import Rows
from wardlife.reading.tables import Table
from wardlife_kernels.arrays import Bools, Ints

_OTHER_YEAR = -9


@dataclass(frozen=True)
class Keys:
    code: Ints
    sex: Ints
    year: Ints
    """A position among the years read."""
    age: Ints
    wanted: Bools
    """The row is of a year that is read, and its labels mean something."""


def read_keys(
    rows: Rows, table: Table, codes: Codes, years: Sequence[int], totals: Collection[str], found: Findings
) -> Keys:
    """`totals` are further codes that stand for the nation. A table with no years has them all at 0."""
    name, settings = table.contract.name, table.settings
    place = {UNREADABLE: UNREADABLE} | {year: position for position, year in enumerate(years)}
    year = np.zeros(len(rows), np.int64)
    if "year" in rows.text:
        year = rows.text["year"].read(lambda text: place.get(labels.year_of(text), _OTHER_YEAR))
        refuse_by_text(rows, year == UNREADABLE, "year", _why_no_year, found)
    code = rows.text["area_code"].read(lambda text: codes.nation if text in totals else codes.position(text))
    sex = rows.text["sex"].read(labels.sex_of)
    age = rows.text["age"].read(lambda text: labels.age_of(text).first)

    blank_rows = [
        f"{place}: {quoted(text)}"
        for text, place in rows.note_codes.items()
        if codes.position(text) < codes.first_parent
    ]
    found.refuse(
        among(
            blank_rows, rows.source, "an area's row has no counts, and a blank is never read as zero", "row"
        )
    )
    wanted = year >= 0
    if settings.unknown_area == "refuse" and len(codes.areas):
        remedy = _remedy(name, "unknown_area") or '. To leave such rows out, set unknown_area = "drop"'
        stray = wanted & (code == codes.unknown)
        refuse_by_text(rows, stray, "area_code", lambda text: codes.why_unknown(text) + remedy, found)
    elif name != "deaths" and len(codes.areas):
        wanted &= code != codes.unknown
    if name != "health":
        # A total is only ever compared with its parts, so one that is blank or suppressed does no harm.
        total = (age == labels.ALL_AGES) | ((code >= codes.first_parent) & (code < codes.unknown))
        wanted &= ~(total & np.isnan(rows.numbers[name]))
    no_sex = wanted & _refused(sex, UNKNOWN_SEX, settings, "unknown_sex")
    refuse_by_text(rows, no_sex, "sex", lambda text: _why_no_sex(text, name), found)
    no_age = wanted & _refused(age, UNKNOWN_AGE, settings, "unknown_age")
    refuse_by_text(rows, no_age, "age", lambda text: _why_no_age(text, name), found)
    return Keys(code, sex, year, age, wanted & ~no_sex & ~no_age)


def _refused(values: Ints, unknown: int, settings: Source, key: str) -> Bools:
    return (values == UNREADABLE) | ((values == unknown) & (getattr(settings, key) == "refuse"))


def _remedy(table: str, key: str) -> str:
    return f'. For deaths that cannot be placed, set {key} = "drop" or "spread"' if table == "deaths" else ""


def _blank(column: str) -> str:
    return f"{column} is blank (null). If labels are on a block's first row only, set fill_down = true"


def _why_no_year(text: str) -> str:
    return "year is not one calendar year" if text else _blank("year")


def _why_no_sex(text: str, table: str) -> str:
    if labels.sex_of(text) == UNKNOWN_SEX:
        return ("unknown sex" if text else _blank("sex")) + _remedy(table, "unknown_sex")
    return (
        "unknown sex: it is not male, female or persons. Say what every label means, "
        'as in labels.sex = { 0 = "male", 1 = "female", X = "unknown" }'
    )


def _why_no_age(text: str, table: str) -> str:
    if labels.age_of(text).first == UNKNOWN_AGE:
        return ("unknown age" if text else _blank("age")) + _remedy(table, "unknown_age")
    if labels.looks_like_date(text):
        return (
            "age is a date: a spreadsheet has changed a band such as 1-4. Save the column as text, "
            'or say what each means, as in labels.age = { "01-Apr" = "1-4" }'
        )
    return (
        f"age is not a whole age from 0 to {labels.OLDEST} or a band. Say what it means, "
        'as in labels.age = { "Babies" = "0" }, or leave it out with drop = { age = "…" }'
    )
