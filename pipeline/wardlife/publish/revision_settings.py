"""Say in plain words how one setting differs between two releases."""

from collections.abc import Iterator, Mapping
from typing import Any

from wardlife.core.language import _, in_context, message, number, percent, translated
from wardlife.publish.revision_tables import first_few
from wardlife.publish.wording import PEOPLE

_VALUES_SHOWN = 8
_TOLD_BY_OTHERS = ("method.preset",)
"""The settings that act only through others, whose changes are told."""
_SECTIONS = {
    "models": message("The choice of statistical models, or their settings, has changed."),
    "mortality": message("The measures of mortality that accompany life expectancy have changed."),
    "checks": message("The publisher's review of the warnings about the data has changed."),
    "geography": "",
    "publish": "",
}
"""A sentence for any other setting of a section. It is empty where the settings only word the publication."""
_PERCENTAGES = ("method.confidence", "method.care_home_threshold", "population_error.common")
_VALUES: dict[str, Mapping[Any, str]] = {
    "method.estimator": {
        # Translators: This and the next are kinds of calculation, in "The calculation changed from {old} to {new}."
        "plain": message("the standard one"),
        "calibrated": message("one that corrects the bias of small {area:plural}"),
    },
    "method.sexes": PEOPLE,
    "method.life_table": {
        "chiang-1": message("Chiang's first method"),
        "chiang-2": message("Chiang's second method"),
        "silcocks": message("Silcocks' method"),
    },
    "method.open_band_rate": {
        "observed": message("the place's own rate"),
        "national": message("the rate of {nation}"),
        "scaled": message("the rate of {nation}, scaled to the place"),
    },
    "method.zero_deaths": {
        # Translators: This and the next two are the deaths that are assumed for an age band that had none.
        "none": message("no deaths"),
        "constant": message("a fixed number"),
        "two-level": message("a number that depends on the population"),
        "national": message("the rate of {nation}"),
    },
    "aggregation.strategy": {
        # Translators: This and the next three are what is done with places that are too small for a figure.
        "smr": message("pooling with others of similar mortality"),
        "class": message("pooling with others of the same kind"),
        "neighbours": message("pooling with their neighbours"),
        "none": message("no pooling"),
    },
}
"""The words for a setting's values."""


def describe_setting(name: str, old: Any, new: Any) -> str:
    """Describe the change in a setting such as `method.open_age`, or return "" if it has no bearing on the figures."""
    if name in _TOLD_BY_OTHERS:
        return ""
    values = {"old": _value_in_words(name, old), "new": _value_in_words(name, new)}
    if sentence := setting_sentences(values, is_on=bool(new)).get(name):
        return sentence
    return translated(_SECTIONS.get(name.partition(".")[0], _("A further detail of the method has changed.")))


