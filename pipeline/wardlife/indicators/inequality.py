"""Life expectancy by tenth of deprivation, and the slope across the tenths, in each parent and the nation."""

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.confidentiality import with_confidentiality
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag, to_labels, with_doubt, withheld
from wardlife.core.geography import NATION, UNIT, Places
from wardlife.core.tables import FLAGS, KEY, LIMITS, Output, Table, TableSpec
from wardlife.estimation.fitting import Fit, fit_tables
from wardlife.estimation.pooled import PooledCounts
from wardlife.estimation.rates import Mortality
from wardlife.estimation.slope import slopes
from wardlife.estimation.units.forming import Units
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.groups import sum_by

TENTHS = 10
FEWEST_GROUPS = 5
"""Areas are never split, so a few large areas, or many with one score, leave some deciles empty."""

INEQUALITY = TableSpec(
    "inequality",
    "The slope index of inequality in life expectancy at birth, for each parent and the nation.",
    {
        **KEY,
        "slope_index": "Years of life by which the least deprived outlive the most deprived. Null when withheld.",
        **LIMITS,
        **FLAGS,
    },
)
DECILES = TableSpec(
    "deciles",
    "Life expectancy at birth by decile of deprivation, for the nation and each parent that is large enough.",
    {
        **KEY,
        "decile": "1 is the most deprived tenth of the population, and 10 the least. An empty decile has no row.",
        "areas": "How many areas it holds.",
        "person_years": "Their population, summed over the standard window.",
        "deaths": "Their deaths in that window. Null in every row when `smallest_count` is set.",
        "life_expectancy": "From the pooled counts. Null when withheld.",
        "standard_error": "The standard error of the figure.",
        **LIMITS,
        **FLAGS,
    },
    reveals_deaths=("deaths",),
)
RULE = (
    "Areas are put in order of deprivation and cut into ten groups of about equal population, within each parent "
    "and within the nation. Areas with the same score stay together. The slope index of inequality is the gap in "
    "life expectancy from the most deprived to the least, along a line fitted to those groups. It is given where "
    f"at least {FEWEST_GROUPS} groups hold people, and every one of them reaches the minimum population and has a "
    "figure."
)


def measure_inequality(counts: Counts, units: Units, pooled: PooledCounts, config: Config) -> Output:
    """Nothing where the areas have no `deprivation`."""
    if (deprivation := counts.geography.covariates.get("deprivation")) is None:
        return Output()
    places, lost = Places(counts.geography.wider), Flag.DEATHS_MISSING.on(units.withheld)
    members, fit = _fit_deciles(counts, units, places, deprivation, ~np.isnan(deprivation) & ~lost, config)

    shape = (len(places), len(counts.sexes), TENTHS)
    held = np.broadcast_to(members[:, None] > 0, shape)
    flags = fit.flags.reshape(shape)
    short = (Flag.BELOW_MINIMUM.on(flags) & held).any(axis=(1, 2))
    large = ~short & (np.count_nonzero(members, axis=1) >= FEWEST_GROUPS)
    excluded = Flag.EXCLUDED.on(pooled.by_place(pooled.flags)[pooled.places.level_names != UNIT])
    fitted = large[:, None] & ~(withheld(flags) & held).any(axis=2)
    place_flags = Flag.EXCLUDED.where(excluded) | Flag.TOO_FEW_GROUPS.where(~fitted & ~excluded)
    place_flags = with_doubt(place_flags, np.asarray(Flag.DOUBTFUL_INPUT.on(flags).any(axis=2)))

    # The nation's deciles are given even where they make no slope.
    has_deciles = large | (places.level_names == NATION)
    listed = held & (has_deciles[:, None] & ~excluded)[..., None]
    keys = pd.DataFrame({"level": places.level_names, "area_code": places.codes}).merge(
        pd.DataFrame({"sex": counts.sexes}), how="cross"
    )
    tables = (
        _inequality_table(keys, fit, held.reshape(-1, TENTHS), place_flags.ravel(), config.simulation.seed),
        _deciles_table(keys, fit, np.broadcast_to(members[:, None], shape).ravel(), listed.ravel()),
    )
    return Output(tables, _left_out_note(np.isnan(deprivation), lost))


