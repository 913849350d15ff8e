"""Propose a whole configuration from a user's files of deaths, population, areas and boundaries."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from wardlife.core.counts import SEXES
from wardlife.core.disk_faults import read_with_diagnosis
from wardlife.core.text import counted
from wardlife.core.windows import Window
from wardlife.guessing.contents import ParsedCounts
from wardlife.guessing.draft import GUESSED, Answer, Choice, DraftSection
from wardlife.guessing.places import (
    ONE_PARENT,
    derive_areas,
    leave_out,
    read_given_areas,
    unknown_codes,
)
from wardlife.guessing.tables import RawTable
from wardlife.guessing.trial import Trial
from wardlife.inputs.files.paths import first_bytes
from wardlife.inputs.findings import format_items, format_ranges, quote_cell
from wardlife.inputs.geography.maps.registry import read_layers
from wardlife.inputs.labels import labels
from wardlife.inputs.table.contract import DEATHS, POPULATION

USUAL_YEARS = 3


@dataclass
class Proposal:
    """The configuration that `wardlife init` proposes, with what was found in the user's files."""

    entries: list[DraftSection]
    found: list[str] = field(default_factory=list)
    """Lines that tell the user what the files hold."""
    year: int | None = None
    """The latest year for which a release can be made, or None if the counts cannot be read yet."""
    areas: pd.DataFrame | None = None
    """The table of areas to write, if it was derived from the counts. Otherwise None."""

    @property
    def guesses(self) -> int:
        """The number of settings that are marked as guesses."""
        reasons = (entry.reasons.get(key, []) for entry in self.entries for key in entry.settings)
        return sum(any(reason.startswith(GUESSED) for reason in each) for each in reasons)

    @property
    def questions(self) -> list[str]:
        """The choices that are left to the user, each after the name of its section."""
        return [f"[{entry.name}] {choice.question}" for entry in self.entries for choice in entry.choices]

    def write_areas(self, path: Path) -> None:
        """Write the derived table of areas to a new file, if there is such a table."""
        if self.areas is not None:
            self.areas.to_csv(path, index=False, mode="x", encoding="utf-8-sig")

    @property
    def text(self) -> str:
        """The proposed configuration, as the text of a TOML file."""
        tables = ("\n".join(entry.lines()) for entry in self.entries if entry.settings)
        return "# Paths are relative to this file.\n\n" + "\n\n".join(tables) + "\n"


def areas_file(config: Path) -> Path:
    """Return the path at which `wardlife init` saves the list of areas that it builds when the user gives none.

    The file is beside the configuration file, `config`.
    """
    return config.with_name(f"{config.stem}-areas.csv")


def propose_config(
    deaths: Path, population: Path, areas: Path | None, boundaries: Path | None, config: Path
) -> Proposal:
    """Inspect the user's files and propose a configuration that reads them. Nothing is written.

    `config` is the path at which the configuration will be saved. Raises `InputError` for a file that cannot be read
    at all.
    """
    files = {"deaths": deaths, "population": population, "areas": areas or areas_file(config)}
    files |= {"boundaries": boundaries} if boundaries else {}
    inputs = {name: DraftSection(f"input.{name}", {"path": str(path)}) for name, path in files.items()}
    period, method, pooling = DraftSection("period"), DraftSection("method"), DraftSection("aggregation")
    proposal = Proposal([*inputs.values(), period, method, pooling])
    method.set("preset", "calibrated", 'Best for small areas. "ons-current" matches what UK offices publish.')
    if boundaries:
        read_with_diagnosis([boundaries], lambda: first_bytes(boundaries, str(boundaries)))
        read_layers(boundaries, str(boundaries))
        reason = "Areas that are too small are pooled with those that they border."
        pooling.set("strategy", "neighbours", reason)

    here = Path.cwd()
    table = read_given_areas(inputs["areas"], here, ()) if areas else None
    codes = [] if table is None else list(table["area_code"])
    raw_lived, raw_died = (
        RawTable.load(inputs[contract.name], contract, here, codes, has_both=deaths == population)
        for contract in (POPULATION, DEATHS)
    )
    parents = raw_lived.guess([codes] if codes else raw_died.candidates.places())
    lived = ParsedCounts.of(inputs["population"], POPULATION, here)
    area_is_open = any(_names_area(choice) for choice in inputs["population"].choices)
    codes = codes or (lived.codes if lived and not area_is_open else [])
    parents = {**raw_died.guess([codes] if codes else raw_lived.candidates.places()), **parents}
    died = ParsedCounts.of(inputs["deaths"], DEATHS, here)
    for each in filter(None, (died, lived)):
        places = counted(len(each.codes), "place")
        proposal.found.append(f"{each.table.heading}: {places}, for {format_ranges(each.table.years())}")
    if areas and table is None:
        table = read_given_areas(inputs["areas"], here, codes)
    if lived and (window := _latest_window(died or lived, lived)):
        proposal.year = window.first + (len(window.years) - 1) // 2
        if len(window.years) != USUAL_YEARS:
            period.guess("years", len(window.years), f"the latest period is {window}.")
        if not areas and not area_is_open:
            table = proposal.areas = derive_areas(lived, died, proposal.year, parents)
        if died:
            _choose_sexes(died.sexes & lived.sexes, method)
        if died and table is not None and len(table):
            _fit_to_areas(proposal, died, lived, table, window)
    if not areas and proposal.areas is None:
        inputs["areas"].settings = {"path": str(population), "distinct": True}
        inputs["areas"].guess("parent", ONE_PARENT, "no table gives the areas' parents.")
    _try_out(proposal, inputs["areas"], here / config.name)
    if proposal.areas is not None:
        inputs["areas"].guess(
            "path", str(areas_file(config)), "taken from the counts. Edit it to give names and parents."
        )
    for settings in (each for entry in inputs.values() for each in (entry.settings, *entry.files)):
        settings["path"] = _path_for_config(config, Path(settings["path"]))
    return proposal


