"""Warn if the more deprived areas have clearly lower mortality, which suggests that the scale is reversed."""

import numpy as np
import pandas as pd

from wardlife.config.inputs import Input
from wardlife.core.counts import Counts
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.errors import Problem
from wardlife.core.windows import Window
from wardlife.inputs.findings import Findings

Z_LIMIT = 3.0
LEAST_GAP = 0.05
"""The smallest fall in relative mortality, from the least to the most deprived, that draws a warning."""


def warn_of_reversed_deprivation(counts: Counts, window: Window, given: Input, found: Findings) -> None:
    """Warn if mortality falls with deprivation by more than chance, and the scatter between areas, can explain.

    A line is fitted to each area's ratio of observed to expected deaths, against its rank by deprivation.
    """
    if (deprivation := counts.geography.covariates.get("deprivation")) is None:
        return
    counts = counts.without_persons()
    deaths, people = counts.over(window)
    expected = np.einsum("asb,sb->a", people, np.nan_to_num(counts.national_rates(window)))
    usable = np.isfinite(deprivation) & (expected > 0)
    if len(np.unique(deprivation[usable])) < 2:
        return
    observed, expected = deaths.sum(axis=(1, 2))[usable], expected[usable]
    ranks = (pd.Series(deprivation[usable]).rank().to_numpy() - 0.5) / len(expected)
    centred, ratios = ranks - np.average(ranks, weights=expected), observed / expected
    spread = (expected * centred**2).sum()
    slope = (observed * centred).sum() / spread
    residuals = ratios - observed.sum() / expected.sum() - slope * centred
    dispersion = max((expected * residuals**2).sum() / max(len(expected) - 2, 1), 1)
    if slope > -max(Z_LIMIT * np.sqrt(dispersion / spread), LEAST_GAP):
        return
    now = given.areas[0].most_deprived
    other = "lowest" if now == "highest" else "highest"
    fault = f"the areas with the {now} deprivation, which are taken as the most deprived, live clearly longer"
    remedy = f'If the scale runs the other way, set most_deprived = "{other}"'
    fifths = (
        pd.DataFrame({"observed": observed, "expected": expected}).groupby((5 * ranks).astype(int) + 1).sum()
    )
    series = {"observed / expected": (fifths["observed"] / fifths["expected"]).tolist()}
    evidence = Chart("Deaths by fifth of the areas, from the least deprived", fifths.index.tolist(), series)
    problem = Problem(given.describe_paths("areas"), fault, remedy=remedy, setting="most_deprived")
    found.warn(Doubt.DEPRIVATION_REVERSED, problem, evidence=evidence)
