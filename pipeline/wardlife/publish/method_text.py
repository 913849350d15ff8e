"""Describe a release's method in words, and list its settings, from the configuration that was used."""

import json
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from wardlife.config import Config
from wardlife.config.models import CARE_HOME_MODEL
from wardlife.core.geography import NO_PLACE
from wardlife.core.language import capitalised
from wardlife.core.topics import TOPICS
from wardlife.estimation.models.model_runs import MODELLED
from wardlife.estimation.slope import SLOPE_DRAWS
from wardlife.estimation.standardised import INDICATORS
from wardlife.estimation.standardised.requests import requested_indicators
from wardlife.indicators import comparisons, inequality
from wardlife.indicators.gaps import GAP_PARTS
from wardlife.indicators.mortality import MORTALITY
from wardlife.indicators.trend import INEQUALITY_TREND, TREND
from wardlife.publish.basic_method import describe_intervals, describe_life_tables, describe_small_areas
from wardlife.publish.shown import optional_frame, shown_levels
from wardlife.publish.wording import (
    DEFAULT_EFFECT,
    MODEL_EFFECTS,
    confidence_text,
    english_list,
    in_offices_words,
    nation_in_sentence,
    office_labels,
)
from wardlife.release.results import Results
from wardlife_kernels.selection import normal_quantile

