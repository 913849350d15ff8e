"""Build the workbook's tables that show life expectancy in each past period, and how much it has changed."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY, WINDOW
from wardlife.core.flags import Flag
from wardlife.core.geography import AREA
from wardlife.core.language import _, in_context, joined, message, number
from wardlife.core.tables import TEXT, positions_in
from wardlife.estimation.models.model_runs import MODELLED
from wardlife.indicators.change import CHANGE
from wardlife.indicators.trend import INEQUALITY_TREND, TREND
from wardlife.publish import wording
from wardlife.publish.disagreement import disagreeing_changes
from wardlife.publish.sheets.columns import ColumnBuilder, labels_of
from wardlife.publish.sheets.deprivation import SLOPE
from wardlife.publish.sheets.figures import period_labels
from wardlife.publish.sheets.pivot import ShownPlaces, TableSheet
from wardlife.publish.shown import optional_frame
from wardlife.publish.xlsx.content import SheetColumn
from wardlife.release.results import Results

_LIKE_WITH_LIKE = message(
    "Every period is on this release's boundaries, and an official figure on its pools."
)
_TESTED = message(
    "The later figure less the earlier. It rose or fell only if its limits leave out zero, and is otherwise similar. "
    "Among many places, some rise or fall by chance alone."
)


def trend_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the tables of life expectancy in each past period, for the official figures and then for each model."""
    for model, caveat, frame in _official_and_modelled(places.results, TREND.name):
        title = _("Trend in life expectancy at birth")
        if model:
            title = _("Trend in modelled life expectancy ({model})", model=model)
        sentences = [caveat, _LIKE_WITH_LIKE]
        if Flag.YEARS_EXTENDED in wording.flags_in([frame["flags"]]):
            sentences.append(_("{Area:a} that uses more years does so in every period."))
        yield from _by_period(places, frame, "life_expectancy", title, sentences)


def wider_trend_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of official life expectancy in each past period, for every place but the small areas."""
    if (frame := optional_frame(results := places.results, TREND.name)) is None:
        return
    rows = frame[frame["level"] != AREA].sort_values("year", kind="stable")
    title = _("Trend in life expectancy at birth, {places}", places=places.nation_and(places.levels[1:-1]))
    description = joined([_("Every period is on this release's boundaries."), _overlap(results)])
    period = _standard_period(results, frame["year"].min(), frame["year"].max())
    for pivot in places.pivot_frame(rows.assign(period=period_labels(results, rows)), "year", across="sex"):
        columns = pivot.by_sex(partial(_figure_columns, "life_expectancy"))
        keys = [pivot.rows.text("period", _("Period"))]
        yield pivot.sheet(title, description, columns, keys=keys, period=period)


def change_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the tables of how much life expectancy has changed, for the official figures and then for each model.

    Programs find a row by its middle years, and may find a column by its position, so the periods come last.
    """
    results = places.results
    naming = _(
        "A middle year names a period, so {year} stands for {period}. The last two columns give each row's own "
        "periods.",
        year=results.year,
        period=wording.period_text(results),
    )
    for model, caveat, frame in _official_and_modelled(results, CHANGE.name):
        title, sentences = _("Change in life expectancy at birth"), [caveat, _TESTED, naming]
        frame = _with_periods(results, frame, is_official=not model)
        if model:
            title = _("Change in modelled life expectancy ({model})", model=model)
            sentences.append(
                _("Where a row says that the official change disagrees, quote the official one.")
            )
            frame["official"] = _against_official(results, frame)
        for pivot in places.pivot_frame(frame, "sex", "from_year"):
            cells = pivot.rows
            keys = [
                cells.text("from_year", _("From (middle year)"), str),
                cells.text("to_year", _("To (middle year)"), str),
            ]
            columns = _change_columns(cells)
            if model:
                columns.append(cells.text("official", _("Against the official change")))
            columns += _period_columns(cells)
            yield pivot.sheet(title, joined(sentences), columns, keys=keys, period=_against_earlier(results))


