"""The command `wardlife study estimators`, which compares ways to estimate life expectancy, by size of area."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from wardlife.cli.terminal import say
from wardlife.core.errors import Problem, refuse_if_any
from wardlife.studies.refusals import bad_option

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
    direct: bool = False,
) -> None:
    """Score every estimator and pooling strategy by size of area: bias, error, coverage and spread.

    The estimates are compared with true life expectancies, if you have them. Otherwise large areas are thinned:
    made small by removing deaths at random. Their estimates are then compared with the life expectancy that the
    removed deaths give.

    Parameters
    ----------
    config
        The configuration file. Its period, trend, method, covariates, replicates and seed are used.
    year
        The middle year of the period to study.
    truth
        A file of true life expectancies, such as the demonstration's truth.csv, with the columns area_code, sex,
        life_expectancy and optionally year.
    sizes
        Without --truth, the sizes to which large areas are thinned, in person-years of each sex.
    repeats
        Without --truth, how many times the areas are thinned to each size.
    out
        The folder for the results: a new or empty one, or one that this command filled before.
    direct
        Work on this machine, even if the configuration names a Dask cluster.
    """
    from wardlife.cli.run_mode import study_runner
    from wardlife.config import load_config
    from wardlife.studies.estimators.plots import scores_picture
    from wardlife.studies.estimators.study import score_against_truth, score_by_thinning
    from wardlife.studies.estimators.trials import read_study_areas
    from wardlife.studies.output import StudyFolder, as_text

    refuse_if_any(_problems(sizes, repeats))
    settings = load_config(config)
    folder = StudyFolder(out, "wardlife study estimators")
    with study_runner(settings, direct=direct) as runner:
        country = runner.stage("read and check the input", lambda: read_study_areas(settings, year))
        if truth is None:
            study = score_by_thinning(country, sizes, repeats, settings, runner)
        else:
            study = score_against_truth(country, truth, settings, runner)
    scores, simulated = study.scores.frame, settings.input.simulated
    picture = scores_picture(scores, settings.method.confidence)
    tables = [study.scores, *filter(None, [study.change_scores])]
    folder.write(tables, {"scores": picture}, notes=study.notes, simulated=simulated)

    say(study.notes[0] + " The data is simulated." * simulated, "bold")
    for note in study.notes[1:]:
        say(note)
    for size, rows in scores.set_index("method").rename_axis(None).groupby("size", sort=False):
        say(f"\nSize: {size} ({rows['tables'].iloc[0]:,} life tables)", "bold")
        say(as_text(rows, _SHOWN).to_string())
    if study.change_scores:
        say("\nOver time", "bold")
        changes = study.change_scores.frame.set_index(["method", "areas", "of"])
        say(as_text(changes.rename_axis([None] * 3), _SHOWN).to_string())
    say(f"\nThe whole table, what its columns mean and a picture are in {out}")


def _problems(sizes: tuple[int, ...], repeats: int) -> Iterator[Problem]:
    if not sizes or not all(_SIZES[0] <= size <= _SIZES[1] for size in sizes):
        yield bad_option("--sizes", f"each must be from {_SIZES[0]} to {_SIZES[1]:,} person-years")
    if repeats not in _REPEATS:
        yield bad_option("--repeats", f"must be from {_REPEATS[0]} to {_REPEATS[-1]:,}")
