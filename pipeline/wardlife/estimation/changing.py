"""Whether a life expectancy has changed between two windows, and how often chance alone says so."""

import numpy as np

from wardlife.config import Method
from wardlife.core.counts import rates_of
from wardlife.estimation.differing import DRAWS_PER_TABLE, MOST_DRAWS
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.rates import Mortality
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import normal_quantile


def change_margin(first: Floats, second: Floats, shared: Floats | float, confidence: float) -> Floats:
    """From the standard errors of two figures whose windows have this share of their years in common."""
    return normal_quantile(confidence) * np.sqrt(
        np.maximum(first**2 + second**2 - 2 * shared * first * second, 0)
    )


def changes_by_chance(
    now: Mortality, shared: Floats, method: Method, random: np.random.Generator
) -> tuple[float, float]:
    """The shares of these tables that rise and fall, when each has the same multiple of the national rates in both."""
    draws = min(MOST_DRAWS, DRAWS_PER_TABLE * len(shared))
    tables = np.arange(draws) * len(shared) // draws
    now, shared = now.take(tables), shared[tables]
    expected = now.person_years * np.nan_to_num(now.reference)
    expected *= np.nan_to_num(rates_of(now.deaths.sum(axis=1), expected.sum(axis=1)))[:, None]
    common = random.poisson(expected * shared[:, None]) if shared.any() else 0
    before, after = (
        fit_tables(Mortality(now.ages, deaths.astype(float), now.person_years, now.reference), method)
        for deaths in common + random.poisson(expected * (1 - shared[:, None]), (2, *expected.shape))
    )
    margin = change_margin(
        np.sqrt(before.first_variance), np.sqrt(after.first_variance), shared, method.confidence
    )
    change = after.tables.life_expectancy[:, 0] - before.tables.life_expectancy[:, 0]
    shown = before.shown & after.shown
    rose, fell = (
        float((shown & each).sum() / max(shown.sum(), 1)) for each in (change > margin, change < -margin)
    )
    return rose, fell
