"""Making a release to query, and asking it for places."""

import warnings

import pandas as pd

import wardlife
from releases import QUICK

NOISE = {"smallest_count": 5, "protection": "noise", "secret": "secret.txt"}


def released(land, folder, **sections):
    """The release of 2001, which revises any that `folder` has."""
    config = land.write(folder, **QUICK | sections)
    (folder / "secret.txt").write_text("0123456789abcdef" * 2)
    with warnings.catch_warnings(action="ignore"):
        return wardlife.run(config, 2001, folder / "out")


def places_frame(places):
    """`places` gives each name its areas: as text such as "A1 A2", or as a dict of shares."""
    shares = {
        name: dict.fromkeys(own.split(), 1) if isinstance(own, str) else own for name, own in places.items()
    }
    rows = [(name, code, share) for name, own in shares.items() for code, share in own.items()]
    return pd.DataFrame(rows, columns=["place", "area_code", "share"])


def ask(release, **places):
    with warnings.catch_warnings(action="ignore"):
        return wardlife.query(release, places_frame(places))


def rows_of(answer, sex="male"):
    return answer.life_expectancy.query("sex == @sex").set_index("area_code")
