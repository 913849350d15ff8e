"""Declare the output tables of the quantile model, with the meaning of each column."""

from functools import partial

from wardlife.core.columns import (
    BAND,
    FLAGS,
    KEY,
    LIFE_TABLE_FUNCTIONS,
    SEX,
    YEARS_LEFT,
    Deaths,
    Figure,
    Label,
    Number,
    statistic,
)
from wardlife.core.tables import Basis, TableSpec
from wardlife.disclosure.rules import Internal, OmitIfNationHasSmallBand, RoundFigures

_SEX = {"quantile_level": Label("What the distribution is over: `parent` or `area`."), **SEX}
_BAND = {
    **_SEX,
    "age": Label("The first age of the band. The open band's risk is that of dying within a year."),
}
_QUANTILE = {
    "quantile": Number(
        "Of the length of life: 0.01 is the shortest, and links the 0.99 quantiles of risk.", digits=3
    )
}
_table_by_age = partial(TableSpec, disclosure=OmitIfNationHasSmallBand(), basis=Basis.OTHER)
"""Declare a public table with a row for each age band, which could reveal the nation's deaths in a band."""

LIFE_TABLES = _table_by_age(
    "quantile_life_tables",
    "Life tables that link one quantile of risk across all ages (Rowe 1988). Modelled: none is a real place's.",
    key={**_SEX, **_QUANTILE, **BAND},
    columns={
        "risk_quantile": Number("The quantile of risk that the table has at every age.", digits=3),
        **BAND,
        "death_rate": statistic("The band's rate (m)."),
        **{name: statistic(text) for name, text in LIFE_TABLE_FUNCTIONS.items()},
        **YEARS_LEFT,
        **FLAGS,
    },
)
VARIABILITY = _table_by_age(
    "quantile_variability",
    "How much risk varies between places, beyond sampling (Rowe's Table 1).",
    key=_BAND,
    columns={
        "places": Label("How many places have people in the band (m)."),
        "centre": statistic("Their mean risk on the arcsine scale (equation 5)."),
        "excess_variance": statistic("The variance on that scale in excess of sampling (v, equation 6)."),
        "coefficient_of_variation": statistic("100 times the root of `excess_variance`, over `centre`."),
        "percent_excess": statistic("`excess_variance` as a percentage of the whole variance."),
        "resistant_slope": statistic(
            "Of observed on smoothed risk: 1.3 means 30% more spread before adjustment."
        ),
        "degrees_of_freedom": statistic(
            "The spline's. 2 means that the beta's shape was kept. Null where none was fitted."
        ),
        "sparse_share": statistic("The share of places that expect less than one death in the band."),
    },
)
LOCATION = _table_by_age(
    "quantile_locations",
    "Four centres of the distribution of the probability of death (Rowe's Table 2).",
    key=_BAND,
    columns={
        "aggregate": statistic("From the deaths and people of all the places together."),
        "mean": statistic("The mean of the smooth distribution."),
        "median": statistic("Its median."),
        "modal": statistic("Its mode, between the first and the last percentile."),
    },
)
DURATIONS = TableSpec(
    "quantile_durations",
    "The length of life at each quantile, and at three centres of risk (Rowe's Table 3).",
    key={**_SEX, "estimate": Label("`quantile`, `mean`, `modal` or `aggregate`."), **_QUANTILE},
    columns={
        "life_expectancy": Figure("At birth, in years. Null when withheld."),
        "median_age_at_death": Figure("The age that half of those born reach."),
        **FLAGS,
    },
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)
DENSITIES = _table_by_age(
    "quantile_densities",
    "The density of risk at each percentile, and its ratio to the beta's (Rowe's Figure 2).",
    key={**_BAND, "risk_quantile": Number("The share of places with a lower risk.", digits=3)},
    columns={
        "probability_of_death": statistic("The risk at that quantile."),
        "density": statistic("The density of the probability of death. Null where places do not vary."),
        "density_ratio": statistic(
            "The smooth density over the fitted beta's. 1 throughout means that the beta fits."
        ),
    },
)
RISKS = TableSpec(
    "internal/quantile_risks",
    "Each place's probability of death at each step of the method (Rowe's Figure 1).",
    key={**KEY, "age": _BAND["age"]},
    columns={
        "observed": Deaths("Deaths over the number at risk (equation 1)."),
        "shrunken": Figure("After shrinking (equation 7)."),
        "matched": Figure("After the variance is matched (equation 8)."),
        "smoothed": Figure("The smooth quantile at the place's rank (equation 10)."),
    },
    disclosure=Internal(),
)
SPECS = (LIFE_TABLES, VARIABILITY, LOCATION, DURATIONS, DENSITIES, RISKS)
"""All the quantile model's output tables, in the order in which `paper_tables_of` builds them."""
