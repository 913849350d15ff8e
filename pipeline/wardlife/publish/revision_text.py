"""Describe the comparison of two releases in sentences and small tables, for the terminal.

The text names no input file, and gives no count of deaths. What the page shares is in the current language.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.counts import band_names
from wardlife.core.geography import AREA, NATION
from wardlife.core.language import (
    in_context,
    joined,
    number,
    plural,
)
from wardlife.core.text import TextBlock, TextTable, counted, join_first_few
from wardlife.publish.revision_counts import counts_by_level, describe_counts, tabulate_moves
from wardlife.publish.shown import interval_text
from wardlife.release.manifest import Revision
from wardlife.release.provenance import Difference
from wardlife.release.revision.attribution import BOUNDARY, PARTS
from wardlife.release.revision.comparison import Comparison
from wardlife.release.revision.over_time import CHANGE_LIMITS
from wardlife.release.revision.reasons import Reason

SIDES = ("old", "new")
NAMES_SHOWN = 5
SMALLEST_MOVE = 0.05
"""The smallest change, in years, that is named as one of the largest. Any less would read as 0.0."""
BROAD_AGES = (0, 15, 45, 65, 75)
_NO_CAUSE = "(presentation only)"
UNEXPLAINED = (
    "The changes are not split into parts or by age: that needs internal/ in both releases, and like bands."
)


def name_differences(differences: list[Difference]) -> str:
    """Name the first few inputs, settings and software versions that differ, or return `nothing`.

    Those that cannot move a figure come last, and say so.
    """
    others, presentation = (
        join_first_few(
            [_subject(each) for each in differences if each.is_presentation == wanted], NAMES_SHOWN
        )
        for wanted in (False, True)
    )
    return "; ".join(filter(None, [others, presentation and f"{presentation} {_NO_CAUSE}"])) or "nothing"


def summarise_revision(comparison: Comparison, revision: Revision | None) -> TextBlock:
    """Summarise a revision in a few lines for the end of a run: what differs, and how many figures were revised.

    `revision` is the release's own record. If it keeps an earlier revision, the summary also says what it changed.
    """
    lines = [f"What differs: {name_differences(comparison.differences)}", *describe_counts(comparison)]
    if revision and revision.kept:
        lines.insert(1, f"What differs from {revision.previous}: {name_differences(revision.differences)}")
    for _, largest in largest_movers(comparison, 1).iterrows():
        years = format_change(largest["change"], comparison)
        lines.append(
            f"The largest change in an area is {years} years: {largest['area_name']}, {largest['sex']}"
        )
    return TextBlock(
        f"Since {comparison.old}",
        [*lines, *describe_reasons(comparison), *_reformed(comparison, NAMES_SHOWN)],
    )


def comparison_overview(comparison: Comparison, most_names: int | None) -> list[TextBlock]:
    """Return the overview of two releases that `wardlife compare` prints.

    It says which inputs and settings differ, how many figures changed, and how the national figures changed.
    `most_names` limits how many districts are named as having regrouped their small areas. None names them all.
    """
    lines = [
        *comparison.banners,
        *_periods(comparison),
        *([f"Reason: {comparison.reason}"] if comparison.reason else []),
        *([UNEXPLAINED] if comparison.unexplained else describe_reasons(comparison)),
    ]
    differences = [
        describe_difference(each) + f" {_NO_CAUSE}" * each.is_presentation
        for each in sorted(comparison.differences, key=lambda each: each.is_presentation)
    ]
    if comparison.periods:
        differences.insert(
            0, "the years: from {} to {}".format(*(each.description for each in comparison.periods))
        )
    nation = comparison.rows[comparison.rows["level"] == NATION]
    statuses = tabulate_moves(comparison, "", str)
    return [
        *([TextBlock(lines=lines)] if lines else []),
        TextBlock("What differs", differences or ["Nothing in the inputs, the settings or the version."]),
        TextBlock("Rows", _counts_of_change(comparison, most_names), statuses),
        TextBlock("The nation", table=tabulate_changes(nation, comparison)),
        *_change_by_age_blocks(comparison),
    ]


def _periods(comparison: Comparison) -> Iterator[str]:
    """Yield the caveats that apply when two compared releases cover different years.

    Yields nothing if one is a revision of the other.
    """
    if comparison.periods:
        old, new = comparison.periods
        yield f"This is a change over time, from {old.description} to {new.description}, and no revision."
        if shared := len({*old.years} & {*new.years}):
            yield f"The periods share {counted(shared, 'year')} of deaths, which the test of change allows for."
        if comparison.by_age is None:
            yield "A copy without internal/ gives the test only its limits, which may leave out the open band."


def _change_by_age_blocks(comparison: Comparison) -> Iterator[TextBlock]:
    """Yield the table of the nation's change by broad age group, if there is one to give."""
    if (changes := national_change_by_age(comparison)) is not None:
        rows = [
            (sex, *(format_change(each, comparison) for each in row)) for sex, *row in changes.itertuples()
        ]
        headings = ("sex", *band_names(list(map(int, changes.columns))))
        yield TextBlock(
            "The nation's change by age, in years", table=TextTable(headings, rows, range(1, len(headings)))
        )


