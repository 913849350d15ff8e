"""Guess the settings that are needed to read one table of deaths or population."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from pathlib import Path
from typing import Any, Self

import numpy as np

from wardlife.config.inputs import Source
from wardlife.guessing.draft import Answer, DraftSection, Settings
from wardlife.guessing.others import ask_about_concerns, configure_splits, find_concerns, find_parents
from wardlife.guessing.roles import Candidates, CodeLists, Reading
from wardlife.guessing.sheets import body_columns, choose_sheet, guess_fill_down, guess_header, load_sheets
from wardlife.guessing.values import KINDS, RawColumn, depends_on, sex_in_title
from wardlife.inputs.files.paths import listing_of
from wardlife.inputs.findings import format_items, quote_cell
from wardlife.inputs.formats.format import InputSheet
from wardlife.inputs.labels import labels
from wardlife.inputs.labels.column_words import RESIDENCE
from wardlife.inputs.labels.dates import part_of_year, parts_of_years
from wardlife.inputs.layout.column_meanings import Concern
from wardlife.inputs.layout.contents import without_row_names
from wardlife.inputs.layout.definitions import times_of_year
from wardlife.inputs.layout.header import find_header
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.layout.shape import try_layout
from wardlife.inputs.table.contract import POPULATION, Contract, says_scaled

ONE_AREA = "whole"
"""The area code that is proposed for a table of counts that names no area."""
_FROM_TITLE = "from the file's name or title."
_ON_1_JANUARY = re.compile(r"pjan|population size (abridged|1)")
"""The names under which Eurostat and the Human Mortality Database publish populations for 1 January."""
_ANY_YEAR = 2000
"""The year with which a table that gives none is tried, until the user says which it is."""
_DASHES = ("-", "–", "—")
_ROLES = {"area_code": "the area where people lived", "deaths": "the deaths", "population": "the population"}
Constants = dict[str, tuple[Any, str]]
"""The `area`, `sex` and `year` to set if a table has no column for them, each with the reason."""


@dataclass(frozen=True)
class RawTable:
    """The first sheet of a table of deaths or population, with its draft settings, before its columns have roles."""

    entry: DraftSection
    folder: Path
    sheet: InputSheet
    header: int
    candidates: Candidates

    @classmethod
    def load(
        cls,
        entry: DraftSection,
        contract: Contract,
        folder: Path,
        area_codes: Collection[str],
        *,
        has_both: bool,
    ) -> Self:
        """Load a table, and add to `entry` the settings that find its cells. Raises `InputError` if it is unreadable.

        `area_codes` are those of the user's table of areas, and `has_both` says that the file holds both deaths
        and population.
        """
        sheet = choose_sheet(load_sheets(entry, contract, folder), entry)
        grid = without_row_names(sheet.grid)
        header = guess_header(grid, contract, sheet.settings)
        if header < find_header(grid, contract, sheet.settings)[0]:
            entry.guess(
                "header_row", line := int(grid.place(header).split()[-1]), "the rows below it hold counts."
            )
            settings = sheet.settings.model_copy(update={"header_row": line})
            sheet = replace(sheet, grid=replace(sheet.grid, header=header), settings=settings)
        columns = guess_fill_down(body_columns(grid, header, grid.top()[header]), entry)
        return cls(
            entry, folder, sheet, header, Candidates(columns, contract, sheet.settings, has_both, area_codes)
        )

    @property
    def contract(self) -> Contract:
        """The kind of table: deaths or population."""
        return self.candidates.contract

    @property
    def title(self) -> list[str]:
        """The lines above the headings, followed by the names of the sheet and of the file."""
        above = [" ".join(filter(None, row)) for row in self.sheet.grid.top()[: self.header]]
        return [*above, self.sheet.name, Path(self.entry.settings["path"]).name]

    def guess(self, codes: CodeLists) -> Mapping[str, tuple[str, str]]:
        """Add the settings that read the table to its draft, and a choice wherever several fit.

        `codes` are the places that the other tables may hold. Returns the code and name of the larger area that each
        area is in, if the table gives them.
        """
        constants, by_file = self._constants(codes)
        readings = list(self.candidates.readings(codes))
        undated = {} if "year" in constants else {"year": (_ANY_YEAR, "")}
        for offered, reading in product((constants, constants | undated), readings):
            if fitted := self._fit(reading, offered):
                break
        else:
            self._ask_for_what_is_missing(readings[0] if readings else Reading({}, {}, False), constants)
            return {}
        settings, layout = fitted
        columns, entry = self.candidates.columns, self.entry
        if _names_no_area(columns, layout, codes):
            settings["area"] = constants["area"][0]
        for name in filter(settings.__contains__, constants):
            entry.guess(name, *constants[name])
        if undated and "year" in settings:
            entry.ask(
                "no column gives a year. Which is it?", Answer("Fill it in", {"year": ...}, has_gaps=True)
            )
        if varying := [name for name in by_file if name in settings]:
            paths = by_file[varying[0]]
            entry.files = [{"path": path} | {name: by_file[name][path] for name in varying} for path in paths]
        concerns = find_concerns(columns, layout, self.contract, self._with(settings))
        rivals = _with_suspected_rivals(reading, layout, concerns)
        self._write_roles(reading, rivals, settings, layout)
        ask_about_concerns(concerns, entry)
        if not (reading.may_be_records and not layout.across):
            configure_splits(
                columns, layout, self.contract, entry, [c for each in rivals.values() for c in each]
            )
        self._read_title(layout)
        self._ask_about_dashes(layout)
        return find_parents(columns, layout)

    def _with(self, settings: Settings) -> Source:
        """Return the settings of the file's format with these added."""
        named = self.sheet.settings.columns | {
            role: str(name) for role, name in settings.get("columns", {}).items()
        }
        return self.sheet.settings.model_copy(update=settings | {"columns": named})

    def _fit(self, reading: Reading, constants: Constants) -> tuple[Settings, TableLayout] | None:
        """Return the fewest settings with which the reader takes a table as `reading` does, and the layout it finds.

        Returns None if the reader refuses them all, or would give some column a role that its values rule out.
        """
        columns = self.candidates.columns
        named = {role: column.name for role, column in reading.columns.items()}
        needed = {
            role: named[role] for role, c in reading.columns.items() if not self.candidates.is_headed(c, role)
        }
        misleading = [
            str(c.name)
            for c in columns
            if c not in reading.columns.values()
            and any(
                self.candidates.is_headed(c, role) and not c.allows(role) for role in self.contract.required
            )
        ]
        attempts: list[Settings] = [
            {"columns": needed},
            {"columns": named},
            {"columns": named, "ignore": misleading},
        ]
        if self.contract.name in reading.rivals and self.contract.name in needed:
            # Several columns of counts without known headings may each be for one area.
            attempts.insert(0, {"columns": {k: v for k, v in needed.items() if k != self.contract.name}})
        if reading.may_be_records and "deaths" not in named:
            attempts = [each | {"one_row_per_death": True} for each in attempts]
        for size in range(len(constants) + 1):
            for names in combinations(constants, size):
                for attempt in attempts:
                    settings = attempt | {name: constants[name][0] for name in names}
                    layout = try_layout(self.sheet.grid, self.contract, self._with(settings))
                    if layout and self._agrees(layout, reading):
                        return settings, layout
        return None

    def _agrees(self, layout: TableLayout, reading: Reading) -> bool:
        """Return whether a layout has the columns that `reading` gives, and no label that the values rule out."""
        columns = self.candidates.columns
        for role, column in reading.columns.items():
            is_across = role == self.contract.name and column.position in layout.across
            if layout.columns.get(role) != column.position and not is_across:
                return False
        ages = [labels.age_of(said["age"]).first for said in layout.across.values() if "age" in said]
        if ages and not any(0 <= first <= labels.OLDEST for first in ages):
            return False
        return all(
            columns[at].allows(role)
            for role, at in layout.columns.items()
            if role in KINDS and at < len(columns)
        )

    def _write_roles(
        self,
        reading: Reading,
        rivals: Mapping[str, Sequence[RawColumn]],
        settings: Settings,
        layout: TableLayout,
    ) -> None:
        """Add to the draft each column's role: as a guess if nothing else fits it, and otherwise as a choice."""
        entry, records = self.entry, reading.may_be_records and not layout.across
        for role, column in reading.columns.items():
            if role in rivals or (records and role == "deaths"):
                self._ask_for_role(role, reading, rivals.get(role, []), records=records)
            elif role in settings["columns"]:
                check = ". Check that 1 is male and 2 is female" * (role == "sex" and column.is_numeric)
                entry.guess("columns", {role: column.name}, f"{role} is {column}{check}.")
        if "sex" in reading.columns and (worded := reading.columns["sex"].sexes_in_words):
            entry.guess("labels", {"sex": worded}, "from a word in each label.")
        if settings.get("ignore"):
            entry.guess(
                "ignore", settings["ignore"], "these columns do not hold what their headings suggest."
            )
        if settings.get("one_row_per_death"):
            entry.guess("one_row_per_death", True, "rows repeat, and no column holds counts.")

    def _ask_for_role(
        self, role: str, reading: Reading, rivals: Sequence[RawColumn], *, records: bool
    ) -> None:
        """Ask which of several columns has a role. Each answer sums over the others, or sets them aside."""
        fitting = [reading.columns[role], *rivals]
        fitting.sort(key=lambda c: not (role == "area_code" and RESIDENCE.search(labels.words(c.heading))))
        keys = [
            c for name, c in reading.columns.items() if name not in (role, self.contract.name, "area_name")
        ]
        answers = []
        for column in fitting:
            settings: Settings = {"columns": {role: column.name}}
            for other in (c for c in fitting if c is not column):
                splits = not records and role != self.contract.name and not depends_on(other, [*keys, column])
                settings.setdefault("sum_over" if splits else "ignore", []).append(str(other.name))
            answers.append(
                Answer(
                    str(column), settings | {"repeats": "sum"} if records and role == "deaths" else settings
                )
            )
        if records and role == "deaths":
            answers.insert(0, Answer("None: each row is one death", {"one_row_per_death": True}))
        self.entry.ask(f"which column holds {_ROLES.get(role, f'the {role}')}?", *answers)

    def _constants(self, codes: CodeLists) -> tuple[Constants, dict[str, dict[str, Any]]]:
        """Guess the area, sex and year to use if the table has no column for them.

        Also returns, for each of those in which the table's files differ, its value by the path of each file.
        """
        lone = (code for each in codes if len(each) == 1 for code in each)
        area = next((code for code in lone if not labels.is_total(code)), ONE_AREA)
        constants: Constants = {
            "area": (area, "no column names an area, so the counts are for one."),
            "sex": ("persons", "no column gives a sex."),
        }
        constants |= {name: (value, _FROM_TITLE) for name, value in _labels_in(" ".join(self.title)).items()}
        files = listing_of(self.entry.sources[0], self.folder).files
        known = {code for each in codes for code in each}
        said = {str(path): _labels_in(path.stem, known) for path in files}
        by_file = {}
        for name in ("area", "sex", "year"):
            values = {path: each.get(name) for path, each in said.items()}
            if all(values.values()) and len(set(values.values())) > 1:
                constants[name], by_file[name] = (next(iter(values.values())), _FROM_TITLE), values
        return constants, by_file

    def _read_title(self, layout: TableLayout) -> None:
        """Propose the settings that follow from the title and headings: when people were counted, and in what unit."""
        said = [*self.title, *(heading for heading in layout.headings if not part_of_year(heading))]
        years = [each["year"] for each in layout.across.values() if "year" in each]
        years += [
            t for c in self.candidates.columns if c.position == layout.columns.get("year") for t in c.texts
        ]
        times = {when for text in said for when in times_of_year(text)}
        times = times or ({"start"} if _ON_1_JANUARY.search(labels.words(" ".join(said))) else set())
        if self.contract is POPULATION and times in ({"start"}, {"end"}) and not parts_of_years(years):
            self.entry.guess("counted", times.pop(), _FROM_TITLE)
        asked = any("scale" in answer.settings for choice in self.entry.choices for answer in choice.answers)
        if says_scaled(" ".join(said)) and not asked:
            self.entry.ask(
                "the file says that the counts are not in ones. What are they in?",
                Answer("Thousands", {"scale": 1000}),
                Answer("Ones", {"scale": 1}),
            )

    def _ask_about_dashes(self, layout: TableLayout) -> None:
        """Ask whether a dash means nil, in a table that has dashes among its counts and never writes 0."""
        name = self.contract.name
        counts = [
            c for c in self.candidates.columns if c.position in (*layout.across, layout.columns.get(name))
        ]
        dashes = [dash for dash in _DASHES if any(dash in c.texts for c in counts)]
        if dashes and not any(np.any(c.numbers == 0) for c in counts):
            self.entry.ask(
                f"some counts are {quote_cell(dashes[0])}, and none is 0. What does it mean?",
                Answer("Nil", {"labels": {name: dict.fromkeys(dashes, 0)}}),
                Answer("The count is withheld, so set nothing", {}),
                only_if_refused=True,
            )

    def _ask_for_what_is_missing(self, reading: Reading, constants: Constants) -> None:
        """Say what stops a table from being read, when the reader refuses every reading."""
        if kind := self._kind_in_block_headings(reading):
            self.entry.ask(
                f"each {kind} is a heading above a block of rows, which cannot be read. "
                f"Export the table with the {kind} in a column of its own, and run init again."
            )
        else:
            free = [c for c in self.candidates.columns if c.texts and c not in reading.columns.values()]
            across = {
                name for said in self.candidates.across.values() for name in (*said, self.contract.name)
            }
            held = {*reading.columns, *across, "area_code", *constants}
            unplaced = format_items(map(str, free), 12) or "none"
            missing = [role for role in self.contract.required if role not in held] or self.contract.required
            self.entry.ask(
                f"which columns hold {format_items(missing)}? Not placed: {unplaced}.",
                Answer(
                    "Fill in each heading, or the column's number",
                    {
                        "columns": dict.fromkeys(missing, "…")
                        | {role: c.name for role, c in reading.columns.items()}
                    },
                    has_gaps=True,
                ),
            )

    def _kind_in_block_headings(self, reading: Reading) -> str | None:
        """Return the label, such as "age", that no column holds but that stands alone on rows between the counts."""
        grid = self.sheet.grid
        alone = sum((~column.blank).astype(np.int16) for column in grid.columns) == 1
        alone &= np.arange(len(grid)) > self.header
        kinds = (RawColumn(at, "", cells.take(alone), at + 1).kind for at, cells in enumerate(grid.columns))
        return next((kind for kind in kinds if kind and kind not in reading.columns), None)


