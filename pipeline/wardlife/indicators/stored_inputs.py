"""Store the counts that a release was calculated from, so that it can later be revised or recomputed."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wardlife.core.carried import Carried
from wardlife.core.causes import Causes
from wardlife.core.columns import BAND, SEX, Deaths, Label, Number
from wardlife.core.counts import Inputs, Survey
from wardlife.core.tables import TEXT, Output, Table, TableSpec, pieces_of
from wardlife.core.topics import TOPICS
from wardlife.core.windows import Window, Windows
from wardlife.disclosure.rules import Internal
from wardlife.estimation.units.formation import Units
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Floats, Ints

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
SURVEYS = {
    name: TableSpec(
        topic.stored_as,
        f"The survey of {name}, summed over the years used.",
        key={
            "area_code": Label("The code of an area or a parent, or `national`."),
            **SEX,
            "age": Label("The first age of the survey's band."),
        },
        columns={
            "respondents": Number("Those who answered."),
            "unhealthy": Number(f"Those of them {topic.unwell}."),
            "doubted": Label("Whether a warning concerned the survey."),
        },
        disclosure=Internal(),
    )
    for name, topic in TOPICS.items()
}
CAUSES = TableSpec(
    "internal/causes",
    "Each area's deaths by cause in each window. A cell with none has no row.",
    key={**COUNTS.key, "cause": Label("The cause, as it is reported.")},
    columns={"deaths": COUNTS.columns["deaths"]},
    disclosure=Internal(),
)
EVERY_YEAR = ["deaths_in_every_year", "people_in_every_year"]
LOOKUP = TableSpec(
    "internal/lookup",
    "The lookup's links, for each old code that gives counts to another. They tell a change of boundary from a "
    "change of data.",
    key={"old_code": Label("The code that gives."), "new_code": Label("The area that receives.")},
    columns={
        "share": Number("The share of the old code's carried counts that it receives."),
        "year": Label("The first year that is counted on the new codes, or 0 if the lookup does not say."),
        EVERY_YEAR[0]: Label(
            "Whether deaths were carried from the old code in every year of the longest window."
        ),
        EVERY_YEAR[1]: Label("The same for people."),
    },
    disclosure=Internal(),
)
CARRIED = TableSpec(
    "internal/carried",
    "The counts that the lookup shared out from each old code, in each window.",
    key={"old_code" if name == "area_code" else name: column for name, column in COUNTS.key.items()}
    | {"old_code": LOOKUP.key["old_code"]},
    columns={name: COUNTS.columns[name] for name in ("deaths", "person_years")},
    disclosure=Internal(),
)
COVARIATE = "covariate:"
_Labels = Mapping[str, Any]


def input_tables(run: RunEstimates) -> Output:
    """Make the confidential tables of the run's counts, areas, surveys, deaths by cause and lookup."""
    inputs, counts = run.inputs, run.inputs.counts
    sums = {window: counts.over(window) for window in inputs.windows}
    labels = _labels(counts.geography.areas.codes, counts.sexes, np.array(counts.ages, dtype=np.int32))
    tables = [Table(COUNTS, partial(_counts_in_pieces, sums, labels)), _areas(inputs, run.units)]
    tables += [Table(SURVEYS[name], partial(_survey, survey)) for name, survey in inputs.surveys.items()]
    if inputs.causes:
        tables.append(Table(CAUSES, partial(_causes_in_pieces, inputs.causes, labels)))
    if inputs.carried:
        tables += _lookup_tables(inputs.carried, inputs.windows, counts.sexes, labels["age"])
    return Output(tuple(tables))


