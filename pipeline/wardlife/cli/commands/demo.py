"""`wardlife demo`: a simulated country to try things on."""

from pathlib import Path

from wardlife.cli.terminal import TerminalProgress, quoted, say
from wardlife.studies.demo import DEFAULT_WARDS, RELEASE_YEARS


def demo(folder: Path, /, *, wards: int = DEFAULT_WARDS, seed: int = 0) -> None:
    """Make a simulated country, with a configuration that runs it.

    Parameters
    ----------
    folder
        Where to put it: a new or empty folder, or one that this command filled before.
    wards
        How many wards it has.
    seed
        The same seed gives the same country.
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
    say(f"  wardlife run {quoted(folder / 'wards.toml')} --year 2001", "bold")
    say("Or with regions, a trend, a model and causes of death:")
    say(f"  wardlife run {quoted(folder / 'everything.toml')} --year 2001 --out output/everything", "bold")
