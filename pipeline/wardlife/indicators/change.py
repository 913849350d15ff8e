"""Test whether each area's life expectancy has risen or fallen significantly since earlier years."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.columns import KEY, LIMITS, Figure, Label, MiddleYear, Verdict
from wardlife.core.geography import AREA
from wardlife.core.language import _, joined, number, plural
from wardlife.core.pooled import PooledCounts
from wardlife.core.series import Series
from wardlife.core.tables import TEXT, Output, TableSpec
from wardlife.core.text import format_expected_count
from wardlife.disclosure.rules import RoundFigures
from wardlife.estimation.changes import LowerLimit, UpperLimit, change_margin, changes_by_chance, verdicts_of
from wardlife.estimation.simulation import stream_keys
from wardlife.indicators.doubted_findings import left_out_for_doubt
from wardlife.indicators.output_rows import OutputRows
from wardlife_kernels.arrays import Bools, Floats, Ints

CHANGE = TableSpec(
    "change",
    "The change in life expectancy at birth since the latest window that shares no year with this one, and since "
    "the first of the trend. Where those are the same, there is one row.",
    key={**KEY, "from_year": MiddleYear("The middle year of the earlier window.")},
    columns={
        "to_year": MiddleYear("The middle year of this release."),
        "change": Figure(
            "The later figure less the earlier, in years. Null where either is withheld or too incomplete."
        ),
        "lower": LowerLimit(LIMITS["lower"].description),
        "upper": UpperLimit(LIMITS["upper"].description),
        "verdict": Verdict(
            "`rose`, `fell` or `similar`, by whether the limits hold zero. They count chance in every band."
        ),
        "flags": Label("Those of either year, joined by `;`."),
    },
    disclosure=RoundFigures(),
)


@dataclass(frozen=True)
class YearFigures:
    """Life expectancy at birth in one year of a trend. Each array has one value for each life table."""

    value: Floats
    lower: Floats
    upper: Floats
    full_error: Floats
    """The standard error including the open age band's variance, whether or not the published limits include it."""
    flags: Ints
    comparable: Bools
    """Whether the figure is shown, and its deaths are complete enough for it to be compared with another."""
    doubted: Bools
    """Whether a data-quality warning concerns the counts."""


def change_table(
    series: Series,
    figures: Mapping[int, YearFigures],
    position: Ints,
    pooled: PooledCounts,
    rows: OutputRows,
    config: Config,
) -> Output:
    """Make the table of changes in life expectancy, with notes on how many rises and falls chance alone would give.

    Each life table is compared with the first period of the time series, and with the latest period that shares no
    year with its own. The latter is further back for a table that uses more years of data. `position` says which of
    the available lengths of period each life table uses. The notes leave out changes that rest on doubted counts.
    """
    compared = [series.compared_years(each) for each in range(len(series.windows[series.year]))]
    of_areas = pd.unique(rows.table[(rows.frame["level"] == AREA).to_numpy()])  # A pool is counted once.
    frames, notes = [], []
    for which, since in (
        (0, _("the latest period that shares no year with this one")),
        (-1, _("the first period")),
    ):
        from_year = np.array([years[which] if years else 0 for years in compared])[position]
        columns, flags, shared = _changes(series, figures, from_year, position, config.method.confidence)
        frames.append(rows.lay_out(columns, flags)[from_year[rows.table] > 0])
        tested = of_areas[~np.isnan(columns["change"][of_areas])]
        if tested.size and (which == -1 or len(compared[0]) > 1):
            doubted = np.any(
                [
                    each.doubted & ((from_year == year) | (year == series.year))
                    for year, each in figures.items()
                ],
                axis=0,
            )[tested]
            # Translators: {period} is "the first period" or "the latest period that shares no year with this one".
            note: str = _("Since {period}, no change is counted.", period=since)
            if (sound := tested[~doubted]).size:
                random = np.random.default_rng(
                    stream_keys(config.simulation.seed, [("chance", "change", which)])
                )
                shares = changes_by_chance(pooled.mortality.take(sound), shared[sound], config.method, random)
                note = _chance_note(columns["verdict"][sound], shares, since)
            notes.append(joined([note, left_out_for_doubt(doubted)]))
    frame = pd.concat(frames).rename_axis("row").reset_index().drop_duplicates(["row", "from_year"])
    frame = frame.sort_values("row", kind="stable").astype({"verdict": TEXT})
    return Output((CHANGE.of(frame),), tuple(notes))


def _changes(
    series: Series, figures: Mapping[int, YearFigures], from_year: Ints, position: Ints, confidence: float
) -> tuple[dict[str, np.ndarray], Ints, Floats]:
    """Calculate the change in each life table's life expectancy from its `from_year` to the year being published.

    Returns the output columns, the flags, and the share of years of data that the two estimates have in common.
    """
    now = figures[series.year]
    change, margin = np.full((2, len(position)), np.nan)
    flags, shared = now.flags.copy(), np.zeros(len(position))
    compared = from_year > 0
    for window, year in set(zip(position[compared].tolist(), from_year[compared].tolist(), strict=True)):
        then, these = figures[year], position == window
        earlier, later = series.window(year, window), series.window(series.year, window)
        shared[these] = earlier.overlap_with(later)
        flags[these] |= then.flags[these]
        these &= then.comparable & now.comparable
        change[these] = (now.value - then.value)[these]
        margin[these] = change_margin(then.full_error, now.full_error, shared, confidence)[these]
    lower, upper = change - margin, change + margin
    columns = {
        "from_year": from_year,
        "to_year": np.full(len(position), series.year),
        "change": change,
        "lower": lower,
        "upper": upper,
        "verdict": verdicts_of(lower, upper),
    }
    return columns, flags, shared


def _chance_note(verdicts: np.ndarray, shares: tuple[float, float], since: str) -> str:
    rises, falls = (format_expected_count(share * len(verdicts)) for share in shares)
    tally = plural(
        "Since {period}, {rose} of {count} {area} figure rose and {fell} fell.",
        "Since {period}, {rose} of {count} {area} figures rose and {fell} fell.",
        len(verdicts),
        period=since,
        rose=number((verdicts == "rose").sum()),
        fell=number((verdicts == "fell").sum()),
    )
    by_chance = _(
        "If no {area} had truly changed, chance alone would give about {rises} rises and {falls} falls.",
        rises=rises,
        falls=falls,
    )
    return joined([tally, by_chance])
