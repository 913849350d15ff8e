"""The sentences on method that every release has: its life tables, its small areas and its confidence intervals."""

from collections.abc import Iterator
from itertools import pairwise

from wardlife.config import Method
from wardlife.core.counts import band_starts
from wardlife.core.flags import Flag
from wardlife.core.language import _, in_context, joined, message, number, percent
from wardlife.publish.shown import has_parents
from wardlife.publish.wording import confidence_text, flags_in, period_text, years_text
from wardlife.release.results import Results
from wardlife_kernels.calibration import PRIOR_DEATHS
from wardlife_kernels.selection import normal_quantile

_LIFE_TABLES = {"chiang-2": "Chiang II", "chiang-1": "Chiang I", "silcocks": "Silcocks"}
_OPEN_BAND_RATES = {
    "observed": message("The oldest band takes the rate for {nation} if it has no deaths or no people."),
    "national": message("The oldest band always takes the rate for {nation}."),
    "scaled": message(
        "The oldest band takes the rate for {nation}, scaled by the {area}'s mortality at younger ages."
    ),
}
_POOLED_WITH = {
    "smr": message(
        "{Area:plural} that stay short are pooled with {area:plural} whose standardised mortality ratios are "
        "alike."
    ),
    "class": message(
        "{Area:plural} that stay short are pooled with {area:plural} of the same class where possible."
    ),
    "neighbours": message(
        "{Area:plural} that stay short are pooled with {area:plural} that they border where possible."
    ),
}


def describe_life_tables(results: Results) -> Iterator[str]:
    """Yield the sentences that say how the life tables are built, and when a figure is withheld."""
    method = results.config.method
    yield _(
        "Each figure comes from an abridged period life table ({method}) of the deaths and population of {period}.",
        method=_LIFE_TABLES[method.life_table],
        period=period_text(results),
    )
    yield _age_bands(results.ages)
    if method.estimator == "calibrated":
        yield _(
            "The usual figure is too high in small {area:plural}, so this one is calibrated: each band's chance of "
            "death is corrected for having few people, and the oldest band's rate is steadied with {number} deaths at "
            "the rate for {nation}, scaled by the {area}'s mortality in the three bands below.",
            number=number(PRIOR_DEATHS, None),
        )
    else:
        yield _without_deaths(method)
        yield _OPEN_BAND_RATES[method.open_band_rate]
    if method.upper_age is not None:
        yield _("No years are counted beyond age {age}.", age=method.upper_age)
    lowest, highest, widest = (
        number(each, None) for each in (*method.plausible_range, method.widest_interval)
    )
    yield _(
        "A figure is withheld if it is outside {lowest} to {highest} years, or if its interval is over {widest} years "
        "wide once chance in the oldest band is counted.",
        lowest=lowest,
        highest=highest,
        widest=widest,
    )


def _age_bands(ages: tuple[int, ...]) -> str:
    """Return the sentence that lists the age bands, which cuts short a run of five-year bands."""
    names = [
        _("under 1") if end == 1 else in_context("ages", "{first} to {last}", first=first, last=end - 1)
        for first, end in pairwise(ages)
    ]
    if {*ages, 1} == set(band_starts(ages[-1])):
        first_few = joined(names[: ages.index(10)], ", ")
        return _("The age bands are {bands} and so on to {age} and over.", bands=first_few, age=ages[-1])
    return _("The age bands are {bands}, and {age} and over.", bands=joined(names, ", "), age=ages[-1])


def _without_deaths(method: Method) -> str:
    """Return the sentence that says how the method treats an age band, other than the oldest, that has no deaths."""
    small, large = (number(each, None) for each in method.imputed_levels)
    return {
        "none": _("A younger band with no deaths is left at zero."),
        "constant": _(
            "A younger band with no deaths is given {number} deaths.",
            number=number(method.imputed_deaths, None),
        ),
        "two-level": _(
            "A younger band with no deaths is given {small} deaths, or {large} from {number} person-years.",
            small=small,
            large=large,
            number=number(method.imputed_threshold),
        ),
        "national": _("A younger band with no deaths takes the rate for {nation}."),
    }[method.zero_deaths]


