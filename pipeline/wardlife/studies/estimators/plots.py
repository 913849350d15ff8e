"""Draw the chart that compares the accuracy of the methods of estimating life expectancy, by size of area."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from wardlife.studies.estimators.scoring import EVERY_SIZE, TOO_SMALL
from wardlife.studies.pictures import COLOURS, GREY, MARKERS, Picture

FEWEST_TABLES = 50
"""The fewest life tables that a size class needs in order to be drawn. With fewer, its scores are mostly chance."""
_WORDS = {
    "direct": "Own counts",
    "calibrated": "Own counts, calibrated",
    "Monte Carlo": "Monte Carlo limits",
    "covariates": "with covariates",
    "pooling: smr": "Pooled by like mortality",
    "pooling: class": "Pooled by class of area",
    "pooling: neighbours": "Pooled with neighbours",
    "pooling: none": "More years, and no pooling",
    "hierarchical": "Hierarchical model",
    "hierarchical-time": "Hierarchical model over time",
    "fines": "Finès's model as printed",
    "fines-offset": "Finès's model on the nation's curve",
    "quantile": "Rowe's quantile model",
}


def scores_picture(scores: pd.DataFrame, confidence: float) -> Picture:
    """Return a chart that compares the accuracy of the methods of estimating life expectancy, by size of area.

    It shows each method's error, how often its confidence intervals contain the truth, and how much of the true
    variation between areas its estimates show.
    """
    by_size = scores[~scores["size"].isin([TOO_SMALL, EVERY_SIZE])]
    by_size = by_size[by_size["tables"] >= min(FEWEST_TABLES, by_size["tables"].max())]
    return Picture(
        "How near each method comes, by person-years", partial(_draw, by_size, confidence), (13.5, 5.5)
    )


def _in_words(method: str) -> str:
    """Convert a method's name in the table of scores into a label for the chart's legend."""
    return ", ".join(_WORDS.get(part, part) for part in method.split(", "))


def _draw(scores: pd.DataFrame, confidence: float, figure: Figure) -> None:
    """Draw three panels that compare the methods of estimating life expectancy, by size of area.

    They show the error, the share of confidence intervals that contain the truth, and the ratio of estimated to true
    variation between areas. Each has a line for each method, and a grey line at the ideal value.
    """
    panels = {
        "error": ("Root mean square error, years", 0),
        "coverage": ("Share of intervals that hold the truth", confidence),
        "spread": ("Spread of the figures over the true spread", 1),
    }
    sizes = list(scores["size"].unique())
    for axes, (column, (title, ideal)) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        axes.axhline(ideal, color=GREY, linewidth=1, linestyle="-")
        for place, (method, rows) in enumerate(scores.groupby("method", sort=False)):
            turn, style = divmod(place, len(COLOURS))
            axes.plot(
                rows["size"].map(sizes.index),
                rows[column],
                label=_in_words(str(method)),
                color=COLOURS[style],
                marker=MARKERS[(style + turn) % len(MARKERS)],
                linestyle="--" if str(method).startswith(("direct", "calibrated", "pooling")) else "-",
            )
        axes.set_title(title)
        axes.set_xticks(range(len(sizes)), sizes, rotation=35, ha="right")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
