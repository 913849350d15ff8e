"""The standard columns of each input table, and the other headings by which each column is recognised."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

from wardlife.core.topics import TOPICS
from wardlife.inputs.labels.vocabulary import code_and_label, words


@dataclass(frozen=True)
class Contract:
    """The name of one kind of input table, and the columns that it must or may have."""

    name: str
    labels: tuple[str, ...]
    """The columns that hold text, such as `area_code` and `sex`."""
    numbers: tuple[str, ...] = ()
    """The columns that hold numbers, such as `deaths`."""
    optional: tuple[str, ...] = ()
    """The columns, among `labels` and `numbers`, that a table need not have."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of all the table's columns, labels first."""
        return self.labels + self.numbers

    @property
    def required(self) -> tuple[str, ...]:
        """The names of the columns that a table must have."""
        return tuple(column for column in self.columns if column not in self.optional)

    @property
    def counted(self) -> bool:
        """Whether this kind of table holds counts by age. The table of deaths does, and the list of areas does not."""
        return "age" in self.labels

    @property
    def is_survey(self) -> bool:
        """Whether this kind of table holds a survey, of health or of disability."""
        return self.name in TOPICS


_KEY = ("area_code", "area_name", "sex", "year", "age")
DEATHS = Contract("deaths", _KEY, ("deaths",), ("area_name",))
POPULATION = Contract("population", _KEY, ("population",), ("area_name",))
SURVEYS = {name: Contract(name, _KEY, ("respondents", "unhealthy"), ("area_name", "year")) for name in TOPICS}
ANSWERS = {name: Contract(name, (*_KEY, "category"), ("count",), ("area_name", "year")) for name in TOPICS}
"""The columns of a survey that has a row for each answer. Once it is open, it has those of `SURVEYS`."""
COUNTS = Contract("counts", _KEY, ("population", "deaths"), ("area_name", "year"))
RATES = Contract("rates", _KEY, ("rate",), ("area_name", "year"))
AREAS = Contract(
    "areas",
    ("area_code", "area_name", "parent_code", "parent_name", "area_class"),
    ("deprivation", "care_home_share"),
    ("area_class", "deprivation", "care_home_share"),
)
NEIGHBOURS = Contract("neighbours", ("area_code", "neighbour_code"))
LOOKUP = Contract("lookup", ("old_code", "new_code", "year"), ("share",), ("share", "year"))

_SMALL = "(area|ward|electoralward|smallarea|geography|geo|municipality|commune|comuna|kommun|[lm]soa)"
_LARGE = "(la|lad|localauthority|district|council|councilarea|county|region|province)"
_CODE, _NAME = r"\d*(codes?|cd|id)\d*", r"\d*(names?|nm|label)\d*"
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]")
_NOT_A_COUNT = re.compile(r"%|\b(per|rates?|percent\w*)\b", re.IGNORECASE)
_SCALED = re.compile(
    r"(?i)(?<!per )(?<!nearest )\b(thousands?|millions?|milliers|tausend|miles de)\b"
    r"|(?<![\d,. ])\s*['’(]000s?\b|\b000s\b|(\b[x×]|\bin|\() ?1[, .]?000s?\b"
)
_COUNT = "count|counts|value|obsvalue|observation|number|n|freq|frequency"

