"""Guess the settings that are needed to read one table of deaths or population."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from wardlife.guessing.columns import body_columns, guess_columns, guess_fill_down, recognise_columns
from wardlife.guessing.draft import DraftSection
from wardlife.guessing.others import configure_extra_columns, find_parents
from wardlife.guessing.sheets import choose_sheet, guess_header, load_sheets, sex_in_title
from wardlife.guessing.values import RawColumn
from wardlife.inputs.findings import format_items, quote_cell
from wardlife.inputs.formats.format import InputSheet
from wardlife.inputs.labels import labels
from wardlife.inputs.labels.vocabulary import words
from wardlife.inputs.layout.contents import without_row_names
from wardlife.inputs.layout.header import find_header
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.layout.shape import try_layout
from wardlife.inputs.table.contract import DEATHS, POPULATION, Contract, says_scaled

ONE_AREA = "whole"
"""The area code that is proposed for a table of counts that names no area."""
_FROM_TITLE = "Guessed from its name or title."
_COUNTED = {
    "start": r"pjan|\b0?1(st|er)? (de )?(jan|ene|gen)|\bjan\w* 1(st)?\b|population size abridged|population size 1",
    "end": r"\b31(st)? (de )?(de[cz]|dic|12\b)|\bdec\w* 31",
}


def guess_table(
    entry: DraftSection, contract: Contract, folder: Path, codes: Collection[str], *, has_both: bool
) -> Mapping[str, tuple[str, str]]:
    """Guess the settings that read one table of deaths or population, and add them to the draft settings, `entry`.

    What cannot be guessed is added as a question for the user. Returns the code and name of the larger area that each
    area is in, if the table gives them. `codes` are the area codes, if any are known. `has_both` says that the file
    holds both deaths and population.
    """
    sheet = choose_sheet(load_sheets(entry, contract, folder), entry)
    grid = without_row_names(sheet.grid)
    top, header = grid.top(), guess_header(grid, contract, sheet.settings)
    if header < find_header(grid, contract, sheet.settings)[0]:
        entry.set("header_row", line := int(grid.place(header).split()[-1]))
        settings = sheet.settings.model_copy(update={"header_row": line})
        sheet = replace(sheet, grid=replace(sheet.grid, header=header), settings=settings)
    columns = guess_fill_down(body_columns(grid, header, top[header]), entry)
    above = [cell for row in top[:header] for cell in row]
    title = " ".join([*above, sheet.name, Path(entry.settings["path"]).name])
    guessed = guess_columns(columns, contract, sheet.settings, codes, has_both=has_both)
    named = sheet.settings.columns | {name: str(column.name) for name, column in guessed.items()}
    sheet = replace(sheet, settings=sheet.settings.model_copy(update={"columns": named}))
    constants = _guess_constants(title, codes)
    if not (layout := _fit_layout(sheet, contract, entry, guessed, constants)):
        _ask_for_columns(columns, sheet, contract, entry, guessed)
        return {}
    if _names_no_area(columns, layout, codes):
        entry.set("area", *constants["area"])
    configure_extra_columns(columns, layout, contract, entry)
    if contract.name in layout.columns:
        title += f" {layout.headings[layout.columns[contract.name]]}"
    for when, sign in _COUNTED.items() if contract is POPULATION else ():
        if re.search(sign, words(title)):
            entry.set("counted", when, f"Guessed from its name or title: counted at the {when} of each year.")
    if says_scaled(" ".join([title, *top[header]])):
        entry.ask("it says that the counts are not in ones. Are they thousands?", {"scale": 1000})
    return find_parents(columns, layout)


def _names_no_area(columns: list[RawColumn], layout: TableLayout, codes: Collection[str]) -> bool:
    """Return whether a table that was guessed to be split by geographical area is not really split by area.

    That is so if its column of areas says only `Total`, or if a single heading over all its columns was mistaken for
    an area's name.
    """
    if (at := layout.columns.get("area_code", len(columns))) < len(columns):
        return all(map(labels.is_total, columns[at].texts))
    across = {each["area_code"] for each in layout.across.values() if "area_code" in each}
    return len(across) == 1 and across.isdisjoint(codes)


def _guess_constants(title: str, codes: Collection[str]) -> dict[str, tuple[Any, str]]:
    """Guess the area, sex and year to use if the table has no column for them, each with a reason for the user."""
    sex = sex_in_title(title)
    area = next(iter(codes)) if len(codes) == 1 else ONE_AREA
    constants: dict[str, tuple[Any, str]] = {
        "area": (area, "No column names an area, so the counts are taken to be for one."),
        "sex": (sex, _FROM_TITLE) if sex else ("persons", "Guessed: no column gives a sex."),
    }
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", title)
    times = sorted(map(years.count, set(years)))
    if years and times.count(times[-1]) == 1:
        constants["year"] = (int(max(years, key=years.count)), _FROM_TITLE)
    return constants


def _fit_layout(
    sheet: InputSheet,
    contract: Contract,
    entry: DraftSection,
    guessed: Mapping[str, RawColumn],
    constants: Mapping[str, tuple[Any, str]],
) -> TableLayout | None:
    """Work out what each column of a sheet holds, using the columns whose meaning was `guessed` from their values.

    `constants` offers an area, a sex or a year for the whole table, each with its reason, in case no column gives it.
    As few of them as possible are used. The guessed columns and the constants used are added to the draft settings,
    `entry`. Returns None if no layout can be found.
    """
    if guessed:
        samples = (f"{name}: {format_items(column.texts, 3)}" for name, column in guessed.items())
        reason = f"Guessed from their values ({'; '.join(samples)})."
        entry.set("columns", {name: column.name for name, column in guessed.items()}, reason)
    if (sex := guessed.get("sex")) and sex.is_numeric:
        entry.set("columns", {}, "Check that 1 is male and 2 is female.")
    for size in range(len(constants) + 1):
        for names in combinations(constants, size):
            given = {name: constants[name][0] for name in names}
            if layout := try_layout(sheet.grid, contract, sheet.settings.model_copy(update=given)):
                for name in names:
                    entry.set(name, *constants[name])
                return layout
    return None


def _ask_for_columns(
    columns: list[RawColumn],
    sheet: InputSheet,
    contract: Contract,
    entry: DraftSection,
    guessed: Mapping[str, RawColumn],
) -> None:
    """Add a question to the draft configuration that asks which year a table is for, or which column holds what.

    This is for a table whose layout could not be guessed.
    """
    dated = (sheet.settings.model_copy(update={"year": 2020, "area": area}) for area in (None, ONE_AREA))
    if any(try_layout(sheet.grid, contract, settings) for settings in dated):
        entry.ask("no column gives a year. Which is it?", {"year": 2020})
        return
    placed = {**recognise_columns(columns, contract, sheet.settings), **guessed}.values()
    free = [c for c in columns if c.texts and c not in placed]
    named = entry.settings.get("columns", {})
    answers: list[dict[str, Any]] = [{"columns": named | {contract.name: c.name}} for c in free if c.is_count]
    answers += [{"one_row_per_death": True}] * (contract is DEATHS)
    held = format_items((f"{c.name} ({quote_cell(c.texts[0])})" for c in free), 12)
    question = f"which columns are {format_items(contract.required)}? Not placed: {held or 'none'}."
    entry.ask(question, *answers[:6])
