from dataclasses import replace

import numpy as np

from wardlife.core.geography import Geography, Level

LAND = Geography.of(["a", "b", "c", "d"], ["Q", "P", "Q", "R"])
VALUES = np.array([[1.0, 10], [2, 20], [4, 40], [8, 80]])


def test_each_level_has_its_members_and_their_sums():
    assert [members.tolist() for members in LAND.parents.members] == [[1], [0, 2], [3]]
    assert LAND.parents.sum(VALUES).tolist() == [[2, 20], [5, 50], [8, 80]]
    assert LAND.nation.sum(np.array([2.0, 5, 8]), of=LAND.parents).tolist() == [15]


def test_places_run_through_the_levels_and_know_what_holds_them():
    places = LAND.places
    assert places.codes.tolist() == ["a", "b", "c", "d", "P", "Q", "R", "national"]
    assert places.codes[places.above].tolist() == ["Q", "P", "Q", "R", *["national"] * 4]


def test_a_level_may_cut_across_the_parents():
    boards = Level.of("board", ["north", "north", "south", "south"])
    places = replace(LAND, wider=(LAND.parents, boards, LAND.nation)).places
    assert places.sum(VALUES)[places.positions("board")].tolist() == [[3, 30], [12, 120]]


def test_a_place_goes_with_its_last_area():
    fewer = LAND.only(np.array([True, False, True, True]))
    assert fewer.parents.codes.tolist() == ["Q", "R"]
    assert fewer.parents.place_of.tolist() == [0, 0, 1]
