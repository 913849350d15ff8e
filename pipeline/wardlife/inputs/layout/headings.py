"""What each column holds."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.contract import Contract, likeness, squeezed
from wardlife.inputs.findings import listed, quoted
from wardlife.inputs.layout.across import Across, labels_across
from wardlife.inputs.layout.contents import holds_counts, unnamed_labels
from wardlife.inputs.layout.folders import folder_headings, larger_areas
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.header import MOST_HEADING_ROWS, find_header, last_heading_row
from wardlife.inputs.vocabulary import code_and_label


@dataclass(frozen=True)
class Layout:
    header: int
    headings: Sequence[str]
    columns: Mapping[str, int]
    """The position of each column of the contract that the file holds."""
    across: Mapping[int, Mapping[str, str]]
    """Columns of counts whose headings give their age, year or sex."""
    constants: Mapping[str, str]
    """Labels that settings give for every row."""

    def position(self, name: str) -> int | None:
        """A column that a setting names: by its heading, its name in the contract or its number."""
        found = _named(self.headings, name)
        return self.columns.get(name) if found is None or name in self.columns else found

    def within(self, width: int) -> "Layout":
        """Without the columns that folders stand for."""
        columns = {name: position for name, position in self.columns.items() if position < width}
        return replace(self, headings=self.headings[:width], columns=columns)


def find_layout(grid: Grid, contract: Contract, settings: Source) -> Layout:
    """Raises `InputError` if a column is missing, or if two could be the same one."""
    found, _ = find_header(grid, contract, settings)
    top = grid.top()
    may_run_across = len(contract.numbers) == 1 and contract.counted and not settings.one_row_per_death
    header = last_heading_row(top, found, contract) if may_run_across and grid.has_notes else found
    headings = _headings(top, found, header, contract)
    constants = {
        "area_code": settings.area,
        "sex": settings.sex,
        "year": settings.year,
        "parent_code": settings.parent,
        "parent_name": settings.parent,
    }
    given = {name: str(value) for name, value in constants.items() if value is not None}
    messages: list[str] = []
    own, headings = headings, [*headings, *folder_headings(grid.partition, headings)]
    columns = _stated_columns(headings, contract, settings, messages)
    reserved = {_named(headings, name) for name in settings.summed}
    outranked = larger_areas(own, grid.partition, contract)
    columns |= _recognised_columns(own, contract, columns, reserved | outranked, messages)
    overruled = {"area_code", "area_name"} if settings.area else set(given) if settings.parent else set()
    columns = {name: position for name, position in columns.items() if name not in overruled}
    messages += [
        f"has a column for {name}, so takes no setting `{name}`. To choose rows, use keep"
        for name in given
        if name in columns
    ]
    if contract.counted:
        columns |= unnamed_labels(top[header + 1 :], own, {*columns, *given}, columns.values())
    across: Across = {}
    if may_run_across:
        wanted = [name for name in ("sex", "year", "age", "area_code") if name not in {*columns, *given}]
        taken = {position for name, position in columns.items() if name in contract.labels} | reserved
        free = {
            position: heading for position, heading in enumerate(own) if heading and position not in taken
        }
        if grid.titles is not None:
            wanted = [name for name in wanted if all(likeness(key, name) is None for key in grid.partition)]
        in_folders = any(likeness(key, "area_code") is not None for key in grid.partition)
        if "area_code" in wanted and (in_folders or not holds_counts(top[header + 1 :], free)):
            wanted.remove("area_code")
        above = list(takewhile(any, top[:header][::-1][: MOST_HEADING_ROWS - 1]))
        if across := labels_across(free, above, wanted, contract, settings, contract.numbers[0] in columns):
            columns.pop(contract.numbers[0], None)
    held = {*columns, *given, *(name for labels in across.values() for name in labels)}
    lacking = tuple(name for name in contract.labels if name not in held)
    open_to_folders = replace(contract, labels=lacking, numbers=())
    columns = _recognised_columns(headings, open_to_folders, columns, reserved | {*range(len(own))}, messages)
    if settings.one_row_per_death and "deaths" in columns:
        messages.append(
            f"has a column of counts, {quoted(headings[columns['deaths']])}, so is not one_row_per_death"
        )
    if not messages and (message := _missing(contract, settings, {*columns, *given}, across)):
        messages.append(message)
    if messages:
        seen = f"Headings at {grid.place(header)}: {listed(map(quoted, filter(None, headings)))}"
        raise InputError(*(Problem(grid.source, f"{message}. {seen}") for message in messages))
    return Layout(header, headings, columns, across, given)


def _headings(top: Sequence[Sequence[str]], first: int, last: int, contract: Contract) -> list[str]:
    """A column of labels may have its heading on a higher row than the counts do."""
    headings = list(top[last])
    for row in range(last - 1, max(first - 2, -1), -1):
        for position, upper in enumerate(top[row]):
            is_stub = row >= first and not any(top[last][: position + 1])
            if not headings[position] and (
                is_stub or any(likeness(upper, n) is not None for n in contract.labels)
            ):
                headings[position] = upper
    return headings


def _named(headings: Sequence[str], name: str) -> int | None:
    def alike(text: str) -> bool:
        return bool(text) and squeezed(text) == squeezed(name)

    for same in (name.__eq__, alike, lambda heading: any(map(alike, code_and_label(heading)))):
        matches = [position for position, heading in enumerate(headings) if same(heading)]
        if len(matches) == 1 and not (name.isdigit() and int(name) <= len(headings)):
            return matches[0]
    return int(name) - 1 if name.isdecimal() and 0 < int(name) <= len(headings) else None


def _stated_columns(
    headings: Sequence[str], contract: Contract, settings: Source, messages: list[str]
) -> dict[str, int]:
    columns = {}
    for name, heading in settings.columns.items():
        if name not in contract.columns and contract.name != "areas":
            messages.append(f"columns.{name} is not one of {listed(contract.columns)}")
        elif (position := _named(headings, heading)) is None:
            messages.append(f"has no one column {quoted(heading)}, which columns.{name} names")
        else:
            columns[name] = position
    return columns


def _recognised_columns(
    headings: Sequence[str],
    contract: Contract,
    stated: Mapping[str, int],
    reserved: Collection[int | None],
    messages: list[str],
) -> dict[str, int]:
    """The best fits are given out first, so that a heading serves one column only."""
    fits: dict[tuple[int, int], list[int]] = {}
    for position, heading in enumerate(headings):
        for order, name in enumerate(contract.columns):
            if (rank := likeness(heading, name)) is not None and position not in reserved:
                fits.setdefault((rank, order), []).append(position)
    columns = dict(stated)
    for (_, order), positions in sorted(fits.items()):
        name = contract.columns[order]
        free = [position for position in positions if position not in columns.values()]
        if name in columns or not free:
            continue
        columns[name] = free[0]
        if len(free) > 1 and (name != "area_name" or not contract.counted):
            rivals = listed((quoted(headings[position]) for position in free), 4)
            messages.append(
                f"{rivals} could each be {name}. Choose, as in columns = {{ {name} = {free[0] + 1} }}"
            )
    return columns


def _missing(
    contract: Contract, settings: Source, held: set[str], across: Mapping[int, Mapping[str, str]]
) -> str:
    if across or settings.one_row_per_death:
        held |= {*contract.numbers, *(name for labels in across.values() for name in labels)}
    if settings.distinct:
        held |= {"area_name", "parent_name"}
    missing = [name for name in contract.required if name not in held]
    if not missing:
        return ""
    remedies = {
        "area_code": 'give area = "…" if all the counts are for one area' * contract.counted,
        "sex": 'give sex = "male" or sheets = { male = "…", female = "…" } if it is only in a title',
        "year": "give year = 2020 if it is only in a title",
        "deaths": "set one_row_per_death = true if each row is a death",
        "parent_code": 'give parent = "…" if all areas have one parent',
    }
    others = "".join(f", or {remedies[name]}" for name in missing if remedies.get(name))
    return (
        f'has no column {", ".join(missing)}. Name it, as in columns = {{ {missing[0]} = "Heading" }}{others}'
    )
