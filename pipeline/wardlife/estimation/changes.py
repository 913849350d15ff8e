"""Test whether life expectancy has changed between two periods, and simulate how often chance alone says so."""

from dataclasses import replace

import numpy as np

from wardlife.config import Method
from wardlife.core.columns import Uncertainty
from wardlife.core.counts import rates_of
from wardlife.core.pooled import Mortality
from wardlife.estimation.differences import DRAWS_PER_TABLE, MOST_DRAWS
from wardlife.estimation.life_tables import fit_tables
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import normal_quantile


class LowerLimit(Uncertainty):
    """A column that holds the lower limit of a change. A limit above zero is never rounded to zero.

    So the published limits leave out zero exactly where the verdict is `rose` or `fell`.
    """

    def round(self, values: Floats) -> Floats:
        """Round the limits for publication, keeping those that are above zero above it."""
        assert self.decimals is not None
        return super().round(np.where(values > 0, np.maximum(values, 10.0**-self.decimals), values))


class UpperLimit(Uncertainty):
    """A column that holds the upper limit of a change. A limit below zero is never rounded to zero."""

    def round(self, values: Floats) -> Floats:
        """Round the limits for publication, keeping those that are below zero below it."""
        assert self.decimals is not None
        return super().round(np.where(values < 0, np.minimum(values, -(10.0**-self.decimals)), values))


def verdicts_of(lower: Floats, upper: Floats) -> np.ndarray:
    """Classify each change in life expectancy as `rose`, `fell` or `similar`, from its confidence limits.

    It is `similar` if the limits include zero, and None if they are NaN.
    """
    words = np.select([lower > 0, upper < 0], ["rose", "fell"], "similar").astype(object)
    words[np.isnan(lower)] = None
    return words


def change_margin(first: Floats, second: Floats, shared: Floats | float, confidence: float) -> Floats:
    """Return half the width of the confidence interval for the change between two life expectancies.

    `first` and `second` are their standard errors. `shared` is the share of years that their two periods have in
    common, which is taken as the correlation between them.
    """
    return normal_quantile(confidence) * np.sqrt(change_variance(first, second, shared))


def change_variance(first: Floats, second: Floats, shared: Floats | float) -> Floats:
    """Return the variance of the change between two figures, with the arguments of `change_margin`."""
    return np.maximum(first**2 + second**2 - 2 * shared * first * second, 0)


def changes_by_chance(
    now: Mortality, shared: Floats, method: Method, random: np.random.Generator
) -> tuple[float, float]:
    """Estimate how often life expectancy would seem to rise or fall significantly if nothing had really changed.

    Returns the share of life tables that show a rise, and the share that show a fall.

    Deaths are simulated for two periods with the same true rates: the national rates, scaled to each table's total
    deaths in `now`. `shared` is each table's share of years that the two periods have in common. Any error in the
    population is simulated too, with that correlation between the periods.
    """
    draws = min(MOST_DRAWS, DRAWS_PER_TABLE * len(shared))
    tables = np.arange(draws) * len(shared) // draws
    now, shared = now.take(tables), shared[tables]
    expected = now.person_years * np.nan_to_num(now.reference)
    expected *= np.nan_to_num(rates_of(now.deaths.sum(axis=1), expected.sum(axis=1)))[:, None]
    common = random.poisson(expected * shared[:, None]) if shared.any() else 0
    deaths = common + random.poisson(expected * (1 - shared[:, None]), (2, *expected.shape))
    people = [now.person_years] * 2
    if now.errors:
        in_both = np.sqrt(shared)[:, None] * now.errors.draw(random)
        people = [
            each * np.exp(in_both + np.sqrt(1 - shared)[:, None] * now.errors.draw(random)) for each in people
        ]
    before, after = (
        fit_tables(replace(now, deaths=died.astype(float), person_years=lived), method)
        for died, lived in zip(deaths, people, strict=True)
    )
    error_before, error_after = np.sqrt(before.first_variance), np.sqrt(after.first_variance)
    margin = change_margin(error_before, error_after, shared, method.confidence)
    change = after.tables.life_expectancy[:, 0] - before.tables.life_expectancy[:, 0]
    verdicts = verdicts_of(change - margin, change + margin)[before.shown & after.shown]
    tested = max(len(verdicts), 1)
    return float((verdicts == "rose").sum() / tested), float((verdicts == "fell").sum() / tested)
