"""Write every file that `[publish] formats` asks for."""

from pathlib import Path

from wardlife.publish.parquet import write_parquet
from wardlife.results import Results


def write_files(results: Results, folder: Path) -> None:
    """`folder` exists and is empty. The same results give the same tables."""
    for name, table in results.tables.items():
        write_parquet(table.frame, folder / f"{name}.parquet", results.notes)
    if "csv" in results.config.publish.formats:
        results.headline.to_csv(folder / "life_expectancy.csv", index=False, encoding="utf-8-sig")
