"""Compare wardlife's figures with every published source whose data is present, and run the simulation studies."""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from validation.agreement import Agreement, PublishedSource
from validation.calibration import study_calibration
from validation.care_homes import study_care_homes
from validation.countries import SCOTLAND, SWEDEN
from validation.examples import PHE_LIFE_TABLE, PHE_SLOPE_INDEX, SULLIVAN
from validation.input_errors.report import COUNTRIES, study_input_errors
from validation.lifespans import CANADA
from validation.mortality import ARRIAGA, PHE_STANDARDISED
from validation.population_error import FOLDER, study_population_error
from validation.toson_baker import TOSON_BAKER
from wardlife.cli.terminal import say
from wardlife.cli.text_display import show
from wardlife.core.errors import InputError

PUBLISHED_SOURCES = (
    SCOTLAND,
    SWEDEN,
    PHE_LIFE_TABLE,
    PHE_SLOPE_INDEX,
    PHE_STANDARDISED,
    ARRIAGA,
    SULLIVAN,
    CANADA,
    TOSON_BAKER,
)


def data_folder() -> Path:
    """Return the folder of reference data: `WARDLIFE_TEST_DATA` if set, or else `../shared/data` from the checkout."""
    checkout = Path(__file__).resolve().parents[1]
    return Path(os.environ.get("WARDLIFE_TEST_DATA") or checkout.parent / "shared" / "data").resolve()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the validation from the command line, and return the exit status.

    The status is 0 if nothing failed, 1 if a comparison or a study failed, and 2 if the reference data is faulty.
    """
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    parser.add_argument(
        "--all", action="store_true", help="print every figure, not just the furthest of each set"
    )
    parser.add_argument("--quick", action="store_true", help="leave out the studies that take minutes")
    asked, folder = parser.parse_args(arguments), data_folder()
    try:
        status = validate(PUBLISHED_SOURCES, folder, every_figure=asked.all)
        return status if asked.quick else max(status, run_studies(folder))
    except InputError as error:
        say(f"The reference data cannot be used.\n{error}", stderr=True)
        return 2


def validate(sources: Sequence[PublishedSource], folder: Path, *, every_figure: bool = False) -> int:
    """Compare our figures with each published source, print the results, and return the exit status.

    A source whose files are not in `folder` is skipped. The status is 1 if a figure is further from the published one
    than is allowed or, when the environment has `CI=true`, if any source was skipped. Otherwise it is 0.
    """
    verdicts: Counter[str] = Counter()
    skipped = 0
    for source in sources:
        say(source.title, "bold")
        if missing := [name for name in source.files if not (folder / name).is_file()]:
            say(f"  SKIPPED  No {', '.join(missing)}.\n           Kept by {source.publisher}\n", "yellow")
            skipped += 1
            continue
        for comparison in source.compare(folder):
            _print_comparison(comparison, every_figure)
            verdicts[comparison.verdict] += 1
        say()
    agreeing, differing, failed = (verdicts[verdict] for verdict in ("agrees", "differs", "FAILED"))
    if verdicts:
        say(f"{agreeing} agree, {differing} differ as the manual records, {failed} failed.", "bold")
    if skipped:
        say(f"{skipped} of {len(sources)} sources were skipped, so nothing is known about them.", "bold")
        say(f"Put the data in {folder}, or name its folder in WARDLIFE_TEST_DATA.")
        say("docs/reference/validation-data.md lists the files.")
    return int(bool(failed or (skipped and os.environ.get("CI") == "true")))


def run_studies(folder: Path) -> int:
    """Run and print the simulation studies, and return the exit status.

    The status is 1 if a study misses its targets or, when the environment has `CI=true`, if its data is missing.
    """
    needed = (*(each.folder for each in COUNTRIES), FOLDER)
    if missing := [name for name in needed if not (folder / name / "areas.csv").is_file()]:
        say(
            f"The simulation studies are skipped. No {', '.join(missing)}.",
            "yellow",
        )
        return int(os.environ.get("CI") == "true")
    say("\nSimulating small areas, and errors in the input. This takes about three minutes ...", "dim")
    status = 0
    for study in (study_calibration, study_care_homes, study_population_error, study_input_errors):
        text_blocks, met = study(folder)
        show(text_blocks)
        status |= not met
    return status


def _print_comparison(comparison: Agreement, every_figure: bool) -> None:
    """Print a comparison's verdict and a summary of its gaps.

    Then list every figure if `every_figure` is set, or else the figures that failed, or else the one furthest off.
    """
    if not len(comparison.labels):
        say(f"  FAILED   {comparison.name}: there are no figures to compare", "bold red")
        return
    distances, unit = np.abs(comparison.gaps), comparison.unit.replace("years", " years")
    failed, within = comparison.verdict == "FAILED", np.sum(distances <= comparison.tolerance)
    say(f"  {comparison.verdict:<9}{comparison.name}", "bold red" * failed)
    say(
        f"{'':<11}{within:,} of {len(distances):,} within {comparison.tolerance:g}{unit}. "
        f"Mean gap {distances.mean():.2g}{unit}, largest {distances.max():.2g}"
        + (f", recorded limit {comparison.known_gap:g}" if comparison.known_gap else "")
    )
    worst = comparison.failures or [int(distances.argmax())]
    for position in range(len(distances)) if every_figure else worst:
        say(f"{'':<11}{comparison.describe(position)}", "dim")


if __name__ == "__main__":
    sys.exit(main())
