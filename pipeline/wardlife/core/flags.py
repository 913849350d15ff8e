"""Every flag that an output row can carry, with its meaning. Computations hold flags as bits in integer arrays."""

from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from wardlife.core.language import message
from wardlife.core.tables import TEXT
from wardlife_kernels.arrays import Bools, Ints, Texts


class Flag(Enum):
    """A caveat on a figure, or the reason why it is withheld. Each member's value is its description for readers."""

    YEARS_EXTENDED = message("Uses more years than the standard period, to reach the minimum population.")
    MERGED = message(
        "Pooled with other {area:plural} to reach the minimum population. The figure is the pool's."
    )
    OPEN_BAND_SUBSTITUTED = message(
        "The oldest age band had no deaths or no people, and takes the rate for {nation}."
    )
    BAND_SUBSTITUTED = message("A younger age band had no people, and takes the rate for {nation}.")
    DEATHS_EXCEED_POPULATION = message(
        "In some age band, deaths were above person-years or the probability of death was capped at 1."
    )
    DEATHS_IMPUTED = message("An age band with no deaths was given the value that the method sets.")
    NO_STANDARD_ERROR = message(
        "Chiang I has no variance for a band with no deaths, so there are no analytic limits."
    )
    NO_VARIATION = message(
        "Its bands have no deaths, or a rate taken as known, so the interval has no width and is too sure."
    )
    DOUBTFUL_INPUT = message(
        "The checks on the input cast doubt on the counts behind it, so it may be wrong."
    )
    FEW_OLD_DEATHS = message(
        "The oldest band has so few deaths that one more would lower the figure by half a year."
    )
    LIMIT_IMPLAUSIBLE = message("A Monte Carlo limit is outside the plausible range. Use the other limits.")
    CARE_HOMES = message("Many residents live in care homes, which tends to lower the figure.")
    BOUNDARY_CHANGED = message("Counts were carried across a boundary change.")
    REVISED = message(
        "The figure, its limits, a verdict or a rank was revised, by enough to show when rounded."
    )
    INCOMPLETE = message("Includes {area:a} whose deaths are missing, so the figure may be too high.")
    COUNT_WITHHELD = message("The number of deaths is withheld to protect confidentiality.")
    SURVEY_OF_PARENT = message("The answers are taken from the survey of a wider place.")
    SURVEY_PARTIAL = message("The survey covers only some of its {area:plural}.")
    SURVEY_BAND_SUBSTITUTED = message(
        "An age band had no respondents, and takes its answers from a wider group."
    )
    VAGUE_CAUSES = message(
        "Unusually many deaths are of other or unknown causes, so those of named causes may be too few."
    )
    MODELLED = message("A model's estimate, not the official figure.")
    OBSERVED_RATES_KEPT = message(
        "Some age group had no finite fit in the model, and keeps its observed rates."
    )
    SPARSE = message("Few deaths in many age bands, where the model is known to overstate risk.")
    CONTRADICTED = message(
        "The {area}'s own deaths clearly differ from the model. It may be chance, or a missed local change."
    )
    DEATHS_MISSING = message("No deaths are recorded for a year or a sex where many were expected.")
    BELOW_MINIMUM = message("Too few people or deaths, and no permitted pooling reaches the minimum.")
    EXCLUDED = message("Excluded by the publisher.")
    IMPLAUSIBLE = message("The figure or its interval is outside the plausible range.")
    NO_REFERENCE_RATE = message("An age band needs a national or reference rate, and there is none.")
    NO_SURVEY = message("No survey covers this {area}.")
    FIT_FAILED = message("The model could not be fitted.")
    CONFIDENTIAL = message("The figure could be solved for a small count of deaths.")
    TOO_SPARSE = message("The {area} is so sparse that the model's figure would be far too low.")
    TOO_FEW_GROUPS = message("Too few deprivation groups have a figure to fit a slope or to give a gap.")
    TOO_FEW_DEATHS = message("It rests on under 10 deaths, too few for a standardised rate.")

    @property
    def label(self) -> str:
        """The flag's name as output tables write it."""
        return self.name.lower()

    @property
    def description(self) -> str:
        """The sentence that explains the flag to readers, in plain English until it is `translated`."""
        return self.value

    @cached_property
    def bit(self) -> int:
        """The power of two that stands for this flag in an array of flags."""
        return 1 << list(Flag).index(self)

    @property
    def withholds(self) -> bool:
        """Whether this flag means that the row's figure is left blank and not published."""
        return self in WITHHOLDING

    def where(self, condition: Bools | np.bool_) -> Ints:
        """Return this flag's bit where the condition holds, and 0 elsewhere."""
        return np.where(condition, self.bit, 0)

    def on(self, bits: Ints) -> Bools:
        """Return whether each value in an array of bits includes this flag."""
        return (bits & self.bit) != 0


WITHHOLDING = (
    Flag.DEATHS_MISSING,
    Flag.BELOW_MINIMUM,
    Flag.EXCLUDED,
    Flag.IMPLAUSIBLE,
    Flag.NO_REFERENCE_RATE,
    Flag.NO_SURVEY,
    Flag.FIT_FAILED,
    Flag.CONFIDENTIAL,
    Flag.TOO_SPARSE,
    Flag.TOO_FEW_GROUPS,
    Flag.TOO_FEW_DEATHS,
)
"""The flags that leave a row with no figure."""


def withheld(bits: Ints) -> Bools:
    """Return whether each row's flags, given as a bit mask, include one that withholds its figure from publication."""
    return (bits & sum(flag.bit for flag in WITHHOLDING)) != 0


def with_doubt(bits: Ints, doubted: Bools) -> Ints:
    """Add the flag `doubtful_input` to the rows marked in `doubted`: those affected by a data-quality warning.

    `bits` is each row's bit mask of flags. Rows whose figure is withheld are left unchanged.
    """
    return bits | Flag.DOUBTFUL_INPUT.where(doubted & ~withheld(bits))


def to_labels(bits: Ints) -> Texts:
    """Convert each row's bit mask of flags to text: the flags' names joined by `;`, or empty if it has none."""
    distinct, position = np.unique(bits, return_inverse=True)
    joined = [";".join(flag.label for flag in Flag if value & flag.bit) for value in distinct]
    return np.array(joined, dtype=object)[position]


def flags_column(bits: Ints) -> ExtensionArray:
    """Convert each row's bit mask of flags to their names, as a pandas column.

    It is quicker than `to_labels` for a long table.
    """
    position, distinct = pd.factorize(bits)
    return pd.array(to_labels(distinct), dtype=TEXT).take(position)


def with_flags(frame: pd.DataFrame, bits: Ints) -> pd.DataFrame:
    """Return an output table's rows with further flags added to their `flags` column.

    `bits` has a bit mask of the flags to add for each row.
    """
    return frame.assign(flags=flags_column(from_labels(frame["flags"]) | bits))


def from_labels(column: Any) -> Ints:
    """Convert a table's `flags` column, which holds flags' names joined by `;`, to a bit mask for each row."""
    position, distinct = pd.factorize(pd.Series(column), use_na_sentinel=False)
    bits = [sum(Flag[name.upper()].bit for name in text.split(";") if name) for text in distinct]
    return np.array(bits, dtype=np.int64)[position]
