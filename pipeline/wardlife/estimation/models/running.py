"""Run models on the areas that may feed them, and lay out their figures by the rules that all share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wardlife.config.method import Method
from wardlife.core.confidentiality import with_confidentiality
from wardlife.core.counts import more_than_trifling
from wardlife.core.errors import InputError, Problem
from wardlife.core.flags import Flag, from_labels, to_labels, with_doubt, withheld
from wardlife.core.tables import FLAGS, KEY, LIMITS, Output, Table, TableSpec
from wardlife.estimation.fitting import implausible
from wardlife.estimation.models import load_model
from wardlife.estimation.models.interface import Diagnostic, Figures, ModelInput, ModelOutput
from wardlife_kernels.arrays import Bools, Ints

_MODEL_KEY = {**KEY, "model": "The model's name."}
MODELLED = TableSpec(
    "modelled",
    "Models' estimates of life expectancy at birth, from each area's own counts. They are not the official "
    "figures. A diagnostic is null for a model that has no such column.",
    {
        **_MODEL_KEY,
        "life_expectancy": "The model's figure at birth, in years. Null when withheld.",
        **LIMITS,
        **FLAGS,
    },
)
INTERNAL = TableSpec("internal/modelled", "Diagnostics of the models that reveal deaths by age.", _MODEL_KEY)


def run_models(names: Sequence[str], everyone: ModelInput, flags: Ints, smallest_count: int = 0) -> Output:
    """The tables, notes and warnings of these models together. `flags` are each area's own.

    An area that its flags withhold has rows with no figure, and is not shown to any model.
    """
    given = usable_areas(everyone, flags)
    outputs = {
        name: given.runner.stage(f"fit the {name} model", partial(_fit, name, given)) for name in names
    }
    figures = {
        name: _protected(output.figures, given, smallest_count)
        for name, output in outputs.items()
        if output.figures is not None
    }
    own_tables = [_with_doubt(table, given) for output in outputs.values() for table in output.tables]
    return Output(
        (*_figure_tables(figures, everyone, flags), *_stacked(own_tables)),
        tuple(dict.fromkeys(note for output in outputs.values() for note in output.notes)),
        tuple(dict.fromkeys(warning for output in outputs.values() for warning in output.warnings)),
    )


def usable_areas(everyone: ModelInput, flags: Ints) -> ModelInput:
    if withheld(flags).all():
        raise InputError(Problem(everyone.source, "every area is withheld, so no model can be fitted"))
    return only_areas(everyone, ~withheld(flags))


def only_areas(given: ModelInput, kept: Bools) -> ModelInput:
    """Without the other areas, or the parents that this leaves empty."""
    if kept.all():
        return given
    return replace(
        given,
        geography=given.geography.only(kept),
        deaths=given.deaths[kept],
        person_years=given.person_years[kept],
        doubted=None if given.doubted is None else given.doubted[kept],
    )


def screened(figures: Figures, method: Method) -> Figures:
    """Flattened, with what is implausible flagged, and no number where a flag withholds it."""
    value, lower, upper = figures.life_expectancy.ravel(), figures.lower.ravel(), figures.upper.ravel()
    flags = figures.flags.ravel()
    no_interval = np.isnan(lower) & np.isnan(upper)
    width = np.where(no_interval, method.widest_interval, upper - lower)
    flags = flags | Flag.IMPLAUSIBLE.where(implausible(value, width, method) & ~withheld(flags))
    value, lower, upper = np.where(withheld(flags), np.nan, [value, lower, upper])
    return Figures(value, lower, upper, flags, figures.diagnostics)


def _fit(name: str, given: ModelInput) -> ModelOutput:
    output = load_model(name)(given)
    return (
        output if output.figures is None else replace(output, figures=screened(output.figures, given.method))
    )


def _protected(figures: Figures, given: ModelInput, smallest_count: int) -> Figures:
    deaths = given.deaths.reshape(len(figures.flags), -1)
    return replace(figures, flags=with_confidentiality(figures.flags, deaths, smallest_count))


def _with_doubt(table: Table, given: ModelInput) -> Table:
    """A model's own table describes all the areas of a sex together."""
    if given.doubted is None or "flags" not in table.spec.columns:
        return table
    totals = (each.sum(axis=2) for each in (given.deaths, given.person_years))
    in_doubt = more_than_trifling(given.doubted, totals, lambda values: values.sum(axis=0))
    frame = table.frame
    flags = with_doubt(from_labels(frame["flags"]), np.isin(frame["sex"], np.array(given.sexes)[in_doubt]))
    return table.spec.of(frame.assign(flags=to_labels(flags)))


def _figure_tables(figures: Mapping[str, Figures], everyone: ModelInput, flags: Ints) -> list[Table]:
    if not figures:
        return []
    frames = [_rows(name, each, everyone, flags) for name, each in figures.items()]
    frame = pd.concat(frames).sort_index(kind="stable")
    diagnostics = [diagnostic for each in figures.values() for diagnostic in each.diagnostics]
    tables = []
    for spec in (MODELLED, INTERNAL):
        added = {each.name: each.description for each in diagnostics if each.internal != spec.public}
        if added or spec.public:
            tables.append(replace(spec, columns={**spec.columns, **added}).of(frame))
    return tables


def _rows(model: str, figures: Figures, everyone: ModelInput, area_flags: Ints) -> pd.DataFrame:
    """One for every area and sex."""
    flags = np.repeat(area_flags, len(everyone.sexes)) | Flag.MODELLED.bit
    fitted = np.flatnonzero(~withheld(flags))
    flags[fitted] |= figures.flags
    if everyone.doubted is not None:
        flags = with_doubt(flags, everyone.doubted.ravel())
    columns = {name: getattr(figures, name) for name in ("life_expectancy", *LIMITS)}
    columns |= {each.name: _nullable(each) for each in figures.diagnostics}
    shown = pd.DataFrame(columns, index=fitted)[~withheld(figures.flags)]
    return shown.reindex(range(len(flags))).assign(
        level="area",
        area_code=np.repeat(everyone.geography.areas.codes, len(everyone.sexes)),
        sex=np.tile(np.array(everyone.sexes, dtype=object), len(everyone.geography.areas)),
        model=model,
        flags=to_labels(flags),
    )


def _nullable(diagnostic: Diagnostic) -> object:
    """Counts and booleans keep their type beside rows that have none."""
    values = np.ravel(diagnostic.values)
    return values if values.dtype.kind == "f" else pd.array(values)


def _stacked(tables: Sequence[Table]) -> list[Table]:
    specs = {table.spec.name: table.spec for table in tables}
    return [
        spec.of(pd.concat([table.frame for table in tables if table.spec.name == name]))
        for name, spec in specs.items()
    ]