def national_change_by_age(comparison: Comparison) -> pd.DataFrame | None:
    """Return the nation's change in years, with a row for each sex and a column for each broad age group's first age.

    Returns None unless the releases are of different years, and their change could be split by age.
    """
    split = comparison.by_age
    if not (comparison.periods and split and (nation := _comparable_nation(comparison, split.keys)).any()):
        return None
    starts = [age for age in BROAD_AGES if age in split.ages]
    sums = np.add.reduceat(split.contribution[nation], [split.ages.index(age) for age in starts], axis=1)
    return pd.DataFrame(sums, split.keys["sex"][nation], starts)


def _comparable_nation(comparison: Comparison, keys: pd.DataFrame) -> np.ndarray:
    """Return which of `keys` are those of the nation, for a sex whose two figures may be compared."""
    rows = comparison.rows[comparison.supports_findings]
    return ((keys["level"] == NATION) & keys["sex"].isin(rows["sex"][rows["level"] == NATION])).to_numpy()


def largest_movers(comparison: Comparison, most: int | None, *, wider: bool = False) -> pd.DataFrame:
    """Return up to `most` rows of the areas, or of the wider places, that rose or fell, the largest change first.

    Rows that are not comparable, or whose counts are in doubt, are left out.
    """
    rows = comparison.rows
    sizes = rows["change"][comparison.moves.isin(["rose", "fell"]) & ((rows["level"] != AREA) == wider)].abs()
    return rows.loc[sizes[sizes >= SMALLEST_MOVE].sort_values(ascending=False, kind="stable").index[:most]]


def tabulate_changes(rows: pd.DataFrame, comparison: Comparison) -> TextTable:
    """Tabulate the old and new figures and the change for the given rows of a comparison.

    A change between different periods also has its confidence interval and a verdict, such as rose or fell. A
    revision shows how much of the change is due to population, deaths, method and boundaries.
    """

    def in_years(name: str) -> pd.Series:
        return as_printed(rows, name).map(partial(format_change, comparison=comparison)).astype("str")

    pools = (
        rows["new_pooled_with"]
        .fillna("")
        .map(lambda codes: codes and f" (pooled with {join_first_few(codes.split(';'), 2)})")
    )
    columns = {"code": rows["area_code"], "name": rows["area_name"] + pools.astype("str"), "sex": rows["sex"]}
    first_number = len(columns)
    columns |= {f"{side} (interval)": pd.Series(figure_texts(rows, side)) for side in SIDES}
    columns["change"] = in_years("change")
    if comparison.periods:
        limits = in_years("change_lower") + " to " + in_years("change_upper")
        columns["its interval"] = limits.where(rows["change_lower"].notna(), "")
        columns["verdict"] = rows["status"].map(_words)
    else:
        columns |= {_words(name): in_years(name) for name in (*PARTS, BOUNDARY) if name in rows}
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return TextTable(list(columns), list(cells), range(first_number, len(columns)))


def as_printed(rows: pd.DataFrame, name: str) -> pd.Series:
    """Return a column of changes or limits for `format_change`. A limit that gives a verdict stays off zero."""
    if name not in CHANGE_LIMITS:
        return rows[name]
    return pd.Series(replace(CHANGE_LIMITS[name], decimals=2).round(rows[name].to_numpy()), rows.index)