# Each column's headings, without case or spaces. An earlier pattern is preferred to a later one.
_HEADINGS = {
    "area_code": (
        f"({_SMALL}|wd|gss|ons){_CODE}",
        "code",
        _SMALL,
        _LARGE + _CODE,
        _LARGE,
        "areaof(usual)?residence|refarea",
    ),
    "area_name": (f"({_SMALL}|wd){_NAME}", "name", _SMALL, _LARGE + _NAME),
    "parent_code": (f"parent(area)?{_CODE}", "parent", _LARGE + _CODE),
    "parent_name": (f"parent(area)?{_NAME}", "parent", _LARGE + _NAME, _LARGE),
    "area_class": ("(area)?class(ification)?",),
    "sex": (
        "(sex|gender|sexo|sexe|kon|geschlecht)(name|label)?",
        "(sex|gender)code",
        "sesso|geslacht|kjønn|køn|kyn|sukupuoli|płec|pohlavi",
    ),
    "year": (
        "(calendar|reg|registration|reference|ref|mid)?(year|yr)(of(death|registration))?|ano|annee|jahr",
        "time|period|timeperiod",
        "dateof(death|registration)|(death|registration)date",
        "anno|jaar|ar|vuosi|rok|periodo?|periode|(financial|fiscal)year",
    ),
    "age": (
        "age(group|grp|band|class|range|atdeath|inyears|years|start)?s?|singleyearofage|edad|alder|alter",
        "(five|ten|single)yearage(group)?s?|altersgruppen?|(grupode)?(edad|idade)|grupoetario|eta|leeftijd|aldur"
        "|ika|wiek|vek|faixaetaria",
    ),
    "deaths": (
        "(numberof|noof|no|num|n|registered|total|all)?deaths?(count|registered|registrations)?|dths",
        _COUNT,
        "deces|gestorbene|sterbefalle|defunciones|obitos|decessi|morti|overledenen|doda|døde|kuolleet|zgony",
    ),
    "population": (
        "(midyear|resident|total|estimated)?(population|pop|popn)(estimates?|count|size)?",
        f"persons|people|residents|estimate|personyears|exposure|{_COUNT}",
        "bevolkerung|einwohner|poblacion|populacao|popolazione|bevolking|folkmangd|befolkning|vaesto|ludnosc",
    ),
    "cause": ("(underlying)?causes?(ofdeath)?",),
    "respondents": ("(numberof|total)?respondents|sample(size)?",),
    "count": (f"{_COUNT}|(numberof)?(respondents|people|persons|(usual)?residents)|population",),
    "unhealthy": ("(number)?unhealthy(respondents)?|(in)?poorhealth|notgoodhealth",),
    "neighbour_code": ("neighbou?r(code|id)?",),
    "old_code": ("(old|from|previous)(area|ward)?(code)?",),
    "new_code": ("(new|to|current)(area|ward)?(code)?",),
    "share": ("share|weight|proportion|fraction",),
}


@lru_cache(maxsize=4096)
def normalise_heading(heading: str) -> str:
    """Return a column heading in lower case with no accents, punctuation or spaces, for comparing with others."""
    return words(heading).replace(" ", "")


def heading_match_rank(heading: str, column: str) -> int | None:
    """Rank how closely a file's heading matches a standard column, or return None if it does not match.

    The rank is 0 for the column's own name, and higher for each looser synonym.
    """
    if _NOT_A_COUNT.search(heading) and column in (
        "deaths",
        "population",
        "respondents",
        "unhealthy",
        "count",
    ):
        return None
    if normalise_heading(heading) == normalise_heading(column):
        return 0
    forms = [normalise_heading(_ASIDE.sub("", form)) for form in (heading, *_sdmx_parts(heading))]
    ranks = (rank for rank, fits in enumerate(_patterns(column), 1) if any(map(fits.fullmatch, forms)))
    return next(ranks, None)


def is_heading_for(heading: str, *columns: str) -> bool:
    """Return whether a heading names any of these standard columns, as `Gender` names `sex`."""
    return any(heading_match_rank(heading, column) is not None for column in columns)


def has_heading_for(headings: Iterable[str], column: str) -> bool:
    """Return whether any of these headings names the standard column."""
    return any(heading_match_rank(heading, column) is not None for heading in headings)


def _sdmx_parts(heading: str) -> tuple[str, ...]:
    """Split a heading such as `SEX: Sex` into its code and its label, since either may identify the column.

    Such headings come from SDMX, a standard for exchanging statistics. Any other heading gives an empty tuple. So
    does `FREQ`, which in SDMX means how often data is collected and is not a count.
    """
    code, label = code_and_label(heading)
    return (code, label) if code.isupper() and code != "FREQ" else ()


def measure_of(text: str) -> str | None:
    """Return `deaths` or `population` if the text names that measure, or None if it names neither or both."""
    label = code_and_label(text)[1]
    named = [name for name in ("deaths", "population") if is_heading_for(label, name)]
    return named[0] if len(named) == 1 and words(label) not in ("persons", "people", "estimate") else None


@cache
def _patterns(column: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern) for pattern in (normalise_heading(column), *_HEADINGS.get(column, ()))]


def says_scaled(text: str) -> bool:
    """Return whether a heading or title says that counts are in thousands or millions, as in `Deaths, 000s`."""
    return bool(_SCALED.search(text.replace("_", " ")))
