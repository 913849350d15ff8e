"""Say in plain words how two releases differ in their data, their settings and whom they cover."""

from collections.abc import Iterator, Mapping
from typing import Any

from wardlife.core.text import counted, join_first_few
from wardlife.publish.coverage import coverage_text
from wardlife.publish.labels import Labels
from wardlife.publish.wording import PEOPLE, english_list
from wardlife.release.provenance import Difference
from wardlife.release.revision.comparison import Comparison

_VALUES_SHOWN = 8
_INPUTS = {
    "areas": "list of areas",
    "health": "health survey",
    "disability": "disability survey",
    "lookup": "record of boundary changes",
    "neighbours": "list of neighbouring areas",
}
_SETTINGS = {
    "period.years": "The standard number of years behind a figure changed from {old} to {new}.",
    "period.max_years": "The most years that a small area may use changed from {old} to {new}.",
    "period.population_gap": "The most years over which a population may stand in for a missing one changed from "
    "{old} to {new}.",
    "period.skip_years": "The years that are left out changed from {old} to {new}.",
    "trend.first_year": "The first year of the trend changed from {old} to {new}.",
    "method.estimator": "The calculation changed from {old} to {new}.",
    "method.open_age": "The age at which the oldest age band starts changed from {old} to {new}.",
    "method.open_band_variance": "Chance in the oldest age band was {old} the confidence intervals, and is now {new} "
    "them.",
    "method.sexes": "Figures were given for {old}, and are now given for {new}.",
    "method.minimum_population": "The smallest population for a figure, summed over its years, changed from {old} to "
    "{new}.",
    "method.minimum_deaths": "The fewest deaths needed for a figure changed from {old} to {new}.",
    "method.confidence": "The confidence level of the intervals changed from {old} to {new}.",
    "method.life_table": "The life table changed from {old} to {new}.",
    "method.open_band_rate": "The death rate of the oldest age band changed from {old} to {new}.",
    "method.upper_age": "The age at which the life table ends changed from {old} to {new}.",
    "method.zero_deaths": "An age band with no deaths was given {old}, and is now given {new}.",
    **dict.fromkeys(
        ("method.imputed_deaths", "method.imputed_levels", "method.imputed_threshold"),
        "The number of deaths that is assumed for an age band with none has changed.",
    ),
    "method.a": "The assumption of how far through an age band its deaths occur has changed.",
    "method.plausible_range": "The lowest and highest figures that are published changed from {old} to {new} years.",
    "method.widest_interval": "The widest confidence interval that is published changed from {old} to {new} years.",
    "method.care_home_threshold": "The share of people in care homes above which an area has a note changed from "
    "{old} to {new}.",
    "population_error.common": "The intervals' allowance for the error in the population that a whole parent area "
    "shares changed from {old} to {new}. That moves intervals and tests, and no figure.",
    "population_error.by_age": "The intervals' allowance for the error in the population of each age band changed "
    "from {old} to {new}. That moves intervals and tests, and no figure.",
    "aggregation.strategy": "Areas that are too small were {old}, and are now {new}.",
    "aggregation.exclude": "The places that the publisher excludes changed from {old} to {new}.",
    "aggregation.keep_units": "In a revision, the earlier pools and years were {old}, and are now {new}.",
    "simulation.replicates": "The number of simulations behind the simulated intervals changed from {old} to {new}.",
    "simulation.seed": "The simulated intervals use different random numbers.",
    "simulation.quantities": "The choice of further measures, such as life expectancy at 65, has changed.",
    "geography.levels": "The groupings of areas into wider places have changed.",
    "publish.smallest_count": "The number below which a count of deaths is kept confidential changed from {old} to "
    "{new}.",
    "publish.protection": "The way in which small counts are kept confidential has changed.",
    "publish.life_tables": "The choice of places whose life tables are published has changed.",
    "input.simulated": "The data were {old}, and are now {new}.",
}
"""A sentence for each setting, by its key."""
_SECTIONS = {
    "models": "The choice of statistical models, or their settings, has changed.",
    "mortality": "The measures of mortality that accompany life expectancy have changed.",
    "checks": "The publisher's review of the warnings about the data has changed.",
    "geography": "",
    "publish": "",
}
"""A sentence for any other setting of a section. It is empty where the settings only word the publication."""
_TOLD_BY_OTHERS = ("method.preset",)
"""The settings that act only through others, whose changes are told."""
_PERCENTAGES = ("method.confidence", "method.care_home_threshold", "population_error.common")
_VALUES: dict[str, Mapping[Any, str]] = {
    "method.estimator": {
        "plain": "the standard one",
        "calibrated": "one that corrects the bias of small areas",
    },
    "method.open_band_variance": {True: "counted in", False: "left out of"},
    "method.sexes": PEOPLE,
    "method.life_table": {
        "chiang-1": "Chiang's first method",
        "chiang-2": "Chiang's second method",
        "silcocks": "Silcocks' method",
    },
    "method.open_band_rate": {
        "observed": "the place's own",
        "national": "the nation's",
        "scaled": "the nation's, scaled to the place",
    },
    "method.zero_deaths": {
        "none": "no deaths",
        "constant": "a fixed number",
        "two-level": "a number that depends on the population",
        "national": "the national rate",
    },
    "aggregation.strategy": {
        "smr": "pooled with others of similar mortality",
        "class": "pooled with others of the same kind",
        "neighbours": "pooled with their neighbours",
        "none": "not pooled",
    },
    "aggregation.keep_units": {True: "kept where possible", False: "chosen afresh"},
    "publish.smallest_count": {0: "none"},
    "input.simulated": {True: "simulated", False: "real"},
}
"""The words for a setting's values."""


