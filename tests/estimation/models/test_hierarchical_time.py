from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from countries import AGES, RATES, SHARES, chiang
from wardlife.config import Method
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag
from wardlife.core.geography import Geography
from wardlife.core.windows import Window
from wardlife.estimation.models.hierarchical import fit_hierarchy, posterior
from wardlife.estimation.models.hierarchical_time import fit_over_time
from wardlife.estimation.models.hierarchical_time.random_walk import RandomWalk
from wardlife.estimation.models.history import History
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.model_runs import only_areas
from wardlife_kernels.threads import using_threads

GRADIENT = np.interp(AGES, [0, 50, 95], [1, 1.4, 0.3])
DRIFT = 0.08
"""The standard deviation of the areas' slopes, in log rates per decade."""


def simulate(areas, size, years=12, length=3, shock=0.0, lost=()):
    """A model's input for the years from 2000, and the true life expectancies by middle year.

    `shock` is added to every log rate of the last year. The first area's deaths are missing in the `lost` years.
    """
    random = np.random.default_rng(0)
    parent, decades = np.arange(areas) % 10, np.arange(years) / 10 - years / 20
    level, slope = random.normal(size=(2, areas)) + 0.5 * random.normal(size=(2, 10))[:, parent]
    log_ratio = (0.12 * level[:, None] + (DRIFT * slope[:, None] - 0.15) * decades)[
        :, None, :, None
    ] * GRADIENT
    log_ratio[:, :, -1] += shock
    rates = RATES * np.array([1.2, 0.8])[:, None, None] * np.exp(log_ratio)
    people = (
        size
        * random.lognormal(0, 0.5, (areas, 1, 1, 1))
        * SHARES
        * np.exp(0.1 * decades)[:, None]
        * [[[1]], [[1.05]]]
    )
    codes = np.array([f"A{area:04}" for area in range(areas)], dtype=object)
    deaths, calendar = random.poisson(rates * people).astype(float), tuple(range(2000, 2000 + years))
    counts = Counts(
        Geography.of(codes, codes[parent]), ("male", "female"), calendar, tuple(AGES.tolist()), deaths, people
    )
    deaths[0, :, [calendar.index(year) for year in lost]] = 0

    windows = {year: Window.centred(year, length) for year in calendar[length // 2 : years - length // 2]}
    missing = {year: (codes == "A0000") & bool(set(lost) & set(each.years)) for year, each in windows.items()}
    history = History(counts, windows, missing, tuple({max(windows) - length, min(windows)}))
    method, now = Method(preset="ons-current"), windows[max(windows)]
    given = ModelInput(
        counts.geography, counts.sexes, counts.ages, *counts.over(now), method, history=history
    )
    return given, {
        year: chiang(rates[:, :, counts.span(each)].mean(axis=2)) for year, each in windows.items()
    }


@pytest.fixture(scope="module")
def wards():
    given, truth = simulate(1100, 2500)
    with using_threads(1):
        return given, truth, fit_over_time(given)


def error(value, truth):
    return np.sqrt(np.mean((value - truth) ** 2))


def test_earlier_years_make_the_figure_better(wards):
    given, truth, output = wards
    alone = fit_hierarchy(given).figures.life_expectancy
    assert error(output.figures.life_expectancy, truth[2010]) < 0.85 * error(alone, truth[2010])


def test_intervals_hold_the_truth_in_every_year_and_for_the_whole_change(wards):
    _, truth, output = wards
    assert list(output.trend) == list(range(2001, 2011))
    for year, figures in output.trend.items():
        assert 0.93 < np.mean((figures.lower < truth[year]) & (truth[year] < figures.upper)) < 0.975
    held = {
        year: np.mean((each.lower < truth[2010] - truth[year]) & (truth[2010] - truth[year] < each.upper))
        for year, each in output.changes.items()
    }
    assert 0.93 < held[2001] < 0.975
    # These paths are straight, which deaths so few cannot show. Over a few years the interval allows for bends.
    assert held[2007] > 0.93


def test_areas_drift_apart_by_as_much_as_they_truly_do(wards):
    _, truth, output = wards
    change = (truth[2010] - truth[2001])[:, 0]
    within = (change - np.tile(change.reshape(-1, 10).mean(axis=0), 110)).std() * 10 / 9
    assert output.tables[0].frame["area_drift"][0] == pytest.approx(within, rel=0.2)
    assert np.corrcoef(output.changes[2001].change[:, 0], change)[0, 1] > 0.6


def test_threads_change_nothing(wards):
    given, _, output = wards
    with using_threads(3):
        again = fit_over_time(given)
    assert np.array_equal(again.figures.upper, output.figures.upper)
    assert np.array_equal(again.changes[2001].lower, output.changes[2001].lower)


@pytest.mark.parametrize("shock", [0.15, 0.25 * (AGES >= 65)], ids=["every age", "the old"])
def test_a_national_shock_is_kept_whole_and_in_its_own_year(shock):
    given, truth = simulate(200, 10_000, length=1, shock=shock)
    output = fit_over_time(given)
    assert (truth[2011] - truth[2010]).mean() < -1
    # Four million people give the nation's figure for a year a standard error of 0.06.
    for year in (2009, 2010, 2011):
        assert output.trend[year].life_expectancy.mean() == pytest.approx(truth[year].mean(), abs=0.2)
    assert (output.changes[2010].upper < 0).mean() > 0.95


def test_years_whose_deaths_are_missing_feed_nothing():
    given, truth = simulate(30, 30_000, lost=(2003, 2004))
    history = given.history
    assert [history.counts.years[year] for year in np.nonzero(history.missing)[1]] == [2003, 2004]
    figures = fit_over_time(given).figures
    assert (np.abs(figures.life_expectancy - truth[2010]) < (figures.upper - figures.lower))[0].all()

    people = history.counts.population.copy()
    people[0, :, 3:5] *= 3
    other = replace(given, history=replace(history, counts=replace(history.counts, population=people)))
    assert np.array_equal(fit_over_time(other).figures.life_expectancy, figures.life_expectancy)


def test_areas_that_are_removed_feed_nothing_although_the_history_keeps_them():
    given, _ = simulate(30, 30_000, lost=(2003, 2004))
    given.history.counts.population[9] /= 1000
    kept = ~np.isin(np.arange(30), [0, 4, 17])
    fewer = only_areas(only_areas(given, np.arange(30) > 0), kept[1:])
    ours = fit_over_time(fewer)
    copied = fit_over_time(replace(fewer, history=given.history.only(kept), kept_rows=None))
    assert np.array_equal(ours.figures.upper, copied.figures.upper)
    assert np.flatnonzero(Flag.DEATHS_EXCEED_POPULATION.on(ours.trend[2001].flags[:, 0])).tolist() == [7]


def test_the_size_of_a_block_changes_no_figure(monkeypatch):
    given, _ = simulate(45, 10_000)
    whole = fit_over_time(given)
    monkeypatch.setattr("wardlife.estimation.models.hierarchical.hierarchy.AREAS_PER_BLOCK", 11)
    split = fit_over_time(given)
    for name in ("life_expectancy", "upper", "shared_error"):
        np.testing.assert_allclose(getattr(split.figures, name), getattr(whole.figures, name), atol=1e-6)
    np.testing.assert_allclose(split.changes[2001].lower, whole.changes[2001].lower, atol=1e-6)
    pd.testing.assert_frame_equal(split.tables[0].frame, whole.tables[0].frame)


def test_two_years_and_an_area_with_nobody_in_it_are_enough():
    given, _ = simulate(10, 500, years=2, length=1)
    counts = given.history.counts
    counts.deaths[0] = counts.population[0] = 0
    output = fit_over_time(given)
    assert np.isfinite([output.figures.lower, output.figures.shared_error, output.changes[2000].upper]).all()


def test_a_fit_that_does_not_converge_gives_nothing(monkeypatch):
    monkeypatch.setattr(posterior, "MOST_ROUNDS", 2)
    output = fit_over_time(simulate(10, 2000)[0])
    for figures in (output.figures, *output.trend.values()):
        assert Flag.FIT_FAILED.on(figures.flags).all() and np.isnan(figures.life_expectancy).all()
    assert np.isnan(output.changes[2001].change).all()
    assert "no figures for male and female" in str(output.warnings[0])


def test_the_shapes_and_what_they_leave_over_make_up_a_random_walk():
    """Steps of variance 0.1 a year: the first of 20 years differs from the last by 19 of them."""
    wandering, power = RandomWalk(20), np.array(1.0)
    ends = np.eye(20)[-1] - np.eye(20)[0]
    followed = ends @ wandering.shapes @ wandering.shape_covariance(power) @ wandering.shapes.T @ ends
    assert followed + ends @ wandering.residual_covariance(power) @ ends == pytest.approx(1.9)
    assert followed == pytest.approx(1.9, rel=0.1)
