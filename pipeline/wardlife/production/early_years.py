"""Make the releases of a back series for years that an optional input, or the trend, does not reach.

Causes of death, a survey or a trend often start later than the deaths do. A single run refuses such a year. A back
series makes it without that part, and the release says so. Its manifest holds the settings that were really used, so it
is verified like any other.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from wardlife.config import Config
from wardlife.config.models import TIME_SERIES_MODEL
from wardlife.core.counts import band_starts
from wardlife.core.errors import Code, InputError
from wardlife.core.language import _
from wardlife.core.quantities import parse_quantity
from wardlife.core.topics import HEALTH_TOPIC, TOPICS, SurveyTopic
from wardlife.inputs.findings import table_name
from wardlife.production.releasing import Request

T = TypeVar("T")


def produce_what_is_possible(request: Request, produce: Callable[[Request], T]) -> tuple[T, Config]:
    """Make a year's release without the optional parts that do not reach it, and return it with the settings used.

    Only reading the input shows which years its causes and its survey cover, so a refusal for either is followed by
    another attempt. Any other refusal is raised.
    """
    config, untried = _without_later_trend(request.config, request.year), dict(_WITHOUT)
    while True:
        try:
            return produce(replace(request, config=config)), config
        except InputError as error:
            codes = {problem.code for problem in error.problems}
            if not (absent := [code for code in untried if code in codes]):
                raise
        for code in absent:
            config = untried.pop(code)(config)


def _without_later_trend(config: Config, year: int) -> Config:
    """Return the settings without a trend that starts after `year`, or a model over time that has no earlier year."""
    first, period = config.trend.first_year, config.period
    if first is None or any(period.window(earlier).years for earlier in range(first, year)):
        return config
    if TIME_SERIES_MODEL in config.models.run:
        others = tuple(name for name in config.models.run if name != TIME_SERIES_MODEL)
        note = _("There are no figures from the model over time, because the trend has no earlier year.")
        config = config.omitting(note, models={"run": others})
    if first > year:
        config = config.omitting(
            _("There is no trend, because it starts in {year}.", year=first), trend={"first_year": None}
        )
    return config


def _without_causes(config: Config) -> Config:
    note = _(
        "There are no figures by cause, because causes of death are not given for all the years of this release."
    )
    return config.omitting(note, mortality={"by_cause": False})


def _without_survey(topic: SurveyTopic, config: Config) -> Config:
    ages, asked = band_starts(config.method.open_age), config.simulation.quantities
    if topic is HEALTH_TOPIC and config.simulation.named_quantities(ages):
        asked = tuple(text for text in asked if not parse_quantity(text, ages).measure.needs_health)
    note = _(
        "There are no figures of {topic}, because the survey does not cover this period.",
        topic=table_name(topic.name),
    )
    return config.omitting(note, input={topic.name: None}, simulation={"quantities": asked})


_WITHOUT: dict[Code, Callable[[Config], Config]] = {
    Code.NO_CAUSES_IN_PERIOD: _without_causes,
    **{topic.not_in_period: partial(_without_survey, topic) for topic in TOPICS.values()},
}
"""For each refusal of a period that an optional input does not cover, the function that does without that input."""
OPTIONAL_PARTS = (
    "trend.first_year",
    "models.run",
    "mortality.by_cause",
    *TOPICS,
    *(f"input.{name}" for name in TOPICS),
    "simulation.quantities",
)
"""The settings and the input that this module may turn off, and so may differ between the years of one back series."""