def deciles_of(place: Ints, deprivation: Floats, people: Floats) -> Ints:
    """Each area's decile in its place, from 0 for the most deprived.

    Areas with one score move as a block, which goes to the decile that holds the block's middle person.
    """
    order = np.lexsort((-deprivation, place))
    place, score = place[order], deprivation[order]
    first_of_block = (np.diff(place, prepend=-1) != 0) | (np.diff(score, prepend=np.inf) != 0)
    block = np.cumsum(first_of_block) - 1
    sizes = pd.Series(np.bincount(block, people[order]))
    in_place = sizes.groupby(place[first_of_block])
    middle = (TENTHS * (in_place.cumsum() - sizes / 2) / in_place.transform("sum")).fillna(0).to_numpy()
    deciles = np.empty(len(order), dtype=np.int64)
    deciles[order] = np.minimum(middle, TENTHS - 1).astype(np.int64)[block]
    return deciles


def _fit_deciles(
    counts: Counts, units: Units, places: Places, deprivation: Floats, usable: Bools, config: Config
) -> tuple[Ints, Fit]:
    """The number of areas, place × decile, and life tables, place × sex × decile."""
    deaths, people = counts.over(units.windows.standard)
    # Both sexes have the same deciles. Persons repeat the two sexes, so stand alone where they are given.
    everyone = people[:, -1].sum(axis=1) if "persons" in counts.sexes else people.sum(axis=(1, 2))
    usable = usable & (everyone > 0)

    # Each area comes once for each level.
    area = np.tile(np.flatnonzero(usable), len(places.levels))
    place = np.concatenate([places.positions(level.name)[level.place_of[usable]] for level in places.levels])
    group = place * TENTHS + deciles_of(place, deprivation[area], everyone[area])

    def by_decile(values: Floats | Bools) -> Floats:
        sums = sum_by(group, values[area], len(places) * TENTHS)
        return sums.reshape(len(places), TENTHS, *values.shape[1:])

    deaths, people = by_decile(deaths), by_decile(people)
    national = np.broadcast_to(counts.national_rates(units.windows.standard), deaths.shape)
    mortality = Mortality(
        counts.ages,
        *(each.swapaxes(1, 2).reshape(-1, len(counts.ages)) for each in (deaths, people, national)),
    )

    # A decile of excluded areas alone would publish the figure that the exclusion withholds.
    only_excluded = by_decile(~Flag.EXCLUDED.on(units.withheld)) == 0
    short = Minimum.of(config.method).is_short(people, deaths)
    flags = Flag.BELOW_MINIMUM.where(short) | Flag.EXCLUDED.where(only_excluded)
    members = by_decile(usable).astype(np.int64)
    doubted = counts.doubted_together(units.windows.standard, by_decile).swapaxes(1, 2)
    flags = with_confidentiality(flags[:, None], deaths.swapaxes(1, 2), config.publish.smallest_count)
    return members, fit_tables(mortality, config.method, with_doubt(flags, doubted).ravel())


def _inequality_table(keys: pd.DataFrame, fit: Fit, held: Bools, flags: Ints, seed: int) -> Table:
    tables, shown = fit.tables, ~withheld(flags)
    value, variance, people = (
        np.where(held, each.reshape(held.shape), 0)[shown]
        for each in (
            tables.life_expectancy[:, 0],
            fit.full_variance()[:, 0],
            fit.mortality.person_years.sum(axis=1),
        )
    )
    figures = np.full((len(flags), 3), np.nan)
    figures[shown] = slopes(value, np.sqrt(variance), people, fit.method.confidence, seed)
    index, lower, upper = figures.T
    return INEQUALITY.of(keys.assign(slope_index=index, lower=lower, upper=upper, flags=to_labels(flags)))


def _deciles_table(keys: pd.DataFrame, fit: Fit, members: Ints, listed: Bools) -> Table:
    error = fit.standard_error(fit.tables.variance[:, 0], 0)
    frame = keys.take(np.repeat(np.arange(len(keys)), TENTHS)).assign(
        decile=np.tile(np.arange(1, TENTHS + 1), len(keys)),
        areas=members,
        person_years=fit.mortality.person_years.sum(axis=1),
        deaths=fit.mortality.deaths.sum(axis=1),
        **fit.with_limits("life_expectancy", fit.tables.life_expectancy[:, 0], error),
        flags=to_labels(fit.flags),
    )
    return DECILES.of(frame[listed])


def _left_out_note(blank: Bools, lost: Bools) -> tuple[str, ...]:
    reasons = {"no deprivation score": blank.sum(), "missing deaths": (lost & ~blank).sum()}
    parts = [
        f"{count:,} area{'s' * int(count > 1)} with {reason}" for reason, count in reasons.items() if count
    ]
    return (f"The deprivation deciles leave out {' and '.join(parts)}.",) if parts else ()
