"""The model of Finès (2006), which smooths each area's death rates by a logistic regression in five age groups.

It has two forms. `fines` follows the paper. `fines-offset` fits only how far the area's log-odds of death lie above
or below the nation's.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from wardlife.config.method import Method
from wardlife.core.columns import DirectFigure, Figure, Verdict
from wardlife.core.flags import Flag, withheld
from wardlife.core.language import _, joined, number, percent
from wardlife.core.pooled import Mortality
from wardlife.core.runner import Runner
from wardlife.estimation.life_tables import Fit, fit_tables, implausible
from wardlife.estimation.models.interface import Diagnostic, ModelFigures, ModelInput, ModelOutput
from wardlife.estimation.rates import bands_of
from wardlife.estimation.simulation import runner_blocks
from wardlife_kernels.arrays import Floats, Ints, Words
from wardlife_kernels.fines import GROUP_STARTS, FinesCounts, FinesResults, fit_and_simulate
from wardlife_kernels.schedule import Bands
from wardlife_kernels.selection import normal_quantile

FORMS = ("fines", "fines-offset")
"""The names of the two forms of Finès's model: as printed, and with the nation's log-odds as an offset."""
FEWEST_REPLICATES = 100
"""The fewest replicates that the model's interval is made from. With fewer configured, `PAPER_REPLICATES` are used."""
PAPER_REPLICATES = 1000
_FEWEST_TABLES_PER_BLOCK = 16

GROUPS = tuple(
    f"{first}-{end - 1}" if end else f"{first}+"
    for first, end in zip(GROUP_STARTS, (*GROUP_STARTS[1:], None), strict=True)
)
"""The labels of the model's five age groups."""
COLUMNS = {
    "direct_life_expectancy": DirectFigure(
        "Finès's e0: the figure from the area's own counts, unpooled, with no model."
    ),
    "direct_variance": DirectFigure("Its variance by formula, Var(e0), with the open band's term."),
    "simulated_mean": DirectFigure("The mean over the replicates with no model, Mean(e(j))."),
    "simulated_variance": DirectFigure(
        "Their variance. The paper leaves it out; it shows what the model itself changes."
    ),
    "simulation_bias": DirectFigure("`simulated_mean` less `direct_life_expectancy`."),
    "model_mean": DirectFigure("The mean over the replicates with the model refitted on each, Mean(e(j)')."),
    "model_variance": Figure("Their variance, Var(e(j)')."),
    "model_bias": DirectFigure("`model_mean` less `simulated_mean`."),
    "total_bias": DirectFigure("The sum of the two biases."),
    "squared_bias": DirectFigure("Its square."),
    "mse": Figure("The mean square error: `model_variance` plus `squared_bias`."),
    "valid": Verdict("Finès's test of validity: whether `mse` is below `direct_variance`."),
    "printed_variance": DirectFigure("Finès's V: the lesser of `mse` and `direct_variance`."),
    "printed_lower": DirectFigure(
        "The lower limit as the paper has it, from V and centred on the direct figure."
    ),
    "printed_upper": DirectFigure("The upper limit as the paper has it."),
    "unfitted_groups": DirectFigure(
        "How many of the five age groups had no finite fit, and keep their observed rates."
    ),
    "unfitted_share": DirectFigure("The share of the replicates' group fits that were not finite."),
}
"""The declaration of each diagnostic column: the paper's Table 2, its interval, and how often no fit was finite."""


@dataclass(frozen=True)
class FinesResult:
    """The life expectancies from Finès's model of smoothed death rates, with their errors found by simulation.

    Arrays have one value for each life table.
    """

    process: FinesResults
    """The kernel's raw results: the modelled life expectancy, and the means and variances of the replicates."""
    columns: dict[str, np.ndarray]
    """The values of each diagnostic column, by its name in `COLUMNS`."""
    margin: Floats
    """Half the width of the confidence interval around the modelled life expectancy."""
    flags: Ints


def fit_as_printed(given: ModelInput) -> ModelOutput:
    """Estimate each area's life expectancy from death rates smoothed as in Finès's paper (the model `fines`).

    Within each of five age groups, the log-odds of death are fitted by a straight line in age.
    """
    return _fit("fines", given)


def fit_with_offset(given: ModelInput) -> ModelOutput:
    """Estimate each area's life expectancy from the nation's death rates, adjusted to fit the area's deaths.

    This is the model `fines-offset`. In each of five age groups, one fitted constant is added to the nation's
    log-odds of death.
    """
    return _fit("fines-offset", given)


def run_fines_procedure(
    form: str, mortality: Mortality, method: Method, streams: Words, replicates: int, runner: Runner
) -> FinesResult:
    """Smooth each life table's death rates by Finès's model, and estimate the error by refitting to simulated deaths.

    `form` names the variant of the model, one of `FORMS`. `streams` holds each table's seed for random numbers.
    """
    direct = fit_tables(mortality, method.observed())
    blocks = [
        (mortality.take(part), streams[part])
        for part in runner_blocks(len(streams), replicates, _FEWEST_TABLES_PER_BLOCK)
    ]
    work = partial(_run_block, bands_of(mortality.ages, method), replicates, form == "fines-offset")
    process = FinesResults(*map(np.concatenate, zip(*runner.map(work, blocks), strict=True)))
    z = normal_quantile(method.confidence)
    columns = _columns(direct, process, z)
    margin = z * np.sqrt(columns["mse"])
    return FinesResult(process, columns, margin, _flags(direct, process, columns, margin))


