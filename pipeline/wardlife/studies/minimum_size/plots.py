"""Draw the charts of the study of how small a population can give a reliable life expectancy.

They are Figures 1 to 4 of Toson and Baker (2003), and a chart of how often confidence intervals contain the truth.
Each has a panel for each sex.
"""

import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from wardlife.core.tables import Table
from wardlife.studies.minimum_size.design import IMPUTED_DEATHS
from wardlife.studies.pictures import GREY, MARKERS, Picture

_SIZE = (10.5, 4.5)
_THOUSANDS = StrMethodFormatter("{x:,.0f}")
_TRUTH: dict[str, Any] = {"color": GREY, "linestyle": "-", "linewidth": 3, "alpha": 0.4}
_DRAWN_IMPUTATIONS = ("none", "national", "0.03", "0.1", "0.3", "0.5", "0.693")
"""The imputations that Figure 3 shows, limited to the number of colours. Its CSV file has them all."""
_WORDS = {
    "imputation": {
        "none": "Left at no deaths",
        "national": "Given the national rate",
        "two-level": "Given deaths by its size",
        **{str(deaths): f"Given {deaths} of a death" for deaths in IMPUTED_DEATHS},
    },
    "interval": {
        "2003": "Without chance in the oldest band (2003)",
        "open-band": "With chance in the oldest band",
        "calibrated": "Calibrated",
        "monte-carlo": "From simulation (Monte Carlo)",
    },
}


def study_pictures(tables: Mapping[str, Table], confidence: float, minimum: int | None) -> dict[str, Picture]:
    """Return the study's charts, by file name, with the recommended `minimum` size marked if there is one.

    As in Toson and Baker's paper, Figure 2 shows every set of death rates, and the others show only the last.
    """
    charts: dict[str, tuple[str, Callable[[Axes, pd.DataFrame], None]]] = {
        "figure_1": ("Survivors by Chiang's and Silcocks's tables", _survivors),
        "figure_2": ("Standard error at the true rates", _reference_errors),
        "figure_3": ("Life expectancy, by what a band with no deaths is given", _imputed),
        "figure_4": ("Standard error, by what a band with no deaths is given", _imputed_errors),
        "coverage": ("How often each interval holds the truth", partial(_coverage, confidence)),
    }
    last = tables["figure_2"].frame["table"].iloc[-1]
    pictures = {}
    for name, (title, panel) in charts.items():
        frame = tables[name].frame
        if name != "figure_2":
            frame, title = frame[frame["table"] == last], f"{title} (rates: {last})"
        pictures[name] = Picture(title, partial(_by_sex, frame, panel, minimum), _SIZE)
    return pictures


def _by_sex(
    frame: pd.DataFrame, panel: Callable[[Axes, pd.DataFrame], None], minimum: int | None, figure: Figure
) -> None:
    """Draw a chart for each sex side by side, by calling `panel` with that sex's rows of `frame`.

    The recommended `minimum` population is marked on any chart whose axis is population size.
    """
    sexes = frame.groupby("sex", sort=False)
    panels = figure.subplots(1, len(sexes), sharey=True, squeeze=False)[0]
    for axes, (sex, rows) in zip(panels, sexes, strict=True):
        panel(axes, rows)
        if minimum and axes.get_xscale() == "log":
            label = f"Recommended minimum:\n{minimum:,} person-years"
            axes.axvline(minimum, color="black", linestyle=(0, (6, 3)), linewidth=1, label=label)
        axes.set_title(sex.capitalize())
        axes.label_outer()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")


def _lines_by_size(axes: Axes, rows: pd.DataFrame, series: str, value: str, label: str) -> None:
    """Plot the column `value` against population size on a log scale, with a line for each value of `series`."""
    for position, (name, line) in enumerate(rows.groupby(series, sort=False)):
        words = textwrap.fill(_WORDS.get(series, {}).get(str(name), f"Rates of {name}"[:60]), 26)
        axes.plot(line["size"], line[value], marker=MARKERS[position % len(MARKERS)], label=words)
    axes.set(xscale="log", xlabel="Person-years", ylabel=label)
    decades = rows["size"].max() > 100 * rows["size"].min()
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if decades else (1, 3)))
    axes.xaxis.set_major_formatter(_THOUSANDS)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.tick_params("x", labelsize="small")


def _survivors(axes: Axes, rows: pd.DataFrame) -> None:
    """Plot how many of 100,000 newborns reach each age, by two life table methods (Chiang's and Silcocks's).

    This is Figure 1 of Toson and Baker (2003).
    """
    axes.plot(rows["age"], rows["chiang"], label="Chiang's life table")
    axes.plot(rows["age"], rows["silcocks"], label="Silcocks's life table", marker="s", linestyle="none")
    axes.set(xlabel="Age", ylabel="Survivors of 100,000 born", ylim=(0, 105_000))
    axes.yaxis.set_major_formatter(_THOUSANDS)


def _reference_errors(axes: Axes, rows: pd.DataFrame) -> None:
    """Plot the standard error of life expectancy against population size, with a line for each set of death rates.

    The errors are calculated from the true rates, not from simulated deaths. This is Figure 2 of Toson and Baker
    (2003).
    """
    _lines_by_size(axes, rows, "table", "reference_standard_error", "Standard error (years)")
    axes.update_datalim([(rows["size"].min(), 0)])


def _imputed(axes: Axes, rows: pd.DataFrame) -> None:
    """Plot mean life expectancy against population size, for each way of filling in age bands that have no deaths.

    This is Figure 3 of Toson and Baker (2003).
    """
    axes.axhline(rows["reference_life_expectancy"].iloc[0], label="At the true rates", **_TRUTH)
    drawn = rows[rows["imputation"].isin(_DRAWN_IMPUTATIONS)]
    _lines_by_size(axes, drawn, "imputation", "life_expectancy", "Mean life expectancy at birth (years)")


def _imputed_errors(axes: Axes, rows: pd.DataFrame) -> None:
    """Plot the mean standard error of life expectancy against population size, as Figure 4 of Toson and Baker (2003).

    One line leaves age bands with no deaths at zero, and another substitutes a small number of deaths in them.
    """
    plain = rows[rows["imputation"] == "none"]
    axes.plot(plain["size"], plain["reference_standard_error"], label="At the true rates", **_TRUTH)
    drawn = rows[rows["imputation"].isin(["none", "two-level"])]
    _lines_by_size(axes, drawn, "imputation", "standard_error", "Mean standard error (years)")
    axes.update_datalim([(rows["size"].min(), 0)])


def _coverage(confidence: float, axes: Axes, rows: pd.DataFrame) -> None:
    """Draw the share of intervals that contain the truth against population size, for each kind of interval."""
    axes.axhline(confidence, label=f"The stated {100 * confidence:g}%", **_TRUTH)
    _lines_by_size(axes, rows, "interval", "coverage", "Share that hold it, ± 2 simulation errors")
    for line, (_, cells) in zip(axes.lines[1:], rows.groupby("interval", sort=False), strict=True):
        low, high = (cells["coverage"] + errors * cells["coverage_error"] for errors in (-2, 2))
        axes.fill_between(cells["size"], low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
