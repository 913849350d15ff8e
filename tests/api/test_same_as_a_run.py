"""The same counts, sound or faulty, give the same figures, flags, warnings and refusals in a run and a notebook."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import wardlife
from countries import country
from published import first_release
from wardlife.config import load_config

pytestmark = pytest.mark.slow

KEY = ["area_code", "sex", "year", "age"]
FIGURES = ["person_years", "deaths", "life_expectancy", "standard_error", "lower", "upper"]
YEARS = [2000, 2001, 2002]


def put(column, value, where):
    def change(counts):
        return counts.astype({column: object if isinstance(value, str) else counts[column].dtype}).assign(
            **{column: lambda frame: frame[column].mask(frame.eval(where), value)}
        )

    return change


def without(where):
    return lambda counts: counts[~counts.eval(where)]


CELL = "area_code == 'B' and sex == 'female' and year == 2001 and age == 40"
FAULTS = {
    "none": lambda counts: counts,
    "a year of one area lost": put("deaths", 0, "area_code == 'B' and year == 2002"),
    "a sex of one area lost": put("deaths", 0, "area_code == 'B' and sex == 'male'"),
    "an area lost": put("deaths", 0, "area_code == 'B'"),
    "a year lost": put("deaths", 0, "year == 2000"),
    "a sex lost in a year": put("deaths", 0, "year == 2002 and sex == 'female'"),
    "nobody in a year": put("population", 0, "year == 2001 and sex == 'male'"),
    "no old deaths": put("deaths", 0, "area_code == 'B' and age >= 85"),
    "an empty band": put("population", 0, "area_code == 'B' and age == 70"),
    "too many deaths": put("deaths", 900, CELL),
    "a negative count": put("deaths", -1, CELL),
    "a blank count": put("population", np.nan, CELL),
    "an endless count": put("population", np.inf, CELL),
    "an unknown age": put("age", 999, CELL),
    "an unknown sex": put("sex", "unknown", CELL),
    "a cell lost": without(CELL),
    "a sex lost in an area and year": without("area_code == 'B' and sex == 'male' and year == 2001"),
    "a band lost": without("age == 40"),
    "young children lost": without("age == 1"),
    "infants lost": without("age == 0"),
    "the old lost": without("age > 80"),
    "a row repeated": lambda counts: pd.concat([counts, counts.query(CELL)]),
    "population in thousands": lambda counts: counts.assign(population=counts["population"] / 1000),
    "sexes swapped": lambda counts: counts.assign(
        sex=counts["sex"].map({"male": "female", "female": "male"})
    ),
}
LEFT_TO_BY = "a sex lost in an area and year"
"""One frame may hold any groups. With sex among `by`, this is a group with fewer years."""


def banded(counts, form):
    if form == "from 0-4":
        joined = counts.assign(age=counts["age"].where(counts["age"] != 1, 0))
        return joined.groupby(KEY, as_index=False).sum()
    return counts


def labelled(counts, form):
    if form != "labels":
        return counts
    names = {0: "<1", 1: "1-4", 90: "90+", 999: "999"}
    return counts.assign(age=[names.get(age, f"{age} to {age + 4}") for age in counts["age"]])


def outcome(work):
    """A result and what its warnings say, or what its refusals say. Neither with its source or advice."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = work()
        except wardlife.InputError as error:
            return None, {problem.message.split(". ")[0] for problem in error.problems}
    return result, {str(each.message).split(": ", 1)[-1].partition("\n")[0] for each in caught}


def in_a_run(land, method):
    with tempfile.TemporaryDirectory() as folder:
        config = land.write(
            Path(folder),
            method=method,
            period={"max_years": 3},
            aggregation={"strategy": "none"},
            simulation={"replicates": 40},
        )
        results = first_release(load_config(config), 2001)
    for each in results.warnings:
        warnings.warn(str(each), stacklevel=1)
    for note in results.notes:
        if note.startswith("The youngest age band"):
            warnings.warn(note, stacklevel=1)
    return results.headline


def in_a_notebook(counts, by, method):
    nation = counts.drop(columns="parent_code").rename(columns={"area_code": "ward"})
    return wardlife.life_expectancy(counts, [by, "sex"], reference=nation, replicates=40, **method)


def assert_same(ours, theirs, code, columns):
    ours = ours.set_index([code, "sex"]).sort_index()
    theirs = theirs.set_index(["area_code", "sex"]).loc[ours.index]
    assert ours["flags"].tolist() == theirs["flags"].tolist()
    np.testing.assert_allclose(ours[columns], theirs[columns], rtol=1e-12)


@pytest.mark.parametrize("fault", FAULTS)
@settings(max_examples=4, phases=[Phase.generate])  # Shrinking a failure would take minutes.
@given(
    # At none of these sizes does one sex reach the minimum and not the other. A run withholds both, by design.
    sizes=st.lists(st.sampled_from([300, 1200, 2500, 9000, 30_000]), min_size=3, max_size=3),
    seed=st.integers(0, 1000),
    form=st.sampled_from(["numbers", "labels", "from 0-4"]),
    sparse=st.booleans(),
    method=st.sampled_from(
        [{}, {"preset": "ons-current"}, {"zero_deaths": "national", "life_table": "silcocks"}]
    ),
)
def test_a_run_and_a_notebook_agree(fault, sizes, seed, form, sparse, method):
    land = country({"P": {"A": 20_000, "B": sizes[0]}, "Q": {"C": sizes[1], "D": sizes[2]}}, YEARS, seed)
    counts = labelled(FAULTS[fault](banded(land.deaths.merge(land.population), form)), form)
    land.deaths, land.population = counts[[*KEY, "deaths"]], counts[[*KEY, "population"]]
    if sparse:
        land.deaths = land.deaths[land.deaths["deaths"] != 0]
    parents = land.areas[["area_code", "parent_code"]]
    release, said = outcome(lambda: in_a_run(land, method))

    def joined():
        open_age = 90 if "preset" in method else 85
        population = land.population.merge(parents)
        return wardlife.join_counts(land.deaths, population, years=YEARS, open_age=open_age)

    figures, heard = outcome(lambda: in_a_notebook(joined(), "area_code", method))
    assert (figures is None, heard) == (release is None, said)
    if release is not None:
        assert_same(figures, release, "area_code", [*FIGURES, "mc_lower", "mc_upper"])
        assert_same(
            outcome(lambda: in_a_notebook(joined(), "parent_code", method))[0],
            release,
            "parent_code",
            FIGURES,
        )

    figures, heard = outcome(lambda: in_a_notebook(counts.merge(parents), "area_code", method))
    if release is None:
        assert figures is None or fault == LEFT_TO_BY or figures["life_expectancy"].isna().all()
    else:
        assert_same(figures, release, "area_code", [*FIGURES, "mc_lower", "mc_upper"])
