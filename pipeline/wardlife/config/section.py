"""The base class for the settings of each `[section]` of the TOML configuration file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """An immutable, validated table of the configuration file, in which an unknown key is an error.

    The docstring under each key becomes its Pydantic `description`. The reference manual is generated from the
    descriptions, and the workbook and the report quote those of the sections that `publish.method_text` lists.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True
    )
