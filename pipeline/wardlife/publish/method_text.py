"""Describe a release's method in words, from the configuration that was used."""

from collections.abc import Iterable, Iterator

from wardlife.config.models import CARE_HOME_MODEL
from wardlife.core.geography import NO_PLACE
from wardlife.core.language import (
    _,
    capitalised,
    in_context,
    joined,
    listed,
    message,
    number,
    plural,
    translated,
)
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
from wardlife.publish.shown import has_parents, optional_frame, shown_levels
from wardlife.publish.wording import confidence_text, model_effect, office_labels
from wardlife.release.results import Results
from wardlife_kernels.selection import normal_quantile

_TREND = message(
    "Each earlier period is worked out in the same way, on this release's boundaries, pools and length of period, so "
    "that like is compared with like. It may therefore differ from what was published at the time. Periods that "
    "overlap share deaths, so a line is smoother than the years behind it."
)
_CHANGE = message(
    "Change is measured from the latest period that shares no year with this one, and from the first period. A figure "
    "rose or fell if the interval of its change leaves out zero. That interval counts chance variation in both "
    "periods and at every age. Among many {area:plural}, chance alone gives some rises and some falls."
)
_GAPS = message(
    "A gap in life expectancy is split by age at death, and by cause where causes are known, with Arriaga's method. "
    "A part is what the difference in those death rates adds to the gap, and the parts sum to it. A part is called "
    "clear only if it passes a test that allows for how many parts there are, so one whose interval leaves out zero "
    "may still be chance."
)
_SURVEY_INTERVAL = message("The interval counts chance variation in both the survey and the deaths.")


def method_text(results: Results) -> dict[str, str]:
    """Return the paragraphs that describe a release's method to the public, by heading, in the current language."""
    return {heading: joined(sentences) for heading, sentences in _sections(results)}


def _sections(results: Results) -> Iterator[tuple[str, Iterable[str]]]:
    """Yield the heading and the sentences of each paragraph that a release needs."""
    yield _("Life tables"), describe_life_tables(results)
    yield _("Small {area:plural}"), describe_small_areas(results)
    yield _("Confidence intervals"), describe_intervals(results)
    if comparisons.COMPARISONS.name in results.tables:
        yield _("Comparisons"), _comparisons(results)
        yield _("Ranks"), _ranks(results)
    if TREND.name in results.tables:
        yield _("Trend"), [_TREND]
        yield in_context("heading in the method", "Change"), [_CHANGE]
    if inequality.INEQUALITY.name in results.tables:
        yield _("Inequality"), _inequality(results)
    for topic in TOPICS.values():
        if topic.figure in results.tables:
            yield translated(topic.title), [topic.method, _SURVEY_INTERVAL]
    if MORTALITY.name in results.tables:
        yield _("Standardised mortality"), _mortality(results)
    gaps = optional_frame(results, GAP_PARTS.name)
    if gaps is not None and gaps["level"].isin(shown_levels(results)).any():
        yield _("The parts of a gap"), [_GAPS]
    if MODELLED.name in results.tables:
        yield _("Modelled figures"), _models(results)
    if added := results.geography.added:
        yield (
            capitalised(listed([office_labels(results).many(each.name) for each in added])),
            _levels(results),
        )


def _comparisons(results: Results) -> Iterator[str]:
    """Yield sentences for the public on when a figure is called higher or lower than a wider place's."""
    yield _(
        "A figure is called higher or lower than that of a wider place when the difference is more than {number} "
        "standard errors of that difference, and otherwise similar. The standard error allows for the {area}'s deaths "
        "being among the wider place's, and always counts chance variation in the oldest age band. Similar means that "
        "the data cannot tell the two apart.",
        number=number(normal_quantile(results.config.method.confidence), 2),
    )


