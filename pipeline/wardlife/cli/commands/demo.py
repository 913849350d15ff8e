"""The `wardlife demo` command, which writes the input files of a simulated country."""

from pathlib import Path

from wardlife.cli.terminal import TerminalProgress, say
from wardlife.core.shell import shell_quoted
from wardlife.studies.demo import DEFAULT_WARDS, RELEASE_YEARS


def demo(folder: Path, /, *, wards: int = DEFAULT_WARDS, seed: int = 0) -> None:
    """Write the input files of a simulated country, with configurations that run them.

    Parameters
    ----------
    folder
        Where to put the files: a new or empty folder, or one that this command filled before.
    wards
        How many wards the country has.
    seed
        The random seed. The same seed gives the same country.
    """
    from wardlife.studies.demo.country import simulate_country
    from wardlife.studies.demo.files import write_demo

    progress = TerminalProgress()
    with progress.stage("simulate a country"):
        country = simulate_country(wards, seed)
        write_demo(country, folder, progress)
    parents = len(country.parent_codes)
    say(f"A simulated country of {wards:,} wards in {parents:,} parent{'s' * (parents > 1)} is in {folder}")
    say(f"Run it for any year from {RELEASE_YEARS[0]} to {RELEASE_YEARS[-1]}:")
    say(f"  wardlife run {shell_quoted(folder / 'wards.toml')} --year 2001", "bold")
    say("Or with regions, a trend, a model and causes of death:")
    everything = shell_quoted(folder / "everything.toml")
    say(f"  wardlife run {everything} --year 2001 --out output/everything", "bold")
