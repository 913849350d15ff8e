"""Fit a life table to each group of rows in a data frame, with the same rules and flags as a release."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api import arguments
from wardlife.api.arguments import AnyFrame, By
from wardlife.api.population_error import errors_of_groups, split_options
from wardlife.api.reference import read_reference, total_rates
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.flags import Flag, to_labels, with_doubt, withheld
from wardlife.core.pooled import Mortality
from wardlife.core.runner import Runner
from wardlife.core.topics import HEALTH_TOPIC, SurveyTopic
from wardlife.estimation.life_tables import Fit, fit_tables
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.estimation.units.minimum import Minimum
from wardlife.indicators.health import health_of
from wardlife.inputs.frames.counts import read_counts
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.frames.grouping import Grouping, refuse_groups
from wardlife.inputs.frames.survey import read_survey_frame, with_answers_counted
from wardlife.inputs.table.input_rows import text_of
from wardlife_kernels.arrays import Ints
from wardlife_kernels.schedule import Health


@dataclass(frozen=True)
class FittedGroups:
    """The groups of a data frame's rows, such as one for each area and sex, with a life table fitted to each."""

    grouping: Grouping
    fit: Fit

    @property
    def keys(self) -> pd.DataFrame:
        """A data frame with one row for each group, holding the values that identify it, such as area and sex."""
        return self.grouping.keys

    def simulator(self, replicates: int, seed: int) -> Simulator:
        """Return the Monte Carlo simulator of the groups' life tables.

        Each group's random numbers depend on `seed` and on its values in the columns that define the groups. So
        grouping by `["area_code", "sex"]` gives the same random numbers as a published release with that seed.
        """
        settings = arguments.validate_simulation(replicates, seed)
        names = self.keys.to_numpy(dtype=object).tolist()
        return Simulator(self.fit, stream_keys(settings.seed, names), settings.replicates, Runner())

    def health(
        self,
        frame: AnyFrame,
        given: AnyFrame | None,
        accept: By,
        topic: SurveyTopic = HEALTH_TOPIC,
        category: str | None = None,
        healthy: By = None,
    ) -> tuple[Health, Ints]:
        """Read a survey, and return its results for each group of rows, with their data-quality flags.

        The survey is `given`, or else is in the main `frame`. With `category` it has a row for each answer. The flags
        are an array of group × age band.
        """
        survey = Frame.of(frame, "frame") if given is None else Frame.of(given, topic.name)
        answers = [text_of(each) for each in arguments.as_name_list(healthy)]
        if (category is not None or answers) and (category is None or not answers or given is None):
            raise arguments.argument_error(
                "arguments", f"category, healthy and {topic.name} are needed together"
            )
        with arguments.reporting_findings(accept=accept) as found:
            if category is not None:
                survey = with_answers_counted(survey, category, answers, topic, found)
            starts, own = read_survey_frame(survey, topic, self.grouping, self.fit.mortality.ages, found)
        doubted = np.full(len(own), any(each.doubt.flags_rows for each in found.warnings))
        return health_of(self.fit, starts, [own], Flag.DOUBTFUL_INPUT.where(doubted))

    def paired(self, between: str, first: object, second: object) -> tuple[pd.DataFrame, Ints]:
        """Pair the groups that differ only in the column `between`, where one has `first` and the other `second`.

        For example, pair each area's males with its females. `between` must be the last of the columns that define
        the groups. Returns a frame of each pair's values in the other such columns, and a 2 × pair array of group
        numbers, with the `first` groups in row 0. Raises `InputError` if a group has no partner.
        """
        if first == second:
            raise arguments.argument_error("arguments", "first and second are the same")
        within = list(self.keys.columns[:-1])
        sides = [self.keys[self.keys[between] == value].index for value in (first, second)]
        if absent := [value for value, side in zip((first, second), sides, strict=True) if side.empty]:
            raise InputError(Problem("frame", f"{between} is never {absent[0]!r}"))
        if within:
            alone = self.keys.loc[sides[0].union(sides[1])].drop_duplicates(within, keep=False)
            refuse_groups(alone, "frame", "a group has nothing to be compared with")
        return self.keys.loc[sides[0], within], np.array(sides)

    def first_age(self, heading: str) -> dict[str, np.ndarray]:
        """Return `{heading: age}`, a column for a result frame that gives the age at which the life tables start.

        The dict is empty if they start at birth. The column stops a life expectancy at, say, 65 from being mistaken
        for one at birth.
        """
        age = self.fit.mortality.ages[0]
        return {heading: np.array(age)} if age else {}


def result_frame(keys: pd.DataFrame, columns: dict[str, np.ndarray], flags: Ints) -> pd.DataFrame:
    """Build the data frame that is returned to the user, from `keys`, `columns` and a last column of `flags`.

    `keys` has a row that identifies each group, such as by area and sex. The arrays are broadcast together, with
    group as their first axis. Any further axes give each group one row for each entry.
    """
    refuse_if_any(
        arguments.bad_argument("by", f"{name!r} is also the name of a column of the result")
        for name in keys
        if name in {*columns, "flags"}
    )
    shape = np.broadcast_shapes(flags.shape, *(values.shape for values in columns.values()))
    frame = keys.take(np.repeat(np.arange(len(keys)), int(np.prod(shape[1:])))).reset_index(drop=True)
    laid = {name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()}
    return frame.assign(**laid, flags=to_labels(np.broadcast_to(flags, shape).ravel()))


def fit_groups(
    frame: AnyFrame, by: By, reference: AnyFrame | None, accept: By, options: dict[str, Any]
) -> FittedGroups:
    """Read and check a data frame, split it by the `by` columns, and fit a life table to each group.

    `options` holds settings of the configuration's `[method]` section, and `population_error`. The other arguments
    are those of `life_expectancy`.
    """
    options, sizes = split_options(options)
    method, table = arguments.validate_method(options), Frame.of(frame, "frame")
    wider = None if reference is None else Frame.of(reference, "reference")
    method = arguments.with_available_open_age(method, table, wider)
    with arguments.reporting_findings(accept=accept) as found:
        counts = read_counts(table, arguments.as_name_list(by), method, found)
        counts.doubt(found)
    doubts, rates, is_wider = found.warnings, None, False
    if wider is not None:
        with arguments.reporting_findings(accept=accept) as found:
            rates, is_wider = read_reference(wider, counts, method, found)
    deaths, people = counts.by_group()
    flags = counts.lost_deaths(rates if is_wider else None)
    is_short = Minimum.of(method).is_short(people[:, None], deaths[:, None])
    flags |= Flag.BELOW_MINIMUM.where(is_short & ~withheld(flags))
    flags = with_doubt(flags, counts.doubted(doubts))
    if rates is None:
        rates = total_rates(counts) if method.estimator == "calibrated" else np.full(deaths.shape, np.nan)
    mortality = Mortality(
        counts.counts.ages, deaths, people, rates, errors=errors_of_groups(table, counts, sizes)
    )
    return FittedGroups(counts.grouping, fit_tables(mortality, method, flags))
