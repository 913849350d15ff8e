"""The `[input]` section of the configuration: the input files, and how to read them."""

import codecs
import re
from collections.abc import Iterable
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
from wardlife.core.topics import TOPICS
from wardlife.core.windows import VALID_YEARS

Unknowns = Literal["refuse", "drop", "spread"]


def _as_text(given: Any) -> Any:
    """Convert a whole number to text, so that a code or a heading need not be quoted. Other values are unchanged."""
    return str(given) if type(given) is int else given


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Text = Annotated[str, BeforeValidator(_as_text)]
OneOrMore = Annotated[tuple[Text, ...], BeforeValidator(_as_list)]


def _as_settings(given: Any, kind: type, forms: str) -> Any:
    """Convert an input file's setting from the short form `"x.csv"` to the full form `{"path": "x.csv"}`.

    A dict or an instance of `kind` is returned unchanged. Anything else raises `ValueError`, whose message quotes
    `forms`, a description of what is allowed.
    """
    if not isinstance(given, (str, dict, kind)):
        raise ValueError(f"should be {forms}, not {given!r}")
    return {"path": given} if isinstance(given, str) else given


class Source(Section):
    """These keys say how to read one input. Give them as a table of settings in place of the input's path."""

    path: OneOrMore = Field(min_length=1)
    """The file, folder or glob pattern to read, or a list of them."""
    sheet: OneOrMore = ()
    """The sheet of a workbook to read, or a list of sheets. It is needed where several sheets hold a table."""
    sheets: dict[Sex, Text] | Literal["areas"] = Field(default_factory=dict)
    """The sheet that holds each sex, as in `{ male = "Males", female = "Females" }`. The value `"areas"` means instead
    that each sheet holds one area, and is named with that area's code.
    """
    columns: dict[str, Text] = Field(default_factory=dict)
    """The heading or the number (counted from 1) of the file's column for each field, as in `{ area_code = "Ward", sex
    = 5 }`.
    """
    header_row: StrictInt | None = Field(default=None, ge=1)
    """The number of the line or row that holds the headings. Give it if they are not found automatically."""
    area: Text | None = Field(default=None, min_length=1)
    """The area code of every row, for a file that has no column of areas."""
    sex: Sex | None = None
    """The sex of every row, for a file that has no column of sexes."""
    year: StrictInt | None = Field(default=None, ge=VALID_YEARS[0], le=VALID_YEARS[-1])
    """The year of every row, for a file that has no column of years."""
    parent: Text | None = Field(default=None, min_length=1)
    """The code of the one parent that holds all the areas, for an areas table that names no parents."""
    fill_down: StrictBool = False
    """Whether a blank label repeats the label above it, for a file that labels only the first row of a block."""
    sum_over: OneOrMore = ()
    """Further columns that split the counts, such as marital status. Rows that differ only in these are added up."""
    cause: Text | None = Field(default=None, min_length=1)
    """The column of the deaths that holds the cause of death, as a name or an ICD-10 code. Deaths are added up over the
    causes, and `[mortality]` also gives its figures for each cause. A total such as `All causes` is checked against the
    other rows, and is not added to them.
    """
    category: Text | None = Field(default=None, min_length=1)
    """The column that holds the answer, in a table of health or disability that has a row for each answer and a column
    `count`. A total such as `All categories` is checked against the answers, and is not added to them.
    """
    healthy: OneOrMore = ()
    """The answers in `category` that count as healthy, or as free of disability. They are written as for `keep`. Any
    other answer counts as unhealthy, except that those such as `Not stated` and `Does not apply` are left out.
    """
    weight: Text | None = Field(default=None, min_length=1)
    """The column that says how many deaths each one stands for, as in a sample. The confidence intervals and
    `smallest_count` treat weighted deaths as if all had been counted, so weights above 1 make the intervals too narrow.
    """
    age_unit: Text | None = Field(default=None, min_length=1)
    """The column that says whether each age is in years, months, weeks, days, hours or minutes. Explain any codes as
    in `labels.age_unit = { 1 = "years", 2 = "months" }`.
    """
    ignore: OneOrMore = ()
    """Columns that are known not to change what a row means. They draw no warning, and are never taken for a field."""
    repeats: Literal["refuse", "sum"] = "refuse"
    """What to do with rows that have the same area, sex, year and age: `refuse` the input, or `sum` them."""
    keep: dict[str, OneOrMore] = Field(default_factory=dict)
    """The values that a row must have to be read, by column, as in `{ code = ["E06*", "W06*"] }`. `*` matches any text.
    """
    drop: dict[str, OneOrMore] = Field(default_factory=dict)
    """The values for which a row is left out, by column. They are written as for `keep`."""
    labels: dict[str, dict[str, Text]] = Field(default_factory=dict)
    """The meaning of each of the file's own labels or symbols, by field, as in `{ sex = { 0 = "female" }, deaths = {
    "-" = 0 } }`.
    """
    scale: Positive | None = None
    """The number by which every count is multiplied, such as 1000 for a file whose counts are in thousands."""
    counted: Literal["middle", "start", "end"] | None = None
    """When in the year a population was counted: `start`, `middle` or `end`. The default is `middle`, unless the file's
    years are dates that say otherwise.
    """
    tables: tuple[Literal["deaths", "population", "health", "disability"], ...] = (
        "deaths",
        "population",
        "health",
        "disability",
    )
    """The tables whose counts the lookup carries to the new boundaries. Leave out a table that is on the new boundaries
    already.
    """
    one_row_per_death: StrictBool = False
    """Whether each row of the deaths is one registered death, in place of a count of deaths."""
    distinct: StrictBool = False
    """Whether the areas table is taken from a table of counts, in which each area appears many times."""
    most_deprived: Literal["highest", "lowest"] = "highest"
    """Which values of `deprivation` mark the most deprived areas. Give `lowest` for ranks or deciles in which 1 is the
    most deprived.
    """
    bands: tuple[Annotated[StrictInt, Field(ge=0)], ...] = ()
    """The first age of every age band of the deaths. Give it where a band that has no rows really had no deaths."""
    unknown_age: Unknowns = "refuse"
    """What to do with deaths or people of unknown age: `refuse` the input, `drop` them, or `spread` them in
    proportion to those of known age.
    """
    unknown_sex: Unknowns = "refuse"
    """What to do with deaths or people of unknown sex: `refuse` the input, `drop` them, or `spread` them over the
    sexes.
    """
    unknown_area: Unknowns = "refuse"
    """What to do with rows whose code is not in the areas table: `refuse` the input, `drop` them or, for deaths only,
    `spread` them over the areas.
    """
    decimal: Literal[".", ","] | None = None
    """The decimal mark, `.` or `,`. Give it where the file's numbers could be read either way."""
    delimiter: str | None = Field(default=None, pattern=r"^[\t -!#-~]$")
    """The character between the cells of a text file. Give it if it is not a comma, a semicolon, a tab or a bar."""
    encoding: str | None = None
    """The encoding of a text file, such as `cp1250`. Give it if it is not UTF-8, UTF-16 or Windows-1252."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return _as_settings(given, cls, "a path, a table of settings or a list of them")

    @field_validator("path")
    @classmethod
    def _check_paths(cls, paths: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(_checked_path, paths))

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(encoding or "utf-8").name)
        except (LookupError, ValueError):
            raise ValueError(f"{encoding!r} is not a known encoding") from None
        return encoding

    @model_validator(mode="after")
    def _check_sheets(self) -> Self:
        """Refuse contradictory settings for reading a workbook: `sheets` together with `sheet`, `sex` or `area`.

        `sheets = "areas"` rules out only `area`. A mapping of sexes to sheets rules out `sheet` and `sex`.
        """
        if self.sheets == "areas":
            if self.area:
                raise ValueError('`sheets = "areas"` names the area of each sheet, so takes no `area`')
        elif self.sheets and (self.sheet or self.sex):
            raise ValueError("`sheets` names each sheet and its sex, so takes no `sheet` or `sex`")
        return self

    @model_validator(mode="after")
    def _check_answers(self) -> Self:
        """Refuse `category` without `healthy` or the reverse, and `sum_over` of the column of answers."""
        if bool(self.category) != bool(self.healthy):
            raise ValueError(
                "give both `category`, the column of answers, and `healthy`, the healthy answers"
            )
        if self.category in (*self.sum_over, *self.ignore):
            raise ValueError("the column that `category` names cannot also be in `sum_over` or `ignore`")
        return self

    @property
    def summed_column_names(self) -> tuple[str, ...]:
        """The names of the input columns whose categories are added together to give the total counts.

        They are the columns in the setting `sum_over`, and the column of causes of death.
        """
        return tuple(dict.fromkeys((*self.sum_over, *filter(None, [self.cause]))))

    @property
    def reserved_column_names(self) -> tuple[str, ...]:
        """The names of the input columns that a setting gives another use, so that none is taken for a field."""
        return (*self.summed_column_names, *filter(None, [self.weight, self.age_unit]), *self.ignore)

    def settings_by_sheet(self, visible: Iterable[str]) -> list[tuple[str, Self]]:
        """List the workbook sheets to read, each as its name and the settings with which to read it.

        If a sheet holds a single sex or area, its settings have `sex` or `area` filled in. `visible` names the
        workbook's visible sheets. Under `sheets = "areas"` each of them is read as one area, unless the setting
        `sheet` names the ones to read.
        """
        if self.sheets == "areas":
            return [(name, self.model_copy(update={"area": name.strip()})) for name in self.sheet or visible]
        by_sex = [(name, self.model_copy(update={"sex": sex})) for sex, name in self.sheets.items()]
        return [(name, self) for name in self.sheet] + by_sex


def _checked_path(path: str) -> str:
    """Return a path unchanged, after refusing one that is blank or holds a control character."""
    if not path.strip():
        raise ValueError("the path is empty")
    if re.search(r"[\x00-\x1f]", path):
        raise ValueError(f"{path!r} holds a control character. Put a Windows path in single quotes")
    return path


def _as_written(sources: tuple[Source, ...]) -> Any:
    """Serialise the settings for an input's files in the shortest form that reads back the same.

    For example, `{"path": ["x.csv"]}` becomes `"x.csv"`.
    """
    tables = [source.model_dump(mode="json", exclude_defaults=True) for source in sources]
    short = [t["path"][0] if list(t) == ["path"] and len(t["path"]) == 1 else t for t in tables]
    return short[0] if len(short) == 1 else short


Sources = Annotated[
    tuple[Source, ...], Field(min_length=1), BeforeValidator(_as_list), PlainSerializer(_as_written)
]


class Boundaries(Section):
    """These keys say how to read the areas' boundaries. Give them as a table of settings in place of the path."""

    path: Annotated[str, AfterValidator(_checked_path)]
    """The file of boundaries, which may be zipped. For a shapefile, name the `.shp` file."""
    columns: dict[Literal["area_code"], Text] = Field(default_factory=dict)
    """The property that holds each feature's area code, as in `{ area_code = "WD21CD" }`. Give it if matching the
    properties against the areas table does not settle which it is.
    """
    layer: str | None = None
    """The layer of a GeoPackage, or the shapefile in an archive, to read. Give it where several match the areas."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return _as_settings(given, cls, "a path or a table of settings")

    @model_serializer
    def _as_written(self) -> Any:
        """Serialise these settings as a plain path if nothing else is set, and otherwise as a table."""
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
    "weight": {"deaths"},
    "category": {*TOPICS},
    "healthy": {*TOPICS},
    "most_deprived": {"areas"},
    "unknown_age": {"deaths", "population"},
    "unknown_sex": {"deaths", "population"},
    "unknown_area": {"deaths", "population", *TOPICS, "neighbours"},
    **{
        key: {"deaths", "population", *TOPICS}
        for key in ("sheets", "area", "sex", "year", "sum_over", "age_unit", "repeats")
    },
}
"""For each key of `Source` that only some inputs take, the names of those inputs."""
_FOR_WHOLE_TABLE = (
    "unknown_age",
    "unknown_sex",
    "unknown_area",
    "bands",
    "one_row_per_death",
    "distinct",
    "counted",
    "tables",
    "repeats",
    "most_deprived",
)
"""The keys of `Source` that must have the same value for every file of one input."""


class Input(Section):
    """These keys name the input files. Paths are relative to the configuration file.

    Each input is a path, a glob, a folder, a table of settings, or a list of those.
    """

    deaths: Sources
    """The table of deaths by area, sex, year and age."""
    population: Sources
    """The table of population by area, sex, year and age."""
    areas: Sources
    """The table that lists the areas, with the name and the parent of each."""
    health: Sources | None = None
    """The results of a survey or census of health, which are needed for healthy life expectancy."""
    disability: Sources | None = None
    """The same for disability-free life expectancy. It has the columns and settings of `health`, and `unhealthy` counts
    the people with a disability.
    """
    boundaries: Boundaries | None = None
    """The areas' boundaries, as GeoJSON, a shapefile or a GeoPackage. Give a path, or a table of settings."""
    neighbours: Sources | None = None
    """A table of the pairs of areas that share a boundary, with the columns `area_code` and `neighbour_code`. It is
    used in place of `boundaries` to find neighbours.
    """
    lookup: Sources | None = None
    """A table that carries counts from old area codes to new ones after a boundary change. Its columns are `old_code`,
    `new_code` and, optionally, `share` and `year`.
    """
    simulated: StrictBool = False
    """Whether the data is simulated and not real. If it is, every output says so."""

    @model_validator(mode="after")
    def _check_settings_apply(self) -> Self:
        """Refuse a setting that is given for the wrong kind of input, such as `one_row_per_death` for population.

        Also refuse files of the same input that disagree on a setting that they must share, such as `unknown_age`.
        """
        for table, sources in self:
            if not isinstance(sources, tuple):
                continue
            given = {key for source in sources for key in source.model_dump(exclude_defaults=True)}
            if misplaced := sorted(key for key in given if table not in _ONLY_FOR.get(key, {table})):
                raise ValueError(f"{table} does not take {' or '.join(misplaced)}")
            if table != "deaths" and sources[0].unknown_area == "spread":
                raise ValueError(f"only deaths can be spread, not {table}")
            for key in _FOR_WHOLE_TABLE:
                if len({getattr(source, key) for source in sources}) > 1:
                    raise ValueError(f"{key} must be the same for every file of {table}")
        return self

    def describe_paths(self, table: str) -> str:
        """Return the paths of one input, such as `deaths`, as the user wrote them, to name it in a message."""
        return ", ".join(path for source in getattr(self, table) for path in source.path)
