"""A configuration's counts as the models see them, for a study of the user's own data."""

from dataclasses import dataclass

from wardlife.config import Config
from wardlife.counts import Window
from wardlife.errors import InputError, Problem
from wardlife.flags import to_labels, withheld
from wardlife.models.contract import ModelInput
from wardlife.models.running import only_areas
from wardlife.models.stage import area_flags, model_input
from wardlife.runner import Runner
from wardlife.stages import compute


@dataclass(frozen=True)
class OwnCounts:
    given: ModelInput
    window: Window
    left_out: dict[str, str]
    """The flags of each area that is withheld, and so is not in `given`."""
    notes: tuple[str, ...]


def read_own_counts(config: Config, year: int, runner: Runner) -> OwnCounts:
    """The input is checked and screened as in a run."""
    bare = {
        "models": config.models.model_copy(update={"run": ()}),
        "simulation": config.simulation.model_copy(update={"replicates": 0, "quantities": ()}),
    }
    results = compute(config.model_copy(update=bare), year, runner)
    everyone, flags = model_input(results, runner), area_flags(results)
    lost = withheld(flags)
    if lost.all():
        raise InputError(Problem(everyone.source, "every area is withheld, so there is nothing to study"))
    return OwnCounts(
        only_areas(everyone, ~lost),
        results.inputs.counts.windows[0],
        dict(zip(everyone.areas.codes[lost], to_labels(flags[lost]), strict=True)),
        results.inputs.notes,
    )
