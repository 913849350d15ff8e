"""Build the quantile model's output tables, which show how the risk of death varies between places.

They hold its life tables, and data like those of Tables 1 to 3 and Figures 1 and 2 in its source, Rowe (1988).
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from wardlife.config.method import Method
from wardlife.core.flags import Flag, to_labels
from wardlife.core.tables import TEXT, Table
from wardlife.estimation.models.quantile.density import Distribution
from wardlife.estimation.models.quantile.risks import SPARSE_SHARE, BandRisks, PlaceCounts, tables_from
from wardlife.estimation.models.quantile.shrinkage import from_arcsine
from wardlife.estimation.models.quantile.specs import LIFE_TABLES, SPECS
from wardlife_kernels.arrays import Floats
from wardlife_kernels.measures import age_at_death

QUANTILES = np.array([0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99])
"""The quantiles of length of life for which life tables are built, as in Table 3 of Rowe's paper."""
LOCATIONS = ("mean", "modal", "aggregate")
"""The three measures of central risk for which a life expectancy is given beside those of the quantiles."""
_PERCENTILES = np.arange(1, 100) / 100
_SCORES = np.linspace(-4.5, 4.5, 451)
"""A grid of standard normal scores, over which a distribution's mean is integrated and its mode is sought."""


def paper_tables_of(
    places: PlaceCounts, risks: Sequence[Sequence[BandRisks]], method: Method
) -> tuple[Table, ...]:
    """Build all the output tables of the quantile model. `risks` is indexed by sex, and then by age band."""
    by_sex = [
        [
            frame.assign(level=places.level, quantile_level=places.level, sex=name)
            for frame in _frames(places, sex, risks[sex], method)
        ]
        for sex, name in enumerate(places.sexes)
    ]
    return tuple(spec.of(pd.concat(frames)) for spec, *frames in zip(SPECS, *by_sex, strict=True))


