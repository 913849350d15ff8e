"""The `wardlife check` command, which validates the input without making a release."""

from pathlib import Path

from wardlife.cli.arguments import YearOption
from wardlife.cli.terminal import say
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.text import TextBlock, counted


def check(config: Path, /, *, year: YearOption, page: Path | None = None) -> None:
    """Check the input without making a release.

    This shows how every file, column and count was used, and lists every problem and data-quality warning.

    Parameters
    ----------
    config
        The configuration file.
    year
        The middle year of the period.
    page
        Write the results, with a chart of each warning, to this HTML file. Nothing else is written.
    """
    from wardlife.cli.text_display import show
    from wardlife.config import load_config
    from wardlife.inputs.findings import Findings
    from wardlife.inputs.read import examine_inputs
    from wardlife.production.preparation import prepare
    from wardlife.publish.checks_page import render_checks

    if page and page.suffix.lower() not in (".html", ".htm"):
        fault = f"should name a file that ends in .html, not {page}"
        raise InputError(Problem("--page", fault, code=Code.INVALID_SETTING))
    settings, found, inputs = load_config(config), Findings(), None
    # Fatal warnings are refused last, so that the page can show them.
    checks = settings.checks.model_copy(update={"warnings_fatal": False})
    lenient = settings.model_copy(update={"checks": checks})
    try:
        inputs = prepare(examine_inputs(lenient, year, found, every_file=True), lenient).inputs
    finally:
        warnings = inputs.warnings if inputs else found.warnings
        fatal = settings.checks.fatal_warnings(warnings) if inputs else []
        warning_lines = [str(each) for each in warnings if each.accepted or not fatal]
        blocks = [
            *found.account,
            TextBlock("Notes for the release", found.notes),
            TextBlock("Warnings, most severe first", warning_lines),
        ]
        show(block for block in blocks if block.lines)
        say()
    if page:
        page.parent.mkdir(parents=True, exist_ok=True)
        text = render_checks(f"{config.name}, {year}", inputs.review, warnings, inputs.notes)
        page.write_text(text, encoding="utf-8", newline="\n", errors="backslashreplace")
        say(f"The page is {page}")
    refuse_if_any(fatal)
    unaccepted = sum(not each.accepted for each in warnings)
    areas = counted(len(inputs.counts.geography.areas), "area")
    warned = counted(unaccepted, "warning") if unaccepted else "no warnings"
    style = "bold yellow" if unaccepted else "bold green"
    say(f"The input can be used: {areas}, {inputs.windows.standard}, {warned}.", style)
