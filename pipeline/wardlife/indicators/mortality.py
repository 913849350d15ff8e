"""Standardised mortality for every row of the headline table, of all causes and of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.causes import ALL_CAUSES
from wardlife.core.flags import Flag, withheld
from wardlife.core.geography import NATION, PARENT, UNIT
from wardlife.core.tables import FLAGS, KEY, LIMITS, Output, Table, TableSpec
from wardlife.estimation.by_cause import PooledCauses, vague_flags
from wardlife.estimation.fitting import Fit
from wardlife.estimation.standardised.asking import Asked
from wardlife.indicators.blurring import blurred
from wardlife.indicators.disclosure import Disclosure, GuardedTable, with_hidden
from wardlife.indicators.hidden_causes import ranges_to_withhold
from wardlife.indicators.output_rows import Columns, OutputRows
from wardlife_kernels.arrays import Floats, Ints

CAUSE = {"cause": f"The cause of death, or `{ALL_CAUSES}`."}
AGES = {"age": "The first age that is counted.", "end_age": "The first age left out, or null if none is."}
MORTALITY = TableSpec(
    "mortality",
    "The indicators named under `[mortality]`, for each row of the headline table, over that row's own unit and years.",
    {
        **KEY,
        "indicator": "The indicator's name, without its ages.",
        **CAUSE,
        **AGES,
        "value": "The figure. Null when withheld.",
        **LIMITS,
        **FLAGS,
    },
)


def measure_mortality(
    asked: Sequence[Asked], causes: PooledCauses, fit: Fit, rows: OutputRows, config: Config
) -> Output:
    figures = Figures.of(asked, causes, fit)
    table = GuardedTable(MORTALITY, partial(figures.pieces, rows), partial(_protected, figures, causes, rows))
    return Output((table,), tuple(_notes(asked, config)))


def _notes(asked: Sequence[Asked], config: Config) -> Iterator[str]:
    if any(each.standard for each in asked):
        own = "the publisher's own standard population, so cannot be compared with rates that use another"
        standard = own if config.mortality.standard else "the European Standard Population of 2013"
        yield f"Standardised rates use {standard}."
    if config.publish.smallest_count:
        yield (
            "Standardised figures are rounded more coarsely the wider their intervals are, and some are withheld only "
            "so that others cannot be had by subtraction."
        )


@dataclass(frozen=True)
class Figures:
    asked: Sequence[Asked]
    causes: Sequence[str]
    values: Floats
    """(Value, lower, upper) × table × indicator × cause, withheld or not."""
    flags: Ints
    """Table × indicator × cause."""

    @classmethod
    def of(cls, asked: Sequence[Asked], causes: PooledCauses, fit: Fit) -> Self:
        """What withholds a life expectancy withholds these. Its other flags concern the life table alone."""
        pooled = causes.pooled
        shape = (len(fit.flags), len(asked), len(causes.names))
        values, flags, deaths = np.empty((3, *shape)), np.empty(shape, np.int64), np.empty(shape[::2])
        nation = np.tile(pooled.tables_at(NATION), len(pooled.places))
        national_years = pooled.mortality.person_years[nation]
        for cause, (mortality, _) in enumerate(causes):
            deaths[:, cause] = mortality.deaths.sum(axis=1)
            for position, each in enumerate(asked):
                estimate = each.estimate(mortality, national_years, fit.method.confidence)
                values[:, :, position, cause], flags[:, position, cause] = estimate[:3], estimate.flags

        flags[..., 1:] |= vague_flags(causes.names[1:], deaths[:, 1:], deaths[nation, 1:])[:, None, None]
        too_many = fit.mortality.deaths > fit.mortality.person_years
        for position, each in enumerate(asked):
            in_range = too_many[:, each.bands(fit.mortality.ages)].any(axis=1, keepdims=True)
            flags[:, position] |= Flag.DEATHS_EXCEED_POPULATION.where(in_range)
        flags |= pooled.flags[:, None, None]
        flags[~fit.shown] = fit.flags[~fit.shown, None, None]
        return cls(asked, causes.names, values, flags)

    def pieces(self, rows: OutputRows) -> Iterator[pd.DataFrame]:
        def columns_of(tables: Ints) -> tuple[Columns, Ints]:
            flags = self.flags[tables]
            values = np.where(withheld(flags), np.nan, self.values[:, tables])
            return dict(zip(("value", *LIMITS), values, strict=True)), flags

        labels = pd.DataFrame(
            [(each.name, cause, each.age, each.end_age) for each in self.asked for cause in self.causes],
            columns=["indicator", "cause", *AGES],
        ).astype({"indicator": "str", "cause": "str", "end_age": "Int64"})
        for piece in rows.in_pieces(columns_of, len(labels)):
            entry = np.arange(len(piece)) % len(labels)
            yield piece.assign(**{name: labels[name].array.take(entry) for name in labels})


def _protected(figures: Figures, causes: PooledCauses, rows: OutputRows, disclosure: Disclosure) -> Table:
    pooled, smallest = causes.pooled, disclosure.smallest
    ranges = [each.bands(pooled.mortality.ages) for each in figures.asked]
    # Added levels cut across the sums that are guarded, so their figures must not give a count at all.
    is_added = np.repeat(~np.isin(pooled.places.level_names, (UNIT, PARENT, NATION)), len(pooled.sexes))
    count_hidden = (np.bincount(rows.table, disclosure.hidden_counts) > 0) & ~is_added
    deaths, hidden = ranges_to_withhold(causes, ranges, count_hidden, disclosure.safe_by_age, smallest)
    values, too_coarse = blurred(figures.values, deaths, np.where(is_added, 2.0 * smallest, 0)[:, None, None])
    # The flag of a rate that rests on too few deaths would say how few.
    hidden |= too_coarse | Flag.TOO_FEW_DEATHS.on(figures.flags)
    flags = with_hidden(figures.flags & ~Flag.TOO_FEW_DEATHS.bit, hidden)
    shown = replace(figures, values=values, flags=flags)
    return disclosure.as_before(Table(MORTALITY, partial(shown.pieces, rows)))
