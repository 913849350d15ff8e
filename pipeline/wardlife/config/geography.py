"""`[geography]`: what the levels are called, and the levels beyond areas, parents and the nation."""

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
    """One of `levels`. A bare heading stands for `code`."""

    code: str = Field(min_length=1)
    """The heading of the column of the areas table that has each area's place. A blank belongs to no place."""
    name: str | None = Field(default=None, min_length=1)
    """The heading of the column that has the place's name. By default the code is its name."""
    label: _HeadingLabel | None = None
    """What pages call such a place. By default, the level's key with spaces for underscores."""

    @model_validator(mode="before")
    @classmethod
    def _from_heading(cls, given: Any) -> Any:
        return {"code": given} if isinstance(given, str) else given


class GeographySettings(Section):
    """The levels of a release, and what its pages call them."""

    area_label: str = Field(default="area", min_length=1)
    """What pages call an area, as in `ward`."""
    parent_label: _HeadingLabel = "district"
    """What pages call a parent."""
    levels: dict[str, AddedLevel] = Field(default_factory=dict)
    """Further levels, from columns of the areas table, as in `{ region = { code = "region_code", name =
    "region_name" } }`. They may cut across parents."""

    @field_validator("levels")
    @classmethod
    def _usable_keys(cls, levels: dict[str, AddedLevel]) -> dict[str, AddedLevel]:
        for key in levels:
            if key.lower() in (*LEVELS, UNIT, "nation"):
                raise ValueError(f"{key!r} is a level already. Give this one another key")
            if not _KEY.fullmatch(key):
                raise ValueError(f"{key!r} should be a letter, then up to 39 letters, digits, _ or -")
        return levels

    def label_of(self, level: str) -> str:
        """What pages call one place of a level."""
        if added := self.levels.get(level):
            return added.label or level.replace("_", " ")
        return {AREA: self.area_label, PARENT: self.parent_label, NATION: "nation"}[level]
