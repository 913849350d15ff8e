"""The `[geography]` section of the configuration: what to call the areas, and any extra groupings such as regions."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator, model_validator

from wardlife.config.section import Section
from wardlife.core.geography import AREA, LEVELS, NATION, PARENT, UNIT

_KEY = re.compile(r"[^\W\d_][\w-]{0,39}")


def _refuse_blank(label: str) -> str:
    if not label.strip():
        raise ValueError("is blank. Give a word, or leave the key out")
    return label


_HeadingLabel = Annotated[str, AfterValidator(_refuse_blank)]
"""A label that the workbook uses as the whole heading of a column, and that therefore cannot be blank."""


class AddedLevel(Section):
    """These keys define one entry of `[geography] levels`: a further grouping of the areas, such as regions.

    A column heading may be given in place of the table of settings, and is then taken as `code`.
    """

    code: str = Field(min_length=1)
    """The heading of the column of the areas table that gives the code of each area's place at this level, such as its
    region. An area whose cell is blank belongs to no place.
    """
    name: str | None = Field(default=None, min_length=1)
    """The heading of the column of the areas table that gives the place's name. By default the code is the name."""
    label: _HeadingLabel | None = None
    """The word that the pages and the workbook use for one place of this level. It cannot be blank. By default it is
    the level's key, with spaces for underscores.
    """

    @model_validator(mode="before")
    @classmethod
    def _from_heading(cls, given: Any) -> Any:
        return {"code": given} if isinstance(given, str) else given


class GeographySettings(Section):
    """These keys set the geographic levels of a release, and the words that its pages use for them."""

    area_label: str = Field(default="area", min_length=1)
    """The word that the pages and the workbook use for an area, such as `ward`."""
    parent_label: _HeadingLabel = "district"
    """The word that the pages and the workbook use for a parent, the larger place that holds an area. It cannot be
    blank.
    """
    levels: dict[str, AddedLevel] = Field(default_factory=dict)
    """Further geographic levels to give figures for, each defined by columns of the areas table, as in `{ region = {
    code = "region_code", name = "region_name" } }`. Their places may cut across parents.
    """

    @field_validator("levels")
    @classmethod
    def _check_level_keys(cls, levels: dict[str, AddedLevel]) -> dict[str, AddedLevel]:
        for key in levels:
            if key.lower() in (*LEVELS, UNIT, "nation"):
                raise ValueError(f"{key!r} is a level already. Give this one another key")
            if not _KEY.fullmatch(key):
                raise ValueError(f"{key!r} should be a letter, then up to 39 letters, digits, _ or -")
        return levels

    def label_of(self, level: str) -> str:
        """Return the noun by which a release's web pages refer to a geographic level, such as `ward` for `area`."""
        if added := self.levels.get(level):
            return added.label or level.replace("_", " ")
        return {AREA: self.area_label, PARENT: self.parent_label, NATION: "nation"}[level]
