"""Build the workbook's tables that show life expectancy in each past period, and how much it has changed."""

from collections.abc import Iterator

import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.windows import Window
from wardlife.estimation.models.model_runs import MODELLED
from wardlife.indicators.change import CHANGE
from wardlife.indicators.trend import INEQUALITY_TREND, TREND
from wardlife.publish import wording
from wardlife.publish.sheets.deprivation import SLOPE
from wardlife.publish.sheets.pivot import PivotedTable, ShownPlaces, TableSheet
from wardlife.publish.shown import model_title, optional_frame

_LIKE_WITH_LIKE = "Every period is on this release's boundaries, and an official figure on its pools."
_OVERLAP = "Neighbouring periods share years, so their figures move together."
_LONGER = "An area that uses more years does so in every period."
_TESTED = (
    "The later figure less the earlier. It rose or fell only if its limits leave out zero, and is otherwise similar. "
    "Among many places, some rise or fall by chance alone."
)
_NOT_OFFICIAL = "These are a model's estimates, and not the official figures."


def trend_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the tables of life expectancy in each past period, and then the tables of how much it has changed.

    There are tables for the official figures and for each statistical model's estimates.
    """
    for which, caveat, frame in _official_and_modelled(places, TREND.name):
        for pivot in places.pivot_frame(frame, "sex", across="year"):
            longer = Flag.YEARS_EXTENDED in wording.flags_in([frame["flags"]])
            sentences = [caveat, _LIKE_WITH_LIKE, places.labels.apply_to(_LONGER) * longer]
            yield _trend_sheet(
                places, pivot, frame, f"Trend in {which}", sentences, "life_expectancy", "life expectancy"
            )
    for which, caveat, frame in _official_and_modelled(places, CHANGE.name):
        for pivot in places.pivot_frame(frame, "sex", "from_year"):
            cells = pivot.rows
            columns = [
                *cells.interval("change", "Change (years)"),
                cells.text("verdict", "Rose or fell"),
                cells.notes(),
            ]
            keys = [
                cells.sex(),
                *(cells.text(f"{end}_year", f"{end} (middle year)", str) for end in ("from", "to")),
            ]
            period = f"{wording.period_text(places.results)} against earlier periods"
            yield pivot.sheet(
                f"Change in {which}", f"{caveat} {_TESTED}".strip(), columns, keys=keys, period=period
            )


def slope_trend_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of the gap in life expectancy between the most and least deprived in each period, if any.

    The gap is measured by the slope index of inequality.
    """
    if (frame := optional_frame(places.results, INEQUALITY_TREND.name)) is not None:
        for pivot in places.pivot_frame(frame, "sex", across="year"):
            title = "Trend in the slope index of inequality"
            yield _trend_sheet(places, pivot, frame, title, [SLOPE], "slope_index", "slope index")


def _official_and_modelled(places: ShownPlaces, name: str) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield the table `name`, such as `trend`, for the official figures and then for each statistical model.

    Each item is a tuple of the measure's name for a title, a caveat (empty for the official figures), and the rows.
    """
    if (frame := optional_frame(places.results, name)) is not None:
        yield "life expectancy at birth", "", frame
    if (frame := optional_frame(places.results, f"{MODELLED.name}_{name}")) is not None:
        for model, rows in frame.groupby("model", sort=False):
            why = wording.model_advice(places.results, model)["why"]
            yield model_title(model).lower(), f"{_NOT_OFFICIAL} {why}", rows


def _trend_sheet(
    places: ShownPlaces,
    pivot: PivotedTable,
    frame: pd.DataFrame,
    title: str,
    sentences: list[str],
    name: str,
    heading: str,
) -> TableSheet:
    """Make a workbook table that shows one figure over time, with a group of columns for each period.

    Each group has the value from the column `name`, its confidence limits and its notes. `sentences` make up the
    table's description, and `heading` names the figure in the columns' headings.
    """
    standard, now = places.results.units.windows.standard, places.results.year

    def window(year: int) -> Window:
        return Window(standard.first + year - now, standard.last + year - now)

    columns = [
        column
        for cells in pivot.across(
            lambda year: wording.years_text(window(year).first, window(year).last), in_order=True
        )
        for column in (*cells.interval(name, f"{heading} (years)"), cells.notes())
    ]
    description = " ".join(filter(None, [*sentences, _OVERLAP * (standard.last > standard.first)]))
    period = wording.years_text(window(frame["year"].min()).first, window(frame["year"].max()).last)
    return pivot.sheet(title, description, columns, keys=[pivot.rows.sex()], period=period)
