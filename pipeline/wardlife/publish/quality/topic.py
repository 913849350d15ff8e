"""The content of one part of the report's section on quality, and the wording that the parts share."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan

from wardlife.core.language import _, number
from wardlife.core.text import TextTable

NO_VALUE = "\N{EN DASH}"


@dataclass(frozen=True)
class QualityTopic:
    """A paragraph, with any table or list that follows it. Empty sentences and notes are not shown."""

    sentences: Sequence[str]
    table: TextTable | None = None
    """A table whose first column heads its rows."""
    notes: Sequence[str] = ()
    """Sentences on how to read the table."""
    items: Sequence[Sequence[str]] = ()
    """A list, each of whose items has a first line and further ones."""


def size_text(years: float) -> str:
    """Format a width or a change to one decimal place, never as zero. NaN gives a dash."""
    if isnan(years):
        return NO_VALUE
    return number(years, 1) if years >= 0.05 else _("under {size}", size=number(0.1, 1))
