"""Compute age-adjusted measures of mortality, such as standardised death rates, for all causes and for each cause.

They are given for every area and sex in the main table of life expectancy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.causes import ALL_CAUSES
from wardlife.core.columns import FLAGS, KEY, LIMITS, Figure, Label
from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag, withheld
from wardlife.core.geography import NATION
from wardlife.core.language import _
from wardlife.core.tables import TEXT, Output, Table, TableSpec
from wardlife.disclosure.cause_rules import IndicatorDeaths, ProtectIndicators
from wardlife.estimation.by_cause import PooledCauses, vague_flags
from wardlife.estimation.life_tables import Fit
from wardlife.estimation.standardised.requests import IndicatorRequest
from wardlife.indicators.output_rows import Columns, OutputRows
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Floats, Ints

CAUSE = {"cause": Label(f"The cause of death, or `{ALL_CAUSES}`.")}
AGES = {
    "age": Label("The first age that is counted."),
    "end_age": Label("The first age left out, or null if none is."),
}
MORTALITY = TableSpec(
    "mortality",
    "The indicators named under `[mortality]`, for each row of the headline table, over that row's own unit and years.",
    key={**KEY, "indicator": Label("The indicator's name, without its ages."), **CAUSE, **AGES},
    columns={"value": Figure("The figure. Null when withheld."), **LIMITS, **FLAGS},
    disclosure=ProtectIndicators(),
)


def measure_mortality(run: RunEstimates) -> Output:
    """Make the table of the requested age-adjusted measures of mortality, such as standardised death rates."""
    asked, causes = run.indicators, run.causes
    labels = pd.DataFrame(
        [(each.name, cause, each.age, each.end_age) for each in asked for cause in causes.names],
        columns=["indicator", "cause", *AGES],
    ).astype({"indicator": TEXT, "cause": TEXT, "end_age": "Int64"})
    pieces = partial(_pieces, run.rows, labels, *_estimate(asked, causes, run.fit))
    ranges = [each.bands(run.fit.mortality.ages) for each in asked]
    again = partial(_estimate_with_totals, asked, causes, run.config.method.confidence)
    behind = IndicatorDeaths(
        causes.names, causes, ranges, np.array([bool(each.standard) for each in asked]), again
    )
    return Output((Table(MORTALITY, pieces, behind),), tuple(_notes(asked, run.config)))


def _notes(asked: Sequence[IndicatorRequest], config: Config) -> Iterator[str]:
    if any(each.standard for each in asked):
        if config.mortality.standard:
            yield _(
                "Standardised rates use the publisher's own standard population, so cannot be compared with rates that "
                "use another."
            )
        else:
            yield _("Standardised rates use the European Standard Population of 2013.")
    if config.publish.smallest_count and config.publish.protection == "withhold":
        yield _(
            "Standardised figures are rounded more coarsely the wider their intervals are, and some are withheld only "
            "so that others cannot be had by subtraction."
        )
    elif config.publish.smallest_count:
        yield _("Standardised figures are rounded more coarsely the wider their intervals are.")


def _estimate(asked: Sequence[IndicatorRequest], causes: PooledCauses, fit: Fit) -> tuple[Floats, Ints]:
    """Estimate each requested measure of mortality, such as a standardised death rate, by life table and cause.

    Where the life expectancy in `fit` is withheld, the measures are withheld with the same flags. Otherwise they
    take the flags of the counts, but not those that arise in calculating the life table.

    The figures are (value, lower, upper) × life table × indicator × cause, and include those that are withheld. The
    flags are life table × indicator × cause.
    """
    pooled = causes.pooled
    shape = (len(fit.flags), len(asked), len(causes.names))
    values, flags, deaths = np.empty((3, *shape)), np.empty(shape, np.int64), np.empty(shape[::2])
    nation = np.tile(pooled.tables_at(NATION), len(pooled.places))
    national = pooled.mortality.take(nation)
    for cause, (mortality, _) in enumerate(causes):
        deaths[:, cause] = mortality.deaths.sum(axis=1)
        for position, each in enumerate(asked):
            estimate = each.estimate(mortality, national.person_years, fit.method.confidence, national.errors)
            values[:, :, position, cause], flags[:, position, cause] = estimate[:3], estimate.flags

    flags[..., 1:] |= vague_flags(causes.names[1:], deaths[:, 1:], deaths[nation, 1:])[:, None, None]
    too_many = fit.mortality.deaths > fit.mortality.person_years
    for position, each in enumerate(asked):
        in_range = too_many[:, each.bands(fit.mortality.ages)].any(axis=1, keepdims=True)
        flags[:, position] |= Flag.DEATHS_EXCEED_POPULATION.where(in_range)
    flags |= pooled.flags[:, None, None]
    flags[~fit.shown] = fit.flags[~fit.shown, None, None]
    return values, flags


def _estimate_with_totals(
    asked: Sequence[IndicatorRequest], causes: PooledCauses, confidence: float, totals: Floats
) -> tuple[Floats, Ints]:
    """Estimate each measure as `_estimate` does, but with its deaths scaled to other `totals`, such as altered ones.

    `totals` is life table × indicator × cause, and where it is NaN the deaths are left alone. The nation's rates are
    scaled with its deaths, so that its own ratio stays 100. The flags are only those of the estimates.
    """
    pooled = causes.pooled
    values, flags = np.empty((3, *totals.shape)), np.empty(totals.shape, np.int64)
    nation = np.tile(pooled.tables_at(NATION), len(pooled.places))
    national = pooled.mortality.take(nation)
    for cause, (mortality, _) in enumerate(causes):
        for position, each in enumerate(asked):
            deaths = mortality.deaths[:, each.bands(mortality.ages)].sum(axis=1)
            scale = np.nan_to_num(rates_of(totals[:, position, cause], deaths), nan=1)[:, None]
            scaled = replace(
                mortality, deaths=mortality.deaths * scale, reference=mortality.reference * scale[nation]
            )
            estimate = each.estimate(scaled, national.person_years, confidence, national.errors)
            values[:, :, position, cause], flags[:, position, cause] = estimate[:3], estimate.flags
    return values, flags


def _pieces(rows: OutputRows, labels: pd.DataFrame, values: Floats, flags: Ints) -> Iterator[pd.DataFrame]:
    """Yield the table of mortality measures in pieces, with a row for each area, sex, measure and cause.

    `labels` has a row for each measure and cause. `values` and `flags` come from `_estimate`.
    """

    def columns_of(tables: Ints) -> tuple[Columns, Ints]:
        shown = np.where(withheld(flags[tables]), np.nan, values[:, tables])
        return dict(zip(("value", *LIMITS), shown, strict=True)), flags[tables]

    for piece in rows.in_pieces(columns_of, len(labels)):
        entry = np.arange(len(piece)) % len(labels)
        yield piece.assign(**{name: labels[name].array.take(entry) for name in labels})


STEP = OutputStep("standardise mortality", measure_mortality, wanted=lambda run: run.indicators)
