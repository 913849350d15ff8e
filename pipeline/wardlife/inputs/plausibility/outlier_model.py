"""Predict each area's level of mortality from its covariates, so that a deprived area is not taken for an outlier."""

import numpy as np

from wardlife.core.geography import Geography
from wardlife.inputs.plausibility.slices import MIN_PLACES_FOR_VARIANCE
from wardlife_kernels.arrays import Floats

COVARIATES = ("deprivation", "care_home_share")
FEWEST_FOR_COVARIATES = 100
EXTRA_POISSON_SD = 0.15
MAX_RESIDUAL = 0.3
"""The limit at which residuals, in log death rates, are clipped so that no area can pull the regression far."""


def predicted_mortality_ratios(geography: Geography, seen: Floats, expected: Floats) -> Floats:
    """Predict each area's ratio of observed to expected deaths, by a robust regression on its covariates.

    `seen` and `expected` are each area's total deaths, the latter at national rates. With too few areas for the
    covariates the prediction is one ratio for all, and with very few it is 1.
    """
    if len(seen) < MIN_PLACES_FOR_VARIANCE:
        return np.ones(len(seen))
    columns = [np.ones(len(seen))]
    for name in COVARIATES if len(seen) >= FEWEST_FOR_COVARIATES else ():
        values = geography.covariates.get(name, np.array([]))
        if (known := np.isfinite(values)).sum() >= FEWEST_FOR_COVARIATES:
            ends = np.quantile(values[known], [0.002, 0.998])
            columns.append(np.where(known, np.clip(values, *ends) - np.median(values[known]), 0))
    design = np.column_stack(columns)
    logs = np.log((seen + 0.5) / (expected + 0.5))
    weight = 1 / np.sqrt(1 / (expected + 0.5) + EXTRA_POISSON_SD**2)
    line = np.full(len(seen), np.median(logs))
    for _ in range(4):
        near = np.clip(logs, line - MAX_RESIDUAL, line + MAX_RESIDUAL)
        line = design @ np.linalg.lstsq(design * weight[:, None], near * weight)[0]
    return np.exp(line)
