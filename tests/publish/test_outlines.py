import numpy as np
import pytest
import shapely

from wardlife.publish import outlines as module
from wardlife.publish.outlines import GRID, outlines


def polygon(*rings):
    return {"type": "MultiPolygon", "coordinates": [[np.asarray(ring, float) for ring in rings]]}


def box(left, bottom, width, height):
    return np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (width, height) + (left, bottom)


def rings_of(drawn):
    points = np.column_stack([drawn["across"], drawn["down"]])
    return np.split(points, np.cumsum(drawn["points"])[:-1])


def test_metres_keep_their_shape_with_north_up():
    drawn = outlines(
        {"B": polygon(box(500_000, 100_000, 2000, 1000), box(500_500, 100_750, 500, 125))}, ["A", "B"]
    )
    assert drawn["rings"].tolist() == [0, 2]
    outer, hole = (ring * 2000 / GRID for ring in rings_of(drawn))
    assert outer[:3].tolist() == [[0, 1000], [2000, 1000], [2000, 0]]
    assert hole[0].tolist() == [500, 250]


@pytest.mark.parametrize("west", [10, 179.5])
def test_a_degree_of_longitude_is_half_as_long_at_sixty_north(west):
    ring = box(west, 59.5, 1, 1)
    ring[:, 0] = (ring[:, 0] + 180) % 360 - 180
    (points,) = rings_of(outlines({"A": polygon(ring)}, ["A"]))
    assert shapely.Polygon(points).area / GRID**2 == pytest.approx(0.5, abs=0.01)


def test_fine_boundaries_are_simplified_without_losing_small_areas(monkeypatch):
    monkeypatch.setattr(module, "MOST_POINTS", 200)
    angles = np.linspace(0, 2 * np.pi, 5000)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    rings = rings_of(outlines({"A": polygon(50_000 * circle), "B": polygon(500 * circle)}, ["A", "B"]))
    assert sum(map(len, rings)) <= 200
    areas = [shapely.Polygon(ring).area / GRID**2 for ring in rings]
    assert areas == pytest.approx([np.pi / 4, np.pi / 40_000], rel=0.02)


def test_no_boundaries_give_no_map():
    assert outlines(None, ["A"]) is None


def drawn_areas(*rings, codes="AB"):
    """The polygons drawn for two areas that span 1,000 metres, in metres from the top left."""
    drawn = outlines(
        {code: polygon(np.add(ring, 5000)) for code, ring in zip("AB", rings, strict=True)}, [*codes]
    )
    return [shapely.Polygon(ring * 1000 / GRID) for ring in rings_of(drawn)]


def dented(depth):
    """A square of 500 metres, whose west side is pushed in by `depth` at its middle."""
    return [(500, 0), (1000, 0), (1000, 500), (500, 500), (500 + depth, 250), (500, 0)]


@pytest.mark.parametrize("depth", [20, -20], ids=["gap", "overlap"])
def test_a_sliver_between_neighbours_is_removed(depth):
    west, east = drawn_areas(box(0, 0, 500, 500), dented(depth))
    assert west.union(east).area == pytest.approx(500_000, abs=20)
    assert west.intersection(east).area < 20


def test_a_gap_is_kept_if_it_may_be_a_lake_or_an_area_with_no_boundary():
    for depth, codes in ((300, "AB"), (20, "ABC")):
        areas = [each.area for each in drawn_areas(box(0, 0, 500, 500), dented(depth), codes=codes)]
        assert areas == pytest.approx([250_000, 250_000 - 250 * depth], abs=20)