def describe_differences(comparison: Comparison, labels: Labels) -> list[str]:
    """Return the sentences that say how the two releases differ in their years, data, settings and software."""
    sentences = [*_periods(comparison)]
    if inputs := [
        _INPUTS.get(each.name, each.name) for each in comparison.differences if each.kind == "input"
    ]:
        sentences.append(labels.apply_to(f"New data were used for the {english_list(inputs)}."))
    sentences += [_in_words(each, labels) for each in comparison.differences if each.kind != "input"]
    if distinct := list(dict.fromkeys(filter(None, sentences))):
        return distinct
    if comparison.differences:
        return ["Nothing in the data or the method. Only the presentation differs."]
    return ["Nothing in the data, the settings or the software."]


def describe_coverage_change(comparison: Comparison) -> str:
    """Say whom each release covers, if a filter on the deaths or the population has changed. Otherwise return ""."""
    filters = [coverage_text({"input": each.get("input", {})}) for each in comparison.configurations]
    read_differently = any(
        each.name in ("input.deaths", "input.population") for each in comparison.differences
    )
    if filters[0].casefold() == filters[1].casefold() or not read_differently:
        return ""
    own_words = list(map(coverage_text, comparison.configurations))
    old, new = (text or "Everyone in the data" for text in (filters if len({*own_words}) == 1 else own_words))
    return f"The two releases may not cover the same people. Earlier: {old.rstrip('.')}. Later: {new.rstrip('.')}."


def _periods(comparison: Comparison) -> Iterator[str]:
    if comparison.periods:
        yield "The two releases are for different years, so this is a change over time and no revision."
        if shared := len({*comparison.periods[0].years} & {*comparison.periods[1].years}):
            yield f"They share {counted(shared, 'year')} of deaths, which the test of change allows for."
        if comparison.by_age is None:
            yield "The test uses the published intervals, which may leave out chance at the oldest ages."


def _in_words(difference: Difference, labels: Labels) -> str:
    """Describe a changed setting or version, or return "" if it has no bearing on the figures."""
    if difference.kind == "version":
        return f"The software changed from version {difference.old} to {difference.new}."
    name, (section, _, key) = difference.name, difference.name.partition(".")
    if name in _SETTINGS:
        old, new = (_value_in_words(name, value, labels) for value in (difference.old, difference.new))
        return labels.apply_to(_SETTINGS[name]).format(old=old, new=new)
    if section == "input":
        return labels.apply_to(f"The file of the {_INPUTS.get(key, key)} is read in a different way.")
    return (
        ""
        if name in _TOLD_BY_OTHERS
        else _SECTIONS.get(section, "A further detail of the method has changed.")
    )


def _value_in_words(name: str, value: Any, labels: Labels) -> str:
    """Format the value of a setting for the public, such as `5,000`, `95%` or `none`."""
    if isinstance(value, list | tuple):
        each = [_value_in_words(name, item, labels) for item in value]
        return (
            join_first_few(each, _VALUES_SHOWN) if len(each) > _VALUES_SHOWN else english_list(each) or "none"
        )
    if value in _VALUES.get(name, {}):
        return labels.apply_to(_VALUES[name][value])
    if isinstance(value, int | float):
        if name in _PERCENTAGES:
            return f"{100 * value:g}%"
        return f"{value:{'' if 'year' in name else ','}.10g}"
    return str(value or "none")
