import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reference
from wardlife.config import Method
from wardlife.core.counts import band_starts
from wardlife.core.flags import to_labels
from wardlife.core.pooled import Mortality
from wardlife.estimation.life_tables import fit_tables
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import make_bands, make_schedule


@st.composite
def counts(draw):
    """Awkward on purpose: empty bands, fractions, and deaths above the population."""
    ages = band_starts(draw(st.integers(75, 100)))
    ages = ages if draw(st.booleans()) else (0, *ages[2:])
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    people = rng.lognormal(draw(st.floats(1, 10)), 1, len(ages)) * (
        rng.random(len(ages)) > draw(st.floats(0, 0.2))
    )
    national = 0.0003 + 0.00004 * np.exp(0.095 * np.array(ages))
    deaths = rng.poisson(people * national + draw(st.sampled_from([0, 0, 0.5]))) * draw(
        st.sampled_from([1, 0.37])
    )
    return ages, deaths, people, national


def fitted(ages, deaths, people, national, **method):
    mortality = Mortality(ages, deaths[None] * 1.0, people[None], national[None])
    return fit_tables(mortality, Method(open_age=ages[-1], **method))


@given(counts(), st.booleans(), st.sampled_from([{}, {0: 0.07, 5: 0.45, 70: 0.55}]))
def test_chiang_agrees_with_the_reference_engine_at_every_age(counts, open_band_variance, a):
    ages, deaths, people, national = counts
    fit = fitted(*counts, open_band_variance=open_band_variance, a=a)
    rates, flags = reference.rates_used(deaths, people, national)
    cohort = reference.cohort(ages, rates, people, a)
    if any(band.q == 1 for band in cohort[:-1]):
        flags.add("deaths_exceed_population")

    assert set(to_labels(fit.flags)[0].split(";")) - {"", "implausible", "few_old_deaths"} == flags
    assert fit.tables.survivors[0] == pytest.approx([100_000 * band.survivors for band in cohort])
    assert fit.tables.years_lived[0] == pytest.approx([100_000 * band.years_lived for band in cohort])
    for x in range(len(ages)):
        variance = reference.chiang_variance(ages[x:], rates[x:], people[x:], open_band_variance, a=a)
        assert fit.tables.life_expectancy[0, x] == pytest.approx(
            reference.expectancy(ages[x:], rates[x:], a=a), 1e-11
        )
        assert fit.tables.variance[0, x] == pytest.approx(variance, rel=1e-9, abs=1e-12)


@given(counts(), st.sampled_from([{}, {0: 0.07, 5: 0.45, 70: 0.55}]))
def test_the_calibrated_estimator_agrees_with_the_reference_engine_at_every_age(counts, a):
    ages = counts[0]
    fit = fitted(*counts, preset="calibrated", a=a)
    rates, variances = reference.calibrated(*counts, a)
    expectancies = [reference.expectancy(ages[x:], rates[x:], a=a) for x in range(len(ages))]
    assert fit.tables.life_expectancy[0] == pytest.approx(expectancies, rel=1e-10)
    assert fit.tables.variance[0] == pytest.approx(variances, rel=1e-8)
    assert (fit.tables.band_errors**2).sum() == pytest.approx(variances[0], rel=1e-8)


@given(counts(), st.sampled_from([None, 110]))
def test_silcocks_agrees_with_the_delta_method(counts, upper_age):
    ages, deaths, people, national = counts
    fit = fitted(*counts, life_table="silcocks", open_band_variance=True, upper_age=upper_age)
    rates, _ = reference.rates_used(deaths, people, national)

    def expectancy(rates):
        return reference.expectancy(ages, rates, silcocks=True, upper_age=upper_age)

    poisson = [rate / lived if lived else 0 for rate, lived in zip(rates, people, strict=True)]
    assert fit.tables.life_expectancy[0, 0] == pytest.approx(expectancy(rates), rel=1e-11)
    assert fit.tables.variance[0, 0] == pytest.approx(
        reference.delta_variance(expectancy, rates, poisson), rel=1e-4
    )


@given(counts(), st.integers(0, 2**32))
def test_mortality_variance_of_a_weighted_expectancy(counts, seed):
    ages, deaths, people, national = counts
    weights = np.random.default_rng(seed).random(len(ages))
    value, variance = fitted(*counts, open_band_variance=True).tables.weighted_expectancy(weights)
    rates, _ = reference.rates_used(deaths, people, national)
    assert value[0, 0] == pytest.approx(reference.expectancy(ages, rates, list(weights)))
    assert variance[0, 0] == pytest.approx(
        reference.chiang_variance(ages, rates, people, True, list(weights))
    )


def test_two_bands_by_hand():
    # q = 10 × 0.02 / 1.1 = 2/11; e = 10 (1 - 1/11) + 9/11 × 5; var q = (2/11)² (9/11) / 2.
    tables = life_tables(make_schedule([[0.02, 0.2]], [[100, 0]]), make_bands([50, 60]))
    assert tables.life_expectancy[0] == pytest.approx([145 / 11, 5])
    assert tables.variance[0] == pytest.approx([10**2 * 18 / 1331, 0])


def test_arrays_of_the_wrong_shape_never_reach_a_kernel():
    with pytest.raises(ValueError, match="3 bands"):
        life_tables(make_schedule([[0.1, 0.1, 0.2]], 100), make_bands([0, 5]))
