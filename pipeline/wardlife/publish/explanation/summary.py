"""Write the first worksheet, which sets the results beside the release's, and refuse results that differ."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from wardlife.core.columns import Number
from wardlife.core.errors import InputError, Problem
from wardlife.indicators.life_expectancy import HEADLINE, SAMPLING_LIMITS
from wardlife.publish.explanation.formulas import Formula, Operand
from wardlife.publish.explanation.layout import Book, Column, Sheet, Table
from wardlife.publish.explanation.limits import PLAUSIBLE, Results
from wardlife.publish.explanation.place import SEX_HEADINGS, Place, Row, level_name
from wardlife.release.history import State
from wardlife.release.provenance import versions

TOLERANCE = 1e-9
"""The most, in years, by which a result may differ from the release's unrounded figure."""
_MEASURES = {
    "life_expectancy": "Life expectancy at birth",
    "standard_error": "Standard error",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "sampling_lower": "Lower limit, deaths alone",
    "sampling_upper": "Upper limit, deaths alone",
    "deaths": "Deaths",
    "person_years": "Person-years",
}
"""The heading of each column of the release's table that the workbook reproduces."""
_DECIMALS = "#,##0.000000"


def summary_sheet(book: Book, place: Place) -> Sheet:
    """Add the first worksheet, with its introduction."""
    notes = [
        "The worksheets lead in order from the release's stored counts and settings to its figures. Numbers in blue "
        "are fixed. Those in black are formulas, which follow any change that you make to the place's counts. The "
        "nation's counts, the window and the pool stay as they were in the release."
    ]
    if (state := place.release.state) != State.CURRENT:
        notes.append(f"When this workbook was written, the state of the release was: {state}.")
    return Sheet(book, "Summary", "How life expectancy was worked out", *notes, widths=(11, 28) + (20,) * 5)


def refuse_unless_reproduced(place: Place, results: Mapping[str, Results]) -> None:
    """Raise `InputError` unless the workbook has every figure of the place's published rows, and no other."""
    if differences := tuple(each for sex in results for each in _differences(place, sex, results[sex])):
        made_with, remedy = (
            place.release.manifest.versions.get("wardlife"),
            "Run `wardlife verify --recompute` on it",
        )
        if made_with != versions()["wardlife"]:
            remedy = f"It was made by wardlife {made_with}, whose method may differ from this version's"
        fault = f"has figures for {place.title} that the workbook's formulas do not give, so none was written"
        raise InputError(
            Problem(str(place.release.path), fault, len(differences), differences, "figure", remedy=remedy)
        )


def _differences(place: Place, sex: str, results: Results) -> Iterator[str]:
    """Describe each of one sex's results that differs from the release's, before or after rounding."""
    if PLAUSIBLE in results and results[PLAUSIBLE].value != "no":
        yield f"{sex}: withheld as implausible in the release, but plausible in the workbook"
    published = place.published[sex]
    for name in _MEASURES:
        ours = float(results[name].value) if name in results else None
        exact = (place.unrounded or place.published)[sex].get(name, np.nan)
        if pd.isna(exact):
            # An early release withholds a count, and keeps no copy. Nor is a withheld pair of sampling limits kept.
            is_withheld = name == "deaths" or (name in SAMPLING_LIMITS and place.unrounded is not None)
            agrees = ours is None or is_withheld
        else:
            agrees = ours is not None and math.isclose(ours, exact, rel_tol=1e-12, abs_tol=TOLERANCE)
        is_only_rounded = place.unrounded and not (name == "deaths" and _has_noise(place))
        if not agrees:
            yield f"{sex} {name}: {exact} in the release, {ours} in the workbook"
        elif (
            is_only_rounded and not pd.isna(published.get(name)) and published[name] != _rounded(name, exact)
        ):
            yield f"{sex} {name}: {published[name]} is published, which is not {exact} rounded"


def _has_noise(place: Place) -> bool:
    """Return whether the release alters its published counts of deaths."""
    return place.setting("publish.protection") == "noise"


