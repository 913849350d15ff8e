"""The `[publish]` section of the configuration: which files a release holds, and how they describe it."""

import datetime
import re
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    field_validator,
    model_validator,
)

from wardlife.config.section import Section

Format = Literal["parquet", "csv", "xlsx", "html", "long", "sdmx"]
LANGUAGE_TAG = re.compile(r"[a-z]{2,3}(-[A-Za-z0-9]{2,8})*")


def _check_language_tag(tag: str) -> str:
    if not LANGUAGE_TAG.fullmatch(tag):
        raise ValueError(f"should be a language's tag, such as cy, sv or pt-BR, not {tag!r}")
    return tag


LanguageTag = Annotated[str, AfterValidator(_check_language_tag)]


class Publish(Section):
    """These keys choose the files that a release holds, protect its small counts, and say who publishes it."""

    formats: tuple[Format, ...] = ("parquet", "csv", "xlsx", "html")
    """The file formats to write: any of `parquet`, `csv`, `xlsx`, `html`, `long` and `sdmx`. Parquet is always
    written. `long` adds the table `observations`, also as CSV, and `sdmx` adds it as SDMX-CSV with its structure.
    """
    further_confidence: tuple[Annotated[StrictFloat, Field(gt=0, lt=1)], ...] = ()
    """Further confidence levels, as in `[0.998]`. Places' figures gain limits such as `lower_99_8`."""
    smallest_count: StrictInt = Field(default=0, ge=0)
    """The smallest count of deaths that may be published. Smaller counts are withheld, and the public figures are
    rounded. 0 turns this protection off.
    """
    protection: Literal["withhold", "noise"] = "withhold"
    """How a small count is kept from being found by subtraction. `withhold` blanks further counts. `noise` alters
    counts slightly, which withholds less and leaves every difference in doubt. Both need `smallest_count`.
    """
    secret: str | None = Field(default=None, min_length=1)
    """For `noise`: the path of a file of at least 32 random characters, which the office keeps and never changes."""
    nation_name: str = Field(default="All areas", min_length=1)
    """The name that the outputs give to the nation, which is all the areas together."""
    nation_code: str = Field(default="national", pattern=r"^\S(.*\S)?$")
    """The code that `observations` and the pages give to the nation. Other tables always have `national`."""
    publisher: str = ""
    """The name and contact details of the office that publishes the figures. They appear on the workbook's cover and in
    the report.
    """
    title: str = ""
    """The title of the report and the workbook. By default it is made from the nation's name and the period."""
    source: str = ""
    """A statement, for publication, of where the deaths and the population come from."""
    licence: str = ""
    """A statement, for publication, of the terms on which the figures may be used."""
    next_release: str = ""
    """When the next release is due. The text is printed exactly as it is given."""
    life_tables: tuple[str, ...] = ()
    """The geographic levels whose whole life tables are published: any of `national`, `parent`, `area` and the keys of
    `[geography] levels`.
    """
    approval: StrictBool = False
    """Whether a new release waits for `wardlife approve` before it becomes current and can be exported."""
    date: datetime.date | None = None
    """The date of publication, as in `2027-03-01`. The default is the day on which the release is made, in UTC."""
    status: Literal["provisional", "final"] = "final"
    """Whether the figures are `provisional` or `final`. The pages say which."""
    covers: str = ""
    """Whom the figures cover, as in `Usual residents`. Without it, the pages name any `keep` or `drop` that may leave
    people out.
    """
    commentary: str | None = Field(default=None, min_length=1)
    """The path of a Markdown file with the office's own text for the report. HTML in it is shown as text. For another
    language, `notes.pt.md` beside `notes.md` takes its place.
    """
    workbook: Literal["full", "short"] = "full"
    """Which tables the workbook has: all of them, or with `short` only those that a general reader needs."""
    languages: tuple[LanguageTag, ...] = Field(default=("en",), min_length=1)
    """The languages of the pages and the workbook, as in `["en", "pt"]`. The first has `report.html`, and the others
    `report.pt.html` and so on. English and Portuguese are built in. Data files are always in English.
    """
    translations: dict[LanguageTag, Annotated[str, Field(min_length=1)]] = Field(default_factory=dict)
    """The path of the office's own catalogue for a language, as in `{ cy = "welsh.po" }`, which `wardlife translate`
    writes. For a built-in language, its entries replace the built-in ones.
    """

    @model_validator(mode="after")
    def _languages_agree(self) -> Self:
        if len({each.lower() for each in self.languages}) < len(self.languages):
            raise ValueError("languages has the same language twice")
        if unused := [each for each in self.translations if each not in self.languages]:
            raise ValueError(f"translations has {unused[0]!r}, which is not in languages")
        return self

    @model_validator(mode="after")
    def _protection_is_complete(self) -> Self:
        if self.protection == "noise" and self.smallest_count < 2:
            raise ValueError('protection = "noise" needs a smallest_count of 2 or more, such as 5')
        if self.protection == "noise" and self.secret is None:
            raise ValueError(
                'protection = "noise" needs a file of random characters, as in secret = "secret.txt"'
            )
        if self.protection != "noise" and self.secret is not None:
            raise ValueError('secret is used only with protection = "noise"')
        return self

    @property
    def wants_observations(self) -> bool:
        """Whether any of the formats needs the table `observations`."""
        return "long" in self.formats or "sdmx" in self.formats

    @field_validator("further_confidence")
    @classmethod
    def _in_order(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(levels)))

    @field_validator("date", mode="before")
    @classmethod
    def _check_date(cls, given: Any) -> Any:
        """Refuse a number or a time, either of which Pydantic could take for a date."""
        with suppress(ValueError):
            given = datetime.date.fromisoformat(given) if isinstance(given, str) else given
        if given is not None and type(given) is not datetime.date:
            raise ValueError(f"should be a date such as 2027-03-01, not {given}")
        return given

    @field_validator("covers")
    @classmethod
    def _strip(cls, text: str) -> str:
        return text.strip()