def _fit(form: str, given: ModelInput) -> ModelOutput:
    """Fit one form of Finès's model to every area, and package the figures, diagnostics and note as its output."""
    replicates = given.replicates if given.replicates >= FEWEST_REPLICATES else PAPER_REPLICATES
    # Both forms see the same draws, so that a difference between them is due to the models and not to chance.
    trial = run_fines_procedure(
        form, given.mortality, given.method, given.streams("fines"), replicates, given.runner
    )
    process = trial.process
    diagnostics = [Diagnostic(name, column, trial.columns[name]) for name, column in COLUMNS.items()]
    for first, ages, shares in zip(GROUP_STARTS, GROUPS, process.unfitted.T, strict=True):
        column = DirectFigure(f"The share of replicates with no finite fit at ages {ages}.")
        diagnostics.append(Diagnostic(f"unfitted_share_{first}", column, shares, internal=True))
    value = process.modelled
    figures = ModelFigures(value, value - trial.margin, value + trial.margin, trial.flags, tuple(diagnostics))
    return ModelOutput(figures, notes=(_note(form, process, replicates),))


def _run_block(bands: Bands, replicates: int, offset: bool, block: tuple[Mortality, Words]) -> FinesResults:
    """Fit Finès's model of smoothed death rates to a batch of life tables, and refit it to simulated deaths.

    `block` holds the tables' counts, and each table's seed for random numbers.
    """
    mortality, streams = block
    reference = mortality.reference.copy()
    reference[reference[:, -1] == 0, -1] = np.nan  # A national open-band rate of 0 cannot be substituted.
    counts = FinesCounts(mortality.deaths, mortality.person_years, reference)
    return fit_and_simulate(counts, bands, streams, replicates, offset)


def _columns(direct: Fit, process: FinesResults, z: float) -> dict[str, np.ndarray]:
    """Compute the diagnostic columns of Finès's model, such as its bias, variance and mean squared error.

    `direct` holds the life tables with no model, and `z` is the normal quantile for the confidence limits.
    """
    expectancy, variance = direct.tables.life_expectancy[:, 0], direct.tables.variance[:, 0]
    (simulated_mean, model_mean), (simulated_variance, model_variance) = process.mean.T, process.variance.T
    bias = model_mean - expectancy
    mse = model_variance + bias**2
    least = np.minimum(mse, variance)
    return {
        "direct_life_expectancy": expectancy,
        "direct_variance": variance,
        "simulated_mean": simulated_mean,
        "simulated_variance": simulated_variance,
        "simulation_bias": simulated_mean - expectancy,
        "model_mean": model_mean,
        "model_variance": model_variance,
        "model_bias": model_mean - simulated_mean,
        "total_bias": bias,
        "squared_bias": bias**2,
        "mse": mse,
        "valid": mse < variance,
        "printed_variance": least,
        "printed_lower": expectancy - z * np.sqrt(least),
        "printed_upper": expectancy + z * np.sqrt(least),
        "unfitted_groups": (~process.finite).sum(axis=1),
        "unfitted_share": process.unfitted.mean(axis=1),
    }


def _flags(direct: Fit, process: FinesResults, columns: dict[str, np.ndarray], margin: Floats) -> Ints:
    """Return the data-quality flags of each life expectancy that Finès's model estimated.

    An estimate is withheld if it, or any life expectancy in its diagnostic columns, is implausible.
    """
    flags = direct.flags & ~Flag.IMPLAUSIBLE.bit
    flags &= ~Flag.OPEN_BAND_SUBSTITUTED.where(process.open_rate != direct.schedule.rate[:, -1])
    flags |= Flag.OBSERVED_RATES_KEPT.where(~process.finite.all(axis=1))

    printed_width = columns["printed_upper"] - columns["printed_lower"]
    unsound = implausible(columns["direct_life_expectancy"], printed_width, direct.method)
    for value in (process.modelled, *process.mean.T):
        unsound |= implausible(value, 2 * margin, direct.method)
    flags |= Flag.IMPLAUSIBLE.where(unsound & ~withheld(flags))

    # With no fit in any group the figure would be the direct one, on a handful of deaths, under a model's name.
    held = np.searchsorted(GROUP_STARTS, direct.mortality.ages, side="right") - 1
    return flags | Flag.FIT_FAILED.where(~process.finite[:, held].any(axis=1) & ~withheld(flags))


def _note(form: str, process: FinesResults, replicates: int) -> str:
    """Return a note for publication that says how many simulations were run, and how often Finès's model failed.

    A failure is an age group whose regression has no finite solution, and which keeps its observed death rates.
    """
    failed = (~process.finite).mean(axis=0)
    shares = [
        _("{share} at ages {ages}", share=percent(share, 0), ages=ages)
        for ages, share in zip(GROUPS, failed, strict=True)
    ]
    return _(
        "The {model} model was refitted on {number} replicates of each life table. An age group with no finite fit "
        "keeps its observed rates. The share of tables where that happened was {shares}.",
        model=form,
        number=number(replicates),
        shares=joined(shares, ", "),
    )