def _with_suspected_rivals(
    reading: Reading, layout: TableLayout, concerns: Mapping[RawColumn, Concern]
) -> dict[str, list[RawColumn]]:
    """Return a reading's rivals for each role, with the columns that the reader takes for a second place or date."""
    rivals = {role: list(each) for role, each in reading.rivals.items() if role in layout.columns}
    for column, concern in concerns.items():
        role = "year" if "year" in concern.labels else "area_code"
        if concern.setting == "columns" and role in reading.columns and column not in rivals.get(role, []):
            rivals.setdefault(role, []).append(column)
    return rivals


def _names_no_area(columns: Sequence[RawColumn], layout: TableLayout, codes: CodeLists) -> bool:
    """Return whether a table that was guessed to be split by geographical area is not really split by area.

    That is so if its column of areas says only `Total`, or if a single heading over all its columns was mistaken for
    an area's name.
    """
    if (at := layout.columns.get("area_code", len(columns))) < len(columns):
        return all(map(labels.is_total, columns[at].texts))
    across = {each["area_code"] for each in layout.across.values() if "area_code" in each}
    return len(across) == 1 and all(map(across.isdisjoint, codes))


def _labels_in(title: str, codes: Collection[str] = ()) -> dict[str, Any]:
    """Return the `sex`, the `year` and the `area` among `codes` that a title names, where it names just one."""
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", title)
    commonest = [int(year) for year in set(years) if years.count(year) == max(map(years.count, years))]
    areas = [word for word in re.split(r"[\W_]+", title) if word in codes]
    found: dict[str, list[Any]] = {
        "sex": list(filter(None, [sex_in_title(title)])),
        "year": commonest,
        "area": areas,
    }
    return {name: values[0] for name, values in found.items() if len(values) == 1}
