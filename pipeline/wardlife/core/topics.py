"""The topics on which a survey or census can be given, each of which yields an expectancy by Sullivan's method."""

from dataclasses import dataclass

from wardlife.core.errors import Code
from wardlife.core.language import message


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
    description: str
    """The sentence that tells the public what the figure is."""
    method: str
    """The sentence that tells the public how the figure is computed."""
    stored_as: str
    """The name of the table in which a release keeps the survey."""
    not_in_period: Code
    """The code of the refusal of a period that the survey does not cover."""


HEALTH_TOPIC = SurveyTopic(
    name="health",
    figure="healthy_life_expectancy",
    title=message("Healthy life expectancy"),
    # Translators: the name of a state that people count as being in.
    well=message("in good health"),
    unwell=message("in poor health"),
    description=message("Years of life left in good health, from death rates and a survey of health."),
    method=message(
        "By Sullivan's method, the years lived in each age band are multiplied by the share of survey respondents in "
        "good health."
    ),
    stored_as="internal/survey",
    not_in_period=Code.NO_SURVEY_IN_PERIOD,
)
DISABILITY_TOPIC = SurveyTopic(
    name="disability",
    figure="disability_free_life_expectancy",
    title=message("Disability-free life expectancy"),
    well=message("without a disability"),
    unwell=message("with a disability"),
    description=message(
        "Years of life left without a disability, from death rates and a survey of disability."
    ),
    method=message(
        "By Sullivan's method, the years lived in each age band are multiplied by the share of survey respondents "
        "without a disability."
    ),
    stored_as="internal/disability_survey",
    not_in_period=Code.NO_DISABILITY_SURVEY_IN_PERIOD,
)
TOPICS = {topic.name: topic for topic in (HEALTH_TOPIC, DISABILITY_TOPIC)}
"""Every topic by its name, in the order in which their figures are shown."""