# The sections whose settings are published. `input` and `execution` only describe the office's files and machines.
_PUBLIC_SECTIONS = ("period", "method", "aggregation", "simulation", "models", "trend", "mortality")
_TREND = (
    "Each earlier period is worked out in the same way, on this release's boundaries, pools and length of period, so "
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


class PublishedSetting(NamedTuple):
    """One configuration key as the workbook and the report list it, with its value and its description."""

    key: str
    value: str
    description: str


def method_text(results: Results) -> dict[str, str]:
    """Return the paragraphs that describe a release's method to the public, keyed by heading.

    They use the configured words for areas, such as `ward` and `district`.
    """
    config = results.config
    text = {
        "Life tables": " ".join(describe_life_tables(results)),
        "Small areas": " ".join(describe_small_areas(results)),
        "Confidence intervals": " ".join(describe_intervals(results)),
    }
    if comparisons.COMPARISONS.name in results.tables:
        text["Comparisons"] = comparisons.TEST.format(z=normal_quantile(config.method.confidence))
        text["Ranks"] = (
            "Rank 1 is the highest life expectancy in the parent area, and pooled areas share a rank. A rank's "
            f"interval holds the middle {confidence_text(results)} of the ranks that it took when every figure "
            f"was drawn again {comparisons.RANK_DRAWS:,} times with the standard error that the comparisons use."
        )
    if TREND.name in results.tables:
        text |= {"Trend": _TREND, "Change": _CHANGE}
    if inequality.INEQUALITY.name in results.tables:
        text["Inequality"] = " ".join(_inequality(results))
    for topic in TOPICS.values():
        if topic.figure in results.tables:
            text[topic.title] = (
                "By Sullivan's method, the years lived in each age band are multiplied by the share of survey "
                f"respondents {topic.well}. The interval counts chance variation in both the survey and the deaths."
            )
    if MORTALITY.name in results.tables:
        text["Standardised mortality"] = " ".join(_mortality(results))
    gaps = optional_frame(results, GAP_PARTS.name)
    if gaps is not None and gaps["level"].isin(shown_levels(results)).any():
        text["The parts of a gap"] = _GAPS
    if MODELLED.name in results.tables:
        text["Modelled figures"] = " ".join(_models(results))
    worded = partial(in_offices_words, results)
    return {worded(heading): worded(paragraph) for heading, paragraph in text.items()} | _levels(results)


def _levels(results: Results) -> dict[str, str]:
    """Return the paragraph on how figures are computed for extra geographic levels, such as regions.

    The result maps the paragraph's heading to its text. It is empty if the user configured no such levels.
    """
    if not (added := results.geography.added):
        return {}
    words = office_labels(results)
    sentences = [
        f"The figure for {english_list([words.with_article(each.name) for each in added], 'or')} comes from the "
        f"deaths and population of its {words.many()} added together, and is not an average of their figures. It is "
        f"compared with {nation_in_sentence(results)}, and ranked among places of its own kind."
    ]
    sentences += [
        f"{words.counted(count)} {'is' if count == 1 else 'are'} in no {words.one(each.name)}."
        for each in added
        if (count := int((each.place_of == NO_PLACE).sum()))
    ]
    return {capitalised(english_list([words.many(each.name) for each in added])): " ".join(sentences)}


def _inequality(results: Results) -> Iterator[str]:
    """Yield sentences for the public on how the gap in life expectancy between most and least deprived is computed.

    They cover the slope index of inequality, which measures that gap, and how areas are grouped by deprivation.
    """
    yield f"{inequality.RULE} Its limits come from {SLOPE_DRAWS:,} simulations. Fifths are cut in the same way."
    if INEQUALITY_TREND.name in results.tables:
        yield "Earlier years use this release's deprivation scores."


def _mortality(results: Results) -> Iterator[str]:
    """Yield sentences for the public that define each of a release's age-adjusted measures of mortality."""
    settings = results.config.mortality
    names = dict.fromkeys(asked.name for asked in requested_indicators(settings, results.ages))
    yield "These allow for the ages of a place's people, and use the same years and pools as its life expectancy."
    for each in (INDICATORS[name] for name in names):
        yield f"{each.title}: {each.description[0].lower()}{each.description[1:]}"
    if any(INDICATORS[name].uses_standard for name in names):
        standard = "the publisher's own" if settings.standard else "the European one of 2013"
        yield f"The standard population is {standard}."


def _models(results: Results) -> Iterator[str]:
    """Yield sentences for the public on what each statistical model in a release does, and how its figures are used."""
    models = results.config.models.run
    yield (
        f"Modelled figures ({english_list(models)}) are fitted to each area's own counts, without pooling. They stand "
        "beside the official figures and never replace them."
    )
    for model in models:
        yield f"The {model} model {MODEL_EFFECTS.get(model, DEFAULT_EFFECT)}"
    if f"{MODELLED.name}_{comparisons.COMPARISONS.name}" in results.tables:
        yield "A modelled figure is compared with official figures and ranked, using the model's own uncertainty."
    if CARE_HOME_MODEL in models:
        yield (
            f"The {CARE_HOME_MODEL} model assumes the residents' ages, and learns their death rates across areas. "
            "Its intervals count chance in every age band, and allow for homes differing in frailty. Its figures have "
            "no ranks and are not tested against wider places, whose official figures make no allowance for care homes."
        )
    if f"{MODELLED.name}_{TREND.name}" in results.tables:
        yield (
            "A modelled trend lets each area drift from the others, and keeps any sudden change that the nation had. "
            "It rests on the deaths of every year, so a later release revises it. It smooths away a sudden change "
            "in one area, so a modelled figure or change is marked if it is outside the confidence interval of the "
            "same from the area's own deaths. Chance alone marks a few in every hundred, and many real local changes "
            "go unmarked. Where the model and the official change disagree, quote the official one."
        )


def published_settings(results: Results) -> list[PublishedSetting]:
    """List the value and description of every key in the sections of the configuration that are published."""
    sections = {name: getattr(results.config, name) for name in _PUBLIC_SECTIONS}
    if results.config.population_error.is_counted:
        sections["population_error"] = results.config.population_error
    return [
        PublishedSetting(
            f"{name}.{key}",
            "not set" if value is None else json.dumps(value, ensure_ascii=False),
            _plain_text(type(section).model_fields[key].description),
        )
        for name, section in sections.items()
        for key, value in section.model_dump(mode="json").items()
    ]


def setting_descriptions() -> list[str]:
    """List the description of every key that `published_settings` can give, for a catalogue of translations."""
    sections = [Config.model_fields[name].annotation for name in (*_PUBLIC_SECTIONS, "population_error")]
    return [_plain_text(key.description) for section in sections for key in section.model_fields.values()]  # type: ignore[union-attr]


def _plain_text(description: str) -> str:
    """Remove the backticks and line breaks from the description of a configuration key."""
    return " ".join(description.replace("`", "").split())
