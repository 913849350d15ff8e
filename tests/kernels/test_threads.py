import numpy as np
import pytest

from wardlife_kernels.threads import in_parallel, using_threads


@pytest.mark.parametrize(
    ("count", "fewest", "sizes"),
    [(0, 1, [0]), (3, 1, [1, 1, 1]), (19, 10, [19]), (25, 10, [13, 12]), (160, 1, [10] * 16)],
)
def test_pieces_cover_the_work_and_none_is_too_small_to_hand_over(count, fewest, sizes):
    pieces = []
    with using_threads(2):
        in_parallel(lambda start, stop: pieces.append(range(start, stop)), count, fewest=fewest)
    pieces.sort(key=lambda piece: piece.start)
    assert list(map(len, pieces)) == sizes
    np.testing.assert_array_equal([each for piece in pieces for each in piece], np.arange(count))
