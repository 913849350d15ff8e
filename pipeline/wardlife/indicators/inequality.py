"""Life expectancy by tenth of deprivation, and the slope across the tenths, in each parent and the nation."""

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag, to_labels, withheld
from wardlife.core.tables import FLAGS, KEY, LIMITS, Table, TableSpec
from wardlife.estimation.fitting import Fit, fit_tables
from wardlife.estimation.rates import Mortality
from wardlife.estimation.slope import slopes
from wardlife.indicators.results import Results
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
)
RULE = (
    "Areas are put in order of deprivation and cut into ten groups of about equal population, within each parent "
    "and within the nation. Areas with the same score stay together. The slope index of inequality is the gap in "
    "life expectancy from the most deprived to the least, along a line fitted to those groups. It is given where "
    f"at least {FEWEST_GROUPS} groups hold people, and every one of them reaches the minimum population and has a "
    "figure."
)


def add_inequality(results: Results) -> Results:
    """Adds nothing where the areas have no `deprivation`."""
    counts = results.inputs.counts
    if (deprivation := counts.areas.covariates.get("deprivation")) is None:
        return results
    lost = Flag.DEATHS_MISSING.on(results.units.withheld)
    members, fit = _fit_deciles(results, deprivation, ~np.isnan(deprivation) & ~lost)

    shape = (len(members), len(counts.sexes), TENTHS)
    held = np.broadcast_to(members[:, None] > 0, shape)
    flags = fit.flags.reshape(shape)
    short = (Flag.BELOW_MINIMUM.on(flags) & held).any(axis=(1, 2))
    large = ~short & (np.count_nonzero(members, axis=1) >= FEWEST_GROUPS)
    excluded = Flag.EXCLUDED.on(results.fit.flags[-shape[0] * shape[1] :]).reshape(shape[:2])
    fitted = large[:, None] & ~(withheld(flags) & held).any(axis=2)
    place_flags = Flag.EXCLUDED.where(excluded) | Flag.TOO_FEW_GROUPS.where(~fitted & ~excluded)

    large[-1] = True  # The nation's deciles are given even where they make no slope.
    listed = held & (large[:, None] & ~excluded)[..., None]
    keys = results.rows.frame[list(KEY)].tail(place_flags.size).reset_index(drop=True)
    return results.adding(
        _inequality_table(keys, fit, held.reshape(-1, TENTHS), place_flags.ravel(), results),
        _deciles_table(keys, fit, np.broadcast_to(members[:, None], shape).ravel(), listed.ravel()),
        notes=_left_out_note(np.isnan(deprivation), lost),
    )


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


def _fit_deciles(results: Results, deprivation: Floats, usable: Bools) -> tuple[Ints, Fit]:
    """The number of areas, place × decile, and life tables, place × sex × decile. The last place is the nation."""
    counts, method = results.inputs.counts, results.config.method
    places, sexes = len(counts.areas.parent_codes) + 1, len(counts.sexes)
    deaths, people = counts.over(counts.windows[0])
    # Both sexes have the same deciles. Persons repeat the two sexes, so stand alone where they are given.
    everyone = people[:, -1].sum(axis=1) if "persons" in counts.sexes else people.sum(axis=(1, 2))
    usable = usable & (everyone > 0)

    area = np.tile(np.flatnonzero(usable), 2)
    place = np.append(counts.areas.parent[usable], np.full(usable.sum(), places - 1))
    group = place * TENTHS + deciles_of(place, deprivation[area], everyone[area])

    def pooled(values: Floats | Bools) -> Floats:
        return sum_by(group, values[area], places * TENTHS).reshape(places, TENTHS, *values.shape[1:])

    deaths, people = (pooled(values).swapaxes(1, 2) for values in (deaths, people))
    national = np.broadcast_to(results.rows.mortality.reference[-sexes:, None], deaths.shape)
    mortality = Mortality(
        counts.ages, *(each.reshape(-1, len(counts.ages)) for each in (deaths, people, national))
    )

    # A decile of excluded areas alone would publish the figure that the exclusion withholds.
    only_excluded = pooled(~Flag.EXCLUDED.on(results.units.withheld)) == 0
    short = (people.sum(axis=3) < method.minimum_population).any(axis=1)
    flags = Flag.BELOW_MINIMUM.where(short) | Flag.EXCLUDED.where(only_excluded)
    members = np.bincount(group, minlength=places * TENTHS).reshape(places, TENTHS)
    return members, fit_tables(mortality, method, np.repeat(flags, sexes, axis=0).ravel())


def _inequality_table(keys: pd.DataFrame, fit: Fit, held: Bools, flags: Ints, results: Results) -> Table:
    tables, shown = fit.tables, ~withheld(flags)
    value, variance, people = (
        np.where(held, each.reshape(held.shape), 0)[shown]
        for each in (
            tables.life_expectancy[:, 0],
            tables.variance[:, 0],
            fit.mortality.person_years.sum(axis=1),
        )
    )
    figures = np.full((len(flags), 3), np.nan)
    figures[shown] = slopes(
        value, np.sqrt(variance), people, fit.method.confidence, results.config.simulation.seed
    )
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
