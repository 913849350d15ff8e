"""Write a release's tables and pages, in every format that `[publish] formats` asks for."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from wardlife.core.language import speaking
from wardlife.core.memory import is_large, release_freed_memory
from wardlife.core.tables import Table
from wardlife.indicators.observations import OBSERVATIONS
from wardlife.publish.checks_page import render_checks
from wardlife.publish.coverage import coverage_text
from wardlife.publish.csvw import publication_terms, write_pieces_as_csv
from wardlife.publish.disclosure_page import write_disclosure_page
from wardlife.publish.parquet import pieces_written, write_parquet
from wardlife.release.manifest import INTERNAL
from wardlife.release.results import Results
from wardlife_kernels.threads import thread_count

CHECKS_PAGE = f"{INTERNAL}/checks.html"
_MOST_THREADS = 4
"""The most files that are written at once. Each holds a piece of its table in memory."""


def write_files(results: Results, folder: Path) -> None:
    """Write every table and page into an empty folder, several at a time. The same results give the same bytes."""
    (folder / INTERNAL).mkdir(exist_ok=True)
    jobs: list[Callable[[], None]] = []
    if "sdmx" in results.config.publish.formats:
        from wardlife.publish.sdmx import write_sdmx

        jobs.append(partial(write_sdmx, results, folder))
    # The tables that are computed in pieces are the longest, so they start first and the threads finish together.
    tables = sorted(results.tables.values(), key=lambda table: not callable(table.source))
    jobs += [partial(_write_table, table, results, folder) for table in tables]
    jobs.append(partial(_write_checks, results, folder))
    write = _write_within_memory if is_large(results.geography.areas) else _write_together
    write(_page_jobs(results, folder), jobs)
    if results.config.publish.smallest_count:
        write_disclosure_page(results, folder)


def _write_together(pages: Iterator[Callable[[], None]], others: list[Callable[[], None]]) -> None:
    """Write the pages and the other files on a pool of threads."""
    with _thread_pool(min(thread_count(), _MOST_THREADS)) as pool:
        # One file is written while this thread gathers the figures that the pages show.
        for future in as_completed([pool.submit(job) for job in chain(others[:1], pages, others[1:])]):
            future.result()


def _write_within_memory(pages: Iterator[Callable[[], None]], others: list[Callable[[], None]]) -> None:
    """Write one page at a time, since each holds all its figures in memory, while one more thread writes the rest."""
    with _thread_pool(1) as pool:
        futures = [pool.submit(job) for job in others]
        for page in pages:
            release_freed_memory()
            page()
        release_freed_memory()
        for future, job in zip(reversed(futures), reversed(others), strict=True):
            if future.cancel():  # The other thread has not reached this file.
                job()
            else:
                future.result()


@contextmanager
def _thread_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Yield a pool of threads, which starts no further job once the block has ended, as it may with an error."""
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _write_table(table: Table, results: Results, folder: Path) -> None:
    """Write a table as Parquet, and also as CSV if it is public and that format is asked for."""
    publish, path = results.config.publish, folder / f"{table.spec.name}.parquet"
    csv_format = "long" if table.spec.name == OBSERVATIONS.name else "csv"
    if not (table.spec.public and csv_format in publish.formats):
        write_parquet(table, path, results.notes)
        return
    about = publication_terms(publish, results.made, coverage_text(results.config.model_dump(mode="json")))
    with closing(pieces_written(table, path, results.notes)) as pieces:
        write_pieces_as_csv(table.spec, pieces, folder, results.notes, about)


def _page_jobs(results: Results, folder: Path) -> Iterator[Callable[[], None]]:
    """Yield functions that write the workbook and the report in each language, where each is asked for."""
    formats = results.config.publish.formats
    if "xlsx" not in formats and "html" not in formats:
        return
    from wardlife.publish.report import write_report
    from wardlife.publish.shown import list_shown_indicators
    from wardlife.publish.wording import release_languages
    from wardlife.publish.workbook import write_workbook

    pages = {"xlsx": (write_workbook, "tables.xlsx"), "html": (write_report, "report.html")}
    for language in release_languages(results):
        with speaking(language):
            indicators = list_shown_indicators(results)
        for write, name in (page for file_format, page in pages.items() if file_format in formats):
            yield partial(speaking(language)(write), results, indicators, folder / language.file_name(name))


def _write_checks(results: Results, folder: Path) -> None:
    """Write the internal HTML page for reviewing the input data, and a text file of the data-quality warnings.

    The text file lists every example of each warning, whereas the terminal shows only a few.
    """
    paragraphs = [
        "\n    ".join([str(replace(each, examples=())), *each.examples]) for each in results.warnings
    ]
    text = "\n\n".join(paragraphs or ["The checks gave no warning."]) + "\n"
    (folder / INTERNAL / "warnings.txt").write_text(text, encoding="utf-8", newline="\n")
    page = render_checks(
        f"release {results.year}/{results.release}", results.review, results.warnings, results.notes
    )
    (folder / CHECKS_PAGE).write_text(page, encoding="utf-8", newline="\n", errors="backslashreplace")
