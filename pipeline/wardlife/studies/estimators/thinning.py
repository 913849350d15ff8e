"""Make small areas from large ones by keeping each death by chance. The deaths left out are an independent check."""

from dataclasses import replace

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.windows import Window
from wardlife.estimation.fitting import fit_tables
from wardlife.indicators.modelled import configured_input
from wardlife.studies.estimators.trials import Answer, Country, Trial
from wardlife_kernels.arrays import Bools, Floats

TIMES_LARGER = 5
"""An area is thinned only if it is this many times the size, so that most of its deaths are left to judge by."""
FEWEST_TO_JUDGE = 25_000
"""Person-years. The direct figure is too biased below this to stand for the truth."""
FEWEST_AREAS = 10
_JUST_OVER = 1 + 1e-9  # An area thinned to the minimum population must not fall under it by rounding.


def needed_for(size: float) -> float:
    """The person-years that an area needs, for each sex."""
    return max(TIMES_LARGER * size, FEWEST_TO_JUDGE + size)


def large_enough(country: Country, size: float) -> Bools:
    return country.person_years.min(axis=1) >= needed_for(size)


def thin(country: Country, size: float, config: Config, random: np.random.Generator) -> Trial:
    """Each large area is cut to `size` person-years of each sex in the standard window."""
    large = country.only(large_enough(country, size))
    share = (size * _JUST_OVER / large.person_years)[:, :, None, None]
    small = _thinned(large.counts, share, random)
    answer = _judged(large.counts, small, large.windows.standard, config)
    if (history := large.history) is None:
        return Trial(replace(large, counts=small), *answer, size)

    # The same share of every year is kept, and every method sees the same deaths in the standard window.
    earlier, now = _thinned(history.counts, share, random), large.windows.standard
    earlier.deaths[:, :, earlier.span(now)] = small.deaths[:, :, small.span(now)]
    changes = {}
    for year in history.compared_years:
        if history.windows[year].last < now.first:  # Or the two answers would share their noise.
            then = _judged(history.counts, earlier, history.windows[year], config)
            change = np.where(history.lost[year][:, None], np.nan, answer.value - then.value)
            changes[year] = Answer(change, answer.noise + then.noise)
    return Trial(
        replace(large, counts=small, history=replace(history, counts=earlier)), *answer, size, changes
    )


def _thinned(counts: Counts, share: Floats, random: np.random.Generator) -> Counts:
    whole, part = np.divmod(counts.deaths, 1)
    kept = random.binomial(whole.astype(np.int64), share) + part * (random.random(part.shape) < share)
    return replace(counts, deaths=kept, population=counts.population * share)


def _judged(whole: Counts, kept: Counts, window: Window, config: Config) -> Answer:
    """By the deaths left out. Their noise is taken out of the scores, so all is counted, whatever the preset."""
    rest = replace(whole, deaths=whole.deaths - kept.deaths, population=whole.population - kept.population)
    judge = fit_tables(configured_input(rest, window, config).mortality, config.method.observed())
    tables, shape = judge.tables, whole.deaths.shape[:2]
    return Answer(
        *(judge.shown_only(each[:, 0]).reshape(shape) for each in (tables.life_expectancy, tables.variance))
    )
