"""Estimate mortality from a data frame with a statistical model, by the same rules and flags as a release."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wardlife.api.arguments import (
    AnyFrame,
    By,
    argument_error,
    as_name_list,
    bad_argument,
    reporting_findings,
    validate_method,
    validate_simulation,
    warn_caller,
    with_available_open_age,
)
from wardlife.api.history import build_history
from wardlife.api.population_error import split_options, years_of_groups
from wardlife.config import validated
from wardlife.config.models import CARE_HOME_MODEL, CARE_HOME_SHARE, TIME_SERIES_MODEL, Models
from wardlife.config.settings import Period
from wardlife.core.counts import SEXES
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.flags import Flag
from wardlife.core.geography import NATION, Geography
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.model_runs import MODELLED, combine_model_outputs, fit_each_model
from wardlife.estimation.units.formation import excluded_areas
from wardlife.indicators.modelled_trend import tables_over_time
from wardlife.inputs.frames.counts import read_counts
from wardlife.inputs.frames.frame import Frame
from wardlife.inputs.frames.grouping import Grouping, refuse_groups
from wardlife.inputs.geography.codes import names_a_total
from wardlife.inputs.labels.labels import PERSONS
from wardlife_kernels.arrays import Ints, Texts


def modelled_life_expectancy(frame: AnyFrame, model: str = "hierarchical", **options: Any) -> pd.DataFrame:
    """Estimate life expectancy at birth with a statistical model, giving one row for each area and sex.

    The result includes confidence limits, flags and diagnostics. The arguments are those of `model_tables`.

    Examples:
        This uses the files that `wardlife demo data/demo` writes.

        >>> import pandas as pd, wardlife
        >>> deaths = pd.read_parquet("data/demo/deaths.parquet")
        >>> population = pd.read_parquet("data/demo/population.parquet")
        >>> counts = wardlife.join_counts(deaths, population, years=[2000, 2001, 2002])
        >>> modelled = wardlife.modelled_life_expectancy(counts, "hierarchical")
        >>> modelled[["area_code", "sex", "model"]].head(2)
          area_code     sex         model
        0  SIM00001    male  hierarchical
        1  SIM00001  female  hierarchical
    """
    tables = model_tables(frame, model, **options)
    if MODELLED.name not in tables:
        raise argument_error("model", f"{model} gave no figures for areas", "`model_tables` has its tables")
    return tables[MODELLED.name]


def model_tables(
    frame: AnyFrame,
    model: str = "hierarchical",
    *,
    areas: AnyFrame | None = None,
    covariates: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
    quantile_level: str | None = None,
    years: int | None = None,
    replicates: int = 1000,
    seed: int = 0,
    accept: By = None,
    **method: Any,
) -> dict[str, pd.DataFrame]:
    """Fit a statistical model of mortality, and return the tables that it would add to a release, keyed by name.

    Only the table `modelled_comparisons` is left out.

    Args:
        frame: A data frame with the columns `area_code`, `age`, `deaths` and `population`, and optionally `sex` and
            `year`. Years are summed, except by `hierarchical-time`, which needs the column `year`.
        model: The model to fit: `hierarchical`, `hierarchical-time`, `fines`, `fines-offset` or `quantile`. Or
            `care-homes`, which estimates each area as it would be with the nation's share of care-home residents.
        areas: A data frame with the column `area_code`, the covariates and optionally `parent_code`. By default
            those columns are read from `frame`. The model `care-homes` also needs the column `care_home_share`.
        covariates: The names of numeric columns that the hierarchical models use as predictors.
        exclude: The codes of areas, or of the parent areas that contain them, to leave out of the fit and the results.
        quantile_level: Whether the model `quantile` describes how mortality varies by `parent` or by `area`.
        years: The number of years that one estimate covers, for `hierarchical-time` only. The default is 3. The
            estimate is for the frame's last years, and the trend starts with its first years.
        replicates: The number of Monte Carlo replicates, for a model that simulates.
        seed: The random seed. Each area and sex has its own random numbers, derived from it.
        accept: The names of data-quality warnings that were found harmless. They are not given, and flag no row.
        **method: Any keys of the configuration's `[method]` section, such as `preset="ons-current"`. Also
            `population_error`, as in `life_expectancy`.

    Raises:
        InputError: A frame or an argument cannot be used.

    Examples:
        This uses the files that `wardlife demo data/demo` writes.

        >>> import pandas as pd, wardlife
        >>> deaths = pd.read_parquet("data/demo/deaths.parquet")
        >>> population = pd.read_parquet("data/demo/population.parquet")
        >>> counts = wardlife.join_counts(deaths, population, years=[2000, 2001, 2002])
        >>> areas = pd.read_csv("data/demo/areas.csv")
        >>> sorted(wardlife.model_tables(counts, "hierarchical", areas=areas, covariates=["deprivation"]))
        ['covariate_effects', 'hierarchical_fit', 'internal/modelled', 'modelled']
    """
    chosen = {"run": [model], "covariates": as_name_list(covariates), "quantile_level": quantile_level}
    settings = validated(Models, chosen, "arguments")
    if years is not None and model != TIME_SERIES_MODEL:
        raise argument_error("years", f"is for {TIME_SERIES_MODEL} alone. {model} sums all the frame's years")
    period = validated(Period, {} if years is None else {"years": years}, "arguments")
    method, sizes = split_options(method)
    simulation, rules = validate_simulation(replicates, seed), validate_method(method)
    table = Frame.of(frame, "frame")
    rules = with_available_open_age(rules, table)
    with reporting_findings(accept=accept) as found:
        by = [*table.require(["area_code"]).values(), *(["sex"] if "sex" in table.headings else [])]
        counts = read_counts(table, by, rules, found)
        if youngest := counts.counts.ages[0]:
            raise InputError(Problem("frame", f"its lowest age is {youngest}, and a model needs every age"))
        counts.doubt(found)
    codes, sexes, groups = _by_area_and_sex(counts.grouping)
    described = table if areas is None else Frame.of(areas, "areas")
    needed = (*settings.covariates, *[CARE_HOME_SHARE] * (model == CARE_HOME_MODEL))
    geography = _read_geography(described, codes, needed)
    deaths, person_years = (each[groups] for each in counts.by_group())
    lost, history = counts.lost_deaths()[groups].any(axis=1), None
    if model == TIME_SERIES_MODEL:
        history = build_history(counts, groups, geography, sexes, period.years, found.warnings)
        deaths, person_years = history.counts.over(history.windows[history.year])
        lost = history.lost[history.year]
    given = ModelInput(
        geography,
        sexes,
        counts.counts.ages,
        deaths,
        person_years,
        rules,
        settings,
        simulation.replicates,
        simulation.seed,
        source=described.source,
        doubted=counts.doubted(found.warnings)[groups],
        history=history,
        population_error=sizes,
        years=period.years if history else int(years_of_groups(counts, sizes).max()),
    )
    excluded = [str(code) for code in as_name_list(exclude)]
    unknown = sorted(set(excluded).difference(geography.places.codes))
    refuse_if_any(bad_argument("exclude", f"{code!r} is neither an area nor a parent") for code in unknown)
    flags = Flag.EXCLUDED.where(excluded_areas(geography, excluded)) | Flag.DEATHS_MISSING.where(lost)
    outputs = fit_each_model(settings.run, given, flags)
    output = combine_model_outputs(outputs, given)
    warn_caller(each for each in output.warnings if each.doubt.label not in as_name_list(accept))
    return {table.spec.name: table.frame for table in (*output.tables, *tables_over_time(outputs, given))}


def _by_area_and_sex(grouping: Grouping) -> tuple[Texts, tuple[str, ...], Ints]:
    """Return a data frame's area codes, its sexes, and an array that locates each area and sex in `grouping`.

    The array is area × sex, and holds row numbers of `grouping.keys`. Raises `InputError` if an area has no rows for
    one of the sexes, or if one of several area codes is the label of a total rather than of an area.
    """
    keys, heading = grouping.keys, grouping.sex
    if len(keys.columns) > 1 and heading is None:
        raise InputError(Problem("frame", f"sex must be one of {', '.join(SEXES)}, each with one label"))
    sex = np.full(len(keys), PERSONS) if heading is None else grouping.sexes()
    held = pd.MultiIndex.from_arrays([keys.iloc[:, 0].astype(str), np.array(SEXES)[sex]])
    codes, sexes = np.unique(held.levels[0].to_numpy(object)), tuple(SEXES[each] for each in np.unique(sex))
    if len(codes) > 1 and (totals := [code for code in codes if names_a_total(code)]):
        fault = f"{totals[0]!r} is a total, and would be fitted as an area"
        raise InputError(Problem("frame", fault, remedy="Leave it out"))
    wanted = pd.MultiIndex.from_product([codes, sexes], names=["area_code", "sex"])
    groups = held.get_indexer(wanted)
    refuse_groups(wanted[groups < 0].to_frame(index=False), "frame", "every area needs rows for every sex")
    return codes, sexes, groups.reshape(len(codes), len(sexes))


def _read_geography(described: Frame, codes: Texts, covariates: Sequence[str]) -> Geography:
    """Build a `Geography` for the areas in `codes`, reading their details from the data frame `described`.

    The details are each area's parent (the larger area that contains it) and its `covariates` (numeric columns that a
    model uses as predictors).
    """
    source, code = described.source, described.require(["area_code"])["area_code"]
    described.refuse_absent([name for name in covariates if name not in described.headings])
    further = [name for name in dict.fromkeys(["parent_code", *covariates]) if name in described.headings]
    table = described.data[further].assign(area_code=described.data[code].astype(str)).drop_duplicates()
    twice = table[table["area_code"].duplicated(keep=False)]
    refuse_groups(twice, source, "an area has more than one parent or value of a covariate", "row")

    table = table.assign(parent_code=table.get("parent_code", NATION)).set_index("area_code").reindex(codes)
    orphans = table.index[table["parent_code"].isna()].to_frame(index=False)
    refuse_groups(orphans, source, "an area has no row, or no parent_code", "area")
    values = {
        name: pd.to_numeric(table.reset_index()[name], errors="coerce").to_numpy(float, na_value=np.nan)
        for name in covariates
    }
    return Geography.of(codes, table["parent_code"].astype(str), covariates=values)
