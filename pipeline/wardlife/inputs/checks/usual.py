"""What is usual for an area of its kind, so that a poor one is not doubted for being poor."""

import numpy as np

from wardlife.core.geography import Geography
from wardlife.inputs.checks.slices import FEWEST_TO_MEASURE
from wardlife_kernels.arrays import Floats

COVARIATES = ("deprivation", "care_home_share")
FEWEST_FOR_COVARIATES = 100
REAL_VARIATION = 0.15
FURTHEST = 0.3
"""In the log of the rates. No area pulls the line from further away than this."""


def usual_levels(geography: Geography, seen: Floats, expected: Floats) -> Floats:
    """For each area, a multiple of the deaths expected at national rates: a resistant line through the covariates."""
    if len(seen) < FEWEST_TO_MEASURE:
        return np.ones(len(seen))
    columns = [np.ones(len(seen))]
    for name in COVARIATES if len(seen) >= FEWEST_FOR_COVARIATES else ():
        values = geography.covariates.get(name, np.array([]))
        if (known := np.isfinite(values)).sum() >= FEWEST_FOR_COVARIATES:
            ends = np.quantile(values[known], [0.002, 0.998])
            columns.append(np.where(known, np.clip(values, *ends) - np.median(values[known]), 0))
    design = np.column_stack(columns)
    logs = np.log((seen + 0.5) / (expected + 0.5))
    weight = 1 / np.sqrt(1 / (expected + 0.5) + REAL_VARIATION**2)
    line = np.full(len(seen), np.median(logs))
    for _ in range(4):
        near = np.clip(logs, line - FURTHEST, line + FURTHEST)
        line = design @ np.linalg.lstsq(design * weight[:, None], near * weight)[0]
    return np.exp(line)
