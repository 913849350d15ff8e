from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, poisson

from countries import AGES, RATES, SHARES
from wardlife.config import Method
from wardlife.studies.minimum_size.design import Design
from wardlife.studies.minimum_size.paper_tables import study_tables
from wardlife.studies.minimum_size.scenarios import Scenario
from wardlife.studies.minimum_size.simulation import simulate
from wardlife_kernels.threads import using_threads

REALISTIC = Scenario("test", "female", tuple(AGES.tolist()), RATES, SHARES)
METHOD = Method(open_age=90)
# No one dies before 75, so life expectancy is 75 + 1 / m, and sums over the open band's deaths give the rest.
OLD_AGE_ONLY = Scenario("test", "male", (0, 75), np.array([0, 0.1]), np.array([9.0, 1]))


@pytest.mark.parametrize(("name", "distribution"), [("binomial", binom(100, 0.1)), ("poisson", poisson(10))])
def test_bias_width_and_coverage_equal_their_exact_values(name, distribution):
    chance, deaths = distribution.pmf(np.arange(101)), np.array([10, *range(1, 101)])
    estimate, margin = 100 / deaths, 1.959964 * 100 / deaths**1.5
    holds = abs(estimate - 10) <= margin
    design = Design((1000,), 20_000, 0, name)
    rows = simulate([OLD_AGE_ONLY], Method(open_age=75), design).intervals.set_index("interval")
    found = rows.loc["open-band"]
    for measure, values in {"bias": estimate - 10, "width": 2 * margin, "coverage": holds}.items():
        assert found[measure] == pytest.approx(chance @ values, abs=4 * found[f"{measure}_error"])
    assert found["coverage_error"] == pytest.approx(
        np.sqrt(chance @ holds * (chance @ ~holds) / 20_000), rel=0.1
    )
    assert found["too_low"] == pytest.approx(chance @ (estimate + margin < 10), abs=0.01)
    assert found["coverage"] + found["too_low"] + found["too_high"] == pytest.approx(1)

    shown = 2 * margin <= 20
    assert found["withheld"] == pytest.approx(chance @ ~shown, abs=0.01)
    assert found["coverage_if_shown"] == pytest.approx(chance @ (holds & shown) / (chance @ shown), abs=0.01)
    # The 2003 interval has no width here, so every table is withheld. They count all the same.
    assert rows.loc["2003", ["withheld", "width", "bias"]].tolist() == [1, 0, found["bias"]]


def test_the_papers_tables_equal_a_hand_calculation():
    method = Method(open_age=75, a={0: 0.1})
    outcome = simulate([OLD_AGE_ONLY], method, Design((1000,), 2000, 0))
    tables = {
        name: table.frame.iloc[0] for name, table in study_tables(outcome, [OLD_AGE_ONLY], method).items()
    }
    assert tables["table_2"]["reference_life_expectancy"] == pytest.approx(85)
    assert tables["table_7"]["with_open_band"] == pytest.approx(np.sqrt(1 / (0.1**3 * 100)))
    rate = 0.693 / 900
    q = 75 * rate / (1 + 75 * 0.9 * rate)
    in_open_band = tables["table_2"]["life_expectancy"] - 75
    assert tables["table_5"]["difference"] == pytest.approx(75 * (1 - 0.9 * q) + (1 - q) * in_open_band - 85)
    q_error = np.sqrt(q**2 * (1 - q) / 0.693)
    assert tables["table_6"]["standard_error"] == pytest.approx((75 * 0.9 + in_open_band) * q_error)


def test_in_a_large_population_the_intervals_that_count_the_open_band_hold_their_level():
    method = Method(preset="ons-current", confidence=0.8)
    rows = simulate([REALISTIC], method, Design((1_000_000,), 2000, 500, "poisson")).intervals
    assert rows["interval"].tolist() == ["2003", "open-band", "calibrated", "monte-carlo"]
    assert rows["coverage"][1:].tolist() == pytest.approx([0.8] * 3, abs=4 * np.sqrt(0.8 * 0.2 / 2000))
    assert rows["width"][3] == pytest.approx(rows["width"][1], rel=0.01)


def test_a_withheld_table_still_has_a_monte_carlo_interval():
    strict = METHOD.model_copy(update={"widest_interval": 0.1})
    lax, withheld = (
        simulate([REALISTIC], each, Design((5000,), 100, 100)).intervals for each in (METHOD, strict)
    )
    assert (withheld["withheld"] == 1).all()
    pd.testing.assert_frame_equal(withheld[["bias", "width", "coverage"]], lax[["bias", "width", "coverage"]])


def test_chiang_1_has_no_interval_to_hold_the_truth_where_a_band_has_no_deaths():
    rows = simulate([REALISTIC], Method(open_age=90, life_table="chiang-1"), Design((500,), 100, 0)).intervals
    assert (rows["coverage"][:2] == 0).all()


def test_a_result_depends_on_the_seed_and_not_on_other_sizes_scenarios_or_threads():
    design = Design((3000,), 100, 100)
    with using_threads(1):
        alone = simulate([REALISTIC], METHOD, design).intervals
    with using_threads(2):
        among = simulate(
            [replace(REALISTIC, sex="male"), REALISTIC], METHOD, replace(design, sizes=(3000, 1000))
        )
    pd.testing.assert_frame_equal(among.intervals.tail(4).reset_index(drop=True), alone)
    assert simulate([REALISTIC], METHOD, replace(design, seed=1)).intervals["bias"][0] != alone["bias"][0]


def test_people_are_whole_and_add_up():
    assert replace(REALISTIC, structure=np.array([0.5, 0.26, 0.24])).people(10).tolist() == [5, 3, 2]
