"""Run every comparison that has its data, and print the results."""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from validation.agreement import Agreement, Reference
from validation.calibration import study_calibration
from validation.countries import SCOTLAND, SWEDEN
from validation.examples import PHE_LIFE_TABLE, PHE_SLOPE_INDEX, SULLIVAN
from validation.input_errors.report import COUNTRIES, study_slips
from validation.mortality import ARRIAGA, PHE_STANDARDISED
from validation.toson_baker import TOSON_BAKER
from wardlife.cli.showing import show
from wardlife.cli.terminal import say
from wardlife.core.errors import InputError

REFERENCES = (
    SCOTLAND,
    SWEDEN,
    PHE_LIFE_TABLE,
    PHE_SLOPE_INDEX,
    PHE_STANDARDISED,
    ARRIAGA,
    SULLIVAN,
    TOSON_BAKER,
)


def data_folder() -> Path:
    """Beside the checkout that holds this package or, for an installed copy, beside the working folder."""
    above = Path(__file__).resolve().parents
    checkout = next((folder for folder in above if (folder / "pyproject.toml").is_file()), Path.cwd())
    return Path(os.environ.get("WARDLIFE_TEST_DATA") or checkout.parent / "shared" / "data").resolve()


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    parser.add_argument(
        "--all", action="store_true", help="print every figure, not just the furthest of each set"
    )
    parser.add_argument("--quick", action="store_true", help="leave out the two studies that take minutes")
    asked, folder = parser.parse_args(arguments), data_folder()
    try:
        status = validate(REFERENCES, folder, every_figure=asked.all)
        return status if asked.quick else max(status, run_studies(folder))
    except InputError as error:
        say(f"The reference data cannot be used.\n{error}", stderr=True)
        return 2


def validate(references: Sequence[Reference], folder: Path, *, every_figure: bool = False) -> int:
    """The exit status: 1 if a figure is outside its tolerance or, under `CI=true`, if any data is missing."""
    verdicts: Counter[str] = Counter()
    skipped = 0
    for reference in references:
        say(reference.title, "bold")
        if missing := [name for name in reference.files if not (folder / name).is_file()]:
            say(f"  SKIPPED  No {', '.join(missing)}.\n           Kept by {reference.publisher}\n", "yellow")
            skipped += 1
            continue
        for comparison in reference.compare(folder):
            _print(comparison, every_figure)
            verdicts[comparison.verdict] += 1
        say()
    agreeing, differing, failed = (verdicts[verdict] for verdict in ("agrees", "differs", "FAILED"))
    if verdicts:
        say(f"{agreeing} agree, {differing} differ as docs/validation.md records, {failed} failed.", "bold")
    if skipped:
        say(f"{skipped} of {len(references)} sources were skipped, so nothing is known about them.", "bold")
        say(f"Put the data in {folder}, or name its folder in WARDLIFE_TEST_DATA. See docs/validation.md.")
    return int(bool(failed or (skipped and os.environ.get("CI") == "true")))


def run_studies(folder: Path) -> int:
    """The exit status, as for `validate`."""
    if missing := [each.folder for each in COUNTRIES if not (folder / each.folder / "areas.csv").is_file()]:
        say(
            f"The studies of calibration and of slips are left out, for want of {', '.join(missing)}.",
            "yellow",
        )
        return int(os.environ.get("CI") == "true")
    say("\nSimulating small areas, and slips in sound data. This takes about three minutes ...", "dim")
    status = 0
    for study in (study_calibration, study_slips):
        text_blocks, met = study(folder)
        show(text_blocks)
        status |= not met
    return status


def _print(comparison: Agreement, every_figure: bool) -> None:
    if not len(comparison.places):
        say(f"  FAILED   {comparison.name}: there are no figures to compare", "bold red")
        return
    distances, unit = np.abs(comparison.gaps), comparison.unit.replace("years", " years")
    failed, within = comparison.verdict == "FAILED", np.sum(distances <= comparison.tolerance)
    say(f"  {comparison.verdict:<9}{comparison.name}", "bold red" * failed)
    say(
        f"{'':<11}{within:,} of {len(distances):,} within {comparison.tolerance:g}{unit}. "
        f"Mean gap {distances.mean():.2g}{unit}, largest {distances.max():.2g}"
        + f", recorded limit {comparison.known_gap:g}"
        * (comparison.known_gap > 0)
    )
    for position in (
        range(len(distances)) if every_figure else comparison.failures or [int(distances.argmax())]
    ):
        say(f"{'':<11}{comparison.describe(position)}", "dim")


if __name__ == "__main__":
    sys.exit(main())
