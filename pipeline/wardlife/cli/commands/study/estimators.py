"""`wardlife study estimators`: which method to trust, by size of area."""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from wardlife.cli.terminal import TerminalProgress, say
from wardlife.core.errors import Problem, refuse_if_any

_SIZES = 100, 10_000_000
_REPEATS = range(1, 1001)
_SHOWN = {
    "shown": "{:.0%}",
    "bias": "{:+.2f}",
    "error": "{:.2f}",
    "coverage": "{:.1%}",
    "too_high": "{:.1%}",
    "too_low": "{:.1%}",
    "width": "{:.1f}",
    "spread": "{:.2f}",
}


def estimators(
    config: Path,
    /,
    *,
    year: int,
    truth: Path | None = None,
    sizes: Annotated[tuple[int, ...], Parameter(consume_multiple=True)] = (1000, 2500, 5000, 10_000, 20_000),
    repeats: int = 3,
    out: Path = Path("output/study-estimators"),
) -> None:
    """Score every estimator and pooling strategy by size of area: bias, error, coverage and spread.

    Parameters
    ----------
    config
        The configuration file. Its period, trend, method, covariates, replicates and seed are used.
    year
        The middle year of the period.
    truth
        A table of area_code, sex, life_expectancy and optional year, such as the demonstration's truth.csv.
        Without one, large areas are thinned and judged against the deaths left out.
    sizes
        With no truth: the person-years of each sex that areas are thinned to.
    repeats
        With no truth: how many times they are thinned to each size.
    out
        A new or empty folder, or one that this command filled before.
    """
    from wardlife.config import load_config
    from wardlife.core.runner import Runner
    from wardlife.studies.estimators.drawing import scores_picture
    from wardlife.studies.estimators.running import against_truth, by_thinning
    from wardlife.studies.estimators.trials import read_country
    from wardlife.studies.output import StudyFolder

    refuse_if_any(_problems(sizes, repeats))
    settings, runner = load_config(config), Runner(TerminalProgress())
    folder = StudyFolder(out, "wardlife study estimators")
    country = runner.stage("read and check the input", lambda: read_country(settings, year))
    if truth is None:
        study = by_thinning(country, sizes, repeats, settings, runner)
    else:
        study = against_truth(country, truth, settings, runner)
    scores, simulated = study.scores.frame, settings.input.simulated
    picture = scores_picture(scores, settings.method.confidence)
    tables = [study.scores, *filter(None, [study.change_scores])]
    folder.write(tables, {"scores": picture}, notes=study.notes, simulated=simulated)

    say(study.notes[0] + " The data is simulated." * simulated, "bold")
    for note in study.notes[1:]:
        say(note)
    for size, rows in scores.set_index("method").rename_axis(None).groupby("size", sort=False):
        say(f"\nSize: {size} ({rows['tables'].iloc[0]:,} life tables)", "bold")
        say(_laid_out(rows))
    if study.change_scores:
        say("\nOver time", "bold")
        say(_laid_out(study.change_scores.frame.set_index(["method", "areas", "of"]).rename_axis([None] * 3)))
    say(f"\nThe whole table, what its columns mean and a picture are in {out}")


def _laid_out(rows: Any) -> str:
    shown = {
        name: rows[name].dropna().map(form.format).astype("str")
        for name, form in _SHOWN.items()
        if name in rows
    }
    return str(rows[[]].assign(**shown).fillna("-").to_string())


def _problems(sizes: tuple[int, ...], repeats: int) -> list[Problem]:
    problems = []
    if not sizes or not all(_SIZES[0] <= size <= _SIZES[1] for size in sizes):
        problems.append(Problem("--sizes", f"each must be from {_SIZES[0]} to {_SIZES[1]:,} person-years"))
    if repeats not in _REPEATS:
        problems.append(Problem("--repeats", f"must be from {_REPEATS[0]} to {_REPEATS[-1]:,}"))
    return problems
