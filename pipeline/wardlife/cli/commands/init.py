"""`wardlife init`."""

from pathlib import Path

from wardlife.cli.terminal import quoted, say
from wardlife.core.errors import InputError, Problem, refuse_if_any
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
    """Look at your files, and write a configuration that runs them.

    Parameters
    ----------
    deaths
        Deaths by area, sex, year and age: a file, a folder or a glob.
    population
        The population, likewise. It may be the same file.
    areas
        Each area's name and parent. Without it they are taken from the counts, and written beside the configuration.
    boundaries
        GeoJSON, a shapefile or a GeoPackage, for the map and to pool small areas with their neighbours.
    out
        The configuration to write. Nothing is overwritten.
    """
    from wardlife.inputs.guessing.proposal import areas_file, propose

    message = "is there already, and is not overwritten. Move it, or choose another name with --out"
    files = [out] if areas else [out, areas_file(out)]
    refuse_if_any(Problem(str(file), message) for file in files if file.exists() or file.is_symlink())
    proposal = propose(deaths, population, areas, boundaries, out)
    out.parent.mkdir(parents=True, exist_ok=True)
    with out.open("x", encoding="utf-8") as stream:
        stream.write(proposal.text)
    if proposal.areas is not None:
        proposal.areas.to_csv(areas_file(out), index=False, mode="x", encoding="utf-8-sig")

    say("Found", "bold")
    for line in proposal.found:
        say(f"  {line}")
    say(f"\nWrote {out}" + f" and {areas_file(out)}" * (proposal.areas is not None), "bold")
    for line in proposal.text.splitlines()[1:]:
        say(f"  {line}".rstrip())
    say()
    _try(out, proposal.year, undecided=any(entry.choices for entry in proposal.entries))


def _try(out: Path, year: int | None, *, undecided: bool) -> None:
    """Say whether it runs, and what to type next."""
    from wardlife.config import load_config
    from wardlife.inputs.findings import Findings
    from wardlife.inputs.reading import examine, years_held
    from wardlife.production.preparation import prepare

    arguments = f"{quoted(out)} --year {year or 'YEAR'}"
    try:
        config = load_config(out)
        year = year or max(years_held(config).deaths, default=0)
        inputs = prepare(examine(config, year, Findings(), every_file=True), config).inputs
    except InputError as error:
        say("It does not run yet:", "bold yellow")
        say(error)
        say(f"Edit {out}{' where it says TO CHOOSE' * undecided}, and then:")
        say(f"  wardlife check {arguments}", "bold")
        return
    warned = counted(len(inputs.warnings), "warning") if inputs.warnings else "no warnings"
    say(
        f"It runs for {inputs.windows.standard}, with {warned}. `wardlife check` accounts for every count. Next:"
    )
    say(f"  wardlife run {arguments}", "bold")
