"""Work out how error in the estimates of the population moves the figures of a life table.

An error in a band's population multiplies its death rate by some factor. The log of that factor is the sum of two
normal errors: one that is common to all of a table's bands, and one of the band's own. Their standard deviations are a
table's *spreads*, as table × age band × (common, own). A *slope* is a derivative with respect to the log of a rate.
"""

import numpy as np

from wardlife_kernels.arrays import Floats
from wardlife_kernels.columns import LifeTables


def band_slopes(tables: LifeTables) -> tuple[Floats, Floats]:
    """Return the slopes of each band's probability of death and of its years per entrant, as table × age band."""
    q, years, bands = tables.probability_of_death, tables.years_per_entrant, tables.bands
    widths = np.where(np.isinf(bands.widths), 0, bands.widths)
    if bands.constant_hazard:
        dying = widths * (1 - q) * q / years
        lived = widths * (1 - q) - years
    else:
        dying = np.where(q >= 1, 0, q * (1 - (1 - bands.a) * q))
        lived = -widths * (1 - bands.a) * dying
    dying[:, -1] = 0
    lived[:, -1] = widths[-1] * np.exp(-widths[-1] * tables.open_rate) - years[:, -1]
    return dying, lived


def entrant_slopes(tables: LifeTables, weights: Floats | float, expectancy: Floats) -> Floats:
    """Return the slope of a weighted life expectancy at the start of each band, by that band's own rate.

    `expectancy` is that life expectancy, in which each band's years are multiplied by its entry in `weights`.
    """
    dying, lived = band_slopes(tables)
    return weights * lived - dying * np.pad(expectancy[:, 1:], ((0, 0), (0, 1)))


def variance_of(slopes: Floats, spreads: Floats) -> Floats:
    """Return the variance that error in the population gives to one figure of each table, from its slopes by band."""
    return (slopes * spreads[..., 0]).sum(axis=1) ** 2 + ((slopes * spreads[..., 1]) ** 2).sum(axis=1)


def expectancy_variance(
    tables: LifeTables, weights: Floats | float, expectancy: Floats, spreads: Floats
) -> Floats:
    """Return the variance that error in the population gives to a weighted life expectancy at every age.

    The arguments are as in `entrant_slopes`, and the result is table × age band.
    """
    slopes = entrant_slopes(tables, weights, expectancy)
    common, own = slopes * spreads[..., 0], (slopes * spreads[..., 1]) ** 2
    for band in range(slopes.shape[1] - 2, -1, -1):
        surviving = 1 - tables.probability_of_death[:, band]
        common[:, band] += surviving * common[:, band + 1]
        own[:, band] += surviving**2 * own[:, band + 1]
    return common**2 + own
