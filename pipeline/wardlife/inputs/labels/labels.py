"""Parse the labels that input files use for sex, year and age."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from wardlife.core.windows import Window
from wardlife.inputs.labels import vocabulary
from wardlife.inputs.labels.dates import year_in_date
from wardlife.inputs.labels.vocabulary import code_and_label, unaccented
from wardlife.inputs.labels.vocabulary import words as words

MALE, FEMALE, PERSONS, UNKNOWN_SEX = range(4)
"""The positions of the sexes on the sex axis of a table's sums."""
OLDEST = 130
"""The highest age that can be read. It is also the last age of an open-ended band."""
ALL_AGES, UNKNOWN_AGE = OLDEST + 1, OLDEST + 2
"""Stand-ins for the first age of a row that is a total of all ages, and of a row whose age is unknown."""
UNREADABLE, ALL_YEARS = -1, -2
"""The results of parsing a label that cannot be understood, and a year label that means all years together."""

_TOTAL, _UNKNOWN = re.compile(vocabulary.TOTALS), re.compile(f"|{vocabulary.UNKNOWNS}")
_SEXES = {
    MALE: vocabulary.MALES,
    FEMALE: vocabulary.FEMALES,
    PERSONS: vocabulary.BOTH_SEXES,
    UNKNOWN_SEX: "9",
}
# Without its accent, the Hungarian for woman is an English word.
_SEX_OF = {word: sex for sex, known in _SEXES.items() for word in known.split("|")} | {"nő": FEMALE}
_MONTH = r"(jan|feb|m[a]r|apr|ma[iyj]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{1,4}}[-/. ]+{_MONTH}([-/. ]\d+)?|{_MONTH}[-/. ]+\d+|\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}([ t].*)?"
    r"|[2-5]\d{4}"
)


def _wording(text: str) -> str:
    """Return a label's words in lower case, without accents, punctuation or a leading code such as `1:`."""
    return words(code_and_label(text)[1])


def is_total(text: str) -> bool:
    """Return whether a label means a total, as `Total`, `All ages` and their translations do."""
    return bool(
        _TOTAL.fullmatch(_wording(text)) or (code_and_label(text)[0] or text) in ("TOT", "TOTAL", "_T")
    )


def says_unknown(text: str) -> bool:
    """Return whether a label says that the value is unknown, as `Not stated` does. A blank label does not."""
    return bool(_wording(text) and _UNKNOWN.fullmatch(_wording(text)))


def looks_like_date(text: str) -> bool:
    """Return whether an age label looks like a band, such as `1-4`, that a spreadsheet has turned into a date.

    The forms recognised are `01-Apr`, `Oct-14`, a full date and a day's serial number.
    """
    return bool(_DATE.fullmatch(unaccented(text)))


def _plain_integer(text: str) -> str:
    """Rewrite a whole number such as `5.0` or `5.000e+00` as `5`. Text that is not a number is unchanged."""
    if re.fullmatch(r"\d(\.\d*)?[eE]\+?0?\d", text):
        text = str(float(text))
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text)


def sex_of(text: str) -> int:
    """Parse a sex label as `MALE`, `FEMALE`, `PERSONS` or `UNKNOWN_SEX`, or return `UNREADABLE`."""
    if re.fullmatch(r"-\d+", text):
        return UNREADABLE
    plain = text.lower() if text.lower() in _SEX_OF else _wording(_plain_integer(text))
    if (bare := plain.removeprefix("all ").removeprefix("total ").removesuffix(" total")) in _SEX_OF:
        return _SEX_OF[bare]
    return PERSONS if is_total(text) else UNKNOWN_SEX if _UNKNOWN.fullmatch(plain) else UNREADABLE


_YEAR = re.compile(r"(?:mid|year|y|x)?[-_ ]?([12])[, .']?(\d{3})(?: ?(?:\[.*\]|\(\D*\)|\*+|[pr]))?")


def year_of(text: str) -> int:
    """Parse a label as a calendar year, or return `ALL_YEARS` for a total and `UNREADABLE` for anything else.

    A full date gives its year, whichever way round its day and month are.
    """
    plain = _plain_integer(unaccented(code_and_label(text)[1]))
    if match := _YEAR.fullmatch(plain):
        return int(match[1] + match[2])
    return year_in_date(plain) or (ALL_YEARS if is_total(text) else UNREADABLE)


_PERIOD = re.compile(r"(?:fy ?)?([12]\d{3}) ?(?:[-–—/_]|to) ?([12]\d{3}|\d\d)")


