"""`[input]` and `[checks]`: where the tables are, and how to read them."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    StrictBool,
    StrictInt,
    field_validator,
    model_serializer,
    model_validator,
)

from wardlife.config.method import Positive, Sex
from wardlife.config.section import Section
from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.errors import Problem
from wardlife.core.windows import CALENDAR

Unknowns = Literal["refuse", "drop", "spread"]


def _as_text(given: Any) -> Any:
    return str(given) if type(given) is int else given


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Text = Annotated[str, BeforeValidator(_as_text)]
OneOrMore = Annotated[tuple[Text, ...], BeforeValidator(_as_list)]


def _as_settings(given: Any, kind: type, forms: str) -> Any:
    """A bare path stands for a table with only that key. `forms` says what else was allowed."""
    if not isinstance(given, (str, dict, kind)):
        raise ValueError(f"should be {forms}, not {given!r}")
    return {"path": given} if isinstance(given, str) else given


class Source(Section):
    """How to read a file. Given as a table in place of its path."""

    path: OneOrMore = Field(min_length=1)
    """A file, a folder or a glob, or a list of them."""
    sheet: OneOrMore = ()
    """The sheet to read, or a list of them. Needed where several hold a table."""
    sheets: dict[Sex, Text] | Literal["areas"] = Field(default_factory=dict)
    """A sheet for each sex, as in `{ male = "Males", female = "Females" }`. Or `"areas"`: each sheet is an area's,
    and is named by its code."""
    columns: dict[str, Text] = Field(default_factory=dict)
    """The heading or the number (from 1) of a column, as in `{ area_code = "Ward", sex = 5 }`."""
    header_row: StrictInt | None = Field(default=None, ge=1)
    """The line or row of the headings, where it is not found unaided."""
    area: Text | None = Field(default=None, min_length=1)
    """The code of the area of every row, for a file that has no such column."""
    sex: Sex | None = None
    """The sex of every row, for a file that has no such column."""
    year: StrictInt | None = Field(default=None, ge=CALENDAR[0], le=CALENDAR[-1])
    """The year of every row, for a file that has no such column."""
    parent: Text | None = Field(default=None, min_length=1)
    """For areas: the one parent of them all, where the file names none."""
    fill_down: StrictBool = False
    """Labels are written on a block's first row only."""
    sum_over: OneOrMore = ()
    """Columns to add up over, such as marital status."""
    cause: Text | None = Field(default=None, min_length=1)
    """For deaths: the column of causes, as names or ICD-10 codes. It is added up over, and `[mortality]` gives its
    figures for each cause as well. A total such as `All causes` is checked, not added."""
    keep: dict[str, OneOrMore] = Field(default_factory=dict)
    """Read only rows with these values, as in `{ code = ["E06*", "W06*"] }`. `*` stands for any text."""
    drop: dict[str, OneOrMore] = Field(default_factory=dict)
    """Leave out rows with these values, written as for `keep`."""
    labels: dict[str, dict[str, Text]] = Field(default_factory=dict)
    """What a label or a mark stands for, as in `{ sex = { 0 = "female" }, deaths = { "-" = 0 } }`."""
    scale: Positive | None = None
    """What one unit of the counts stands for: 1000 where they are in thousands."""
    counted: Literal["middle", "start", "end"] | None = None
    """For a population: when in the year it was counted. By default `middle`, unless its years are dates that
    say otherwise."""
    tables: tuple[Literal["deaths", "population", "health"], ...] = ("deaths", "population", "health")
    """For the lookup: the tables that it carries. Leave out one that is on the new boundaries already."""
    one_row_per_death: StrictBool = False
    """Each row is one registered death."""
    distinct: StrictBool = False
    """For areas: take them from a table of counts, in which each appears many times."""
    bands: tuple[Annotated[StrictInt, Field(ge=0)], ...] = ()
    """For deaths: the first age of every band, where a band with no rows really had no deaths."""
    unknown_age: Unknowns = "refuse"
    """Deaths of unknown age: `refuse`, `drop`, or `spread` in proportion to the known ones."""
    unknown_sex: Unknowns = "refuse"
    """Deaths of unknown sex: `refuse`, `drop` or `spread`."""
    unknown_area: Unknowns = "refuse"
    """Rows whose code is not in the areas table: `refuse`, `drop` or, for deaths, `spread`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file does not settle it."""
    delimiter: str | None = Field(default=None, pattern=r"^[\t -!#-~]$")
    """The character between cells, where it is not a comma, a semicolon, a tab or a bar."""
    encoding: str | None = None
    """The encoding, where it is not UTF-8, UTF-16 or Windows-1252, as in `cp1250`."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return _as_settings(given, cls, "a path, a table of settings or a list of them")

    @field_validator("path")
    @classmethod
    def _usable(cls, paths: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(_checked_path, paths))

    @field_validator("encoding")
    @classmethod
    def _known(cls, encoding: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(encoding or "utf-8").name)
        except (LookupError, ValueError):
            raise ValueError(f"{encoding!r} is not a known encoding") from None
        return encoding

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.sheets == "areas":
            if self.area:
                raise ValueError('`sheets = "areas"` names the area of each sheet, so takes no `area`')
        elif self.sheets and (self.sheet or self.sex):
            raise ValueError("`sheets` names each sheet and its sex, so takes no `sheet` or `sex`")
        return self

    @property
    def summed(self) -> tuple[str, ...]:
        """The columns that are added up over."""
        return tuple(dict.fromkeys((*self.sum_over, *filter(None, [self.cause]))))

    def by_sheet(self, visible: Iterable[str]) -> list[tuple[str, Self]]:
        """Each sheet that is asked for, with its own settings."""
        if self.sheets == "areas":
            return [(name, self.model_copy(update={"area": name.strip()})) for name in self.sheet or visible]
        by_sex = [(name, self.model_copy(update={"sex": sex})) for sex, name in self.sheets.items()]
        return [(name, self) for name in self.sheet] + by_sex


def _checked_path(path: str) -> str:
    if not path.strip():
        raise ValueError("the path is empty")
    if re.search(r"[\x00-\x1f]", path):
        raise ValueError(f"{path!r} holds a control character. Put a Windows path in single quotes")
    return path


def _as_written(sources: tuple[Source, ...]) -> Any:
    """The shortest form that reads back the same, so that a plain path stays a plain path."""
    tables = [source.model_dump(mode="json", exclude_defaults=True) for source in sources]
    short = [t["path"][0] if list(t) == ["path"] and len(t["path"]) == 1 else t for t in tables]
    return short[0] if len(short) == 1 else short


Sources = Annotated[
    tuple[Source, ...], Field(min_length=1), BeforeValidator(_as_list), PlainSerializer(_as_written)
]


class Boundaries(Section):
    """Given as a table in place of its path."""

    path: Annotated[str, AfterValidator(_checked_path)]
    """The file, which may be zipped. For a shapefile, the `.shp`."""
    columns: dict[Literal["area_code"], Text] = Field(default_factory=dict)
    """The property that holds the code, where matching does not settle it, as in `{ area_code = "WD21CD" }`."""
    layer: str | None = None
    """The layer of a GeoPackage, or the shapefile in an archive, where several fit the areas."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return _as_settings(given, cls, "a path or a table of settings")

    @model_serializer
    def _as_written(self) -> Any:
        given = {key: value for key, value in self if value}
        return given if len(given) > 1 else self.path


