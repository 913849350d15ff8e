"""Add the configured models' figures to a run."""

from dataclasses import replace

from wardlife.config import Config
from wardlife.counts import Counts
from wardlife.flags import Flag
from wardlife.models.contract import ModelInput
from wardlife.models.running import run_models
from wardlife.results import Results
from wardlife.runner import Runner
from wardlife_kernels.arrays import Ints


def add_models(results: Results, runner: Runner) -> Results:
    if not results.config.models.run:
        return results
    output = run_models(results.config.models.run, model_input(results, runner), area_flags(results))
    added = results.adding(*output.tables, notes=output.notes)
    return replace(added, warnings=results.warnings + output.warnings)


def model_input(results: Results, runner: Runner) -> ModelInput:
    """Every area, withheld or not."""
    return replace(configured_input(results.inputs.counts, results.config), runner=runner)


def configured_input(counts: Counts, config: Config) -> ModelInput:
    return ModelInput(
        counts.areas,
        counts.sexes,
        counts.ages,
        *counts.over(counts.windows[0]),
        config.method,
        config.models,
        config.simulation.replicates,
        config.simulation.seed,
        source=", ".join(path for source in config.input.areas for path in source.path),
    )


def area_flags(results: Results) -> Ints:
    """The flags that an area takes from its official figure. Being small is no bar to a modelled one."""
    counts = results.inputs.counts
    own = results.rows.flags[:: len(counts.sexes)][: len(counts.areas)]
    return own | (results.units.withheld & ~Flag.BELOW_MINIMUM.bit)
