"""A configuration's counts as the models see them, for a study of the user's own data."""

from dataclasses import dataclass, replace
from functools import partial

from wardlife.config import Config
from wardlife.core.errors import InputError, Problem
from wardlife.core.flags import to_labels, withheld
from wardlife.core.runner import Runner
from wardlife.core.windows import Window
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.running import only_areas
from wardlife.indicators.modelled import configured_input, unmodelled
from wardlife.inputs import read_inputs
from wardlife.production.preparation import prepare


@dataclass(frozen=True)
class OwnCounts:
    given: ModelInput
    window: Window
    left_out: dict[str, str]
    """The flags of each area that is withheld, and so is not in `given`."""
    notes: tuple[str, ...]


def read_own_counts(config: Config, year: int, runner: Runner) -> OwnCounts:
    """The input is checked and screened as in a run."""
    inputs = runner.stage("read and check the input", partial(read_inputs, config, year))
    prepared = prepare(inputs, config)
    everyone = replace(
        configured_input(prepared.inputs.counts, inputs.windows.standard, config), runner=runner
    )
    flags = unmodelled(prepared.units)
    lost = withheld(flags)
    if lost.all():
        raise InputError(Problem(everyone.source, "every area is withheld, so there is nothing to study"))
    return OwnCounts(
        only_areas(everyone, ~lost),
        inputs.windows.standard,
        dict(zip(everyone.geography.areas.codes[lost], to_labels(flags[lost]), strict=True)),
        inputs.notes,
    )
