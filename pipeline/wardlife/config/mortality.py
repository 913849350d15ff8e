"""The `[mortality]` section of the configuration, which asks for figures that explain why areas differ.

They are death rates adjusted for age, and breakdowns of gaps in life expectancy by age and cause of death.
"""

from itertools import combinations
from typing import Annotated

from pydantic import Field, StrictBool, field_validator

from wardlife.config.inputs import OneOrMore
from wardlife.config.method import Positive
from wardlife.config.section import Section
from wardlife.core.causes import ALL_CAUSES
from wardlife.core.icd import CodeRange, parse_code_range


class MortalitySettings(Section):
    """These keys ask for figures that show why a place differs: standardised mortality, and the parts of a gap.

    If `cause` is set under `[input] deaths`, each figure is also given for each cause of death.
    """

    # The workbook and the report publish the docstrings of these keys, so rewording one changes a release.
    indicators: tuple[str, ...] = ()
    """Any of the [indicators](#indicators), each as `name`, `name:age` for that age and over, or `name:age-age`.
    The second age is the first left out, so `standardised_rate:0-75` is for those under 75."""
    standard: dict[Annotated[int, Field(ge=0)], Positive] = Field(default_factory=dict)
    """The standard population, by the first age of each band, as in `{ 0 = 8860, 5 = 8690, … }`. The last band
    is open. By default it is the European Standard Population of 2013."""
    gaps: StrictBool = False
    """Split by age and by cause each wider place's gap in life expectancy to the nation, and the gap between its
    most and least deprived fifths."""
    causes: dict[str, OneOrMore] = Field(default_factory=dict)
    """Groups of ICD-10 codes, as in `{ Cancer = "C00-C97", Suicide = ["X60-X84", "Y87.0"] }`. Any other code
    goes to `Other`. By default codes are grouped by chapter."""
    by_cause: StrictBool = True
    """Give each figure for each cause of death too, if the deaths have causes."""

    @field_validator("standard")
    @classmethod
    def _check_standard(cls, standard: dict[int, float]) -> dict[int, float]:
        if len(standard) == 1:
            raise ValueError("a standard population needs more than one age band")
        return standard

    @field_validator("causes")
    @classmethod
    def _check_cause_groups(cls, causes: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        """Refuse a group of causes with no usable name or codes, and ICD-10 codes or ranges that overlap."""
        spans: list[tuple[str, CodeRange]] = []
        for name, texts in causes.items():
            if name.strip().casefold() in ("", ALL_CAUSES) or not texts:
                raise ValueError(f"a group needs some codes, and a name other than {ALL_CAUSES!r}: {name!r}")
            for text in texts:
                if (span := parse_code_range(text)) is None:
                    raise ValueError(f"{text!r} is not an ICD-10 code or a rising range, such as C00-C97")
                spans.append((f"{text} ({name})", span))
        for (first, one), (second, other) in combinations(spans, 2):
            if one.meets(other):
                raise ValueError(f"{first} overlaps {second}. Each death must be in one group alone")
        return causes

    @property
    def wants_output(self) -> bool:
        """Whether `[mortality]` asks for any output.

        That is either an indicator, such as a standardised death rate, or a breakdown of gaps in life expectancy by
        age and cause of death.
        """
        return bool(self.indicators or self.gaps)
