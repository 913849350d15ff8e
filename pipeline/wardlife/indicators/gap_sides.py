"""Choose the pairs of populations whose life expectancies are compared, to split each gap by age and cause.

A pair is a group of areas (such as a parent area) and the nation, or the most and least deprived fifths of such a
group's people.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.flags import Flag, withheld
from wardlife.core.geography import NATION, PARENT, UNIT, Places
from wardlife.core.windows import Window
from wardlife.disclosure.totals import Family, families_of
from wardlife.estimation.by_cause import PooledCauses, vague_flags
from wardlife.estimation.differences import ComparableExpectancies, SharedCounts, gap_variance
from wardlife.estimation.gap_errors import separate_gap_variance
from wardlife.estimation.life_tables import Fit
from wardlife.indicators.deprivation_groups import FIFTHS, DeprivationGroups
from wardlife.indicators.inequality import excluded_wider_places, keys_of, listed_groups
from wardlife_kernels.arrays import Bools, Floats, Ints

LEAST_DEPRIVED = "least_deprived"


@dataclass(frozen=True)
class GapSides:
    """The life tables and deaths of pairs of populations whose life expectancies are compared.

    There is one pair for each sex and each group of areas: for example, a parent area's males and the nation's. The
    gap is the first population's life expectancy less the second's.
    """

    against: str
    places: Places
    sexes: tuple[str, ...]
    window: Window
    sum_areas: Callable[[Floats], Sequence[Floats]]
    """A function that sums a value of each area over each side of each place's gap."""
    first: Fit
    second: Fit
    by_cause: tuple[Floats, Floats]
    """Each side's deaths, as gap × cause × band. Without data on causes, the only cause is all causes."""
    inside: bool
    """Whether the first side's people are among the second's, as a place's are among the nation's."""
    standard_error: Floats
    flags: Ints
    cause_flags: Ints
    """The flags that concern only the split by cause, and not the whole gap."""
    testable: Bools
    """Whether each gap can be tested for significance."""
    families: Sequence[Family] = ()
    """The sets of places whose first sides add up to another place's, which disclosure control must know."""

    @property
    def keys(self) -> pd.DataFrame:
        """The place and sex of each gap."""
        return keys_of(self.places, self.sexes)


def sides_of(causes: PooledCauses, fit: Fit, config: Config) -> list[GapSides]:
    """Return the pairs of populations whose gaps in life expectancy are to be split by age and cause.

    The first item pairs each group of areas, such as a parent area, with the nation. If the areas have deprivation
    scores, a second pairs the most and least deprived fifths of each such group's people.
    """
    counts = causes.counts
    sides = [_place_and_nation(causes, fit)]
    if "deprivation" in counts.geography.covariates:
        sides.append(_fifths(causes, DeprivationGroups.of(counts, causes.units, config, FIFTHS)))
    return sides


def _place_and_nation(causes: PooledCauses, fit: Fit) -> GapSides:
    pooled, places = causes.pooled, Places(causes.counts.geography.wider)
    units = len(pooled.places[UNIT])
    own = pooled.tables_of(units + np.arange(len(places)))
    nation = np.tile(pooled.tables_at(NATION), len(places))
    compact_fit = replace(fit.compact_fit, flags=fit.flags | Flag.DOUBTFUL_INPUT.where(pooled.doubted))
    first, second = compact_fit.fit(own), compact_fit.fit(nation)
    ours = _by_gap([places.sum(each) for each in causes.by_area])
    theirs = ours[nation - own[0]]

    shared = SharedCounts(pooled.standard_deaths[own], pooled.standard_person_years[own])
    own_figures, national = (
        ComparableExpectancies.of(each.mortality, fit.method) for each in (first, second)
    )
    variance = gap_variance(own_figures, national, shared, fit.method)
    is_nation = np.isclose(shared.person_years, pooled.standard_person_years[nation], rtol=1e-9)
    complete = pooled.complete_enough
    # A few missing deaths leave the nation fit to be compared with.
    national_flags = second.flags & ~Flag.INCOMPLETE.where(complete[nation])
    return GapSides(
        against=NATION,
        places=places,
        sexes=pooled.sexes,
        window=causes.units.windows.standard,
        sum_areas=lambda values: (places.sum(values), np.full(len(places), values.sum())),
        first=first,
        second=second,
        by_cause=(ours, theirs),
        inside=True,
        standard_error=np.sqrt(np.maximum(variance, 0)) * ~is_nation,
        flags=first.flags | national_flags * first.shown,
        cause_flags=vague_flags(causes.names[1:], ours.sum(axis=2), theirs.sum(axis=2)),
        testable=complete[own] & complete[nation] & ~is_nation,
        families=[Family(each.total - units, each.members - units) for each in families_of(pooled, PARENT)],
    )


def _fifths(causes: PooledCauses, groups: DeprivationGroups) -> GapSides:
    sexes, excluded = causes.counts.sexes, excluded_wider_places(causes.pooled)
    by_group = [groups.sum(each) for each in causes.by_area]
    most = np.arange(excluded.size) * FIFTHS
    first, second = groups.fit.fit(most), groups.fit.fit(most + FIFTHS - 1)
    ours, theirs = (_by_gap([each[:, group] for each in by_group]) for group in (0, -1))

    listed = listed_groups(groups, excluded)[..., [0, -1]].all(axis=2).ravel()
    unlisted = np.where(excluded.ravel(), Flag.EXCLUDED.bit, Flag.TOO_FEW_GROUPS.bit)
    flags = np.where(listed, first.flags | second.flags, unlisted)
    national = np.tile(causes.by_area.sum(axis=(1, 3)).T, (len(groups.places), 1))
    vague = [vague_flags(causes.names[1:], each.sum(axis=2), national) for each in (ours, theirs)]
    return GapSides(
        against=LEAST_DEPRIVED,
        places=groups.places,
        sexes=sexes,
        window=causes.units.windows.standard,
        sum_areas=lambda values: (groups.sum(values)[:, 0], groups.sum(values)[:, -1]),
        first=first,
        second=second,
        by_cause=(ours, theirs),
        inside=False,
        standard_error=np.sqrt(separate_gap_variance(first, second)),
        flags=flags,
        cause_flags=vague[0] | vague[1],
        testable=~withheld(flags),
    )


def _by_gap(by_cause: Sequence[Floats]) -> Floats:
    """Combine separate arrays of deaths, one for each cause, into one array with an axis for the cause.

    Each input is place × sex × age band, where a place is a group of areas. The result is (place × sex) × cause × age
    band, with a row for each gap in life expectancy that is to be split by cause.
    """
    return np.stack([each.reshape(-1, each.shape[-1]) for each in by_cause], axis=1)
