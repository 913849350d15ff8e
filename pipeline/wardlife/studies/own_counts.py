"""Read a configuration's deaths and populations for a study, in the form that the statistical models take."""

from dataclasses import dataclass, replace
from functools import partial

from wardlife.config import Config
from wardlife.core.errors import InputError, Problem
from wardlife.core.flags import to_labels, withheld
from wardlife.core.runner import Runner
from wardlife.core.windows import Window
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.model_runs import only_areas
from wardlife.indicators.modelled import configured_input, unmodelled
from wardlife.inputs import read_inputs
from wardlife.production.preparation import prepare


@dataclass(frozen=True)
class OwnCounts:
    """The user's deaths and populations, ready for a study, without the areas that would get no published figure."""

    given: ModelInput
    """The counts and settings of the areas that can be studied, as input to a model."""
    window: Window
    """The years over which the counts are added up: the configuration's standard window."""
    left_out: dict[str, str]
    """The areas that are withheld, and so are not in `given`: each one's code, mapped to the flags that say why."""
    notes: tuple[str, ...]
    """Sentences about the input that should be printed with the study's results."""


def read_own_counts(config: Config, year: int, runner: Runner) -> OwnCounts:
    """Read and check the user's deaths and populations for `year`, for use in a study.

    Areas for which a normal run would publish no figure are dropped. Raises `InputError` if the input is faulty, or
    if no area is left.
    """
    inputs = runner.stage("read and check the input", partial(read_inputs, config, year))
    prepared, window = prepare(inputs, config), inputs.windows.standard
    everyone = replace(configured_input(prepared.inputs.counts, window, config), runner=runner)
    flags = unmodelled(prepared.units)
    lost = withheld(flags)
    if lost.all():
        raise InputError(Problem(everyone.source, "every area is withheld, so there is nothing to study"))
    left_out = dict(zip(everyone.geography.areas.codes[lost], to_labels(flags[lost]), strict=True))
    return OwnCounts(only_areas(everyone, ~lost), window, left_out, inputs.notes)
