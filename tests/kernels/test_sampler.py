import numpy as np
import pytest
from scipy import stats

from wardlife_kernels.sampler import draw_binomial, draw_poisson, random_word, workspace

DRAWS = 400_000
BINOMIALS = [(1, 0.5), (3, 0.999), (40, 0.9), (7, 0.3), (5000, 2e-6), (300, 0.003), (90, 0.35), (10**5, 0.004),
             (10**7, 0.001), (250_000, 0.4), (10**8, 0.001)]  # fmt: skip
MEANS = [0.001, 0.7, 1, 12.5, 900, 100_000]


def binomial(trials, chance, key=1, draws=DRAWS):
    work, out = workspace(trials * chance), np.empty(draws)
    draw_binomial(float(trials), chance, np.uint64(random_word(np.uint64(key), 0)), 1.0, work, out)
    return out, work


def assert_follows(draws, distribution):
    """Chi-square on up to 100 classes of about equal chance, and the mean."""
    edges = np.unique(distribution.ppf(np.linspace(0.0002, 0.9998, 100)))
    edges = edges[edges < distribution.support()[1]]
    expected = np.diff([0, *distribution.cdf(edges), 1]) * len(draws)
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    assert stats.chisquare(observed, expected).pvalue > 1e-4
    assert abs(draws.mean() - distribution.mean()) < 4 * distribution.std() / len(draws) ** 0.5


@pytest.mark.parametrize(("trials", "chance"), BINOMIALS)
def test_draws_follow_the_exact_binomial(trials, chance):
    assert_follows(binomial(trials, chance)[0], stats.binom(trials, chance))


@pytest.mark.parametrize("mean", MEANS)
def test_draws_follow_the_exact_poisson(mean):
    out = np.empty(DRAWS)
    draw_poisson(float(mean), np.uint64(2), 1.0, workspace(mean), out)
    assert_follows(out, stats.poisson(mean))


@pytest.mark.parametrize(("trials", "chance"), BINOMIALS)
def test_the_alias_table_holds_the_exact_probabilities(trials, chance):
    """Far sharper than any sample: read the chance of each count back out of the table."""
    work = workspace(trials * chance)
    work[1][:] = -1
    draw_binomial(float(trials), chance, np.uint64(0), 1.0, work, np.empty(1))
    table = work[1][work[1] >= 0]
    own = (table & ~(len(table) - 1)) / 2.0**63
    chances = (own + np.bincount(table & (len(table) - 1), 1 - own, len(table))) / len(table)

    distribution = stats.binom(trials, chance)
    lowest = round(distribution.mean() - chances @ np.arange(len(table)))
    assert np.abs(chances - distribution.pmf(lowest + np.arange(len(table)))).sum() < 1e-9


@pytest.mark.parametrize(("trials", "chance", "always"), [(0, 0.5, 0), (9, 0.0, 0), (9, 1.0, 9)])
def test_certain_outcomes(trials, chance, always):
    assert set(binomial(trials, chance, draws=10)[0]) == {always}


def test_generator_gives_the_published_splitmix64_sequence():
    words = [random_word(np.uint64(1234567), counter) for counter in range(3)]
    assert words == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_draws_are_uncorrelated_within_and_between_streams():
    first, second = binomial(90, 0.35, key=1)[0], binomial(90, 0.35, key=2)[0]
    for a, b in [(first, second), (first[1:], first[:-1]), (first[512:], first[:-512])]:
        assert abs(np.corrcoef(a, b)[0, 1]) < 4 / DRAWS**0.5


def test_more_replicates_extend_the_same_draws():
    assert (binomial(90, 0.35, draws=2000)[0][:777] == binomial(90, 0.35, draws=777)[0]).all()
