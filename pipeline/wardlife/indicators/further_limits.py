"""Add confidence limits at the levels in `[publish] further_confidence` to every public table of places' figures.

The steps that made those tables are run again at each level, so every figure's further limits come from its own
method. They become more columns of the same table, which disclosure control treats as it does `lower` and `upper`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd

from wardlife.config.publish import Publish
from wardlife.core.columns import KEY, LIMITS
from wardlife.core.language import _, joined, listed, number, percent
from wardlife.core.runner import Runner
from wardlife.core.tables import Output, Table, TableSpec, positions_in
from wardlife.disclosure.cause_rules import ProtectGapParts, ProtectIndicators
from wardlife.disclosure.minimum import SOLVABLE
from wardlife.indicators.modelled import fit_models
from wardlife.indicators.output_rows import area_flags
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Bools

FewDeaths = Callable[[pd.DataFrame], Bools]
"""A function that marks the rows of a table that rest on too few deaths to have further limits."""


def percentage(confidence: float) -> str:
    """Return a confidence level as a percentage with no trailing zeros, such as `99.8`."""
    return f"{(100 * Decimal(str(confidence))).normalize():f}"


def limit_name(end: str, confidence: float) -> str:
    """Return the name of the column of the `lower` or `upper` limit at a further level, such as `lower_99_8`."""
    return f"{end}_{percentage(confidence).replace('.', '_')}"


def with_further_limits(spec: TableSpec, levels: Sequence[float]) -> TableSpec:
    """Return a declaration with two more columns for each level, of the same kinds as `lower` and `upper`."""
    return spec.with_columns(
        {
            limit_name(end, level): replace(
                spec.columns[end], description=f"{end.capitalize()} {percentage(level)}% confidence limit."
            )
            for level in levels
            for end in LIMITS
        }
    )


def add_further_limits(
    steps: Sequence[OutputStep], outputs: Sequence[Output], run: RunEstimates
) -> list[Output]:
    """Return the output of each step, with further limits in its tables and a note on any that are withheld."""
    publish, outputs = run.config.publish, list(outputs)
    few_deaths = _few_deaths(run)
    for level in publish.further_confidence:
        at_level = _at_confidence(run, level)
        for position, (step, output) in enumerate(zip(steps, outputs, strict=True)):
            if not any(_takes_further_limits(table, publish) for table in output.tables):
                continue
            again = {table.spec.name: table for table in step.compute(at_level).tables}
            tables = (
                _with_limits_of(again[table.spec.name], table, level, few_deaths)
                if _takes_further_limits(table, publish)
                else table
                for table in output.tables
            )
            outputs[position] = replace(output, tables=tuple(tables))
    return [*outputs, Output(notes=_notes(run))]


def _takes_further_limits(table: Table, publish: Publish) -> bool:
    """Return whether a table gets further limits.

    Under disclosure control, one whose figures are as good as counts gets none. Its rule coarsens or alters the figure
    and its own limits, and further limits would undo that.
    """
    reveals_counts = publish.smallest_count and isinstance(
        table.spec.disclosure, ProtectIndicators | ProtectGapParts
    )
    return table.spec.public and {*KEY, *LIMITS} <= table.spec.columns.keys() and not reveals_counts


def _fewest_deaths(publish: Publish) -> int:
    """Return the fewest deaths on which a figure may rest and have further limits.

    Each pair of rounded limits rules out more of the counts that could have given the figure. So each needs as many
    deaths again as the figure and its own limits do.
    """
    if publish.smallest_count <= 1:
        return publish.smallest_count
    return max(publish.smallest_count, SOLVABLE * (1 + len(publish.further_confidence)))


def _at_confidence(run: RunEstimates, confidence: float) -> RunEstimates:
    """Return a run's estimates at another confidence level, without simulating the Monte Carlo limits again.

    No interval is too wide there, since a figure is judged by its main limits alone.
    """
    config, inputs = run.config, run.inputs
    changes = {"confidence": confidence, "widest_interval": np.inf}
    publish = config.publish.model_copy(update={"smallest_count": _fewest_deaths(config.publish)})
    config = config.model_copy(
        update={"method": config.method.model_copy(update=changes), "publish": publish}
    )
    fit = replace(run.fit, method=run.fit.method.model_copy(update=changes))
    flags = area_flags(inputs.counts.geography, inputs.recoded, config.method.care_home_threshold)
    return replace(
        run,
        config=config,
        fit=fit,
        simulator=replace(run.simulator, fit=fit, replicates=0),
        models=fit_models(inputs, run.units, flags, config, Runner()),
    )


def _few_deaths(run: RunEstimates) -> FewDeaths:
    """Return a function that marks the rows whose place has too few deaths, from the row's age up, for further limits.

    Figures from other counts, such as a model's or an earlier year's, are withheld by their own estimators.
    """
    mortality, life_table, keys = run.fit.mortality, run.rows.table, run.rows.frame[list(KEY)]
    from_each_age = mortality.deaths[:, ::-1].cumsum(axis=1)[:, ::-1]
    ages, too_few = mortality.ages, from_each_age < _fewest_deaths(run.config.publish)

    def mark(frame: pd.DataFrame) -> Bools:
        band = np.searchsorted(ages, frame["age"]) if "age" in frame else 0
        return too_few[life_table[positions_in(keys, frame)], band]

    return mark


def _with_limits_of(other: Table, table: Table, confidence: float, few_deaths: FewDeaths) -> Table:
    """Return `table` with the limits of `other`, which is the same table at `confidence`, as two more columns."""
    pieces = partial(_joined_pieces, other, table, confidence, few_deaths)
    source = pieces if callable(table.source) else next(pieces())
    return replace(table, spec=with_further_limits(table.spec, [confidence]), source=source)


def _joined_pieces(
    other: Table, table: Table, confidence: float, few_deaths: FewDeaths
) -> Iterator[pd.DataFrame]:
    key = list(table.spec.key)
    for own, again in zip(table.pieces(), other.pieces(), strict=True):
        assert own[key].equals(again[key]), f"the rows of {table.spec.name} depend on the confidence level"
        blank = own["lower"].isna().to_numpy() | (table.spec.follows_place and few_deaths(own))
        yield own.assign(**{limit_name(end, confidence): again[end].mask(blank) for end in LIMITS})


def _notes(run: RunEstimates) -> tuple[str, ...]:
    publish = run.config.publish
    if not publish.smallest_count:
        return ()
    fewest = _(
        "So that they cannot help to solve for small counts, the {levels} limits in the data files are not given for a "
        "figure that rests on under {number} deaths.",
        levels=listed([percent(level) for level in publish.further_confidence]),
        number=number(_fewest_deaths(publish)),
    )
    if run.indicators or run.config.mortality.gaps:
        return (joined([fewest, _("Nor are they given for any standardised figure or gap.")]),)
    return (fewest,)