def _names_area(choice: Choice) -> bool:
    return any("area_code" in answer.settings.get("columns", {}) for answer in choice.answers)


def _try_out(proposal: Proposal, areas: DraftSection, config: Path) -> None:
    """Improve a proposal by reading the input with it. A derived table of areas is read from a temporary folder."""
    if proposal.year is None:
        return
    with TemporaryDirectory() as folder:
        if proposal.areas is not None:
            proposal.write_areas(path := Path(folder, "areas.csv"))
            areas.set("path", str(path))
        Trial(proposal.entries, config, proposal.year).improve()


def _fit_to_areas(
    proposal: Proposal, died: ParsedCounts, lived: ParsedCounts, areas: pd.DataFrame, window: Window
) -> None:
    """Propose settings for the area codes in the deaths (`died`) and population (`lived`) that `areas` does not list.

    An unlisted code that has a population is left out of both tables. The user is asked about one that occurs only in
    the deaths. If `areas` was derived from the population and not given by the user, areas with missing counts are
    left out too, provided that they are a minority.
    """
    beyond = set(unknown_codes(lived, areas))
    why = "as not in the areas table" if proposal.areas is None else "as totals of other areas"
    lacking = areas.index.isin(died.codes_with_gaps(window) | lived.codes_with_gaps(window))
    if proposal.areas is not None and 0 < lacking.mean() < 0.5:
        why = f"for missing counts ({format_items(areas.loc[lacking, 'area_code'], 4)}) or {why}"
        beyond |= {*areas.index[lacking], *areas.loc[lacking, "parent_code"]}
        areas = proposal.areas = areas[~lacking]
    beyond = beyond if len(beyond) < len(lived.codes) else set()
    for each in (died, lived):
        leave_out(each, beyond, why)
        each.configure_labels(window, beyond)
    unplaced = [code for code in unknown_codes(died, areas) if code not in beyond]
    examples = format_items(map(quote_cell, unplaced), 4)
    if unplaced and len(unplaced) >= 0.9 * len(died.codes):
        died.entry.ask(
            f"the places in the deaths ({examples}) are not the areas ({format_items(areas['area_code'], 4)}). "
            "Give both tables the same codes, or name the column that has them in `columns`.",
            only_if_refused=True,
        )
    elif unplaced:
        question = f"some deaths are outside the areas ({examples}). Whose are they?"
        died.entry.ask(
            question,
            Answer("They are of residents whose area is not known", {"unknown_area": "spread"}),
            Answer("They are totals, or of people who lived elsewhere", {"unknown_area": "drop"}),
            only_if_refused=True,
        )
    proposal.found.append(f"areas: {len(areas):,}, in {counted(areas['parent_code'].nunique(), 'parent')}")


def _latest_window(died: ParsedCounts, lived: ParsedCounts) -> Window | None:
    """Choose the years for which to propose a first calculation: the latest consecutive years that all have deaths.

    Three years are taken if possible. If the tables give counts for periods of several years, such as 2015-2019, that
    length is taken instead. Years that end in one with a population are preferred. Returns None if no year has
    deaths.
    """
    deaths, population = died.table.years(), lived.table.years()
    pooled = max(died.table.pooled_years, lived.table.pooled_years)
    for held in (deaths & population, deaths):
        for length in range(pooled if pooled > 1 else USUAL_YEARS, 0, -1):
            if lasts := [last for last in held if deaths.issuperset(range(last - length + 1, last + 1))]:
                return Window(max(lasts) - length + 1, max(lasts))
    return None


def _choose_sexes(held: set[int], method: DraftSection) -> None:
    """Limit the draft configuration's `sexes` setting to `held`, the sexes that have both deaths and a population.

    `method` is the draft's `[method]` section. It is left unchanged if `held` includes both males and females.
    """
    if not {labels.MALE, labels.FEMALE} <= held and labels.UNREADABLE not in held:
        sexes = [name for sex, name in enumerate(SEXES) if sex in held] or ["persons"]
        method.guess("sexes", sexes, "what both tables have.")


def _path_for_config(config: Path, file: Path) -> str:
    """Return a file's path as the configuration should give it.

    The path is relative, so that the folder can be moved, unless the file is far from the configuration.
    """
    folder = config.resolve().parent
    file = file.parent.resolve() / file.name
    near = file.is_relative_to(folder.parent) and folder.parent != folder.parent.parent
    return (Path(os.path.relpath(file, folder)) if near or file.is_relative_to(folder) else file).as_posix()
