"""The `wardlife init` command, which guesses a configuration from the user's files."""

from pathlib import Path

from wardlife.cli.terminal import say
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.shell import shell_quoted
from wardlife.core.text import counted


def init(
    deaths: Path,
    population: Path,
    /,
    *,
    areas: Path | None = None,
    boundaries: Path | None = None,
    out: Path = Path("wards.toml"),
) -> None:
    """Inspect your input files, and write a configuration that reads them.

    Parameters
    ----------
    deaths
        Deaths by area, sex, year and age: a file, a folder or a glob.
    population
        The population, by the same categories. It may be in the same file as the deaths.
    areas
        A file of each area's name and parent area. Without it, these are taken from the counts and written beside
        the configuration.
    boundaries
        GeoJSON, a shapefile or a GeoPackage, for the map and to pool small areas with their neighbours.
    out
        The configuration to write. Nothing is overwritten.
    """
    from wardlife.guessing.proposal import areas_file, propose_config

    fault, remedy = "is there already, and is not overwritten", "Move it, or choose another name with --out"
    files = [out] if areas else [out, areas_file(out)]
    taken = [file for file in files if file.exists() or file.is_symlink()]
    refuse_if_any(Problem(str(file), fault, code=Code.UNUSABLE_FOLDER, remedy=remedy) for file in taken)
    proposal = propose_config(deaths, population, areas, boundaries, out)
    out.parent.mkdir(parents=True, exist_ok=True)
    with out.open("x", encoding="utf-8") as stream:
        stream.write(proposal.text)
    proposal.write_areas(areas_file(out))

    say("Found", "bold")
    for line in proposal.found:
        say(f"  {line}")
    say(f"\nWrote {out}" + f" and {areas_file(out)}" * (proposal.areas is not None), "bold")
    for line in proposal.text.splitlines()[1:]:
        say(f"  {line}".rstrip())
    say()
    if proposal.guesses:
        say(
            f"Check the {counted(proposal.guesses, 'setting')} marked Guessed. A wrong guess changes the figures."
        )
    if proposal.questions:
        say(
            f"It does not run yet, with {counted(len(proposal.questions), 'choice')} left to you:",
            "bold yellow",
        )
        for question in proposal.questions:
            say(f"  {question}")
        say(f"Edit {out} where it says TO CHOOSE, and then:")
        say(f"  wardlife check {shell_quoted(out)} --year {proposal.year or 'YEAR'}", "bold")
    else:
        _check_and_advise(out, proposal.year)


def _check_and_advise(out: Path, year: int | None) -> None:
    """Check the input with the new configuration `out`, and print the result and the command to type next."""
    from wardlife.config import load_config
    from wardlife.inputs.findings import Findings
    from wardlife.inputs.read import examine_inputs, years_held
    from wardlife.production.preparation import prepare

    arguments = f"{shell_quoted(out)} --year {year or 'YEAR'}"
    try:
        config = load_config(out)
        year = year or max(years_held(config).deaths, default=0)
        inputs = prepare(examine_inputs(config, year, Findings(), every_file=True), config).inputs
    except InputError as error:
        say("It does not run yet:", "bold yellow")
        say(error)
        say(f"Edit {out}, and then:")
        say(f"  wardlife check {arguments}", "bold")
        return
    for warning in inputs.warnings:
        say(warning)
    warned = counted(len(inputs.warnings), "warning") if inputs.warnings else "no warnings"
    say(
        f"It runs for {inputs.windows.standard}, with {warned}. `wardlife check` accounts for every count. Next:"
    )
    say(f"  wardlife run {arguments}", "bold")
