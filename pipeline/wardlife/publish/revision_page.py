"""Render the comparison of two releases as a public HTML page, styled like the report but with no script."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from wardlife.config import Method
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, NATION
from wardlife.core.text import BANNERS, TextBlock, TextTable, counted, format_expected_count, join_first_few
from wardlife.indicators.doubted_findings import left_out_for_doubt
from wardlife.publish.labels import capitalised
from wardlife.publish.revision_tables import ComparisonTables
from wardlife.publish.revision_text import (
    STATUS_WORDS,
    change_by_age_blocks,
    describe_difference,
    describe_reasons,
    largest_movers,
)
from wardlife.publish.templates import load_template, page_styles
from wardlife.publish.wording import PEOPLE, date_text, english_list, release_name, years_text
from wardlife.release.provenance import Difference
from wardlife.release.revision.comparison import Comparison, supports_findings

MOVERS_SHOWN = 20
NAMES_SHOWN = 10
_SECTIONS = {"aggregation": "pooling", "publish": "publication"}
_INPUTS = {"areas": "list of areas", "health": "health survey", "lookup": "record of boundary changes"}


def render_page(comparison: Comparison, made: date | None) -> str:
    """Return the HTML of the self-contained page that compares two releases.

    `made` is the date of the later release. The page shows that date, so it is the same whenever it is written.
    """
    compared = ComparisonTables.of(comparison)
    rows, publish = compared.rows, comparison.configurations[1].get("publish", {})
    nation = rows[rows["level"] == NATION]
    periods = [_period(comparison, nation, side) for side in ("old", "new")]
    names = (name.partition("/")[2] for name in (comparison.old, comparison.new))
    earlier, later = map(release_name, periods, names)
    facts = {
        "Earlier release": earlier,
        "Later release": later,
        "Date": date_text(made),
        "Next release": publish.get("next_release"),
        "Reason": comparison.reason,
        "Published by": publish.get("publisher"),
        "Source": publish.get("source"),
        "Licence": publish.get("licence"),
    }
    heading = (
        "Life expectancy in {1}, compared with {0}".format(*periods)
        if comparison.periods
        else f"Revisions to life expectancy, {periods[1]}"
    )
    movers = rows.loc[largest_movers(comparison, MOVERS_SHOWN).index]
    movers = movers[movers["status"] != "unchanged"]
    sections = [
        TextBlock("Main points", list(_main_points(compared))),
        TextBlock("What is different", list(_describe_differences(compared))),
        TextBlock("The nation", table=compared.changes(nation)),
        *(_reword_age_table(block) for block in change_by_age_blocks(comparison)),
        TextBlock("How many figures changed", table=compared.counts()),
        *[TextBlock("The largest changes", table=compared.changes(movers))] * (not movers.empty),
    ]
    return load_template("revisions.html").render(
        title=f"{heading}: {nation['area_name'].iloc[0]}",
        kicker=nation["area_name"].iloc[0],
        heading=heading,
        facts={name: text for name, text in facts.items() if text},
        banners={note: BANNERS[note] for note in comparison.banners},
        styles=page_styles("lists.css"),
        labels=compared.labels,
        over_time=bool(comparison.periods),
        sections=sections,
        lists={title: table for title, table in _full_lists(compared) if table.rows},
    )


def _period(comparison: Comparison, nation: pd.DataFrame, side: str) -> str:
    """Return the years that the national figure covers in one of two compared releases, such as `2016 to 2018`.

    `side` is `old` for the earlier release or `new` for the later.
    """
    first, last = nation[[f"{side}_first_year", f"{side}_last_year"]].dropna().iloc[0]
    return years_text(first, last, comparison.skipped(side))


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


def _list_some_names(names: Sequence[str]) -> str:
    """List names in a sentence. If there are many, give the first few and refer to the page's full lists."""
    if len(names) <= NAMES_SHOWN:
        return english_list(names)
    return f"{join_first_few(names, NAMES_SHOWN // 2)}, all listed under “In full”"


