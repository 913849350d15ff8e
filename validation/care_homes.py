"""Simulate care homes among real wards, and measure the bias and coverage of the model `care-homes`.

The simulation departs from what the model assumes. Its residents have another age profile, its homes differ in frailty
and stand more often in unhealthy places, and the shares that the model is given are wrong.
"""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.config.method import PRESETS
from wardlife.core.counts import band_starts, rates_of
from wardlife.core.geography import Geography
from wardlife.core.pooled import Mortality
from wardlife.core.text import TextBlock, TextTable
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.models.care_homes import fit_care_homes
from wardlife.estimation.models.interface import ModelInput
from wardlife_kernels.arrays import Floats

AGES = np.array(band_starts(90))
SEXES = ("male", "female")
PROFILES = {
    "younger": [[0.2, 1.2, 1.6, 2.2, 3.2, 4.5, 7], [0.2, 1.0, 1.5, 2.4, 4, 7, 12]],
    "older": [[0, 0.1, 0.3, 0.8, 2, 6, 15], [0, 0.1, 0.3, 1, 4, 13, 35]],
}
"""The percentage of each sex who live in care homes, from 60-64 to 90 and over. Neither is the model's profile."""
RELATIVE_RISKS = np.array([[12, 11, 9, 7, 5, 3.4, 2.3], [15, 14, 11, 8, 5.5, 3.6, 2.4]])
"""The residents' death rates over other people's, in the same bands."""
GROUPS = {"None": (-1, 0), "Up to 1%": (0, 0.01), "1% to 2%": (0.01, 0.02), "Over 2%": (0.02, 1)}
"""The groups in which areas are scored, by the share of people in homes that the model is given."""
LEAST_REMOVED, LEAST_COVERAGE = 0.75, 0.9
"""The targets: the share of the bias that the model removes, and its coverage where over 2% are in homes."""
_COUNTRIES_SIMULATED = 5
_OLD = slice(-RELATIVE_RISKS.shape[1], None)


@dataclass(frozen=True)
class SimulatedHomes:
    """A simulated country with care homes. Arrays are area × sex × age band, except for `share`."""

    deaths: Floats
    person_years: Floats
    share: Floats
    """Each area's share of people in care homes, as reported with error."""
    target_rates: Floats
    """The death rates that each area would have with the nation's share of residents, of average frailty."""

    def model_input(self, method: Method) -> ModelInput:
        """Return the country as input to a model, with the age bands of `method`."""
        codes = [f"A{area:05}" for area in range(len(self.share))]
        geography = Geography.of(codes, covariates={"care_home_share": self.share})
        ages = band_starts(method.open_age)
        deaths, people = (_in_bands(each, ages) for each in (self.deaths, self.person_years))
        return ModelInput(geography, SEXES, ages, deaths, people, method)

    def target(self, method: Method) -> Floats:
        """Return the life expectancy that the model should give, for each area and sex in one dimension."""
        ages = band_starts(method.open_age)
        counts = (self.target_rates * self.person_years, self.person_years)
        deaths, people = (_in_bands(each, ages).reshape(-1, len(ages)) for each in counts)
        rates = rates_of(deaths, people)
        return fit_tables(Mortality(ages, deaths, people, rates), method.observed()).tables.life_expectancy[
            :, 0
        ]


def _in_bands(counts: Floats, ages: tuple[int, ...]) -> Floats:
    return np.add.reduceat(counts, np.searchsorted(AGES, ages), axis=-1)


