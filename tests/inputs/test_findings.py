"""A remedy is kept apart from its fault, and is shown only to a caller who can follow it."""

import pandas as pd
import pytest

import wardlife
from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.findings import unconfigured


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("", "x = 1. St. Ives is wrong. Mend it"),
        ("open_age", "x = 1. St. Ives is wrong. Mend it"),
        ("method.open_age", "x = 1. St. Ives is wrong. Mend it"),
        ("labels", "x = 1. St. Ives is wrong"),
    ],
)
def test_only_the_setting_decides_whether_a_remedy_is_kept(setting, message):
    with pytest.raises(InputError) as caught, unconfigured(["open_age"]) as found:
        found.refuse(Problem("frame", "x = 1. St. Ives is wrong", remedy="Mend it", setting=setting))
    assert [problem.message for problem in caught.value.problems] == [message]


def test_a_section_is_named_only_to_a_caller_with_a_configuration(office):
    office.deaths, office.population = (
        each.query("age <= 80") for each in (office.deaths, office.population)
    )
    assert "Set open_age = 80 under [method]" in office.refusal(method={"open_age": 85})
    with pytest.raises(InputError) as caught:
        wardlife.join_counts(office.deaths, office.population, open_age=85)
    assert {problem.remedy for problem in caught.value.problems} == {"Set open_age = 80"}


@pytest.mark.parametrize("age", [None, 99])
def test_a_frame_gets_only_the_advice_that_its_arguments_can_follow(office, age):
    deaths = pd.concat([office.deaths.astype({"age": object}), office.deaths[:1].assign(age=age, deaths=3)])
    with pytest.raises(InputError) as caught:
        wardlife.join_counts(deaths, office.population)
    remedy = 'For deaths that cannot be placed, set unknown_age = "drop" or "spread"'
    assert [(each.remedy, each.setting) for each in caught.value.problems] == [(remedy, "unknown_age")]


def test_many_bad_labels_are_listed_in_the_fault(office):
    office.deaths = office.deaths.assign(sex=[f"s{row % 6}" for row in range(len(office.deaths))])
    with pytest.raises(InputError) as caught:
        office.read()
    problem = caught.value.problems[0]
    assert problem.fault.endswith("or persons ('s0', 's1', 's2', 's3', 's4', 's5')")
    assert (problem.count, problem.setting) == (len(office.deaths), "labels")


def test_a_missing_file_has_its_own_code(office):
    with pytest.raises(InputError) as caught:
        office.read(input={"deaths": "absent.csv"})
    assert [problem.code for problem in caught.value.problems] == [Code.MISSING_FILE]
