"""Run models on the areas that are not withheld, and combine their results into output tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wardlife.core.columns import FLAGS, KEY, LIMITS, Figure, Label
from wardlife.core.counts import has_material_doubt
from wardlife.core.errors import InputError, Problem
from wardlife.core.flags import flags_column, from_labels, to_labels, with_doubt, withheld
from wardlife.core.geography import AREA
from wardlife.core.tables import TEXT, Basis, Output, Table, TableSpec
from wardlife.disclosure.rules import Internal, WithholdDirectFigures
from wardlife.estimation.models import load_model
from wardlife.estimation.models.contradiction import flag_contradictions
from wardlife.estimation.models.interface import ModelFigures, ModelInput, ModelOutput
from wardlife.estimation.models.population_error import with_population_error
from wardlife.estimation.models.publication_rules import OutputScreen
from wardlife_kernels.arrays import Bools, Ints

MODEL_KEY = {**KEY, "model": Label("The model's name.")}
"""The columns that identify a row of modelled figures, with their descriptions."""
MODELLED = TableSpec(
    "modelled",
    "Models' estimates of life expectancy at birth, from each area's own counts. They are not the official "
    "figures. `care-homes` estimates what the figure would be with the nation's share of care-home residents. "
    "A diagnostic is null for a model that has no such column.",
    key=MODEL_KEY,
    columns={
        "life_expectancy": Figure("The model's figure at birth, in years. Null when withheld."),
        **LIMITS,
        **FLAGS,
    },
    disclosure=WithholdDirectFigures(),
    basis=Basis.OTHER,
)
"""The public table of every model's life expectancies. Each model's public diagnostics are added to its columns."""
INTERNAL = TableSpec(
    "internal/modelled",
    "Diagnostics of the models that reveal deaths by age.",
    key=MODEL_KEY,
    columns={},
    disclosure=Internal(),
)
"""The unpublished table for the models' diagnostics that would reveal deaths by age."""


def fit_each_model(
    names: Sequence[str],
    everyone: ModelInput,
    flags: Ints,
    smallest_count: int = 0,
    no_own_figure: Bools | None = None,
) -> dict[str, ModelOutput]:
    """Fit each named model, and return its output as it may be published, with a value for every area and sex.

    `everyone` holds all the areas, and `flags` each area's flags. An area that these withhold has no figure, and is not
    passed to any model. `smallest_count` is the threshold of disclosure control, or 0 for none. `no_own_figure`
    marks the areas whose official figure is not from their own counts in the standard window. Under disclosure control,
    a model is not tested against their deaths.
    """
    given = usable_areas(everyone, flags)
    screen = OutputScreen(everyone, flags, smallest_count)

    def fit(name: str) -> ModelOutput:
        output = load_model(name)(given)
        tables = tuple(_with_doubt(each, given) for each in output.tables)
        screened = replace(with_population_error(screen.output(output), everyone), tables=tables)
        return flag_contradictions(screened, everyone, no_own_figure if smallest_count else None)

    return {name: given.runner.stage(f"fit the {name} model", partial(fit, name)) for name in names}


def combine_model_outputs(outputs: Mapping[str, ModelOutput], everyone: ModelInput) -> Output:
    """Combine the outputs of several models into one set of tables, notes and warnings for the release's year."""
    figures = {name: output.figures for name, output in outputs.items() if output.figures is not None}
    own_tables = [table for output in outputs.values() for table in output.tables]
    return Output(
        (*_figure_tables(figures, everyone), *_stacked(own_tables)),
        tuple(dict.fromkeys(note for output in outputs.values() for note in output.notes)),
        tuple(dict.fromkeys(warning for output in outputs.values() for warning in output.warnings)),
    )


def rows_of_model(model: str, everyone: ModelInput, flags: Ints, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return a data frame of one model's `columns`, with a row for every area and sex, and its key and flags.

    An area and sex may have several rows, such as one for each year, if these are next to each other in `flags` and in
    the `columns`. `join_model_rows` joins several such frames.
    """
    codes, sexes = everyone.geography.areas.codes, everyone.sexes
    position = np.repeat(np.arange(len(codes) * len(sexes)), len(flags) // (len(codes) * len(sexes)))
    return pd.DataFrame(columns, index=position).assign(
        level=AREA,
        area_code=pd.array(codes, dtype=TEXT).take(position // len(sexes)),
        sex=pd.array(sexes, dtype=TEXT).take(position % len(sexes)),
        model=model,
        flags=flags_column(flags),
    )


def join_model_rows(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join frames from `rows_of_model` so that the rows of each area and sex are together, in the frames' order."""
    return pd.concat(frames).sort_index(kind="stable")


def usable_areas(everyone: ModelInput, flags: Ints) -> ModelInput:
    """Return the model input without the areas that their `flags` withhold. Raises `InputError` if none is left."""
    if withheld(flags).all():
        raise InputError(Problem(everyone.source, "every area is withheld, so no model can be fitted"))
    return only_areas(everyone, ~withheld(flags))


def only_areas(given: ModelInput, kept: Bools) -> ModelInput:
    """Return the model input with only the areas that `kept` marks, dropping any parent that this leaves empty."""
    if kept.all():
        return given
    return replace(
        given,
        geography=given.geography.only(kept),
        deaths=given.deaths[kept],
        person_years=given.person_years[kept],
        doubted=None if given.doubted is None else given.doubted[kept],
        kept_rows=given.history_rows[kept],
    )


def _with_doubt(table: Table, given: ModelInput) -> Table:
    """Flag the rows of a model's own table for each sex whose counts are affected by a data-quality warning.

    Such a table describes all the areas together, so a sex is flagged only if more than a trifling share of its deaths
    or people is affected.
    """
    if given.doubted is None or "flags" not in table.spec.columns:
        return table
    totals = (each.sum(axis=2) for each in (given.deaths, given.person_years))
    in_doubt = has_material_doubt(given.doubted, totals, lambda values: values.sum(axis=0))
    frame = table.frame
    flags = with_doubt(from_labels(frame["flags"]), np.isin(frame["sex"], np.array(given.sexes)[in_doubt]))
    return table.spec.of(frame.assign(flags=to_labels(flags)))


def _figure_tables(figures: Mapping[str, ModelFigures], everyone: ModelInput) -> list[Table]:
    """Return the output table of these models' life expectancies, which is named `modelled`.

    If any diagnostic column must not be published, a second table, `internal/modelled`, holds those columns.
    """
    if not figures:
        return []
    frame = join_model_rows(
        rows_of_model(
            name, everyone, each.flags, each.columns | {own.name: own.values for own in each.diagnostics}
        )
        for name, each in figures.items()
    )
    diagnostics = [diagnostic for each in figures.values() for diagnostic in each.diagnostics]
    tables = []
    for spec in (MODELLED, INTERNAL):
        added = {each.name: each.column for each in diagnostics if each.internal != spec.public}
        if added or spec.public:
            tables.append(spec.with_columns(added).of(frame))
    return tables


def _stacked(tables: Sequence[Table]) -> list[Table]:
    """Concatenate the tables that have the same name, giving one table for each name."""
    specs = {table.spec.name: table.spec for table in tables}
    return [
        spec.of(pd.concat([table.frame for table in tables if table.spec.name == name]))
        for name, spec in specs.items()
    ]
