"""The workbook's shorthand marks, such as `[x]`, which replace a missing figure or qualify one that is shown."""

from collections.abc import Mapping

from wardlife.core.flags import Flag

NOT_AVAILABLE, CONFIDENTIAL, NOT_APPLICABLE, UNRELIABLE, REVISED = "[x]", "[c]", "[z]", "[u]", "[r]"
SHORTHAND = {
    NOT_AVAILABLE: "not available",
    UNRELIABLE: "low reliability",
    REVISED: "revised",
    CONFIDENTIAL: "confidential",
    NOT_APPLICABLE: "not applicable",
}
NO_NOTE = "No note"
LOW_RELIABILITY = (
    Flag.OPEN_BAND_SUBSTITUTED,
    Flag.BAND_SUBSTITUTED,
    Flag.DEATHS_EXCEED_POPULATION,
    Flag.NO_VARIATION,
    Flag.DOUBTFUL_INPUT,
    Flag.FEW_OLD_DEATHS,
    Flag.INCOMPLETE,
    Flag.SURVEY_PARTIAL,
    Flag.SURVEY_BAND_SUBSTITUTED,
    Flag.SPARSE,
    Flag.CONTRADICTED,
    Flag.VAGUE_CAUSES,
)
"""The flags for which a figure is marked `[u]`, for low reliability."""


def parse_flags(labels: str) -> list[Flag]:
    """Parse a cell of a `flags` column, whose labels are separated by semicolons, into a list of flags."""
    return [Flag[label.upper()] for label in labels.split(";") if label]


def shorthand_marks(flags: list[Flag]) -> list[str]:
    """Return the workbook's marks, such as `[u]`, that a figure with these flags needs.

    There are marks for low reliability, revised and confidential.
    """
    earned = {
        UNRELIABLE: any(flag in LOW_RELIABILITY for flag in flags),
        REVISED: Flag.REVISED in flags,
        CONFIDENTIAL: Flag.CONFIDENTIAL in flags,
    }
    return [mark for mark, applies in earned.items() if applies]


def notes_text(labels: str, numbers: Mapping[Flag, int]) -> str:
    """Convert a cell of flag labels to the text of a notes column, such as `[u] [note 2]` or `No note`.

    `numbers` has the number of each flag's note.
    """
    flags = parse_flags(labels)
    return " ".join(shorthand_marks(flags) + [f"[note {numbers[flag]}]" for flag in flags]) or NO_NOTE
