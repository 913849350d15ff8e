"""The report's section on quality: coverage, withheld figures, precision, revisions and accepted warnings.

It needs no disclosure rule of its own, because every number in it is found from public tables, after their protection.
Of a warning it takes only its kind, and the office's own entry in `[checks] accept`.
"""

from collections.abc import Sequence

from wardlife.core.language import _
from wardlife.publish.quality.accepted import describe_accepted_warnings
from wardlife.publish.quality.figures import describe_coverage, describe_intervals, describe_withholding
from wardlife.publish.quality.revisions import describe_revisions
from wardlife.publish.quality.topic import QualityTopic
from wardlife.publish.shown import ShownIndicator
from wardlife.release.results import Results


def quality_topics(
    results: Results, indicators: Sequence[ShownIndicator]
) -> list[tuple[str, str, QualityTopic]]:
    """Return the name, the heading and the content of each part of the section, in the current language."""
    return [
        ("coverage", _("Coverage"), describe_coverage(results)),
        ("withheld", _("What is withheld"), describe_withholding(results, indicators)),
        ("intervals", _("How precise the figures are"), describe_intervals(results)),
        ("revisions", _("The size of revisions"), describe_revisions(results)),
        ("warnings", _("Warnings about the data"), describe_accepted_warnings(results)),
    ]
