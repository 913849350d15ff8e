import numpy as np
import pytest

from wardlife_kernels.groups import sum_bands

CUBE = np.array([[[1.0, 2, 3], [4, 5, 6]], [[7, 8, 9], [10, 11, 12]]])


def test_bands_are_weighted_and_summed_into_their_groups():
    weights = np.array([[1.0, 10, 100], [2, 20, 200]])
    expected = [[[21, 300], [108, 1200]], [[87, 900], [240, 2400]]]
    np.testing.assert_array_equal(sum_bands(CUBE, weights, np.array([0, 0, 1])), expected)
    np.testing.assert_array_equal(
        sum_bands(CUBE[:, 1:], np.array(1), np.array([0, 1, 1])), [[[4, 11]], [[10, 23]]]
    )


@pytest.mark.parametrize("groups", [[0, 1], [0, -1, 1]])
def test_groups_that_do_not_fit_the_bands_are_refused(groups):
    with pytest.raises(ValueError, match="3 bands"):
        sum_bands(CUBE, np.array(1), np.array(groups))
