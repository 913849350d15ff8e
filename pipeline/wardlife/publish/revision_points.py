"""Word the findings at the top of the page that compares two releases. None is drawn from doubted counts."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from wardlife.config import Method
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import (
    _,
    capitalised,
    joined,
    listed,
    number,
    plural,
    translated,
)
from wardlife.core.text import format_expected_count
from wardlife.publish.revision_counts import (
    NOTHING_REVISED,
    changed_verdicts,
    count_changed_verdicts,
    counted_figures,
    counts_by_level,
    move_words,
)
from wardlife.publish.revision_tables import ShownComparison, first_few
from wardlife.publish.revision_text import SIDES, largest_movers, reason_sentence
from wardlife.publish.wording import PEOPLE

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
        move = comparison.moves[at]
        notes: list[str] = []
        stated = pd.notna(row["change"]) and comparison.supports_findings[at]
        if stated:
            old, new = (number(row[f"{side}_life_expectancy"], 1) for side in SIDES)
            # Translators: Each placeholder is a life expectancy, such as 78.5.
            notes.append(
                _("Still {new}", new=new) if old == new else _("From {old} to {new}", old=old, new=new)
            )
        words = capitalised(move_words()[move])
        if comparison.periods and stated:
            (limits,) = shown.change_limits(shown.nation.loc[[at]])
            # Translators: {result} is such as "Rose", and {limits} such as "+0.1 to +0.5".
            notes.append(_("{result} (interval {limits})", result=words, limits=limits))
        elif comparison.left_interval[at]:
            notes.append(_("Left its old interval"))
        elif comparison.periods and row["reason"]:
            notes.append(reason_sentence(row["reason"]))
        result = _("In doubt") if move in ("doubted", "unchanged") else words
        change = shown.in_years(row["change"]) if stated else ""
        yield KeyFigure(translated(PEOPLE[row["sex"]]), change, result, notes)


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
    if (median := sizes.median()) > 0.05:
        return number(median, 1)
    # Translators: This takes the place of a number of years, as in "by a median of under 0.1 years".
    return _("under {number}", number=number(0.1, 1))


def _rises_and_falls(shown: ShownComparison, counts: pd.DataFrame) -> Iterator[str]:
    """Say how many of the areas' figures rose and fell and by how much, or of the wider places' if no area's did."""
    moved = [level for level in counts.index if counts.loc[level, ["rose", "fell"]].any()]
    if AREA not in moved:
        if counts["doubted"][AREA]:
            yield _("No figure for {area:a} rose or fell, apart from those in doubt.")
        else:
            yield _("No figure for {area:a} rose or fell.")
        moved = [level for level in moved if level != NATION and (level != PARENT or shown.has_parents)]
    for level in moved[:1] if AREA in moved else moved:
        rose, fell = counts.loc[level, ["rose", "fell"]]
        values = {
            "figures": counted_figures(counts["rows"][level]),
            "level": shown.labels.word(level),
            "rise": _median_size(shown, level, "rose"),
            "fall": _median_size(shown, level, "fell"),
        }
        if rose and fell:
            # Translators: {figures} is such as "20 figures". {rose} and {fell} are counts, either of which may be 1.
            yield _(
                "Of {figures} for {level:plural}, {rose} rose, by a median of {rise} years, "
                "and {fell} fell, by a median of {fall} years.",
                rose=number(rose),
                fell=number(fell),
                **values,
            )
        elif rose:
            yield plural(
                "Of {figures} for {level:plural}, {count} rose, by a median of {rise} years, and none fell.",
                "Of {figures} for {level:plural}, {count} rose, by a median of {rise} years, and none fell.",
                rose,
                **values,
            )
        else:
            yield plural(
                "Of {figures} for {level:plural}, none rose and {count} fell, by a median of {fall} years.",
                "Of {figures} for {level:plural}, none rose and {count} fell, by a median of {fall} years.",
                fell,
                **values,
            )


def _change_over_time(shown: ShownComparison, counts: pd.DataFrame) -> Iterator[str]:
    """Say how many of the areas' figures clearly rose and fell, beside what chance would give."""
    rose, fell, similar = counts.loc[AREA, ["rose", "fell", "similar"]]
    if not (tested := rose + fell + similar):
        yield _("No figure for {area:a} can be compared between the two periods.")
        return
    # Translators: {rose}, {fell} and {similar} are counts, any of which may be 0 or 1.
    yield plural(
        "Of {count} figure for {area:plural} that can be compared, {rose} clearly rose, {fell} clearly fell, "
        "and {similar} showed no clear change.",
        "Of {count} figures for {area:plural} that can be compared, {rose} clearly rose, {fell} clearly fell, "
        "and {similar} showed no clear change.",
        tested,
        rose=number(rose),
        fell=number(fell),
        similar=number(similar),
    )
    confidence = shown.comparison.configurations[1].get("method", {}).get("confidence", Method().confidence)
    by_chance = format_expected_count((1 - confidence) * tested)
    yield _("Chance alone would make about {number} rise or fall clearly.", number=by_chance)
    if rose > 1:
        yield _("The median clear rise is {size} years.", size=_median_size(shown, AREA, "rose"))
    if fell > 1:
        yield _("The median clear fall is {size} years.", size=_median_size(shown, AREA, "fell"))