def _frames(
    places: PlaceCounts, sex: int, bands: Sequence[BandRisks], method: Method
) -> tuple[pd.DataFrame, ...]:
    """Return one sex's rows for each of the quantile model's tables, in the order of `SPECS`."""
    ages, codes = places.bands.ages.astype(np.int64), pd.array(places.codes, dtype=TEXT)
    steps = [
        _risks_by_step(band, places.deaths[band.present, sex, position]).assign(area_code=codes[band.present])
        for position, band in enumerate(bands)
    ]
    variability = pd.DataFrame([_variability(*each) for each in zip(bands, steps, strict=True)])
    sparse_share = places.sparse[:, sex].sum(axis=0) / variability["places"]
    locations = pd.DataFrame([_locations(band.distribution) for band in bands])
    locations = locations.assign(age=ages, aggregate=places.aggregate[sex])
    quantiles = [from_arcsine(band.distribution.at(1 - QUANTILES).quantiles) for band in bands]
    schedules = np.vstack([np.column_stack(quantiles), locations[list(LOCATIONS)].to_numpy().T])
    life_tables, durations = _life_tables(places, sex, schedules, method)

    def by_age(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(frames).assign(age=np.repeat(ages, [len(frame) for frame in frames]))

    return (
        life_tables,
        variability.assign(age=ages, sparse_share=sparse_share),
        locations,
        durations,
        by_age([_densities(band.distribution, _PERCENTILES) for band in bands]),
        by_age(steps),
    )


def _risks_by_step(band: BandRisks, deaths: Floats) -> pd.DataFrame:
    """Return each place's probability of death in one age band, after each step of removing sampling noise.

    The columns are `observed`, `shrunken` (pulled towards the mean of all places), `matched` (spread out again to the
    estimated true variance) and `smoothed` (read from the fitted distribution).
    """
    return pd.DataFrame(
        {
            "observed": np.minimum(deaths / band.shrinkage.entrants, 1),
            "shrunken": from_arcsine(band.shrinkage.shrunken),
            "matched": from_arcsine(band.matched),
            "smoothed": from_arcsine(band.distribution.at_ranks_of(band.matched)),
        }
    )


def _variability(band: BandRisks, steps: pd.DataFrame) -> dict[str, float]:
    """Return one age band's measures of how much risk varies between places, for the table `quantile_variability`."""
    shrinkage = band.shrinkage
    return {
        "places": len(steps),
        "centre": shrinkage.centre,
        "excess_variance": shrinkage.variance,
        "coefficient_of_variation": 100 * np.sqrt(shrinkage.variance) / shrinkage.centre,
        "percent_excess": 100 * shrinkage.excess_share,
        "resistant_slope": _resistant_slope(steps["smoothed"].to_numpy(), steps["observed"].to_numpy()),
        "degrees_of_freedom": band.distribution.degrees_of_freedom,
    }


def _resistant_slope(x: Floats, y: Floats) -> float:
    """Return the slope of `y` against `x` by a method that outliers barely affect, or NaN if `x` hardly varies.

    This is Tukey's line, through the medians of the third of the points with lowest `x` and the third with highest.
    """
    low, high = np.quantile(x, [1 / 3, 2 / 3])
    left, right = x <= low, x >= high
    run = np.median(x[right]) - np.median(x[left])
    return float((np.median(y[right]) - np.median(y[left])) / run) if run > 0 else np.nan


def _densities(distribution: Distribution, probabilities: Floats) -> pd.DataFrame:
    """Return the probability of death and its density at these quantiles, for the table `quantile_densities`."""
    ordinates = distribution.at(probabilities)
    inside = (ordinates.quantiles > 0) & (ordinates.quantiles < np.pi)
    jacobian = np.where(inside, np.sin(ordinates.quantiles) / 2, np.nan)
    return pd.DataFrame(
        {
            "risk_quantile": probabilities,
            "probability_of_death": from_arcsine(ordinates.quantiles),
            "density": ordinates.density / jacobian,
            "density_ratio": ordinates.ratio,
        }
    )


def _locations(distribution: Distribution) -> dict[str, float]:
    """Return the mean, median and mode of a distribution of risk, as probabilities of death."""
    grid = _densities(distribution, ndtr(_SCORES))
    risks = grid["probability_of_death"].to_numpy()
    # The change of scale sends the density to infinity at a risk of 0, which is no mode of the places.
    central = grid["density"].where(grid["risk_quantile"].between(0.01, 0.99)).fillna(0).to_numpy()
    return {
        "mean": np.average(risks, weights=np.exp(-(_SCORES**2) / 2)),
        "median": risks[len(risks) // 2],
        "modal": risks[central.argmax() if central.any() else len(risks) // 2],
    }


def _life_tables(
    places: PlaceCounts, sex: int, risks: Floats, method: Method
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Build one sex's life tables for low-risk to high-risk places, and a summary of each one's length of life.

    The results are rows of the tables `quantile_life_tables` and `quantile_durations`. `risks` holds probabilities of
    death by age band, with a row for each of `QUANTILES` and then of `LOCATIONS`.
    """
    # A table with no deaths in its open band has an infinite life expectancy.
    with np.errstate(invalid="ignore", divide="ignore"):
        tables = tables_from(risks, places.bands)
        columns = {name: getattr(tables, name) for name in LIFE_TABLES.columns if hasattr(tables, name)}
        median = age_at_death(tables, 0, 0.5)
    lowest, highest = method.plausible_range
    shown = (tables.life_expectancy[:, 0] >= lowest) & (tables.life_expectancy[:, 0] <= highest)
    sparse = Flag.SPARSE.where(places.sparse_share[sex] > SPARSE_SHARE)
    flags = to_labels(Flag.MODELLED.bit | sparse | Flag.IMPLAUSIBLE.where(~shown))

    columns = {name: np.where(shown[:, None], each, np.nan) for name, each in columns.items()}
    count, bands = len(QUANTILES), len(tables.ages)
    life_tables = pd.DataFrame(
        {
            "quantile": np.repeat(QUANTILES, bands),
            "risk_quantile": np.repeat((1 - QUANTILES).round(2), bands),
            "age": np.tile(tables.ages.astype(np.int64), count),
            **{name: each[:count].ravel() for name, each in columns.items()},
            "flags": np.repeat(flags[:count], bands),
        }
    )
    durations = pd.DataFrame(
        {
            "estimate": [*["quantile"] * count, *LOCATIONS],
            "quantile": np.append(QUANTILES, [np.nan] * len(LOCATIONS)),
            "life_expectancy": np.where(shown, tables.life_expectancy[:, 0], np.nan),
            "median_age_at_death": np.where(shown, median, np.nan),
            "flags": flags,
        }
    )
    return life_tables, durations
