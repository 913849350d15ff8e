"""Word the findings at the top of the page that compares two releases. None is drawn from doubted counts."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from wardlife.config import Method
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import capitalised
from wardlife.core.text import counted, format_expected_count, join_first_few
from wardlife.publish.revision_counts import (
    MOVE_WORDS,
    NOTHING_REVISED,
    changed_verdicts,
    count_changed_verdicts,
    counts_by_level,
)
from wardlife.publish.revision_tables import ShownComparison
from wardlife.publish.revision_text import SIDES, largest_movers
from wardlife.publish.wording import PEOPLE, english_list

NAMES_SHOWN = 3


@dataclass(frozen=True)
class KeyFigure:
    """The nation's change for one sex."""

    people: str
    change: str
    """The change in years, or "" if it may not be stated."""
    result: str
    """The words that stand in place of a change."""
    notes: list[str]


def key_figures(shown: ShownComparison) -> Iterator[KeyFigure]:
    """Yield the nation's change for each sex."""
    comparison = shown.comparison
    for at, row in shown.nation.iterrows():
        move, notes = comparison.moves[at], []
        stated = pd.notna(row["change"]) and comparison.supports_findings[at]
        if stated:
            old, new = (f"{row[f'{side}_life_expectancy']:.1f}" for side in SIDES)
            notes.append(f"Still {new}" if old == new else f"From {old} to {new}")
        if comparison.periods and stated:
            (limits,) = shown.change_limits(shown.nation.loc[[at]])
            notes.append(f"{capitalised(MOVE_WORDS[move])} (interval {limits})")
        elif comparison.left_interval[at]:
            notes.append("Left its old interval")
        elif comparison.periods and row["reason_text"]:
            notes.append(shown.labels.apply_to(row["reason_text"]))
        result = "In doubt" if move in ("doubted", "unchanged") else capitalised(MOVE_WORDS[move])
        yield KeyFigure(PEOPLE[row["sex"]], shown.in_years(row["change"]) if stated else "", result, notes)


def briefing_points(shown: ShownComparison) -> list[str]:
    """Return the main points of a revision, or of a change between two periods."""
    comparison, counts = shown.comparison, counts_by_level(shown.comparison)
    if comparison.periods:
        return [*_change_over_time(shown, counts), *_largest(shown), *_left_out(counts)]
    if not counts[["rose", "fell", "doubted", "newly_shown", "newly_withheld"]].any(axis=None):
        return [_describe_other_tables(shown), *_verdicts(shown, say_none=False), *_left_out(counts)]
    return [
        *_rises_and_falls(shown, counts),
        *_verdicts(shown, say_none=True),
        _wider_places_outside(shown, counts),
        *_largest(shown),
        *_left_out(counts),
    ]


def wider_places_outside(shown: ShownComparison) -> pd.DataFrame:
    """Return the rows of the places above the areas that left their old intervals, the largest change first."""
    rows = shown.comparison.rows
    outside = rows[shown.comparison.left_interval & (rows["level"] != AREA) & shown.is_named]
    return outside.sort_values("change", key=abs, ascending=False, kind="stable")


def _median_size(shown: ShownComparison, level: str, move: str) -> str:
    """Format the median size of a level's rises or falls, in years."""
    comparison = shown.comparison
    sizes = comparison.rows["change"][(comparison.rows["level"] == level) & (comparison.moves == move)].abs()
    return f"{median:.1f}" if (median := sizes.median()) > 0.05 else "under 0.1"


def _rises_and_falls(shown: ShownComparison, counts: pd.DataFrame) -> Iterator[str]:
    """Say how many of the areas' figures rose and fell and by how much, or of the wider places' if no area's did."""
    moved = [level for level in counts.index if counts.loc[level, ["rose", "fell"]].any()]
    if AREA not in moved:
        unless = ", apart from those in doubt" if counts["doubted"][AREA] else ""
        yield f"No figure for {shown.labels.with_article()} rose or fell{unless}."
        moved = [level for level in moved if level != NATION and (level != PARENT or shown.has_parents)]
    for level in moved[:1] if AREA in moved else moved:
        rose, fell = (
            f"{count:,} {move}, by a median of {_median_size(shown, level, move)} years"
            if (count := counts[move][level])
            else f"none {move}"
            for move in ("rose", "fell")
        )
        figures, places = counted(counts["rows"][level], "figure"), shown.labels.many(level)
        yield f"Of {figures} for {places}, {rose}{', and' if counts['rose'][level] else ' and'} {fell}."


