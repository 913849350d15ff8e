"""`wardlife run`: one release."""

from pathlib import Path

from wardlife.cli.terminal import TerminalProgress, say


def run(config: Path, /, *, year: int, out: Path = Path("output"), direct: bool = False) -> None:
    """Make one release: a life expectancy for every area.

    Parameters
    ----------
    config
        The configuration file.
    year
        The middle year of the period.
    out
        Releases go in OUT/YEAR/r001, r002 and so on.
    direct
        Run the same stages without Prefect, which starts sooner and gives the same tables.
    """
    from wardlife.config import load_config
    from wardlife.production import produce
    from wardlife.runner import Runner

    outcome = produce(load_config(config), year, out, Runner(TerminalProgress()))
    say(f"The release is in {outcome.release}")
