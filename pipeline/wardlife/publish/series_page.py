"""Render the revision of a back series as one static HTML page, from the public tables of its years' releases."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config.geography import GeographySettings
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, NATION
from wardlife.core.text import BANNERS, counted
from wardlife.indicators.doubted_findings import left_out_for_doubt
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.publish.labels import Labels
from wardlife.publish.series_chart import SeriesChart
from wardlife.publish.series_revision import (
    NOT_APPROVED,
    SeriesRevision,
    SeriesYear,
    joint_configuration,
    skipped_years,
)
from wardlife.publish.templates import load_template, page_styles
from wardlife.publish.wording import PEOPLE, english_list, publication_facts, years_text
from wardlife.release.history import State
from wardlife.release.revision.comparison import REVISIONS, supports_findings

_BANNERS = BANNERS | {NOT_APPROVED: "Not approved."}
_PAGE = f"{REVISIONS.name}.html"


@dataclass(frozen=True)
class _Change:
    """How one year's figures for one sex changed. A figure is NaN if it is withheld or was not published."""

    year: int
    old: float
    new: float
    is_doubted: bool
    """Whether the counts behind the nation's new figure are in doubt."""
    areas: pd.DataFrame | None = None
    """The areas' rows of `revisions`, or None if the year was not revised."""

    @classmethod
    def each_sex(cls, year: SeriesYear, revision: SeriesRevision) -> Iterator[tuple[str, Self]]:
        """Yield each sex that a year has figures for, with its change."""
        if year in revision.revised:
            for sex, rows in year.rows.groupby("sex", sort=False):
                nation = rows[rows["level"] == NATION]
                old, new = (nation[f"{side}_life_expectancy"].max() for side in ("old", "new"))
                is_doubted = not supports_findings(nation).all()
                yield str(sex), cls(year.year, old, new, is_doubted, rows[rows["level"] == AREA])
            return
        nation = _nation(year)
        doubted = Flag.DOUBTFUL_INPUT.on(from_labels(nation["flags"]))
        for sex, new, is_doubted in zip(nation["sex"], nation["life_expectancy"], doubted, strict=True):
            yield sex, cls(year.year, np.nan if year in revision.added else new, new, bool(is_doubted))

    @property
    def moves(self) -> pd.Series:
        """The change in each area whose figure was revised, unless its counts are in doubt."""
        assert self.areas is not None
        return self.areas.loc[(self.areas["status"] == "revised") & supports_findings(self.areas), "change"]

    @property
    def doubted_moves(self) -> pd.Series:
        """Whether each area's figure was revised, but is left out of `moves`."""
        assert self.areas is not None
        return (self.areas["status"] == "revised") & ~supports_findings(self.areas)


def render_series_page(revision: SeriesRevision, banners: Sequence[str]) -> str:
    """Return the HTML of the page. Its links lead from the output folder to each year's own page of revisions."""
    releases = [each.release for each in revision.revised]
    configuration = joint_configuration(releases)
    publish, geography = configuration["publish"], configuration.get("geography", {})
    # Stored settings are not validated again: the version that made a release may have allowed other values.
    labels = Labels(GeographySettings.model_construct(**geography | {"levels": {}}))
    facts = publication_facts(configuration, max(each.manifest.made for each in releases))
    if revision.awaits_approval:
        facts["Status"] = "Not approved"
    keys = {
        "Next release": "next_release",
        "Published by": "publisher",
        "Source": "source",
        "Licence": "licence",
    }
    facts |= {heading: publish[key] for heading, key in keys.items() if publish.get(key)}

    by_sex: dict[str, list[_Change]] = {}
    for year in revision.years:
        for sex, change in _Change.each_sex(year, revision):
            by_sex.setdefault(PEOPLE[sex], []).append(change)
    decimals = 1 if any(each.manifest.settings.get("publish.smallest_count") for each in releases) else 2
    nation = _nation(revision.revised[-1])["area_name"].iloc[0]
    heading = f"Revisions to life expectancy, {_list_years([each.year for each in revision.revised])}"
    return load_template("series.html").render(
        title=f"{'Not approved: ' * revision.awaits_approval}{heading}: {nation}",
        kicker=nation,
        heading=heading,
        facts=facts,
        banners={note: _BANNERS[note] for note in banners},
        styles=page_styles("charts.css", "series.css"),
        labels=labels,
        main_points=list(_main_points(revision, by_sex, labels, decimals)),
        reasons=_reasons(revision),
        sexes={people: _section(changes, decimals) for people, changes in by_sex.items()},
        years=[_year_row(each, revision) for each in revision.years],
    )