def describe_reasons(comparison: Comparison) -> Iterator[str]:
    """Yield a sentence for each reason why some changes are not split or not comparable, with how many it covers."""
    for label, count in comparison.rows["reason"].value_counts().drop("", errors="ignore").items():
        if comparison.periods:
            counted_out = plural("Not comparable, {count} figure.", "Not comparable, {count} figures.", count)
        else:
            counted_out = plural(
                "Not split into parts, {count} figure.", "Not split into parts, {count} figures.", count
            )
        yield joined([counted_out, reason_sentence(str(label))])


def reason_sentence(label: str) -> str:
    """Return the sentence for a value of the column `reason`, or "" if it is empty or is that of a later version."""
    return next((each.description for each in Reason if each.label == label), "")


def format_change(years: float, comparison: Comparison) -> str:
    """Format a change in years with its sign, as `0` if it rounds to zero, or as "" if it is missing.

    It has two decimal places, or one if the comparison protects small counts.
    """
    if pd.isna(years):
        return ""
    decimals = 1 if comparison.protected else 2
    return number(years, decimals, signed=True) if round(float(years), decimals) else "0"


def figure_texts(rows: pd.DataFrame, side: str) -> list[str]:
    """Format each row's life expectancy and interval in the `old` or the `new` release, according to `side`.

    A missing figure is `withheld`, or `absent` if that release does not have the place.
    """

    def text(value: float, lower: float, upper: float, is_listed: bool) -> str:
        if math.isnan(value):
            if is_listed:
                return in_context("in place of a figure", "withheld")
            return in_context("in place of a figure", "absent")
        return number(value, 1) + ("" if math.isnan(lower) else f" ({interval_text(lower, upper)})")

    names = ("life_expectancy", "lower", "upper")
    figures = (rows[f"{side}_{name}"].astype(float).tolist() for name in names)
    return list(map(text, *figures, rows[f"{side}_unit_code"].notna().tolist()))


def _counts_of_change(comparison: Comparison, most_names: int | None) -> list[str]:
    """Return sentences that count what changed between two releases.

    They count the figures that moved outside their old confidence interval (in a revision only), the areas that are
    combined with different areas or use different years, and the rows whose flags changed. They also name up to
    `most_names` of the districts whose small areas were regrouped.
    """
    rows = comparison.rows
    flags = rows["flags_changed"].sum()
    units = rows.loc[rows["unit_changed"] & (rows["level"] == "area"), "area_code"].nunique()
    outside = counts_by_level(comparison)["outside_interval"].sum()
    return [
        *describe_counts(comparison),
        *[f"{counted(outside, 'figure')} moved outside the old interval."] * (not comparison.periods),
        f"{counted(units, 'area')} changed unit or window, and {counted(flags, 'row')} changed flags.",
        *_reformed(comparison, most_names),
    ]


def _reformed(comparison: Comparison, most: int | None) -> Iterator[str]:
    """Yield a sentence that names the districts in which a revision regrouped the areas too small to stand alone.

    At most `most` are named. Yields nothing if there are none.
    """
    if parents := comparison.reformed_parents:
        yield f"Pools were formed again in {counted(len(parents), 'parent')}: {join_first_few(parents, most)}"


def _words(status: str) -> str:
    return status.replace("_", " ")


def _subject(difference: Difference) -> str:
    """Name the thing that differs between two releases, such as `the deaths input` or a configuration key."""
    forms = {"input": "the {} input", "setting": "{}", "version": "the version of {}"}
    return forms[difference.kind].format(difference.name)


def describe_difference(difference: Difference) -> str:
    """Describe one difference between two releases, with the old and new values of a setting or version.

    Input files, and the settings for reading them, are not quoted: they are in the manifest, but not for the
    public.
    """
    if difference.kind == "input":
        return _subject(difference)
    if difference.name in ("publish.translations", "publish.commentary"):
        return f"the files that {difference.name} names"
    if difference.name.startswith("input.") and difference.name != "input.simulated":
        return f"how the {difference.name.removeprefix('input.')} input is read"
    old, new = (json.dumps(value, ensure_ascii=False) for value in (difference.old, difference.new))
    return f"{_subject(difference)}: from {old} to {new}"