def _lookup_tables(carried: Carried, windows: Windows, sexes: Sequence[str], ages: Ints) -> list[Table]:
    """Make the table of the lookup's links and, if it carried any counts, the table of those."""

    def by_year(window: Window) -> Iterator[Floats]:
        span = slice(bisect_left(carried.years, window.first), bisect_right(carried.years, window.last))
        chosen = [carried.sexes.index(sex) for sex in sexes]
        return (each[:, chosen, span] for each in (carried.deaths, carried.population))

    def pieces() -> Iterator[pd.DataFrame]:
        for window in windows:
            deaths, people = (each.sum(axis=2) for each in by_year(window))
            for piece in _counts_in_pieces({window: (deaths, people)}, _labels(carried.codes, sexes, ages)):
                yield piece.rename(columns={"area_code": "old_code"})

    links = carried.links
    for name, counts in zip(EVERY_YEAR, by_year(windows.longest), strict=True):
        whole = np.array(carried.codes, object)[counts.sum(axis=(1, 3)).min(axis=1) > 0]
        links = links.assign(**{name: links["old_code"].isin(whole)})
    return [LOOKUP.of(links), *([Table(CARRIED, pieces)] if carried.codes else [])]


def _areas(inputs: Inputs, units: Units) -> Table:
    counts, geography = inputs.counts, inputs.counts.geography
    doubted = np.full(len(geography.areas), "", dtype=object)
    for window in inputs.windows:
        for sex, chosen in zip(counts.sexes, counts.doubted_in(window).T, strict=True):
            doubted[chosen] += f";{sex} {window}"
    covariates = {COVARIATE + name: values for name, values in geography.covariates.items()}
    columns = {"area_code": geography.areas.codes, "pooled_on": units.pooled_on, "doubted": doubted}
    frame = pd.DataFrame(columns).assign(**covariates)
    frame["doubted"] = frame["doubted"].str.removeprefix(";")
    return AREAS.with_columns(dict.fromkeys(covariates, Number("A covariate."))).of(frame)


def _labels(codes: Any, sexes: Sequence[str], ages: np.ndarray) -> _Labels:
    """Return the labels along each axis of an array of area × sex × age band, by the name of their column."""
    return {"area_code": pd.array(codes, dtype=TEXT), "sex": pd.array(sexes, dtype=TEXT), "age": ages}


def _keys(labels: _Labels, cells: Iterable[Ints], window: Window | None = None) -> dict[str, Any]:
    """Return the key columns for cells of an array of area × sex × age band, given their positions on each axis."""
    keys = {name: each.take(at) for (name, each), at in zip(labels.items(), cells, strict=True)}
    if window is not None:
        keys |= {"first_year": np.int32(window.first), "last_year": np.int32(window.last)}
    return keys


def _survey(survey: Survey) -> Iterator[pd.DataFrame]:
    labels = _labels(survey.codes, survey.sexes, np.array(survey.ages))
    keys = _keys(labels, np.indices(survey.respondents.shape).reshape(3, -1))
    answers = {"respondents": survey.respondents.ravel(), "unhealthy": survey.unhealthy.ravel()}
    yield pd.DataFrame(keys | answers).assign(doubted=survey.doubted)


def _counts_in_pieces(
    sums: Mapping[Window, tuple[Floats, Floats]], labels: _Labels
) -> Iterator[pd.DataFrame]:
    """Yield the table of counts in pieces, with a row for each window × area × sex × age band."""
    for window, (deaths, people) in sums.items():
        for part in pieces_of(len(deaths), deaths[0].size):
            area, sex, band = np.indices(deaths[part].shape).reshape(3, -1)
            counts = {"deaths": deaths[part].ravel(), "person_years": people[part].ravel()}
            yield pd.DataFrame(_keys(labels, (part.start + area, sex, band), window) | counts, copy=False)


def _causes_in_pieces(causes: Causes, labels: _Labels) -> Iterator[pd.DataFrame]:
    for window, by_cause in causes.deaths.items():
        for name, deaths in zip(causes.names, by_cause, strict=True):
            held = np.nonzero(deaths)
            cause = pd.array([name], dtype=TEXT).repeat(len(held[0]))
            columns = {"cause": cause, "deaths": deaths[held].astype(np.float64)}
            yield pd.DataFrame(_keys(labels, held, window) | columns, copy=False)


STEP = OutputStep("store the counts", input_tables)
