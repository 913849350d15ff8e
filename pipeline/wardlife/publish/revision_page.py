"""Render `revisions.html`: a briefing on how two releases differ, in one file that needs no network."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from wardlife.core.geography import AREA, NATION
from wardlife.core.language import (
    Language,
    _,
    capitalised,
    current_language,
    nation_in_sentence,
    own_text,
    plural,
    speaking,
    translated,
)
from wardlife.core.text import BANNERS, TextTable
from wardlife.publish import revision_counts
from wardlife.publish.outlines import outlines_in_report
from wardlife.publish.revision_chart import histogram_of_changes
from wardlife.publish.revision_data import revision_data
from wardlife.publish.revision_differences import describe_coverage_change, describe_differences
from wardlife.publish.revision_points import briefing_points, key_figures, wider_places_outside
from wardlife.publish.revision_tables import MOST_LISTED, ShownComparison, first_few
from wardlife.publish.revision_text import describe_reasons, largest_movers, national_change_by_age
from wardlife.publish.shown import age_range
from wardlife.publish.templates import embedded_json, load_template, page_script, page_styles
from wardlife.publish.wording import PEOPLE, caveats_of, publication_facts, release_name
from wardlife.release.manifest import DRAFT
from wardlife.release.revision.comparison import REVISIONS, Comparison

MOVERS_SHOWN = 10
NAMES_SHOWN = 10


def render_page(
    comparison: Comparison, language: Language, made: date | None, folder: Path, report: Path | None
) -> str:
    """Return the HTML of the page, which is to be written into `folder` once the files that it links to are there.

    `made` is the day on which the later release was made, so the page is the same whenever it is written. `report` is
    that release's report, whose outlines the map uses.
    """
    shown = ShownComparison.of(comparison)
    with speaking(shown.words.in_language(language)):
        return _render(shown, made, folder, report)


def _render(shown: ShownComparison, made: date | None, folder: Path, report: Path | None) -> str:
    comparison, in_language = shown.comparison, current_language().file_name
    if comparison.periods:
        heading = _(
            "Life expectancy in {later}, compared with {earlier}",
            later=shown.period("new"),
            earlier=shown.period("old"),
        )
    else:
        heading = _("Revisions to life expectancy, {period}", period=shown.period("new"))
    files = {
        in_language("report.html"): _("The report"),
        in_language("tables.xlsx"): _("Tables (Excel)"),
        "revisions.csv": _("Every change (CSV)"),
        "revisions.parquet": _("Every change (Parquet)"),
    }
    links = {name: words for name, words in files.items() if (folder / name).is_file()}
    data = revision_data(shown)
    data["outlines"] = report and outlines_in_report(report, data["codes"][: data["levels"][0]["listed"]])
    data["report"] = in_language("report.html") if in_language("report.html") in links else None
    count_tables = [
        (_("Life expectancy at birth"), _tabulate_moves(shown)),
        (_("Verdicts that changed"), revision_counts.tabulate_verdicts(comparison)),
        (_("Revised in the other tables"), revision_counts.tabulate_other_tables(comparison)),
    ]
    return load_template("revisions.html").render(
        stem=REVISIONS.name,
        title=f"{heading}: {shown.nation_name}",
        kicker=shown.nation_name,
        heading=heading,
        facts=_facts(shown, made),
        caveats=caveats_of(comparison.configurations[1]),
        banners={note: BANNERS[note] for note in comparison.banners},
        links=links,
        kept=translated(revision_counts.KEPT) if comparison.is_kept else "",
        coverage=describe_coverage_change(comparison),
        key_figures=list(key_figures(shown)),
        points=briefing_points(shown),
        histogram=histogram_of_changes(shown),
        differences=[*describe_differences(comparison), *_describe_pools_and_reasons(shown)],
        changes=[(title, shown.changes(rows)) for title, rows in _ranked_rows(shown) if not rows.empty],
        by_age=_tabulate_ages(shown),
        count_sentences=revision_counts.describe_counts(replace(comparison, is_kept=False)),
        count_tables=count_tables,
        lists=list(shown.lists()),
        styles=page_styles("explorer.css", "lists.css", "briefing.css"),
        script=page_script("briefing.js"),
        data=data,
        json=embedded_json(data),
    )


def publisher_facts(publish: Mapping[str, Any]) -> dict[str, str]:
    """Return the next release, publisher, source and licence in a stored `[publish]`, by their headings."""
    headings = {
        "next_release": _("Next release"),
        "publisher": _("Published by"),
        "source": _("Source"),
        "licence": _("Licence"),
    }
    return {heading: own_text(publish[key]) for key, heading in headings.items() if publish.get(key)}


def _facts(shown: ShownComparison, made: date | None) -> dict[str, str]:
    """Return the public names of the two releases and the known details of the later, by their headings."""
    comparison, configuration = shown.comparison, shown.comparison.configurations[1]
    releases = [name.partition("/")[2] for name in (comparison.old, comparison.new)]
    earlier, later = (
        period if number is None and release != DRAFT else release_name(period, release, number)
        for period, release, number in zip(
            map(shown.period, ("old", "new")), releases, comparison.revision_numbers, strict=True
        )
    )
    publish = dict(configuration.get("publish", {}))
    if releases[1] == DRAFT and publish.get("status") == "final":
        del publish["status"]
    return {
        _("Later release"): later,
        _("Earlier release"): earlier,
        **publication_facts({**configuration, "publish": publish}, made),
        **publisher_facts(publish),
    }


def _describe_pools_and_reasons(shown: ShownComparison) -> Iterator[str]:
    """Yield the sentences that say where pools or years changed, and why any change is not split or not comparable."""
    comparison, rows = shown.comparison, shown.comparison.rows
    if count := rows["area_code"][rows["unit_changed"] & (rows["level"] == AREA)].nunique():
        yield plural(
            "The pooling or the years used changed for {count} {area}.",
            "The pooling or the years used changed for {count} {area:plural}.",
            count,
        )
    if parents := comparison.reformed_parents:
        yield plural(
            "Pools were formed again in {count} {parent}: {names}.",
            "Pools were formed again in {count} {parent:plural}: {names}.",
            len(parents),
            names=first_few([shown.parent_names.get(code, code) for code in parents], NAMES_SHOWN),
        )
    yield from describe_reasons(comparison)


def _ranked_rows(shown: ShownComparison) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the caption and the rows of each table of changes."""
    comparison = shown.comparison
    yield capitalised(nation_in_sentence()), shown.nation[comparison.supports_findings[shown.nation.index]]
    if len(outside := wider_places_outside(shown)) <= MOST_LISTED:
        yield _("Wider places that left their earlier intervals"), outside
    else:
        yield (
            _(
                "Wider places that left their earlier intervals: the {number} largest revisions",
                number=MOST_LISTED,
            ),
            outside,
        )
    areas, wider = largest_movers(comparison, MOVERS_SHOWN), largest_movers(comparison, None, wider=True)
    wider = wider[shown.is_named[wider.index]][:MOVERS_SHOWN]
    if comparison.periods:
        yield _("The largest clear changes among {area:plural}"), areas
        yield _("The largest clear changes among wider places"), wider
    else:
        yield _("The largest revisions among {area:plural}"), areas
        yield _("The largest revisions among wider places"), wider


def _tabulate_moves(shown: ShownComparison) -> TextTable:
    def level_name(level: str) -> str:
        return capitalised(nation_in_sentence() if level == NATION else shown.labels.many(level))

    # Translators: This heads a column of geographic levels, such as "Wards".
    return revision_counts.tabulate_moves(shown.comparison, _("Figures for"), level_name)


def _tabulate_ages(shown: ShownComparison) -> TextTable | None:
    """Tabulate the nation's change between two periods by broad age group, if it could be split so."""
    if (changes := national_change_by_age(shown.comparison)) is None:
        return None
    starts = list(map(int, changes.columns))
    headings = [_("Sex"), *map(age_range, starts, [*starts[1:], None])]
    rows = [
        (capitalised(translated(PEOPLE[sex])), *map(shown.in_years, row))
        for sex, *row in changes.itertuples()
    ]
    return TextTable(headings, rows, range(1, len(headings)))
