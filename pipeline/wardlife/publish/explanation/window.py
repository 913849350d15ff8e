"""Show how the place's window of years and its pool were chosen, by testing its size against the minimum."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from wardlife.core.flags import Flag
from wardlife.core.windows import Window
from wardlife.publish.explanation.counts import CountRows
from wardlife.publish.explanation.formulas import AND, IF, Formula
from wardlife.publish.explanation.layout import COUNT, PLAIN, Book, Column, Sheet, Table
from wardlife.publish.explanation.place import SEX_HEADINGS, Place
from wardlife.publish.explanation.settings import Settings

_STRATEGIES = {
    "smr": "by the likeness of their standardised mortality ratios",
    "class": "by class first, and then by the likeness of their standardised mortality ratios",
    "neighbours": "by shared boundaries",
}


def window_sheet(book: Book, place: Place) -> tuple[Sheet, Formula, Formula]:
    """Add the worksheet, and return it with the cells of the first and the last year that the figures use."""
    rule = "A wider place always uses the standard window, and the counts of all its areas, even those with no figure."
    if place.is_area:
        rule = (
            "An area uses the shortest window in which every sex reaches the minimum. If there is none, it takes the "
            "longest window, and is pooled with other areas of its parent if that is possible."
        )
    sheet = Sheet(
        book,
        "Window",
        "The choice of window and pool",
        place.labels.apply_to(rule),
        widths=(14, 24) + (12,) * 9,
    )
    sheet.section("The window that the release used")
    first = book.named("first_year", sheet.value("First year", place.window.first, "", PLAIN))
    last = book.named("last_year", sheet.value("Last year", place.window.last, "", PLAIN))
    if skipped := sorted(place.windows[-1].skipped):
        note = "Left out of every window by period.skip_years. They have no rows of counts."
        sheet.value("Skipped years", ", ".join(map(str, skipped)), note)
    return sheet, first, last


def write_choice(
    sheet: Sheet,
    place: Place,
    settings: Settings,
    deaths: Mapping[str, CountRows],
    people: Mapping[str, CountRows],
) -> None:
    """Write the test of the minimum for each area and window and for the whole, and say what followed from it."""
    sheet.value("Minimum person-years, for each sex", settings["minimum_population"], "", "#,##0.0#")
    sheet.value("Minimum deaths, for each sex", settings["minimum_deaths"], "", PLAIN)
    rows = list(product(range(len(place.parts)), place.windows))
    is_pool = place.is_area and len(place.parts) > 1
    has_total = len(place.parts) > 1

    sheet.section("Size against the minimum")
    table = sheet.table(len(rows) + has_total)
    table.labels("Code", [place.parts[part].code for part, _ in rows] + ["Total"] * has_total)
    whole = "The pool" if is_pool else "The whole place"
    table.labels("Name", [place.parts[part].name for part, _ in rows] + [whole] * has_total)
    table.labels(
        "Window", [window.description for _, window in rows] + [place.window.description] * has_total
    )
    sizes = [
        (_size_column(table, rows, heading, sex, counts[sex]), settings[minimum])
        for heading, counts, minimum in (
            ("Person-years", people, "minimum_population"),
            ("Deaths", deaths, "minimum_deaths"),
        )
        for sex in place.published
    ]
    tested = range(table.rows) if place.is_area else [table.rows - 1]
    tests = {row: AND(*(column[row] >= minimum for column, minimum in sizes)) for row in tested}
    table.add("Reaches the minimum", "", {row: IF(test, "yes", "no") for row, test in tests.items()})

    sheet.section("What followed")
    reached = {rows[row] for row, test in tests.items() if row < len(rows) and test.value}
    for sentence in _outcome(place, reached):
        sheet.paragraph(place.labels.apply_to(sentence))
    longest = place.windows[-1]
    fell_short = is_pool or (place.is_area and place.has(Flag.BELOW_MINIMUM))
    if fell_short and len(longest.span) + 2 <= place.setting("period.max_years", 0):
        sheet.paragraph(f"period.max_years allows more, but the release had no window longer than {longest}.")


def _size_column(
    table: Table, rows: Sequence[tuple[int, Window]], heading: str, sex: str, counts: CountRows
) -> Column:
    """Add the column of one sex's deaths or person-years, ending with the total of the parts if there are several."""
    column = table.add(heading, SEX_HEADINGS[sex], [counts.total(*row) for row in rows], COUNT)
    if table.rows > len(rows):
        column.put(len(rows), counts.at_all_ages())
    return column


def _outcome(place: Place, reached: set[tuple[int, Window]]) -> Iterator[str]:
    """Yield the sentences that explain the window and the pool. `reached` has each part and window that is enough."""
    used = place.window.description
    if place.has(Flag.EXCLUDED):
        yield f"The publisher excluded the place, so it has no figure. Its row gives the standard window, {used}."
    elif not place.is_area:
        short = place.has(Flag.BELOW_MINIMUM)
        yield f"The place {'is under' if short else 'reaches'} the minimum in {used}" + (
            ", so it has no figure. A wider place is never pooled." if short else "."
        )
    elif place.has(Flag.DEATHS_MISSING):
        yield f"The area's deaths are missing in {used}, so it has no figure and is not pooled."
    elif place.has(Flag.BELOW_MINIMUM):
        off = place.setting("aggregation.strategy") == "none"
        why = "pooling is turned off" if off else "no permitted pool in its parent reaches it"
        yield f"The area is under the minimum in every window, and {why}, so it has no figure."
    else:
        yield from _pool_outcome(place, reached) if len(place.parts) > 1 else _lone_outcome(place, reached)
        if previous := _kept_from(place):
            yield (
                f"This release is a revision. It kept the windows and pools that the parent had in {previous}, "
                "since all were still valid (aggregation.keep_units)."
            )


def _lone_outcome(place: Place, reached: set[tuple[int, Window]]) -> Iterator[str]:
    used = place.window.description
    shortest = next((window for window in place.windows if (0, window) in reached), place.window)
    if shortest != place.window:
        yield f"The area stands alone, and uses {used}. The shortest that would do is {shortest.description}."
    elif place.window == place.windows[0]:
        yield f"The area reaches the minimum in the standard window, {used}, so it stands alone."
    else:
        yield f"The area is under the minimum in the standard window. It first reaches it in {used}, and stands alone."


def _pool_outcome(place: Place, reached: set[tuple[int, Window]]) -> Iterator[str]:
    yield (
        f"These {len(place.parts)} areas are pooled over {place.window.description}, in which they reach the minimum "
        "together. Each is published with the pool's figure."
    )
    if large := len({part for part, _ in reached}):
        kept = ", or its pool was kept from an earlier release" if _kept_from(place) else ""
        yield (
            f"Of these, {large} could stand alone. Such an area is pooled if smaller ones need it to reach the "
            f"minimum{kept}."
        )
    if how := _STRATEGIES.get(place.setting("aggregation.strategy")):
        yield (
            f"Pools are formed {how}. That is a search over all the areas of the parent, which this workbook does not "
            "repeat."
        )


def _kept_from(place: Place) -> str | None:
    """Return the name of the earlier release whose windows and pools the area's parent kept, if it kept any."""
    revision = place.release.manifest.revision
    if revision and revision.units_kept and place.row["parent_code"] not in revision.reformed_parents:
        return revision.previous
    return None
