"""The settings of the minimum-size study: what is simulated, and the criteria that a population size must meet."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from wardlife.core.errors import refuse_if_any
from wardlife.studies.refusals import out_of_range

if TYPE_CHECKING:
    from wardlife.config import Method

SIZES = (1000, 2000, 3000, 4000, 5000, 7500, 10_000, 20_000, 30_000, 40_000, 55_000, 80_000)
"""The population sizes to simulate by default, in person-years, from Box A of Toson and Baker (2003)."""
IMPUTED_DEATHS = (0.01, 0.03, 0.05, 0.1, 0.3, 0.5, 0.693)
"""The numbers of deaths to try imputing in an age band that has none, from Box B of Toson and Baker (2003)."""
COVERAGE_ALLOWANCE = 0.05
"""How far coverage may fall below the confidence level by default: a 95% interval must cover 90% of the time."""

Interval = Literal["2003", "open-band", "calibrated", "monte-carlo"]
Distribution = Literal["binomial", "poisson"]


def default_interval(method: "Method") -> Interval:
    """Return the name of the confidence interval formula that a release would use with the settings in `method`."""
    if method.estimator == "calibrated":
        return "calibrated"
    return "open-band" if method.open_band_variance else "2003"


@dataclass(frozen=True)
class Design:
    """The settings of the minimum-size simulation: which population sizes, how many draws, and how deaths are drawn.

    Raises `InputError` on construction if a value is out of range.
    """

    sizes: tuple[int, ...] = SIZES
    replicates: int = 2000
    """The number of populations to simulate at each size."""
    mc_replicates: int = 1000
    """The number of draws for each simulated population's Monte Carlo interval, or 0 for no such interval."""
    distribution: Distribution = "binomial"
    seed: int = 0

    def __post_init__(self) -> None:
        problems = [each for size in self.sizes for each in out_of_range("--sizes", size, 100, 100_000_000)]
        problems += out_of_range("--replicates", self.replicates, 100, 100_000)
        problems += out_of_range("--mc-replicates", self.mc_replicates or 100, 100, 100_000)
        refuse_if_any(problems)


@dataclass(frozen=True)
class Criteria:
    """The standards that estimates of life expectancy must meet for a population size to be acceptable.

    `bias` is the largest absolute bias, and `width` the largest mean width of the confidence `interval`, both in
    years. `coverage` is the smallest share of intervals that must contain the truth. Raises `InputError` on
    construction if a value is out of range.
    """

    interval: Interval
    bias: float
    width: float
    coverage: float

    def __post_init__(self) -> None:
        problems = out_of_range("--max-bias", self.bias, 0) + out_of_range("--max-width", self.width, 0)
        refuse_if_any(problems + out_of_range("--min-coverage", self.coverage, 0, 1))
