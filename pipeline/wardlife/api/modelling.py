"""Any model on plain pandas frames, under the rules and flags of a release."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.frames import by_columns, faults, group_counts
from wardlife.api.groups import method_from
from wardlife.config import validated
from wardlife.config.models import Models
from wardlife.config.settings import Simulation
from wardlife.core.counts import SEXES, Counts
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.flags import Flag
from wardlife.core.geography import NATION, Geography
from wardlife.core.windows import Windows
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.running import MODELLED, run_models
from wardlife.estimation.units.forming import excluded_areas
from wardlife.inputs.checks.missing_deaths import missing_deaths
from wardlife_kernels.arrays import Texts

_AXES = {"area_code": None, "sex": "persons", "year": 0}
"""The columns that place a count, and what stands for one that is absent."""


def modelled_life_expectancy(
    frame: pd.DataFrame, model: str = "hierarchical", **options: Any
) -> pd.DataFrame:
    """A model's life expectancy at birth, with limits, flags and diagnostics: one row for each area and sex.

    The arguments are those of `model_tables`.
    """
    tables = model_tables(frame, model, **options)
    if MODELLED.name not in tables:
        raise InputError(
            Problem("model", f"{model} gave no figures for areas. `model_tables` has its tables")
        )
    return tables[MODELLED.name]


def model_tables(
    frame: pd.DataFrame,
    model: str = "hierarchical",
    *,
    areas: pd.DataFrame | None = None,
    covariates: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
    quantile_level: str | None = None,
    replicates: int = 1000,
    seed: int = 0,
    **method: Any,
) -> dict[str, pd.DataFrame]:
    """Every table that a model adds to a release, by its name there.

    Args:
        frame: Columns `area_code`, `age`, `deaths` and `population`, and optional `sex` and `year`.
            Years are summed.
        model: `hierarchical`, `fines`, `fines-offset` or `quantile`.
        areas: Columns `area_code`, the covariates and optional `parent_code`. By default they are in `frame`.
        covariates: Numeric columns, for the hierarchical model.
        exclude: Codes of areas or parents that get no figure and feed no fit.
        quantile_level: `parent` or `area`, for `quantile`.
        replicates: For a model that simulates.
        seed: With the area and the sex, this keys each random stream.
        **method: Keys of `[method]`, such as `preset="ons-current"`.

    Raises:
        InputError: A frame or an argument cannot be used.
    """
    chosen = {"run": [model], "covariates": by_columns(covariates), "quantile_level": quantile_level}
    settings = validated(Models, chosen, "arguments")
    numbers = {"replicates": np.asarray(replicates).tolist(), "seed": np.asarray(seed).tolist()}
    simulation = validated(Simulation, numbers, "arguments")
    rules, source = method_from(method), "frame" if areas is None else "areas"
    counts = _counts(frame, frame if areas is None else areas, source, settings.covariates, rules.open_age)
    given = ModelInput(
        counts.geography,
        counts.sexes,
        counts.ages,
        *counts.over(counts.period),
        rules,
        settings,
        simulation.replicates,
        simulation.seed,
        source=source,
    )
    excluded = [str(code) for code in by_columns(exclude)]
    strays = sorted(set(excluded).difference(counts.geography.places.codes))
    refuse_if_any(Problem("exclude", f"{code!r} is neither an area nor a parent") for code in strays)
    flags = Flag.EXCLUDED.where(excluded_areas(counts.geography, excluded))
    output = run_models(
        settings.run,
        given,
        flags | Flag.DEATHS_MISSING.where(missing_deaths(counts, Windows(counts.period))[:, 0]),
    )
    for problem in output.warnings:
        warnings.warn(str(problem), stacklevel=2)
    return {table.spec.name: table.frame for table in output.tables}


def _counts(
    frame: pd.DataFrame, described: pd.DataFrame, source: str, covariates: Sequence[str], open_age: int
) -> Counts:
    by = [name for name, absent in _AXES.items() if absent is None or name in getattr(frame, "columns", ())]
    grouped = group_counts(frame, by, open_age)
    keys = grouped.keys.assign(**{name: absent for name, absent in _AXES.items() if name not in by})
    keys = keys[list(_AXES)].astype({"area_code": str, "sex": str})
    unknown = ~keys["sex"].isin(SEXES).to_numpy()
    refuse_if_any(faults("frame", f"sex must be one of {', '.join(SEXES)}", keys[by], unknown, "group"))

    codes, sexes = np.unique(keys["area_code"].to_numpy(object)), [s for s in SEXES if s in set(keys["sex"])]
    wanted = pd.MultiIndex.from_product([codes, sexes, keys["year"].unique()], names=list(_AXES))
    position = pd.MultiIndex.from_frame(keys).get_indexer(wanted)
    message = "every area needs rows for every sex and year"
    refuse_if_any(faults("frame", message, wanted.to_frame(index=False)[by], position < 0, "group"))

    shape = (len(codes), len(sexes), keys["year"].nunique(), len(grouped.ages))
    deaths, people = (grouped.values[name][position].reshape(shape) for name in ("deaths", "population"))
    areas = _areas(described, source, codes, covariates)
    return Counts(areas, tuple(sexes), tuple(range(shape[2])), grouped.ages, deaths, people)


def _areas(described: pd.DataFrame, source: str, codes: Texts, covariates: Sequence[str]) -> Geography:
    held = list(getattr(described, "columns", ()))
    needed = ["area_code", *(["parent_code"] if "parent_code" in held else []), *covariates]
    refuse_if_any(
        Problem(source, f"needs one column named {name!r}") for name in needed if held.count(name) != 1
    )
    table = described[list(dict.fromkeys(needed))].astype({"area_code": str}).drop_duplicates()
    twice = table["area_code"].duplicated(keep=False).to_numpy()
    refuse_if_any(faults(source, "an area has more than one parent or value of a covariate", table, twice))

    table = table.assign(parent_code=table.get("parent_code", NATION)).set_index("area_code").reindex(codes)
    orphans = table["parent_code"].isna().to_numpy()
    message = "an area has no row, or no parent_code"
    refuse_if_any(faults(source, message, pd.DataFrame({"area_code": codes}), orphans, "area"))
    values = {
        name: pd.to_numeric(table.reset_index()[name], errors="coerce").to_numpy(float, na_value=np.nan)
        for name in covariates
    }
    return Geography.of(codes, table["parent_code"].astype(str), covariates=values)
