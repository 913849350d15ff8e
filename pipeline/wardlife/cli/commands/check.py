"""The `wardlife check` command, which validates the input without making a release."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wardlife.cli.arguments import YearOption
from wardlife.cli.terminal import say
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.text import TextBlock, counted

if TYPE_CHECKING:
    from wardlife.core.counts import Inputs
    from wardlife.core.doubts import DataWarning
    from wardlife.inputs.findings import Findings


def check(config: Path, /, *, year: YearOption, page: Path | None = None, out: Path = Path("output")) -> None:
    """Check the input without making a release.

    This shows how every file, column and count was used, and lists every problem and data-quality warning.

    Parameters
    ----------
    config
        The configuration file.
    year
        The middle year of the period.
    page
        Write the results, with a chart for each place that is warned of, to this HTML file. It is replaced even if
        the input is refused. Nothing else is written.
    out
        The folder of releases. It is read only under `protection = "noise"`, to check that they have the same secret.
    """
    from wardlife.core.counts import Review
    from wardlife.inputs.findings import Findings
    from wardlife.publish.checks_page import render_checks

    if page and page.suffix.lower() not in (".html", ".htm"):
        fault = f"should name a file that ends in .html, not {page}"
        raise InputError(Problem("--page", fault, code=Code.INVALID_SETTING))
    began, found = datetime.now().astimezone(), Findings()

    def write_page(
        review: Review, warnings: "Sequence[DataWarning]" = (), notes: Sequence[str] = (), **outcome: Any
    ) -> None:
        if page:
            text = render_checks(
                f"{config.name}, {year}", review, warnings, notes, checked_at=began, **outcome
            )
            page.parent.mkdir(parents=True, exist_ok=True)
            page.write_text(text, encoding="utf-8", newline="\n", errors="backslashreplace")
            if outcome.get("finished", True):
                say(f"The page is {page}")

    # An earlier verdict must not outlive a check that is interrupted or fails.
    write_page(Review(), finished=False)
    try:
        inputs, fatal = _examine(config, year, out, found)
    except InputError as error:
        write_page(Review(found.account), problems=error.problems)
        raise
    write_page(inputs.review, inputs.warnings, inputs.notes, problems=fatal)
    refuse_if_any(fatal)
    unaccepted = sum(not each.accepted for each in inputs.warnings)
    areas = counted(len(inputs.counts.geography.areas), "area")
    warned = counted(unaccepted, "warning") if unaccepted else "no warnings"
    style = "bold yellow" if unaccepted else "bold green"
    say(f"The input can be used: {areas}, {inputs.windows.standard}, {warned}.", style)


def _examine(config: Path, year: int, out: Path, found: "Findings") -> "tuple[Inputs, list[Problem]]":
    """Read and check the input, and print how it was read even if it is refused.

    Returns the inputs, and the warnings that `warnings_fatal` makes fatal. Those are not raised here, so that the
    page can show their evidence.
    """
    from wardlife.cli.text_display import show
    from wardlife.config import load_config
    from wardlife.inputs.read import examine_inputs
    from wardlife.production.preparation import prepare
    from wardlife.production.release_noise import secret_for
    from wardlife.publish.translation.languages import describe_untranslated

    settings, inputs = load_config(config), None
    secret_for(settings, out)
    untranslated = describe_untranslated(settings)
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
            TextBlock("Translations", untranslated),
        ]
        show(block for block in blocks if block.lines)
        say()
    return inputs, fatal