def _rounded(name: str, value: float) -> float:
    """Round a value as disclosure control rounds that column of the table of life expectancy."""
    column = HEADLINE.columns[name]
    assert isinstance(column, Number)
    return float(column.round(np.array([value]))[0])


def write_results(sheet: Sheet, place: Place, results: Mapping[str, Results]) -> None:
    """Add the table that sets each result beside the published one, with their difference."""
    sheet.section(f"Results for {place.window.description}, with {place.method.confidence * 100:g}% limits")
    rows = [
        (sex, name)
        for sex in place.published
        for name in _MEASURES
        if name in results[sex] or name == "life_expectancy"
    ]
    table = sheet.table(len(rows))
    table.labels("Sex", [SEX_HEADINGS[sex] for sex, _ in rows])
    table.labels("Measure", [_MEASURES[name] for _, name in rows])
    ours = table.add("Worked out here", "", [results[sex].get(name, "none") for sex, name in rows], _DECIMALS)
    if place.unrounded:
        _compare(table, ours, "Stored before rounding", "Difference", place.unrounded, rows, _DECIMALS)
        _compare(table, ours, "Published", "Difference from published", place.published, rows, "#,##0.0")
        sheet.paragraph(
            f"The release sets smallest_count to {place.setting('publish.smallest_count'):,}. Unrounded figures could "
            "be solved for small counts of deaths, so it publishes them to one decimal place, and counts as whole "
            "numbers. Each limit is calculated first, and then rounded."
        )
        if _has_noise(place):
            sheet.paragraph(
                "Published counts of deaths may also be slightly altered. The figures use the true counts."
            )
    else:
        _compare(table, ours, "Published", "Difference", place.published, rows, _DECIMALS)
    for sex in place.published:
        if not place.is_shown(sex):
            reasons = ", ".join(place.reasons_withheld(sex))
            ending = "" if PLAUSIBLE in results[sex] else " No life table is worked out for it."
            sheet.paragraph(
                f"The figure for {SEX_HEADINGS[sex].lower()} is withheld: see {reasons} below.{ending}"
            )
    if any(not pd.isna(row.get("mc_lower")) for row in place.published.values()):
        sheet.paragraph(
            "These are the analytic limits. The release's Monte Carlo limits come from random draws, which the "
            "command wardlife verify --recompute repeats."
        )


def _compare(
    table: Table,
    ours: Column,
    heading: str,
    difference_heading: str,
    stored: Mapping[str, Row],
    rows: list[tuple[str, str]],
    number_format: str,
) -> None:
    """Add a column of the release's values, and one of their differences from the workbook's."""
    values: list[Operand] = [
        "withheld" if pd.isna(stored[sex][name]) else stored[sex][name] for sex, name in rows
    ]
    theirs = table.add(heading, "", values, number_format)
    differences: dict[int, Formula] = {
        row: ours[row] - theirs[row] for row, value in enumerate(values) if not isinstance(value, str)
    }
    table.add(difference_heading, "", differences, "0.000000000")


def write_contents(sheet: Sheet) -> None:
    """Add the list of the other worksheets, which must all exist by now."""
    sheet.section("The worksheets")
    for name, title in list(sheet.book.contents.items())[1:]:
        sheet.entry((name, 2), (title, 0))


def write_provenance(sheet: Sheet, place: Place) -> None:
    """Add the section that identifies the place and the release, and gives the release's notes."""
    manifest = place.release.manifest
    sheet.section("The place and the release")
    facts = [
        ("Name", place.row["area_name"]),
        ("Code", place.row["area_code"]),
        ("Level", level_name(place)),
        (
            "Release",
            f"{place.release.name}, made on {manifest.made} by wardlife {manifest.versions.get('wardlife')}",
        ),
        ("SHA-256 of its manifest", place.release.manifest_sha256),
        *(("Note of the release", note) for note in manifest.notes if note not in sheet.book.banners),
    ]
    if not place.has_years:
        facts.append(
            ("Counts", "The release stores no yearly counts, so the working starts from each window's sums.")
        )
    for label, text in facts:
        sheet.entry((label, 2), (text, 0))
