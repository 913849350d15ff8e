import pandas as pd
import pytest

from wardlife.studies.minimum_size.design import Criteria
from wardlife.studies.minimum_size.verdict import minimum_table, recommendation

LIMITS = Criteria("2003", bias=0.5, width=8, coverage=0.9)


def results(**changes):
    """Two sexes that meet the limits at three sizes, but for `changes` to the females."""
    sound = {
        "table": "t",
        "interval": "2003",
        "size": [1000, 5000, 9000],
        "bias": 0,
        "width": 5,
        "coverage": 0.95,
    }
    sound |= {"bias_error": 0.01, "width_error": 0.01, "coverage_error": 0.005}
    other_interval = sound | {"sex": "male", "interval": "open-band", "width": 99}
    return pd.concat(
        map(pd.DataFrame, [sound | {"sex": "male"}, other_interval, sound | {"sex": "female"} | changes])
    )


@pytest.mark.parametrize(
    ("changes", "start", "end"),
    [
        ({}, "No smaller size was tried.", "is 1,000 person-years."),
        ({"bias": [-0.6, 0, 0]}, "1,000 fails on bias.", "is 5,000 person-years."),
        (
            {"width": [9, 9, 7], "coverage": [0.95, 0.8, 0.95]},
            "5,000 fails on width and coverage.",
            "9,000 person-years.",
        ),
        ({"coverage": [0.95, 0.8, 0.95]}, "5,000 fails on coverage.", "is 9,000 person-years."),
        ({"coverage": [0.95, 0.95, 0.8]}, "No size meets the limits", "9,000, fails on coverage."),
        ({"width": float("nan")}, "No size meets the limits", "fails on width."),
    ],
)
def test_the_minimum_is_the_size_from_which_every_scenario_meets_every_limit(changes, start, end):
    _, verdict = recommendation(results(**changes), LIMITS)
    assert verdict.startswith(start)
    assert verdict.endswith(end)


def test_an_answer_that_another_seed_could_change_says_so():
    _, doubt, verdict = recommendation(results(coverage=[0.8, 0.905, 0.95]), LIMITS)
    assert "from 5,000 to 9,000" in doubt
    assert verdict.endswith("is 5,000 person-years.")


def test_each_scenario_has_its_own_minimum():
    frame = minimum_table(results(bias=1, width=9), LIMITS).frame
    assert frame.to_csv(index=False).split()[1:] == ["t,male,1000,", "t,female,,bias;width"]
