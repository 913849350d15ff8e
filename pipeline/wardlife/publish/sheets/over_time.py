"""Build the workbook's tables that show life expectancy in each past period, and how much it has changed."""

from collections.abc import Iterator

import pandas as pd

from wardlife.core.flags import Flag
from wardlife.estimation.models.model_runs import MODELLED
from wardlife.indicators.change import CHANGE
from wardlife.indicators.trend import INEQUALITY_TREND, TREND
from wardlife.publish import wording
from wardlife.publish.disagreement import disagreeing_changes
from wardlife.publish.sheets.columns import ColumnBuilder
from wardlife.publish.sheets.deprivation import SLOPE
from wardlife.publish.sheets.pivot import ShownPlaces, TableSheet
from wardlife.publish.shown import model_title, optional_frame
from wardlife.publish.xlsx.content import SheetColumn

_LIKE_WITH_LIKE = "Every period is on this release's boundaries, and an official figure on its pools."
_OVERLAP = "Neighbouring periods share years, so their figures move together."
_LONGER = "An area that uses more years does so in every period."
_TESTED = (
    "The later figure less the earlier. It rose or fell only if its limits leave out zero, and is otherwise similar. "
    "Among many places, some rise or fall by chance alone."
)
_NOT_OFFICIAL = "These are a model's estimates, and not the official figures."
_QUOTE_OFFICIAL = "Where the last column says that the official change disagrees, quote the official one."


def trend_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the tables of life expectancy in each past period, and then the tables of how much it has changed.

    There are tables for the official figures and for each statistical model's estimates.
    """
    for which, caveat, frame in _official_and_modelled(places, TREND.name):
        longer = Flag.YEARS_EXTENDED in wording.flags_in([frame["flags"]])
        sentences = [caveat, _LIKE_WITH_LIKE, places.labels.apply_to(_LONGER) * longer]
        yield from _by_period(places, frame, "life_expectancy", f"Trend in {which}", sentences)
    for which, caveat, frame in _official_and_modelled(places, CHANGE.name):
        if is_modelled := "model" in frame:
            frame = frame.assign(official=_against_official(disagreeing_changes(places.results, frame)))
        for pivot in places.pivot_frame(frame, "sex", "from_year"):
            cells = pivot.rows
            columns = [
                *cells.interval("change", "Change (years)"),
                cells.text("verdict", "Rose or fell"),
                cells.notes(),
            ]
            if is_modelled:
                columns.append(cells.text("official", "Against the official change"))
            keys = [cells.text(f"{end}_year", f"{end} (middle year)", str) for end in ("from", "to")]
            period = f"{wording.period_text(places.results)} against earlier periods"
            description = f"{caveat} {_TESTED} {_QUOTE_OFFICIAL * is_modelled}".strip()
            yield pivot.sheet(f"Change in {which}", description, columns, keys=keys, period=period)


def _against_official(official: pd.DataFrame) -> list[str]:
    """Word each row from `disagreeing_changes`, as in `Disagrees: the official figure fell by 2.2 years since 2015`."""

    def worded(from_year: float, change: float, verdict: str) -> str:
        if pd.isna(change):
            return "No disagreement found"
        moved = "shows no clear change" if verdict == "similar" else f"{verdict} by {abs(change):.1f} years"
        return f"Disagrees: the official figure {moved} since {from_year:.0f}"

    return list(map(worded, official["from_year"], official["change"], official["verdict"]))


def slope_trend_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of the gap in life expectancy between the most and least deprived in each period, if any.

    The gap is measured by the slope index of inequality.
    """
    if (frame := optional_frame(places.results, INEQUALITY_TREND.name)) is not None:
        yield from _by_period(places, frame, "slope_index", "Trend in the slope index of inequality", [SLOPE])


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


def _by_period(
    places: ShownPlaces, frame: pd.DataFrame, name: str, title: str, sentences: list[str]
) -> Iterator[TableSheet]:
    """Yield a table of one figure over time, with a group of columns for each period, if there is a row to show.

    Each group has the value from the column `name`, its confidence limits and its notes. `sentences` make up the
    table's description.
    """
    standard, now = places.results.units.windows.standard, places.results.year

    def years_covered(first_middle: int, last_middle: int) -> str:
        first, last = standard.first + first_middle - now, standard.last + last_middle - now
        return wording.years_text(first, last, places.results.config.period.skip_years)

    def figures(cells: ColumnBuilder) -> list[SheetColumn]:
        return [*cells.interval(name, f"{name.replace('_', ' ')} (years)"), cells.notes()]

    description = " ".join(filter(None, [*sentences, _OVERLAP * (standard.last > standard.first)]))
    for pivot in places.pivot_frame(frame, "sex", across="year"):
        columns = list(pivot.across(lambda year: years_covered(year, year), figures, in_order=True))
        period = years_covered(frame["year"].min(), frame["year"].max())
        yield pivot.sheet(title, description, columns, period=period)
