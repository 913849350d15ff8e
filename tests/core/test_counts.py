"""Counts that are kept in little memory give the same numbers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from wardlife.core import memory
from wardlife.core.counts import Counts, compacted
from wardlife.core.windows import Window


@pytest.mark.parametrize(
    ("largest", "kind"),
    [
        (255, np.uint8),
        (256, np.uint16),
        (65_535, np.uint16),
        (65_536, np.int32),
        (2**31, np.float64),
        (3.5, np.float64),
        (70_000.25, np.float64),
    ],
)
def test_compacted_counts_keep_their_values_and_their_sum(largest, kind):
    compact = compacted(np.array([largest, 0, 2, largest], np.float64))
    assert compact.dtype == kind
    assert compact.tolist() == [largest, 0, 2, largest]
    assert compact.sum() == 2 * largest + 2


def test_a_large_country_keeps_the_totals_of_only_its_first_windows(monkeypatch):
    monkeypatch.setattr(memory, "_MANY_AREAS", 0)
    deaths = np.array([1.0, 2, 4, 8]).reshape(1, 1, 4, 1)
    counts = Counts(None, ("male",), (2000, 2001, 2002, 2003), (0,), deaths, 100 * deaths)
    windows = [Window(year, year + 1) for year in (2000, 2001, 2002)]
    totals = [counts.over(window) for window in windows]
    assert_array_equal(np.squeeze(totals), [[3, 300], [6, 600], [12, 1200]])
    assert [counts.over(window) is each for window, each in zip(windows, totals, strict=True)] == [
        True,
        True,
        False,
    ]
