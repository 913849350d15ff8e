"""Render the internal HTML page on which a statistician reviews the checks of the input before signing it off."""

from collections.abc import Sequence

from wardlife.core.counts import Review
from wardlife.core.doubts import DataWarning
from wardlife.core.flags import Flag
from wardlife.core.text import banners_in, counted, join_first_few
from wardlife.publish.line_chart import ChartLayout
from wardlife.publish.templates import load_template

MOST_EXAMPLES = 8
MOST_CODES = 20


def render_checks(subject: str, review: Review, warnings: Sequence[DataWarning], notes: Sequence[str]) -> str:
    """Return the HTML of the internal page on which a statistician reviews the input data.

    It has charts of the input, each warning, a report of how the input's counts were used, and the notes. `subject`
    names what was checked, such as a release, in the page's title.
    """
    unaccepted = sum(not each.accepted for each in warnings)
    accepted = len(warnings) - unaccepted
    verdict = f"The checks gave {counted(unaccepted, 'warning') if unaccepted else 'no warning'} to look into"
    return load_template("checks.html").render(
        subject=subject,
        banners=banners_in(notes),
        verdict=f"{verdict}{f', and {accepted} that the office has accepted' if accepted else ''}.",
        pictures=map(ChartLayout, review.charts),
        warnings=[(each, _consequence(each), _chart_beside(each, review)) for each in warnings],
        most_examples=MOST_EXAMPLES,
        account=review.account,
        notes=notes,
    )


def _chart_beside(warning: DataWarning, review: Review) -> ChartLayout | None:
    """Lay out the chart to show beside a warning: its own, or else the chart of deaths by year.

    A warning about a title or a name has no numbers to plot, so that chart shows the deaths that it may affect.
    Returns None if the warning has no chart of its own and flags no figures.
    """
    chart = warning.evidence or (review.charts[-1] if warning.doubt.flags_rows else None)
    return ChartLayout(chart) if chart else None


def _consequence(warning: DataWarning) -> str:
    """Say what a data-quality warning means for the figures: which areas it flags, and how to clear the flag."""
    scope = warning.scope
    if warning.accepted or not warning.doubt.flags_rows:
        return warning.doubt.value
    if not scope.cells.any():
        return "It is too slight to put any figure in doubt."
    concerned = scope.cells.any(axis=(1, 2))
    codes = [] if scope.codes is None or concerned.all() else scope.codes[concerned].tolist()
    whose = f"{counted(len(codes), 'area')}: {join_first_few(codes, MOST_CODES)}" if codes else "every area"
    return (
        f"It concerns {whose}. Figures that rest on these counts are flagged {Flag.DOUBTFUL_INPUT.label} until "
        f'the input is mended, or [checks] has accept = ["{warning.doubt.label}"].'
    )
