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
