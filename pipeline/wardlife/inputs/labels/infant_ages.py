"""Parse ages that are written in hours, days, weeks or months, as those of infants often are."""

import re

from wardlife.inputs.labels.labels import OLDEST, age_of
from wardlife.inputs.labels.vocabulary import code_and_label, unaccented, words

DAYS_IN_YEAR = 365.25
_NAMES = {
    1 / 1440: r"minut\w*",
    1 / 24: r"hours?|hrs?|stunden?|heures?|horas?|or[ae]|uur|uren|timm?[ae]r?|tunti\w*|godzin\w*",
    1.0: r"days?|tage?n?|jours?|dias?|giorn[oi]|dag\w*|paiva\w*|dn[iuy]",
    7.0: r"weeks?|wks?|wochen?|semaines?|semanas?|settiman[ae]|weken|veck(?:a|or)|uker?|uger?|viikko\w*",
    DAYS_IN_YEAR
    / 12: r"months?|mths?|monate?n?|mois|mes|meses|mes[ei]|maand\w*|man[ae]d\w*|kuukau\w+|miesi\w+",
}
"""The names of each unit of age that is shorter than a year, by its length in days."""
_ONLY_IN_COLUMNS = {
    1 / 1440: "mins?",
    1 / 24: "h",
    1.0: "d",
    DAYS_IN_YEAR / 12: "mo",
    DAYS_IN_YEAR: "y|yrs?|years?|ans?|annees?|anos?|ann[oi]|jahren?|jahre?|jaar|jaren|ar|vuosi|vuotta|lata?|roky?|let",
}
"""Further names that a column of units may hold. Beside a number, as in `min 85`, they would be misread."""
SHORTER_THAN_YEARS = "|".join(_NAMES.values())
_UNITS = {re.compile(rf"(?<![^\W\d])(?:{names})(?![^\W\d])"): days for days, names in _NAMES.items()}


def days_in_unit(text: str) -> float | None:
    """Return the length in days of the unit that a label such as `months` names, or None if it names none."""
    plain = words(code_and_label(text)[1])
    known = (*_NAMES.items(), *_ONLY_IN_COLUMNS.items())
    return next((days for days, names in known if re.fullmatch(names, plain)), None)


def completed_years(days: tuple[float, float]) -> int:
    """Return the age in completed years of someone whose age in days lies between these two."""
    return int(sum(days) / 2 / DAYS_IN_YEAR)


def days_of(text: str) -> tuple[float, float] | None:
    """Return the ages in days at which a label such as `3 months` or `7-27 days` starts and ends.

    Returns None if the label is not in one such unit, or if it spans a birthday.
    """
    plain = unaccented(text)
    units = [(unit, days) for unit, days in _UNITS.items() if unit.search(plain)]
    if len(units) != 1:
        return None
    unit, days = units[0]
    return days_between(unit.sub(" ", plain), days)


def days_between(text: str, days: float) -> tuple[float, float] | None:
    """Return the ages in days at which a label such as `7-27` starts and ends, if it is in units of so many `days`.

    Returns None if the label is not an age or a closed band, or is a band that spans a birthday.
    """
    plain = re.sub(r"^(\d+)\.0+$", r"\1", unaccented(text))
    numbers = [int(each) for each in re.findall(r"\d{1,9}", plain)]
    # A number of days may be above any age in years, so the wording is parsed with the numbers 10 and 20 in its place.
    stand_ins = iter(("10", "20"))
    form = age_of(re.sub(r"\d+", lambda _: next(stand_ins, ""), plain))
    if not 0 < len(numbers) <= 2 or form.first not in (0, 10) or form.last == OLDEST:
        return None
    if len(numbers) == 2 and re.search(r"\d\s*(y|an|j)", plain):  # Such as `1 year 3 months`.
        return None
    start = days * numbers[0] if form.first else 0
    end = days * (numbers[-1] + (form.last not in (9, 19)))
    same_year = int(start / DAYS_IN_YEAR) == int((end - min(days, 1)) / DAYS_IN_YEAR)
    return (start, end) if start < end and (same_year or form.last is None) else None