def _nation(year: SeriesYear) -> pd.DataFrame:
    rows = year.release.life_expectancy
    return rows[rows["level"] == NATION]


def _list_years(years: Sequence[int]) -> str:
    """List years in a sentence, with runs as ranges, such as `2001 to 2003 and 2005`."""
    firsts, lasts = ([year for year in years if year + step not in years] for step in (-1, 1))
    return english_list([years_text(first, last, ()) for first, last in zip(firsts, lasts, strict=True)])


def _signed(change: float, decimals: int) -> str:
    """Format a change with its sign, as `0` if it rounds to zero, or as "" if it is missing."""
    if np.isnan(change):
        return ""
    text = f"{change:+.{decimals}f}"
    return text.replace("-", "\N{MINUS SIGN}") if float(text) else "0"


def _main_points(
    revision: SeriesRevision, by_sex: dict[str, list[_Change]], labels: Labels, decimals: int
) -> Iterator[str]:
    """Yield sentences that say which years were revised, and how far their figures moved."""
    unrevised = [each for each in revision.years if each not in (*revision.revised, *revision.added)]
    sentences = (
        ("The revision covers {}.", revision.revised),
        ("It leaves the figures for {} as they were.", unrevised),
        ("The figures for {} are new, so have none to revise.", revision.added),
        ("Approval is awaited for {}.", [each for each in revision.years if each.awaits_approval]),
    )
    yield " ".join(
        text.format(_list_years([each.year for each in years])) for text, years in sentences if years
    )
    for people, changes in by_sex.items():
        compared = [each for each in changes if each.areas is not None and not np.isnan(each.new - each.old)]
        left_out = left_out_for_doubt(np.array([each.is_doubted for each in compared], bool))
        if sound := [each for each in compared if not each.is_doubted]:
            yield f"For {people}, the nation's figure {_describe_moves(sound, decimals)}.{left_out}"
        elif compared:
            yield f"For {people}, no finding is given for the nation, because its counts are in doubt."
    yield _describe_areas([each for changes in by_sex.values() for each in changes], labels, decimals)
    if withdrawn := [each.year for each in revision.revised if _revises_withdrawn_release(each)]:
        yield f"The earlier figures for {_list_years(withdrawn)} have been withdrawn."


def _describe_moves(changes: Sequence[_Change], decimals: int) -> str:
    """Say in which years the nation's figure was revised up and in which down, and by how much at most."""
    phrases = []
    for word, sign in (("up", 1), ("down", -1)):
        sizes = {each.year: round(float(sign * (each.new - each.old)), decimals) for each in changes}
        if moved := {year: size for year, size in sizes.items() if size > 0}:
            amount = (
                f"{'as much as ' * (len(set(moved.values())) > 1)}{max(moved.values()):.{decimals}f} years"
            )
            phrases.append(f"{word} for {_list_years(list(moved))}, by {amount}")
    if phrases:
        return f"was revised {', and '.join(phrases)}"
    return f"changed by less than {10**-decimals:g} years for {_list_years([each.year for each in changes])}"