def _change_over_time(shown: ShownComparison, counts: pd.DataFrame) -> Iterator[str]:
    """Say how many of the areas' figures clearly rose and fell, beside what chance would give."""
    places, (rose, fell, similar) = shown.labels.many(), counts.loc[AREA, ["rose", "fell", "similar"]]
    if not (tested := rose + fell + similar):
        yield f"No figure for {shown.labels.with_article()} can be compared between the two periods."
        return
    yield (
        f"Of {counted(tested, 'figure')} for {places} that can be compared, {rose:,} clearly rose, "
        f"{fell:,} clearly fell, and {similar:,} showed no clear change."
    )
    confidence = shown.comparison.configurations[1].get("method", {}).get("confidence", Method().confidence)
    by_chance = format_expected_count((1 - confidence) * tested)
    yield f"Chance alone would make about {by_chance} rise or fall clearly."
    for move, noun, count in (("rose", "rise", rose), ("fell", "fall", fell)):
        if count > 1:
            yield f"The median clear {noun} is {_median_size(shown, AREA, move)} years."


def _describe_other_tables(shown: ShownComparison) -> str:
    """Say what was revised, where no life expectancy at birth was."""
    counts = shown.comparison.counts
    assert counts is not None
    if figures := counts["figures"].sum():
        return f"No life expectancy at birth was revised. The other tables have {counted(figures, 'revised figure')}."
    if counts["marked"].any():
        return "No figure was revised, but some confidence limits, verdicts or ranks were."
    return NOTHING_REVISED


def _verdicts(shown: ShownComparison, *, say_none: bool) -> Iterator[str]:
    """Say how many verdicts against a wider place changed."""
    wider = f"its {shown.labels.one(PARENT)} or the nation" if shown.has_parents else "the nation"
    if count := count_changed_verdicts(shown.comparison):
        changed = changed_verdicts(shown.comparison)
        in_one = ((changed["old"] == "") | (changed["new"] == "")).sum()
        sentences = [
            f"{counted(count, 'verdict')} changed on whether a place is higher or lower than {wider}."
        ]
        if in_one == count:
            sentences.append("Each of them is given in only one of the releases.")
        elif in_one:
            sentences.append(f"That includes {in_one:,} given in only one of the releases.")
        if doubted := changed["doubted"].sum():
            sentences.append(f"The counts behind {doubted:,} of them are in doubt.")
        yield " ".join(sentences)
    elif count == 0 and say_none:
        yield f"No verdict changed on whether a place is higher or lower than {wider}."


def _wider_places_outside(shown: ShownComparison, counts: pd.DataFrame) -> str:
    """Say how many figures of each wider level left their old intervals, and name the first few places."""
    rows = wider_places_outside(shown)
    if rows.empty:
        unless = ", apart from any in doubt" if counts["doubted"].drop(AREA).any() else ""
        return f"No figure for a wider place left its earlier confidence interval{unless}."
    levels = [
        f"{counts['outside_interval'][level]:,} for {'the nation' if level == NATION else shown.labels.many(level)}"
        for level in counts.index
        if (rows["level"] == level).any()
    ]
    names = rows[rows["level"] != NATION].drop_duplicates(["level", "area_code"])["area_name"].tolist()
    some = join_first_few(names, NAMES_SHOWN) if len(names) > NAMES_SHOWN else english_list(names)
    among = f" They are in {some}." if names else ""
    return f"Figures for wider places that left their earlier confidence intervals: {english_list(levels)}.{among}"


def _largest(shown: ShownComparison) -> Iterator[str]:
    """Give the largest change among the areas, or among the wider places if no area has one."""
    comparison = shown.comparison
    areas, wider = (largest_movers(comparison, None, wider=each) for each in (False, True))
    rows, among = (
        (wider[shown.is_named[wider.index]], "wider places") if areas.empty else (areas, shown.labels.many())
    )
    for link, change in zip(shown.links(rows[:1]), rows["change"][:1], strict=True):
        what, years = "clear change" if comparison.periods else "revision", shown.in_years(change)
        yield f"The largest {what} among {among} is {years} years, in {link.name} ({link.detail})."


def _left_out(counts: pd.DataFrame) -> Iterator[str]:
    """Count the figures, at all levels, that have no change to report."""
    sentences = {
        "doubted": "Revised, but left out of these findings since their counts are in doubt: {}.",
        "not_comparable": "Not comparable between the periods: {}.",
        "newly_shown": "Now published, having been withheld: {}.",
        "newly_withheld": "Now withheld: {}.",
        "added": "New: {}.",
        "removed": "No longer listed: {}.",
    }
    found = [
        text.format(counted(n, "figure")) for move, text in sentences.items() if (n := counts[move].sum())
    ]
    if found:
        yield " ".join(found)
