import numpy as np
import pytest

import reference
from countries import AGES, RATES, SHARES
from wardlife.core.quantities import AT_AN_AGE, parse_quantity
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.montecarlo import replicate_tables
from wardlife_kernels.schedule import make_bands, make_schedule

PEOPLE = 500_000 * SHARES
SCHEDULE = make_schedule([RATES], [PEOPLE])
TABLES = life_tables(SCHEDULE, make_bands(AGES))
COHORT = {band.age: band for band in reference.cohort(AGES, RATES, PEOPLE)}


def value(text, tables=TABLES):
    return parse_quantity(text, tables.ages)(tables)[0]


def years_between(first, end):
    return sum(band.years_lived for age, band in COHORT.items() if first <= age < end)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("life_expectancy", years_between(0, 200)),
        ("life_expectancy:65", years_between(65, 200) / COHORT[65].survivors),
        ("life_expectancy:15-65", years_between(15, 65) / COHORT[15].survivors),
        ("survival:60-80", COHORT[80].survivors / COHORT[60].survivors),
        ("survival:65", COHORT[65].survivors),
        ("survivors:65", 1e5 * COHORT[65].survivors),
        ("death_rate:70", RATES[15]),
        ("death_rate:90", RATES[-1]),
        ("probability_of_death:70", COHORT[70].q),
        ("life_table_deaths:70", 1e5 * (COHORT[70].survivors - COHORT[75].survivors)),
        ("years_lived:70", 1e5 * COHORT[70].years_lived),
        ("years_remaining:70", 1e5 * years_between(70, 200)),
    ],
)
def test_values_agree_with_the_reference_engine(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(("name", "left"), [("lower_quartile", 0.75), ("median", 0.5)])
def test_ages_at_death_interpolate_the_survivors(name, left):
    survivors = [band.survivors for band in COHORT.values()]
    assert value(f"{name}_age_at_death") == pytest.approx(np.interp(left, survivors[::-1], AGES[::-1]))


def test_an_open_band_too_deadly_for_a_rising_hazard_has_the_answers_of_a_constant_one():
    tables = life_tables(make_schedule([[0] * 19 + [2]], 0), make_bands(AGES))
    assert value("upper_quartile_age_at_death", tables) == pytest.approx(90 + np.log(4) / 2)
    assert value("median_age_at_death:50", tables) == pytest.approx(90 + np.log(2) / 2)
    assert value("lifespan_disparity", tables) == pytest.approx(1 / 2)


@pytest.mark.parametrize("upper_age", [None, 95])
def test_lifespan_disparity_is_the_integral_of_minus_l_log_l(upper_age):
    tables = life_tables(SCHEDULE, make_bands(AGES, upper_age=upper_age, constant_hazard=True))
    hazard = np.cumsum(RATES[np.searchsorted(AGES, np.arange(0.005, 90, 0.01)) - 1]) * 0.01
    alive, end = reference.open_band(RATES[-1], (upper_age or np.inf) - 90)
    hazard = np.append(hazard, hazard[-1] - np.log([alive(t) for t in np.arange(0.005, end, 0.01)]))
    assert value("lifespan_disparity", tables) == pytest.approx(
        (hazard * np.exp(-hazard)).sum() * 0.01, rel=0.01
    )


@pytest.mark.parametrize(
    "text", ["life_expectancy:15-65", "survival:60-80", "survivors:65", "probability_of_death:70"]
)
def test_analytic_variances_match_the_spread_of_replicates(text):
    quantity = parse_quantity(text, AGES)
    replicates = quantity(replicate_tables(SCHEDULE, TABLES.bands, np.ones(1, np.uint64), 40_000))
    assert replicates.var() == pytest.approx(quantity.variance(TABLES)[0], rel=0.03)


@pytest.mark.parametrize("name", [name for name, measure in AT_AN_AGE.items() if not measure.needs_health])
def test_every_quantity_lies_among_its_replicates(name):
    replicates = value(f"{name}:60", replicate_tables(SCHEDULE, TABLES.bands, np.ones(1, np.uint64), 1000))
    assert np.quantile(replicates, 0.35) < value(f"{name}:60") < np.quantile(replicates, 0.65)


@pytest.mark.parametrize(
    ("text", "internal"),
    [("death_rate:70", True), ("survival:60-65", True), ("survivors:1", True), ("life_expectancy:90", True),
     ("life_expectancy:60-65", True), ("survival:60-70", False), ("survivors:65", False),
     ("life_expectancy:65", False)],
)  # fmt: skip
def test_quantities_of_one_band_are_internal(text, internal):
    assert parse_quantity(text, AGES).reveals_band_deaths(AGES) == internal


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("life_expectency:65", "Did you mean life_expectancy"),
        ("life_expectancy:67", "no band starts"),
        ("survival", "needs ages"),
        ("survival:80-60", "younger age first"),
        ("survivors:60-80", "one age"),
        ("e(65)", "not of the form"),
    ],
)
def test_bad_names_are_explained(text, message):
    with pytest.raises(ValueError, match=message):
        parse_quantity(text, AGES)