def describe_small_areas(results: Results) -> Iterator[str]:
    """Yield sentences for the public on the minimum population for a figure, and what is done with smaller areas."""
    config, windows = results.config, results.units.windows
    people, deaths = config.method.minimum_population, config.method.minimum_deaths
    if not (people or deaths):
        yield _("No minimum population was set, so no {area} is pooled.")
        return
    if people:
        yield _(
            "A figure needs at least {number} person-years: that is, the population added up over the years used.",
            number=number(people),
        )
    if deaths:
        yield _("A figure needs at least {number} deaths.", number=number(deaths, None))
    if len(config.method.sexes) > 1:
        yield _("That minimum is for each sex.")
    flags = flags_in([results.headline["flags"]])
    if not {Flag.YEARS_EXTENDED, Flag.MERGED, Flag.BELOW_MINIMUM}.intersection(flags):
        yield _("Every {area} has that many.")
        return
    if windows.longer:
        longest = years_text(windows.longest.first, windows.longest.last, config.period.skip_years)
        yield _("{Area:a} with fewer uses a longer period, at most {period}.", period=longest)
    if (strategy := config.aggregation.strategy) == "none":
        yield _("{Area:plural} that stay short are not pooled, and have no figure.")
        return
    yield _POOLED_WITH.get(strategy) or _(
        "{Area:plural} that stay short are pooled by the {name} strategy.", name=strategy
    )
    if has_parents(results):
        yield _("A pool lies inside one {parent}.")
    yield _("Every {area} in a pool shows the pool's figure and counts.")


def _describe_population_error(results: Results) -> Iterator[str]:
    """Yield sentences for the public on the size of the error in the population, and on what counts it."""
    error = results.config.population_error
    share = percent(float(f"{error.common:.3g}"))
    if error.common and has_parents(results):
        yield _(
            "The estimates for a whole {parent} are taken to have a standard error of {share}. Its {area:plural} share "
            "that error, so it cancels when they are compared with it or with each other.",
            share=share,
        )
    elif error.common:
        yield _(
            "The estimates for {nation} are taken to have a standard error of {share}. Its {area:plural} share that "
            "error, so it cancels when they are compared with it or with each other.",
            share=share,
        )
    if error.by_age:
        yield _(
            "Each age band has an error of its own, which more years do not reduce. In a band of 1,000 people its "
            "standard error is {share}.",
            share=percent(float(f"{(error.by_age / 1000) ** 0.5:.2g}")),
        )
    yield _(
        "The intervals, tests and ranks of all places count this error, and it is part of what is meant by chance. Two "
        "periods are taken to share it only as far as they share years. The data files also give the limits of life "
        "expectancy at birth from the deaths alone. Whether an interval is too wide to publish is judged on the deaths "
        "alone."
    )
    if results.config.models.run:
        yield _(
            "It is added to the intervals of modelled figures. It is not added to the models' other statistics, so "
            "the variation that they report between places includes it."
        )


def describe_intervals(results: Results) -> Iterator[str]:
    """Yield sentences for the public on how the confidence intervals are computed, and what uncertainty they omit."""
    method, replicates = results.config.method, results.config.simulation.replicates
    yield _(
        "A {confidence} interval is the figure plus or minus {number} standard errors.",
        confidence=confidence_text(results),
        number=number(normal_quantile(method.confidence), 2),
    )
    if results.config.population_error.is_counted:
        yield _("It allows for chance in the number of deaths, and also for error in the population.")
        yield from _describe_population_error(results)
    else:
        yield _("It allows for chance in the number of deaths, and not for error in the population.")
    if method.estimator == "calibrated":
        yield _(
            "It rests on the deaths that were to be expected, so {area:a} that was lucky does not look surer."
        )
    if method.open_band_variance:
        yield _("It includes chance variation in the oldest age band.")
    else:
        yield _(
            "It leaves out chance variation in the oldest age band, so for small {area:plural} it holds the true value "
            "less often than {confidence} of the time.",
            confidence=confidence_text(results),
        )
    if replicates:
        yield _(
            "The data files also give Monte Carlo limits, from {number} replicates.",
            number=number(replicates),
        )
