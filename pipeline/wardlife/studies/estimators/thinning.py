"""Make small areas from large ones by keeping each death by chance. The deaths left out are an independent check."""

from dataclasses import replace

import numpy as np

from wardlife.config import Config
from wardlife.estimation.fitting import fit_tables
from wardlife.studies.estimators.trials import Country, Trial
from wardlife_kernels.arrays import Bools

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
    counts, method = large.counts, config.method
    share = (size * _JUST_OVER / large.person_years)[:, :, None, None]
    whole, part = np.divmod(counts.deaths, 1)
    kept = random.binomial(whole.astype(np.int64), share) + part * (random.random(part.shape) < share)
    small = replace(counts, deaths=kept, population=counts.population * share)
    rest = replace(counts, deaths=counts.deaths - kept, population=counts.population - small.population)

    # The answer's noise is to be taken out of the scores, so all of it is counted, whatever the preset.
    judge = fit_tables(replace(large, counts=rest).model_input(config).mortality, method.observed())
    answer, noise = (
        judge.shown_only(values[:, 0]).reshape(share.shape[:2])
        for values in (judge.tables.life_expectancy, judge.tables.variance)
    )
    return Trial(replace(large, counts=small), answer, noise, size)
