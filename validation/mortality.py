"""Compare standardised mortality, and Arriaga's decomposition of a gap by age, with published worked examples."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from validation.agreement import Agreement, PublishedSource
from validation.examples import PHE
from wardlife.api.decomposing import decompose
from wardlife.config.mortality import MortalitySettings
from wardlife.core.flags import withheld
from wardlife.core.pooled import Mortality
from wardlife.estimation.arriaga import arriaga
from wardlife.estimation.standardised import INDICATORS
from wardlife.estimation.standardised.requests import requested_indicators

_PHE_COUNTS = "reference/phe_dsr_smr_inputs.csv"
_PHE_RESULTS = {
    "standardised_rate": "reference/phe_dsr_dobson_results.csv",
    "smr": "reference/phe_smr_byar_results.csv",
}
_ARRIAGA_RATES, _ARRIAGA_RESULTS = "reference/arriaga_age_inputs.csv", "reference/arriaga_age_results.csv"
_PEOPLE = 1_000_000
"""The population assumed in every age band of the Arriaga example, which gives only rates.

The decomposition does not depend on this number.
"""


def _phe_standardised(folder: Path) -> Iterator[Agreement]:
    """Compare standardised rates and mortality ratios, and their limits, with Public Health England's examples.

    One age label in the examples is mistyped, so the age bands are identified by their order.
    """
    cases, ages = pd.read_csv(folder / _PHE_COUNTS).fillna(0), tuple(range(0, 95, 5))
    deaths, people, reference_deaths, reference_people = (
        cases[name].to_numpy(np.float64).reshape(-1, len(ages))
        for name in ("count", "pop", "refcount", "refpop")
    )
    mortality = Mortality(ages, deaths, people, reference_deaths / reference_people)
    for asked in requested_indicators(MortalitySettings(indicators=tuple(_PHE_RESULTS)), ages):
        published = pd.read_csv(folder / _PHE_RESULTS[asked.name], index_col="area").loc[
            cases["area"].unique()
        ]
        ours = {"value": asked.estimate(mortality, reference_people, 0.95).value}
        for confidence, label in ((0.95, "95_0"), (0.998, "99_8")):
            estimate = asked.estimate(mortality, reference_people, confidence)
            ours |= {f"lower{label}cl": estimate.lower, f"upper{label}cl": estimate.upper}
        figures = pd.DataFrame(ours, published.index).mask(
            pd.Series(withheld(estimate.flags), published.index), axis=0
        )
        both = pd.DataFrame(
            {
                "ours": figures.stack(future_stack=True),
                "theirs": published[list(ours)].stack(future_stack=True),
            }
        )
        # Skip a figure that both sides withhold. If only one side withholds it, the gap is infinite.
        both = both.dropna(how="all")
        labels = [f"{area}, {column}" for area, column in both.index]
        name = f"{INDICATORS[asked.name].title}, with 95% and 99.8% limits"
        yield Agreement(name, labels, both["ours"], both["theirs"], 1e-6, "")


def _arriaga(folder: Path) -> Iterator[Agreement]:
    """Compare the contribution of each age to the rise in US females' life expectancy with the published example.

    The comparison is made twice: from the example's own life tables, and from its death rates.
    """
    rates, published = pd.read_csv(folder / _ARRIAGA_RATES), pd.read_csv(folder / _ARRIAGA_RESULTS)
    frame = pd.concat(
        pd.DataFrame(
            {"year": year, "age": rates["Age"], "deaths": rates[column] * _PEOPLE, "population": _PEOPLE}
        )
        for year, column in ((1935, "nm1x"), (1995, "nm2x"))
    )
    ages = [int(age.rstrip("+")) for age in published["Age"]]
    names = [f"from age {age}" for age in ages]
    tables = rates.set_index(rates["Age"].str.rstrip("+").astype(int)).loc[ages]
    l1, e1, l2, e2 = (tables[column].to_numpy()[None] for column in ("l1x", "e1x", "l2x", "e2x"))
    both_ways = (arriaga(l1, e1, e2) - arriaga(l2, e2, e1))[0] / 2
    yield Agreement("From its life tables", names, both_ways, published["total_effect"], 0.02)
    # Infants who died in 1935 lived 0.2 of a year on average, twice the default, so use the example's own value.
    infant_share = 1 - 1 / (1 - rates["l1x"][1]) + 1 / rates["nm1x"][0]
    ours = decompose(
        frame,
        between="year",
        first=1995,
        second=1935,
        ages=ages,
        a={0: float(infant_share)},
        accept="implausible_population",
    )
    yield Agreement(
        "From its rates, with its own `a` for infants", names, ours["years"], published["total_effect"], 0.02
    )


PHE_STANDARDISED = PublishedSource(
    "Standardised rates and ratios (Public Health England)",
    (_PHE_COUNTS, *_PHE_RESULTS.values()),
    PHE,
    _phe_standardised,
)
ARRIAGA = PublishedSource(
    "A gap by age (US females in 1935 and 1995, from Ponnapalli, 2005)",
    (_ARRIAGA_RATES, _ARRIAGA_RESULTS),
    "the R package decompositionLE",
    _arriaga,
)
