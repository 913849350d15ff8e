"""Write every file that `[publish] formats` asks for."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from wardlife.core.doubts import DataWarning
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.results import Results
from wardlife.publish.checks_page import render_checks
from wardlife.publish.parquet import write_parquet
from wardlife_kernels.threads import thread_count

CHECKS_PAGE = "internal/checks.html"


def write_files(results: Results, folder: Path) -> None:
    """`folder` exists and is empty. The same results give the same bytes."""
    # Arrow writes without the GIL, beside the other formats.
    with ThreadPoolExecutor(thread_count()) as pool:
        written = [
            pool.submit(write_parquet, table, folder / f"{name}.parquet", results.notes)
            for name, table in results.tables.items()
        ]
        _write_other_formats(results, folder)
        for each in written:
            each.result()


def _write_other_formats(results: Results, folder: Path) -> None:
    formats = results.config.publish.formats
    _write_warnings(results.warnings, folder / "internal" / "warnings.txt")
    page = render_checks(
        f"release {results.year}/{results.release}", results.review, results.warnings, results.notes
    )
    (folder / CHECKS_PAGE).write_text(page, encoding="utf-8", newline="\n", errors="backslashreplace")
    if "csv" in formats:
        from wardlife.publish.csvw import write_csv

        write_csv(results.tables[HEADLINE.name], folder, results.notes)
    if "xlsx" in formats or "html" in formats:
        _write_for_people(results, folder)


def _write_for_people(results: Results, folder: Path) -> None:
    from wardlife.publish.shown import indicators_of

    indicators = indicators_of(results)
    if "xlsx" in results.config.publish.formats:
        from wardlife.publish.workbook import write_workbook

        write_workbook(results, indicators, folder / "tables.xlsx")
    if "html" in results.config.publish.formats:
        from wardlife.publish.report import write_report

        write_report(results, indicators, folder / "report.html")


def _write_warnings(warnings: tuple[DataWarning, ...], path: Path) -> None:
    """With every example that was kept, where the terminal shows the first few."""
    paragraphs = ["\n    ".join([str(replace(each, examples=())), *each.examples]) for each in warnings]
    path.parent.mkdir(exist_ok=True)
    path.write_text(
        "\n\n".join(paragraphs or ["The checks gave no warning."]) + "\n", encoding="utf-8", newline="\n"
    )
