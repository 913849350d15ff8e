"""Publish full life tables for the geographical levels, such as the nation, that the user's settings name."""

from dataclasses import replace
from functools import partial

import numpy as np

from wardlife.config.method import Method
from wardlife.core.language import message
from wardlife.core.pooled import Mortality
from wardlife.core.tables import Output, Table
from wardlife.disclosure.count_rules import ProtectLifeTables
from wardlife.estimation.life_tables import CompactFit
from wardlife.indicators.life_expectancy import LIFE_TABLES, life_table_columns
from wardlife.indicators.output_rows import Columns
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Ints

PUBLIC_LIFE_TABLES = replace(
    LIFE_TABLES,
    name="life_tables",
    description="The life tables of the levels in `[publish] life_tables`. A withheld row has its person-years alone.",
    disclosure=ProtectLifeTables(),
)
WITH_NOISE = message(
    "A life table's rates and survivors are from the altered counts, so they do not give its life expectancy exactly. "
    "Where a band's count is withheld, they use a small count that is typical at the rate for {nation}."
)


def public_life_tables(run: RunEstimates) -> Output:
    """Make the output table of full life tables, for the geographical levels named in `[publish] life_tables`."""
    chosen = run.rows.only(run.rows.frame["level"].isin(run.config.publish.life_tables).to_numpy())
    columns_of = partial(_columns, run.fit.compact_fit)
    notes = (WITH_NOISE,) * (run.config.publish.protection == "noise")
    build = partial(_columns_from, run.config.method)
    return Output((Table(PUBLIC_LIFE_TABLES, partial(chosen.by_age, columns_of), build),), notes)


def _columns_from(method: Method, mortality: Mortality) -> Columns:
    """Return the columns of the life tables of other counts, such as altered ones, with none withheld."""
    tables = np.arange(len(mortality.deaths))
    unflagged = CompactFit(method, mortality, np.zeros_like(tables), np.zeros(len(tables)))
    return life_table_columns(unflagged.fit(tables))[0]


def _columns(compact_fit: CompactFit, tables: Ints) -> tuple[Columns, Ints]:
    """Return the columns and flags to publish for the life tables indexed by `tables`.

    Where a life expectancy is withheld the deaths are blanked too, since it could be calculated from them.
    """
    fit = compact_fit.fit(tables)
    columns, flags = life_table_columns(fit)
    return columns | {"deaths": fit.shown_only(columns["deaths"])}, flags


STEP = OutputStep(
    "lay out the public life tables", public_life_tables, wanted=lambda run: run.config.publish.life_tables
)
