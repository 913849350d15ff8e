"""The base class for the settings of each `[section]` of the TOML configuration file."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

UNDECIDED = "undecided"
"""The key with which `wardlife init` stops a configuration from running while a choice is open."""


class Section(BaseModel):
    """An immutable, validated table of the configuration file, in which an unknown key is an error.

    The docstring under each key becomes its Pydantic `description`. The reference manual is generated from the
    descriptions, and the workbook and the report quote those of the sections that `publish.method_text` lists.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_open_choices(cls, given: Any) -> Any:
        if isinstance(given, dict) and UNDECIDED in given:
            raise ValueError(
                f"a choice is still open. Settle each TO CHOOSE, and delete the line below it that starts `{UNDECIDED}`"
            )
        return given
