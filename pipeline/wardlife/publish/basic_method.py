"""The sentences on method that every release has: its life tables, its small areas and its confidence intervals."""

from collections.abc import Iterator

from wardlife.config import Method
from wardlife.core.counts import band_names, band_starts
from wardlife.core.flags import Flag
from wardlife.publish.wording import confidence_text, flags_in, period_text, years_text
from wardlife.release.results import Results
from wardlife_kernels.calibration import PRIOR_DEATHS
from wardlife_kernels.selection import normal_quantile

_LIFE_TABLES = {"chiang-2": "Chiang II", "chiang-1": "Chiang I", "silcocks": "Silcocks"}
_POOLED_BY = {
    "smr": "with areas whose standardised mortality ratios are alike",
    "class": "with areas of the same class where possible",
    "neighbours": "with areas that they border where possible",
}


def describe_life_tables(results: Results) -> Iterator[str]:
    """Yield the sentences that say how the life tables are built, and when a figure is withheld."""
    method, ages = results.config.method, results.ages
    yield (
        f"Each figure comes from an abridged period life table ({_LIFE_TABLES[method.life_table]}) of the deaths "
        f"and population of {period_text(results)}, with the age bands {_closed_bands(ages)} {ages[-1]} and over."
    )
    if method.estimator == "calibrated":
        yield (
            "The usual figure is too high in small areas, so this one is calibrated: each band's chance of death is "
            f"corrected for having few people, and the oldest band's rate is steadied with {PRIOR_DEATHS:g} deaths at "
            "the national rate, scaled by the area's mortality in the three bands below."
        )
    else:
        yield f"A younger band with no deaths {_without_deaths(method)}."
        yield {
            "observed": "The oldest band takes the national rate if it has no deaths or no people.",
            "national": "The oldest band always takes the national rate.",
            "scaled": "The oldest band takes the national rate, scaled by the area's mortality at younger ages.",
        }[method.open_band_rate]
    if method.upper_age is not None:
        yield f"No years are counted beyond age {method.upper_age}."
    lowest, highest = method.plausible_range
    yield (
        f"A figure is withheld if it is outside {lowest:g} to {highest:g} years, or if its interval is over "
        f"{method.widest_interval:g} years wide once chance in the oldest band is counted."
    )


def _closed_bands(ages: tuple[int, ...]) -> str:
    """List in words every age band but the oldest, as in `under 1, 1 to 4, 5 to 9 and so on to`.

    The caller completes the phrase with the oldest band, such as `90 and over`.
    """
    names = ["under 1" if name == "0" else name.replace("-", " to ") for name in band_names(ages)[:-1]]
    if {*ages, 1} == set(band_starts(ages[-1])):
        return f"{', '.join(names[: ages.index(10)])} and so on to"
    return f"{', '.join(names)}, and"


def _without_deaths(method: Method) -> str:
    """Return a phrase, such as `is left at zero`, that says how the method treats an age band with no deaths.

    It completes the sentence "A younger band with no deaths ...", which covers every band but the oldest.
    """
    small, large = method.imputed_levels
    return {
        "none": "is left at zero",
        "constant": f"is given {method.imputed_deaths:g} deaths",
        "two-level": f"is given {small:g} deaths, or {large:g} from {method.imputed_threshold:,.0f} person-years",
        "national": "takes the national rate",
    }[method.zero_deaths]


def describe_small_areas(results: Results) -> Iterator[str]:
    """Yield sentences for the public on the minimum population for a figure, and what is done with smaller areas."""
    config, windows = results.config, results.units.windows
    people, deaths = config.method.minimum_population, config.method.minimum_deaths
    if not (people or deaths):
        yield "No minimum population was set, so no area is pooled."
        return
    each_sex = " for each sex" if len(config.method.sexes) > 1 else ""
    if people:
        yield (
            f"A figure needs at least {people:,.0f} person-years{each_sex}: that is, the population added up over "
            "the years used."
        )
    if deaths:
        yield f"{'It also' if people else 'A figure'} needs at least {deaths:,g} deaths{each_sex}."
    flags = flags_in([results.headline["flags"]])
    if not {Flag.YEARS_EXTENDED, Flag.MERGED, Flag.BELOW_MINIMUM}.intersection(flags):
        yield "Every area has that many."
        return
    if windows.longer:
        longest = years_text(windows.longest.first, windows.longest.last, config.period.skip_years)
        yield f"An area with fewer uses a longer period, at most {longest}."
    if (strategy := config.aggregation.strategy) == "none":
        yield "Areas that stay short are not pooled, and have no figure."
    else:
        rule = _POOLED_BY.get(strategy, f"by the {strategy} strategy")
        yield (
            f"Areas that stay short are pooled inside their parent area, {rule}. Every area in a pool shows the "
            "pool's figure and counts."
        )


def _describe_population_error(results: Results) -> Iterator[str]:
    """Yield sentences for the public on the size of the error in the population, and on what counts it."""
    error = results.config.population_error
    if error.common:
        yield (
            f"The estimates for a whole parent area are taken to have a standard error of {100 * error.common:.3g}%. "
            "Its areas share that error, so it cancels when they are compared with it or with each other."
        )
    if error.by_age:
        yield (
            "Each age band has an error of its own, which more years do not reduce. In a band of 1,000 people its "
            f"standard error is {100 * (error.by_age / 1000) ** 0.5:.2g}%."
        )
    yield (
        "The intervals, tests and ranks of all places count this error, and it is part of what is meant by chance. Two "
        "periods are taken to share it only as far as they share years. The data files also give the limits of life "
        "expectancy at birth from the deaths alone. Whether an interval is too wide to publish is judged on the deaths "
        "alone."
    )
    if results.config.models.run:
        yield (
            "It is added to the intervals of modelled figures. It is not added to the models' other statistics, so "
            "the variation that they report between places includes it."
        )


def describe_intervals(results: Results) -> Iterator[str]:
    """Yield sentences for the public on how the confidence intervals are computed, and what uncertainty they omit."""
    method, replicates = results.config.method, results.config.simulation.replicates
    error = results.config.population_error
    yield (
        f"A {confidence_text(results)} interval is the figure plus or minus {normal_quantile(method.confidence):.2f} "
        f"standard errors. It allows for chance in the number of deaths, and {'also' if error.is_counted else 'not'} "
        "for error in the population."
    )
    if error.is_counted:
        yield from _describe_population_error(results)
    if method.estimator == "calibrated":
        yield "It rests on the deaths that were to be expected, so an area that was lucky does not look surer."
    if method.open_band_variance:
        yield "It includes chance variation in the oldest age band."
    else:
        yield (
            "It leaves out chance variation in the oldest age band, so for small areas it holds the true value "
            f"less often than {confidence_text(results)} of the time."
        )
    if replicates:
        yield f"The data files also give Monte Carlo limits, from {replicates:,} replicates."
