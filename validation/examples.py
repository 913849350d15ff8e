"""Compare wardlife's Python functions with published worked examples.

The examples are a life table, the slope index of inequality, and healthy life expectancy.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from validation.agreement import FIGURE_AND_LIMITS, Agreement, PublishedSource
from wardlife.api.expectancy import healthy_life_expectancy, life_table
from wardlife.api.slope import slope_index
from wardlife_kernels.selection import normal_quantile

_ODD_TOP_BAND = "implausible_rates"
"""The data-quality warning to accept in the two life-table examples.

In both, the death rate of the open age band is out of line with the rates of the bands below it.
"""
_COUNTS = ["age", "deaths", "population"]
_PHE_TABLE = "reference/phe_life_table.csv"
_PHE_SLOPES = "reference/phe_slope_index.csv"
_SULLIVAN = "reference/sullivan_example.csv"
PHE = "the R package PHEindicatormethods, among its tests: github.com/ukhsa-collaboration/PHEindicatormethods"


def _age_labels(table: pd.DataFrame) -> list[str]:
    return [f"age {age}" for age in table["age"]]


def _phe_life_table(folder: Path) -> Iterator[Agreement]:
    """Compare life expectancy and its limits at every age with Public Health England's example."""
    published = pd.read_csv(folder / _PHE_TABLE)
    ours = life_table(published[_COUNTS], preset="ons-current", accept=_ODD_TOP_BAND)
    for column, name in FIGURE_AND_LIMITS.items():
        yield Agreement(name, _age_labels(published), ours[column], published[column], 0.0001)


def _phe_slope_index(folder: Path) -> Iterator[Agreement]:
    """Compare the slope index of inequality and its limits with Public Health England's examples."""
    areas = pd.read_csv(folder / _PHE_SLOPES).groupby("Area")
    ours = pd.DataFrame(
        slope_index(rows["Value"], rows["StandardError"], rows["Population"]) for _, rows in areas
    )
    published = areas.first()
    names, index = list(published.index), published["sii"]
    yield Agreement("Slope index", names, ours["slope_index"], index, 0.0001)
    # Both sets of limits are simulated, with an error that grows with the interval.
    for end in ("lower", "upper"):
        reach = ours[end] - ours["slope_index"], published[f"sii_{end}cl_1"] - index
        yield Agreement(f"Distance to the {end} limit", names, *reach, 5, "%")


def _sullivan(folder: Path) -> Iterator[Agreement]:
    """Compare healthy life expectancy and its uncertainty with the example in the guide to Sullivan's method."""
    published = pd.read_csv(folder / _SULLIVAN)
    survey = published[[*_COUNTS, "respondents"]].assign(
        unhealthy=published["respondents"] * published["prevalence"]
    )
    ours = healthy_life_expectancy(survey, replicates=10_000, accept=_ODD_TOP_BAND)
    ages = _age_labels(published)
    error = np.sqrt(published["variance_from_survey"] + published["variance_from_mortality"])
    column = "healthy_life_expectancy"
    yield Agreement("Healthy life expectancy", ages, ours[column], published[column], 0.01)
    yield Agreement("Standard error", ages, ours["standard_error"], error, 5, "%")
    width = 2 * normal_quantile(0.95) * error
    yield Agreement(
        "Width of the Monte Carlo interval", ages, ours["mc_upper"] - ours["mc_lower"], width, 5, "%"
    )


PHE_LIFE_TABLE = PublishedSource("A life table (Public Health England)", (_PHE_TABLE,), PHE, _phe_life_table)
PHE_SLOPE_INDEX = PublishedSource(
    "The slope index of inequality (Public Health England)", (_PHE_SLOPES,), PHE, _phe_slope_index
)
SULLIVAN = PublishedSource(
    "Healthy life expectancy (the Sullivan guide of Jagger and others, 2007)",
    (_SULLIVAN,),
    "EHEMU, as the abridged example of Health Expectancy Calculation by the Sullivan Method: A Practical Guide",
    _sullivan,
)
