"""Write every file that `[publish] formats` asks for."""

from dataclasses import replace
from pathlib import Path

from wardlife.errors import Problem
from wardlife.figures import HEADLINE
from wardlife.publish.parquet import write_parquet
from wardlife.results import Results


def write_files(results: Results, folder: Path) -> None:
    """`folder` exists and is empty. The same results give the same bytes."""
    formats = results.config.publish.formats
    for name, table in results.tables.items():
        write_parquet(table.frame, folder / f"{name}.parquet", results.notes)
    _write_warnings(results.warnings, folder / "internal" / "warnings.txt")
    if "csv" in formats:
        from wardlife.publish.csvw import write_csv

        write_csv(results.tables[HEADLINE.name], folder, results.notes)


def _write_warnings(warnings: tuple[Problem, ...], path: Path) -> None:
    """With every example that was kept, where the terminal shows the first few."""
    paragraphs = ["\n    ".join([str(replace(each, examples=())), *each.examples]) for each in warnings]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n\n".join(paragraphs or ["The checks gave no warning."]) + "\n", encoding="utf-8")
