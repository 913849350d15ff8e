"""`wardlife check`."""

from pathlib import Path

from wardlife.cli.arguments import Year
from wardlife.cli.terminal import say
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.text import TextBlock, counted


def check(config: Path, /, *, year: Year, page: Path | None = None) -> None:
    """Account for every file, column and count of the input, and list every problem and warning.

    Parameters
    ----------
    config
        The configuration file.
    year
        The year at the centre of the window.
    page
        Write the account and a picture of each warning to this HTML file. Nothing else is written.
    """
    from wardlife.cli.showing import show
    from wardlife.config import load_config
    from wardlife.inputs.findings import Findings
    from wardlife.inputs.reading import examine
    from wardlife.production.preparation import prepare
    from wardlife.publish.checks_page import render_checks

    if page and page.suffix.lower() not in (".html", ".htm"):
        raise InputError(Problem("--page", f"should name a file that ends in .html, not {page}"))
    settings, found, inputs = load_config(config), Findings(), None
    # Fatal warnings are refused last, so that the page can show them.
    lenient = settings.model_copy(
        update={"checks": settings.checks.model_copy(update={"warnings_fatal": False})}
    )
    try:
        inputs = prepare(examine(lenient, year, found, every_file=True), lenient).inputs
    finally:
        warnings = inputs.warnings if inputs else found.warnings
        fatal = settings.checks.fatal(warnings) if inputs else []
        said = [str(each) for each in warnings if each.accepted or not fatal]
        blocks = [
            *found.account,
            TextBlock("Notes for the release", found.notes),
            TextBlock("Warnings, most severe first", said),
        ]
        show(block for block in blocks if block.lines)
        say()
    if page:
        page.parent.mkdir(parents=True, exist_ok=True)
        text = render_checks(f"{config.name}, {year}", inputs.review, warnings, inputs.notes)
        page.write_text(text, encoding="utf-8", newline="\n", errors="backslashreplace")
        say(f"The page is {page}")
    refuse_if_any(fatal)
    standing = sum(not each.accepted for each in warnings)
    areas = counted(len(inputs.counts.geography.areas), "area")
    warned = counted(standing, "warning") if standing else "no warnings"
    say(
        f"The input can be used: {areas}, {inputs.windows.standard}, {warned}.",
        "bold yellow" if standing else "bold green",
    )
