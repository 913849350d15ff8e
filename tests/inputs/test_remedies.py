"""Advice to change a setting works: taken from the message and applied, it gives the true counts."""

import ast
import re
import tomllib
from collections import Counter
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import wardlife
from advice import CASES, KEY
from countries import country
from wardlife.config import load_config
from wardlife.core.errors import Code, InputError
from wardlife.inputs.findings import Findings
from wardlife.inputs.read import examine_inputs

PLAIN_FILES = {"deaths": "deaths.parquet", "population": "population.parquet", "areas": "areas.csv"}


def attempt(office, sections):
    """The inputs, or None if they are refused, and every problem and warning."""
    found, inputs = Findings(), None
    with suppress(InputError):
        inputs = examine_inputs(load_config(office.config(**sections)), 2001, found)
    return inputs, [*found.problems, *found.warnings]


def advised(text, key):
    """The value that a message advises for a key: the longest that is valid TOML, at the key's first mention."""
    start = re.search(rf"\b{key}(\.\w+)? = ", text).start()
    for end in range(len(text), start, -1):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text[start:end])[key]
    raise AssertionError(f"no setting can be taken from: {text}")


def follow(problem, case, sections):
    """Change the configuration as a problem's message says."""
    text, key = " ".join([problem.remedy, *problem.examples]), problem.setting.rpartition(".")[2]
    for blank, answer in case.fill.items():
        assert blank in text
        text = text.replace(blank, answer)
    if named := re.search(r"under \[(\w+)\]", text):
        settings = sections.setdefault(named[1], {})
    else:
        files = PLAIN_FILES | sections.setdefault("input", {})
        files = {name: each if isinstance(each, dict) else {"path": each} for name, each in files.items()}
        table = case.table or next(name for name, each in files.items() if each["path"] in problem.source)
        settings = sections["input"][table] = files[table]
    if replaced := re.search(r"[Ii]n place of `(\w+)`", text):
        del settings[replaced[1]]
    settings[key] = advised(text, key)


def true_counts(frame, counts):
    """A frame's counts on the axes of those that were read, worked out with pandas."""
    first_ages = frame["age"].map(lambda age: max(first for first in counts.ages if first <= age))
    sums = frame.assign(age=first_ages).groupby(KEY)[frame.columns[-1]].sum()
    axes = [sorted(set(frame["area_code"])), counts.sexes, counts.years, counts.ages]
    return (
        sums.reindex(pd.MultiIndex.from_product(axes), fill_value=0)
        .to_numpy(float)
        .reshape([*map(len, axes)])
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.module}: {case.setting}")
@pytest.mark.slow
def test_following_the_advice_gives_the_true_counts(office, case):
    sections = deepcopy(case.spoil(office))
    said = attempt(office, sections)[1]
    matching = [each for each in said if each.setting == case.setting and case.says in each.fault]
    assert matching, "\n".join(map(str, said))
    follow(matching[0], case, sections)

    inputs, said = attempt(office, sections)
    assert inputs, "\n".join(map(str, said))
    assert not [each for each in said if case.says in each.fault and each.setting == case.setting]
    assert_allclose(inputs.counts.deaths, true_counts(office.deaths, inputs.counts), atol=1e-4)
    assert_allclose(inputs.counts.population, true_counts(office.population, inputs.counts), atol=1e-4)
    assert len(inputs.counts.ages) >= 16
    assert case.shows(inputs)


def settings_named_in(node):
    """The expressions that a call or a dict gives as a problem's `setting`."""
    if isinstance(node, ast.Dict):
        return [
            v for k, v in zip(node.keys, node.values, strict=True) if getattr(k, "value", "") == "setting"
        ]
    if not isinstance(node, ast.Call):
        return []
    position = {"Explanation": 2, "Concern": 3}.get(getattr(node.func, "id", ""), len(node.args))
    return [each.value for each in node.keywords if each.arg == "setting"] + node.args[
        position : position + 1
    ]


def test_every_place_that_advises_a_setting_has_a_case():
    root, lacking = Path(wardlife.__file__).parent / "inputs", []
    for path in sorted(root.glob("*/**/*.py")):
        module = ".".join(path.relative_to(root).with_suffix("").parts)
        named = [each for node in ast.walk(ast.parse(path.read_bytes())) for each in settings_named_in(node)]
        named = [each for each in named if getattr(each, "value", None) != ""]  # That withdraws the advice.
        literal = Counter(each.value for each in named if isinstance(each, ast.Constant))
        covered = Counter(case.setting for case in CASES if case.module == module)
        if literal - covered or covered.total() < len(named):
            lacking.append((module, list(literal - covered)))
    assert not lacking


@pytest.mark.parametrize(
    ("by", "code"), [("no_such_column", Code.MISSING_COLUMN), ("age", Code.INVALID_SETTING)]
)
def test_a_frame_grouped_by_an_unusable_column_is_refused_with_the_code_for_it(by, code):
    land = country()
    with pytest.raises(InputError) as refusal:
        wardlife.life_expectancy(land.deaths.merge(land.population), by)
    assert [problem.code for problem in refusal.value.problems] == [code]
