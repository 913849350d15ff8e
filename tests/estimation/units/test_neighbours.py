import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from countries import country, write_config
from published import first_release
from wardlife.config import load_config
from wardlife.core.geography import Geography
from wardlife.estimation.units.adjacency import find_neighbours
from wardlife.estimation.units.interface import Candidates
from wardlife.estimation.units.neighbours import pool_by_neighbours


def matrix(count, pairs):
    joined = np.zeros((count, count), dtype=bool)
    for one, other in pairs:
        joined[one, other] = joined[other, one] = one != other
    return joined


def pools_of(sizes, pairs):
    """With a minimum of 10."""
    neighbours = {
        area: frozenset(np.flatnonzero(row).tolist()) for area, row in enumerate(matrix(len(sizes), pairs))
    }
    people = np.array(sizes, dtype=float)
    candidates = Candidates(np.column_stack([people + 1, people]), people, people, 10, None, neighbours)
    short, able = (np.flatnonzero(side).tolist() for side in (people < 10, people >= 10))
    return sorted(pool_by_neighbours(candidates, short, able))


def chain(count):
    return [(area, area + 1) for area in range(count - 1)]


def test_a_standing_neighbour_is_drawn_in_only_where_short_areas_cannot_manage():
    assert pools_of([6, 6, 50, 3, 20], chain(5)) == [[0, 1], [3, 4]]


def test_one_standing_neighbour_serves_as_many_as_it_can():
    assert pools_of([11, 3, 50, 3, 11], chain(5)) == [[1, 2, 3]]


def test_islands_pool_with_each_other_or_not_at_all():
    assert pools_of([50, 4, 6, 6, 3, 3], [(2, 3), (4, 5)]) == [[2, 3]]


def test_a_long_chain_and_a_grid_are_cut_into_as_many_pools_as_they_hold():
    assert pools_of([5] * 40, chain(40)) == [[area, area + 1] for area in range(0, 40, 2)]
    grid = [(a, b) for a in range(36) for b in range(36) if b == a + 6 or (b == a + 1 and b % 6)]
    assert len(pools_of([5] * 36, grid)) == 18


def partitions(areas):
    if not areas:
        yield []
        return
    for rest in partitions(areas[1:]):
        yield [[areas[0]], *rest]
        for place in range(len(rest)):
            yield [*rest[:place], [areas[0], *rest[place]], *rest[place + 1 :]]


@st.composite
def maps(draw, most, largest):
    sizes = draw(st.lists(st.integers(0, largest), min_size=1, max_size=most))
    ends = st.integers(0, len(sizes) - 1)
    return sizes, draw(st.lists(st.tuples(ends, ends), min_size=len(sizes), max_size=3 * len(sizes)))


def is_unit(pool, sizes, joined):
    return (
        sum(sizes[area] for area in pool) >= 10 and connected_components(joined[np.ix_(pool, pool)])[0] == 1
    )


@settings(max_examples=40)
@given(maps(6, 9))
def test_no_other_way_makes_more_pools(case):
    sizes, pairs = case
    joined = matrix(len(sizes), pairs)
    most = max(
        sum(is_unit(pool, sizes, joined) for pool in way) for way in partitions(list(range(len(sizes))))
    )
    assert len(pools_of(sizes, pairs)) == most


@settings(max_examples=60)
@given(maps(40, 12))
def test_pools_are_contiguous_and_leave_out_only_what_cannot_reach_the_minimum(case):
    sizes, pairs = case
    joined, pools = matrix(len(sizes), pairs), pools_of(sizes, pairs)
    pooled = [area for pool in pools for area in pool]
    assert len(pooled) == len(set(pooled))
    assert all(
        is_unit(pool, sizes, joined) and sum(sizes[area] >= 10 for area in pool) <= 1 for pool in pools
    )
    island = connected_components(joined)[1]
    helpless = np.bincount(island, sizes)[island] < 10
    assert [area for area, size in enumerate(sizes) if size < 10 and area not in pooled] == list(
        np.flatnonzero(helpless)
    )


def neighbours_of(*shapes):
    codes = np.array([f"A{area}" for area in range(len(shapes))], dtype=object)
    boundaries = {code: shape.__geo_interface__ for code, shape in zip(codes, shapes, strict=True) if shape}
    counts = SimpleNamespace(geography=Geography.of(codes))
    return find_neighbours(SimpleNamespace(neighbours=None, boundaries=boundaries, counts=counts))


@pytest.mark.parametrize("scale", [0.01, 5000])
@pytest.mark.parametrize("slack", [0, 0.001, -0.001])
def test_edges_count_despite_slivers_and_overlaps_and_corners_do_not(slack, scale):
    corners = [(0, 0), (1, 0), (0, 1), (1, 1), (2.1, 0)]
    squares = [shapely.box(*scale * np.array([x, y, x + 1 - slack, y + 1 - slack])) for x, y in corners]
    assert neighbours_of(*squares, None) == {0: {1, 2}, 1: {0, 3}, 2: {0, 3}, 3: {1, 2}}


def test_an_enclave_and_a_boundary_that_crosses_itself():
    inner = shapely.box(1, 1, 2, 2)
    bow_tie = shapely.Polygon([(3, 0), (5, 3), (5, 0), (3, 3)])
    line = shapely.Polygon([(0, 0), (0, 1), (0, 2)])
    assert neighbours_of(inner, shapely.box(0, 0, 3, 3) - inner, bow_tie, line) == {0: {1}, 1: {0, 2}, 2: {1}}


def test_a_run_with_a_table_of_pairs(tmp_path):
    pairs = [("A4", "A1"), ("A4", "B3"), ("A5", "B3")]
    pd.DataFrame(pairs, columns=["area_code", "neighbour_code"]).to_csv(tmp_path / "pairs.csv", index=False)
    config = country().write(
        tmp_path,
        input={"neighbours": "pairs.csv"},
        aggregation={"strategy": "neighbours"},
        simulation={"replicates": 0},
    )
    results = first_release(load_config(config), 2001)
    assert [warning.examples for warning in results.warnings if warning.source == "neighbours"] == [
        ("A5 Ward A5",)
    ]
    males = results.headline.query("sex == 'male'").set_index("area_code")
    assert list(males.loc[["A1", "A4", "A5", "B3"], "unit_code"]) == ["U-A1", "U-A1", "A5", "B3"]
    assert males.loc["A5", "flags"].endswith("below_minimum")


def test_swedish_units_are_each_one_piece_on_the_map(shared, tmp_path):
    file = shared / "sweden/boundaries.geojson"
    config = write_config(
        tmp_path,
        shared / "sweden",
        input={"boundaries": file},
        period={"years": 1, "max_years": 1},
        aggregation={"strategy": "neighbours"},
        simulation={"replicates": 0},
    )
    areas = first_release(load_config(config), 2017).headline.query("sex == 'male' and level == 'area'")
    features = json.loads(file.read_text(encoding="utf-8"))["features"]
    shapes = {f["properties"]["area_code"]: shapely.geometry.shape(f["geometry"]) for f in features}
    assert (areas["person_years"] >= 5000).all()
    units = areas[areas["flags"].str.contains("merged")].groupby("unit_code")["area_code"]
    assert len(units) > 20
    for _, codes in units:
        members = np.array([shapes[code] for code in codes])
        assert connected_components(shapely.intersects(members[:, None].copy(), members))[0] == 1
