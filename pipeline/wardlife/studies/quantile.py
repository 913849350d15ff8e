"""Show how the risk of death varies between places in the user's data, once chance variation is allowed for.

The output reproduces Tables 1 to 3 and Figures 1 and 2 of Rowe (1988).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wardlife.core.errors import InputError, Problem
from wardlife.core.tables import Table
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.quantile import fit_quantiles, specs
from wardlife.studies.pictures import COLOURS, GREY, Picture
from wardlife.studies.refusals import bad_option
from wardlife.studies.tables import study_table

_CAUTION = "figure_1 gives the deaths of each place by age. It is for the office, and not for publication."
_GUIDE_LINE: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1}
_FILES = {
    "table_1": specs.VARIABILITY,
    "table_2": specs.LOCATION,
    "table_3": specs.DURATIONS,
    "quantile_life_tables": specs.LIFE_TABLES,
    "figure_1": specs.RISKS,
    "figure_2": specs.DENSITIES,
}


@dataclass(frozen=True)
class QuantileStudy:
    """The tables, pictures, notes and warnings that `wardlife study quantile` produces."""

    tables: dict[str, Table]
    """The tables, keyed by the name of their file without its extension."""
    pictures: dict[str, Picture]
    notes: tuple[str, ...]
    warnings: tuple[Problem, ...]


def study_quantiles(given: ModelInput, ages: Sequence[int]) -> QuantileStudy:
    """Estimate how much the risk of death truly varies between places, and return tables and charts of the result.

    It fits the quantile model of Rowe (1988) to `given`, and reproduces that paper's tables and figures. The figures
    show only the age bands that start at `ages`. Raises `InputError` if no band starts at one of them.
    """
    ages = sorted(set(ages))
    if unknown := [age for age in ages if age not in given.ages]:
        message = f"no age band starts at {unknown[0]}. They start at {', '.join(map(str, given.ages))}"
        raise InputError(bad_option("--ages", message))
    output = fit_quantiles(given)
    frames = {table.spec.name: table.frame for table in output.tables}
    tables = {}
    for name, spec in _FILES.items():
        frame = frames[spec.name]
        shown = frame[frame["age"].isin(ages)] if name.startswith("figure") else frame
        tables[name] = study_table(name, spec.description, spec.columns).of(shown)

    places = f"{tables['figure_1'].frame['level'].iloc[0]}s"
    charts = {
        "figure_1": (f"Observed against smoothed probabilities of death in {places}", _draw_risks),
        "figure_2": (f"The density of risk in {places}, over that of the fitted beta", _draw_ratios),
    }
    size = max(4 * len(ages), 7), 1 + 3.2 * len(given.sexes)
    pictures = {
        name: Picture(title, partial(draw, tables[name].frame, given.ages), size)
        for name, (title, draw) in charts.items()
    }
    return QuantileStudy(tables, pictures, (*output.notes, _CAUTION), output.warnings)


def _panels(
    frame: pd.DataFrame, starts: Sequence[int], figure: Figure
) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """Lay out a grid of panels, a row for each sex and a column for each age band, and yield each with its data."""
    grid = figure.subplots(frame["sex"].nunique(), frame["age"].nunique(), squeeze=False)
    for axes, ((sex, age), rows) in zip(grid.flat, frame.groupby(["sex", "age"], sort=False), strict=True):
        last = next((start - 1 for start in starts if start > age), None)
        band = f"{age} and over" if last is None else f"{age}" if last == age else f"{age}–{last}"
        axes.set_title(f"{sex.capitalize()}, aged {band}")
        axes.locator_params(nbins=5)
        yield axes, rows


def _draw_risks(frame: pd.DataFrame, starts: Sequence[int], figure: Figure) -> None:
    """Plot each place's observed probability of death against a model's estimate, which discounts chance variation.

    This is Figure 1 of Rowe (1988).
    """
    for axes, rows in _panels(frame, starts, figure):
        faint = 0.7 if len(rows) < 1000 else 0.15
        smoothed, observed = 1000 * rows["smoothed"], 1000 * rows["observed"]
        axes.scatter(smoothed, observed, 10, COLOURS[0], alpha=faint, linewidths=0)
        middle = 1000 * rows["smoothed"].median()
        axes.axline((middle, middle), slope=1, label="Smoothing changes nothing", **_GUIDE_LINE)
        axes.set(xlabel="Smoothed, per 1,000", ylabel="Observed, per 1,000")
    figure.axes[0].legend(loc="upper left")


def _draw_ratios(frame: pd.DataFrame, starts: Sequence[int], figure: Figure) -> None:
    """Plot how far the spread of risks of death across places departs from a beta distribution fitted to it.

    Each curve is the estimated probability density divided by the beta density, so 1 means a perfect fit. This is
    Figure 2 of Rowe (1988).
    """
    for axes, rows in _panels(frame, starts, figure):
        if rows["density_ratio"].isna().all():
            axes.text(0.5, 0.5, "No variation beyond sampling", ha="center", transform=axes.transAxes)
            axes.set(xticks=[], yticks=[])
            continue
        axes.plot(1000 * rows["probability_of_death"], rows["density_ratio"], linestyle="-")
        axes.axhline(1, **_GUIDE_LINE)
        axes.set(xlabel="Probability of death, per 1,000", ylabel="Density ratio")
        axes.set_ylim(0, max(2, 1.1 * rows["density_ratio"].max()))
