"""From a few files to a configuration that runs them."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from wardlife.core.counts import SEXES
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
    given = {
        "deaths": deaths,
        "population": population,
        "areas": areas or areas_file(config),
        "boundaries": boundaries,
    }
    inputs = {
        name: Entry(f"input.{name}", {"path": str(path.absolute())}) for name, path in given.items() if path
    }
    period, method, pooling = Entry("period"), Entry("method"), Entry("aggregation")
    proposal = Proposal([*inputs.values(), period, method, pooling])
    method.set("preset", "calibrated", 'Best for small areas. "ons-current" matches what UK offices publish.')
    if boundaries:
        first_bytes(boundaries, str(boundaries))
        layers_of(boundaries, str(boundaries))
        pooling.set(
            "strategy", "neighbours", "Areas that are too small are pooled with those that they border."
        )
    _fit_counts(proposal, inputs, period, method, has_areas=areas is not None)
    for entry in inputs.values():
        entry.set("path", _as_seen_from(config, Path(entry.settings["path"])))
    return proposal


def _fit_counts(
    proposal: Proposal, inputs: dict[str, Entry], period: Entry, method: Entry, *, has_areas: bool
) -> None:
    here = Path.cwd()
    table = read_given_areas(inputs["areas"], here, ()) if has_areas else None
    codes = [] if table is None else list(table["area_code"])
    parents = guess_table(inputs["population"], POPULATION, here, codes)
    lived = Contents.of(inputs["population"], POPULATION, here)
    parents = {
        **guess_table(inputs["deaths"], DEATHS, here, codes or (lived.codes if lived else ())),
        **parents,
    }
    died = Contents.of(inputs["deaths"], DEATHS, here)
    for name, each in (("deaths", died), ("population", lived)):
        if each:
            proposal.found.append(f"{name}: {len(each.codes):,} place(s), years {runs(each.table.years())}")
    if not has_areas and not lived:
        inputs["areas"].settings = {
            "path": inputs["population"].settings["path"],
            "distinct": True,
            "parent": ONE_PARENT,
        }
    if not lived:
        return
    window = _latest_window(died or lived, lived)
    proposal.year = window.first + (len(window.years) - 1) // 2
    if len(window.years) != USUAL_YEARS:
        period.set("years", len(window.years), f"The latest run of years is {window}.")
    if not has_areas:
        inputs["areas"].set(
            "path",
            inputs["areas"].settings["path"],
            "Taken from the counts. Edit it to give names and parents.",
        )
        table = proposal.areas = areas_in(lived, proposal.year, parents)
    elif table is None:
        table = read_given_areas(inputs["areas"], here, lived.codes)
    if table is None or table.empty or not died:
        return
    _choose_sexes(died.sexes & lived.sexes, method)
    reach = range(window.first - 2, window.last + 3)
    gaps = _with_gaps(died, lived, reach)
    gaps &= set(table["area_code"])
    beyond = set(strays_of(lived, table))
    why = "as totals of other areas" if not has_areas else "as not in the areas table"
    if not has_areas and 0 < 2 * len(gaps) < len(table):
        lacking = table["area_code"].isin(gaps)
        beyond |= gaps | set(table.loc[lacking, "parent_code"])
        table = proposal.areas = table[~lacking]
        why += f", or for missing counts ({listed(sorted(gaps), 4)})"
    if len(beyond) < len(lived.codes):
        for name, each in (("deaths", died), ("population", lived)):
            leave_out(inputs[name], each, beyond, why)
    if unplaced := [code for code in strays_of(died, table) if code not in beyond]:
        question = f"some deaths are of places with no population ({listed(map(quoted, unplaced), 4)}). If none is a total:"
        inputs["deaths"].ask(question, {"unknown_area": "spread"}, {"unknown_area": "drop"})
    proposal.found.append(f"areas: {len(table):,}, in {table['parent_code'].nunique():,} parent(s)")


def _with_gaps(died: Contents, lived: Contents, years: range) -> set[str]:
    cells = pd.concat([died.cells, lived.cells])
    return set(cells.loc[(cells["missing"] > 0) & cells["year"].isin(years), "code"])


def _latest_window(died: Contents, lived: Contents) -> Window:
    """Of three years if there is one, and with a population of its own if it can be."""
    deaths, population = died.table.years(), lived.table.years()
    for held in (deaths & population, deaths):
        for length in range(USUAL_YEARS, 0, -1):
            if lasts := [last for last in held if deaths.issuperset(range(last - length + 1, last + 1))]:
                return Window(max(lasts) - length + 1, max(lasts))
    return Window(2019, 2021)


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
