"""The marks that stand in a cell for want of a figure, or beside one."""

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
    Flag.VAGUE_CAUSES,
)


def flags_named(labels: str) -> list[Flag]:
    return [Flag[label.upper()] for label in labels.split(";") if label]


def marks_of(flags: list[Flag]) -> list[str]:
    earned = {
        UNRELIABLE: any(flag in LOW_RELIABILITY for flag in flags),
        REVISED: Flag.REVISED in flags,
        CONFIDENTIAL: Flag.CONFIDENTIAL in flags,
    }
    return [mark for mark, applies in earned.items() if applies]


def notes_text(labels: str, numbers: Mapping[Flag, int]) -> str:
    flags = flags_named(labels)
    return " ".join(marks_of(flags) + [f"[note {numbers[flag]}]" for flag in flags]) or NO_NOTE
