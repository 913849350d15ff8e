"""Read two configurations that differ in their population, and measure what that difference does to life expectancy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.geography import AREA, PARENT, UNIT
from wardlife.core.runner import Runner
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.pooled import pool_counts
from wardlife.inputs import read_inputs
from wardlife.production.preparation import Prepared, prepare
from wardlife_kernels.arrays import Bools

FEWEST_PARENTS = 8
"""With fewer parents, the standard error of `common` would be over a quarter of its value."""


def read_vintages(old: Config, new: Config, year: int, runner: Runner) -> tuple[Prepared, Counts]:
    """Return the old configuration's input with its units, and the new one's counts of the same areas and years.

    Raises `InputError` unless the two differ in their population alone.
    """
    before, after = (
        prepare(runner.stage(f"read and check {name}", partial(read_inputs, config, year)), config)
        for name, config in (("the old input", old), ("the new input", new))
    )
    refuse_if_any(_mismatches(before, after, f"{old.path} and {new.path}"))
    return before, after.inputs.counts


def _mismatches(before: Prepared, after: Prepared, source: str) -> Iterator[Problem]:
    """Yield the first reason, if any, why two inputs are not two vintages of one population with the same deaths."""
    old, new, window = before.inputs.counts, after.inputs.counts, before.inputs.windows.standard
    alike = "The two configurations must differ only in their population"

    def in_areas(fault: str, faulty: Bools) -> Problem:
        codes = tuple(old.geography.areas.codes[faulty])
        return Problem(source, fault, len(codes), codes, "area", remedy=alike)

    parents = [each.geography.parents.codes[each.geography.parents.place_of] for each in (old, new)]
    settings = {
        "years": (before.inputs.windows, after.inputs.windows),
        "sexes": (old.sexes, new.sexes),
        "age bands": (old.ages, new.ages),
    }
    if strays := tuple(sorted({*old.geography.areas.codes} ^ {*new.geography.areas.codes})):
        remedy = "Put both on the same boundaries, with a lookup under [input] if they changed"
        yield Problem(source, "have different areas", len(strays), strays, "area", remedy=remedy)
    elif (moved := parents[0] != parents[1]).any():
        yield in_areas("put areas in different parents", moved)
    elif differing := [name for name, (ours, theirs) in settings.items() if ours != theirs]:
        yield Problem(source, f"use different {' and '.join(differing)}", remedy=alike)
    elif (revised := ~np.isclose(old.over(window)[0], new.over(window)[0]).all(axis=(1, 2))).any():
        yield in_areas(f"have different deaths in {window}", np.asarray(revised))
    elif np.allclose(old.over(window)[1], new.over(window)[1]):
        remedy = "Give the estimates from before a census as OLD, and those from after it as NEW"
        yield Problem(source, f"have the same population in {window}", remedy=remedy)


def measure_shifts(before: Prepared, new: Counts, config: Config) -> pd.DataFrame:
    """Return how far the old population moved each life expectancy, with a row for each sex of each unit and parent.

    The column `shift` is that error in years, to first order. Its variance should be common² × `by_common` + by_age ×
    `by_own`. `sampling` is the variance from the deaths. Places that have no sound figure are left out. Raises
    `InputError` if too few parents are left.
    """
    # With both sizes at 1, a band's own variance is one over a year's people.
    unit_sizes = config.population_error.model_copy(update={"common": 1.0, "by_age": 1.0})
    config = config.model_copy(update={"population_error": unit_sizes})
    pooled, truth = (pool_counts(each, before.units, config) for each in (before.inputs.counts, new))
    # The calibrated estimator's smoothed rates keep chance in the deaths out of the slopes.
    fit = fit_tables(pooled.mortality, config.method.observed("calibrated"), pooled.flags)
    sensitivity, places, sexes = fit.sensitivity(), pooled.places, len(pooled.sexes)
    estimated, counted = pooled.mortality.person_years, truth.mortality.person_years
    in_both = (estimated > 0) & (counted > 0)
    slopes = sensitivity.slopes * in_both
    log_ratio = np.log(np.where(in_both, counted, 1) / np.where(in_both, estimated, 1))

    is_unit = places.level_names == UNIT
    parent = np.where(is_unit, places.codes[places.above], places.codes)
    shifts = pd.DataFrame(
        {
            "level": np.repeat(np.where(is_unit, AREA, places.level_names), sexes),
            "area_code": np.repeat(places.codes, sexes),
            "parent_code": np.repeat(parent, sexes),
            "sex": np.tile(pooled.sexes, len(places)),
            "shift": (slopes * log_ratio).sum(axis=1),
            "by_common": slopes.sum(axis=1) ** 2,
            "by_own": (slopes**2 * sensitivity.errors.own_variance).sum(axis=1),
            "sampling": fit.tables.sampling_variance[:, 0],
        }
    )
    usable = fit.shown & in_both.any(axis=1)
    if pooled.sexes[-1] == "persons" and sexes > 1:  # They repeat the people of the other sexes.
        usable &= shifts["sex"] != "persons"
    shifts = shifts[usable & shifts["level"].isin([AREA, PARENT])].reset_index(drop=True)
    if (parents := shifts.loc[shifts["level"] == PARENT, "parent_code"].nunique()) < FEWEST_PARENTS:
        fault = f"needs at least {FEWEST_PARENTS} parents with a figure to learn the error that a parent's areas share"
        remedy = "Give the table of areas a column parent_code with more parents"
        source = config.input.describe_paths("areas")
        raise InputError(Problem(source, f"the study {fault}, and there are {parents}", remedy=remedy))
    return shifts
