"""Parse labels of time that are shorter than a year (dates, weeks, months and quarters), and find dates in text."""

import datetime
import re
from collections import Counter
from collections.abc import Collection
from typing import Literal, NamedTuple

from wardlife.core.windows import Window
from wardlife.inputs.labels.vocabulary import code_and_label, words

FEWEST_PARTS = 4
"""The fewest labels within one year that show a table to divide its years, as into quarters."""
TIMES_OF_YEAR = {(1, 1): "start", (6, 30): "middle", (7, 1): "middle", (12, 31): "end"}
"""The time of year for which a population's reference date stands, by its month and day."""
_MONTHS = (
    "january januari januar janvier janeiro enero gennaio tammikuu styczen stycznia",
    "february februari februar fevrier fevereiro febrero febbraio helmikuu luty lutego",
    "march mars marts marz marzo marco maart mrt maaliskuu marzec marca",
    "april avril abril aprile huhtikuu kwiecien kwietnia",
    "may mayo maio maja maggio mei toukokuu",
    "june junio junho juin giugno kesakuu czerwiec czerwca",
    "july julio julho juillet luglio heinakuu lipiec lipca",
    "augusti augustus aout agosto elokuu sierpien sierpnia",
    "september septembre septiembre setembro settembre syyskuu wrzesien wrzesnia",
    "october oktober octobre octubre outubro ottobre lokakuu pazdziernika",
    "november novembre noviembre novembro marraskuu listopada",
    "december decembre dezember desember dezembro diciembre dicembre joulukuu grudzien grudnia",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in reversed(list(enumerate(_MONTHS, 1)))
    for name in names.split()
    for length in range(3, len(name) + 1)
}
"""The number of the month for each of its names, whole or shortened."""
_NAME = "[a-z]{3,}"
_YEAR, _DAY = r"(?P<year>(?:1[89]|2[01])\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th|er|o)?"
_DAY_AND_NAME = rf"{_DAY} ?(?:de |of )?(?P<month>{_NAME})", rf"(?P<month>{_NAME}) {_DAY}"
_TIME_OF_DAY = r"(?:[ t]\d.*)?"
_EITHER_WAY = re.compile(rf"(?P<day>\d\d?) (?P<month>\d\d?) {_YEAR}{_TIME_OF_DAY}")
_FORMS = [
    _EITHER_WAY,
    *map(
        re.compile,
        (
            rf"{_YEAR} (?P<month>\d\d?) (?P<day>\d\d?){_TIME_OF_DAY}",
            rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",
            *(rf"{form} ?(?:de )?{_YEAR}{_TIME_OF_DAY}" for form in _DAY_AND_NAME),
            rf"{_YEAR}(?: ?mm?| (?=\d\d))(?P<month>\d\d?)",
            rf"{_YEAR} ?(?P<month>{_NAME})",
            rf"(?P<month>{_NAME}|\d\d?(?= )) ?(?:de )?{_YEAR}",
            rf"{_YEAR} ?(?:w|kw|v|u|week) ?(?P<week>\d\d?)",
            rf"(?:w|kw|week) ?(?P<week>\d\d?) {_YEAR}",
            rf"{_YEAR} ?[qkt] ?(?P<quarter>[1-4])",
            rf"[qkt](?P<quarter>[1-4]) {_YEAR}",
        ),
    ),
]
_ANY_DATE = re.compile(
    rf"([12]\d{{3}})[-/]\d\d?[-/]\d\d?(?:[ t].*)?|\d\d?[-/. ](?:\d\d?|{_NAME})[-/. ]([12]\d{{3}})(?: .*)?"
)
"""The shape of a full date, whose day and month need not be valid, as in `99/99/2018`."""
_MONTH_OR_PERIOD = re.compile(r"(\d{4})\W\d\d")
_SPAN = re.compile(r"(?<!\d)([12]\d{3})\s*(?:[-–—/_]|to)\s*([12]\d{3}|\d\d)(?![-/]?\d)")


class PartOfYear(NamedTuple):
    """The meaning of a label such as `31.12.2018`, `2018-W07`, `2018M02` or `Q1 2018`."""

    unit: Literal["day", "week", "month", "quarter"]
    date: datetime.date
    """The first day. For a week it is the Thursday, which is always in the year that numbers the week."""


