"""Write the files that compare two releases, either inside a revised release or in a folder of their own."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.language import Language
from wardlife.core.memory import release_freed_memory
from wardlife.publish.csvw import write_pieces_as_csv
from wardlife.publish.parquet import arrow_pieces, write_parquet
from wardlife.publish.stored_languages import (
    language_codes,
    name_in_release,
    pages_in_other_languages,
)
from wardlife.publish.translation.languages import load_languages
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
    """Add `revisions.html`, in each of its languages, to a revised release that has HTML among its formats.

    The release's other files must be in `folder` already.
    """
    if (comparison := results.comparison) and "html" in results.config.publish.formats:
        numbers = comparison.revision_numbers[0], results.revision_number
        comparison = replace(comparison, revision_numbers=numbers)
        for language in load_languages(results.config):
            _write_page(comparison, language, results.made, folder, folder / language.file_name(_REPORT))


def _write_page(
    comparison: Comparison, language: Language, made: date | None, folder: Path, report: Path | None
) -> None:
    from wardlife.publish.revision_page import render_page

    release_freed_memory()
    page = render_page(comparison, language, made, folder, report)
    (folder / language.file_name(PAGE)).write_bytes(page.encode("utf-8", "replace"))


def _intact_report(release: Release) -> Path | None:
    """Return the path of a release's report in any language, since all have the same map, or None if none is intact."""
    for code in language_codes(release.manifest):
        path = release.path / name_in_release(release.manifest, _REPORT, code)
        if path.is_file() and Checksum.of(path) == release.manifest.outputs.get(path.name):
            return path
    return None


def write_comparison(
    comparison: Comparison, folder: Path, later: Release, languages: Sequence[Language]
) -> None:
    """Write a comparison of two releases to its own folder, as Parquet, CSV and an HTML page in each language.

    Any earlier comparison there is replaced, and none of its files is left to be mistaken for part of this one.
    Raises `InputError` if the folder holds other files.
    """
    recover(folder)
    refuse_unusable_folder(folder)
    refuse_if_named_like_a_release(folder, "comparison")
    own = {*_FILES, *pages_in_other_languages(folder / PAGE), *(each.file_name(PAGE) for each in languages)}
    if others := [name for name in files_under(folder) if name not in own and not name.startswith(".")]:
        fault, remedy = "holds files that are not those of a comparison", "Give --out a new or empty folder"
        raise InputError(
            Problem(str(folder), fault, len(others), tuple(others), "file", Code.UNUSABLE_FOLDER, remedy)
        )
    with staging_in(folder) as staging:
        for table in comparison.tables:
            write_parquet(table, staging / f"{table.spec.name}.parquet", comparison.banners)
            if table.spec.public:
                write_pieces_as_csv(table.spec, arrow_pieces(table), staging, comparison.banners, {})
        report = _intact_report(later)
        for language in languages:
            _write_page(comparison, language, later.manifest.made, staging, report)
        earlier = (name for name in own if (folder / name).is_file())
        commit(staging, replacing={name: Checksum.of(folder / name) for name in earlier})
