"""The workbook's shorthand marks, such as `[x]`, which replace a missing figure or qualify one that is shown."""

from wardlife.core.flags import Flag
from wardlife.core.language import message

NOT_AVAILABLE, CONFIDENTIAL, NOT_APPLICABLE, UNRELIABLE, REVISED = "[x]", "[c]", "[z]", "[u]", "[r]"
SHORTHAND = {
    NOT_AVAILABLE: message("{mark} = not available", mark=NOT_AVAILABLE),
    UNRELIABLE: message("{mark} = low reliability", mark=UNRELIABLE),
    REVISED: message("{mark} = revised", mark=REVISED),
    CONFIDENTIAL: message("{mark} = confidential", mark=CONFIDENTIAL),
    NOT_APPLICABLE: message("{mark} = not applicable", mark=NOT_APPLICABLE),
}
"""The key to each mark. The marks themselves are the same in every language."""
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


def qualifying_marks(flags: list[Flag]) -> list[str]:
    """Return which of `[u]` and `[r]` a figure with these flags has. A withheld figure is never of low reliability."""
    is_shown = not any(flag.withholds for flag in flags)
    earned = {
        UNRELIABLE: is_shown and any(flag in LOW_RELIABILITY for flag in flags),
        REVISED: Flag.REVISED in flags,
    }
    return [mark for mark, applies in earned.items() if applies]
