"""Find the places that cover different ground in two releases, and the areas that succeeded others.

Ground changes in three ways: the lookup's links differ, an area moves to another wider place, or the counts arrive on
other boundaries with no lookup. The first two are on record. The third is inferred, in `unrecorded.py`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, NO_PLACE
from wardlife.release.revision.reasons import Reason
from wardlife.release.revision.row_counts import Members
from wardlife.release.revision.sides import NO_LINKS, ComparedRelease, files_differ
from wardlife.release.revision.unrecorded import Transfer, unrecorded_transfers
from wardlife_kernels.arrays import Bools, Texts

_LINK = ["old_code", "new_code", "share", "year"]


@dataclass(frozen=True)
class BoundaryChanges:
    """How the boundaries differ between two releases. Each array has a value for each row of the old main table."""

    links: tuple[pd.DataFrame, pd.DataFrame]
    """The old and the new release's links, for only the codes whose counts the two send to different areas."""
    moved: Bools
    """Whether the row's ground changed in a way that is on record."""
    unknown: Texts
    """The code of a `Reason` where the ground seems to have changed and no record says how, and otherwise ""."""
    touched: set[str]
    """The areas that were redrawn, added, removed or moved to another parent."""
    successions: pd.DataFrame
    """Pairs of `old_code` and `new_code`, where an area of the new release took ground from one of the old."""

    @classmethod
    def between(cls, old: ComparedRelease, new: ComparedRelease, members: Members) -> Self:
        """Compare the boundaries of two releases. `members` are those of the old release's rows."""
        before, after = (set(side.geography.areas.codes) for side in (old, new))
        links, not_kept = (NO_LINKS, NO_LINKS), []
        if old.links is not None and new.links is not None:
            links = _differing_links(old, new)
        elif files_differ(old, new, "lookup") and (flagged := _flagged(old) | _flagged(new)):
            not_kept = [Transfer(flagged | (before - after), flagged | (after - before))]
        relinked = {*links[0]["new_code"], *links[1]["new_code"]}
        transfers = unrecorded_transfers(old, new, relinked)

        rows = old.headline
        moved, unknown = np.zeros(len(rows), bool), np.full(len(rows), "", dtype=object)
        touched = before ^ after
        for level in [AREA, *(each.name for each in old.geography.wider)]:
            at_level = (rows["level"] == level).to_numpy()
            if not (new.headline["level"] == level).any():
                continue
            places = _places(old, level), _places(new, level)
            regrouped = _regrouped(*places)
            changed = {*_relinked_places(links, places), *places[0][regrouped], *places[1][regrouped]}
            moved |= at_level & _rows_of(changed, level, rows, members)
            if level == AREA:
                touched |= changed
            elif level == old.geography.parents.name:
                touched |= set(regrouped)
            for reason, found in ((Reason.NO_LOOKUP, transfers), (Reason.LOOKUP_NOT_KEPT, not_kept)):
                crossed = {place for each in found for place in each.places_changed(*places)}
                unknown[at_level & _rows_of(crossed, level, rows, members)] = reason.label
        touched = touched.union(*(each.givers | each.takers for each in (*transfers, *not_kept)))
        return cls(links, moved, unknown, touched, _successions(links, transfers, new, before))


def _differing_links(old: ComparedRelease, new: ComparedRelease) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each release's links for the codes that both releases know, and that they link differently.

    An area that its release's lookup does not name is linked to itself. A code that only one release knows is left
    out: the other's counts arrived with it already carried.
    """
    assert old.links is not None and new.links is not None
    named, sides = {*old.links["old_code"], *new.links["old_code"]}, []
    for side, other, links in ((old, new, old.links), (new, old, new.links)):
        # A split that came before all the years of both releases, or of one with no lookup, divides no counts.
        first = other.period.first if other.links is NO_LINKS else 0
        first = max(first, min(each.headline["first_year"].min() for each in (old, new)))
        areas = named.intersection(side.geography.areas.codes)
        links = links[~(links["year"].between(1, first) & links["old_code"].isin(areas))]
        alone = sorted(areas.difference(links["old_code"]))
        to_itself = pd.DataFrame({"old_code": alone, "new_code": alone, "share": 1.0, "year": 0})
        sides.append(pd.concat([links, to_itself], ignore_index=True) if alone else links)
    differing = set(pd.concat(sides).round({"share": 9}).drop_duplicates(_LINK, keep=False)["old_code"])
    differing = differing.intersection(*(each["old_code"] for each in sides))
    before, after = (each[each["old_code"].isin(differing)] for each in sides)
    return before, after


def _flagged(release: ComparedRelease) -> set[str]:
    """Return the areas that the lookup moved counts into or out of."""
    rows = release.headline
    return set(rows["area_code"][Flag.BOUNDARY_CHANGED.on(from_labels(rows["flags"]))])


def _places(release: ComparedRelease, name: str) -> pd.Series:
    """Return the code of each area's place in one level, by area code. It is "" for an area that is in none."""
    level = release.geography[name]
    codes = np.where(level.place_of == NO_PLACE, "", level.codes[level.place_of])
    return pd.Series(codes, pd.Index(release.geography.areas.codes, dtype=object), dtype=object)


def _regrouped(before: pd.Series, after: pd.Series) -> pd.Index:
    """Return the areas that are in both releases, and in different places."""
    now = after.reindex(before.index)
    return before.index[now.notna() & (now != before)]


def _relinked_places(links: tuple[pd.DataFrame, ...], places: tuple[pd.Series, ...]) -> set[str]:
    """Return the places whose share of some code's counts differs between two sets of links."""
    shares = []
    for each, place in zip(links, places, strict=True):
        placed = each.assign(place=place.reindex(each["new_code"]).to_numpy())
        summed = placed.groupby(["old_code", "place", "year"], as_index=False)["share"].sum().round(9)
        # The year of a split makes no difference to a place that holds all the parts.
        shares.append(summed.assign(year=summed["year"].where(summed["share"] < 1, 0)))
    return set(pd.concat(shares).drop_duplicates(keep=False)["place"])


def _rows_of(places: set[str], level: str, rows: pd.DataFrame, members: Members) -> Bools:
    """Return which rows are of these places. The row of an area counts if any area of its pool is among them."""
    return members.any_of(places) if level == AREA else rows["area_code"].isin(places).to_numpy()


def _successions(
    links: tuple[pd.DataFrame, pd.DataFrame],
    transfers: list[Transfer],
    new: ComparedRelease,
    before: set[str],
) -> pd.DataFrame:
    """Pair each old area that gave up ground with the new areas that took it.

    An area that keeps its code is paired with itself too.
    """
    old_links, new_links = (each[each["share"] > 0] for each in links)
    joined = old_links.merge(new_links, on="old_code")
    pairs = {*zip(joined["new_code_x"], joined["new_code_y"], strict=True)}
    after = set(new.geography.areas.codes)
    if (
        new.links is not None
    ):  # An area that is gone has these successors, even if the old links are not known.
        gone = new.links[new.links["old_code"].isin(before - after) & (new.links["share"] > 0)]
        pairs |= {*zip(gone["old_code"], gone["new_code"], strict=True)}
    pairs |= {
        (giver, taker) for each in transfers if each.exact for giver in each.givers for taker in each.takers
    }
    pairs |= {(code, code) for pair in pairs for code in pair if code in before and code in after}
    return pd.DataFrame(sorted(pairs), columns=["old_code", "new_code"], dtype=object)
