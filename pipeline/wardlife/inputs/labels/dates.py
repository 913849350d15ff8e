"""Parse labels of years that are written as full dates, and find periods of several years in text."""

import datetime
import re
from collections.abc import Collection

from wardlife.core.windows import Window
from wardlife.inputs.labels.labels import words

_MONTHS = ("jan", "feb", "mar", "apr", "ma[iyj]", "jun", "jul", "aug", "sep", "o[ck]t", "nov", "de[cz]")
_YEAR_FIRST = re.compile(r"(\d{4}) (\d\d?) (\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?) (\d\d?|[a-z]+) (\d{4})")
_SPAN = re.compile(r"(?<!\d)([12]\d{3})\s*(?:[-–—/_]|to)\s*([12]\d{3}|\d\d)(?![-/]?\d)")


def dates_of(texts: Collection[str]) -> dict[str, datetime.date]:
    """Map each text that is a date to that date, leaving out the other texts.

    The day is taken to come before the month, unless more of the texts are valid dates the other way round.
    """
    readings = [{text: day for text in texts if (day := _date(text, first))} for first in (True, False)]
    return max(readings, key=len)


def _date(text: str, day_first: bool) -> datetime.date | None:
    plain = words(text)
    if match := _YEAR_FIRST.match(plain):
        year, month, day = match.groups()
    elif match := _YEAR_LAST.match(plain):
        day, month, year = match.groups()
        if not month.isdigit():
            month = next((str(n) for n, name in enumerate(_MONTHS, 1) if re.match(name, month)), "0")
        elif not day_first:
            day, month = month, day
    else:
        return None
    try:
        return datetime.date(int(year), int(month), int(day))
    except ValueError:
        return None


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