def official_change_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of the official change in life expectancy, with the sexes side by side and no middle years."""
    if (frame := optional_frame(results := places.results, CHANGE.name)) is None:
        return
    for pivot in places.pivot_frame(
        _with_periods(results, frame, is_official=True), "from_year", across="sex"
    ):
        yield pivot.sheet(
            _("Change in life expectancy at birth"),
            joined([_TESTED]),
            pivot.by_sex(_change_columns),
            keys=_period_columns(pivot.rows),
            period=_against_earlier(results),
        )


def _against_earlier(results: Results) -> str:
    return _("{period} against earlier periods", period=wording.period_text(results))


def _period_columns(cells: ColumnBuilder) -> list[SheetColumn]:
    return [cells.text("from_period", _("Earlier period")), cells.text("to_period", _("Later period"))]


def _change_columns(cells: ColumnBuilder) -> list[SheetColumn]:
    """Make the columns of a change, its limits, its verdict and its notes."""
    words = {
        "rose": in_context("a life expectancy, over time", "rose"),
        "fell": in_context("a life expectancy, over time", "fell"),
        "similar": in_context("a life expectancy, over time", "similar"),
    }
    verdicts = cells.text("verdict", _("rose or fell"), words.__getitem__)
    return [*cells.interval("change", _("change (years)")), verdicts, cells.notes()]


def _with_periods(results: Results, changes: pd.DataFrame, *, is_official: bool) -> pd.DataFrame:
    """Add `from_period` and `to_period`, the years that each change compares. A model uses the standard periods."""

    def periods(middle: str) -> pd.Series:
        if is_official:
            return _official_periods(results, changes.assign(year=changes[middle]))
        return labels_of(changes[[middle]], lambda year: _standard_period(results, year, year))

    return changes.assign(from_period=periods("from_year"), to_period=periods("to_year"))


def _official_periods(results: Results, rows: pd.DataFrame) -> pd.Series:
    """Return the period that the official trend uses for each row's place, sex and `year`. A small area's is longer."""
    trend = results.tables[TREND.name].frame
    trend = trend.loc[trend["year"].isin(rows["year"].unique()), [*KEY, "year", *WINDOW]]
    windows = trend[list(WINDOW)].iloc[positions_in(trend[[*KEY, "year"]], rows)]
    return period_labels(results, windows).set_axis(rows.index)


def _standard_period(results: Results, first_middle: int, last_middle: int) -> str:
    """Word the years that the standard periods from one middle year to another cover."""
    standard, now = results.units.windows.standard, results.year
    first, last = standard.first + first_middle - now, standard.last + last_middle - now
    return wording.years_text(first, last, results.config.period.skip_years)


def _against_official(results: Results, modelled: pd.DataFrame) -> pd.Series:
    """Say of each of a model's changes whether the official one disagrees, and if so what that is."""
    official = disagreeing_changes(results, modelled).dropna(subset="change")
    texts = np.full(len(modelled), _("No disagreement found"), object)
    if len(official):
        rows = modelled.iloc[official.index].assign(year=official["from_year"].to_numpy(np.int64))
        sizes = [number(size, 1) for size in official["change"].abs()]
        found = list(zip(official["verdict"], sizes, _official_periods(results, rows), strict=True))
        worded = {each: _disagreement(*each) for each in set(found)}
        texts[official.index] = [worded[each] for each in found]
    return pd.Series(texts, modelled.index, dtype=TEXT)


def _disagreement(verdict: str, size: str, period: str) -> str:
    if verdict == "rose":
        return _(
            "Disagrees: the official figure rose by {size} years since {period}", size=size, period=period
        )
    if verdict == "fell":
        return _(
            "Disagrees: the official figure fell by {size} years since {period}", size=size, period=period
        )
    return _("Disagrees: the official figure shows no clear change since {period}", period=period)


def slope_trend_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of the gap in life expectancy between the most and least deprived in each period, if any.

    The gap is measured by the slope index of inequality.
    """
    if (frame := optional_frame(places.results, INEQUALITY_TREND.name)) is not None:
        title = _("Trend in the slope index of inequality")
        yield from _by_period(places, frame, "slope_index", title, [SLOPE])


def _official_and_modelled(results: Results, name: str) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield the table `name`, such as `trend`, for the official figures and then for each statistical model.

    Each item is a tuple of the model's name, a caveat and the rows. The first two are empty for the official figures.
    """
    if (frame := optional_frame(results, name)) is not None:
        yield "", "", frame
    if (frame := optional_frame(results, f"{MODELLED.name}_{name}")) is not None:
        not_official = _("These are a model's estimates, and not the official figures.")
        for model in frame["model"].unique():
            rows = frame[frame["model"] == model]
            yield model, joined([not_official, wording.model_advice(results, model)["why"]]), rows


def _by_period(
    places: ShownPlaces, frame: pd.DataFrame, name: str, title: str, sentences: list[str]
) -> Iterator[TableSheet]:
    """Yield a table of the figure `name`, with a group of columns for each period, if there is a row to show.

    `sentences` make up the table's description.
    """
    results, figures = places.results, partial(_figure_columns, name)
    for pivot in places.pivot_frame(frame, "sex", across="year"):
        columns = pivot.across(lambda year: _standard_period(results, year, year), figures, in_order=True)
        period = _standard_period(results, frame["year"].min(), frame["year"].max())
        yield pivot.sheet(title, joined([*sentences, _overlap(results)]), list(columns), period=period)


def _figure_columns(name: str, cells: ColumnBuilder) -> list[SheetColumn]:
    """Make the columns of a life expectancy or a slope index, its limits and its notes."""
    heading = _("slope index (years)") if name == "slope_index" else _("life expectancy (years)")
    return [*cells.interval(name, heading), cells.notes()]


def _overlap(results: Results) -> str:
    """Return the warning that the periods of a trend overlap, or "" if each is a single year."""
    overlap = len(results.units.windows.standard.span) > 1
    return _("Neighbouring periods share years, so their figures move together.") if overlap else ""
