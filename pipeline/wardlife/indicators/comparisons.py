"""Whether each figure differs from its parent's and the nation's, and where it ranks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.core.flags import Flag
from wardlife.core.tables import KEY, TableSpec, parts
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.rates import Mortality
from wardlife.estimation.simulation import stream_keys
from wardlife.indicators.results import Results
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts
from wardlife_kernels.groups import sum_by
from wardlife_kernels.ranks import rank_limits
from wardlife_kernels.selection import normal_quantile

RANK_DRAWS = 1000
MOST_MISSING = 0.01
"""A parent or nation is not compared if areas with missing deaths hold more than this share of its people."""

COMPARISONS = TableSpec(
    "comparisons",
    "How each life expectancy at birth compares with its parent's and the nation's, and its rank in its parent.",
    {
        **KEY,
        "versus_parent": "`higher`, `lower` or `similar`. Null where either figure is withheld or too incomplete.",
        "versus_nation": "The same, against the nation.",
        "rank": "Its place among the parent's areas that have a figure. 1 is the highest life expectancy. "
        "Pooled areas share a rank. Parents are ranked in the nation.",
        "rank_lower": "The best rank within the confidence interval.",
        "rank_upper": "The worst rank within the confidence interval.",
        "ranked": "How many were ranked.",
    },
)
TEST = (
    "A figure is called higher or lower than its parent's or the nation's when the difference is more than "
    "{z:.2f} standard errors of that difference, and otherwise similar. The standard error allows for the area's "
    "deaths being among the wider area's, and always counts chance variation in the oldest age band. Similar "
    "means that the data cannot tell the two apart."
)
_TOO_INCOMPLETE = (
    f"Where areas with missing deaths hold over {MOST_MISSING:.0%} of the people of a parent or the nation, its "
    "figure is not ranked or compared with any other."
)


@dataclass(frozen=True)
class _Tables:
    """What the test needs of each life table."""

    value: Floats
    band_errors: Floats
    """Table × band: the standard error at birth that comes from each band."""
    deaths: Floats
    standard_deaths: Floats
    """Table × band: the deaths that fall in the standard window, and so in the wider areas' tables too."""
    standard_people: Floats
    comparable: Bools
    parent: Ints
    """The table of the parent, for a unit; of the nation, for a parent or the nation."""
    nation: Ints


def add_comparisons(results: Results) -> Results:
    tables, rows = _tables(results), results.rows
    z = normal_quantile(results.config.method.confidence)
    frame = rows.frame[list(KEY)].copy()
    of_area = (frame["level"] == "area").to_numpy()
    notes = []
    for name, wider in (("parent", tables.parent), ("nation", tables.nation)):
        verdicts, tested = (values[rows.table] for values in _compare(tables, wider, z))
        frame[f"versus_{name}"] = pd.array(verdicts, dtype="str")
        notes += _chance_note(verdicts[tested & of_area], name, results.config.method.confidence)
    if (results.fit.shown & ~tables.comparable).any():
        notes.append(_TOO_INCOMPLETE)
    for name, values in _ranks(results, tables).items():
        frame[name] = pd.array(values[rows.table], dtype="Int64")
    return results.adding(COMPARISONS.of(frame), notes=tuple(notes))


def _band_errors(mortality: Mortality, method: Method) -> Floats:
    """Table × band: each band's part of the standard error at birth."""
    # Without the open band's, chance alone would give far more differences than the confidence level says.
    tables = fit_tables(mortality, method.model_copy(update={"open_band_variance": True})).tables
    from_band_on = tables.surviving_from(0) ** 2 * tables.variance
    return np.sqrt(np.maximum(-np.diff(from_band_on, axis=1, append=0), 0))


