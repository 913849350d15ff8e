"""From a few files to a configuration that runs them."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from wardlife.core.counts import SEXES
from wardlife.core.disk_faults import read_with_diagnosis
from wardlife.core.text import counted
from wardlife.core.windows import Window
from wardlife.inputs import labels
from wardlife.inputs.contract import DEATHS, POPULATION
from wardlife.inputs.findings import listed, quoted, runs
from wardlife.inputs.guessing.contents import Contents
from wardlife.inputs.guessing.draft import Entry
from wardlife.inputs.guessing.places import ONE_PARENT, areas_in, leave_out, read_given_areas, strays_of
from wardlife.inputs.guessing.tables import guess_table
from wardlife.inputs.maps.registry import layers_of
from wardlife.inputs.paths import first_bytes

USUAL_YEARS = 3


@dataclass
class Proposal:
    entries: list[Entry]
    found: list[str] = field(default_factory=list)
    year: int | None = None
    """The latest that can be run. None if the counts cannot be read yet."""
    areas: pd.DataFrame | None = None
    """The table to write, where they were taken from the counts."""

    @property
    def text(self) -> str:
        tables = ("\n".join(entry.lines()) for entry in self.entries if entry.settings)
        return "# Paths are relative to this file.\n\n" + "\n\n".join(tables) + "\n"


def areas_file(config: Path) -> Path:
    return config.with_name(f"{config.stem}-areas.csv")


def propose(
    deaths: Path, population: Path, areas: Path | None, boundaries: Path | None, config: Path
) -> Proposal:
    """Writes nothing. Raises `InputError` for a file that cannot be read at all."""
    files = {
        "deaths": deaths,
        "population": population,
        "areas": areas or areas_file(config),
        "boundaries": boundaries,
    }
    inputs = {name: Entry(f"input.{name}", {"path": str(path)}) for name, path in files.items() if path}
    period, method, pooling = Entry("period"), Entry("method"), Entry("aggregation")
    proposal = Proposal([*inputs.values(), period, method, pooling])
    method.set("preset", "calibrated", 'Best for small areas. "ons-current" matches what UK offices publish.')
    if boundaries:
        read_with_diagnosis([boundaries], lambda: first_bytes(boundaries, str(boundaries)))
        layers_of(boundaries, str(boundaries))
        pooling.set(
            "strategy", "neighbours", "Areas that are too small are pooled with those that they border."
        )

    here = Path.cwd()
    table = read_given_areas(inputs["areas"], here, ()) if areas else None
    codes = [] if table is None else list(table["area_code"])
    parents = guess_table(inputs["population"], POPULATION, here, codes, has_both=deaths == population)
    lived = Contents.of(inputs["population"], POPULATION, here)
    codes = codes or (lived.codes if lived else [])
    parents = {**guess_table(inputs["deaths"], DEATHS, here, codes, has_both=deaths == population), **parents}
    died = Contents.of(inputs["deaths"], DEATHS, here)
    for each in filter(None, (died, lived)):
        places = counted(len(each.codes), "place")
        proposal.found.append(f"{each.table.heading}: {places}, for {runs(each.table.years())}")
    if areas and table is None:
        table = read_given_areas(inputs["areas"], here, codes)
    if lived and (window := _latest_window(died or lived, lived)):
        proposal.year = window.first + (len(window.years) - 1) // 2
        if len(window.years) != USUAL_YEARS:
            period.set("years", len(window.years), f"The latest period is {window}.")
        if not areas:
            table = proposal.areas = areas_in(lived, proposal.year, parents)
        if died and table is not None and len(table):
            _choose_sexes(died.sexes & lived.sexes, method)
            _fit_to_areas(proposal, died, lived, table, window)
    if proposal.areas is not None:
        inputs["areas"].set(
            "path", str(areas_file(config)), "Taken from the counts. Edit it to give names and parents."
        )
    elif not areas:
        inputs["areas"].settings = {"path": str(population), "distinct": True, "parent": ONE_PARENT}
    for entry in inputs.values():
        entry.set("path", _as_seen_from(config, Path(entry.settings["path"])))
    return proposal


def _fit_to_areas(
    proposal: Proposal, died: Contents, lived: Contents, areas: pd.DataFrame, window: Window
) -> None:
    """Leave out the places that both tables have beyond the areas. Deaths that alone have a place are asked about."""
    beyond = set(strays_of(lived, areas))
    why = "as not in the areas table" if proposal.areas is None else "as totals of other areas"
    lacking = areas.index.isin(died.with_gaps(window) | lived.with_gaps(window))
    if proposal.areas is not None and 0 < lacking.mean() < 0.5:
        why = f"for missing counts ({listed(areas.loc[lacking, 'area_code'], 4)}) or {why}"
        beyond |= {*areas.index[lacking], *areas.loc[lacking, "parent_code"]}
        areas = proposal.areas = areas[~lacking]
    beyond = beyond if len(beyond) < len(lived.codes) else set()
    for each in (died, lived):
        leave_out(each, beyond, why)
        each.settle_labels(window, beyond)
    if unplaced := [code for code in strays_of(died, areas) if code not in beyond]:
        question = (
            f"some deaths are outside the areas ({listed(map(quoted, unplaced), 4)}). If none is a total:"
        )
        died.entry.ask(question, {"unknown_area": "spread"}, {"unknown_area": "drop"})
    proposal.found.append(f"areas: {len(areas):,}, in {counted(areas['parent_code'].nunique(), 'parent')}")


def _latest_window(died: Contents, lived: Contents) -> Window | None:
    """Of three years if there is one, and with a population of its own if it can be."""
    deaths, population = died.table.years(), lived.table.years()
    pooled = max(died.table.pooled_years, lived.table.pooled_years)
    for held in (deaths & population, deaths):
        for length in range(pooled if pooled > 1 else USUAL_YEARS, 0, -1):
            if lasts := [last for last in held if deaths.issuperset(range(last - length + 1, last + 1))]:
                return Window(max(lasts) - length + 1, max(lasts))
    return None


def _choose_sexes(held: set[int], method: Entry) -> None:
    if not {labels.MALE, labels.FEMALE} <= held:
        sexes = [name for sex, name in enumerate(SEXES) if sex in held] or ["persons"]
        method.set("sexes", sexes, "What both tables have.")


def _as_seen_from(config: Path, file: Path) -> str:
    """Relative, so that the folder can be moved, unless the file is far away."""
    folder = config.resolve().parent
    file = file.parent.resolve() / file.name
    near = file.is_relative_to(folder.parent) and folder.parent != folder.parent.parent
    return (Path(os.path.relpath(file, folder)) if near or file.is_relative_to(folder) else file).as_posix()