def setting_sentences(values: Mapping[str, str], *, is_on: bool) -> dict[str, str]:
    """Return, by its key, the sentence that each setting would have if it changed.

    `values` has the words for its `old` and its `new` value. `is_on` is the new value of one that is true or false.
    """
    return {
        "period.years": _(
            "The standard number of years behind a figure changed from {old} to {new}.", **values
        ),
        "period.max_years": _(
            "The most years that a small {area} may use changed from {old} to {new}.", **values
        ),
        "period.population_gap": _(
            "The most years over which a population may stand in for a missing one changed from {old} to {new}.",
            **values,
        ),
        "period.skip_years": _("The years that are left out changed from {old} to {new}.", **values),
        "trend.first_year": _("The first year of the trend changed from {old} to {new}.", **values),
        "method.estimator": _("The calculation changed from {old} to {new}.", **values),
        "method.open_age": _(
            "The age at which the oldest age band starts changed from {old} to {new}.", **values
        ),
        "method.sexes": _("Figures were given for {old}, and are now given for {new}.", **values),
        "method.minimum_population": _(
            "The smallest population for a figure, summed over its years, changed from {old} to {new}.",
            **values,
        ),
        "method.minimum_deaths": _(
            "The fewest deaths needed for a figure changed from {old} to {new}.", **values
        ),
        "method.confidence": _(
            "The confidence level of the intervals changed from {old} to {new}.", **values
        ),
        "method.life_table": _("The life table changed from {old} to {new}.", **values),
        "method.open_band_rate": _(
            "The death rate of the oldest age band changed from {old} to {new}.", **values
        ),
        "method.upper_age": _("The age at which the life table ends changed from {old} to {new}.", **values),
        "method.zero_deaths": _(
            "An age band with no deaths was given {old}, and is now given {new}.", **values
        ),
        **dict.fromkeys(
            ("method.imputed_deaths", "method.imputed_levels", "method.imputed_threshold"),
            _("The number of deaths that is assumed for an age band with none has changed."),
        ),
        "method.a": _("The assumption of how far through an age band its deaths occur has changed."),
        "method.plausible_range": _(
            "The lowest and highest figures that are published changed from {old} to {new} years.", **values
        ),
        "method.widest_interval": _(
            "The widest confidence interval that is published changed from {old} to {new} years.", **values
        ),
        "method.care_home_threshold": _(
            "The share of people in care homes above which {area:a} has a note changed from {old} to {new}.",
            **values,
        ),
        "population_error.common": _(
            "The intervals' allowance for the error in the population that a whole {parent} shares changed from "
            "{old} to {new}. That moves intervals and tests, and no figure.",
            **values,
        ),
        "population_error.by_age": _(
            "The intervals' allowance for the error in the population of each age band changed from {old} to "
            "{new}. That moves intervals and tests, and no figure.",
            **values,
        ),
        "aggregation.strategy": _(
            "The rule for {area:plural} that are too small changed from {old} to {new}.", **values
        ),
        "aggregation.exclude": _(
            "The places that the publisher excludes changed from {old} to {new}.", **values
        ),
        "simulation.replicates": _(
            "The number of simulations behind the simulated intervals changed from {old} to {new}.", **values
        ),
        "simulation.seed": _("The simulated intervals use different random numbers."),
        "simulation.quantities": _(
            "The choice of further measures, such as life expectancy at 65, has changed."
        ),
        "geography.levels": _("The groupings of {area:plural} into wider places have changed."),
        "publish.smallest_count": _(
            "The number below which a count of deaths is kept confidential changed from {old} to {new}.",
            **values,
        ),
        "publish.protection": _("The way in which small counts are kept confidential has changed."),
        "publish.life_tables": _("The choice of places whose life tables are published has changed."),
        **dict(_switches(is_on=is_on)),
    }


def _switches(*, is_on: bool) -> Iterator[tuple[str, str]]:
    """Yield the key of each setting that is true or false, with its sentence for being turned on or off."""
    if is_on:
        yield (
            "method.open_band_variance",
            _(
                "Chance in the oldest age band was left out of the confidence intervals, and is now counted in them."
            ),
        )
        yield (
            "aggregation.keep_units",
            _(
                "In a revision, the earlier pools and years were chosen afresh, and are now kept where possible."
            ),
        )
        yield "input.simulated", _("The data were real, and are now simulated.")
    else:
        yield (
            "method.open_band_variance",
            _(
                "Chance in the oldest age band was counted in the confidence intervals, and is now left out of them."
            ),
        )
        yield (
            "aggregation.keep_units",
            _(
                "In a revision, the earlier pools and years were kept where possible, and are now chosen afresh."
            ),
        )
        yield "input.simulated", _("The data were simulated, and are now real.")


def _value_in_words(name: str, value: Any) -> str:
    """Format the value of a setting for the public, such as `5,000`, `95%` or `none`."""
    if value in (None, "", []) or (name, value) == ("publish.smallest_count", 0):
        return in_context("the value of a setting", "none")
    if isinstance(value, list | tuple):
        return first_few([_value_in_words(name, item) for item in value], _VALUES_SHOWN)
    if isinstance(value, str):
        return translated(_VALUES.get(name, {}).get(value, value))
    if not isinstance(value, int | float) or "year" in name:
        return str(value)
    return percent(value) if name in _PERCENTAGES else number(value, None)
