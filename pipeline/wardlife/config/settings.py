"""The whole configuration of a run, and those of its TOML sections that are too small for a module of their own."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, StrictBool, StrictInt, field_validator, model_validator

from wardlife.config.checks import Checks
from wardlife.config.execution import Execution
from wardlife.config.geography import GeographySettings
from wardlife.config.inputs import Input
from wardlife.config.method import Method
from wardlife.config.models import Models
from wardlife.config.mortality import MortalitySettings
from wardlife.config.population_error import PopulationError
from wardlife.config.publish import Publish
from wardlife.config.section import Section
from wardlife.core.counts import band_starts
from wardlife.core.geography import LEVELS
from wardlife.core.quantities import Quantity, parse_quantity
from wardlife.core.windows import VALID_YEARS, Window

_AT_65 = ("life_expectancy:65",)
MOST_YEARS = 50
MOST_REPLICATES = 1_000_000


class Period(Section):
    """How many years of data each figure uses."""

    years: StrictInt = Field(default=3, ge=1, le=MOST_YEARS)
    """The standard window, centred on `--year`. An even window has its extra year after."""
    max_years: StrictInt = Field(default=5, ge=1, le=MOST_YEARS + 2)
    """The longest window, in steps of two. The default is `years` + 2; `years` turns lengthening off."""
    population_gap: StrictInt = Field(default=3, ge=0, le=MOST_YEARS)
    """A year with no population takes the nearest year held, up to this many years away."""
    skip_years: tuple[Annotated[StrictInt, Field(ge=VALID_YEARS[0], le=VALID_YEARS[-1])], ...] = ()
    """Years whose deaths and population enter no window, trend or model. A window uses the years that remain."""

    def window(self, year: int) -> Window:
        """Return the standard window of the figures for `year`."""
        return Window.centred(year, self.years).without(self.skip_years)

    @field_validator("skip_years")
    @classmethod
    def _in_order(cls, years: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(years)))

    @model_validator(mode="before")
    @classmethod
    def _default_longest(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("years") in range(1, MOST_YEARS + 1):
            return {"max_years": int(given["years"]) + 2} | given
        return given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_years < self.years:
            raise ValueError(f"max_years ({self.max_years}) is below years ({self.years})")
        return self


class Trend(Section):
    """Figures for earlier years, on this release's boundaries, pools and lengths of window."""

    first_year: StrictInt | None = Field(default=None, ge=VALID_YEARS[0], le=VALID_YEARS[-1])
    """The middle year of the earliest window. Without it there is no trend."""


class Aggregation(Section):
    """How areas under the minimum population are pooled, and which areas are excluded."""

    strategy: Literal["smr", "class", "neighbours", "none"] = "smr"
    """Pool them by standardised mortality ratio (`smr`), by `area_class` first (`class`), by shared boundary
    (`neighbours`), or not at all (`none`)."""
    exclude: tuple[str, ...] = ()
    """Codes that get no figure. A parent's takes its areas with it."""
    keep_units: StrictBool = True
    """A revision keeps the previous release's units while they stay valid."""


class Simulation(Section):
    """The Monte Carlo simulation of confidence limits, and the further quantities to estimate."""

    replicates: StrictInt = Field(default=1000, ge=0, le=MOST_REPLICATES)
    """0 turns Monte Carlo limits off."""
    seed: StrictInt = 0
    """With the unit and the sex, this keys each table's random stream."""
    quantities: tuple[str, ...] = _AT_65
    """Further quantities, each as `name`, `name:age` or `name:age-age`. The default is left out where no band
    starts at 65."""

    def named_quantities(self, ages: Sequence[int]) -> list[Quantity]:
        """Parse the setting `quantities`: the further figures to estimate, such as `life_expectancy:65`.

        `ages` are the first ages of the life table's bands. Repeats are dropped, and the list is empty if the setting
        is the default, life expectancy at 65, and no band starts at 65. Any other unusable entry raises `ValueError`.
        """
        if self.quantities == _AT_65 and 65 not in ages:
            return []
        try:
            return [*dict.fromkeys(parse_quantity(text, ages) for text in self.quantities)]
        except ValueError as error:
            raise ValueError(f"simulation.quantities: {error}") from None


class Config(Section):
    """All the settings of a run, with one attribute for each table of the configuration file."""

    input: Input
    geography: GeographySettings = Field(default_factory=GeographySettings)
    period: Period = Field(default_factory=Period)
    trend: Trend = Field(default_factory=Trend)
    method: Method = Field(default_factory=Method)
    population_error: PopulationError = Field(default_factory=PopulationError)
    aggregation: Aggregation = Field(default_factory=Aggregation)
    simulation: Simulation = Field(default_factory=Simulation)
    models: Models = Field(default_factory=Models)
    mortality: MortalitySettings = Field(default_factory=MortalitySettings)
    checks: Checks = Field(default_factory=Checks)
    publish: Publish = Field(default_factory=Publish)
    execution: Execution = Field(default_factory=Execution)
    path: Path = Field(exclude=True)
    """The file that the settings were read from. It is not a key, and is left out of `model_dump`."""
    _written: "Config | None" = PrivateAttr(default=None)
    _omissions: tuple[str, ...] = PrivateAttr(default=())

    @model_validator(mode="after")
    def _quantities_exist(self) -> Self:
        self.simulation.named_quantities(band_starts(self.method.open_age))
        return self

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        levels = (*LEVELS, *self.geography.levels)
        if strays := [name for name in self.publish.life_tables if name not in levels]:
            raise ValueError(
                f"publish.life_tables: {strays[0]!r} is not a level. They are {', '.join(levels)}"
            )
        if "hierarchical-time" in self.models.run and self.trend.first_year is None:
            raise ValueError("the model hierarchical-time needs earlier years: set first_year under [trend]")
        if self.mortality.causes and not any(source.cause for source in self.input.deaths):
            raise ValueError(
                'mortality.causes needs the column of causes, as in deaths = { path = "…", cause = "icd" }'
            )
        return self

    def as_used(self, ages: Sequence[int]) -> Self:
        """Return a copy of the settings, adjusted to the age bands that the run really has.

        `ages` are the first ages of those bands. `open_age` becomes the last of them, and the default request for
        life expectancy at 65 is dropped if no band starts at 65.
        """
        quantities = self.simulation.quantities if self.simulation.named_quantities(ages) else ()
        method = self.method.model_copy(update={"open_age": ages[-1]})
        simulation = self.simulation.model_copy(update={"quantities": quantities})
        return self.model_copy(update={"method": method, "simulation": simulation})

    def omitting(self, note: str, **sections: dict[str, Any]) -> Self:
        """Return a copy in which the given keys of each section turn off an optional output. `note` says why."""
        copy = self.model_copy(
            update={name: getattr(self, name).model_copy(update=keys) for name, keys in sections.items()}
        )
        copy._written, copy._omissions = self.as_written, (*self._omissions, note)
        return copy

    @property
    def as_written(self) -> "Config":
        """The settings as they were before `omitting` turned anything off."""
        return self._written or self

    @property
    def omissions(self) -> tuple[str, ...]:
        """The public notes on what `omitting` turned off."""
        return self._omissions

    @property
    def folder(self) -> Path:
        """The folder that the paths under `[input]` are relative to."""
        return self.path.parent
