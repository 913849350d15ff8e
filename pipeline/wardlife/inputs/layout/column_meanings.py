"""Judge whether a column that is passed over or summed over could change what a row of counts means.

A column is judged mainly by its values, and by how they vary with the area, sex, year and age, since its heading may
be in any language. `judge_column` is the entry point.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.inputs.findings import format_setting
from wardlife.inputs.labels import column_words as vocabulary
from wardlife.inputs.labels.dates import split_off_date
from wardlife.inputs.labels.infant_ages import DAYS_IN_YEAR, days_in_unit
from wardlife.inputs.labels.labels import OLDEST, age_of, is_total, year_of
from wardlife.inputs.labels.vocabulary import code_and_label, words
from wardlife.inputs.layout.other_column import OtherColumn, row_ids, settles, years_of
from wardlife.inputs.table.contract import DEATHS, Contract, measure_of, says_scaled
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Bools, Ints

MOST_CATEGORIES = 8
"""The most values that a column of units or statuses is expected to have."""
USUAL_SHARE = 0.9
"""The share of death records that one value must have for the others to look like exceptions, as statuses do."""
SAME_PLACE = 0.4
"""How far a column must agree within areas, from 0 for chance to 1 for always, to look like a second place."""
MOST_DAYS = 31
"""The highest number that an age in days or months is expected to have."""
NEAR_YEARS = 10
"""The furthest that a second date is usually from the year of its row. Dates of birth are further."""
_SAMPLE = 50


@dataclass(frozen=True)
class Concern:
    """What a column may mean, which rows that would change, and what the user can do about it."""

    meaning: str
    """A phrase such as "a weight"."""
    rows: Bools
    remedy: str
    setting: str
    labels: Mapping[str, TextColumn] = field(default_factory=dict)
    """The area or year that those rows would have if the column were used, whose figures are in doubt too."""


def judge_column(column: OtherColumn, contract: Contract, settings: Source) -> Concern | None:
    """Return how a column could change what its rows mean, or None if it is harmless or is listed in `ignore`.

    A concern with no rows is a column of categories in a file of death records, of which nothing more can be told.
    """
    if column.ignored:
        return None
    # These matter even if they are constant, or follow from the area.
    for judge in (_weight, _unit_of_counts, _unit_of_age, _void_rows):
        if concern := judge(column, contract, settings):
            return concern
    if len(column.values) == 1:
        return None
    if _is_date(column):
        return _second_date(column, settings)
    if len(column.values) == len(column.cells):  # It only identifies the rows.
        return None
    if column.follows or column.follows_from("sex", "age"):
        return None
    if settings.repeats == "sum" and not column.summed and any(map(is_total, column.values)):
        remedy = f"To add up only the parts, set {format_setting('sum_over', column.heading)}"
        return Concern("a total beside its parts", column.cells.read(is_total, bool), remedy, "sum_over")
    if _is_place(column, contract):
        return _second_place(column, settings)
    return _status(column, settings)


def _weight(column: OtherColumn, contract: Contract, settings: Source) -> Concern | None:
    """Recognise a weight by its heading or, in death records, by positive fractions that are not the ages."""
    named = column.says(vocabulary.WEIGHT)
    if not (named or (settings.one_row_per_death and column.cells.matches(r"^\d*[.,]\d+$").any())):
        return None
    numbers = column.numbers
    known = numbers[np.isfinite(numbers)]
    if 2 * len(known) <= (~column.cells.blank).sum() or (known == 1).all() or not known.any():
        return None
    if not named:
        fractions = len(known) == len(numbers) and known.min() > 0 and (known != known.round()).any()
        is_age = "age" in column.labels and np.median(np.abs(numbers - _ages(column))) < 5
        trait_of_area = column.follows and not (known == 1).any()
        if settings.weight or not fractions or is_age or trait_of_area:
            return None
    if contract is not DEATHS:
        return Concern("a weight", numbers != 1, "If it is, apply it to the counts in the file", "ignore")
    remedy = f"If it is, set {format_setting('weight', column.heading)}"
    return Concern("a weight", numbers != 1, remedy, "weight")


def _unit_of_counts(column: OtherColumn, contract: Contract, settings: Source) -> Concern | None:
    """Recognise a column that says that some or all of the counts are thousands, percentages or rates."""
    if len(column.values) > MOST_CATEGORIES:
        return None

    def is_scaled(text: str) -> bool:
        if re.fullmatch(r"1[ ,.]?000+", text):
            return column.says(vocabulary.UNIT)
        if text in ("3", "6"):
            return words(column.heading) == "unit mult"
        is_size_class = (
            re.search(r"\d", re.sub(r"1?[ ,.]?000", "", code_and_label(text)[1])) and column.follows
        )
        said = says_scaled(text) or vocabulary.THOUSANDS.match(words(text))
        return bool(said) and (len(column.values) == 1 or not is_size_class)

    scaled = list(filter(is_scaled, column.values))
    if len(scaled) == len(column.values) and not contract.is_survey:
        remedy = "For thousands, set scale = 1000"
        return (
            None
            if settings.scale
            else Concern("the unit of the counts", column.holds(scaled), remedy, "scale")
        )
    ratios = [text for text in column.values if text == "%" or vocabulary.RATIO.fullmatch(_wording(text))]
    if not (odd := scaled + ratios):
        return None
    return Concern("the unit of the counts", column.holds(odd), _choose_rows(column), "keep")


def _unit_of_age(column: OtherColumn, contract: Contract, settings: Source) -> Concern | None:
    """Recognise units of age by their names, or as codes that go only with numbers as small as days of a month."""
    if settings.age_unit or "age" not in column.labels or len(column.values) > MOST_CATEGORIES:
        return None
    units = {text: days_in_unit(text) for text in column.values}
    shorter = [text for text, days in units.items() if days and days < DAYS_IN_YEAR and len(text) > 1]
    if len(units) == 1 and not column.says(vocabulary.UNIT):  # It may be how often the counts are published.
        return None
    ages = _ages(column)
    if not shorter and len(units) > 1:
        known = (ages >= 0) & (ages <= OLDEST)
        ranges = pd.Series(ages[known]).groupby(column.cells.take(known).texts).agg(["min", "max", "size"])
        if ranges.empty:
            return None
        usual, young = ranges.loc[ranges["size"].idxmax()], ranges[ranges["max"] <= MOST_DAYS]
        # A category such as "child" has its ages to itself, whereas days and years share the same numbers.
        if usual["max"] > 2 * MOST_DAYS and usual["min"] < young["max"].max() and young["size"].sum() > 2:
            shorter = list(young.index)
    # An age that is 0, or that names its own unit, is read rightly already.
    if not (rows := column.holds(shorter) & (ages > 0)).any():
        return None
    return Concern(
        "the unit of age", rows, f"If it is, set {format_setting('age_unit', column.heading)}", "age_unit"
    )


def _void_rows(column: OtherColumn, contract: Contract, settings: Source) -> Concern | None:
    """Recognise values such as `deleted`, and versions such as `provisional` that are added to other versions."""
    if len(column.values) > MOST_CATEGORIES:
        return None
    void = [text for text in column.values if vocabulary.VOID.match(_wording(text))]
    if column.summed and not column.follows:
        void += [text for text in column.values if vocabulary.VERSION.match(_wording(text))]
    if not void or (len(column.values) == 1 and not column.says(vocabulary.STATUS)):
        return None
    return Concern("a status", column.holds(void), _choose_rows(column), "keep")


def _is_date(column: OtherColumn) -> bool:
    """Return whether most of a sample of a column's values are years, or dates or other parts of years."""
    sample = column.cells.take(slice(None, None, len(column.cells) // _SAMPLE + 1)).used
    return 2 * sum(bool(year_of(text) > 0 or split_off_date(text)[0]) for text in sample) > len(sample)


def _second_date(column: OtherColumn, settings: Source) -> Concern | None:
    """Judge a column of dates or years. It matters if they are near the year of their row, but not always the same.

    A column that follows from the year, as the year before does, is only another name for it.
    """
    if "year" not in column.labels or column.was_declined("year", settings):
        return None
    theirs, ours = years_of(column.cells), years_of(column.labels["year"])
    gaps = np.abs(theirs - ours)[both := (theirs > 0) & (ours > 0)]
    if not gaps.any() or np.median(gaps) > NEAR_YEARS or (not column.summed and settles(ours, theirs)):
        return None
    remedy = f"If it should give the year, set {column.advice_to_use('year')}"
    return Concern("a second date", both & (theirs != ours), remedy, "columns", {"year": column.cells})


def _is_place(column: OtherColumn, contract: Contract) -> bool:
    """Return whether a column holds a place: one with the codes of the areas, or one that mostly goes with the area."""
    if (areas := column.labels.get("area_code")) is None:
        return False
    of_deaths = contract is DEATHS
    return _has_area_codes(column) or (
        of_deaths and (column.says(vocabulary.RESIDENCE) or _goes_with(areas, column))
    )


def _has_area_codes(column: OtherColumn) -> bool:
    """Return whether most of a column's values are the codes or names of areas. Numbers may be codes of anything."""
    held = (column.labels[name] for name in ("area_code", "area_name") if name in column.labels)
    shared = {text for labels in held for text in labels.used}.intersection(column.values)
    return 2 * len(shared) > len(column.values) and not all(map(str.isdigit, shared))


def _second_place(column: OtherColumn, settings: Source) -> Concern | None:
    """Judge a column of places. It is harmless if the areas are said to be of residence, or if it only divides them."""
    areas = column.labels["area_code"]
    if vocabulary.RESIDENCE.search(words(column.headings.get("area_code", ""))) or column.says(
        vocabulary.BIRTH
    ):
        return None
    if column.was_declined("area_code", settings) and not column.says(vocabulary.RESIDENCE):
        return None
    if settles(column.ids, row_ids(areas)) or column.follows_from("area_code", "year"):
        return None
    remedy = f"If it is where people lived, set {column.advice_to_use('area_code')}"
    instead = {"area_code": column.cells} if _has_area_codes(column) else {}
    return Concern("a second place", column.cells.texts != areas.texts, remedy, "columns", instead)


def _status(column: OtherColumn, settings: Source) -> Concern | None:
    """Recognise a few values that mark some rows out from the rest.

    In a table of counts, whose rows are told apart without it, such a column can only be a remark on the counts. In
    death records it may as well describe the person, so it must be headed as a status or have one usual value.
    """
    marks = [text for text in column.values if not is_total(text)]
    is_figure = any(map(measure_of, words(column.heading).split())) or column.says(vocabulary.FIGURE)
    if (
        column.summed
        or not 1 < len(marks) <= MOST_CATEGORIES
        or (is_figure and np.isfinite(column.numbers).any())
    ):
        return None
    usual = column.ids == np.bincount(column.ids).argmax()
    if settings.one_row_per_death and usual.mean() < USUAL_SHARE and not column.says(vocabulary.STATUS):
        return Concern("a status", np.zeros(len(usual), bool), _choose_rows(column), "keep")
    return Concern("a status", ~usual & column.holds(marks), _choose_rows(column), "keep")


def _choose_rows(column: OtherColumn) -> str:
    return f"If only some rows should be read, set {format_setting('keep', {column.heading: '…'})}"


def _wording(text: str) -> str:
    return words(code_and_label(text)[1])


def _ages(column: OtherColumn) -> Ints:
    return column.labels["age"].read(lambda text: age_of(text).first)


def _goes_with(areas: TextColumn, column: OtherColumn) -> bool:
    """Return whether a column's usual value differs between areas, and most deaths in an area share their value.

    The measure is Cohen's kappa, for whether two deaths from different rows of one area agree.
    """

    def pairs(ids: Ints) -> float:
        return float((np.bincount(ids, column.counts) ** 2).sum() - (column.counts**2).sum())

    area, both = row_ids(areas), row_ids(areas, column.cells)
    if (in_areas := pairs(area)) < 1:
        return False
    by_chance = pairs(column.ids) / pairs(np.zeros_like(area))
    if pairs(both) / in_areas - by_chance <= SAME_PLACE * (1 - by_chance):
        return False
    usual = pd.Series(np.bincount(both, column.counts)[both]).groupby(area).idxmax()
    return len(np.unique(column.ids[usual])) > 1
