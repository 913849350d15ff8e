"""Limits for any quantity of Sullivan's table."""

import numpy as np
import pandas as pd
import pytest

import reference
import wardlife
from countries import AGES, RATES, SHARES, country

PEOPLE = 60_000 * SHARES
ILL = 0.04 + AGES / 200
FRAME = pd.DataFrame(
    {"age": AGES, "population": PEOPLE, "deaths": PEOPLE * RATES, "respondents": 80, "unhealthy": 80 * ILL}
)
NAMES = ["healthy_life_expectancy:65", "unhealthy_life_expectancy:65", "healthy_share:65"]
CURRENT = {"preset": "ons-current"}


def by_hand(position, rates, ill):
    years = [
        reference.expectancy(AGES[14:], rates[14:], list(weights[14:]))
        for weights in (1 - np.array(ill), ill)
    ]
    return [*years, years[0] / sum(years)][position]


@pytest.mark.parametrize("position", range(3), ids=NAMES)
def test_the_value_and_both_intervals_agree_with_the_delta_method(position):
    (row,) = wardlife.monte_carlo_limits(
        FRAME, quantities=NAMES[position], replicates=20_000, **CURRENT
    ).itertuples()
    binomial = np.append((1 - (2.5 * RATES[:-1]) ** 2), 1)
    variance = reference.delta_variance(
        lambda rates: by_hand(position, rates, ILL), RATES, RATES / PEOPLE * binomial
    )
    variance += reference.delta_variance(lambda ill: by_hand(position, RATES, ill), ILL, ILL * (1 - ILL) / 80)
    width = 2 * 1.959964 * variance**0.5
    assert (row.value, row.upper - row.lower) == pytest.approx(
        (by_hand(position, RATES, ILL), width), rel=1e-5
    )
    assert row.mc_upper - row.mc_lower == pytest.approx(width, rel=0.03)


def test_a_users_function_sees_the_draws_behind_healthy_life_expectancy():
    own = wardlife.monte_carlo_limits(
        FRAME, quantities=lambda t: (t.years_lived * (1 - t.prevalence)).sum(-1) / 1e5, health=FRAME
    )
    table = wardlife.healthy_life_expectancy(FRAME).rename(columns={"healthy_life_expectancy": "value"})
    columns = ["value", "mc_lower", "mc_upper"]
    assert own.loc[0, columns].tolist() == pytest.approx(table.loc[0, columns].tolist())
    with pytest.raises(ValueError, match="pass health="):
        wardlife.monte_carlo_limits(FRAME, quantities=lambda tables: tables.healthy_share[..., 0])


def test_in_a_release_they_need_a_survey_and_carry_its_flags(tmp_path):
    land = country({"P": {"A": 20_000}, "Q": {"B": 30_000}})
    sections = {
        "simulation": {
            "quantities": ["healthy_life_expectancy", "unhealthy_life_expectancy", "life_expectancy"]
        }
    }
    with pytest.raises(wardlife.InputError, match="needs `health`"):
        wardlife.run(land.write(tmp_path, **sections), 2001, tmp_path / "out")
    survey = land.population.query("area_code == 'A' and year == 2001").drop(columns="population")
    survey.assign(respondents=90, unhealthy=4 + survey["age"] // 3).to_csv(
        tmp_path / "health.csv", index=False
    )
    release = wardlife.run(
        land.write(tmp_path, input={"health": "health.csv"}, **sections), 2001, tmp_path / "out"
    )
    rows = (
        release.tables["quantities"].query("sex == 'male'").set_index(["area_code", "quantity"]).sort_index()
    )
    healthy, whole, unhealthy = rows.loc["A", "value"]
    assert healthy + unhealthy == pytest.approx(whole)
    assert rows.loc["B", "flags"].tolist() == ["no_survey", "", "no_survey"]
    table = release.tables["healthy_life_expectancy"].query("area_code == 'A' and sex == 'male' and age == 0")
    limits = ["lower", "upper", "mc_lower", "mc_upper"]
    assert rows.loc[("A", "healthy_life_expectancy"), limits].tolist() == pytest.approx(
        table[limits].iloc[0].tolist()
    )
