"""Render the internal HTML page on which a statistician reviews the checks of the input before signing it off."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import compress

import numpy as np

from wardlife.core.cases import Case
from wardlife.core.counts import SEXES, Review
from wardlife.core.doubts import DataWarning
from wardlife.core.errors import Problem
from wardlife.core.flags import Flag
from wardlife.core.text import banners_in, counted
from wardlife.inputs.findings import format_ranges
from wardlife.publish.line_chart import ChartLayout
from wardlife.publish.mending import how_to_mend
from wardlife.publish.templates import load_template

MOST_DRAWN = 300
"""The most places for which one warning draws charts. The others have the same numbers as a table, which is smaller."""


@dataclass(frozen=True)
class PlaceCard:
    """What the page shows of one place that a warning concerns."""

    place: str
    findings: Sequence[str]
    members: Sequence[str]
    """The names of the place's areas, if it is a group of them."""
    in_doubt: str
    """The sexes and years whose counts the warning concerns, or an empty string if it is too slight to concern any."""
    accepted: bool
    accept_line: str
    """The setting that accepts the warning for this place alone, or an empty string if there is none."""
    charts: Sequence[ChartLayout]


@dataclass(frozen=True)
class WarningSection:
    """What the page shows of one warning."""

    warning: DataWarning
    examples: Sequence[str]
    """The warning's examples that are on no card."""
    chart: ChartLayout | None
    consequence: str
    advice: str
    accept_line: str
    cards: Sequence[PlaceCard]


def render_checks(
    subject: str,
    review: Review,
    warnings: Sequence[DataWarning],
    notes: Sequence[str],
    *,
    problems: Sequence[Problem] = (),
    checked_at: datetime | None = None,
    finished: bool = True,
) -> str:
    """Return the HTML of the internal page on which a statistician reviews the input data.

    It has charts of the input, each warning, a report of how the input's counts were used, and the notes. `subject`
    names what was checked, such as a release, in the page's title. `problems` are those for which the input was
    refused. A page that is not `finished` says so, and gives no verdict on the input.
    """
    return load_template("checks.html").render(
        subject=subject,
        banners=banners_in(notes),
        verdict=_verdict(warnings, problems)
        if finished
        else "The check has not finished, so the input is not judged.",
        usable=finished and not problems,
        checked_at=checked_at,
        problems=[each for each in problems if not isinstance(each, DataWarning)],
        pictures=[ChartLayout(chart) for chart in review.charts],
        sections=[_section(each, review) for each in warnings],
        most_drawn=MOST_DRAWN,
        account=review.account,
        notes=notes,
    )


def _verdict(warnings: Sequence[DataWarning], problems: Sequence[Problem]) -> str:
    """Say whether the input was refused and why, or else how many warnings it drew."""
    if problems and all(isinstance(each, DataWarning) for each in problems):
        return (
            f"The input was refused: warnings_fatal is set, and it drew {counted(len(problems), 'warning')}."
        )
    if problems:
        return f"The input was refused, for {counted(len(problems), 'problem')}."
    unaccepted = sum(not each.accepted for each in warnings)
    accepted = len(warnings) - unaccepted
    verdict = f"The checks gave {counted(unaccepted, 'warning') if unaccepted else 'no warning'} to look into"
    return f"{verdict}{f', and {accepted} that the office has accepted' if accepted else ''}."


def _section(warning: DataWarning, review: Review) -> WarningSection:
    """Lay out a warning. One that flags figures and has no evidence is shown with the nation's deaths by year."""
    on_cards = set(map(str, warning.cases))
    chart = warning.evidence or (
        review.charts[-1] if warning.doubt.flags_rows and not warning.cases else None
    )
    return WarningSection(
        warning,
        [each for each in warning.examples if each not in on_cards],
        ChartLayout(chart) if chart else None,
        _consequence(warning),
        "" if warning.remedy or warning.accepted else how_to_mend(warning.doubt),
        "" if warning.accepted else _accept_line([warning.doubt.label]),
        list(_cards(warning)),
    )


def _consequence(warning: DataWarning) -> str:
    """Say what a data-quality warning means for the figures, and in how many areas."""
    scope = warning.scope
    if warning.accepted or not warning.doubt.flags_rows:
        return warning.doubt.value
    if not scope.cells.any():
        return "It is too slight to put any figure in doubt."
    whose = "every area" if scope.areas_concerned is None else counted(len(scope.areas_concerned), "area")
    return (
        f"It concerns {whose}. Figures that rest on these counts are flagged {Flag.DOUBTFUL_INPUT.label} until "
        "the input is mended or the warning is accepted."
    )


def _cards(warning: DataWarning) -> Iterator[PlaceCard]:
    """Yield a card for each place that a warning has cases in, with those that are accepted last."""
    by_place: dict[str, list[Case]] = {}
    for case in warning.cases:
        by_place.setdefault(case.place, []).append(case)
    standing = warning.scope.areas_concerned

    def is_accepted(place: str) -> bool:
        own = {code for case in by_place[place] for code in case.scope.areas_concerned or ()}
        return warning.accepted or bool(own and standing is not None and own.isdisjoint(standing))

    for place in sorted(by_place, key=is_accepted):
        cases, accepted = by_place[place], is_accepted(place)
        charts = {repr(case.evidence): case.evidence for case in cases if case.evidence}
        entries = [f"{warning.doubt.label}:{code}" for code in cases[0].codes]
        yield PlaceCard(
            place,
            [str(case).removeprefix(place).lstrip(",: ") for case in cases if case.finding or case.deaths],
            cases[0].members,
            _counts_in_doubt(cases) if warning.doubt.flags_rows else "",
            accepted,
            _accept_line(entries) if entries and not accepted else "",
            [ChartLayout(chart) for chart in charts.values()],
        )


def _counts_in_doubt(cases: Iterable[Case]) -> str:
    """Name the sexes and years that some cases concern, as in "male and female, 2011-2019"."""
    scopes = [case.scope for case in cases]
    concerned = np.any([each.cells.any(axis=(0, 2)) for each in scopes], axis=0)
    sexes = " and ".join(compress(SEXES[:2], concerned)) or "".join(compress(SEXES, concerned))
    return sexes and f"{sexes}, {format_ranges(year for each in scopes for year in each.years_concerned)}"


def _accept_line(entries: Sequence[str]) -> str:
    """Return the line of TOML, for the section [checks], that accepts these warnings."""
    return f"accept = {json.dumps(entries, ensure_ascii=False)}"
