"""The method in words, written from the configuration that was used."""

import json
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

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
from wardlife.publish.basic_method import on_intervals, on_life_tables, on_small_areas
from wardlife.publish.labels import capitalised
from wardlife.publish.shown import frame_of, shown_levels
from wardlife.publish.wording import FITS_A_CURVE, MODELS_DO, in_offices_words, labels, level, listed
from wardlife_kernels.selection import normal_quantile

# `input` and `execution` describe the office's machines, and change no figure.
_PUBLIC_SECTIONS = ("period", "method", "aggregation", "simulation", "models", "trend", "mortality")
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
        "Life tables": " ".join(on_life_tables(results)),
        "Small areas": " ".join(on_small_areas(results)),
        "Confidence intervals": " ".join(on_intervals(results)),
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
    gaps = frame_of(results, GAP_PARTS.name)
    if gaps is not None and gaps["level"].isin(shown_levels(results)).any():
        text["The parts of a gap"] = _GAPS
    if MODELLED.name in results.tables:
        text["Modelled figures"] = " ".join(_models(results))
    worded = partial(in_offices_words, results)
    return {worded(heading): worded(paragraph) for heading, paragraph in text.items()} | _levels(results)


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


def settings(results: Results) -> list[Setting]:
    sections = {name: getattr(results.config, name) for name in _PUBLIC_SECTIONS}
    return [
        Setting(
            f"{name}.{key}",
            "not set" if value is None else json.dumps(value, ensure_ascii=False),
            plain(type(section).model_fields[key].description),
        )
        for name, section in sections.items()
        for key, value in section.model_dump(mode="json").items()
    ]


def plain(description: str) -> str:
    """A description without its Markdown or line breaks."""
    return " ".join(description.replace("`", "").split())