def _tables(results: Results) -> _Tables:
    rows, counts = results.rows, results.inputs.counts
    pieces = map(rows.mortality.take, parts(*rows.mortality.deaths.shape))
    band_errors = np.concatenate([_band_errors(mortality, results.config.method) for mortality in pieces])

    areas, sexes = counts.areas, len(counts.sexes)
    unit, nation = rows.group[: len(areas)], rows.group[-1]
    parent = np.full(nation + 1, nation)
    parent[unit] = rows.group[len(areas) + areas.parent]
    deaths, people = counts.over(counts.windows[0])
    people = people.sum(axis=2)
    standard_people = _by_table(results, people)
    lost = _by_table(results, people * Flag.DEATHS_MISSING.on(results.units.withheld)[:, None])
    comparable = results.fit.shown & (lost <= MOST_MISSING * standard_people)
    return _Tables(
        results.fit.tables.life_expectancy[:, 0],
        band_errors,
        rows.mortality.deaths,
        _by_table(results, deaths),
        standard_people,
        comparable,
        (parent[:, None] * sexes + np.arange(sexes)).ravel(),
        np.tile(nation * sexes + np.arange(sexes), nation + 1),
    )


def _by_table(results: Results, values: Floats) -> Floats:
    """Sum area × sex × … over each unit, each parent and the nation, into table × …."""
    areas, group = results.inputs.counts.areas, results.rows.group
    units = sum_by(group[: len(areas)], values, group[len(areas)])
    parents = areas.by_parent(values)
    return np.concatenate([units, parents, parents.sum(axis=0, keepdims=True)]).reshape(-1, *values.shape[2:])


def _compare(tables: _Tables, wider: Ints, z: float) -> tuple[Texts, Bools]:
    """Each table's verdict, and whether a test lay behind it: a unit that is the whole parent needs none."""
    own, theirs = tables.band_errors, tables.band_errors[wider]
    # Two counts of deaths that share D of them are correlated by D / √(D₁ D₂).
    product = tables.deaths * tables.deaths[wider]
    correlation = tables.standard_deaths / np.sqrt(np.where(product > 0, product, np.inf))
    variance = (own**2 + theirs**2 - 2 * correlation * own * theirs).sum(axis=1)
    difference = tables.value - tables.value[wider]

    compared = tables.comparable & tables.comparable[wider] & (wider != np.arange(len(wider)))
    tested = compared & ~np.isclose(tables.standard_people, tables.standard_people[wider], rtol=1e-9)
    differs = tested & (difference**2 > z**2 * variance)
    verdicts = np.array([None, "similar", "lower", "higher"], dtype=object)
    return verdicts[compared + differs * (1 + (difference > 0))], tested


def _chance_note(verdicts: Texts, wider: str, confidence: float) -> list[str]:
    if not len(verdicts):
        return []
    higher, lower = (np.count_nonzero(verdicts == verdict) for verdict in ("higher", "lower"))
    by_chance = (1 - confidence) * len(verdicts)
    return [
        f"Of {len(verdicts):,} area figures compared with the {wider}'s, {higher:,} came out higher and "
        f"{lower:,} lower. If no area truly differed, chance alone would give about "
        f"{by_chance:,.{0 if by_chance >= 2 else 1}f} such results."
    ]


def _ranks(results: Results, tables: _Tables) -> dict[str, Floats]:
    """For each table. A league is the tables that share a parent. A unit is drawn once for all its areas."""
    members = np.flatnonzero(tables.comparable & (tables.parent != np.arange(len(tables.parent))))
    members = members[np.lexsort((-tables.value[members], tables.parent[members]))]
    leagues, starts, league = np.unique(tables.parent[members], return_index=True, return_inverse=True)
    values, places = tables.value[members], np.bincount(results.rows.table)[members]

    before = np.cumsum(places) - places
    new_value = (np.diff(values, prepend=np.inf) != 0) | (np.diff(league, prepend=-1) != 0)
    rank = 1 + np.maximum.accumulate(np.where(new_value, before, 0)) - before[starts][league]
    names = [("rank", *results.rows.table_names[table]) for table in leagues]
    limits = rank_limits(
        values,
        np.sqrt((tables.band_errors[members] ** 2).sum(axis=1)),
        places,
        np.append(starts, len(members)),
        stream_keys(results.config.simulation.seed, names),
        RANK_DRAWS,
        results.config.method.confidence,
    )
    columns = np.full((4, len(tables.value)), np.nan)
    columns[:, members] = [
        rank,
        np.minimum(limits[:, 0], rank),
        np.maximum(limits[:, 1], rank),
        np.bincount(league, places)[league],
    ]
    return dict(zip(("rank", "rank_lower", "rank_upper", "ranked"), columns, strict=True))
