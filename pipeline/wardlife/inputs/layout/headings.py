"""Work out what each column of a table holds, from its headings and the user's settings."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from wardlife.config.inputs import Source
from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.findings import format_items, format_setting, quote_cell
from wardlife.inputs.labels.vocabulary import code_and_label
from wardlife.inputs.layout.across import LabelsAcross, labels_across
from wardlife.inputs.layout.contents import find_unheaded_labels, holds_counts
from wardlife.inputs.layout.folders import folder_headings, parent_columns
from wardlife.inputs.layout.header import MOST_HEADING_ROWS, find_header, last_heading_row
from wardlife.inputs.table.contract import (
    Contract,
    has_heading_for,
    heading_match_rank,
    is_heading_for,
    normalise_heading,
)
from wardlife.inputs.table.grid import CellGrid


@dataclass(frozen=True)
class TableLayout:
    """Where a table's headings are, and what each of its columns holds."""

    header: int
    """The position of the last header row. The data start below that row."""
    headings: Sequence[str]
    """The heading of every column, with the columns that come from partition folders last."""
    columns: Mapping[str, int]
    """The position of each standard column that the table has, by its standard name, such as `area_code`."""
    across: Mapping[int, Mapping[str, str]]
    """For a wide table, the age, year, sex or area that the heading gives each column of counts, by position."""
    constants: Mapping[str, str]
    """The labels that settings give to every row, such as `{"sex": "male"}`."""

    def position(self, name: str) -> int | None:
        """Return the position of the column that a setting names, or None if no single column has that name.

        The name may be a heading, a standard column name or a column number counted from 1.
        """
        found = _find_heading(self.headings, name)
        return self.columns.get(name) if found is None or name in self.columns else found

    def spare_position(self, name: str) -> int | None:
        """Return the position of a column that a setting such as `sum_over` or `ignore` keeps apart from the fields.

        A heading comes first, since a column headed `year` need not be the one that gives the year.
        """
        found = _find_heading(self.headings, name)
        return self.columns.get(name) if found is None else found

    def within(self, width: int) -> "TableLayout":
        """Return the layout of the first `width` columns, without those added from folders such as `year=2001`."""
        columns = {name: position for name, position in self.columns.items() if position < width}
        return replace(self, headings=self.headings[:width], columns=columns)


def find_layout(grid: CellGrid, contract: Contract, settings: Source) -> TableLayout:
    """Find a grid's header row, and work out which column holds each label and each count.

    Raises `InputError` if a required column is missing, if two columns could hold the same thing, or if the settings
    contradict the table.
    """
    found, _ = find_header(grid, contract, settings)
    top = grid.top()
    may_run_across = len(contract.numbers) == 1 and contract.counted and not settings.one_row_per_death
    header = last_heading_row(top, found, contract) if may_run_across and grid.has_notes else found
    headings = _merge_headings(top, found, header, contract)
    constants = {
        "area_code": settings.area,
        "sex": settings.sex,
        "year": settings.year,
        "parent_code": settings.parent,
        "parent_name": settings.parent,
    }
    given = {name: str(value) for name, value in constants.items() if value is not None}
    problems: list[Problem] = []  # Each is given its source, and the list of headings, at the end.
    own, headings = headings, [*headings, *folder_headings(grid.partition, headings)]
    columns = _stated_columns(headings, contract, settings, problems)
    reserved = {_find_heading(headings, name) for name in settings.reserved_column_names}
    outranked = parent_columns(own, grid.partition, contract)
    columns |= _recognised_columns(own, contract, columns, reserved | outranked, problems)
    overruled = {"area_code", "area_name"} if settings.area else set(given) if settings.parent else set()
    columns = {name: position for name, position in columns.items() if name not in overruled}
    for name in filter(columns.__contains__, given):
        fault = f"has a column for {name}, so takes no setting `{name}`"
        key = "area" if name == "area_code" else name.partition("_")[0]
        remedy = f"To choose rows, set {format_setting('keep', {name: given[name]})} in place of `{key}`"
        problems.append(Problem("", fault, code=Code.INVALID_SETTING, remedy=remedy, setting="keep"))
    if contract.counted:
        columns |= find_unheaded_labels(top[header + 1 :], own, {*columns, *given}, columns.values())
    across: LabelsAcross = {}
    if may_run_across:
        wanted = [name for name in ("sex", "year", "age", "area_code") if name not in {*columns, *given}]
        taken = {position for name, position in columns.items() if name in contract.labels} | reserved
        free = {
            position: heading for position, heading in enumerate(own) if heading and position not in taken
        }
        if grid.titles is not None:
            wanted = [name for name in wanted if not has_heading_for(grid.partition, name)]
        in_folders = has_heading_for(grid.partition, "area_code")
        if "area_code" in wanted and (in_folders or not holds_counts(top[header + 1 :], free)):
            wanted.remove("area_code")
        above = list(takewhile(any, top[:header][::-1][: MOST_HEADING_ROWS - 1]))
        if across := labels_across(free, above, wanted, contract, settings, contract.numbers[0] in columns):
            columns.pop(contract.numbers[0], None)
    held = {*columns, *given, *(name for labels in across.values() for name in labels)}
    lacking = tuple(name for name in contract.labels if name not in held)
    open_to_folders = replace(contract, labels=lacking, numbers=())
    columns = _recognised_columns(headings, open_to_folders, columns, reserved | {*range(len(own))}, problems)
    if settings.one_row_per_death and "deaths" in columns:
        heading = quote_cell(headings[columns["deaths"]])
        fault = f"has a column of counts, {heading}, so is not one_row_per_death"
        problems.append(Problem("", fault, code=Code.INVALID_SETTING))
    if not problems and (problem := _missing_columns(contract, settings, {*columns, *given}, across)):
        problems.append(problem)
    if problems:
        seen = f"Headings at {grid.place(header)}: {format_items(map(quote_cell, filter(None, headings)))}"
        raise InputError(*(_with_context(problem, grid.source, seen) for problem in problems))
    return TableLayout(header, headings, columns, across, given)


