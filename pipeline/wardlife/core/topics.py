"""The topics on which a survey or census can be given, each of which yields an expectancy by Sullivan's method."""

from dataclasses import dataclass

from wardlife.core.errors import Code


@dataclass(frozen=True)
class SurveyTopic:
    """What a survey asks about, with the names and words that tell its input and figures from another topic's."""

    name: str
    """The key of its input under `[input]`."""
    figure: str
    """The name of its output table, and of the figure in that table."""
    title: str
    well: str
    """The state in which the figure counts years, as in "years in good health"."""
    unwell: str
    """The state of those whom the input counts as `unhealthy`."""
    stored_as: str
    """The name of the table in which a release keeps the survey."""
    not_in_period: Code
    """The code of the refusal of a period that the survey does not cover."""


HEALTH_TOPIC = SurveyTopic(
    name="health",
    figure="healthy_life_expectancy",
    title="Healthy life expectancy",
    well="in good health",
    unwell="in poor health",
    stored_as="internal/survey",
    not_in_period=Code.NO_SURVEY_IN_PERIOD,
)
DISABILITY_TOPIC = SurveyTopic(
    name="disability",
    figure="disability_free_life_expectancy",
    title="Disability-free life expectancy",
    well="without a disability",
    unwell="with a disability",
    stored_as="internal/disability_survey",
    not_in_period=Code.NO_DISABILITY_SURVEY_IN_PERIOD,
)
TOPICS = {topic.name: topic for topic in (HEALTH_TOPIC, DISABILITY_TOPIC)}
"""Every topic by its name, in the order in which their figures are shown."""
