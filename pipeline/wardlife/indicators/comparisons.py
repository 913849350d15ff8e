"""Whether each figure differs from its parent's and the nation's, and where it ranks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.core.flags import Flag
from wardlife.core.geography import AREA, NATION
from wardlife.core.tables import KEY, Output, TableSpec, pieces_of
from wardlife.estimation.fitting import Fit, fit_tables
from wardlife.estimation.pooled import PooledCounts
from wardlife.estimation.rates import Mortality
from wardlife.estimation.simulation import stream_keys
from wardlife.indicators.output_rows import OutputRows
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts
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
        "doubtful_input": "Whether its own figure has that flag.",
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


def compare_places(pooled: PooledCounts, fit: Fit, rows: OutputRows, seed: int) -> Output:
    confidence = fit.method.confidence
    pieces = map(pooled.mortality.take, pieces_of(*pooled.mortality.deaths.shape))
    estimates = _Compared(
        value=fit.tables.life_expectancy[:, 0],
        band_errors=np.concatenate([_band_errors(mortality, fit.method) for mortality in pieces]),
        comparable=fit.shown & (pooled.lost_person_years <= MOST_MISSING * pooled.standard_person_years),
    )
    above = pooled.tables_of(pooled.places.above)
    nation = np.tile(pooled.tables_at(NATION), len(pooled.places))

    frame = rows.frame[list(KEY)].copy()
    of_area = (frame["level"] == AREA).to_numpy()
    notes = []
    for name, wider in (("parent", above), ("nation", nation)):
        verdicts, tested = _compare(estimates, pooled, wider, normal_quantile(confidence))
        verdicts, tested = verdicts[rows.table], tested[rows.table]
        frame[f"versus_{name}"] = pd.array(verdicts, dtype="str")
        notes += _chance_note(verdicts[tested & of_area], name, confidence)
    if (fit.shown & ~estimates.comparable).any():
        notes.append(_TOO_INCOMPLETE)

    ranks = _ranks(estimates, above, np.bincount(rows.table), pooled.stream_names, seed, confidence)
    for name, values in ranks.items():
        frame[name] = pd.array(values[rows.table], dtype="Int64")
    frame["doubtful_input"] = Flag.DOUBTFUL_INPUT.on(fit.flags)[rows.table]
    return Output((COMPARISONS.of(frame),), tuple(notes))


@dataclass(frozen=True)
class _Compared:
    """Each life table's life expectancy at birth."""

    value: Floats
    band_errors: Floats
    """Table × band: the standard error that comes from each band."""
    comparable: Bools

    @property
    def standard_error(self) -> Floats:
        return np.sqrt((self.band_errors**2).sum(axis=1))


def _band_errors(mortality: Mortality, method: Method) -> Floats:
    """Table × band: each band's part of the standard error at birth."""
    # Without the open band's, chance alone would give far more differences than the confidence level says.
    tables = fit_tables(mortality, method.model_copy(update={"open_band_variance": True})).tables
    from_band_on = tables.surviving_from(0) ** 2 * tables.variance
    return np.sqrt(np.maximum(-np.diff(from_band_on, axis=1, append=0), 0))


def _compare(estimates: _Compared, pooled: PooledCounts, wider: Ints, z: float) -> tuple[Texts, Bools]:
    """Each table's verdict, and whether a test lay behind it: a unit that is the whole parent needs none."""
    own, theirs = estimates.band_errors, estimates.band_errors[wider]
    # Two counts of deaths that share D of them are correlated by D / √(D₁ D₂).
    product = pooled.mortality.deaths * pooled.mortality.deaths[wider]
    correlation = pooled.standard_deaths / np.sqrt(np.where(product > 0, product, np.inf))
    variance = (own**2 + theirs**2 - 2 * correlation * own * theirs).sum(axis=1)
    difference = estimates.value - estimates.value[wider]

    is_itself = wider == np.arange(len(wider))
    is_the_whole = np.isclose(pooled.standard_person_years, pooled.standard_person_years[wider], rtol=1e-9)
    compared = estimates.comparable & estimates.comparable[wider] & ~is_itself
    tested = compared & ~is_the_whole
    differs = tested & (difference**2 > z**2 * variance)
    verdicts = np.select([differs & (difference > 0), differs], ["higher", "lower"], "similar").astype(object)
    verdicts[~compared] = None
    return verdicts, tested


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


def _ranks(
    estimates: _Compared,
    above: Ints,
    rows_showing: Ints,
    stream_names: Sequence[tuple[str, ...]],
    seed: int,
    confidence: float,
) -> dict[str, Floats]:
    """For each table. A league is the tables with the same one above. A unit is drawn once for all its areas."""
    entered = estimates.comparable & (above != np.arange(len(above)))
    entries = pd.DataFrame({"league": above, "value": estimates.value, "rows": rows_showing})[entered]
    entries = entries.sort_values(["league", "value"], ascending=[True, False], kind="stable")
    tables, by_league = entries.index.to_numpy(), entries.groupby("league")["rows"]

    entries["rows_ahead"] = by_league.cumsum() - entries["rows"]
    rank = (
        1 + entries.groupby(["league", "value"])["rows_ahead"].transform("min").to_numpy()
    )  # Ties share a rank.
    leagues, starts = np.unique(above[tables], return_index=True)
    best, worst = rank_limits(
        estimates.value[tables],
        estimates.standard_error[tables],
        rows_showing[tables],
        np.append(starts, len(tables)),
        stream_keys(seed, [("rank", *stream_names[league]) for league in leagues]),
        RANK_DRAWS,
        confidence,
    ).T
    columns = {
        "rank": rank,
        "rank_lower": np.minimum(best, rank),
        "rank_upper": np.maximum(worst, rank),
        "ranked": by_league.transform("sum").to_numpy(),
    }
    ranks = pd.DataFrame(columns, index=tables, dtype=np.float64).reindex(range(len(above)))
    return {name: ranks[name].to_numpy() for name in columns}
