"""A run with twenty causes of death, three indicators and the gaps, beside the same run with none of those."""

from pathlib import Path

import numpy as np
import pandas as pd

from measuring import heading, line, whole_runs

WARDS, CAUSES, YEAR = 8850, 20, 2001
MOST_TIMES, MOST_MEGABYTES = 2, 1500
CONFIG = """
[input]
deaths = {deaths}
population = "population.parquet"
areas = "areas.csv"
boundaries = "boundaries.geojson"
"""
MORTALITY = """
[mortality]
indicators = ["smr", "standardised_rate:0-75", "years_of_life_lost:0-75"]
gaps = true
"""


def add_causes(folder: Path) -> tuple[Path, Path]:
    """Share a demonstration's deaths between causes, and return the configurations without and with them."""
    deaths = pd.read_parquet(folder / "deaths.parquet")
    shares = 1 / np.arange(1, CAUSES + 1)
    split = np.random.default_rng(0).multinomial(deaths["deaths"], shares / shares.sum())
    row, cause = np.nonzero(split)
    names = pd.Categorical.from_codes(cause, [f"Cause {each + 1}" for each in range(CAUSES)])
    by_cause = deaths.iloc[row].assign(cause=names, deaths=split[row, cause])
    by_cause.to_parquet(folder / "twenty-causes.parquet", index=False)
    plain, caused = folder / "no-causes.toml", folder / "twenty-causes.toml"
    plain.write_text(CONFIG.format(deaths='"deaths.parquet"'))
    caused.write_text(CONFIG.format(deaths='{ path = "twenty-causes.parquet", cause = "cause" }') + MORTALITY)
    return plain, caused


def main(demonstration: Path) -> None:
    heading(f"A whole run on {WARDS:,} wards, in every format")
    plain, caused = whole_runs(list(add_causes(demonstration)), YEAR)
    ratio = caused.seconds / plain.seconds
    small, quick = caused.megabytes < MOST_MEGABYTES, ratio <= MOST_TIMES
    line("Without causes", str(plain))
    line(f"With {CAUSES} causes", str(caused), f"under {MOST_MEGABYTES:,} MB", small)
    line("With against without", f"{ratio:.2f} times as long", f"at most {MOST_TIMES}", quick)
