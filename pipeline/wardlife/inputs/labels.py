"""What the labels of sex, year and age mean."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

MALE, FEMALE, PERSONS, UNKNOWN_SEX = range(4)
OLDEST = 130
ALL_AGES, UNKNOWN_AGE = OLDEST + 1, OLDEST + 2
UNREADABLE, ALL_YEARS = -1, -2

_TOTAL = re.compile(
    r"(grand |sub ?)?totals?( .*)?|.* total|all|all (ages?|areas?|wards|years|persons|people|sexes|causes?"
    r"|deaths)( .*)?|sum|totalt|totaal|totale|insgesamt|gesamt|ensemble|tot"
)
_UNKNOWN = re.compile(
    r"|(age |sex )?(unknown|not (known|stated|specified|recorded)|unspecified|missing)( age| sex)?"
    r"|unk|u|n ?[aks]|null|nan|none|indeterminate"
)
_SEXES = {
    MALE: "male males m 1 man men boys masculine homme hommes hombre hombres manner mannlich mannen",
    FEMALE: "female females f 2 woman women w girls feminine femme femmes mujer mujeres frauen weiblich "
    "kvinnor vrouwen",
    PERSONS: "persons person p people both both_sexes t b male_and_female males_and_females men_and_women",
    UNKNOWN_SEX: "9",
}
_SEX_OF = {word.replace("_", " "): sex for sex, words in _SEXES.items() for word in words.split()}
_MONTH = r"(jan|feb|m[a]r|apr|ma[iyj]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{1,4}}[-/. ]+{_MONTH}([-/. ]\d+)?|{_MONTH}[-/. ]+\d+|\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}([ t].*)?"
    r"|[2-5]\d{4}"
)


def _unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def words(text: str) -> str:
    """Text without its case, accents, punctuation or spacing."""
    return " ".join(re.findall(r"[^\W_]+", _unaccented(text)))


def is_total(text: str) -> bool:
    plain = words(text)
    return bool(_TOTAL.fullmatch(plain))


def says_unknown(text: str) -> bool:
    return bool(words(text) and _UNKNOWN.fullmatch(words(text)))


def looks_like_date(text: str) -> bool:
    """As a spreadsheet leaves `1-4`: `01-Apr`, `Oct-14`, a full date or a day's serial number."""
    return bool(_DATE.fullmatch(_unaccented(text)))


def _whole(text: str) -> str:
    """A whole number without the dress that a program may have given it: `5.0`, `5.000e+00`."""
    if re.fullmatch(r"\d(\.\d*)?[eE]\+?0?\d", text):
        text = str(float(text))
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text)


def sex_of(text: str) -> int:
    if re.fullmatch(r"-\d+", text):
        return UNREADABLE
    plain = words(_whole(text))
    if (bare := plain.removeprefix("all ").removeprefix("total ").removesuffix(" total")) in _SEX_OF:
        return _SEX_OF[bare]
    return PERSONS if is_total(text) else UNKNOWN_SEX if _UNKNOWN.fullmatch(plain) else UNREADABLE


_YEAR = re.compile(
    r"(?:mid|year|y|x)?[-_ ]?([12])[, .']?(\d{3})(?: ?(?:\[.*\]|\(\D*\)|\*+|[pr]))?"
    r"|([12]\d)(\d\d)[-/]\d\d?[-/]\d\d?(?:[ t].*)?"
    r"|\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]([12]\d)(\d\d)(?: .*)?"
)


def year_of(text: str) -> int:
    """A full date gives its year, whichever way round its day and month are."""
    if match := _YEAR.fullmatch(_whole(_unaccented(text))):
        return int("".join(filter(None, match.groups())))
    return ALL_YEARS if is_total(text) else UNREADABLE


@dataclass(frozen=True)
class Age:
    first: int
    """An age, or `ALL_AGES`, `UNKNOWN_AGE` or `UNREADABLE`."""
    last: int | None = None
    """`OLDEST` if the band is open. None for a bare number, whose band runs to the next one."""

    def __str__(self) -> str:
        if self.last == OLDEST:
            return f"{self.first}+"
        return str(self.first) if self.last in (None, self.first) else f"{self.first}-{self.last}"


_AGE_WORDS = re.compile(r"(?<![a-z])(aged?s?|years?|yrs?|y|x|old|of|group|ans?|anos?|ar|jahre?)(?![a-z])")
_OVER = r"\+|plus|(?:and|or|&) ?(?:over|older|above|more|up|upwards)|over|et plus|y? ?mas|und alter"
_AGES: tuple[tuple[re.Pattern[str], Callable[..., Age]], ...] = (
    (re.compile(r"(\d+)"), lambda a: Age(a)),
    (re.compile(r"(\d+) ?(?:-|to| |a|bis) ?(\d+)"), lambda a, b: Age(a, min(b, OLDEST))),
    (re.compile(r"(\d+) ?(?:-|to|and) ?(?:<|under) ?(\d+)"), lambda a, b: Age(a, min(b - 1, OLDEST))),
    (re.compile(r"(?:<|under|lt|less than|below) ?(\d+)"), lambda b: Age(0, b - 1)),
    (re.compile(r"(?:<=|≤|le) ?(\d+)"), lambda b: Age(0, b)),
    (re.compile(rf"(\d+) ?(?:{_OVER}|-)"), lambda a: Age(a, OLDEST)),
    (re.compile(r"(?:>=|≥|ge) ?(\d+)"), lambda a: Age(a, OLDEST)),
    (re.compile(r"infants?|under one"), lambda: Age(0, 0)),
)


_INTERVAL = re.compile(r"([\[(])(-?\d{1,9}(?:\.\d+)?|-inf), ?(\d{1,9}(?:\.\d+)?|\+?inf)([\])])")


@lru_cache(maxsize=4096)
def age_of(text: str) -> Age:
    plain = re.sub(r"[\u2010-\u2015\u2212]", "-", _whole(_unaccented(text))).replace("_", " ")
    plain = " ".join(_AGE_WORDS.sub(" ", re.sub(r"\[[a-z][^\]]*\]", "", plain)).split())
    if plain == "999":
        return Age(UNKNOWN_AGE)
    if age := _band(plain):
        fits = age.first <= OLDEST and (age.last is None or age.last >= age.first)
        return age if fits else Age(UNREADABLE)
    if is_total(text) and not re.search(r"\d", text):
        return Age(ALL_AGES)
    return Age(UNKNOWN_AGE if _UNKNOWN.fullmatch(words(text)) else UNREADABLE)


def _band(plain: str) -> Age | None:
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