def _ranks(results: Results) -> Iterator[str]:
    """Yield sentences for the public on what a rank and its interval mean."""
    if has_parents(results):
        yield _(
            "Rank 1 is the highest life expectancy in the {parent}, and pooled {area:plural} share a rank."
        )
    else:
        yield _("Rank 1 is the highest life expectancy in {nation}, and pooled {area:plural} share a rank.")
    yield _(
        "A rank's interval holds the middle {confidence} of the ranks that it took when every figure was drawn again "
        "{number} times with the standard error that the comparisons use.",
        confidence=confidence_text(results),
        number=number(comparisons.RANK_DRAWS),
    )


def _levels(results: Results) -> Iterator[str]:
    """Yield sentences for the public on how figures are computed for added geographic levels, such as regions."""
    for each in results.geography.added:
        level = office_labels(results).word(each.name)
        yield _(
            "The figure for {level:a} comes from the deaths and population of its {area:plural} added together, and is "
            "not an average of their figures.",
            level=level,
        )
        if count := int((each.place_of == NO_PLACE).sum()):
            yield plural(
                "{count} {area} is in no {level}.",
                "{count} {area:plural} are in no {level}.",
                count,
                level=level,
            )
    yield _("Such a figure is compared with that for {nation}, and ranked among places of its own kind.")


def _inequality(results: Results) -> Iterator[str]:
    """Yield sentences for the public on how the gap in life expectancy between most and least deprived is computed."""
    yield _(
        "{Area:plural} are put in order of deprivation and cut into ten groups of about equal population, within each "
        "wider place and within {nation}. {Area:plural} with the same score stay together. The slope index of "
        "inequality is the gap in life expectancy from the most deprived to the least, along a line fitted to those "
        "groups. It is given where at least {groups} groups hold people, and every one of them reaches the minimum "
        "population and has a figure. Its limits come from {number} simulations. Fifths are cut in the same way.",
        groups=inequality.FEWEST_GROUPS,
        number=number(SLOPE_DRAWS),
    )
    if INEQUALITY_TREND.name in results.tables:
        yield _("Earlier years use this release's deprivation scores.")


def _mortality(results: Results) -> Iterator[str]:
    """Yield sentences for the public that define each of a release's age-adjusted measures of mortality."""
    settings = results.config.mortality
    names = dict.fromkeys(asked.name for asked in requested_indicators(settings, results.ages))
    yield _(
        "These allow for the ages of a place's people, and use the same years and pools as its life expectancy."
    )
    for each in (INDICATORS[name] for name in names):
        yield _("{measure}: {meaning}", measure=each.title, meaning=each.description)
    if any(INDICATORS[name].uses_standard for name in names):
        if settings.standard:
            yield _("The standard population is the publisher's own.")
        else:
            yield _("The standard population is the European one of 2013.")


def _models(results: Results) -> Iterator[str]:
    """Yield sentences for the public on what each statistical model in a release does, and how its figures are used."""
    models = results.config.models.run
    yield _(
        "Modelled figures ({models}) are fitted to each {area}'s own counts, without pooling. They stand beside the "
        "official figures and never replace them.",
        models=listed(models),
    )
    for model in models:
        yield _("Model {model}: {effect}", model=model, effect=model_effect(model))
    if f"{MODELLED.name}_{comparisons.COMPARISONS.name}" in results.tables:
        yield _(
            "A modelled figure is compared with official figures and ranked, using the model's own uncertainty."
        )
    if CARE_HOME_MODEL in models:
        yield _(
            "The {model} model assumes the residents' ages, and learns their death rates across {area:plural}. Its "
            "intervals count chance in every age band, and allow for homes differing in frailty. Its figures have no "
            "ranks and are not tested against wider places, whose official figures make no allowance for care homes.",
            model=CARE_HOME_MODEL,
        )
    if f"{MODELLED.name}_{TREND.name}" in results.tables:
        yield _(
            "A modelled trend lets each {area} drift from the others, and keeps any sudden change that {nation} had. "
            "It rests on the deaths of every year, so a later release revises it. It smooths away a sudden change "
            "in one {area}, so a modelled figure or change is marked if it is outside the confidence interval of the "
            "same from the {area}'s own deaths. Chance alone marks a few in every hundred, and many real local changes "
            "go unmarked. Where the model and the official change disagree, quote the official one."
        )
