"""Store the counts that a release was calculated from, so that it can later be revised or recomputed."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from wardlife.core.causes import Causes
from wardlife.core.columns import (
    BAND,
    SEX,
    Deaths,
    Label,
    Number,
)
from wardlife.core.counts import Inputs, Survey
from wardlife.core.tables import TEXT, Output, Table, TableSpec, pieces_of
from wardlife.core.windows import Window
from wardlife.disclosure.rules import (
    Internal,
)
from wardlife.estimation.units.formation import Units
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Floats

_AREA = {"area_code": Label("The code of the area.")}
COUNTS = TableSpec(
    "internal/counts",
    "Each area's own counts in each window. They tell a change of data from a change of pooling.",
    key={
        "first_year": Label("The first year of the window."),
        "last_year": Label("Its last year."),
        **_AREA,
        **SEX,
        **BAND,
    },
    columns={
        "deaths": Deaths("Deaths in the window."),
        "person_years": Number("The population, summed over the window."),
    },
    disclosure=Internal(),
)
AREAS = TableSpec(
    "internal/areas",
    "Each area as it was read, with a further column for each covariate, whose name starts `covariate:`.",
    key=_AREA,
    columns={
        "pooled_on": Label(
            "What the pooling strategy knew of it: its class, or the codes of its neighbours in its parent."
        ),
        "doubted": Label(
            "Each sex and window whose counts were in doubt, as in `male 2000-2002`, joined by `;`."
        ),
    },
    disclosure=Internal(),
)
SURVEY = TableSpec(
    "internal/survey",
    "The survey of health, summed over the years used.",
    key={
        "area_code": Label("The code of an area or a parent, or `national`."),
        **SEX,
        "age": Label("The first age of the survey's band."),
    },
    columns={
        "respondents": Number("Those who answered."),
        "unhealthy": Number("Those of them in poor health."),
        "doubted": Label("Whether a warning concerned the survey."),
    },
    disclosure=Internal(),
)
CAUSES = TableSpec(
    "internal/causes",
    "Each area's deaths by cause in each window. A cell with none has no row.",
    key={**COUNTS.key, "cause": Label("The cause, as it is reported.")},
    columns={"deaths": COUNTS.columns["deaths"]},
    disclosure=Internal(),
)
COVARIATE = "covariate:"


def input_tables(run: RunEstimates) -> Output:
    """Make the confidential tables of the run's counts, areas, survey and deaths by cause."""
    inputs, counts = run.inputs, run.inputs.counts
    sums = {window: counts.over(window) for window in inputs.windows}
    labels = (
        pd.array(counts.geography.areas.codes, dtype=TEXT),
        pd.array(counts.sexes, dtype=TEXT),
        counts.ages,
    )
    tables = [Table(COUNTS, partial(_counts_in_pieces, sums, *labels)), _areas(inputs, run.units)]
    if inputs.survey:
        tables.append(Table(SURVEY, partial(_survey, inputs.survey)))
    if inputs.causes:
        tables.append(Table(CAUSES, partial(_causes_in_pieces, inputs.causes, *labels)))
    return Output(tuple(tables))


def _areas(inputs: Inputs, units: Units) -> Table:
    counts, geography = inputs.counts, inputs.counts.geography
    doubted = np.full(len(geography.areas), "", dtype=object)
    for window in inputs.windows:
        for sex, chosen in zip(counts.sexes, counts.doubted_in(window).T, strict=True):
            doubted[chosen] += f";{sex} {window}"
    frame = pd.DataFrame(
        {"area_code": geography.areas.codes, "pooled_on": units.pooled_on, "doubted": doubted}
    )
    frame["doubted"] = frame["doubted"].str.removeprefix(";")
    covariates = {COVARIATE + name: values for name, values in geography.covariates.items()}
    return AREAS.with_columns(dict.fromkeys(covariates, Number("A covariate."))).of(
        frame.assign(**covariates)
    )


def _survey(survey: Survey) -> Iterator[pd.DataFrame]:
    labels = pd.array(survey.codes, dtype=TEXT), pd.array(survey.sexes, dtype=TEXT), np.array(survey.ages)
    positions = np.indices(survey.respondents.shape).reshape(3, -1)
    keys = {name: each.take(at) for name, each, at in zip(SURVEY.columns, labels, positions, strict=False)}
    answers = {"respondents": survey.respondents.ravel(), "unhealthy": survey.unhealthy.ravel()}
    yield pd.DataFrame(keys | answers).assign(doubted=survey.doubted)


def _counts_in_pieces(
    sums: Mapping[Window, tuple[Floats, Floats]],
    codes: ExtensionArray,
    sexes: ExtensionArray,
    ages: Sequence[int],
) -> Iterator[pd.DataFrame]:
    """Yield the table of counts in pieces, with a row for each window × area × sex × age band."""
    for window, cubes in sums.items():
        for part in pieces_of(len(codes), len(sexes) * len(ages)):
            deaths, people = (cube[part] for cube in cubes)
            area, sex, band = np.indices(deaths.shape).reshape(3, -1)
            columns = {
                "first_year": np.int32(window.first),
                "last_year": np.int32(window.last),
                "area_code": codes[part].take(area),
                "sex": sexes.take(sex),
                "age": np.array(ages, dtype=np.int32)[band],
                "deaths": deaths.ravel(),
                "person_years": people.ravel(),
            }
            yield pd.DataFrame(columns, copy=False)


def _causes_in_pieces(
    causes: Causes, codes: ExtensionArray, sexes: ExtensionArray, ages: Sequence[int]
) -> Iterator[pd.DataFrame]:
    for window, by_cause in causes.deaths.items():
        for name, deaths in zip(causes.names, by_cause, strict=True):
            area, sex, band = held = np.nonzero(deaths)
            columns = {
                "first_year": np.int32(window.first),
                "last_year": np.int32(window.last),
                "area_code": codes.take(area),
                "sex": sexes.take(sex),
                "age": np.array(ages, dtype=np.int32)[band],
                "cause": pd.array([name], dtype=TEXT).repeat(len(area)),
                "deaths": deaths[held],
            }
            yield pd.DataFrame(columns, copy=False)


STEP = OutputStep("store the counts", input_tables)
