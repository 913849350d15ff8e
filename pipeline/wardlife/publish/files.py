"""Write every file that `[publish] formats` asks for, side by side."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from wardlife.core.doubts import DataWarning
from wardlife.indicators.results import Results
from wardlife.publish.checks_page import render_checks
from wardlife.publish.csvw import write_csv
from wardlife.publish.parquet import write_parquet
from wardlife_kernels.threads import thread_count

CHECKS_PAGE = "internal/checks.html"
_MOST_THREADS = 4
"""Each holds a piece of a table."""


def write_files(results: Results, folder: Path) -> None:
    """`folder` exists and is empty. The same results give the same bytes."""
    with ThreadPoolExecutor(min(thread_count(), _MOST_THREADS)) as pool:
        list(pool.map(lambda job: job(), _jobs(results, folder)))


def _jobs(results: Results, folder: Path) -> Iterator[Callable[[], None]]:
    """The pages take longest, so come first. Arrow writes the tables without the GIL."""
    publish = results.config.publish
    yield partial(_write_pages, results, folder)
    if "csv" in publish.formats:
        about = {"publisher": publish.publisher, "source": publish.source, "license": publish.licence}
        about["issued"] = results.made.isoformat() if results.made else ""
        for table in results.tables.values():
            if table.spec.public:
                yield partial(write_csv, table, folder, results.notes, about)
    for name, table in results.tables.items():
        yield partial(write_parquet, table, folder / f"{name}.parquet", results.notes)


def _write_pages(results: Results, folder: Path) -> None:
    """In turn, since they need the GIL, and each holds all that it shows."""
    formats = results.config.publish.formats
    _write_warnings(results.warnings, folder / "internal" / "warnings.txt")
    page = render_checks(
        f"release {results.year}/{results.release}", results.review, results.warnings, results.notes
    )
    (folder / CHECKS_PAGE).write_text(page, encoding="utf-8", newline="\n", errors="backslashreplace")
    if "xlsx" not in formats and "html" not in formats:
        return
    from wardlife.publish.shown import indicators_of

    indicators = indicators_of(results)
    if "xlsx" in formats:
        from wardlife.publish.workbook import write_workbook

        write_workbook(results, indicators, folder / "tables.xlsx")
    if "html" in formats:
        from wardlife.publish.report import write_report

        write_report(results, indicators, folder / "report.html")


def _write_warnings(warnings: tuple[DataWarning, ...], path: Path) -> None:
    """With every example that was kept, where the terminal shows the first few."""
    paragraphs = ["\n    ".join([str(replace(each, examples=())), *each.examples]) for each in warnings]
    path.parent.mkdir(exist_ok=True)
    path.write_text(
        "\n\n".join(paragraphs or ["The checks gave no warning."]) + "\n", encoding="utf-8", newline="\n"
    )
