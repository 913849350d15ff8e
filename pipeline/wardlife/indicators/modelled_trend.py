"""Make the tables of modelled life expectancy by year, and of its change, for models that cover several years."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wardlife.core.columns import FLAGS, LIMITS, Figure, Label, MiddleYear, Verdict
from wardlife.core.tables import TEXT, Basis, Table, TableSpec
from wardlife.disclosure.rules import RoundFigures
from wardlife.estimation.changes import verdicts_of
from wardlife.estimation.models.interface import ModelInput, ModelOutput
from wardlife.estimation.models.model_runs import MODEL_KEY, MODELLED, join_model_rows, rows_of_model
from wardlife.indicators.change import CHANGE

MODELLED_TREND = TableSpec(
    "modelled_trend",
    "A model's life expectancy at birth in each year from `[trend] first_year`. It is not the official figure. Each "
    "rests on the deaths of all the years, so a later release revises it.",
    key={**MODEL_KEY, "year": MiddleYear("The middle year of the standard window.")},
    columns={"life_expectancy": MODELLED.columns["life_expectancy"], **LIMITS, **FLAGS},
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)
MODELLED_CHANGE = TableSpec(
    "modelled_change",
    "The change in a model's figure since the latest standard window that shares no year with this one, and since "
    "the first of the trend. It includes the nation's change, and understates how far an area has departed from it.",
    key={**MODEL_KEY, **CHANGE.key},
    columns={
        **{name: column for name, column in CHANGE.columns.items() if name not in CHANGE.key},
        "change": Figure("The later figure less the earlier, in years. Null where either is withheld."),
        "verdict": Verdict("`rose`, `fell` or `similar`, by whether the limits hold zero."),
        "flags": Label(
            "Those of either year, joined by `;`, except that `contradicted` is of the change itself."
        ),
    },
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)


def tables_over_time(outputs: Mapping[str, ModelOutput], everyone: ModelInput) -> list[Table]:
    """Make the tables of modelled trends and changes, if any model has them. `outputs` come from `fit_each_model`."""
    trend = [_trend_rows(name, everyone, output) for name, output in outputs.items() if output.trend]
    changes = [_change_rows(name, everyone, output) for name, output in outputs.items() if output.changes]
    return [
        spec.of(join_model_rows(rows))
        for spec, rows in ((MODELLED_TREND, trend), (MODELLED_CHANGE, changes))
        if rows
    ]


def _trend_rows(model: str, everyone: ModelInput, output: ModelOutput) -> pd.DataFrame:
    years = ({"year": year, "flags": each.flags, **each.columns} for year, each in output.trend.items())
    columns = _interleave(list(years))
    return rows_of_model(model, everyone, columns.pop("flags"), columns)


def _change_rows(model: str, everyone: ModelInput, output: ModelOutput) -> pd.DataFrame:
    columns = _interleave([{"from_year": year, **each._asdict()} for year, each in output.changes.items()])
    verdict = pd.array(verdicts_of(columns["lower"], columns["upper"]), dtype=TEXT)
    rows = rows_of_model(model, everyone, columns.pop("flags"), columns)
    return rows.assign(to_year=max(output.trend), verdict=verdict)


def _interleave(years: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """Join several years' columns so that the years of each area and sex are together. A number fills its column."""
    columns = [np.broadcast_arrays(*year.values()) for year in years]
    return {name: np.column_stack(values).ravel() for name, *values in zip(years[0], *columns, strict=True)}
