"""Declare the output tables of the quantile model, with the meaning of each column."""

from wardlife.core.tables import FLAGS, KEY, LIFE_TABLE_COLUMNS, TableSpec

_SEX = {"quantile_level": "What the distribution is over: `parent` or `area`.", "sex": KEY["sex"]}
_BAND = {**_SEX, "age": "The first age of the band. The open band's risk is that of dying within a year."}
_QUANTILE = {"quantile": "Of the length of life: 0.01 is the shortest, and links the 0.99 quantiles of risk."}

LIFE_TABLES = TableSpec(
    "quantile_life_tables",
    "Life tables that link one quantile of risk across all ages (Rowe 1988). Modelled: none is a real place's.",
    {
        **_SEX,
        **_QUANTILE,
        "risk_quantile": "The quantile of risk that the table has at every age.",
        "age": "The first age of the band.",
        "death_rate": "The band's rate (m).",
        **LIFE_TABLE_COLUMNS,
        **FLAGS,
    },
)
VARIABILITY = TableSpec(
    "quantile_variability",
    "How much risk varies between places, beyond sampling (Rowe's Table 1).",
    {
        **_BAND,
        "places": "How many places have people in the band (m).",
        "centre": "Their mean risk on the arcsine scale (equation 5).",
        "excess_variance": "The variance on that scale in excess of sampling (v, equation 6).",
        "coefficient_of_variation": "100 times the root of `excess_variance`, over `centre`.",
        "percent_excess": "`excess_variance` as a percentage of the whole variance.",
        "resistant_slope": "Of observed on smoothed risk: 1.3 means 30% more spread before adjustment.",
        "degrees_of_freedom": "The spline's. 2 means that the beta's shape was kept. Null where none was fitted.",
        "sparse_share": "The share of places that expect less than one death in the band.",
    },
)
LOCATION = TableSpec(
    "quantile_locations",
    "Four centres of the distribution of the probability of death (Rowe's Table 2).",
    {
        **_BAND,
        "aggregate": "From the deaths and people of all the places together.",
        "mean": "The mean of the smooth distribution.",
        "median": "Its median.",
        "modal": "Its mode, between the first and the last percentile.",
    },
)
DURATIONS = TableSpec(
    "quantile_durations",
    "The length of life at each quantile, and at three centres of risk (Rowe's Table 3).",
    {
        **_SEX,
        "estimate": "`quantile`, `mean`, `modal` or `aggregate`.",
        **_QUANTILE,
        "life_expectancy": "At birth, in years. Null when withheld.",
        "median_age_at_death": "The age that half of those born reach.",
        **FLAGS,
    },
)
DENSITIES = TableSpec(
    "quantile_densities",
    "The density of risk at each percentile, and its ratio to the beta's (Rowe's Figure 2).",
    {
        **_BAND,
        "risk_quantile": "The share of places with a lower risk.",
        "probability_of_death": "The risk at that quantile.",
        "density": "The density of the probability of death. Null where places do not vary.",
        "density_ratio": "The smooth density over the fitted beta's. 1 throughout means that the beta fits.",
    },
)
RISKS = TableSpec(
    "internal/quantile_risks",
    "Each place's probability of death at each step of the method (Rowe's Figure 1).",
    {
        **KEY,
        "age": _BAND["age"],
        "observed": "Deaths over the number at risk (equation 1).",
        "shrunken": "After shrinking (equation 7).",
        "matched": "After the variance is matched (equation 8).",
        "smoothed": "The smooth quantile at the place's rank (equation 10).",
    },
)
SPECS = (LIFE_TABLES, VARIABILITY, LOCATION, DURATIONS, DENSITIES, RISKS)
"""All the quantile model's output tables, in the order in which `paper_tables_of` builds them."""
