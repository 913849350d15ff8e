"""Find the row of headings, and what each column holds."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.contract import Contract, likeness, squeezed
from wardlife.inputs.findings import listed, quoted
from wardlife.inputs.labels import OLDEST, age_of
from wardlife.inputs.layout.across import FEWEST_AGES, labels_across, labels_in
from wardlife.inputs.layout.folders import folder_headings, larger_areas
from wardlife.inputs.layout.grid import Grid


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


def score(cells: Sequence[str], contract: Contract, settings: Source) -> int:
    """How much a row looks like the headings."""
    cells = [cell for cell in cells if 0 < len(cell) < 200]
    stated = {squeezed(name) for name in settings.columns.values() if not name.isdigit()}
    texts = [cell for cell in cells if not cell[0].isdigit()]
    points = sum(any(likeness(cell, column) is not None for cell in texts) for column in contract.columns)
    points += len(stated.intersection(map(squeezed, texts)))
    if contract.counted:
        labels = [labels_in(cell, ("sex", "year", "age"), contract) for cell in cells]
        ages = [each["age"] for each in labels if "age" in each]
        points += 2 * (len(ages) >= FEWEST_AGES and _starts_like_ages(ages))
        points += any("year" in each for each in labels)
    return points


def _starts_like_ages(cells: Sequence[str]) -> bool:
    """Counts can pass for bare ages, but they do not climb from nought."""
    if sum(not cell.isdigit() for cell in cells) >= FEWEST_AGES:
        return True
    firsts = [age_of(cell).first for cell in cells if age_of(cell).first <= OLDEST][: 2 * FEWEST_AGES]
    return len(firsts) >= FEWEST_AGES and firsts == sorted(set(firsts)) and firsts[0] <= 1


def is_plain_header(cells: Sequence[str], contract: Contract) -> bool:
    """The contract's own names, which need no search."""
    return len(contract.required) > 1 and set(contract.required).issubset(cells)


def find_header(grid: Grid, contract: Contract, settings: Source) -> tuple[int, int]:
    """The row, and its score. Of equals, the first that is as wide as the table."""
    top = grid.top()
    if grid.header is not None:
        if grid.header >= len(top):
            raise InputError(Problem(grid.source, f"ends before header_row = {settings.header_row}"))
        return grid.header, score(top[grid.header], contract, settings)
    if top and is_plain_header(top[0], contract):
        return 0, score(top[0], contract, settings)
    widths = [max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in top]
    if not any(widths):
        raise InputError(Problem(grid.source, "is empty"))
    usual = Counter(filter(None, widths)).most_common(1)[0][0]
    scores = [
        score(row, contract, settings) if width >= min(usual, 2) else -1
        for row, width in zip(top, widths, strict=True)
    ]
    best = max(range(len(top)), key=lambda row: (scores[row], widths[row] >= usual, -row))
    return best, scores[best]


def find_layout(grid: Grid, contract: Contract, settings: Source) -> Layout:
    """Raises `InputError` if a column is missing, or if two could be the same one."""
    header, _ = find_header(grid, contract, settings)
    top = grid.top()
    above = top[header - 1] if header else [""] * len(top[header])
    headings = [
        cell or (upper if any(likeness(upper, name) is not None for name in contract.labels) else "")
        for cell, upper in zip(top[header], above, strict=True)
    ]
    constants = {
        "sex": settings.sex,
        "year": settings.year,
        "parent_code": settings.parent,
        "parent_name": settings.parent,
    }
    given = {name: str(value) for name, value in constants.items() if value is not None}
    messages: list[str] = []
    own, headings = headings, [*headings, *folder_headings(grid.partition, headings)]
    columns = _stated_columns(headings, contract, settings, messages)
    reserved = {_named(headings, name) for name in settings.sum_over}
    outranked = larger_areas(own, grid.partition, contract)
    columns |= _recognised_columns(own, contract, columns, reserved | outranked, messages)
    if settings.parent:
        columns = {name: position for name, position in columns.items() if name not in given}
    messages += [
        f"has a column for {name}, so takes no setting `{name}`. To choose rows, use keep"
        for name in given
        if name in columns
    ]
    across: dict[int, dict[str, str]] = {}
    if len(contract.numbers) == 1 and contract.counted and not settings.one_row_per_death:
        open_labels = [name for name in ("sex", "year", "age") if name not in columns and name not in given]
        taken = {position for name, position in columns.items() if name in contract.labels} | reserved
        across = labels_across(
            own, above, taken, open_labels, contract, settings, contract.numbers[0] in columns
        )
        if across:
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


def _named(headings: Sequence[str], name: str) -> int | None:
    for same in (name.__eq__, lambda heading: bool(heading) and squeezed(heading) == squeezed(name)):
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
        "sex": 'give sex = "male" or sheets = { male = "…", female = "…" } if it is only in a title',
        "year": "give year = 2020 if it is only in a title",
        "deaths": "set one_row_per_death = true if each row is a death",
        "parent_code": 'give parent = "…" if all areas have one parent',
    }
    others = "".join(f", or {remedies[name]}" for name in missing if name in remedies)
    return (
        f'has no column {", ".join(missing)}. Name it, as in columns = {{ {missing[0]} = "Heading" }}{others}'
    )
