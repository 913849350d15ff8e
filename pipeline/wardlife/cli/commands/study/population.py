"""The command `wardlife study population`, which learns the error of the population estimates from a census."""

from pathlib import Path

from wardlife.cli.terminal import TerminalProgress, say

_SHOWN = {
    "figures": "{:,}",
    "shift": "{:.2f}",
    "predicted_error": "{:.2f}",
    "coverage_before": "{:.1%}",
    "coverage_after": "{:.1%}",
    "widening": "{:.0%}",
}


def population(old: Path, new: Path, /, *, year: int, out: Path = Path("output/study-population")) -> None:
    """Learn the two values of `[population_error]` from your own last census.

    The two configurations must have the same areas and deaths, and differ in their population. The study measures
    how far that moves each life expectancy, fits the two values, and checks them on parents that it held out. It
    writes them to population_error.toml, ready to be pasted into a configuration.

    Parameters
    ----------
    old
        The configuration with the estimates that were made before the census. Its method and pools are used.
    new
        The configuration with the census, or the estimates rebased on it, which are taken as the truth.
    year
        The middle year of the period to compare, which should be at or just before the census.
    out
        The folder for the results: a new or empty one, or one that this command filled before.
    """
    from wardlife.config import load_config
    from wardlife.core.runner import Runner
    from wardlife.core.text import SIMULATED
    from wardlife.studies.output import StudyFolder, as_text
    from wardlife.studies.population import results
    from wardlife.studies.population.learning import cross_validated, learn_sizes
    from wardlife.studies.population.vintages import measure_shifts, read_vintages

    before, after, runner = load_config(old), load_config(new), Runner(TerminalProgress())
    folder = StudyFolder(out, "wardlife study population")
    shifts = measure_shifts(*read_vintages(before, after, year, runner), before)
    confidence, simulated = before.method.confidence, before.input.simulated or after.input.simulated
    sizes, checked = learn_sizes(shifts), cross_validated(shifts, confidence)
    summary, notes = results.by_level(checked), list(results.describe_study(checked, confidence))
    settings = results.settings_text(sizes, simulated)
    folder.write(
        [results.CHECK.of(summary), results.SHIFTS.of(checked)],
        {"held_out": results.study_picture(checked, confidence)},
        notes=[
            *notes,
            f"{results.SETTINGS_FILE}: The values that were learned, as a section of a configuration.",
        ],
        simulated=simulated,
        texts={results.SETTINGS_FILE: settings},
    )

    for note in (*[SIMULATED] * simulated, *notes):
        say(note)
    say("\nIn parents that were held out", "bold")
    say(as_text(summary.set_index("level").rename_axis(None), _SHOWN).to_string())
    say(f"\nThe tables, what their columns mean and a picture are in {out}")
    say(f"To count this error, add these lines of {results.SETTINGS_FILE} to your configuration:\n")
    say(results.settings_text(sizes, simulated=False).strip(), "bold")
