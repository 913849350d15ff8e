"""Estimate, by comparing areas, how much higher death rates are in care homes, and how much homes differ.

A cell is one sex and one of the age bands that have residents. In each cell, deaths are Poisson with the mean
`person-years × exp(constant + slope × level) × (1 + excess × share in homes)`. The excess is the residents' relative
risk less 1. The level is the area's mortality at younger ages, without which homes that stand in unhealthy places
would be blamed for those places' deaths.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, nnls

from wardlife.core.counts import rates_of
from wardlife_kernels.arrays import Floats

LOWEST_EXCESS = -0.9
_PRIOR_PRECISION = np.array([0, 1, 20.0**-2])
"""The precisions of weak priors, centred on 0, for the constant, slope and excess. They keep a sparse fit finite."""
_PRIOR_VARIANCES = np.array([0.1, 0.3]) ** 2
"""Prior variances of death rates among areas and among their homes, relative to the mean.

Each is taken to have a standard error as large as itself, so it matters only where there are few areas.
"""
_LEVEL_PRIOR_DEATHS = 10.0
_REWEIGHTINGS = 8


@dataclass(frozen=True)
class Risks:
    """The fitted mortality of care-home residents, compared with that of other people of the same sex and age."""

    excess: Floats
    """The residents' relative risk less 1, in each cell."""
    covariance: Floats
    """The covariance of the errors in `excess`, as cell × cell."""
    frailty_variance: float
    """The variance among areas of their residents' death rates, relative to the mean.

    It includes the effect of errors in the areas' numbers of residents, which look the same in the deaths.
    """

    @property
    def is_clear(self) -> bool:
        """Whether the cells together show a raised risk that is over two standard errors from none."""
        weights = 1 / np.diag(self.covariance)
        return bool(weights @ self.excess > 2 * np.sqrt(weights @ self.covariance @ weights))


def mortality_level(deaths: Floats, person_years: Floats) -> Floats:
    """Return the log of each area's ratio of deaths to those expected at all the areas' rates, shrunk towards 0.

    The arguments are area × cell.
    """
    expected = np.nansum(person_years * rates_of(deaths.sum(axis=0), person_years.sum(axis=0)), axis=1)
    return np.log((deaths.sum(axis=1) + _LEVEL_PRIOR_DEATHS) / (expected + _LEVEL_PRIOR_DEATHS))


def residents_share_of_deaths(in_homes: Floats, excess: Floats) -> Floats:
    """Return the share of each cell's deaths that are expected to be of residents, from their share of its people."""
    return in_homes * (1 + excess) / (1 + in_homes * excess)


def fit_risks(deaths: Floats, person_years: Floats, in_homes: Floats, level: Floats) -> Risks:
    """Fit the residents' risks. `level` has a value for each area, and the other arguments are area × cell."""
    deaths = np.where(person_years > 0, deaths, 0)
    cells = [_fit_cell(*each, level) for each in zip(deaths.T, person_years.T, in_homes.T, strict=True)]
    excess, poisson_variance, expected, influence = (np.array(each).T for each in zip(*cells, strict=True))
    of_residents = residents_share_of_deaths(in_homes, excess)
    variances = _variances(deaths.sum(axis=1), expected.sum(axis=1), (expected * of_residents).sum(axis=1))
    # An area's own level, and the frailty of its homes, move the deaths of all its cells together.
    covariance = np.diag(poisson_variance)
    for variance, moved in zip(variances, (influence, influence * of_residents), strict=True):
        covariance += variance * np.einsum("ac,ad->cd", moved, moved)
    return Risks(excess, covariance, float(variances[1]))


def _fit_cell(
    deaths: Floats, person_years: Floats, in_homes: Floats, level: Floats
) -> tuple[float, float, Floats, Floats]:
    """Fit one cell by maximum penalised likelihood.

    Returns the excess, its variance from Poisson chance alone, each area's expected deaths, and the derivative of the
    excess with respect to the log of each area's death rate.
    """
    total = deaths.sum()
    if not total:
        return 0.0, 1 / _PRIOR_PRECISION[2], np.zeros(len(deaths)), np.zeros(len(deaths))

    def terms_at(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each area's relative rate and expected deaths, and the derivatives of their log as term × area."""
        slope, excess = parameters
        raised = 1 + excess * in_homes
        relative = np.exp(slope * level) * raised
        relative /= (relative * person_years).sum() / total
        return relative, relative * person_years, np.array([np.ones(len(level)), level, in_homes / raised])

    def objective(parameters: Floats) -> tuple[float, Floats]:
        relative, expected, slopes = terms_at(parameters)
        penalty = _PRIOR_PRECISION[1:] * parameters
        value = (penalty * parameters).sum() / 2 - (deaths * np.log(relative)).sum()
        return value, penalty - (slopes[1:] * (deaths - expected)).sum(axis=1)

    bounds, tolerances = [(-5, 5), (LOWEST_EXCESS, None)], {"ftol": 1e-14, "gtol": 1e-6}
    best = minimize(objective, np.zeros(2), method="L-BFGS-B", jac=True, bounds=bounds, options=tolerances).x
    _, expected, slopes = terms_at(best)
    information = np.einsum("ia,ja,a->ij", slopes, slopes, expected) + np.diag(_PRIOR_PRECISION)
    of_excess = np.linalg.inv(information)[2]
    return best[1], of_excess[2], expected, np.einsum("i,ia,a->a", of_excess, slopes, expected)


def _variances(deaths: Floats, expected: Floats, of_residents: Floats) -> Floats:
    """Estimate the relative variances of death rates among areas, and among their care homes.

    The arguments are each area's totals over the cells. Beyond Poisson chance, an area's ratio of deaths to expected
    deaths has the first variance, plus the second times the square of the residents' share of its expected deaths.
    The two are fitted to the squared residuals by non-negative least squares, reweighted by the fit.
    """
    deaths, of_residents, expected = (each[expected > 0] for each in (deaths, of_residents, expected))
    # The fit has used up as many degrees of freedom as it has terms, which makes the residuals too small.
    free = max(len(deaths) - len(_PRIOR_PRECISION), 0) / max(len(deaths), 1)
    if not free:
        return _PRIOR_VARIANCES
    terms = np.array([np.ones(len(deaths)), (of_residents / expected) ** 2])
    beyond_chance = (deaths / expected - 1) ** 2 / free - 1 / expected
    variances = _PRIOR_VARIANCES
    for _ in range(_REWEIGHTINGS):
        spread = 1 / expected + np.einsum("i,ia->a", variances, terms)
        weighted = terms * free / (2 * spread**2 + expected**-3)
        root = np.linalg.cholesky(np.einsum("ia,ja->ij", weighted, terms) + np.diag(_PRIOR_VARIANCES**-2))
        moments = (weighted * beyond_chance).sum(axis=1) + 1 / _PRIOR_VARIANCES
        variances = nnls(root.T, np.linalg.solve(root, moments))[0]
    return variances
