"""Render `revisions.html`: a briefing on how two releases differ, in one file that needs no network."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import capitalised
from wardlife.core.text import BANNERS, TextBlock, join_first_few
from wardlife.publish import revision_counts
from wardlife.publish.outlines import outlines_in_report
from wardlife.publish.revision_chart import histogram_of_changes
from wardlife.publish.revision_data import revision_data
from wardlife.publish.revision_differences import describe_coverage_change, describe_differences
from wardlife.publish.revision_points import briefing_points, key_figures, wider_places_outside
from wardlife.publish.revision_tables import MOST_LISTED, ShownComparison
from wardlife.publish.revision_text import change_by_age_blocks, describe_reasons, largest_movers
from wardlife.publish.templates import embedded_json, load_template, page_script, page_styles
from wardlife.publish.wording import PEOPLE, publication_facts, release_name
from wardlife.release.manifest import DRAFT
from wardlife.release.revision.comparison import Comparison

MOVERS_SHOWN = 10
NAMES_SHOWN = 10
_LINKS = {
    "report.html": "The report",
    "tables.xlsx": "Tables (Excel)",
    "revisions.csv": "Every change (CSV)",
    "revisions.parquet": "Every change (Parquet)",
}
"""The files that the page links to if they lie beside it, with the words of each link."""


def render_page(comparison: Comparison, made: date | None, folder: Path, report: Path | None) -> str:
    """Return the HTML of the page, which is to be written into `folder` once the files that it links to are there.

    `made` is the day on which the later release was made, so the page is the same whenever it is written. `report` is
    that release's report, whose outlines the map uses.
    """
    shown = ShownComparison.of(comparison)
    labels, nation = shown.labels, shown.nation["area_name"].iloc[0]
    heading = (
        f"Life expectancy in {shown.period('new')}, compared with {shown.period('old')}"
        if comparison.periods
        else f"Revisions to life expectancy, {shown.period('new')}"
    )
    links = {name: words for name, words in _LINKS.items() if (folder / name).is_file()}
    data = revision_data(shown)
    data["outlines"] = report and outlines_in_report(report, data["codes"][: data["levels"][0]["listed"]])
    data["hasReport"] = "report.html" in links
    return load_template("revisions.html").render(
        title=f"{heading}: {nation}",
        kicker=nation,
        heading=heading,
        facts=_facts(shown, made),
        banners={note: BANNERS[note] for note in comparison.banners},
        labels=labels,
        links=links,
        kept=revision_counts.KEPT if comparison.is_kept else "",
        coverage=describe_coverage_change(comparison),
        key_figures=list(key_figures(shown)),
        points=briefing_points(shown),
        histogram=histogram_of_changes(shown),
        differences=[*describe_differences(comparison, labels), *_describe_pools_and_reasons(shown)],
        changes={title: shown.changes(rows) for title, rows in _ranked_rows(shown) if not rows.empty},
        by_age=list(map(_reword_age_table, change_by_age_blocks(comparison))),
        count_sentences=[
            labels.apply_to(each)
            for each in revision_counts.describe_counts(comparison)
            if each != revision_counts.KEPT
        ],
        count_tables={
            "Life expectancy at birth": revision_counts.tabulate_moves(
                comparison,
                "Figures for",
                lambda level: "The nation" if level == NATION else capitalised(labels.many(level)),
            ),
            "Verdicts that changed": revision_counts.tabulate_verdicts(comparison, labels),
            "Revised in the other tables": revision_counts.tabulate_other_tables(comparison),
        },
        lists=list(shown.lists()),
        styles=page_styles("explorer.css", "lists.css", "briefing.css"),
        script=page_script("briefing.js"),
        data=data,
        json=embedded_json(data),
    )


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
    publish = configuration.get("publish", {})
    facts = {
        "Later release": later,
        "Earlier release": earlier,
        **publication_facts(configuration, made),
        "Next release": publish.get("next_release"),
        "Published by": publish.get("publisher"),
        "Source": publish.get("source"),
        "Licence": publish.get("licence"),
    }
    if releases[1] == DRAFT and publish.get("status") == "final":
        del facts["Status"]
    return {name: text for name, text in facts.items() if text}


def _describe_pools_and_reasons(shown: ShownComparison) -> Iterator[str]:
    """Yield the sentences that say where pools or years changed, and why any change is not split or not comparable."""
    comparison, rows, labels = shown.comparison, shown.comparison.rows, shown.labels
    if count := rows["area_code"][rows["unit_changed"] & (rows["level"] == AREA)].nunique():
        yield f"The pooling or the years used changed for {labels.counted(count)}."
    if parents := comparison.reformed_parents:
        names = join_first_few([shown.parent_names.get(code, code) for code in parents], NAMES_SHOWN)
        yield f"Pools were formed again in {labels.counted(len(parents), PARENT)}: {names}."
    yield from map(labels.apply_to, describe_reasons(comparison))


def _ranked_rows(shown: ShownComparison) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the caption and the rows of each table of changes."""
    comparison = shown.comparison
    yield "The nation", shown.nation[comparison.supports_findings[shown.nation.index]]
    outside = wider_places_outside(shown)
    caption = "Wider places that left their earlier intervals"
    yield (
        caption if len(outside) <= MOST_LISTED else f"{caption}: the {MOST_LISTED} largest revisions",
        outside,
    )
    largest = "The largest clear changes" if comparison.periods else "The largest revisions"
    yield f"{largest} among {shown.labels.many()}", largest_movers(comparison, MOVERS_SHOWN)
    wider = largest_movers(comparison, None, wider=True)
    yield f"{largest} among wider places", wider[shown.is_named[wider.index]][:MOVERS_SHOWN]


def _reword_age_table(block: TextBlock) -> TextBlock:
    """Reword the terminal's table of change by age for the public page, with fuller headings and true minus signs."""
    assert block.table is not None
    bands = [band.replace("-", " to ").replace("+", " and over") for band in block.table.headings[1:]]
    headings = ["Sex", *(f"Ages {band}" for band in bands)]
    rows = [
        (capitalised(PEOPLE[sex]), *(part.replace("-", "\N{MINUS SIGN}") for part in parts))
        for sex, *parts in block.table.rows
    ]
    return replace(block, table=replace(block.table, headings=headings, rows=rows))
