"""The page on which a statistician signs off the input."""

from collections.abc import Sequence

from wardlife.core.counts import Review
from wardlife.core.doubts import Chart, DataWarning
from wardlife.core.flags import Flag
from wardlife.core.text import banners_in, counted, first_few
from wardlife.publish.line_chart import Drawing
from wardlife.publish.plain_page import plain_template

MOST_EXAMPLES = 8
MOST_CODES = 20


def render_checks(subject: str, review: Review, warnings: Sequence[DataWarning], notes: Sequence[str]) -> str:
    standing = sum(not each.accepted for each in warnings)
    accepted = len(warnings) - standing
    verdict = f"The checks gave {counted(standing, 'warning') if standing else 'no warning'} to look into"
    evidence = [each.evidence or _reach(each, review) for each in warnings]
    return plain_template("checks.html").render(
        subject=subject,
        banners=banners_in(notes),
        verdict=f"{verdict}{f', and {accepted} that the office has accepted' if accepted else ''}.",
        pictures=map(Drawing, review.charts),
        warnings=[
            (warning, _consequence(warning), chart and Drawing(chart))
            for warning, chart in zip(warnings, evidence, strict=True)
        ],
        most_examples=MOST_EXAMPLES,
        account=review.account,
        notes=notes,
    )


def _reach(warning: DataWarning, review: Review) -> Chart | None:
    """The evidence of a title or a name is its text. The deaths by year then show what is at stake."""
    return review.charts[-1] if warning.doubt.flags_rows else None


def _consequence(warning: DataWarning) -> str:
    scope = warning.scope
    if warning.accepted or not warning.doubt.flags_rows:
        return warning.doubt.value
    if not scope.cells.any():
        return "It is too slight to put any figure in doubt."
    concerned = scope.cells.any(axis=(1, 2))
    codes = [] if scope.codes is None or concerned.all() else scope.codes[concerned].tolist()
    whose = f"{counted(len(codes), 'area')}: {first_few(codes, MOST_CODES)}" if codes else "every area"
    return (
        f"It concerns {whose}. Figures that rest on these counts are flagged {Flag.DOUBTFUL_INPUT.label} until "
        f'the input is mended, or [checks] has accept = ["{warning.doubt.label}"].'
    )
