"""Fit a life table to each group of a frame, under the rules and flags of a release."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.arguments import AnyFrame, By, by_columns, method_from, reading, simulation_from, suited_to
from wardlife.api.reference import own_reference, read_reference
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.flags import Flag, to_labels, with_doubt, withheld
from wardlife.core.runner import Runner
from wardlife.estimation.fitting import Fit, fit_tables
from wardlife.estimation.rates import Mortality
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.estimation.units.minimum import Minimum
from wardlife.indicators.health import health_of
from wardlife.inputs.frames.counts import read_counts
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.frames.grouping import Grouping, refuse_groups
from wardlife.inputs.frames.survey import read_answers
from wardlife_kernels.arrays import Ints
from wardlife_kernels.schedule import Health


@dataclass(frozen=True)
class Groups:
    grouping: Grouping
    fit: Fit

    @property
    def keys(self) -> pd.DataFrame:
        return self.grouping.keys

    def simulator(self, replicates: int, seed: int) -> Simulator:
        """Streams are keyed by the values of `by`, so `["area_code", "sex"]` repeats a release's draws."""
        settings = simulation_from(replicates, seed)
        names = self.keys.to_numpy(dtype=object).tolist()
        return Simulator(self.fit, stream_keys(settings.seed, names), settings.replicates, Runner())

    def health(self, survey: Frame, accept: By) -> tuple[Health, Ints]:
        """Each group's, and its flags by band."""
        with reading(accept=accept) as found:
            starts, own = read_answers(survey, self.grouping, self.fit.mortality.ages, found)
        doubted = np.full(len(own), any(each.doubt.flags_rows for each in found.warnings))
        return health_of(self.fit, starts, [own], Flag.DOUBTFUL_INPUT.where(doubted))

    def with_health(self, survey: Frame, accept: By) -> "Groups":
        return Groups(self.grouping, self.fit.with_health(*self.health(survey, accept)))

    def paired(self, between: str, first: object, second: object) -> tuple[pd.DataFrame, Ints]:
        """The other keys, and side × pair: the groups that have each of two values of the last key, `between`."""
        if first == second:
            raise InputError(Problem("arguments", "first and second are the same"))
        within = list(self.keys.columns[:-1])
        sides = [self.keys[self.keys[between] == value].index for value in (first, second)]
        if absent := [value for value, side in zip((first, second), sides, strict=True) if side.empty]:
            raise InputError(Problem("frame", f"{between} is never {absent[0]!r}"))
        if within:
            alone = self.keys.loc[sides[0].union(sides[1])].drop_duplicates(within, keep=False)
            refuse_groups(alone, "frame", "a group has nothing to be compared with")
        return self.keys.loc[sides[0], within], np.array(sides)

    def first_age(self, heading: str) -> dict[str, np.ndarray]:
        """A column that keeps the figure of a table of adults from passing for one at birth."""
        age = self.fit.mortality.ages[0]
        return {heading: np.array(age)} if age else {}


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


def fit_groups(
    frame: AnyFrame, by: By, reference: AnyFrame | None, accept: By, options: dict[str, Any]
) -> Groups:
    method, table = method_from(options), Frame.of(frame, "frame")
    wider = None if reference is None else Frame.of(reference, "reference")
    method = suited_to(method, table, wider)
    with reading(accept=accept) as found:
        counts = read_counts(table, by_columns(by), method, found)
        counts.doubt(found)
    doubts, nation = found.warnings, None
    if wider is not None:
        with reading(accept=accept) as found:
            nation = read_reference(wider, counts, method, found)
    deaths, people = counts.by_group()
    flags = counts.lost_deaths(nation.rates if nation and nation.is_wider else None)
    flags |= Flag.BELOW_MINIMUM.where(
        Minimum.of(method).is_short(people[:, None], deaths[:, None]) & ~withheld(flags)
    )
    flags = with_doubt(flags, counts.doubted(doubts))
    if nation:
        rates = nation.rates
    else:
        rates = own_reference(counts) if method.estimator == "calibrated" else np.full(deaths.shape, np.nan)
    return Groups(
        counts.grouping, fit_tables(Mortality(counts.counts.ages, deaths, people, rates), method, flags)
    )


def survey_in(frame: AnyFrame, health: AnyFrame | None) -> Frame:
    return Frame.of(frame, "frame") if health is None else Frame.of(health, "health")
