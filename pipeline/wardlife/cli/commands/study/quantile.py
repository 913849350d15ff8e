"""The command `wardlife study quantile`, which shows how the risk of death varies between places."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from wardlife.cli.terminal import TerminalProgress, say
from wardlife.core.errors import InputError
from wardlife.studies.refusals import bad_option


def quantile(
    config: Path,
    /,
    *,
    year: int,
    level: Literal["area", "parent"] | None = None,
    ages: Annotated[tuple[int, ...], Parameter(consume_multiple=True)] = (0, 50),
    out: Path = Path("output/study-quantile"),
) -> None:
    """Show how the risk of death varies between places, once chance is allowed for.

    This fits Rowe's quantile model, and reproduces Tables 1 to 3 and Figures 1 and 2 of Rowe (1988).

    Parameters
    ----------
    config
        The configuration file.
    year
        The middle year of the period to study.
    level
        Whether to compare areas or parents. Overrides the configuration's quantile_level.
    ages
        The age bands to show in the two figures, each given by its first age.
    out
        The folder for the results: a new or empty one, or one that this command filled before.
    """
    from wardlife.config import load_config
    from wardlife.core.runner import Runner
    from wardlife.studies.output import StudyFolder
    from wardlife.studies.own_counts import read_own_counts
    from wardlife.studies.quantile import study_quantiles

    if not ages:
        raise InputError(bad_option("--ages", "needs one age or more"))
    settings, runner = load_config(config), Runner(TerminalProgress())
    folder = StudyFolder(out, "wardlife study quantile")
    own = read_own_counts(settings, year, runner)
    chosen = settings.models.model_copy(update={"quantile_level": level or settings.models.quantile_level})
    given = replace(own.given, settings=chosen)
    study = runner.stage("fit the quantile model", lambda: study_quantiles(given, ages))
    warnings = [f"Warning: {warning.message}." for warning in study.warnings]
    folder.write(
        study.tables.values(),
        study.pictures,
        notes=[f"For {own.window}.", *study.notes, *warnings, *own.notes],
        simulated=settings.input.simulated,
    )

    for warning in warnings:
        say(warning, "yellow", stderr=True)
    durations = study.tables["table_3"].frame
    rows = durations["quantile"].dropna().map("{:.0%}".format).combine_first(durations["estimate"])
    shown = durations.rename(columns={"life_expectancy": "at birth", "median_age_at_death": "median age"})
    shown = shown.pivot_table(["at birth", "median age"], rows.rename(None), "sex", sort=False, dropna=False)
    heading = (
        f"Life expectancy and median age at death across {durations['quantile_level'].iloc[0]}s, {own.window}"
    )
    say(heading + " (simulated data)" * settings.input.simulated, "bold")
    say(shown.rename_axis(columns=[None, None]).to_string(float_format="{:.1f}".format, na_rep="-"))
    say(f"The tables and pictures are in {out}")
