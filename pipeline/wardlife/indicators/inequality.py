"""Measure how life expectancy varies with deprivation within each group of areas, such as a parent or the nation.

The results are life expectancy by deprivation group, and the slope index of inequality: the gap in life expectancy
between the most and least deprived, along a line fitted to those groups.
"""

import numpy as np
import pandas as pd

from wardlife.core.columns import (
    FLAGS,
    KEY,
    LIMITS,
    Deaths,
    Figure,
    Label,
    Number,
    Uncertainty,
)
from wardlife.core.flags import Flag, to_labels, with_doubt, withheld
from wardlife.core.geography import NATION, UNIT, Places
from wardlife.core.language import plural
from wardlife.core.pooled import PooledCounts
from wardlife.core.tables import Basis, Output, Table, TableSpec
from wardlife.disclosure.rules import RoundFigures
from wardlife.estimation.slope import slopes
from wardlife.indicators.deprivation_groups import FIFTHS, TENTHS, DeprivationGroups
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Bools, Floats, Ints

FEWEST_GROUPS = 5
"""The fewest deciles that must hold people for a slope to be fitted.

Areas are never split, so a few large areas, or many with one score, leave some deciles empty.
"""

INEQUALITY = TableSpec(
    "inequality",
    "The slope index of inequality in life expectancy at birth, for each place above area level.",
    key=KEY,
    columns={
        "slope_index": Figure(
            "Years of life by which the least deprived outlive the most deprived. Null when withheld."
        ),
        **LIMITS,
        **FLAGS,
    },
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)


def _groups_spec(name: str, share: str, number: int) -> TableSpec:
    return TableSpec(
        f"{name}s",
        f"Life expectancy at birth by {name} of deprivation, for the nation and each other place that is large enough.",
        key={
            **KEY,
            name: Label(
                f"1 is the most deprived {share} of the population, and {number} the least. An empty one has no row."
            ),
        },
        columns={
            "areas": Label("How many areas it holds."),
            "person_years": Number("Their population, summed over the standard window.", decimals=0),
            "deaths": Deaths("Their deaths in that window. Null in every row when `smallest_count` is set."),
            "life_expectancy": Figure("From the pooled counts. Null when withheld."),
            "standard_error": Uncertainty("The standard error of the figure."),
            **LIMITS,
            **FLAGS,
        },
        disclosure=RoundFigures(),
        basis=Basis.OTHER,
    )


DECILES, QUINTILES = _groups_spec("decile", "tenth", TENTHS), _groups_spec("quintile", "fifth", FIFTHS)


def measure_inequality(run: RunEstimates) -> Output:
    """Make the tables of life expectancy by tenth and by fifth of deprivation, and of the slope index of inequality.

    That index is the gap in life expectancy between the most and least deprived, along a line fitted to the tenths.
    """
    counts, units, config = run.inputs.counts, run.units, run.config
    deprivation, excluded = counts.geography.covariates["deprivation"], excluded_wider_places(run.pooled)
    quintiles = _groups_table(QUINTILES, DeprivationGroups.of(counts, units, config, FIFTHS), excluded)
    tenths = DeprivationGroups.of(counts, units, config, TENTHS)
    indices = with_slopes(keys_of(tenths.places, counts.sexes), *slope_indices(tenths, excluded))
    tables = (INEQUALITY.of(indices), _groups_table(DECILES, tenths, excluded), quintiles)
    return Output(tables, _left_out_note(np.isnan(deprivation), Flag.DEATHS_MISSING.on(units.withheld)))


def excluded_wider_places(pooled: PooledCounts) -> Bools:
    """Return whether the settings exclude each group of areas, such as a parent area, from publication.

    The result is group × sex.
    """
    return Flag.EXCLUDED.on(pooled.by_place(pooled.flags)[pooled.places.level_names != UNIT])


def keys_of(places: Places, sexes: tuple[str, ...]) -> pd.DataFrame:
    """Return the columns that identify output rows (geographical level, area code, sex) for `places` × `sexes`."""
    keys = pd.DataFrame({"level": places.level_names, "area_code": places.codes})
    return keys.merge(pd.DataFrame({"sex": sexes}), how="cross")


