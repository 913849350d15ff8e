"""Make the tables of modelled life expectancy by year, and of its change, for models that cover several years."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wardlife.core.columns import FLAGS, LIMITS, Figure, Label, MiddleYear, Verdict
from wardlife.core.tables import TEXT, Basis, Table, TableSpec
from wardlife.disclosure.rules import RoundFigures
from wardlife.estimation.changes import verdicts_of
from wardlife.estimation.models.interface import Change, ModelInput, ModelOutput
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
    trend = [
        rows_of_model(name, everyone, figures.flags, {"year": year, **figures.columns})
        for name, output in outputs.items()
        for year, figures in output.trend.items()
    ]
    changes = [
        _change_rows(name, everyone, change).assign(from_year=year, to_year=max(output.trend))
        for name, output in outputs.items()
        for year, change in output.changes.items()
    ]
    return [
        spec.of(join_model_rows(rows))
        for spec, rows in ((MODELLED_TREND, trend), (MODELLED_CHANGE, changes))
        if rows
    ]


def _change_rows(model: str, everyone: ModelInput, change: Change) -> pd.DataFrame:
    verdict = pd.array(verdicts_of(change.lower, change.upper), dtype=TEXT)
    columns = {"change": change.change, "lower": change.lower, "upper": change.upper, "verdict": verdict}
    return rows_of_model(model, everyone, np.asarray(change.flags), columns)
