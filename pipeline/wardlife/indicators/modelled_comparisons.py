"""Test whether each area's modelled life expectancy differs from its parent area's and the nation's, and rank it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from wardlife.config.models import CARE_HOME_MODEL
from wardlife.core.columns import FLAGS, KEY, Rank
from wardlife.core.flags import Flag
from wardlife.core.geography import Level
from wardlife.core.pooled import PooledCounts
from wardlife.core.tables import TEXT, Basis, Table, TableSpec
from wardlife.disclosure.rules import NoNumbers
from wardlife.estimation.life_tables import Fit
from wardlife.estimation.models.interface import ModelFigures, ModelInput, ModelOutput
from wardlife.estimation.models.model_runs import MODEL_KEY, join_model_rows, rows_of_model
from wardlife.indicators.comparisons import COMPARISONS, RankedFigures, ranks_of, verdict_words
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import normal_quantile

MODELLED_COMPARISONS = TableSpec(
    "modelled_comparisons",
    "How each modelled figure compares with the official figures of its parent and the nation, and its rank in its "
    "parent. An area is higher or lower only if it also differs that way from the mean of the model's figures there. "
    "The uncertainty is the model's, less what the areas of a parent have in common.",
    key=MODEL_KEY,
    columns={
        **{name: column for name, column in COMPARISONS.columns.items() if name not in KEY},
        "rank": Rank(
            "Its place among the parent's areas that have a figure from this model. 1 is the highest."
        ),
        **FLAGS,
    },
    disclosure=NoNumbers(),
    basis=Basis.OTHER,
)


@dataclass(frozen=True)
class _Errors:
    """Each area's modelled life expectancy and its standard error, as area × sex.

    The error is split into a component for the area alone, and one shared with the other areas of its parent. Both
    components are 0 where there is no estimate.
    """

    value: Floats
    own: Floats
    shared: Floats
    """The part of each area's standard error that comes from an error common to its whole parent."""
    people: Floats
    """Each area's person-years, or 0 where it has no figure."""

    @classmethod
    def of(cls, figures: ModelFigures, everyone: ModelInput) -> Self:
        shape = everyone.deaths.shape[:2]
        error = (figures.upper - figures.lower) / (2 * normal_quantile(everyone.method.confidence))
        value = np.where(np.isnan(error), np.nan, figures.life_expectancy).reshape(shape)
        error = np.nan_to_num(error).reshape(shape)
        shared = np.zeros(shape) if figures.shared_error is None else figures.shared_error.reshape(shape)
        shared = np.fmin(shared, error)
        people = np.where(np.isnan(value), 0, everyone.person_years.sum(axis=2))
        return cls(value, np.sqrt(error**2 - shared**2), shared, people)

    def shares_of(self, level: Level) -> Floats:
        """Return each area's share of the person-years of its parent area or of the nation, whichever `level` is."""
        total = level.sum(self.people)[level.place_of]
        return self.people / np.where(total > 0, total, np.inf)


def compare_modelled(
    outputs: Mapping[str, ModelOutput], everyone: ModelInput, pooled: PooledCounts, official: Fit
) -> list[Table]:
    """Make the table that ranks areas by modelled life expectancy, and tests each against its parent and the nation.

    `outputs` come from `fit_each_model`. Only models that give intervals are included. The care-home model is left
    out, since a parent's official figure makes no allowance for its care homes.
    """
    comparable = official.shown & pooled.complete_enough
    values = pooled.by_place(np.where(comparable, official.tables.life_expectancy[:, 0], np.nan))
    variances = pooled.by_place(official.first_variance)
    geography, frames = everyone.geography, []
    for model, output in outputs.items():
        if model == CARE_HOME_MODEL or (figures := output.figures) is None or np.isnan(figures.lower).all():
            continue
        errors = _Errors.of(figures, everyone)
        columns = _ranks(model, errors, everyone)
        for name, level in (("parent", geography.parents), ("nation", geography.nation)):
            wider = pooled.places.positions(level.name)[level.place_of]
            columns[f"versus_{name}"] = _verdicts(errors, level, values[wider], variances[wider], everyone)
        columns["doubtful_input"] = Flag.DOUBTFUL_INPUT.on(figures.flags)
        frames.append(rows_of_model(model, everyone, figures.flags, columns))
    if not frames:
        return []
    frame = join_model_rows(frames)
    if not frame["doubtful_input"].any():
        frame = frame.drop(columns="doubtful_input")
    return [MODELLED_COMPARISONS.of_columns_present(frame)]


def _verdicts(
    errors: _Errors, level: Level, official: Floats, its_variance: Floats, everyone: ModelInput
) -> Any:
    """Classify each area's modelled life expectancy as higher, lower or similar against its parent or the nation.

    `level` is the parent areas or the nation. `official` is that wider area's unmodelled life expectancy, and
    `its_variance` the variance of that. To differ, an area must differ significantly both from `official` and from
    the population-weighted mean of the modelled life expectancies within the wider area.
    """
    parents, share = everyone.geography.parents, errors.shares_of(level)
    of_parents = parents.sum(share * errors.shared)
    covariance = errors.shared * of_parents[parents.place_of] + share * errors.own**2
    of_mean = level.sum(of_parents**2, of=parents) + level.sum((share * errors.own) ** 2)
    wider_variance = np.fmax(its_variance, of_mean[level.place_of])
    variance = errors.own**2 + errors.shared**2 + wider_variance - 2 * covariance
    margin = normal_quantile(everyone.method.confidence) * np.sqrt(np.maximum(variance, 1e-12))

    # By the official figure alone, one that was high by chance could have every one of its areas below it.
    mean = level.sum(share * np.nan_to_num(errors.value))[level.place_of]
    higher = errors.value > np.maximum(official, mean) + margin
    lower = errors.value < np.minimum(official, mean) - margin
    signs = np.select([higher, lower], [1, -1], 0)
    return pd.array(verdict_words(signs, ~np.isnan(errors.value + official)).ravel(), dtype=TEXT)


def _ranks(model: str, errors: _Errors, everyone: ModelInput) -> dict[str, Any]:
    """Rank the areas within each parent area by modelled life expectancy, with confidence limits for each rank.

    Uncertainty that is common to all of a parent's areas is left out, since it cannot change their order.
    """
    parents, sexes = everyone.geography.parents, len(everyone.sexes)
    alike = parents.sum(errors.shares_of(parents) * errors.shared)[parents.place_of]
    entries = RankedFigures(
        value=errors.value.ravel(),
        error=np.hypot(errors.own, errors.shared - alike).ravel(),
        league=(parents.place_of[:, None] * sexes + np.arange(sexes)).ravel(),
        rows=np.ones(errors.value.size, np.int64),
    )
    streams = [(model, code, sex) for code in parents.codes for sex in everyone.sexes]
    ranks = ranks_of(entries, streams, everyone.seed, everyone.method.confidence)
    return {name: pd.array(values, dtype="Int64") for name, values in ranks.items()}
