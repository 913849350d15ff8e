"""The method in words, written from the configuration that was used."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from wardlife.config import Method
from wardlife.config.section import descriptions_of
from wardlife.core.counts import band_names, band_starts
from wardlife.core.flags import Flag
from wardlife.core.geography import NO_PLACE
from wardlife.estimation.models.running import MODELLED
from wardlife.estimation.slope import SLOPE_DRAWS
from wardlife.estimation.standardised import INDICATORS
from wardlife.estimation.standardised.asking import indicators_asked
from wardlife.indicators import comparisons, inequality
from wardlife.indicators.gaps import GAP_PARTS
from wardlife.indicators.health import HEALTHY_LIFE_EXPECTANCY
from wardlife.indicators.mortality import MORTALITY
from wardlife.indicators.results import Results
from wardlife.indicators.trend import INEQUALITY_TREND, TREND
from wardlife.publish.labels import capitalised
from wardlife.publish.shown import has_parents
from wardlife.publish.wording import FITS_A_CURVE, MODELS_DO, flags_in, labels, level, listed, period, years
from wardlife_kernels.calibration import PRIOR_DEATHS
from wardlife_kernels.selection import normal_quantile

# `input` and `execution` describe the office's machines, and change no figure.
_PUBLIC_SECTIONS = ("period", "method", "aggregation", "simulation", "models", "trend", "mortality")
_LIFE_TABLES = {"chiang-2": "Chiang II", "chiang-1": "Chiang I", "silcocks": "Silcocks"}
_POOLED_BY = {
    "smr": "with areas whose standardised mortality ratios are alike",
    "class": "with areas of the same class where possible",
    "neighbours": "with areas that they border where possible",
}
_TREND = (
    "Each earlier period is worked out in the same way, on this release's boundaries, pools and number of years, so "
    "that like is compared with like. It may therefore differ from what was published at the time. Periods that "
    "overlap share deaths, so a line is smoother than the years behind it."
)
_CHANGE = (
    "Change is measured from the latest period that shares no year with this one, and from the first period. A figure "
    "rose or fell if the interval of its change leaves out zero. That interval counts chance variation in both "
    "periods and at every age. Among many areas, chance alone gives some rises and some falls."
)
_GAPS = (
    "A gap in life expectancy is split by age at death, and by cause where causes are known, with Arriaga's method. "
    "A part is what the difference in those death rates adds to the gap, and the parts sum to it. A part is called "
    "clear only if it passes a test that allows for how many parts there are, so one whose interval leaves out zero "
    "may still be chance."
)


class Setting(NamedTuple):
    key: str
    value: str
    description: str


def method_text(results: Results) -> dict[str, str]:
    """Paragraphs, by heading."""
    config = results.config
    text = {
        "Life tables": " ".join(_life_tables(results)),
        "Small areas": " ".join(_small_areas(results)),
        "Confidence intervals": " ".join(_intervals(results)),
    }
    if comparisons.COMPARISONS.name in results.tables:
        text["Comparisons"] = comparisons.TEST.format(z=normal_quantile(config.method.confidence))
        text["Ranks"] = (
            "Rank 1 is the highest life expectancy in the parent area, and pooled areas share a rank. A rank's "
            f"interval holds the middle {level(results)} of the ranks that it took when every figure was drawn "
            f"again {comparisons.RANK_DRAWS:,} times with the standard error that the comparisons use."
        )
    if TREND.name in results.tables:
        text |= {"Trend": _TREND, "Change": _CHANGE}
    if inequality.INEQUALITY.name in results.tables:
        text["Inequality"] = " ".join(_inequality(results))
    if HEALTHY_LIFE_EXPECTANCY.name in results.tables:
        text["Healthy life expectancy"] = (
            "By Sullivan's method, the years lived in each age band are multiplied by the share of survey "
            "respondents in good health. The interval counts chance variation in both the survey and the deaths."
        )
    if MORTALITY.name in results.tables:
        text["Standardised mortality"] = " ".join(_mortality(results))
    if GAP_PARTS.name in results.tables:
        text["The parts of a gap"] = _GAPS
    if MODELLED.name in results.tables:
        text["Modelled figures"] = " ".join(_models(results))
    if not has_parents(results):
        text = {heading: _without_parents(paragraph) for heading, paragraph in text.items()}
    put_in = labels(results).put_in
    return {put_in(heading): put_in(paragraph) for heading, paragraph in text.items()} | _levels(results)


def _levels(results: Results) -> dict[str, str]:
    if not (added := results.geography.added):
        return {}
    words = labels(results)
    sentences = [
        f"The figure for {listed([words.any_one(each.name) for each in added], 'or')} comes from the deaths and "
        f"population of its {words.many()} added together, and is not an average of their figures. It is compared "
        "with the nation, and ranked among places of its own kind."
    ]
    sentences += [
        f"{words.counted(count)} {'is' if count == 1 else 'are'} in no {words.one(each.name)}."
        for each in added
        if (count := int((each.place_of == NO_PLACE).sum()))
    ]
    return {capitalised(listed([words.many(each.name) for each in added])): " ".join(sentences)}


def _inequality(results: Results) -> Iterator[str]:
    yield f"{inequality.RULE} Its limits come from {SLOPE_DRAWS:,} simulations. Fifths are cut in the same way."
    if INEQUALITY_TREND.name in results.tables:
        yield "Earlier years use this release's deprivation scores."


def _mortality(results: Results) -> Iterator[str]:
    settings = results.config.mortality
    names = dict.fromkeys(asked.name for asked in indicators_asked(settings, results.ages))
    yield "These allow for the ages of a place's people, and use the same years and pools as its life expectancy."
    for each in (INDICATORS[name] for name in names):
        yield f"{each.title}: {each.description[0].lower()}{each.description[1:]}"
    if any(INDICATORS[name].uses_standard for name in names):
        standard = "the publisher's own" if settings.standard else "the European one of 2013"
        yield f"The standard population is {standard}."


def _models(results: Results) -> Iterator[str]:
    models = results.config.models.run
    yield (
        f"Modelled figures ({listed(models)}) are fitted to each area's own counts, without pooling. They stand "
        "beside the official figures and never replace them."
    )
    for model in models:
        yield f"The {model} model {MODELS_DO.get(model, FITS_A_CURVE)}"
    if f"{MODELLED.name}_{comparisons.COMPARISONS.name}" in results.tables:
        yield "A modelled figure is compared with official figures and ranked, using the model's own uncertainty."
    if f"{MODELLED.name}_{TREND.name}" in results.tables:
        yield (
            "A modelled trend lets each area drift from the others, and keeps any sudden change that the nation had. "
            "It rests on the deaths of every year, so a later release revises it."
        )


def _without_parents(paragraph: str) -> str:
    paragraph = re.sub(r"its parent's or | inside their parent area", "", paragraph)
    return paragraph.replace("the parent area", "the nation")


def settings(results: Results) -> list[Setting]:
    sections = {name: getattr(results.config, name) for name in _PUBLIC_SECTIONS}
    return [
        Setting(
            f"{name}.{key}",
            "not set" if value is None else json.dumps(value, ensure_ascii=False),
            plain(descriptions_of(type(section))[key]),
        )
        for name, section in sections.items()
        for key, value in section.model_dump(mode="json").items()
    ]


def plain(description: str) -> str:
    """A description without its Markdown or line breaks."""
    return " ".join(description.replace("`", "").split())


def _life_tables(results: Results) -> Iterator[str]:
    method, ages = results.config.method, results.ages
    yield (
        f"Each figure comes from an abridged period life table ({_LIFE_TABLES[method.life_table]}) of the deaths "
        f"and population of {period(results)}, with the age bands {_closed_bands(ages)} {ages[-1]} and over."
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
    names = ["under 1" if name == "0" else name.replace("-", " to ") for name in band_names(ages)[:-1]]
    if {*ages, 1} == set(band_starts(ages[-1])):
        return f"{', '.join(names[: ages.index(10)])} and so on to"
    return f"{', '.join(names)}, and"


def _without_deaths(method: Method) -> str:
    small, large = method.imputed_levels
    return {
        "none": "is left at zero",
        "constant": f"is given {method.imputed_deaths:g} deaths",
        "two-level": f"is given {small:g} deaths, or {large:g} from {method.imputed_threshold:,.0f} person-years",
        "national": "takes the national rate",
    }[method.zero_deaths]


def _small_areas(results: Results) -> Iterator[str]:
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
        yield f"An area with fewer uses a longer period, at most {years(windows.longest.first, windows.longest.last)}."
    if (strategy := config.aggregation.strategy) == "none":
        yield "Areas that stay short are not pooled, and have no figure."
    else:
        rule = _POOLED_BY.get(strategy, f"by the {strategy} strategy")
        yield (
            f"Areas that stay short are pooled inside their parent area, {rule}. Every area in a pool shows the "
            "pool's figure and counts."
        )


def _intervals(results: Results) -> Iterator[str]:
    method, replicates = results.config.method, results.config.simulation.replicates
    yield (
        f"A {level(results)} interval is the figure plus or minus {normal_quantile(method.confidence):.2f} "
        "standard errors. It allows for chance in the number of deaths, and not for error in the population."
    )
    if method.estimator == "calibrated":
        yield "It rests on the deaths that were to be expected, so an area that was lucky does not look surer."
    if method.open_band_variance:
        yield "It includes chance variation in the oldest age band."
    else:
        yield (
            "It leaves out chance variation in the oldest age band, so for small areas it holds the true value "
            f"less often than {level(results)} of the time."
        )
    if replicates:
        yield f"The data files also give Monte Carlo limits, from {replicates:,} replicates."
