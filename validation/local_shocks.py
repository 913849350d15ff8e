"""Simulate local shocks, and measure how often the flag `contradicted` marks the model over time with and without one.

Run it with `python -m validation.local_shocks`. It needs no reference data.
"""

import numpy as np
import pandas as pd

from wardlife import model_tables
from wardlife.cli.terminal import say
from wardlife.config.method import PRESETS
from wardlife.core.counts import band_starts
from wardlife.core.flags import Flag, from_labels

AGES = np.array(band_starts(90))
YEARS = np.arange(2008, 2020)
SHOCK, SHOCKED_YEARS, SHOCKED_SHARE = 1.3, 3, 0.05
_RATES = np.array([[1.2], [0.8]]) * np.r_[0.004, 0.0002 + 0.00002 * np.exp(0.098 * (AGES[1:] + 2.5))]
_SHARES = np.array([1.2, 4.8, *[6.4] * 11, 5.6, 5.0, 4.3, 3.4, 2.5, 1.6, 1.2]) / 100
_SIZES = {"Under 5,000": 0, "5,000 to 10,000": 5000, "Over 10,000": 10_000}


def simulate_wards(wards: int, shocked_share: float, seed: int) -> pd.DataFrame:
    """Return the counts of wards that differ in level and trend, some of which have a shock in their last years."""
    random, parent = np.random.default_rng(seed), np.arange(wards) % 100
    level, slope = random.normal(size=(2, wards)) + 0.5 * random.normal(size=(2, 100))[:, parent]
    decades = (YEARS - YEARS.mean()) / 10
    log_ratio = 0.15 * level[:, None] + (0.05 * slope[:, None] - 0.15) * decades
    rates = _RATES[:, None] * np.exp(log_ratio[:, None, :, None] * np.interp(AGES, [50, 90], [1.3, 0.4]))
    shocked = random.random(wards) < shocked_share
    rates[shocked, :, -SHOCKED_YEARS:] *= SHOCK
    residents = 7000 * random.lognormal(0, 0.5, wards)
    people = np.broadcast_to(residents[:, None, None, None] / 2 * _SHARES, rates.shape)
    keys = {"area_code": range(wards), "sex": ["male", "female"], "year": YEARS, "age": AGES}
    frame = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    ward = frame["area_code"].to_numpy()
    return frame.assign(
        area_code=ward.astype(str),
        parent_code=np.char.add("P", parent.astype(str))[ward],
        deaths=random.poisson(rates * people).ravel(),
        population=people.ravel(),
        shocked=shocked[ward],
        size=np.array(list(_SIZES))[np.searchsorted(list(_SIZES.values()), residents) - 1][ward],
    )


def shares_flagged(frame: pd.DataFrame, preset: str) -> pd.DataFrame:
    """Return the percentage of figures and of recent changes that are flagged, by shock and by number of residents."""
    counts = frame.drop(columns=["shocked", "size"])
    tables = model_tables(counts, "hierarchical-time", preset=preset, accept="unexpected_deaths")
    changes = tables["modelled_change"]
    rows = {
        "figure": tables["modelled"],
        "change": changes[changes["from_year"] == changes["from_year"].max()],
    }
    wards = frame.drop_duplicates("area_code").set_index("area_code").loc[rows["figure"]["area_code"]]
    flagged = wards.assign(
        **{name: Flag.CONTRADICTED.on(from_labels(each["flags"])) for name, each in rows.items()}
    )
    groups = pd.concat([flagged, flagged.assign(size="All")]).groupby(["shocked", "size"])
    return (100 * groups[list(rows)].mean()).round(1).assign(rows=groups.size())


def main() -> None:
    """Print the shares that are flagged in a country with no shocks and in one with some, under each preset."""
    for share in (0, SHOCKED_SHARE):
        frame = simulate_wards(6000, share, seed=0)
        for preset in PRESETS:
            say(f"{preset}, with a shock in {share:.0%} of wards\n{shares_flagged(frame, preset)}\n")


if __name__ == "__main__":
    main()
