from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag
from wardlife.core.geography import Geography
from wardlife.core.windows import Window, Windows
from wardlife.estimation.units.formation import form_units

WINDOWS = Windows(Window(2000, 2002), (Window(1999, 2003),))
LENGTHS = np.array([3, 5])


def form(people, ratios=None, parents=None, classes=None, missing=None, **aggregation):
    """`people` is a year's population, for each area or for each area and sex. There is one age band."""
    people = np.broadcast_to(np.array(people, float).reshape(len(people), -1), (len(people), 2))
    population = np.broadcast_to(people[..., None, None], (*people.shape, 5, 1))
    deaths = population * 0.01 * np.array(ratios or [1] * len(people))[:, None, None, None]
    codes = np.array([f"A{area:02}" for area in range(len(people))], dtype=object)
    geography = Geography.of(codes, parents, classes=classes and np.array(list(classes), object))
    config = Config(
        input={"deaths": "d", "population": "p", "areas": "a"}, aggregation=aggregation, path=Path()
    )
    missing = np.zeros((len(people), 2), bool) if missing is None else np.array(missing)
    counts = Counts(geography, ("male", "female"), tuple(range(1999, 2004)), (0,), deaths, population)
    return form_units(counts, WINDOWS, missing, config)


def pools(units):
    return [
        np.flatnonzero(units.leader == leader).tolist() for leader in np.unique(units.leader[units.merged])
    ]


def test_each_area_takes_the_shortest_window_in_which_both_sexes_reach_the_minimum():
    units = form([[1667, 1667], [1667, 1666], [1000, 1000], [5000, 999]], strategy="none")
    assert units.window.tolist() == [0, 1, 1, 1]
    assert Flag.BELOW_MINIMUM.on(units.withheld).tolist() == [False, False, False, True]


def test_smr_pools_areas_that_are_alike():
    assert pools(form([600] * 5, [0.5, 2, 0.5, 2, 0.6])) == [[0, 2, 4], [1, 3]]


def test_smr_makes_two_units_where_runs_in_order_of_ratio_would_make_one():
    assert len(pools(form([800, 800, 300, 300], [0.8, 0.9, 1.1, 1.2]))) == 2


def test_smr_draws_in_the_one_most_alike_and_on_the_longest_window():
    units = form([300, 300, 3000, 3000, 3000], [1.4, 1.6, 1, 1.45, 2])
    assert pools(units) == [[0, 1, 3]]
    assert units.window.tolist() == [1, 1, 0, 1, 0]


def test_an_area_with_deaths_missing_in_the_longest_window_only_stands_alone_and_is_not_drawn_in():
    units = form([300, 3000], missing=[[False, False], [False, True]])
    assert units.withheld.tolist() == [Flag.BELOW_MINIMUM.bit, 0]


@pytest.mark.parametrize(
    ("people", "classes", "expected"),
    [
        ([600, 600, 600, 600], "ABAB", [[0, 2], [1, 3]]),
        ([600, 3000, 3000], "BAB", [[0, 2]]),
        ([600, 600, 600, 600], "AABC", [[0, 1], [2, 3]]),
        ([600, 600, 600, 3000], "AABC", [[0, 1, 2]]),
    ],
)
def test_class_comes_before_ratio(people, classes, expected):
    assert pools(form(people, [1, 1, 2, 2][: len(people)], classes=classes, strategy="class")) == expected


def test_excluding_a_parent_takes_its_areas():
    units = form([3000, 300, 3000], parents=["P", "P", "Q"], exclude=["P"])
    assert units.withheld.tolist() == [Flag.EXCLUDED.bit, Flag.EXCLUDED.bit, 0]


AREAS = st.lists(
    st.tuples(
        st.one_of(st.integers(0, 1100), st.integers(0, 2500)),
        st.floats(0.8, 1.25),
        st.sampled_from([0, 0.7, 1, 1, 1.3, 2.5]),
        st.sampled_from("PPPQ"),
        st.sampled_from("AB"),
        st.sampled_from(["", "", "", "", "", "", "excluded", "missing"]),
    ),
    min_size=1,
    max_size=16,
)


@settings(max_examples=300)
@given(AREAS, st.sampled_from(["smr", "class", "none"]))
def test_rules_hold_on_random_countries(rows, strategy):
    males, sex_ratio, ratios, parents, classes, state = (list(column) for column in zip(*rows, strict=True))
    people, state = np.round(np.column_stack([males, np.multiply(males, sex_ratio)])), np.array(state)
    exclude = [f"A{area:02}" for area in np.flatnonzero(state == "excluded")]
    missing = np.repeat((state == "missing")[:, None], 2, axis=1)
    units = form(people, ratios, parents, classes, missing, strategy=strategy, exclude=exclude)

    def reaches(areas, years=5):
        return people[list(areas)].sum(axis=0).min() * years >= 5000

    assert (Flag.EXCLUDED.on(units.withheld) == (state == "excluded")).all()
    assert (Flag.DEATHS_MISSING.on(units.withheld) == (state == "missing")).all()
    assert not (units.merged & (units.withheld != 0)).any()
    for area in np.flatnonzero((units.withheld == 0) & ~units.merged):
        assert LENGTHS[units.window[area]] == next(years for years in LENGTHS if reaches([area], years))
    for pool in pools(units):
        assert strategy != "none"
        assert reaches(pool)
        assert len({parents[area] for area in pool}) == 1
        assert set(units.window[pool]) == {1}
        assert set(units.leader[pool]) == {min(pool)}
        assert sum(reaches([area]) for area in pool) <= 1

    for parent in set(parents):
        eligible = [area for area in range(len(rows)) if parents[area] == parent and not state[area]]
        short = [area for area in eligible if not reaches([area])]
        can_pool = strategy != "none" and (reaches(short) or len(short) < len(eligible))
        assert all(Flag.BELOW_MINIMUM.on(units.withheld[short]) != can_pool)
        if strategy == "smr":
            drawn_in = [area for area in eligible if area not in short and units.merged[area]]
            assert len(drawn_in) == (bool(short) and can_pool and not reaches(short))

    for pool in pools(units) if strategy == "smr" else []:
        halves = (half for size in range(1, min(len(pool), 5)) for half in combinations(pool, size))
        assert not any(reaches(half) and reaches(set(pool) - set(half)) for half in halves)


def test_thousands_of_short_areas_in_one_parent():
    ratios = np.random.default_rng(0).random(3000).tolist()
    assert len(pools(form([400] * 3000, ratios))) == 1000
