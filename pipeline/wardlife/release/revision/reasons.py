"""The reasons why a change is not split into its causes, or two periods cannot be compared."""

from enum import Enum

from wardlife.core.language import message, translated


class Reason(Enum):
    """Why a row of `revisions` has no parts or no verdict. Each member's value is its sentence for the public."""

    PUBLIC_COPY = message("The change cannot be split without the unpublished counts of both releases.")
    OTHER_BANDS = message("The two releases' counts have different age bands, so the change cannot be split.")
    OTHER_YEARS = message("The counts and the years used both changed, so the change cannot be split.")
    NO_LOOKUP = message(
        "The place appears to cover different ground in the two releases, and there is no record of which "
        "counts moved."
    )
    LOOKUP_NOT_KEPT = message(
        "The place may cover different ground in the two releases, and the record of which counts moved is "
        "not available for both."
    )
    OTHER_BOUNDARIES = message("The place covers different ground in the two periods.")
    OTHER_POOL = message("The figure is for a different pool of {area:plural} in the two periods.")
    SAME_YEARS = message("Both figures rest on the same years.")
    DOUBTED_COUNTS = message("The counts behind at least one of the two figures are in doubt or incomplete.")
    NO_INTERVAL = message(
        "At least one of the two figures has no confidence interval, so the change cannot be tested."
    )

    @property
    def label(self) -> str:
        """The reason's code, as the column `reason` gives it."""
        return self.name.lower()

    @property
    def description(self) -> str:
        """The sentence that explains the reason to readers, in the current language."""
        return translated(self.value)
