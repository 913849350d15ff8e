"""Fit a life table to each group of a frame, under the rules and flags of a release."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.frames import By, Grouped, group_by_age, group_counts
from wardlife.config import Method, validated
from wardlife.config.settings import Simulation
from wardlife.core.counts import rates_of
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.flags import Flag, to_labels
from wardlife.core.runner import Runner
from wardlife.estimation.fitting import Fit, fit_tables
from wardlife.estimation.rates import Mortality
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.inputs.checks.missing_deaths import EXPECTED_DEATHS
from wardlife_kernels.arrays import Floats, Ints

_NEEDS_A_RELEASE = ("sexes", "care_home_threshold")


@dataclass(frozen=True)
class Groups:
    keys: pd.DataFrame
    fit: Fit

    def simulator(self, replicates: int, seed: int) -> Simulator:
        """Streams are keyed by the values of `by`, so `["area_code", "sex"]` repeats a release's draws."""
        given = {name: _plain(value) for name, value in {"replicates": replicates, "seed": seed}.items()}
        settings = validated(Simulation, given, "arguments")
        names = self.keys.to_numpy(dtype=object).tolist()
        return Simulator(self.fit, stream_keys(settings.seed, names), settings.replicates, Runner())


def lay_out(keys: pd.DataFrame, columns: dict[str, np.ndarray], flags: Ints) -> pd.DataFrame:
    """The keys, these columns and `flags`. Arrays that are group × entry give each group that many rows."""
    refuse_if_any(
        Problem("by", f"{name!r} is also the name of a column of the result")
        for name in keys
        if name in {*columns, "flags"}
    )
    shape = np.broadcast_shapes(flags.shape, *(values.shape for values in columns.values()))
    frame = keys.take(np.repeat(np.arange(len(keys)), int(np.prod(shape[1:])))).reset_index(drop=True)
    laid = {name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()}
    return frame.assign(**laid, flags=to_labels(np.broadcast_to(flags, shape).ravel()))


def method_from(options: dict[str, Any]) -> Method:
    """Keyword arguments as the keys of `[method]`."""
    refuse_if_any(
        Problem("arguments", f"{name} applies to a release only")
        for name in _NEEDS_A_RELEASE
        if name in options
    )
    return validated(Method, {name: _plain(value) for name, value in options.items()}, "arguments")


def fit_groups(
    frame: pd.DataFrame, by: By, reference: pd.DataFrame | None, options: dict[str, Any]
) -> Groups:
    method = method_from(options)
    counts = group_counts(frame, by, method.open_age)
    deaths, people = counts.values["deaths"], counts.values["population"]
    rates = np.full(deaths.shape, np.nan) if reference is None else _reference_rates(reference, counts)
    lost = (deaths.sum(axis=1) == 0) & (np.nansum(people * rates, axis=1) >= EXPECTED_DEATHS)
    flags = Flag.DEATHS_MISSING.where(lost) | Flag.BELOW_MINIMUM.where(
        people.sum(axis=1) < method.minimum_population
    )
    return Groups(counts.keys, fit_tables(Mortality(counts.ages, deaths, people, rates), method, flags))


def _reference_rates(reference: pd.DataFrame, counts: Grouped) -> Floats:
    """Each group takes the rows of the reference that agree with it on whichever `by` columns are there."""
    held = list(getattr(reference, "columns", []))
    shared = [name for name in counts.keys if name in held]
    if "rate" in held and "deaths" not in held:
        if reference.duplicated([name for name in [*shared, "age"] if name in held]).any():
            raise InputError(
                Problem("reference", "has several rates for one age, and rates cannot be summed")
            )
        grouped = group_by_age(reference, shared, ["rate"], "reference")
    else:
        grouped = group_counts(reference, shared, counts.ages[-1], "reference")
        if set(counts.ages) <= set(grouped.ages):
            grouped = grouped.banded(counts.ages)
    if grouped.ages != counts.ages:
        raise InputError(
            Problem("reference", f"needs the bands of the life table, which start at {counts.ages}")
        )
    values = grouped.values
    rates = values["rate"] if "rate" in values else rates_of(values["deaths"], values["population"])
    return rates[grouped.matching(counts.keys, "reference")]


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