def _main_points(compared: ComparisonTables) -> Iterator[str]:
    """Yield the main points of a comparison: how many areas' figures changed in each way, and which they are."""
    comparison, labels = compared.comparison, compared.labels
    areas = compared.rows[compared.rows["level"] == AREA]

    def naming(rows: pd.DataFrame, what: str) -> list[str]:
        names = _list_some_names(compared.figure_names(rows))
        return [f"{capitalised(what)}, {counted(len(rows), 'figure')}: {names}."] * (not rows.empty)

    largest_first = areas.sort_values("change", key=abs, ascending=False, kind="stable")
    moved = largest_first[largest_first["status"].isin(["revised", "rose", "fell"])]
    verb = "clearly rose or fell" if comparison.periods else f"{'was' if len(moved) <= 1 else 'were'} revised"
    how_many = f"{len(moved):,}" if len(moved) else "none"
    yield f"Of {counted(len(areas), 'figure')} for {labels.many()}, {how_many} {verb}."
    if comparison.periods:
        by_chance = 1 - comparison.configurations[1].get("method", {}).get("confidence", Method().confidence)
        yield f"Chance alone would make about {format_expected_count(by_chance * areas['change_lower'].count())} do so."
    doubted = (moved["status"] == "revised") & ~supports_findings(moved)
    if not (largest := moved[~doubted][:1]).empty:
        change, name = compared.in_years(largest["change"].iloc[0]), compared.figure_names(largest)[0]
        which = "clear change" if comparison.periods else "change"
        yield f"The largest {which} is {change} years, in {name}.{left_out_for_doubt(doubted.to_numpy())}"
    for status, words in STATUS_WORDS.items():
        if status not in ("unchanged", "similar", "withheld"):
            yield from naming(largest_first[largest_first["status"] == status], words)
    if not comparison.periods:
        outside = largest_first[largest_first["outside_interval"]]
        yield from naming(outside, "now outside the earlier interval")
    if not (pooled := areas[areas["unit_changed"]].drop_duplicates("area_code")).empty:
        names = _list_some_names(pooled["area_name"].tolist())
        yield f"The pooling or the years used changed for {labels.counted(len(pooled))}: {names}."
    if parents := comparison.reformed_parents:
        names = join_first_few([compared.parent_names.get(code, code) for code in parents], None)
        yield f"Pools were formed again in {labels.counted(len(parents), 'parent')}: {names}."


def _describe_differences(compared: ComparisonTables) -> Iterator[str]:
    """Yield the sentences that say how the two releases differ in their years, data, settings and software."""
    comparison = compared.comparison
    if comparison.periods:
        yield "The two releases are for different years, so this is a change over time and no revision."
        if shared := len({*comparison.periods[0].years} & {*comparison.periods[1].years}):
            yield f"They share {counted(shared, 'year')} of deaths, which the test of change allows for."
        if comparison.by_age is None:
            yield "The test uses the published intervals, which may leave out chance at the oldest ages."
    elif not comparison.differences:
        yield "Nothing in the data, the settings or the software."
    if inputs := [_INPUTS.get(each.name, each.name) for each in _of_kind(comparison, "input")]:
        yield compared.labels.apply_to(f"New data were used for the {english_list(inputs)}.")
    yield from map(_setting_in_words, _of_kind(comparison, "setting", "version"))
    if comparison.unexplained:
        yield "The changes could not be split into their parts."
    else:
        yield from map(compared.labels.apply_to, describe_reasons(comparison))


def _setting_in_words(difference: Difference) -> str:
    """Describe a changed setting or software version in a sentence for the public.

    The values of settings for reading an input file are not quoted, since they concern only the publisher.
    """
    subject, _, quoted = describe_difference(difference).partition(": ")
    if subject == difference.name:
        section, _, key = subject.replace("_", " ").partition(".")
        subject = f"{_SECTIONS.get(section, section)}: the setting “{key.replace('.', ' ')}”"
    values = f" from {_value_in_words(difference.old)} to {_value_in_words(difference.new)}" if quoted else ""
    return f"{capitalised(subject)} changed{values}."


def _value_in_words(value: object) -> str:
    """Format the value of a setting for the public, such as `on`, `5,000` or `none`."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int | float):
        return f"{value:{',' if isinstance(value, float) else ''}.10g}"
    if isinstance(value, dict):
        value = [f"{key}: {_value_in_words(each)}" for key, each in value.items()]
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "none"
    return str(value or "none")


def _of_kind(comparison: Comparison, *kinds: str) -> Sequence[Difference]:
    return [each for each in comparison.differences if each.kind in kinds]


def _full_lists(compared: ComparisonTables) -> Iterator[tuple[str, TextTable]]:
    """Yield the title and table of each complete list of changes on the page that compares two releases.

    The lists are of the figures that changed, the small areas that are grouped differently or use different years,
    and the notes that changed.
    """
    rows, many = compared.rows, capitalised(compared.labels.many())
    moved = rows[~rows["status"].isin(["unchanged", "withheld"])]
    yield f"Every figure{'' if compared.comparison.periods else ' that changed'}", compared.changes(moved)
    yield f"{many} whose pooling or years changed", compared.pools()
    changed = rows[rows["flags_changed"]]
    old, new = (from_labels(changed[f"{side}_flags"]) for side in ("old", "new"))
    notes = []
    for flag in Flag:
        for words, bits in (("Now applies", new & ~old), ("No longer applies", old & ~new)):
            if flag is not Flag.REVISED and flag.on(bits).any():
                names = "; ".join(compared.figure_names(changed[flag.on(bits)]))
                notes.append((compared.labels.apply_to(flag.description), words, names))
    yield "Notes that changed", TextTable(("Note", "Change", "Figures"), notes)
