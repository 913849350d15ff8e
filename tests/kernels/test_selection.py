import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from wardlife_kernels.selection import limit_ranks, percentile_limits, select_limits

SHAPES = {
    "normal": lambda rng, n: rng.normal(80, 2, n),
    "skewed": lambda rng, n: rng.lognormal(0, 3, n),
    "ties": lambda rng, n: rng.poisson(0.3, n) * 1.0,
    "constant": lambda rng, n: np.full(n, 7.3),
    "sorted": lambda rng, n: np.sort(rng.normal(size=n)),
    "infinite": lambda rng, n: np.where(rng.random(n) < 0.05, np.inf, rng.random(n)),
}


@settings(max_examples=400)
@given(st.sampled_from(sorted(SHAPES)), st.integers(1, 3000), st.floats(0.01, 0.999), st.integers(0, 2**32))
def test_selection_finds_what_sorting_does(shape, count, confidence, seed):
    values = SHAPES[shape](np.random.default_rng(seed), count)
    ranks, ordered = limit_ranks(count, confidence), sorted(values)
    assert select_limits(values, ranks, np.empty(count)) == (ordered[ranks.low], ordered[ranks.high])


def test_limits_have_the_ranks_that_andreev_and_shkolnikov_give():
    values = np.random.default_rng(0).permutation(np.arange(1.0, 1001))
    assert percentile_limits(values, [0.95, 0.8]).tolist() == [[25, 975], [100, 900]]


def test_one_undefined_replicate_leaves_no_limits():
    assert np.isnan(percentile_limits(np.append(np.arange(999.0), np.nan), [0.95])).all()
