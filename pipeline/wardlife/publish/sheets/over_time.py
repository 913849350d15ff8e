"""The sheets of trend and change. Periods go across."""

from collections.abc import Iterator

import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.windows import Window
from wardlife.estimation.models.running import MODELLED
from wardlife.indicators.change import CHANGE
from wardlife.indicators.trend import INEQUALITY_TREND, TREND
from wardlife.publish import wording
from wardlife.publish.sheets.deprivation import SLOPE
from wardlife.publish.sheets.grid import Grid, Sheet, ShownPlaces
from wardlife.publish.shown import frame_of, model_title

_LIKE_WITH_LIKE = "Every period is on this release's boundaries, and an official figure on its pools."
_OVERLAP = "Neighbouring periods share years, so their figures move together."
_LONGER = "An area that uses more years does so in every period."
_TESTED = (
    "The later figure less the earlier. It rose or fell only if its limits leave out zero, and is otherwise similar. "
    "Among many places, some rise or fall by chance alone."
)
_NOT_OFFICIAL = "These are a model's estimates, and not the official figures."


def trend_sheets(places: ShownPlaces) -> Iterator[Sheet]:
    for which, caveat, frame in _official_and_modelled(places, TREND.name):
        for grid in places.grids_of(frame, "sex", across="year"):
            longer = Flag.YEARS_EXTENDED in wording.flags_in([frame["flags"]])
            sentences = [caveat, _LIKE_WITH_LIKE, places.labels.put_in(_LONGER) * longer]
            yield _trend(
                places, grid, frame, f"Trend in {which}", sentences, "life_expectancy", "life expectancy"
            )
    for which, caveat, frame in _official_and_modelled(places, CHANGE.name):
        for grid in places.grids_of(frame, "sex", "from_year"):
            cells = grid.rows
            columns = [
                *cells.interval("change", "Change (years)"),
                cells.text("verdict", "Rose or fell"),
                cells.notes(),
            ]
            keys = [
                cells.sex(),
                *(cells.text(f"{end}_year", f"{end} (middle year)", str) for end in ("from", "to")),
            ]
            period = f"{wording.period(places.results)} against earlier periods"
            yield grid.sheet(
                f"Change in {which}", f"{caveat} {_TESTED}".strip(), columns, keys=keys, period=period
            )


def slope_trend_sheets(places: ShownPlaces) -> Iterator[Sheet]:
    if (frame := frame_of(places.results, INEQUALITY_TREND.name)) is not None:
        for grid in places.grids_of(frame, "sex", across="year"):
            title = "Trend in the slope index of inequality"
            yield _trend(places, grid, frame, title, [SLOPE], "slope_index", "slope index")


def _official_and_modelled(places: ShownPlaces, name: str) -> Iterator[tuple[str, str, pd.DataFrame]]:
    if (frame := frame_of(places.results, name)) is not None:
        yield "life expectancy at birth", "", frame
    if (frame := frame_of(places.results, f"{MODELLED.name}_{name}")) is not None:
        for model, rows in frame.groupby("model", sort=False):
            why = wording.model_advice(places.results, model)["why"]
            yield model_title(model).lower(), f"{_NOT_OFFICIAL} {why}", rows


def _trend(
    places: ShownPlaces,
    grid: Grid,
    frame: pd.DataFrame,
    title: str,
    sentences: list[str],
    name: str,
    heading: str,
) -> Sheet:
    standard, now = places.results.units.windows.standard, places.results.year

    def window(year: int) -> Window:
        return Window(standard.first + year - now, standard.last + year - now)

    columns = [
        column
        for cells in grid.across(
            lambda year: wording.years(window(year).first, window(year).last), in_order=True
        )
        for column in (*cells.interval(name, f"{heading} (years)"), cells.notes())
    ]
    description = " ".join(filter(None, [*sentences, _OVERLAP * (standard.last > standard.first)]))
    period = wording.years(window(frame["year"].min()).first, window(frame["year"].max()).last)
    return grid.sheet(title, description, columns, keys=[grid.rows.sex()], period=period)
