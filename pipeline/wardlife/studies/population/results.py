"""Tabulate, describe and draw the results of the study of error in the population."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wardlife.config.population_error import PopulationError
from wardlife.core.geography import AREA, PARENT
from wardlife.core.text import SIMULATED
from wardlife.studies.pictures import COLOURS, GREY, Picture
from wardlife.studies.population.learning import MOST_FOLDS
from wardlife.studies.tables import study_table
from wardlife_kernels.selection import normal_quantile

SETTINGS_FILE = "population_error.toml"
ALLOWANCE = 0.02
"""How far the coverage in held-out parents may be from the confidence level, if the sizes are to be recommended."""

_LEVEL = "`area` or `parent`. A pool of areas counts as one area."
SHIFTS = study_table(
    "shifts",
    "How far the old population moved each life expectancy at birth, beside what was predicted without its parent.",
    {
        "level": _LEVEL,
        "area_code": "The code of the place or pool.",
        "parent_code": "The code of its parent, or its own if it is one.",
        "sex": "The sex.",
        "shift": "Life expectancy with the old population less that with the new, in years, to first order.",
        "predicted_error": "The standard deviation that was predicted for the shift.",
    },
)
CHECK = study_table(
    "held_out",
    "How well the values do in parents that were held out when they were learned.",
    {
        "level": _LEVEL,
        "figures": "The number of life expectancies.",
        "shift": "Their root mean square shift, in years.",
        "predicted_error": "The root mean square that was predicted.",
        "within_prediction": "The share of shifts inside their predicted range, at the confidence level.",
        "coverage_before": "The expected share of intervals from the deaths alone that hold the truth.",
        "coverage_after": "The same, with the error of the population counted.",
        "widening": "The mean share by which that widens an interval.",
    },
)


def by_level(checked: pd.DataFrame) -> pd.DataFrame:
    """Summarise the rows of `cross_validated` for areas and for parents, as the table `held_out`."""
    sizes = ["shift", "predicted_error"]
    levels = checked.assign(**{name: checked[name] ** 2 for name in sizes}).groupby("level")
    means = levels.mean(numeric_only=True).assign(figures=levels.size())
    return means.assign(**{name: np.sqrt(means[name]) for name in sizes}).reset_index()


def settings_text(sizes: PopulationError, simulated: bool) -> str:
    """Return the section of a configuration file that sets these sizes."""
    section = f"[population_error]\ncommon = {sizes.common}\nby_age = {sizes.by_age}\n"
    return f"# {SIMULATED}\n" * simulated + section


def describe_study(checked: pd.DataFrame, confidence: float) -> Iterator[str]:
    """Yield sentences on how the sizes were checked, whether they passed, and what the study cannot tell."""
    parents, summary = checked["parent_code"].nunique(), by_level(checked)
    yield (
        f"The new population is taken as the truth. The values were learned from all {parents:,} parents. To check "
        f"them, the parents were dealt into {min(parents, MOST_FOLDS)} sets, and each was predicted from the others. "
        "Coverage is for an interval that counts chance in the deaths of every age band."
    )
    missed = summary[(summary["coverage_after"] - confidence).abs() > ALLOWANCE]
    for row in missed.to_dict("records"):
        yield (
            f"Take care: for held-out {row['level']}s, {100 * confidence:g}% intervals would hold the truth "
            f"{row['coverage_after']:.1%} of the time. Look in {SHIFTS.name}.csv for a few places with large shifts."
        )
    yield (
        "The values describe estimates that are as far from a census as the old ones were. Estimates nearer to one are "
        "probably better, and the next decade's errors may differ."
    )


def study_picture(checked: pd.DataFrame, confidence: float) -> Picture:
    """Return a chart of the shifts against their predictions, and of coverage without and with the error."""
    title = "Error in the population, in parents that were held out"
    return Picture(title, partial(_draw, checked, confidence), (11, 4.8))


def _draw(checked: pd.DataFrame, confidence: float, figure: Figure) -> None:
    shifts, coverage = figure.subplots(1, 2, width_ratios=(3, 2))
    for level, colour, size, opacity in ((AREA, COLOURS[0], 6, 0.35), (PARENT, COLOURS[1], 18, 0.9)):
        rows = checked[checked["level"] == level]
        look = {"color": colour, "alpha": opacity, "linewidths": 0, "label": f"{level.capitalize()}s"}
        shifts.scatter(rows["predicted_error"], rows["shift"], size, **look)
    errors = np.array([1, 0, 1]) * checked["predicted_error"].max()
    limits = normal_quantile(confidence) * errors * [-1, 0, 1]
    shifts.plot(errors, limits, "--", color=GREY, label=f"Predicted {100 * confidence:g}% range")
    shifts.set(title="Life expectancy with the old population, less that with the new")
    shifts.set(xlabel="Predicted standard deviation, years", ylabel="Years")
    shifts.legend(loc="upper left")

    summary = by_level(checked)
    for column, label, colour, offset in (
        ("coverage_before", "Deaths alone", GREY, -0.2),
        ("coverage_after", "With the population's error", COLOURS[2], 0.2),
    ):
        bars = coverage.bar(summary.index + offset, summary[column], 0.38, color=colour, label=label)
        coverage.bar_label(bars, fmt="{:.1%}", padding=-16, color="white")
    coverage.axhline(confidence, color="black", linewidth=1)
    coverage.set_xticks(summary.index, summary["level"].str.capitalize() + "s")
    coverage.set(title="Share of intervals that hold the truth", ylim=(0, 1))
    coverage.yaxis.set_major_formatter(PercentFormatter(1))
    coverage.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2)
