"""Worked examples, against the Python interface."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from wardlife.api.tables import healthy_life_expectancy, life_table
from wardlife.validation.comparison import Comparison, Reference
from wardlife_kernels.selection import normal_quantile

_COUNTS = ["age", "deaths", "population"]
_PHE_TABLE = "reference/phe_life_table.csv"
_SULLIVAN = "reference/sullivan_example.csv"
_PHE = (
    "the R package PHEindicatormethods, among its tests: github.com/ukhsa-collaboration/PHEindicatormethods"
)


def _ages(table: pd.DataFrame) -> list[str]:
    return [f"age {age}" for age in table["age"]]


def _phe_life_table(folder: Path) -> Iterator[Comparison]:
    published = pd.read_csv(folder / _PHE_TABLE)
    ours = life_table(published[_COUNTS], preset="ons-current")
    for column, name in (
        ("life_expectancy", "Life expectancy"),
        ("lower", "Lower limit"),
        ("upper", "Upper limit"),
    ):
        yield Comparison(name, _ages(published), ours[column], published[column], 0.0001)


def _sullivan(folder: Path) -> Iterator[Comparison]:
    published = pd.read_csv(folder / _SULLIVAN)
    survey = published[[*_COUNTS, "respondents"]].assign(
        unhealthy=published["respondents"] * published["prevalence"]
    )
    ours, ages = healthy_life_expectancy(survey, replicates=10_000), _ages(published)
    error = np.sqrt(published["variance_from_survey"] + published["variance_from_mortality"])
    column = "healthy_life_expectancy"
    yield Comparison("Healthy life expectancy", ages, ours[column], published[column], 0.01)
    yield Comparison("Standard error", ages, ours["standard_error"], error, 5, "%")
    width = 2 * normal_quantile(0.95) * error
    yield Comparison(
        "Width of the Monte Carlo interval", ages, ours["mc_upper"] - ours["mc_lower"], width, 5, "%"
    )


PHE_LIFE_TABLE = Reference("A life table (Public Health England)", (_PHE_TABLE,), _PHE, _phe_life_table)
SULLIVAN = Reference(
    "Healthy life expectancy (the Sullivan guide of Jagger and others, 2007)",
    (_SULLIVAN,),
    "EHEMU, as the abridged example of Health Expectancy Calculation by the Sullivan Method: A Practical Guide",
    _sullivan,
)
