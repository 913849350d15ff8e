"""Build the output tables of the study of how small a population can give a reliable life expectancy.

They are Tables 2 to 7 of Toson and Baker (2003), the data for their Figures 1 to 4, and a table of how often
confidence intervals contain the truth.
"""

from collections.abc import Sequence

import pandas as pd

from wardlife.config import Method
from wardlife.core.columns import KEY, LIMITS
from wardlife.core.tables import Table
from wardlife.studies.minimum_size.scenarios import Scenario
from wardlife.studies.minimum_size.simulation import StudyResults, fit_plain
from wardlife.studies.tables import study_table
from wardlife_kernels.selection import normal_quantile

SCENARIO = {"table": "The name of the set of death rates.", "sex": KEY["sex"].description}
CELL = {**SCENARIO, "size": "The person-years of each simulated population."}

_TRUTH = {"reference_life_expectancy": "Life expectancy at birth at the true rates."}
_REFERENCE_ERROR = {
    "reference_standard_error": "The standard error at the true rates, without the open band."
}
_DIFFERENCE = {
    "difference": "Simulated less reference, in years.",
    "percent_difference": "The difference, as a percentage of the reference.",
    "simulation_error": "The standard error of the difference, from the limited number of replicates.",
}
_WITHHELD = {"withheld": "The share of populations that a release would withhold as implausible. They count."}
_EXPECTANCY = {
    **_TRUTH,
    "life_expectancy": "The mean over the simulated populations.",
    **_DIFFERENCE,
    **_WITHHELD,
}
_ERROR = {
    **_REFERENCE_ERROR,
    "standard_error": "The mean of the simulated populations' standard errors.",
    **_DIFFERENCE,
    "standard_deviation": "How much their life expectancies really vary: what a standard error should equal.",
}
_IMPUTATION = {
    "imputation": "What a closed band with no deaths is given: `none`, a number of deaths, the `national` rate "
    "(here the true one), or `two-level` (by default 0.03 deaths under 20,000 person-years, and 0.5 from there)."
}

TABLE_2 = study_table("table_2", "Life expectancy at birth, with nothing imputed.", CELL | _EXPECTANCY)
TABLE_3 = study_table("table_3", "Its standard error, with nothing imputed.", CELL | _ERROR)
TABLE_4 = study_table(
    "table_4",
    "The confidence interval at the true rates, without the open band.",
    CELL | _TRUTH | LIMITS | {"width": "Upper less lower."},
)
TABLE_5 = study_table("table_5", "Life expectancy at birth, with 0.693 deaths imputed.", CELL | _EXPECTANCY)
TABLE_6 = study_table("table_6", "Its standard error, with 0.693 deaths imputed.", CELL | _ERROR)
TABLE_7 = study_table(
    "table_7",
    "What the open band adds to the standard error at the true rates.",
    CELL | _REFERENCE_ERROR | {"with_open_band": "The same with it.", "difference": "With less without."},
)
FIGURE_1 = study_table(
    "figure_1",
    "Survivors of 100,000 born, at the true rates.",
    SCENARIO | {"age": "An exact age.", "chiang": "By Chiang's table.", "silcocks": "By Silcocks's."},
)
FIGURE_2 = study_table("figure_2", "The standard error at the true rates.", CELL | _REFERENCE_ERROR)
FIGURE_3 = study_table(
    "figure_3", "Life expectancy at birth, by imputation.", CELL | _IMPUTATION | _EXPECTANCY
)
FIGURE_4 = study_table("figure_4", "Its standard error, by imputation.", CELL | _IMPUTATION | _ERROR)
COVERAGE = study_table(
    "coverage",
    "How each interval for life expectancy at birth fares, under the method as given.",
    {
        **CELL,
        "interval": "`2003` (no open-band variance), `open-band` (with it), `calibrated` (by the calibrated "
        "estimator) or `monte-carlo` (with open-band variance if the method has it).",
        "bias": "The mean estimate less the truth, in years.",
        "bias_error": "The simulation's own standard error for the bias.",
        "width": "The mean width of the interval, in years.",
        "width_error": "The simulation's own standard error for the width.",
        "coverage": "The share of all simulated populations whose interval holds the truth.",
        "coverage_error": "The simulation's own standard error for the coverage.",
        "too_high": "The share whose interval lies wholly above the truth.",
        "too_low": "The share whose interval lies wholly below it.",
        **_WITHHELD,
        "coverage_if_shown": "Coverage among the populations that a release would show.",
    },
)


def study_tables(outcome: StudyResults, scenarios: Sequence[Scenario], method: Method) -> dict[str, Table]:
    """Arrange the results of the minimum-population simulation as output tables, and return them by name.

    They are Tables 2 to 7 of Toson and Baker (2003), the data for their Figures 1 to 4, and a table of how often
    confidence intervals contain the truth.
    """
    means = outcome.means
    expectancy = _against_reference(means, "life_expectancy")
    error = _against_reference(means, "standard_error")
    plain, imputed = means["imputation"] == "none", means["imputation"] == "0.693"
    reference = means[plain]
    truth, reference_error = reference["reference_life_expectancy"], reference["reference_standard_error"]
    margin = normal_quantile(method.confidence) * reference_error
    tables = [
        TABLE_2.of(expectancy[plain]),
        TABLE_3.of(error[plain]),
        TABLE_4.of(reference.assign(lower=truth - margin, upper=truth + margin, width=2 * margin)),
        TABLE_5.of(expectancy[imputed]),
        TABLE_6.of(error[imputed]),
        TABLE_7.of(reference.assign(difference=reference["with_open_band"] - reference_error)),
        FIGURE_1.of(pd.concat([_survivors(scenario, method) for scenario in scenarios])),
        FIGURE_2.of(reference),
        FIGURE_3.of(expectancy),
        FIGURE_4.of(error),
        COVERAGE.of(outcome.intervals),
    ]
    return {table.spec.name: table for table in tables}


def _against_reference(means: pd.DataFrame, name: str) -> pd.DataFrame:
    """Add columns for how far the simulated mean in column `name`, such as life expectancy, is from its true value.

    The true value is the one calculated from the death rates that the simulation drew from.
    """
    difference = means[name] - means[f"reference_{name}"]
    return means.assign(
        difference=difference,
        percent_difference=100 * difference / means[f"reference_{name}"],
        simulation_error=means[f"{name}_error"],
    )


def _survivors(scenario: Scenario, method: Method) -> pd.DataFrame:
    """Tabulate how many of 100,000 newborns would reach each age at the scenario's death rates, by two methods.

    The methods are Chiang's and Silcocks's, which differ in how they spread deaths within an age band.
    """
    expected = scenario.expected(100_000)
    survivors = {
        name: fit_plain(expected, method, life_table=kind, zero_deaths="none").tables.survivors[0]
        for name, kind in (("chiang", "chiang-2"), ("silcocks", "silcocks"))
    }
    return pd.DataFrame({"table": scenario.table, "sex": scenario.sex, "age": scenario.ages, **survivors})