def period_of(text: str) -> Window | None:
    """Return the calendar years that a label such as `2015-2017` or `2019/20` spans, or None if it is no period."""
    if not (match := _PERIOD.fullmatch(unaccented(code_and_label(text)[1]))):
        return None
    first, last = int(match[1]), int(match[2])
    last = last if last > 99 else first + (last - first) % 100
    return Window(first, last) if 0 < last - first < 50 else None


@dataclass(frozen=True)
class Age:
    """The meaning of an age label: a single age or a band of ages, in whole years."""

    first: int
    """The lowest age in the band, or one of `ALL_AGES`, `UNKNOWN_AGE` and `UNREADABLE`."""
    last: int | None = None
    """The highest age in the band, or `OLDEST` if the band is open-ended.

    It is None if the label is a plain number, whose band runs up to the next label's first age.
    """

    def __str__(self) -> str:
        if self.last == OLDEST:
            return f"{self.first}+"
        return str(self.first) if self.last in (None, self.first) else f"{self.first}-{self.last}"


_AGE_WORDS = re.compile(rf"(?:-|(?<![^\W\d]))({vocabulary.AGE_WORDS})(?![^\W\d])|-(?= (?:bis|und) )")
"""Words that add nothing to an age, with the hyphens that join them to it, as in `1- bis 4-Jährige`."""
_FROM, _TO = rf"(?:(?:{vocabulary.FROM}) )?(\d+) ?", f"-|{vocabulary.TO}"
_AGES: tuple[tuple[re.Pattern[str], Callable[..., Age]], ...] = (
    (re.compile(r"(\d+)"), lambda a: Age(a)),
    (re.compile(rf"{_FROM}(?:{_TO}| ) ?(\d+)"), lambda a, b: Age(a, min(b, OLDEST))),
    (
        re.compile(rf"{_FROM}(?:{_TO}|and) ?(?:<|{vocabulary.UNDER}) ?(\d+)"),
        lambda a, b: Age(a, min(b - 1, OLDEST)),
    ),
    (re.compile(rf"(?:<|{vocabulary.UNDER}) ?(\d+)"), lambda b: Age(0, b - 1)),
    (re.compile(r"(?:<=|≤|le) ?(\d+)"), lambda b: Age(0, b)),
    (re.compile(rf"{_FROM}(?:[+-]|{vocabulary.OR_OVER})"), lambda a: Age(a, OLDEST)),
    (re.compile(r"(?:>=|≥|ge|ab) ?(\d+)"), lambda a: Age(a, OLDEST)),
    (re.compile(rf"infants?|(?:[io]n )?1st|(?:{vocabulary.UNDER}) (?:one|un|um|einem)"), lambda: Age(0, 0)),
)
_INTERVAL = re.compile(r"([\[(])(-?\d{1,9}(?:\.\d+)?|-inf), ?(\d{1,9}(?:\.\d+)?|\+?inf)([\])])")


@lru_cache(maxsize=4096)
def age_of(text: str) -> Age:
    """Parse an age label such as `5`, `5-9`, `under 1` or `85+`, in any of the main European languages.

    A total, an unknown age and a label that cannot be read are shown by special values of `Age.first`.
    """
    plain = _plain_integer(unaccented(code_and_label(text)[1]))
    plain = re.sub(r"[_'’]", " ", re.sub(r"[\u00ad\u2010-\u2015\u2212]", "-", plain))
    plain = " ".join(_AGE_WORDS.sub(" ", re.sub(r"\[[a-z][^\]]*\]", "", plain)).split())
    if plain == "999":
        return Age(UNKNOWN_AGE)
    if age := _band(plain):
        fits = age.first <= OLDEST and (age.last is None or age.last >= age.first)
        return age if fits else Age(UNREADABLE)
    if is_total(text) and not re.search(r"\d", plain):
        return Age(ALL_AGES)
    return Age(UNKNOWN_AGE if _UNKNOWN.fullmatch(_wording(text)) else UNREADABLE)


def _band(plain: str) -> Age | None:
    """Parse a normalised age label as a single age or a range of ages, or return None if its form is not known."""
    for pattern, band in _AGES:
        if match := pattern.fullmatch(plain):
            return band(*(int(number[:9]) for number in match.groups()))
    if match := _INTERVAL.fullmatch(plain):
        # The whole ages inside an interval from pandas or R, such as [1, 5) or (4, 9].
        low, high = max(float(match[2]), -1), min(float(match[3]), 1000)
        first = math.ceil(low) if match[1] == "[" else math.floor(low) + 1
        last = math.floor(high) if match[4] == "]" else math.ceil(high) - 1
        return Age(max(first, 0), min(last, OLDEST))
    return None
