"""Render the revision of a back series as one static HTML page, from the public tables of its years' releases."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, NATION
from wardlife.core.language import (
    Language,
    Word,
    _,
    capitalised,
    current_language,
    in_context,
    joined,
    listed,
    long_date,
    message,
    nation_in_sentence,
    number,
    own_text,
    plural,
    speaking,
    translated,
)
from wardlife.core.text import BANNERS
from wardlife.indicators.doubted_findings import left_out_for_doubt
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.publish.revision_counts import revised_share
from wardlife.publish.revision_page import publisher_facts
from wardlife.publish.saved_charts import saved_series
from wardlife.publish.series_chart import SeriesChart
from wardlife.publish.series_revision import (
    NOT_APPROVED,
    SeriesRevision,
    SeriesYear,
    joint_configuration,
    skipped_years,
)
from wardlife.publish.stored_languages import StoredWords, name_in_release
from wardlife.publish.templates import load_template, page_script, page_styles
from wardlife.publish.wording import PEOPLE, caveats_of, publication_facts, years_text
from wardlife.release.history import State
from wardlife.release.revision.comparison import REVISIONS, supports_findings

_BANNERS = BANNERS | {NOT_APPROVED: message("Not approved.")}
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


def render_series_page(
    revision: SeriesRevision, banners: Sequence[str], language: Language, stem: str
) -> str:
    """Return the HTML of the page. Its links lead from the output folder to each year's own page of revisions.

    `stem` is the name of its file without the language or the ending.
    """
    release = revision.last_made
    words = StoredWords.of(release.manifest.configuration, release.life_expectancy)
    with speaking(words.in_language(language)):
        return _render(revision, banners, translated(words.nation_name), stem)


def _render(revision: SeriesRevision, banners: Sequence[str], nation: str, stem: str) -> str:
    releases = [each.release for each in revision.revised]
    configuration = joint_configuration(releases)
    facts = publication_facts(configuration, max(each.manifest.made for each in releases))
    heading = _("Revisions to life expectancy, {period}", period=_years_of(revision.revised))
    title = f"{heading}: {nation}"
    if revision.awaits_approval:
        facts |= {_("Status"): _("Not approved")}
        title = _("Not approved: {title}", title=title)

    by_sex: dict[str, list[_Change]] = {}
    for year in revision.years:
        for sex, change in _Change.each_sex(year, revision):
            by_sex.setdefault(sex, []).append(change)
    decimals = 1 if any(each.manifest.settings.get("publish.smallest_count") for each in releases) else 2
    return load_template("series.html").render(
        stem=stem,
        title=title,
        kicker=nation,
        heading=heading,
        facts=facts | publisher_facts(configuration["publish"]),
        caveats=caveats_of(configuration),
        banners={note: _BANNERS[note] for note in banners},
        styles=page_styles("charts.css", "series.css"),
        script=page_script("saving.js"),
        nation=capitalised(nation_in_sentence()),
        areas=capitalised(Word(current_language().area_label).many),
        main_points=list(_main_points(revision, by_sex, decimals)),
        reasons=_reasons(revision),
        sections=[_section(sex, changes, decimals) for sex, changes in by_sex.items()],
        years=[_year_row(each, revision) for each in revision.years],
    )


def _nation(year: SeriesYear) -> pd.DataFrame:
    rows = year.release.life_expectancy
    return rows[rows["level"] == NATION]


def _list_years(years: Sequence[int]) -> str:
    """List years in a sentence, with runs as ranges, such as `2001 to 2003 and 2005`."""
    firsts, lasts = ([year for year in years if year + step not in years] for step in (-1, 1))
    return listed([years_text(first, last, ()) for first, last in zip(firsts, lasts, strict=True)])


def _years_of(items: Sequence[SeriesYear | _Change]) -> str:
    return _list_years([each.year for each in items])


def _signed(change: float, decimals: int) -> str:
    """Format a change with its sign, as `0` if it rounds to zero, or as "" if it is missing."""
    if np.isnan(change):
        return ""
    text = number(change, decimals, signed=True)
    return text.replace("-", "\N{MINUS SIGN}") if round(float(change), decimals) else "0"


def _main_points(revision: SeriesRevision, by_sex: dict[str, list[_Change]], decimals: int) -> Iterator[str]:
    """Yield sentences that say which years were revised, and how far their figures moved."""
    yield joined(_describe_years(revision))
    for sex, changes in by_sex.items():
        compared = [each for each in changes if each.areas is not None and not np.isnan(each.new - each.old)]
        left_out = left_out_for_doubt(np.array([each.is_doubted for each in compared], bool))
        if sound := [each for each in compared if not each.is_doubted]:
            yield joined([_describe_moves(PEOPLE[sex], sound, decimals), left_out])
        elif compared:
            yield _(
                "For {people}, no finding is given for {nation}, because its counts are in doubt.",
                people=PEOPLE[sex],
            )
    yield _describe_areas([each for changes in by_sex.values() for each in changes], decimals)
    if withdrawn := [each for each in revision.revised if _revises_withdrawn_release(each)]:
        yield _("The earlier figures for {years} have been withdrawn.", years=_years_of(withdrawn))


def _describe_years(revision: SeriesRevision) -> Iterator[str]:
    """Yield sentences that say which years are revised, unrevised, new and awaiting approval."""
    yield _("The revision covers {years}.", years=_years_of(revision.revised))
    if unrevised := [each for each in revision.years if each not in (*revision.revised, *revision.added)]:
        # Translators: "It" is the revision.
        yield _("It leaves the figures for {years} as they were.", years=_years_of(unrevised))
    if revision.added:
        yield _("The figures for {years} are new, so have none to revise.", years=_years_of(revision.added))
    if awaiting := [each for each in revision.years if each.awaits_approval]:
        yield _("Approval is awaited for {years}.", years=_years_of(awaiting))


def _describe_moves(people: str, changes: Sequence[_Change], decimals: int) -> str:
    """Say in which years the nation's figure was revised up and in which down, and by how much at most."""
    values = {"people": people}
    for years, amount, sign in (("up", "rise", 1), ("down", "fall", -1)):
        sizes = {each.year: round(float(sign * (each.new - each.old)), decimals) for each in changes}
        if moved := {year: size for year, size in sizes.items() if size > 0}:
            largest = number(max(moved.values()), decimals)
            if len(set(moved.values())) > 1:
                # Translators: This takes the place of a number of years, as in "by as much as 0.3 years".
                largest = _("as much as {number}", number=largest)
            values |= {years: _list_years(list(moved)), amount: largest}
    if "up" in values and "down" in values:
        # Translators: {up} and {down} are lists of calendar years.
        return _(
            "For {people}, {nation}'s figure was revised up for {up}, by {rise} years, "
            "and down for {down}, by {fall} years.",
            **values,
        )
    if "up" in values:
        return _("For {people}, {nation}'s figure was revised up for {up}, by {rise} years.", **values)
    if "down" in values:
        return _("For {people}, {nation}'s figure was revised down for {down}, by {fall} years.", **values)
    return _(
        "For {people}, {nation}'s figure changed by less than {size} years for {years}.",
        people=people,
        size=number(10**-decimals, decimals),
        years=_years_of(changes),
    )


