"""Deaths by cause for the small countries of the tests."""

import numpy as np
import pandas as pd

CAUSES = ("Cancer", "Heart", "Injury", "Rare")
BY_CAUSE = {"deaths": {"path": "deaths.parquet", "cause": "cause"}}
INDICATORS = ["smr", "standardised_rate:0-75", "years_of_life_lost:0-75"]


def with_causes(deaths, names=CAUSES, seed=0):
    """Each row's deaths shared between four causes, differently by age and by sex. Zeros are left out."""
    age, male = deaths["age"].to_numpy()[:, None], (deaths["sex"] == "male").to_numpy()[:, None]
    weights = np.array([20, 5, 30, 0.5]) + age * np.array([0.2, 0.6, -0.3, 0]) + male * np.array([0, 9, 4, 0])
    split = np.random.default_rng(seed).multinomial(
        deaths["deaths"], weights / weights.sum(axis=1, keepdims=True)
    )
    rows = [
        deaths.drop(columns="deaths").assign(cause=name, deaths=split[:, i]) for i, name in enumerate(names)
    ]
    return pd.concat(rows).query("deaths > 0").reset_index(drop=True)


def with_total(deaths, label="All causes"):
    total = deaths.groupby(["area_code", "sex", "year", "age"], as_index=False)["deaths"].sum()
    return pd.concat([deaths, total.assign(cause=label)], ignore_index=True)
