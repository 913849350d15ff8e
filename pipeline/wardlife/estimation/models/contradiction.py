"""Flag the figures of a model over time that an area's own deaths contradict.

The model smooths away a shock to one area, and its narrow interval cannot show that it has. So each modelled figure
and change is tested against the direct one, from the area's own counts alone. It is contradicted if it lies outside
the direct one's confidence interval. The model has seen the same deaths, so where it is right their difference varies
less than the direct figure does, and the test errs towards silence.
"""

from dataclasses import replace

import numpy as np

from wardlife.core.flags import Flag
from wardlife.core.tables import pieces_of
from wardlife.core.windows import Window
from wardlife.estimation.changes import change_margin
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.models.interface import ModelInput, ModelOutput
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.selection import normal_quantile
from wardlife_kernels.threads import parallel_map


def flag_contradictions(output: ModelOutput, everyone: ModelInput, untested: Bools | None) -> ModelOutput:
    """Add the flag `contradicted` to a model's figures, trend and changes. A model with no trend is left unchanged.

    `output` has a value for every area and sex of `everyone`. `untested` marks any areas that must not be flagged,
    because their direct figures are confidential.
    """
    history, confidence = everyone.history, everyone.method.confidence
    if history is None or output.figures is None or not output.trend:
        return output
    direct = {year: _direct_figures(everyone, window, untested) for year, window in history.windows.items()}

    def outside(modelled: Floats, value: Floats, margin: Floats) -> Ints:
        return Flag.CONTRADICTED.where(abs(modelled - value) > margin)

    found = {
        year: outside(output.trend[year].life_expectancy, value, normal_quantile(confidence) * error)
        for year, (value, error) in direct.items()
    }
    changes, (now, error_now), later = {}, direct[history.year], history.windows[history.year]
    for year, change in output.changes.items():
        (then, error_then), earlier = direct[year], history.windows[year]
        shared = earlier.years_shared_with(later) / np.sqrt(len(earlier.years) * len(later.years))
        margin = change_margin(error_then, error_now, shared, confidence)
        changes[year] = change._replace(flags=change.flags | outside(change.change, now - then, margin))
    return replace(
        output,
        figures=replace(output.figures, flags=output.figures.flags | found[history.year]),
        trend={year: replace(each, flags=each.flags | found[year]) for year, each in output.trend.items()},
        changes=changes,
    )


def _direct_figures(everyone: ModelInput, window: Window, untested: Bools | None) -> tuple[Floats, Floats]:
    """Return the life expectancy of each area and sex from its own counts in `window`, and its standard error.

    The error counts every age band. The figure is NaN for an area that is `untested`, or is too small to have one.
    """
    assert everyone.history is not None
    deaths, people = everyone.history.counts.over(window)
    mortality = replace(everyone, deaths=deaths, person_years=people).mortality
    value, variance = np.empty((2, len(mortality.deaths)))

    def fit_piece(piece: slice) -> None:
        fit = fit_tables(mortality.take(piece), everyone.method)
        value[piece], variance[piece] = fit.shown_only(fit.tables.life_expectancy[:, 0]), fit.first_variance

    parallel_map(fit_piece, list(pieces_of(*mortality.deaths.shape)))
    left_out = Minimum.of(everyone.method).is_short(people, deaths)
    if untested is not None:
        left_out |= untested
    value[np.repeat(left_out, len(everyone.sexes))] = np.nan
    return value, np.sqrt(np.maximum(variance, 0))
