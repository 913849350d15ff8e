"""Write every file that `[publish] formats` asks for, side by side."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from wardlife.core.disk import flush
from wardlife.core.doubts import DataWarning
from wardlife.core.memory import is_large, release_freed_memory
from wardlife.core.tables import Table
from wardlife.indicators.results import Results
from wardlife.publish.csvw import write_pieces_as_csv
from wardlife.publish.parquet import pieces_written, write_parquet
from wardlife.release.manifest import INTERNAL
from wardlife_kernels.threads import thread_count

CHECKS_PAGE = f"{INTERNAL}/checks.html"
_MOST_THREADS = 4
"""Each holds a piece of a table."""


Job = Callable[[], list[Path]]
"""Writes some files, and names the large ones."""


def write_files(results: Results, folder: Path) -> None:
    """`folder` exists and is empty. The same results give the same bytes."""
    (folder / INTERNAL).mkdir(exist_ok=True)
    if is_large(results.geography.areas):
        release_freed_memory()
    with ThreadPoolExecutor(min(thread_count(), _MOST_THREADS)) as pool:
        try:
            for job in as_completed([pool.submit(job) for job in _jobs(results, folder)]):
                for file in job.result():
                    flush(file)  # Now, it costs no time. Left until the release is put in place, it would.
        finally:
            pool.shutdown(cancel_futures=True)


def _jobs(results: Results, folder: Path) -> Iterator[Job]:
    """The long come first. One table is written while the code for the pages is being imported."""
    tables = sorted(
        results.tables.values(), key=lambda table: (not callable(table.source), not table.spec.public)
    )
    first, *others = (partial(_write_table, table, results, folder) for table in tables)
    yield first
    pages = list(_pages(results, folder))
    yield from [partial(_in_turn, pages)] if is_large(results.geography.areas) else pages
    yield from others
    yield partial(_write_checks, results, folder)


def _write_table(table: Table, results: Results, folder: Path) -> list[Path]:
    publish, path = results.config.publish, folder / f"{table.spec.name}.parquet"
    if not (table.spec.public and "csv" in publish.formats):
        write_parquet(table, path, results.notes)
        return [path]
    about = {"publisher": publish.publisher, "source": publish.source, "license": publish.licence}
    about["issued"] = results.made.isoformat() if results.made else ""
    with closing(pieces_written(table, path, results.notes)) as pieces:
        write_pieces_as_csv(table.spec, pieces, folder, results.notes, about)
    return [path, path.with_suffix(".csv")]


def _in_turn(jobs: list[Job]) -> list[Path]:
    files = []
    for job in jobs:
        release_freed_memory()
        files += job()
    return files


def _pages(results: Results, folder: Path) -> Iterator[Job]:
    """Each holds all that it shows, where a table is written in pieces."""
    formats = results.config.publish.formats
    if "xlsx" not in formats and "html" not in formats:
        return
    from wardlife.publish.shown import indicators_of

    indicators = indicators_of(results)

    def page(write: Callable[..., None], path: Path) -> list[Path]:
        write(results, indicators, path)
        return [path]

    if "xlsx" in formats:
        from wardlife.publish.workbook import write_workbook

        yield partial(page, write_workbook, folder / "tables.xlsx")
    if "html" in formats:
        from wardlife.publish.report import write_report

        yield partial(page, write_report, folder / "report.html")


def _write_checks(results: Results, folder: Path) -> list[Path]:
    from wardlife.publish.checks_page import render_checks

    _write_warnings(results.warnings, folder / INTERNAL / "warnings.txt")
    page = render_checks(
        f"release {results.year}/{results.release}", results.review, results.warnings, results.notes
    )
    (folder / CHECKS_PAGE).write_text(page, encoding="utf-8", newline="\n", errors="backslashreplace")
    return [folder / CHECKS_PAGE]


def _write_warnings(warnings: tuple[DataWarning, ...], path: Path) -> None:
    """With every example that was kept, where the terminal shows the first few."""
    paragraphs = ["\n    ".join([str(replace(each, examples=())), *each.examples]) for each in warnings]
    path.write_text(
        "\n\n".join(paragraphs or ["The checks gave no warning."]) + "\n", encoding="utf-8", newline="\n"
    )