_ONLY_FOR = {
    "parent": {"areas"},
    "distinct": {"areas"},
    "one_row_per_death": {"deaths"},
    "scale": {"deaths", "population"},
    "counted": {"population"},
    "tables": {"lookup"},
    "bands": {"deaths"},
    "cause": {"deaths"},
    "unknown_age": {"deaths"},
    "unknown_sex": {"deaths"},
    "unknown_area": {"deaths", "population", "health", "neighbours"},
    **{key: {"deaths", "population", "health"} for key in ("sheets", "area", "sex", "year", "sum_over")},
}
_FOR_WHOLE_TABLE = (
    "unknown_age",
    "unknown_sex",
    "unknown_area",
    "bands",
    "one_row_per_death",
    "distinct",
    "counted",
    "tables",
)


class Input(Section):
    """Paths are relative to the configuration file. Each table is a path, a glob, a folder, a table of
    settings, or a list of those."""

    deaths: Sources
    """Deaths by area, sex, year and age."""
    population: Sources
    """Population by area, sex, year and age."""
    areas: Sources
    """Each area's name and parent."""
    health: Sources | None = None
    """A survey of health, for healthy life expectancy."""
    boundaries: Boundaries | None = None
    """GeoJSON, a shapefile or a GeoPackage: a path, or a table of settings."""
    neighbours: Sources | None = None
    """Pairs of areas that share a boundary: `area_code`, `neighbour_code`. Used in place of `boundaries`."""
    lookup: Sources | None = None
    """`old_code`, `new_code` and optional `share` and `year`: carries counts across a boundary change."""
    simulated: StrictBool = False
    """The data is not real, and every output says so."""

    @model_validator(mode="after")
    def _settings_fit(self) -> Self:
        for table, sources in self:
            if not isinstance(sources, tuple):
                continue
            given = {key for source in sources for key in source.model_dump(exclude_defaults=True)}
            if strays := sorted(key for key in given if table not in _ONLY_FOR.get(key, {table})):
                raise ValueError(f"{table} does not take {' or '.join(strays)}")
            if table != "deaths" and sources[0].unknown_area == "spread":
                raise ValueError(f"only deaths can be spread, not {table}")
            for key in _FOR_WHOLE_TABLE:
                if len({getattr(source, key) for source in sources}) > 1:
                    raise ValueError(f"{key} must be the same for every file of {table}")
        return self

    def named(self, table: str) -> str:
        """What a message calls an input: its paths, as they were given."""
        return ", ".join(path for source in getattr(self, table) for path in source.path)


class Checks(Section):
    """Warnings about data that is well formed and probably wrong."""

    warnings_fatal: StrictBool = False
    """Refuse the input if it draws any warning that is not accepted."""
    accept: tuple[str, ...] = ()
    """Warnings that were looked into and found harmless, whose rows lose `doubtful_input`. Each is a
    [name](#warnings), alone or with the code of an area or a parent, as in `population_jump:0211`."""

    @field_validator("accept")
    @classmethod
    def _named(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        names = [doubt.label for doubt in Doubt]
        for entry in entries:
            name, colon, code = entry.partition(":")
            if name not in names:
                nearest = get_close_matches(name, names, n=1, cutoff=0)[0]
                raise ValueError(f"no warning is named {name!r}. The nearest is {nearest!r}")
            if colon and not code:
                raise ValueError(f"{entry!r} has no code after its colon")
        return entries

    def unknown_codes(self, known: Iterable[str]) -> list[str]:
        return sorted({entry.partition(":")[2] for entry in self.accept}.difference(known, [""]))

    def fatal(self, warnings: Iterable[DataWarning]) -> list[Problem]:
        suffix = "[a warning, made fatal by warnings_fatal]"
        standing = (each for each in warnings if self.warnings_fatal and not each.accepted)
        return [replace(each, fault=f"{each.fault} {suffix}") for each in standing]
