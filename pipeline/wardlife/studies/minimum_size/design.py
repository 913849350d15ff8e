"""What is simulated, and the limits that a size must meet."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from wardlife.core.errors import Problem, refuse_if_any

if TYPE_CHECKING:
    from wardlife.config import Method

SIZES = (1000, 2000, 3000, 4000, 5000, 7500, 10_000, 20_000, 30_000, 40_000, 55_000, 80_000)
"""Box A of the paper."""
IMPUTED_DEATHS = (0.01, 0.03, 0.05, 0.1, 0.3, 0.5, 0.693)
"""Box B."""
COVERAGE_ALLOWANCE = 0.05

Interval = Literal["2003", "open-band", "calibrated", "monte-carlo"]
Distribution = Literal["binomial", "poisson"]


def own_interval(method: "Method") -> Interval:
    if method.estimator == "calibrated":
        return "calibrated"
    return "open-band" if method.open_band_variance else "2003"


@dataclass(frozen=True)
class Design:
    sizes: tuple[int, ...] = SIZES
    replicates: int = 2000
    """Simulated populations of each size."""
    mc_replicates: int = 1000
    """Draws behind each population's Monte Carlo interval."""
    distribution: Distribution = "binomial"
    seed: int = 0

    def __post_init__(self) -> None:
        refuse_if_any(
            [
                *(fault for size in self.sizes for fault in _outside("--sizes", size, 100, 100_000_000)),
                *_outside("--replicates", self.replicates, 100, 100_000),
                *_outside("--mc-replicates", self.mc_replicates or 100, 100, 100_000),
            ]
        )


@dataclass(frozen=True)
class Limits:
    interval: Interval
    bias: float
    width: float
    coverage: float

    def __post_init__(self) -> None:
        refuse_if_any(
            [
                *_outside("--max-bias", self.bias, 0, math.inf),
                *_outside("--max-width", self.width, 0, math.inf),
                *_outside("--min-coverage", self.coverage, 0, 1),
            ]
        )


def _outside(option: str, value: float, lowest: float, highest: float) -> list[Problem]:
    if lowest <= value <= highest:
        return []
    allowed = f"{lowest:,} or more" if math.isinf(highest) else f"from {lowest:,} to {highest:,}"
    return [Problem(option, f"must be {allowed}, not {value:,}")]
