"""The `[population_error]` settings: how far the estimates of the population may be from the truth."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, StrictFloat

from wardlife.config.section import Section

HIGHEST_COMMON, HIGHEST_BY_AGE = 0.5, 1000


class PopulationError(Section):
    """The error of the population estimates, which intervals and tests then count. `wardlife study population`
    learns both values. With both at 0, the population is taken as exact."""

    common: StrictFloat = Field(default=0, ge=0, le=HIGHEST_COMMON)
    """The standard deviation of the error that all the ages, sexes and areas of one parent share, as a proportion:
    0.02 is 2%."""
    by_age: StrictFloat = Field(default=0, ge=0, le=HIGHEST_BY_AGE)
    """The variance of each age band's own proportional error, times one year's people in the band."""

    @classmethod
    def recorded_in(cls, configuration: Mapping[str, Any]) -> Self:
        """Return these settings from a manifest's configuration. An early release has none, and so no error."""
        given = configuration.get("population_error", {})
        return cls.model_validate({key: given[key] for key in cls.model_fields if key in given})

    @property
    def is_counted(self) -> bool:
        """Whether the population is taken to have any error."""
        return bool(self.common or self.by_age)