def _describe_areas(changes: Sequence[_Change], decimals: int) -> str:
    """Count the areas' figures that rose and fell, over all the revised years and both sexes."""
    revised = [each for each in changes if each.areas is not None]
    moves = np.concatenate([each.moves.to_numpy() for each in revised])
    left_out = left_out_for_doubt(np.concatenate([each.doubted_moves.to_numpy() for each in revised]))
    if not moves.size:
        return joined(
            [_("Of the figures for {area:plural} in the revised years, none rose or fell."), left_out]
        )
    # Translators: {rose} and {fell} are counts, either of which may be 0 or 1.
    counts = _(
        "Of the figures for {area:plural} in the revised years, {rose} rose and {fell} fell, "
        "typically by {size} years.",
        rose=number((moves > 0).sum()),
        fell=number((moves < 0).sum()),
        size=number(np.median(np.abs(moves)), decimals),
    )
    return joined([counts, left_out])


def _revises_withdrawn_release(year: SeriesYear) -> bool:
    revision = year.release.manifest.revision
    return revision is not None and year.history.state(revision.shown.previous) is State.WITHDRAWN


def _reasons(revision: SeriesRevision) -> dict[str, str]:
    """Map each list of years to the reason that was recorded for them, or to "" if none was."""
    years_by_reason: dict[str, list[int]] = {}
    for each in revision.revised:
        years_by_reason.setdefault(each.release.manifest.reason, []).append(each.year)
    return {_list_years(years): own_text(reason) for reason, years in years_by_reason.items()}