def _describe_areas(changes: Sequence[_Change], labels: Labels, decimals: int) -> str:
    """Count the areas' figures that rose and fell, over all the revised years and both sexes."""
    revised = [each for each in changes if each.areas is not None]
    moves = np.concatenate([each.moves.to_numpy() for each in revised])
    left_out = left_out_for_doubt(np.concatenate([each.doubted_moves.to_numpy() for each in revised]))
    size = f", typically by {np.median(np.abs(moves)):.{decimals}f} years" if moves.size else ""
    counts = f"{(moves > 0).sum():,} rose and {(moves < 0).sum():,} fell"
    return f"Of the figures for {labels.many()} in the revised years, {counts}{size}.{left_out}"


def _revises_withdrawn_release(year: SeriesYear) -> bool:
    revision = year.release.manifest.revision
    return revision is not None and year.history.state(revision.shown.previous) is State.WITHDRAWN


def _reasons(revision: SeriesRevision) -> dict[str, str]:
    """Map each list of years to the reason that was recorded for them, or to "" if none was."""
    years_by_reason: dict[str, list[int]] = {}
    for each in revision.revised:
        years_by_reason.setdefault(each.release.manifest.reason, []).append(each.year)
    return {_list_years(years): reason for reason, years in years_by_reason.items()}


def _section(changes: Sequence[_Change], decimals: int) -> dict[str, object]:
    """Return the chart, the rows of the table and the footnotes for one sex."""
    lines = {
        side: {each.year: value for each in changes if not np.isnan(value := getattr(each, side))}
        for side in ("old", "new")
    }
    doubted = [each.year for each in changes if each.is_doubted]
    left_out = sum(int(each.doubted_moves.sum()) for each in changes if each.areas is not None)
    notes = [f"The nation's counts are in doubt for {_list_years(doubted)}."] * bool(doubted)
    if left_out:
        notes.append(
            f"The last three columns leave out {counted(left_out, 'revised figure')} whose counts are in doubt."
        )
    chart = SeriesChart(lines) if any(lines.values()) else None
    return {"chart": chart, "rows": [_change_row(each, decimals) for each in changes], "notes": notes}


def _change_row(change: _Change, decimals: int) -> dict[str, object]:
    """Return the cells of one year in the table for one sex. A year that was not revised has only its figures."""
    cells = ["\N{EN DASH}" if np.isnan(value) else f"{value:.1f}" for value in (change.old, change.new)]
    if change.areas is not None:
        moves = change.moves
        cells += [
            _signed(change.new - change.old, decimals),
            f"{(moves > 0).sum():,}",
            f"{(moves < 0).sum():,}",
            "" if moves.empty else f"{moves.abs().median():.{decimals}f}",
        ]
    is_new = np.isnan(change.old) and not np.isnan(change.new)
    remark = "" if change.areas is not None else "New" if is_new else "Not revised"
    return {"year": change.year, "cells": cells, "remark": remark, "is_doubted": change.is_doubted}


def _year_row(year: SeriesYear, revision: SeriesRevision) -> dict[str, object]:
    """Return the cells of one year in the table of releases, with the link to any page of its own revisions."""
    manifest, nation = year.release.manifest, _nation(year).iloc[0]
    is_revised, figures, verdicts = year in revision.revised, "", ""
    if is_revised and (counts := year.counts) is not None:
        headline = counts[counts["table"] == HEADLINE.name]
        figures = f"{headline['figures'].sum():,} of {headline['rows'].sum():,}"
        verdicts = f"{counts['verdicts'].sum():,}"
    elif is_revised:
        figures = verdicts = "Not counted"
    origin = year.origin.manifest
    date = publication_facts(origin.configuration, origin.made)["Date"]
    if is_revised:
        text = "Revised"
    elif year.revises_anything:
        text = f"Revised separately, on {date}"
    else:
        text = "New" if year in revision.added else "Not revised"
    has_page = _PAGE in manifest.outputs and (is_revised or year.revises_anything)
    return {
        "year": year.year,
        "period": years_text(nation["first_year"], nation["last_year"], skipped_years(year.release)),
        "figures": figures,
        "verdicts": verdicts,
        "text": text + ", not approved" * year.awaits_approval,
        "link": f"{year.release.name}/{_PAGE}" if has_page else "",
    }
