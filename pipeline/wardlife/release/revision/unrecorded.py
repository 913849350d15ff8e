"""Infer which areas exchanged ground, where two releases' counts are on different boundaries and no lookup says how.

The evidence is that an area has gone or is new, and that others have gained or lost about as many people. Within one
period, the deaths must have moved with the people, which tells a merger from a new estimate of the population.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.core.geography import AREA
from wardlife.release.revision.sides import ComparedRelease

LEAST_SHARE = 0.1
"""The least share of the people who are unaccounted for that an area must gain or lose to be thought to have them."""
MOST_LEFT = 0.25
"""The share of the people of the areas that are gone or new that may be left unaccounted for, as ordinary change."""
ORDINARY_GROWTH = 0.15
"""How far an area's growth between two periods may differ from the nation's without suggesting that it was redrawn."""
EXACT = 0.01
"""How closely the people gained must match those lost for the areas to be named as each other's successors."""


@dataclass(frozen=True)
class Transfer:
    """A group of areas among which ground seems to have moved."""

    givers: set[str]
    takers: set[str]
    """The areas that gained ground. If this or `givers` is empty, ground left or joined the country."""
    exact: bool = False
    """Whether there is one giver or one taker, and the people gained match those lost."""

    def places_changed(self, before: pd.Series, after: pd.Series) -> set[str]:
        """Return the places of one level whose ground this may change, given each area's place in each release."""
        areas = self.givers | self.takers
        places = {side[code] for side in (before, after) for code in areas if code in side.index}
        return places if len(places) > 1 or not (self.givers and self.takers) else set()


def unrecorded_transfers(old: ComparedRelease, new: ComparedRelease, linked: set[str]) -> list[Transfer]:
    """Return the groups of areas that seem to have exchanged ground. The lookup accounts for the `linked` areas."""
    areas = _sizes(old).add_suffix("_old").join(_sizes(new).add_suffix("_new"), how="outer")
    in_both = areas["people_old"].notna() & areas["people_new"].notna()
    areas = areas.assign(in_both=in_both, parent=areas["parent_old"].fillna(areas["parent_new"])).fillna(0)
    same_period = old.period == new.period
    growth = 1.0
    if not same_period and in_both.any():
        growth = (areas["people_new"] / areas["people_old"])[in_both].median()
    areas["gain"] = areas["people_new"] - growth * areas["people_old"]
    if same_period and old.detail and new.detail:
        died = (areas["deaths_new"] - areas["deaths_old"]).round(6)
        areas["suspect"] = areas["unusual"] = in_both & (areas["gain"].round(6) * died > 0)
    else:
        died = None
        areas["suspect"] = in_both
        areas["unusual"] = in_both & (areas["gain"].abs() > ORDINARY_GROWTH * areas["people_old"])
    areas = areas[~areas.index.isin(linked)]
    transfers = list(_around_codes_that_changed(areas))
    rest = areas[
        areas["unusual"]
        & ~areas.index.isin([code for each in transfers for code in each.givers | each.takers])
    ]
    # Areas that keep their codes were redrawn if what some lost, in both people and deaths, the others gained.
    if (
        died is not None
        and len(rest)
        and np.allclose([rest["gain"].sum(), died[rest.index].sum()], 0, atol=1e-3)
    ):
        transfers.append(_transfer(rest))
    return transfers


def _around_codes_that_changed(areas: pd.DataFrame) -> Iterator[Transfer]:
    """Yield a transfer for each parent that has areas in only one release, with the areas that account for them.

    Those are sought in the same parent first, and then in the whole country.
    """
    lone = areas[~areas["in_both"]]
    if lone.empty:
        return
    suspects = areas[areas["suspect"]]
    by_parent, unusual = suspects.groupby("parent").indices, areas[areas["unusual"]]
    unsettled = []
    for parent, group in lone.groupby("parent"):
        if not _balances(group):
            group = pd.concat([group, _accounting_for(group, suspects.iloc[by_parent.get(parent, [])])])
        if _balances(group):
            yield _transfer(group)
        else:
            unsettled.append(group)
    for group in unsettled:
        others = pd.concat([unusual, *(each[~each["in_both"]] for each in unsettled)])
        found = _accounting_for(group, others[~others.index.isin(group.index)])
        # If one area alone accounts for them, the others' changes have other causes.
        closest = found.iloc[np.argsort((found["gain"] + group["gain"].sum()).abs().to_numpy())[:1]]
        alone = pd.concat([group, closest])
        yield _transfer(alone if _balances(alone) else pd.concat([group, found]))


def _accounting_for(group: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Return those of `others` that gained a fair share of the people whom `group` lost, or the reverse."""
    return others[others["gain"] / -group["gain"].sum() >= LEAST_SHARE]


def _balances(group: pd.DataFrame) -> bool:
    """Return whether a group's gains of people roughly make up for its losses, or its other areas' exceed them."""
    gain, lone = group["gain"], group["gain"][~group["in_both"]]
    if group["in_both"].any():
        return bool(gain.sum() / lone.sum() <= MOST_LEFT)
    return bool(abs(gain.sum()) <= MOST_LEFT * gain.abs().sum() / 2)


def _transfer(group: pd.DataFrame) -> Transfer:
    gain = group["gain"]
    givers, takers = set(group.index[gain <= 0]), set(group.index[gain > 0])
    exact = min(len(givers), len(takers)) == 1 and abs(gain.sum()) <= EXACT * gain.abs().sum() / 2
    return Transfer(givers, takers, bool(exact))


def _sizes(release: ComparedRelease) -> pd.DataFrame:
    """Return each area's parent, and its people and deaths in an average year, by area code.

    A public copy gives no deaths, and its pools' people are shared equally among their areas.
    """
    rows, detail = release.headline[release.headline["level"] == AREA], release.detail
    sexes = ["persons"] if (rows["sex"] == "persons").any() else rows["sex"].unique()
    rows = rows[rows["sex"].isin(sexes)]
    parents = rows.drop_duplicates("area_code").set_index("area_code")["parent_code"].astype(object)
    if detail:
        totals = detail.counts[0].sum(axis=3)[:, detail.sexes.isin(sexes)].sum(axis=1)
        deaths, people = totals.T / len(release.period.years)
    else:
        sharing = rows.groupby(["parent_code", "unit_code", "sex"])["sex"].transform("size")
        yearly = rows["person_years"] / release.years_counted[rows.index] / sharing
        deaths, people = 0, yearly.groupby(rows["area_code"], sort=False).sum().to_numpy()
    return pd.DataFrame({"parent": parents, "people": people, "deaths": deaths})
