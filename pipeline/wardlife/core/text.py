"""Plain text in paragraphs and small tables, which the terminal, a page and a Prefect artifact each lay out."""

from collections.abc import Sequence
from dataclasses import dataclass

SIMULATED = "These figures come from simulated data. They describe no real place."
NOT_RELEASED = "This is a draft. It is not a release, and its figures are not for publication."
BANNERS = {NOT_RELEASED: "Draft.", SIMULATED: "Simulated data."}
"""The notes that every page and sheet carries at its top, each with its heading."""


def banners_in(notes: Sequence[str]) -> tuple[str, ...]:
    return tuple(note for note in BANNERS if note in notes)


@dataclass(frozen=True)
class TextTable:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: Sequence[int] = ()
    """The positions of the columns that are aligned right."""


@dataclass(frozen=True)
class TextBlock:
    title: str = ""
    lines: Sequence[str] = ()
    table: TextTable | None = None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_few(names: Sequence[str], most: int | None) -> str:
    shown = names[:most]
    return ", ".join(shown) + (f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else "")


def is_text(given: str) -> bool:
    """Bytes that were not in the terminal's encoding arrive as lone surrogates, which no file can hold."""
    return not any("\ud800" <= character <= "\udfff" for character in given)


def about(count: float) -> str:
    """An expected count, with a decimal only if it is small."""
    return f"{count:,.{0 if count >= 10 else 1}f}"
