"""`[publish]`: what a release holds."""

from typing import Literal

from pydantic import Field, StrictInt

from wardlife.config.section import Section


class Publish(Section):
    """What a release holds."""

    formats: tuple[Literal["parquet", "csv", "xlsx", "html"], ...] = ("parquet", "csv", "xlsx", "html")
    """Any of `parquet`, `csv`, `xlsx` and `html`. Parquet is always written."""
    smallest_count: StrictInt = Field(default=0, ge=0)
    """Protect counts of deaths below this: withhold them, and round the public figures. 0 is off."""
    nation_name: str = Field(default="All areas", min_length=1)
    """What the outputs call the nation."""
    publisher: str = ""
    """The office that publishes the figures and how to reach it, for the workbook's cover and the report."""
    title: str = ""
    """The title of the report and the workbook, in place of the one that they would be given."""
    source: str = ""
    """Where the deaths and the population come from."""
    licence: str = ""
    """The terms on which the figures may be used."""
    next_release: str = ""
    """When the next release is due, as it is to be printed."""
    life_tables: tuple[str, ...] = ()
    """The levels whose life tables are public: `national`, `parent`, `area`, or a key of `[geography] levels`."""
