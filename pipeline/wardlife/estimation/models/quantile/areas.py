"""Compute each area's life expectancy under the quantile model, which pulls noisy risks of death towards the mean.

The mean is that of all areas. The model's source, Rowe (1988), gives no figure for an area, so the confidence
interval here does not come from the paper.
"""

from collections.abc import Sequence

import numpy as np

from wardlife.core.columns import Figure
from wardlife.core.flags import Flag
from wardlife.estimation.models.interface import Diagnostic, ModelFigures
from wardlife.estimation.models.quantile.risks import SPARSE_SHARE, BandRisks, PlaceCounts, tables_from
from wardlife.estimation.models.quantile.shrinkage import from_arcsine
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.lifetable import EstimatedLifeTables
from wardlife_kernels.selection import normal_quantile


def area_figures(
    places: PlaceCounts, risks: Sequence[Sequence[BandRisks]], confidence: float
) -> ModelFigures:
    """Return each area's life expectancy under the quantile model, with limits. `risks` is by sex, then age band."""
    by_sex = [_one_sex(places, sex, bands) for sex, bands in enumerate(risks)]
    value, error, weight = np.stack(by_sex, axis=-1)
    margin = normal_quantile(confidence) * error
    meaning = "The weight of the area's own risks in Rowe's equation 7, averaged over ages by their effect."
    diagnostics = (Diagnostic("own_risk_weight", Figure(meaning), weight),)
    return ModelFigures(value, value - margin, value + margin, _flags(places), diagnostics, own_weight=weight)


def _one_sex(places: PlaceCounts, sex: int, bands: Sequence[BandRisks]) -> tuple[Floats, Floats, Floats]:
    """Return each area's modelled life expectancy for one sex, its error, and how far it relies on its own deaths.

    The error is a root mean square. The third result is a weight from 0 to 1, and the rest of the weight goes to the
    mean of all areas.
    """
    entrants = places.entrants[:, sex]
    centre, variance = np.array([(band.shrinkage.centre, band.shrinkage.variance) for band in bands]).T
    deviation = np.zeros(entrants.shape)
    for position, band in enumerate(bands):
        deviation[band.present, position] = band.shrinkage.observed - centre[position]
    precision = entrants / (variance * entrants + 1)
    own = variance * precision
    shrunken = centre + own * deviation
    tables = tables_from(from_arcsine(shrunken), places.bands)
    effect = _years_lost_per_risk(tables) * np.sin(shrunken) / 2

    # Equation 7 treats the bands as unrelated, but an area that is high at one age is high at the others,
    # so what is shrunk away in each band adds up. Without that term the interval is far too narrow.
    lost = effect * (1 - own) * np.sqrt(variance)
    correlation = _correlation_between_bands(deviation, precision, variance)
    from_shrinkage = (1 - correlation) * (lost**2).sum(axis=1) + correlation * lost.sum(axis=1) ** 2
    sampling = effect**2 * (own * variance * (1 - own) + (1 - own) ** 2 / precision.sum(axis=0))
    # The areas' shrunken risks should average to the aggregate risk. Any gap is the bias of equation 3.
    together = np.array([np.average(from_arcsine(shrunken), axis=0, weights=entrants), places.aggregate[sex]])
    bias = np.ptp(tables_from(together, places.bands).life_expectancy[:, 0])
    error = np.sqrt(from_shrinkage + sampling.sum(axis=1) + bias**2)
    return tables.life_expectancy[:, 0], error, np.average(own, axis=1, weights=effect)


def _years_lost_per_risk(tables: EstimatedLifeTables) -> Floats:
    """Return the fall in life expectancy at birth per unit rise in each band's risk of death, as table × age band."""
    n, a, m = tables.bands.widths, tables.bands.a, tables.open_rate
    closed = (1 - a[:-1]) * n[:-1] + tables.life_expectancy[:, 1:]
    cut_short = n[-1] * np.exp(-n[-1] * m) if np.isfinite(n[-1]) else 0
    open_band = (tables.life_expectancy[:, -1] - cut_short) / m * (1 + m / 2) ** 2
    return tables.surviving_from(0) * np.column_stack([closed, open_band])


def _correlation_between_bands(deviation: Floats, precision: Floats, variance: Floats) -> float:
    """Estimate how strongly an area with a high risk of death at one age also has a high risk at other ages.

    The result is one correlation, from 0 to 1, for all pairs of age bands, found by the method of moments. Sampling
    errors are independent between bands, so they add nothing to it.
    """

    def over_pairs(values: Floats) -> float:
        return float((values.sum(axis=1) ** 2).sum() - (values**2).sum())

    if np.count_nonzero(variance) < 2:
        return 0.0
    if_perfect = over_pairs(precision * variance)
    found = over_pairs(precision * np.sqrt(variance) * deviation)
    return float(np.clip(found / if_perfect, 0, 1)) if if_perfect > 0 else 0.0


def _flags(places: PlaceCounts) -> Ints:
    """Return the quantile model's flags, as area × sex, for counts that are sparse, empty or impossible."""
    empty = places.entrants == 0
    sparse = places.sparse.mean(axis=2) > SPARSE_SHARE
    return (
        Flag.SPARSE.where(sparse)
        | Flag.TOO_SPARSE.where(sparse)
        | Flag.BAND_SUBSTITUTED.where(empty[..., :-1].any(axis=2))
        | Flag.OPEN_BAND_SUBSTITUTED.where(empty[..., -1])
        | Flag.DEATHS_EXCEED_POPULATION.where((places.deaths > places.entrants).any(axis=2))
        | Flag.FIT_FAILED.where(empty.all(axis=2))
    )