def large_enough(groups: DeprivationGroups) -> Bools:
    """Return whether each wider area, such as a parent, is large enough to compare its deprivation groups.

    At least `FEWEST_GROUPS` of its groups must hold people, and each of those must reach the minimum size.
    """
    held = groups.members > 0
    short = Flag.BELOW_MINIMUM.on(groups.fit.flags).reshape(len(held), -1, groups.number) & held[:, None]
    return ~short.any(axis=(1, 2)) & (held.sum(axis=1) >= FEWEST_GROUPS)


def slope_indices(groups: DeprivationGroups, excluded: Bools) -> tuple[Floats, Ints]:
    """Estimate the gap in life expectancy between the most and least deprived: the slope index of inequality.

    The gap is read from a line fitted to the life expectancies of the deprivation groups. Returns an array with a row
    of (index, lower limit, upper limit) for each sex of each wider area in `groups`, and each row's flags.
    """
    fit, shape = groups.fit, (*excluded.shape, groups.number)
    held, group_flags = np.broadcast_to(groups.members[:, None] > 0, shape), fit.flags.reshape(shape)
    fitted = large_enough(groups)[:, None] & ~(withheld(group_flags) & held).any(axis=2)
    flags = Flag.EXCLUDED.where(excluded) | Flag.TOO_FEW_GROUPS.where(~fitted & ~excluded)
    flags = with_doubt(flags, np.asarray(Flag.DOUBTFUL_INPUT.on(group_flags).any(axis=2)))

    shown = ~withheld(flags)
    by_table = fit.value, fit.sampling_variance, fit.mortality.person_years.sum(axis=1)
    value, variance, people = (np.where(held, each.reshape(shape), 0)[shown] for each in by_table)
    figures = np.full((*flags.shape, 3), np.nan)
    sensitivities = []
    if fit.sensitivity:
        by_group = np.arange(held.size).reshape(shape)[shown].T
        sensitivities = [fit.sensitivity.take(tables) for tables in by_group]
    confidence, seed = fit.method.confidence, groups.config.simulation.seed
    figures[shown] = slopes(value, np.sqrt(variance), people, confidence, seed, sensitivities)
    return figures.reshape(-1, 3), flags.ravel()


def with_slopes(keys: pd.DataFrame, figures: Floats, flags: Ints) -> pd.DataFrame:
    """Add the results of `slope_indices` to the rows `keys`, as output columns."""
    index, lower, upper = figures.T
    return keys.assign(slope_index=index, lower=lower, upper=upper, flags=to_labels(flags))


def listed_groups(groups: DeprivationGroups, excluded: Bools) -> Bools:
    """Return whether each deprivation group has a row in the output, as wider area × sex × group.

    A group has one if it holds any area, and its wider area is not `excluded` and passes `large_enough`. The nation
    need not be large enough.
    """
    has_groups = large_enough(groups) | (groups.places.level_names == NATION)
    return (groups.members > 0)[:, None] & (has_groups[:, None] & ~excluded)[..., None]


def _groups_table(spec: TableSpec, groups: DeprivationGroups, excluded: Bools) -> Table:
    fit, keys = groups.fit, keys_of(groups.places, groups.counts.sexes)
    members = np.broadcast_to(groups.members[:, None], (*excluded.shape, groups.number))
    frame = keys.take(np.repeat(np.arange(len(keys)), groups.number)).assign(
        **{spec.name.removesuffix("s"): np.tile(np.arange(1, groups.number + 1), len(keys))},
        areas=members.ravel(),
        person_years=fit.mortality.person_years.sum(axis=1),
        deaths=fit.mortality.deaths.sum(axis=1),
        **fit.columns,
        flags=to_labels(fit.flags),
    )
    return spec.of(frame[listed_groups(groups, excluded).ravel()])


def _left_out_note(blank: Bools, lost: Bools) -> tuple[str, ...]:
    """Return the notes on the areas that no decile holds, for want of a deprivation score or of deaths."""
    notes = []
    if count := int(blank.sum()):
        notes.append(
            plural(
                "The deprivation deciles leave out {count} {area} with no deprivation score.",
                "The deprivation deciles leave out {count} {area:plural} with no deprivation score.",
                count,
            )
        )
    if count := int((lost & ~blank).sum()):
        notes.append(
            plural(
                "The deprivation deciles leave out {count} {area} with missing deaths.",
                "The deprivation deciles leave out {count} {area:plural} with missing deaths.",
                count,
            )
        )
    return tuple(notes)


STEP = OutputStep(
    "measure inequality",
    measure_inequality,
    wanted=lambda run: "deprivation" in run.inputs.counts.geography.covariates,
)