def _with_context(problem: Problem, source: str, sentence: str) -> Problem:
    """Return a problem with its source filled in, and with a sentence added to the end of its message."""
    if problem.remedy:
        return replace(problem, source=source, remedy=f"{problem.remedy}. {sentence}")
    return replace(problem, source=source, fault=f"{problem.fault}. {sentence}")


def _merge_headings(top: Sequence[Sequence[str]], first: int, last: int, contract: Contract) -> list[str]:
    """Return one heading for each column, from the header rows `first` to `last`.

    A column of labels may have its heading on a higher row than the columns of counts do.
    """
    headings = list(top[last])
    for row in range(last - 1, max(first - 2, -1), -1):
        for position, upper in enumerate(top[row]):
            is_stub = row >= first and not any(top[last][: position + 1])
            if not headings[position] and (is_stub or is_heading_for(upper, *contract.labels)):
                headings[position] = upper
    return headings


def _find_heading(headings: Sequence[str], name: str) -> int | None:
    """Return the position of the one column that `name` means, as a heading or a number from 1, or else None."""

    def alike(text: str) -> bool:
        return bool(text) and normalise_heading(text) == normalise_heading(name)

    for same in (name.__eq__, alike, lambda heading: any(map(alike, code_and_label(heading)))):
        matches = [position for position, heading in enumerate(headings) if same(heading)]
        if len(matches) == 1 and not (name.isdigit() and int(name) <= len(headings)):
            return matches[0]
    return int(name) - 1 if name.isdecimal() and 0 < int(name) <= len(headings) else None


def _stated_columns(
    headings: Sequence[str], contract: Contract, settings: Source, problems: list[Problem]
) -> dict[str, int]:
    """Return the positions of the columns that the `columns` setting names, adding any faults to `problems`."""
    columns = {}
    for name, heading in settings.columns.items():
        if name not in contract.columns and contract.name != "areas":
            fault = f"columns.{name} is not one of {format_items(contract.columns)}"
            problems.append(Problem("", fault, code=Code.INVALID_SETTING))
        elif (position := _find_heading(headings, heading)) is None:
            # The columns of added levels and of a survey's answers are named by keys outside `columns`.
            key = name if name.startswith("geography.") or name == "category" else f"columns.{name}"
            fault = f"has no one column {quote_cell(heading)}, which {key} names"
            problems.append(Problem("", fault, code=Code.MISSING_COLUMN))
        else:
            columns[name] = position
    return columns


def _recognised_columns(
    headings: Sequence[str],
    contract: Contract,
    stated: Mapping[str, int],
    reserved: Collection[int | None],
    problems: list[Problem],
) -> dict[str, int]:
    """Map standard column names, such as `age`, to their positions, by recognising the table's headings.

    The result includes `stated`, the columns that the user named. The closest matches are assigned first, so that
    each heading serves only one column. The positions in `reserved` are never assigned. Ambiguous matches are added
    to `problems`.
    """
    fits: dict[tuple[int, int], list[int]] = {}
    for position, heading in enumerate(headings):
        for order, name in enumerate(contract.columns):
            if (rank := heading_match_rank(heading, name)) is not None and position not in reserved:
                fits.setdefault((rank, order), []).append(position)
    columns = dict(stated)
    for (_, order), positions in sorted(fits.items()):
        name = contract.columns[order]
        free = [position for position in positions if position not in columns.values()]
        if name in columns or not free:
            continue
        columns[name] = free[0]
        if len(free) > 1 and (name != "area_name" or not contract.counted):
            rivals = format_items((quote_cell(headings[position]) for position in free), 4)
            remedy = f"Choose, as in columns = {{ {name} = {free[0] + 1} }}"
            problems.append(Problem("", f"{rivals} could each be {name}", remedy=remedy, setting="columns"))
    return columns


def _missing_columns(
    contract: Contract, settings: Source, held: set[str], across: Mapping[int, Mapping[str, str]]
) -> Problem | None:
    """Return a problem that names the required columns that the table lacks, or None if it lacks none."""
    if across or settings.one_row_per_death:
        held |= {*contract.numbers, *(name for labels in across.values() for name in labels)}
    if settings.distinct:
        held |= {"area_name", "parent_name"}
    missing = [name for name in contract.required if name not in held]
    if not missing:
        return None
    remedies = {
        "area_code": 'give area = "…" if all the counts are for one area' * contract.counted,
        "sex": 'give sex = "male" or sheets = { male = "…", female = "…" } if it is only in a title',
        "year": "give year = 2020 if it is only in a title",
        "deaths": "set one_row_per_death = true if each row is a death",
        "unhealthy": "give category and healthy if there is a row for each answer",
        "parent_code": 'give parent = "…" if all areas have one parent',
    }
    others = "".join(f", or {remedies[name]}" for name in missing if remedies.get(name))
    fault = f"has no column {', '.join(missing)}"
    remedy = f'Name it, as in columns = {{ {missing[0]} = "Heading" }}{others}'
    return Problem("", fault, code=Code.MISSING_COLUMN, remedy=remedy, setting="columns")
