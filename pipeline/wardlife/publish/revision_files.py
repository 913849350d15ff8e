"""Write the files that compare two releases, either inside a revised release or in a folder of their own."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.memory import release_freed_memory
from wardlife.publish.csvw import write_pieces_as_csv
from wardlife.publish.parquet import arrow_pieces, write_parquet
from wardlife.release.checksums import Checksum, files_under
from wardlife.release.opening import Release
from wardlife.release.results import Results
from wardlife.release.revision.comparison import COMPARISON_TABLES, REVISIONS, Comparison
from wardlife.release.staging import commit, recover, staging_in
from wardlife.release.store import refuse_if_named_like_a_release, refuse_unusable_folder

PAGE, CSV = f"{REVISIONS.name}.html", f"{REVISIONS.name}.csv"
_REPORT = "report.html"
_FILES = (
    PAGE,
    *(f"{spec.name}.{end}" for spec in COMPARISON_TABLES for end in ("csv", "csv-metadata.json", "parquet")),
)


def write_revision_page(results: Results, folder: Path) -> None:
    """Add `revisions.html` to a revised release whose other files are in `folder`, if it has HTML among its formats."""
    if (comparison := results.comparison) and "html" in results.config.publish.formats:
        numbers = comparison.revision_numbers[0], results.revision_number
        _write_page(replace(comparison, revision_numbers=numbers), results.made, folder, folder / _REPORT)


def _write_page(comparison: Comparison, made: date | None, folder: Path, report: Path | None) -> None:
    from wardlife.publish.revision_page import render_page

    release_freed_memory()
    (folder / PAGE).write_bytes(render_page(comparison, made, folder, report).encode("utf-8", "replace"))


def _intact_report(release: Release) -> Path | None:
    """Return the path of a release's report, or None if it has none or that is damaged."""
    path = release.path / _REPORT
    return path if path.is_file() and Checksum.of(path) == release.manifest.outputs.get(_REPORT) else None


def write_comparison(comparison: Comparison, folder: Path, later: Release) -> None:
    """Write a comparison of two releases to its own folder, as Parquet, CSV and an HTML page.

    Any earlier comparison there is replaced, and none of its files is left to be mistaken for part of this one.
    Raises `InputError` if the folder holds other files.
    """
    recover(folder)
    refuse_unusable_folder(folder)
    refuse_if_named_like_a_release(folder, "comparison")
    if others := [name for name in files_under(folder) if name not in _FILES and not name.startswith(".")]:
        fault, remedy = "holds files that are not those of a comparison", "Give --out a new or empty folder"
        raise InputError(
            Problem(str(folder), fault, len(others), tuple(others), "file", Code.UNUSABLE_FOLDER, remedy)
        )
    with staging_in(folder) as staging:
        for table in comparison.tables:
            write_parquet(table, staging / f"{table.spec.name}.parquet", comparison.banners)
            if table.spec.public:
                write_pieces_as_csv(table.spec, arrow_pieces(table), staging, comparison.banners, {})
        _write_page(comparison, later.manifest.made, staging, _intact_report(later))
        earlier = (name for name in _FILES if (folder / name).is_file())
        commit(staging, replacing={name: Checksum.of(folder / name) for name in earlier})
