"""Parse ages that are written in hours, days, weeks or months, as those of infants often are."""

import re

from wardlife.inputs.labels.labels import OLDEST, age_of
from wardlife.inputs.labels.vocabulary import DAYS_IN_UNIT, unaccented

DAYS_IN_YEAR = 365.25
_UNITS = {re.compile(rf"(?<![^\W\d])(?:{unit})(?![^\W\d])"): days for unit, days in DAYS_IN_UNIT.items()}


def days_of(text: str) -> tuple[float, float] | None:
    """Return the ages in days at which a label such as `3 months` or `7-27 days` starts and ends.

    Returns None if the label is not in one such unit, or if it spans a birthday.
    """
    plain = unaccented(text)
    units = [(unit, days) for unit, days in _UNITS.items() if unit.search(plain)]
    if len(units) != 1:
        return None
    unit, days = units[0]
    numbers = [int(each) for each in re.findall(r"\d{1,9}", plain)]
    # A number of days may be above any age in years, so the wording is parsed with the numbers 10 and 20 in its place.
    stand_ins = iter(("10", "20"))
    form = age_of(re.sub(r"\d+", lambda _: next(stand_ins, ""), unit.sub(" ", plain)))
    if not 0 < len(numbers) <= 2 or form.first not in (0, 10) or form.last == OLDEST:
        return None
    if len(numbers) == 2 and re.search(r"\d\s*(y|an|j)", unit.sub(" ", plain)):  # Such as `1 year 3 months`.
        return None
    start = days * numbers[0] if form.first else 0
    end = days * (numbers[-1] + (form.last not in (9, 19)))
    same_year = int(start / DAYS_IN_YEAR) == int((end - min(days, 1)) / DAYS_IN_YEAR)
    return (start, end) if start < end and same_year else None
