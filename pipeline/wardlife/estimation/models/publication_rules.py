"""Apply the rules of plausibility and confidentiality that every model's figures must pass to be published."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wardlife.config.method import Method
from wardlife.core.flags import Flag, with_doubt, withheld
from wardlife.disclosure.minimum import with_confidentiality
from wardlife.estimation.life_tables import implausible
from wardlife.estimation.models.interface import Change, ModelFigures, ModelInput, ModelOutput
from wardlife_kernels.arrays import Bools, Floats, Ints


def screen_model_figures(figures: ModelFigures, method: Method) -> ModelFigures:
    """Flag a model's implausible life expectancies, and replace with NaN any that their flags bar from publication.

    The life expectancies, limits and flags are returned as one-dimensional arrays.
    """
    value, lower, upper = figures.life_expectancy.ravel(), figures.lower.ravel(), figures.upper.ravel()
    flags = figures.flags.ravel()
    no_interval = np.isnan(lower) & np.isnan(upper)
    width = np.where(no_interval, method.widest_interval, upper - lower)
    flags = flags | Flag.IMPLAUSIBLE.where(implausible(value, width, method) & ~withheld(flags))
    value, lower, upper = np.where(withheld(flags), np.nan, [value, lower, upper])
    return replace(figures, life_expectancy=value, lower=lower, upper=upper, flags=flags)


@dataclass(frozen=True)
class OutputScreen:
    """The step that prepares a model's output for publication.

    It expands results for the fitted areas to every area and sex, adds the flags that all models share, and blanks
    whatever those flags withhold.
    """

    everyone: ModelInput
    """The input for all the areas, including those that were withheld from the model."""
    area_flags: Ints
    """The bits of each area's flags. The model was fitted to the areas that these do not withhold."""
    smallest_count: int
    """The threshold of disclosure control for counts of deaths, or 0 for none."""

    def output(self, output: ModelOutput) -> ModelOutput:
        """Return a model's output with its figures, trend and changes flagged and blanked for publication."""
        everyone, history = self.everyone, self.everyone.history
        if output.figures is None:
            return output
        if history is None or not output.trend:
            return replace(output, figures=self._figures(output.figures, everyone.deaths, everyone.doubted))
        # Every figure of a model over time uses all the years, so a warning about one year concerns them all.
        doubted = history.doubted
        trend = {
            year: self._figures(
                each, history.counts.over(history.windows[year])[0], doubted, history.lost[year]
            )
            for year, each in output.trend.items()
        }
        changes = {
            year: self._change(each, trend[year].flags | trend[history.year].flags)
            for year, each in output.changes.items()
        }
        now = self._figures(output.figures, everyone.deaths, doubted)
        return replace(output, figures=now, trend=trend, changes=changes)

    @cached_property
    def _fitted(self) -> Bools:
        """Whether each area and sex was included in the model's fit, as a one-dimensional array in order of area."""
        return np.repeat(~withheld(self.area_flags), len(self.everyone.sexes))

    def _figures(
        self, figures: ModelFigures, deaths: Floats, doubted: Bools | None, lost: Bools | None = None
    ) -> ModelFigures:
        """Prepare one year's modelled life expectancies for publication: add all flags, and blank those withheld.

        The result covers every area and sex. `deaths` is area × sex × age band. `doubted` marks the counts under a
        data-quality warning, as area × sex. `lost` marks the areas whose deaths are missing in the years that these
        figures cover.
        """
        figures, fitted = screen_model_figures(figures, self.everyone.method), self._fitted
        flags = self.area_flags if lost is None else self.area_flags | Flag.DEATHS_MISSING.where(lost)
        flags = np.repeat(flags & ~figures.allows_for, len(self.everyone.sexes)) | Flag.MODELLED.bit
        flags[fitted] |= figures.flags
        flags = with_confidentiality(flags, deaths.reshape(len(flags), -1), self.smallest_count)
        if doubted is not None:
            flags = with_doubt(flags, doubted.ravel())
        return ModelFigures(
            **{name: self._shown(values, flags) for name, values in figures.columns.items()},
            flags=flags,
            diagnostics=tuple(
                replace(each, values=self._shown(each.values, flags)) for each in figures.diagnostics
            ),
            shared_error=None if figures.shared_error is None else self._shown(figures.shared_error, flags),
            own_weight=self._shown(np.ones(len(figures.flags)) * np.ravel(figures.own_weight), flags),
        )

    def _change(self, change: Change, flags: Ints) -> Change:
        value, lower, upper = (
            self._shown(each, flags) for each in (change.change, change.lower, change.upper)
        )
        return Change(value, lower, upper, flags)

    def _shown(self, values: np.ndarray, flags: Ints) -> Any:
        """Expand values for the fitted areas to every area and sex, with nulls where `flags` withhold the figure.

        Integers and booleans keep their type.
        """
        values, source = np.ravel(values), np.where(withheld(flags), -1, np.cumsum(self._fitted) - 1)
        nullable = values if values.dtype.kind == "f" else pd.array(values)
        return pd.api.extensions.take(nullable, source, allow_fill=True)