def simulate_homes(
    person_years: Floats, profile: str, seed: int, frailty: float = 0.25, share_error: float = 0.2
) -> SimulatedHomes:
    """Add care homes to a population of area × sex × age band, and draw its deaths.

    `frailty` and `share_error` are the standard deviations of the logs of homes' death rates and of reported shares.
    """
    random, areas = np.random.default_rng(seed), len(person_years)

    def scatter(spread: float) -> Floats:
        return random.lognormal(-(spread**2) / 2, spread, areas)

    disadvantage = random.normal(size=areas)
    community = np.array([[1.2], [0.8]]) * (0.0002 + 0.00002 * np.exp(0.098 * (AGES + 2.5)))
    community[:, 0] = 0.004
    gradient = np.interp(AGES, [50, 90], [0.3, 0.05])
    community = community * np.exp(disadvantage[:, None, None] * gradient) * scatter(0.07)[:, None, None]

    # Residents are added to those who already live there, so an area with many homes is older.
    places = (random.random(areas) < 0.65) * random.gamma(1.2, 1.3, areas) * np.exp(0.2 * disadvantage)
    residents, risk = np.zeros(person_years.shape), np.ones(person_years.shape[1:])
    typical = person_years.sum(axis=2, keepdims=True) * person_years.mean(axis=0) / person_years.sum(2).mean()
    residents[..., _OLD] = places[:, None, None] * typical[..., _OLD] * np.array(PROFILES[profile]) / 100
    residents *= random.lognormal(0, 0.3, residents.shape)
    risk[:, _OLD] = RELATIVE_RISKS
    people = person_years + residents
    deaths = random.poisson(community * (person_years + residents * risk * scatter(frailty)[:, None, None]))
    share = residents.sum(axis=(1, 2)) / people.sum(axis=(1, 2)) * scatter(share_error)
    national = residents.sum(axis=0) / people.sum(axis=0)
    return SimulatedHomes(deaths.astype(np.float64), people, share, community * (1 + national * (risk - 1)))


def score(country: SimulatedHomes, method: Method) -> pd.DataFrame:
    """Return the bias and coverage of the direct and the modelled figures, for each of `GROUPS`."""
    given, target = country.model_input(method), country.target(method)
    modelled = fit_care_homes(given).figures
    assert modelled is not None
    direct = fit_tables(given.mortality, method).expectancy_columns()
    scores = {}
    for name, figures in (("direct", direct), ("model", modelled.columns)):
        scores[f"{name}_bias"] = figures["life_expectancy"] - target
        scores[f"{name}_coverage"] = (figures["lower"] <= target) & (target <= figures["upper"])
    rows, share = pd.DataFrame(scores), np.repeat(country.share, len(SEXES))
    groups = {name: rows[(low < share) & (share <= high)].dropna() for name, (low, high) in GROUPS.items()}
    return pd.DataFrame({name: {"figures": len(each), **each.mean()} for name, each in groups.items()}).T


def ward_populations(folder: Path) -> Floats:
    """Return three years of the real populations of the wards of England and Wales, as area × sex × age band."""
    rows = pd.read_parquet(folder / "wards/population.parquet")
    rows = rows[rows["year"] == rows["year"].max()]
    cube = rows.pivot_table("population", "area_code", ["sex", "age"], "sum", fill_value=0)
    return 3.0 * np.stack([cube[sex].to_numpy() for sex in SEXES], axis=1)


def bias_removed(scores: pd.DataFrame) -> float:
    """Return the share of the direct figures' bias that the model removes, as a root mean square over the groups."""
    return float(1 - np.sqrt((scores["model_bias"] ** 2).sum() / (scores["direct_bias"] ** 2).sum()))


def study_care_homes(folder: Path) -> tuple[list[TextBlock], bool]:
    """Run the study of care homes on the wards in `folder`. Return its report, and whether it met its targets."""
    population, rows, met = ward_populations(folder), [], True
    for profile, preset in product(PROFILES, PRESETS):
        countries = (simulate_homes(population, profile, seed) for seed in range(_COUNTRIES_SIMULATED))
        trials = pd.concat(score(country, Method.model_validate({"preset": preset})) for country in countries)
        scores = trials.groupby(level=0, sort=False).mean()
        removed, most = bias_removed(scores), scores.iloc[-1]
        met &= bool(removed >= LEAST_REMOVED and most["model_coverage"] >= LEAST_COVERAGE)
        biases = (f"{each.direct_bias:+.2f} to {each.model_bias:+.2f}" for each in scores.itertuples())
        coverage = f"{most['direct_coverage']:.0%} to {most['model_coverage']:.0%}"
        rows.append((profile, preset, *biases, f"{removed:.0%}", coverage))
    headings = ("residents", "preset", *GROUPS, "removed", "coverage")
    verdict = (
        f"at least {LEAST_REMOVED:.0%} of the bias removed, and coverage of at least {LEAST_COVERAGE:.0%}."
    )
    return [
        TextBlock(
            "The care-homes model, by the share of people in homes",
            ["Bias is in years, before and after the model. Coverage is for areas with over 2% in homes."],
            TextTable(headings, rows, range(2, len(headings))),
        ),
        TextBlock(lines=[f"{'Met' if met else 'FAILED'}: {verdict}"]),
    ], met
