"""The checks keep their advice apart from the fault, and name any setting that the advice asks for."""

import pytest

import wardlife
from countries import country
from wardlife.config import load_config
from wardlife.core.errors import Code, InputError
from wardlife.inputs import read_inputs


def without_females(land):
    land.deaths = land.deaths.query("sex == 'male'")


def without_the_young(land):
    deaths = land.deaths.query("age >= 65 and deaths > 0")
    land.deaths = deaths.assign(age=deaths["age"].map(lambda age: "90+" if age == 90 else f"{age}-{age + 4}"))


def in_thousands(land):
    land.population["population"] /= 1000


@pytest.mark.parametrize(
    ("spoil", "setting"), [(without_females, "sexes"), (without_the_young, "bands"), (in_thousands, "scale")]
)
def test_advice_to_set_a_key_is_a_remedy_that_names_the_key(tmp_path, spoil, setting):
    spoil(land := country())
    with pytest.raises(InputError) as refusal:
        read_inputs(load_config(land.write(tmp_path)), 2001)
    (problem,) = refusal.value.problems
    assert problem.setting == setting
    assert f"{setting} = " in problem.remedy
    assert f"{setting} = " not in problem.fault


@pytest.mark.parametrize(
    ("by", "code"), [("no_such_column", Code.MISSING_COLUMN), ("age", Code.INVALID_SETTING)]
)
def test_a_frame_grouped_by_an_unusable_column_is_refused_with_the_code_for_it(by, code):
    land = country()
    with pytest.raises(InputError) as refusal:
        wardlife.life_expectancy(land.deaths.merge(land.population), by)
    assert [problem.code for problem in refusal.value.problems] == [code]
