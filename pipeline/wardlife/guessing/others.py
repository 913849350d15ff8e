"""Guess what to do with the columns of an input table other than its area, sex, year, age and count.

Such a column may change what a row means, as a weight does. It may split the counts further, as cause of death does, or
give the larger area that each area is in.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wardlife.config.inputs import Source
from wardlife.guessing.draft import Answer, DraftSection
from wardlife.guessing.values import RawColumn, count_distinct, depends_on, is_one_to_one
from wardlife.inputs.findings import quote_cell
from wardlife.inputs.labels.labels import is_total
from wardlife.inputs.layout.column_meanings import Concern, judge_column
from wardlife.inputs.layout.contents import measure_labels
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.layout.other_column import OtherColumn
from wardlife.inputs.table.contract import Contract, is_heading_for
from wardlife.inputs.table.input_rows import TextColumn, finite_or_zero

MOST_VALUES_OFFERED = 3


def find_concerns(
    columns: Sequence[RawColumn], layout: TableLayout, contract: Contract, settings: Source
) -> dict[RawColumn, Concern]:
    """Return what the reader would suspect of each column that a layout does not use, such as that it is a weight.

    Guessed columns are not passed on as the user's own choice, since that would silence a doubt about a rival.
    """
    placed = {name: columns[at] for name, at in layout.columns.items() if at < len(columns)}
    rows = len(columns[0].cells)
    labels = {name: column.cells for name, column in placed.items() if name in contract.labels}
    labels |= {name: TextColumn.constant(text, rows) for name, text in layout.constants.items()}
    counted = [columns[at] for at in layout.across] or [
        c for name, c in placed.items() if name == contract.name
    ]
    counts = (
        np.sum([np.abs(finite_or_zero(c.numbers)) for c in counted], axis=0) if counted else np.ones(rows)
    )
    headings = {name: column.heading for name, column in placed.items()}
    settings = settings.model_copy(update={"columns": {}})
    others = {
        column: OtherColumn(str(column.name), column.cells, labels, counts, headings=headings)
        for column in columns
        if column.texts and column not in (*placed.values(), *counted)
    }
    return {c: concern for c, other in others.items() if (concern := judge_column(other, contract, settings))}


def ask_about_concerns(concerns: Mapping[RawColumn, Concern], entry: DraftSection) -> None:
    """Ask whether to apply each column that may be a weight or a unit.

    A column of statuses is left to the reader's warning, since no one setting follows from it.
    """
    for column, concern in concerns.items():
        name = str(column.name)
        if value := {"weight": name, "age_unit": name, "scale": 1000}.get(concern.setting):
            entry.ask(
                f"is {column} {concern.meaning}?",
                Answer("It is", {concern.setting: value}),
                Answer("It does not matter", {"ignore": [name]}),
            )


def configure_splits(
    columns: Sequence[RawColumn],
    layout: TableLayout,
    contract: Contract,
    entry: DraftSection,
    rivals: Collection[RawColumn],
) -> None:
    """Propose how to read each column, such as cause of death, that splits a count of one area, sex, year and age.

    The proposal is added to the draft settings, `entry`. It is to keep only the rows that hold the total, to add the
    rows up, or to ask the user. `rivals` are the columns that another choice deals with.
    """
    at = {position for name, position in layout.columns.items() if name in contract.labels}
    at |= {column.position for column in rivals}
    for column in columns:
        if own := measure_labels(column.cells, contract.name):
            columns = _filter_rows(columns, column, own)
    used = {*layout.columns.values(), *layout.across, *at}
    others = [c.position for c in columns if c.position not in used and c.is_label]
    counts = layout.columns.get(contract.name, min(layout.across, default=0))
    for position in sorted(others, key=lambda each: (-len(columns[each].texts), columns[each].is_numeric)):
        column, keys = columns[position], [columns[each] for each in at if each < len(columns)]
        if column.cells.blank.mean() > 0.5 or depends_on(column, keys):
            continue
        name, totals = str(column.name), [text for text in column.texts if is_total(text)]
        may_be_sex = len(column.texts) - len(totals) in (2, 3) and not column.is_additive
        if may_be_sex and entry.settings.get("sex") == "persons":
            at.add(position)
            _ask_if_sex(column, entry)
            continue
        if len(totals) == 1 or (contract.name == "population" and depends_on(columns[counts], keys)):
            kept = (totals or column.texts)[:1]
            why = "its total is read" if totals else "one is read, since they all have the same population"
            entry.guess("keep", {name: kept}, f"rows are split by {column}, and {why}.")
            columns = _filter_rows(columns, column, kept)
            continue
        at.add(position)
        if column.is_additive:
            entry.guess("sum_over", [name], f"the counts add up over {column}. Drop any subtotal.")
        else:
            entry.ask(
                f"rows are split by {column}. Add them up, or read one?",
                Answer("Each is a part of the count", {"sum_over": [name]}),
                *(
                    Answer("Read only this one", {"keep": {name: [t]}})
                    for t in column.texts[:MOST_VALUES_OFFERED]
                ),
            )


def _ask_if_sex(column: RawColumn, entry: DraftSection) -> None:
    """Ask whether a column with a few unknown labels holds the sexes, in a table that has no other for them."""
    no_sex = entry.withdraw("sex")
    no_area = entry.withdraw("area")
    first, second = [text for text in column.texts if not is_total(text)][:2]
    answers = []
    for male, female in ((first, second), (second, first)):
        meanings = {"columns": {"sex": column.name}, "labels": {"sex": {male: "male", female: "female"}}}
        answers.append(Answer(f"The sex, with {quote_cell(male)} for males", no_area | meanings))
    if no_area:
        answers.append(Answer("The area", no_sex | {"columns": {"area_code": column.name}}))
    answers.append(
        Answer("Parts of a count, to be added up", no_sex | no_area | {"sum_over": [str(column.name)]})
    )
    entry.ask(f"what does {column} hold?", *answers)


def _filter_rows(columns: Sequence[RawColumn], column: RawColumn, texts: Collection[str]) -> list[RawColumn]:
    """Return the columns with only the rows in which `column` holds one of these texts."""
    rows = column.cells.read(texts.__contains__, bool)
    return [replace(each, cells=each.cells.take(rows)) for each in columns]


def find_parents(columns: Sequence[RawColumn], layout: TableLayout) -> Mapping[str, tuple[str, str]]:
    """Map each area code to the code and name of the larger area that contains it, such as a ward's district.

    The map is empty if no column gives the larger areas.
    """
    if (at := layout.columns.get("area_code", len(columns))) >= len(columns):
        return {}
    area = columns[at]
    free = [c for c in columns if c.position not in layout.columns.values()]
    larger = [c for c in free if depends_on(c, [area]) and count_distinct([c]) < count_distinct([area])]
    found = [c for name in ("parent_code", "parent_name") for c in larger if is_heading_for(c.heading, name)]
    found = found or [
        c for c in larger if len(c.texts) > 1 and all(map(str.startswith, area.cells.texts, c.cells.texts))
    ]
    if (
        not found
    ):  # A column that is headed as the area, but holds larger places than the one that was chosen.
        found = [c for name in ("area_code", "area_name") for c in larger if is_heading_for(c.heading, name)]
    if not found:
        return {}
    name = next(c for c in reversed(found) if is_one_to_one(c, found[0]))
    return dict(zip(area.cells.texts, zip(found[0].cells.texts, name.cells.texts, strict=True), strict=True))
