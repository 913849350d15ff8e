"""Carry one release's counts to another's boundaries, from the lookups that the two releases stored."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from wardlife.indicators.stored_inputs import EVERY_YEAR
from wardlife.release.revision.sides import ComparedRelease, StoredDetail
from wardlife_kernels.arrays import Bools, Floats


@dataclass(frozen=True)
class _Sources:
    """One release's counts of the codes that two releases link differently.

    The arrays of counts have the axes of `StoredDetail.counts`, with those codes in place of the areas.
    """

    links: pd.DataFrame
    held: Floats
    """The counts under each code before these links were applied."""
    carried: Floats
    """The part of them that the links shared out."""
    retired: Bools
    """Whether each code is not an area of the release."""
    partial: Bools
    """Code × (deaths, person-years): whether a retired code's counts arrived, in some year, under its successors."""

    @classmethod
    def of(cls, release: ComparedRelease, links: pd.DataFrame, codes: pd.Index, like: StoredDetail) -> Self:
        """Collect a release's counts of `codes`, in the windows, sexes and bands of `like`."""
        detail = release.detail
        assert detail is not None
        carried = np.zeros((len(detail.windows), len(codes), *detail.counts.shape[2:]))
        for piece in release.carried():
            rows = piece[piece["old_code"].isin(links["old_code"][links["old_code"] != links["new_code"]])]
            window = detail.windows.get_indexer(pd.MultiIndex.from_frame(rows[["first_year", "last_year"]]))
            code, sex = codes.get_indexer(rows["old_code"]), detail.sexes.get_indexer(rows["sex"])
            band = np.searchsorted(detail.ages, rows["age"])
            carried[window, code, sex, :, band] = rows[["deaths", "person_years"]].to_numpy()
        area = detail.codes.get_indexer(codes)
        now = detail.counts[:, area] - _net_flows(links, codes, carried, codes)
        held = np.where((area < 0)[:, None, None, None], carried, now)
        whole = links.drop_duplicates("old_code").set_index("old_code").reindex(codes, columns=EVERY_YEAR)
        partial = (area < 0)[:, None] & ~whole.eq(True).to_numpy()
        return cls(links, _aligned(held, detail, like), _aligned(carried, detail, like), area < 0, partial)


def relinking(
    sides: tuple[ComparedRelease, ComparedRelease],
    links: tuple[pd.DataFrame, pd.DataFrame],
    like: StoredDetail,
) -> list[StoredDetail]:
    """Return, for the old and then the new release, what must be added to its counts to put them on the other's areas.

    `links` are the links that differ. The results cover only the areas that those touch, in the windows, sexes and
    bands of `like`. Where a code's counts arrived under its successors, they are taken to be as in the other release.
    """
    codes = pd.Index(links[0]["old_code"].unique())
    areas = pd.Index(sorted({*codes, *links[0]["new_code"], *links[1]["new_code"]}))
    old, new = (_Sources.of(side, each, codes, like) for side, each in zip(sides, links, strict=True))
    additions = []
    for own, other in ((old, new), (new, old)):
        borrowed = (own.partial & ~other.retired[:, None])[:, None, :, None]
        held, carried = (np.where(borrowed, other.held, each) for each in (own.held, own.carried))
        # A code that survives a split gives up counts only in the years before it, so the same share is taken.
        people = [each[:, :, :, 1:].sum(axis=4, keepdims=True) for each in (other.carried, other.held)]
        share = _ratio(other.carried, other.held, _ratio(people[0], people[1], 0))
        share[:, other.retired] = 1
        added = _net_flows(other.links, codes, held * share, areas) - _net_flows(
            own.links, codes, carried, areas
        )
        additions.append(replace(like, codes=areas, counts=added))
    return additions


def _net_flows(links: pd.DataFrame, codes: pd.Index, carried: Floats, areas: pd.Index) -> Floats:
    """Return the net gain of each of `areas` when the links share out the `carried` counts of `codes`."""
    net = np.zeros((len(carried), len(areas), *carried.shape[2:]))
    flows = carried[:, codes.get_indexer(links["old_code"])] * links["share"].to_numpy()[:, None, None, None]
    for end, sign in (("new_code", 1), ("old_code", -1)):
        area = areas.get_indexer(links[end])
        np.add.at(net.swapaxes(0, 1), area[area >= 0], sign * flows.swapaxes(0, 1)[area >= 0])
    return net


def _aligned(counts: Floats, detail: StoredDetail, like: StoredDetail) -> Floats:
    """Rearrange counts from the windows, sexes and bands of `detail` to those of `like`. What it lacks is zero."""
    window, sex = detail.windows.get_indexer(like.windows), detail.sexes.get_indexer(like.sexes)
    counts = np.add.reduceat(counts, [detail.ages.index(age) for age in like.ages], axis=4)[window][:, :, sex]
    return np.asarray(counts * (window >= 0)[:, None, None, None, None] * (sex >= 0)[:, None, None])


def _ratio(part: Floats, whole: Floats, otherwise: Floats | float) -> Floats:
    some = whole > 1e-9
    return np.where(some, part / np.where(some, whole, 1), otherwise)
