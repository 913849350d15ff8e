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
