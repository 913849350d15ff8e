"""Make small areas from large ones by thinning: keep each death at random, and scale the population to match.

The deaths that are removed are independent of those that are kept. So a life expectancy calculated from the removed
deaths can serve as the answer against which estimates from the small area are scored.
"""

from dataclasses import replace

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.windows import Window
from wardlife.estimation.life_tables import fit_tables
from wardlife.indicators.modelled import configured_input
from wardlife.studies.estimators.trials import Answer, ScoringTrial, StudyAreas
from wardlife_kernels.arrays import Bools, Floats

MIN_SIZE_RATIO = 5
"""How many times the target size an area must be to be thinned, so that most of its deaths go into the answer."""
MIN_HELD_OUT = 25_000
"""The fewest person-years that thinning must remove. With fewer, the answer is too biased to represent the truth."""
FEWEST_AREAS = 10
_JUST_OVER = 1 + 1e-9  # An area thinned to the minimum population must not fall under it by rounding.


def size_needed(size: float) -> float:
    """Return how large an area must be for a test area of `size` person-years to be made by sampling its deaths.

    The result is in person-years of each sex. It leaves enough deaths out of the sample to check the estimates
    against.
    """
    return max(MIN_SIZE_RATIO * size, MIN_HELD_OUT + size)


def large_enough(country: StudyAreas, size: float) -> Bools:
    """Return, for each area, whether it is large enough to be sampled down to a test area of `size` person-years.

    It must be large enough for every sex.
    """
    return country.person_years.min(axis=1) >= size_needed(size)


def thin(country: StudyAreas, size: float, config: Config, random: np.random.Generator) -> ScoringTrial:
    """Make small test areas from large ones, by keeping a random share of deaths and scaling the population.

    Every area that is large enough is reduced to `size` person-years of each sex, over the years that a release
    normally covers. Returns those areas, with the answers to score estimates against: life expectancies calculated
    from the deaths that were removed.
    """
    large = country.only(large_enough(country, size))
    share = (size * _JUST_OVER / large.person_years)[:, :, None, None]
    small = _thinned(large.counts, share, random)
    answer = _held_out_answer(large.counts, small, large.windows.standard, config)
    if (history := large.history) is None:
        return ScoringTrial(replace(large, counts=small), *answer, size)

    # The same share of every year is kept, and every method sees the same deaths in the standard window.
    earlier, now = _thinned(history.counts, share, random), large.windows.standard
    earlier.deaths[:, :, earlier.span(now)] = small.deaths[:, :, small.span(now)]
    changes = {}
    for year in history.compared_years:
        if history.windows[year].last < now.first:  # Overlapping windows would share their noise.
            then = _held_out_answer(history.counts, earlier, history.windows[year], config)
            change = np.where(history.lost[year][:, None], np.nan, answer.value - then.value)
            changes[year] = Answer(change, answer.noise + then.noise)
    thinned = replace(large, counts=small, history=replace(history, counts=earlier))
    return ScoringTrial(thinned, *answer, size, changes)


def _thinned(counts: Counts, share: Floats, random: np.random.Generator) -> Counts:
    """Return counts in which each death is kept with probability `share`, and the population is scaled by `share`."""
    whole, part = np.divmod(counts.deaths, 1)
    kept = random.binomial(whole.astype(np.int64), share) + part * (random.random(part.shape) < share)
    return replace(counts, deaths=kept, population=counts.population * share)


def _held_out_answer(whole: Counts, kept: Counts, window: Window, config: Config) -> Answer:
    """Calculate life expectancy and its variance from the deaths left out of a random sample: `whole` minus `kept`.

    The result is the answer against which estimates from `kept` are scored. Its variance is subtracted from their
    squared errors, so that variance includes every age band, even if the configured method leaves out the last.
    """
    rest = replace(whole, deaths=whole.deaths - kept.deaths, population=whole.population - kept.population)
    judge = fit_tables(configured_input(rest, window, config).mortality, config.method.observed())
    shape = whole.deaths.shape[:2]
    value = judge.shown_only(judge.tables.life_expectancy[:, 0]).reshape(shape)
    return Answer(value, judge.shown_only(judge.tables.variance[:, 0]).reshape(shape))
