"""Making releases in tests, and looking at them without the code under test."""

import json
import sys
import time
from pathlib import Path

import pandas as pd

WARDLIFE = [sys.executable, "-m", "wardlife"]
QUICK = {"simulation": {"replicates": 50}}
AWKWARD_NAMES = ["=SUM(1,2)", "</script><i>", 'Ynys Môn & "Tŵr"', "a|b `c` *d* [e](f)"]


def run(cli, config, *options, year=2001, out=None):
    """A direct run that must succeed. Returns the year's latest release."""
    out = out or Path(config).parent / "out"
    done = cli("run", config, "--year", year, "--out", out, "--direct", *options)
    assert done.status == 0, done.err
    return max((out / str(year)).glob("r*"))


def table(release, name="life_expectancy"):
    return pd.read_parquet(release / f"{name}.parquet")


def as_read(frame):
    """The frame with the types that it has when read from Parquet. Under pandas 2, text then has another type."""
    return (
        frame.astype(dict.fromkeys(frame.select_dtypes("string"), object)) if pd.__version__ < "3" else frame
    )


def by_area(release, name="life_expectancy", sex="male"):
    rows = table(release, name)
    return rows[rows["sex"] == sex].set_index("area_code")


def manifest(release):
    return json.loads((release / "manifest.json").read_text(encoding="utf-8"))


def contents(folder, pattern="*"):
    files = (path for path in folder.rglob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def listing(folder):
    return sorted(path.name for path in folder.iterdir())


def scale(frame, area, factor):
    """Multiply one area's counts, in the deaths or the population of a `Country`."""
    column = frame.columns[-1]
    frame[column] = frame[column].where(frame["area_code"] != area, frame[column] * factor)


def eventually(condition, seconds=240):
    """The first true value. The limit is only there to end a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value
