"""Read a national CSV of ten million rows, beside the same table as Parquet.

python benchmarks/large_csv.py
"""

import sys
import tempfile
from pathlib import Path

import duckdb

from measuring import heading, line, whole_run

AREAS, YEARS, AGES = 11_000, 5, 91
MOST_MEGABYTES = 2000
CONFIG = """
[input]
deaths = "deaths.parquet"
population = "population.{ending}"
areas = "areas.csv"
[simulation]
replicates = 0
[publish]
formats = ["parquet"]
"""


def write_country(folder: Path) -> None:
    cells = f"""
        SELECT printf('W%08d', area) AS area_code, sex, year, age, 20 + hash(area, sex, year, age) % 60 AS people
        FROM range({AREAS}) a(area), (VALUES ('male'), ('female')) s(sex),
            range(1999, {1999 + YEARS}) y(year), range({AGES}) g(age)"""
    population = f"SELECT * RENAME (people AS population) FROM ({cells})"
    deaths = f"""
        SELECT * EXCLUDE (people),
            floor(people * 3e-5 * exp(0.098 * age) + hash(age, area_code, year) % 997 / 997) AS deaths
        FROM ({cells}) WHERE deaths > 0"""
    areas = f"""
        SELECT printf('W%08d', area) AS area_code, area_code AS area_name, area // 25 AS parent_code,
            parent_code AS parent_name
        FROM range({AREAS}) a(area)"""
    duckdb.sql(population).write_csv(str(folder / "population.csv"))
    duckdb.sql(population).write_parquet(str(folder / "population.parquet"))
    duckdb.sql(deaths).write_parquet(str(folder / "deaths.parquet"))
    duckdb.sql(areas).write_csv(str(folder / "areas.csv"))


def main() -> int:
    heading(f"A whole run on a population of {AREAS * 2 * YEARS * AGES:,} rows")
    runs = {}
    with tempfile.TemporaryDirectory() as name:
        write_country(Path(name))
        for ending in ("parquet", "csv"):
            config = Path(name, f"{ending}.toml")
            config.write_text(CONFIG.format(ending=ending))
            runs[ending] = whole_run(config, 2001, repeats=2)
    met = runs["csv"].megabytes < MOST_MEGABYTES
    line("Parquet", str(runs["parquet"]))
    line("CSV", str(runs["csv"]), f"under {MOST_MEGABYTES:,} MB", met)
    line("CSV against Parquet", f"{runs['csv'].seconds / runs['parquet'].seconds:.1f} times as long")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
