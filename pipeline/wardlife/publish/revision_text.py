"""A comparison in words and small tables. It is public: it gives no count of deaths, and nothing by age."""

import json
from collections.abc import Iterator

import pandas as pd

from wardlife.core.geography import LEVELS, NATION
from wardlife.core.text import SIMULATED, TextBlock, TextTable, counted, first_few
from wardlife.release.provenance import Difference
from wardlife.release.revision.attribution import PARTS
from wardlife.release.revision.comparison import Comparison, lasting_flags

STATUSES = ("revised", "unchanged", "newly_shown", "newly_withheld", "withheld", "added", "removed")
_SIDES = ("old", "new")
NAMES_SHOWN = 5
UNEXPLAINED = "The changes are not split into parts or by age: that needs internal/ in both releases."


def in_brief(comparison: Comparison) -> TextBlock:
    """For the end of a run."""
    areas = comparison.rows[comparison.rows["level"] == "area"]
    differing = first_few([_subject(each) for each in comparison.differences], NAMES_SHOWN)
    moved = f"{(areas['status'] == 'revised').sum():,} of {counted(len(areas), 'row')} of areas revised"
    if areas["change"].abs().max() > 0:
        largest = areas.loc[areas["change"].abs().idxmax()]
        moved += f". The largest change is {largest['change']:+.2f} years: {largest['area_name']}, {largest['sex']}"
    counts = areas["status"].value_counts()
    others = [
        f"{counts[name]:,} {_words(name)}"
        for name in ("newly_shown", "newly_withheld", "added", "removed")
        if name in counts
    ]
    lines = [f"What differs: {differing}", moved, *([f"Rows: {', '.join(others)}"] if others else [])]
    return TextBlock(f"Since {comparison.old}", [*lines, *_reformed(comparison, NAMES_SHOWN)])


def overview(comparison: Comparison, most_names: int | None) -> list[TextBlock]:
    lines = [
        *[SIMULATED] * comparison.simulated,
        *([f"Reason: {comparison.reason}"] if comparison.reason else []),
        *[UNEXPLAINED] * bool(comparison.unexplained),
    ]
    differences = [_difference(each, most_names) for each in comparison.differences]
    nation = comparison.rows[comparison.rows["level"] == NATION]
    return [
        *([TextBlock(lines=lines)] if lines else []),
        TextBlock("What differs", differences or ["Nothing in the inputs, the settings or the version."]),
        TextBlock("Rows", _counts_of_change(comparison, most_names), _statuses(comparison.rows)),
        TextBlock("The nation", table=changes(nation)),
    ]


def largest_movers(comparison: Comparison, most: int | None) -> pd.DataFrame:
    areas = comparison.rows[(comparison.rows["level"] == "area") & (comparison.rows["change"].abs() > 0)]
    return areas.sort_values("change", key=abs, ascending=False, kind="stable")[:most]


def changes(rows: pd.DataFrame) -> TextTable:
    names = ("change", *PARTS)
    figures = {f"{side} (interval)": _figure(rows, side) for side in _SIDES}
    columns = figures | {_words(name): rows[name].map(_signed) for name in names}
    return _text_table(rows, {"sex": rows["sex"], **columns}, numbers=len(columns))


def unit_changes(rows: pd.DataFrame) -> TextTable:
    areas = rows[rows["unit_changed"]].drop_duplicates(["level", "area_code"])
    return _text_table(areas, {f"{side} unit": _unit(areas, side) for side in _SIDES})


def flag_changes(rows: pd.DataFrame) -> TextTable:
    changed = rows[rows["flags_changed"]]
    flags = {
        f"{side} flags": lasting_flags(changed[f"{side}_flags"]).str.replace(";", ", ").replace("", "none")
        for side in _SIDES
    }
    return _text_table(changed, {"sex": changed["sex"], **flags})


def _text_table(rows: pd.DataFrame, columns: dict[str, pd.Series], numbers: int = 0) -> TextTable:
    """So many columns at the end are numbers."""
    columns = {"code": rows["area_code"], "name": rows["area_name"], **columns}
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return TextTable(list(columns), list(cells), range(len(columns) - numbers, len(columns)))


def _signed(years: float) -> str:
    return "" if pd.isna(years) else "0" if years == 0 else f"{years:+z.2f}"


def _figure(rows: pd.DataFrame, side: str) -> pd.Series:
    value, lower, upper = (
        rows[f"{side}_{name}"].map("{:.1f}".format, na_action="ignore").astype("str")
        for name in ("life_expectancy", "lower", "upper")
    )
    figure = value + (" (" + lower + "-" + upper + ")").fillna("")
    return figure.fillna("withheld").where(rows[f"{side}_unit_code"].notna(), "absent")


def _unit(rows: pd.DataFrame, side: str) -> pd.Series:
    first, last = (rows[f"{side}_{end}_year"].astype("str") for end in ("first", "last"))
    others = rows[f"{side}_pooled_with"]
    return first + "-" + last + (", with " + others.str.replace(";", ", ")).where(others != "", ", alone")


def _statuses(rows: pd.DataFrame) -> TextTable:
    counts = pd.crosstab(rows["level"], rows["status"])
    found = [status for status in STATUSES if status in counts]
    cells = [(level, *(f"{count:,}" for count in counts.loc[level, found])) for level in LEVELS]
    return TextTable(("", *map(_words, found)), cells, range(1, len(found) + 1))


def _counts_of_change(comparison: Comparison, most_names: int | None) -> list[str]:
    rows = comparison.rows
    flags = rows["flags_changed"].sum()
    units = rows.loc[rows["unit_changed"] & (rows["level"] == "area"), "area_code"].nunique()
    return [
        f"{counted(rows['outside_interval'].sum(), 'figure')} moved outside the old interval.",
        f"{counted(units, 'area')} changed unit or window, and {counted(flags, 'row')} changed flags.",
        *_reformed(comparison, most_names),
    ]


def _reformed(comparison: Comparison, most: int | None) -> Iterator[str]:
    if parents := comparison.reformed_parents:
        yield f"Units were formed again in {counted(len(parents), 'parent')}: {first_few(parents, most)}"


def _words(status: str) -> str:
    return status.replace("_", " ")


def _subject(difference: Difference) -> str:
    return {"input": "the {} input", "setting": "{}", "version": "the version of {}"}[difference.kind].format(
        difference.name
    )


def _difference(difference: Difference, most: int | None) -> str:
    old, new = (
        first_few(value, most) or "nothing"
        if difference.kind == "input"
        else json.dumps(value, ensure_ascii=False)
        for value in (difference.old, difference.new)
    )
    return f"{_subject(difference)}: from {old} to {new}"