def parts_of_years(texts: Collection[str]) -> dict[str, PartOfYear]:
    """Parse the labels of one column that are dates, weeks, months or quarters, leaving out the other labels.

    The day is taken to come before the month, unless more of the labels are valid the other way round. A label such
    as `2001-03` is a month only beside several more of its year, since it may be a period of three years.
    """
    ambiguous = {text: match[1] for text in texts if (match := _MONTH_OR_PERIOD.fullmatch(text))}
    if max(Counter(ambiguous.values()).values(), default=0) < FEWEST_PARTS:
        texts = [text for text in texts if text not in ambiguous]
    parts = {text: part for text in texts if (part := part_of_year(text))}
    if len(parts) == len(texts):
        return parts
    return max(parts, {text: part for text in texts if (part := part_of_year(text, False))}, key=len)


def part_of_year(text: str, day_first: bool = True) -> PartOfYear | None:
    """Parse one label as a date, a week, a month or a quarter, or return None if it is none of these."""
    if not re.search(r"\d{4}", text):
        return None
    plain = words(code_and_label(text)[1])
    for form in _FORMS:
        if not (match := form.fullmatch(plain)):
            continue
        given = {name: _number(value) for name, value in match.groupdict().items() if value}
        if form is _EITHER_WAY and not day_first:
            given["day"], given["month"] = given["month"], given["day"]
        try:
            if "week" in given:
                return PartOfYear("week", datetime.date.fromisocalendar(given["year"], given["week"], 4))
            if "quarter" in given:
                return PartOfYear("quarter", datetime.date(given["year"], 3 * given["quarter"] - 2, 1))
            date = datetime.date(given["year"], given["month"], given.get("day", 1))
        except ValueError:
            continue
        return PartOfYear("day" if "day" in given else "month", date)
    return None


def year_in_date(text: str) -> int | None:
    """Return the year of a full date in lower case, or None if the text is not one.

    Unlike `part_of_year`, this accepts a day or a month that is unknown, or is named in an unknown language.
    """
    return int(match[1] or match[2]) if (match := _ANY_DATE.fullmatch(text)) else None


def _number(text: str) -> int:
    """Return the value of some digits, or the number of the month that a word names, or else 0."""
    return int(text) if text.isdigit() else _MONTH_OF.get(text, 0)


def dates_of(texts: Collection[str]) -> dict[str, datetime.date]:
    """Map each label that is a date, a week, a month or a quarter to its date, leaving out the other labels."""
    return {text: part.date for text, part in parts_of_years(texts).items()}


def split_off_date(text: str, *, days_only: bool = False) -> tuple[str, str]:
    """Split a heading such as `Males 31.12.2018` into the part of a year that it starts or ends with, and the rest.

    The first is empty if there is none. `days_only` is for headings that may hold an area, such as `W01 2018`.
    """
    gaps = [gap.span() for gap in re.finditer(r"[\s_]+", text)]
    splits = [(text, ""), *((text[end:], text[:start]) for start, end in gaps)]
    for date, rest in splits + [(text[:start], text[end:]) for start, end in reversed(gaps)]:
        part = part_of_year(date) or part_of_year(date, False)
        if part and (part.unit == "day" or not days_only):
            return date, rest
    return "", text


def days_mentioned(text: str) -> set[tuple[int, int]]:
    """Return the month and day of each date in a sentence, such as `au 1er janvier` or `am 31.12.`."""
    named = (match for form in _DAY_AND_NAME for match in re.finditer(rf"\b(?={form}\b)", words(text)))
    days = {(_number(match["month"]), int(match["day"])) for match in named}
    in_digits = re.findall(r"(?<![\d.])(\d\d?)(?:\.(\d\d?)\.(?!\d{1,3}\b)|[-/](\d\d?)[-/]\d{4})", text)
    days |= {(int(dotted or other), int(day)) for day, dotted, other in in_digits}
    return days | {(int(month), int(day)) for month, day in re.findall(r"\b\d{4}-(\d\d)-(\d\d)\b", text)}


def common_month_and_day(texts: Collection[str]) -> tuple[int, int] | None:
    """Return the month and day that all the texts share, or None unless they are all dates that differ only in year."""
    dates = dates_of(texts)
    days = {(date.month, date.day) for date in dates.values()}
    return days.pop() if len(days) == 1 and len(dates) == len(texts) else None


def spans_in(text: str) -> list[Window]:
    """Return the periods of three years or more, such as `2015-2017`, that a text mentions.

    A span of two years is ignored, because it may be one financial year.
    """
    found = [(int(first), int(first[: 4 - len(last)] + last)) for first, last in _SPAN.findall(text)]
    return [Window(first, last) for first, last in found if last - first >= 2]