def _section(sex: str, changes: Sequence[_Change], decimals: int) -> dict[str, object]:
    """Return the heading, the chart, the rows of the table and the footnotes for one sex."""
    lines = {
        side: {each.year: value for each in changes if not np.isnan(value := getattr(each, side))}
        for side in ("old", "new")
    }
    doubted = [each.year for each in changes if each.is_doubted]
    left_out = sum(int(each.doubted_moves.sum()) for each in changes if each.areas is not None)
    notes = [_("{Nation}'s counts are in doubt for {years}.", years=_list_years(doubted))] * bool(doubted)
    if left_out:
        notes.append(
            plural(
                "The last three columns leave out {count} revised figure whose counts are in doubt.",
                "The last three columns leave out {count} revised figures whose counts are in doubt.",
                left_out,
            )
        )
    return {
        "id": PEOPLE[sex],  # It stays in English, so that a link to the section works in every language.
        "people": translated(PEOPLE[sex]),
        "chart": SeriesChart(lines) if any(lines.values()) else None,
        "saved": saved_series(sex, {each.year: (each.old, each.new) for each in changes}, doubted),
        "rows": [_change_row(each, decimals) for each in changes],
        "notes": notes,
    }


def _change_row(change: _Change, decimals: int) -> dict[str, object]:
    """Return the cells of one year in the table for one sex. A year that was not revised has only its figures."""
    cells = ["\N{EN DASH}" if np.isnan(value) else number(value, 1) for value in (change.old, change.new)]
    if change.areas is not None:
        moves = change.moves
        cells += [
            _signed(change.new - change.old, decimals),
            number((moves > 0).sum()),
            number((moves < 0).sum()),
            "" if moves.empty else number(moves.abs().median(), decimals),
        ]
    is_new = np.isnan(change.old) and not np.isnan(change.new)
    remark = "" if change.areas is not None else _unrevised_words(is_new=is_new)
    return {"year": change.year, "cells": cells, "remark": remark, "is_doubted": change.is_doubted}


def _unrevised_words(*, is_new: bool) -> str:
    return in_context("a year's figures", "New") if is_new else in_context("a year's figures", "Not revised")


def _year_row(year: SeriesYear, revision: SeriesRevision) -> dict[str, object]:
    """Return the cells of one year in the table of releases, with the link to any page of its own revisions."""
    manifest, nation = year.release.manifest, _nation(year).iloc[0]
    is_revised, figures, verdicts = year in revision.revised, "", ""
    if is_revised and (counts := year.counts) is not None:
        figures = revised_share(counts[counts["table"] == HEADLINE.name])
        verdicts = number(counts["verdicts"].sum())
    elif is_revised:
        figures = verdicts = _("Not counted")
    text: str
    if is_revised:
        text = in_context("a year's figures", "Revised")
    elif year.revises_anything:
        text = _("Revised separately, on {date}", date=long_date(year.origin.manifest.published))
    else:
        text = _unrevised_words(is_new=year in revision.added)
    page = name_in_release(manifest, _PAGE, current_language().code)
    has_page = page in manifest.outputs and (is_revised or year.revises_anything)
    return {
        "year": year.year,
        "period": years_text(nation["first_year"], nation["last_year"], skipped_years(year.release)),
        "figures": figures,
        "verdicts": verdicts,
        # Translators: {state} is such as "Revised" or "New".
        "text": _("{state}, not approved", state=text) if year.awaits_approval else text,
        "link": f"{year.release.name}/{page}" if has_page else "",
    }