def _describe_other_tables(shown: ShownComparison) -> str:
    """Say what was revised, where no life expectancy at birth was."""
    counts = shown.comparison.counts
    assert counts is not None
    if figures := counts["figures"].sum():
        return plural(
            "No life expectancy at birth was revised. The other tables have {count} revised figure.",
            "No life expectancy at birth was revised. The other tables have {count} revised figures.",
            figures,
        )
    if counts["marked"].any():
        return _("No figure was revised, but some confidence limits, verdicts or ranks were.")
    return translated(NOTHING_REVISED)


def _verdicts(shown: ShownComparison, *, say_none: bool) -> Iterator[str]:
    """Say how many verdicts against a wider place changed."""
    if count := count_changed_verdicts(shown.comparison):
        yield joined(_changed_verdicts(shown, count))
    elif count == 0 and say_none and shown.has_parents:
        yield _("No verdict changed on whether a place is higher or lower than its {parent} or {nation}.")
    elif count == 0 and say_none:
        yield _("No verdict changed on whether a place is higher or lower than {nation}.")


def _changed_verdicts(shown: ShownComparison, count: int) -> Iterator[str]:
    """Yield the sentences that count the changed verdicts, and those of them that need a caveat."""
    if shown.has_parents:
        yield plural(
            "{count} verdict changed on whether a place is higher or lower than its {parent} or {nation}.",
            "{count} verdicts changed on whether a place is higher or lower than its {parent} or {nation}.",
            count,
        )
    else:
        yield plural(
            "{count} verdict changed on whether a place is higher or lower than {nation}.",
            "{count} verdicts changed on whether a place is higher or lower than {nation}.",
            count,
        )
    changed = changed_verdicts(shown.comparison)
    in_one = ((changed["old"] == "") | (changed["new"] == "")).sum()
    if in_one == count:
        # Translators: This and the next two follow a count of the verdicts that changed.
        yield plural(
            "It is given in only one of the releases.",
            "Each of them is given in only one of the releases.",
            count,
        )
    elif in_one:
        yield plural(
            "That includes {count} given in only one of the releases.",
            "That includes {count} given in only one of the releases.",
            in_one,
        )
    if doubted := changed["doubted"].sum():
        yield _("The counts behind {number} of them are in doubt.", number=number(doubted))


def _wider_places_outside(shown: ShownComparison, counts: pd.DataFrame) -> str:
    """Say how many figures of each wider level left their old intervals, and name the first few places."""
    rows = wider_places_outside(shown)
    if rows.empty and counts["doubted"].drop(AREA).any():
        return _("No figure for a wider place left its earlier confidence interval, apart from any in doubt.")
    if rows.empty:
        return _("No figure for a wider place left its earlier confidence interval.")
    levels = [
        _("{number} for {nation}", number=number(count))
        if level == NATION
        else _("{number} for {level:plural}", number=number(count), level=shown.labels.word(str(level)))
        for level, count in counts["outside_interval"].items()
        if (rows["level"] == level).any()
    ]
    # Translators: {counts} is such as "3 for districts and 1 for the nation".
    sentences = [
        _(
            "Figures for wider places that left their earlier confidence intervals: {counts}.",
            counts=listed(levels),
        )
    ]
    if names := rows[rows["level"] != NATION].drop_duplicates(["level", "area_code"])["area_name"].tolist():
        # Translators: "They" are the figures that left their intervals.
        sentences.append(_("They are in {places}.", places=first_few(names, NAMES_SHOWN)))
    return joined(sentences)


def _largest(shown: ShownComparison) -> Iterator[str]:
    """Give the largest change among the areas, or among the wider places if no area has one."""
    comparison = shown.comparison
    areas, wider = (largest_movers(comparison, None, wider=each) for each in (False, True))
    rows = wider[shown.is_named[wider.index]] if areas.empty else areas
    for link, change in zip(shown.links(rows[:1]), rows["change"][:1], strict=True):
        values = {"change": shown.in_years(change), "place": f"{link.name} ({link.detail})"}
        if comparison.periods and areas.empty:
            yield _("The largest clear change among wider places is {change} years, in {place}.", **values)
        elif comparison.periods:
            yield _("The largest clear change among {area:plural} is {change} years, in {place}.", **values)
        elif areas.empty:
            yield _("The largest revision among wider places is {change} years, in {place}.", **values)
        else:
            yield _("The largest revision among {area:plural} is {change} years, in {place}.", **values)


def _left_out(counts: pd.DataFrame) -> Iterator[str]:
    """Count the figures, at all levels, that have no change to report."""
    total = counts.sum()
    sentences = {
        "doubted": plural(
            "Revised, but left out of these findings since its counts are in doubt: {count} figure.",
            "Revised, but left out of these findings since their counts are in doubt: {count} figures.",
            total["doubted"],
        ),
        "not_comparable": plural(
            "Not comparable between the periods: {count} figure.",
            "Not comparable between the periods: {count} figures.",
            total["not_comparable"],
        ),
        "newly_shown": plural(
            "Now published, having been withheld: {count} figure.",
            "Now published, having been withheld: {count} figures.",
            total["newly_shown"],
        ),
        "newly_withheld": plural(
            "Now withheld: {count} figure.", "Now withheld: {count} figures.", total["newly_withheld"]
        ),
        "added": plural("New: {count} figure.", "New: {count} figures.", total["added"]),
        "removed": plural(
            "No longer listed: {count} figure.", "No longer listed: {count} figures.", total["removed"]
        ),
    }
    if found := [text for move, text in sentences.items() if total[move]]:
        yield joined(found)
