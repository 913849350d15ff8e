"""The `[method]` settings: how a life table is built, and when its figure is withheld."""

import json
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, StrictFloat, StrictInt, field_validator, model_validator

from wardlife.config.section import Section

Sex = Literal["male", "female", "persons"]
Positive = Annotated[StrictFloat, Field(gt=0)]

LOWEST_OPEN_AGE, HIGHEST_OPEN_AGE = 75, 100
PRESETS: dict[str, dict[str, Any]] = {
    "ons-2003": {"open_age": 85, "open_band_variance": False},
    "ons-current": {"open_age": 90, "open_band_variance": True},
    "calibrated": {"open_age": 90, "open_band_variance": True, "estimator": "calibrated"},
}
Preset = Literal["ons-2003", "ons-current", "calibrated"]
_OBSERVED = {"open_band_variance": True, "open_band_rate": "observed", "zero_deaths": "none"}


class Method(Section):
    """How life tables are built and judged. The defaults follow the conclusions of Toson and Baker (2003)."""

    preset: Preset = "ons-2003"
    """`ons-2003`: open age 85 and no open-band variance. `ons-current`: 90, with it. `calibrated`: the same, by
    the calibrated estimator."""
    estimator: Literal["plain", "calibrated"] = "plain"
    """`calibrated` takes out the upward bias of small areas, and balances the two tails of each interval.
    Overrides the preset."""
    open_age: StrictInt = Field(default=85, ge=LOWEST_OPEN_AGE, le=HIGHEST_OPEN_AGE)
    """The first age of the last band. Overrides the preset. Unless it is given, it falls to the highest that
    the input has."""
    open_band_variance: StrictBool = False
    """Count the sampling error of the last band (Silcocks). Overrides the preset."""
    sexes: tuple[Sex, ...] = Field(default=("male", "female"), min_length=1)
    """Any of `male`, `female` and `persons`."""
    minimum_population: StrictFloat = Field(default=5000, ge=0)
    """Person-years needed in the window, for each sex asked for."""
    minimum_deaths: StrictFloat = Field(default=0, ge=0)
    """Deaths needed in the window as well, for each sex asked for."""
    confidence: StrictFloat = Field(default=0.95, gt=0, lt=1)
    """The level of every interval."""
    life_table: Literal["chiang-2", "chiang-1", "silcocks"] = "chiang-2"
    """`chiang-1` has no variance where a band has no deaths. `silcocks` has constant hazards."""
    open_band_rate: Literal["observed", "national", "scaled"] = "observed"
    """The last band's rate: the area's, the nation's, or the nation's times the area's modelled ratio to it
    in the band before."""
    upper_age: StrictInt | None = Field(default=None, le=130)
    """Close the last band at this age: no years are lived beyond it."""
    zero_deaths: Literal["none", "constant", "two-level", "national"] = "none"
    """What a closed band with no deaths is given: nothing, `imputed_deaths`, one of `imputed_levels`, or the
    national rate."""
    imputed_deaths: Positive = 0.693
    """Deaths imputed under `zero_deaths = "constant"`."""
    imputed_levels: tuple[Positive, Positive] = (0.03, 0.5)
    """Deaths imputed under `zero_deaths = "two-level"`: below `imputed_threshold`, and from it upwards."""
    imputed_threshold: Positive = 20000
    """The person-years at which the second of `imputed_levels` starts."""
    a: dict[int, Annotated[StrictFloat, Field(ge=0, le=1)]] = Field(default_factory=dict)
    """The share of a band lived by those who die in it, by first age, as in `{ 0 = 0.07, 1 = 0.4 }`. Bands
    left out have 0.1 (the first) or 0.5, or if wider than five years, the share in a standard life table."""
    plausible_range: tuple[StrictFloat, StrictFloat] = (40, 105)
    """A life expectancy at birth outside this range is withheld."""
    widest_interval: Positive = 20
    """A figure whose interval is wider than this many years, with the variance of the last band, is withheld."""
    care_home_threshold: StrictFloat = Field(default=0.02, ge=0, le=1)
    """An area whose `care_home_share` is above this is flagged."""

    @model_validator(mode="wrap")
    @classmethod
    def _apply_preset(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        if not isinstance(given, dict):
            return validate(given)
        method = validate(PRESETS.get(str(given.get("preset")), {}) | given)
        if "open_age" not in given:
            method.free_open_age()
        return method

    @property
    def open_age_may_fall(self) -> bool:
        """Whether `open_age`, the first age of the last age band, may be lowered to suit the input.

        It may if the user did not set it. For example, a default of 90 becomes 85 for data that end at `85+`.
        """
        return "open_age" not in self.model_fields_set

    def free_open_age(self) -> None:
        """Mark `open_age` as not set by the user, so that it may be lowered if the input's age bands end sooner.

        `open_age` is the first age of the last age band. The mark is needed when the value came from a preset, or
        from a release's stored configuration, which does not record whether the user set it.
        """
        self.model_fields_set.discard("open_age")

    @field_validator("sexes")
    @classmethod
    def _in_standard_order(cls, sexes: tuple[Sex, ...]) -> tuple[Sex, ...]:
        return tuple(sorted(set(sexes), key=("male", "female", "persons").index))

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.upper_age is not None and self.upper_age <= self.open_age:
            raise ValueError(f"upper_age must be above the open age, {self.open_age}")
        if self.plausible_range[0] >= self.plausible_range[1]:
            raise ValueError("plausible_range must give the lower end first")
        if self.a and self.life_table == "silcocks":
            raise ValueError("the Silcocks table has a constant hazard in each band, and takes no `a`")
        if strays := sorted(set(self.a) - {0, 1, *range(5, self.open_age, 5)}):
            raise ValueError(f"`a` names ages at which no closed band starts: {strays}")
        if self.estimator == "calibrated":
            for key, value in self.observed("calibrated"):
                if getattr(self, key) != value:
                    raise ValueError(f"the calibrated estimator needs {key} = {json.dumps(value)}")
        return self

    def observed(self, estimator: Literal["plain", "calibrated"] = "plain") -> Self:
        """Return a copy of these life-table settings that uses `estimator` and leaves the recorded deaths unadjusted.

        An age band with no deaths is not given an assumed number, and the oldest band, such as 85+, uses its own
        death rate rather than a substitute. Every band counts towards the variance, so the `life_table` setting
        `chiang-1`, which has no variance where a band has no deaths, becomes `chiang-2`.
        """
        table = "chiang-2" if self.life_table == "chiang-1" else self.life_table
        return self.model_copy(update=_OBSERVED | {"estimator": estimator, "life_table": table})

    def with_every_variance(self) -> Self:
        """Return a copy of these settings in which the oldest age band also adds to the variance of life expectancy."""
        return self.model_copy(update={"open_band_variance": True})
