"""Test whether each area's life expectancy differs from its parent area's and the nation's, and rank it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY, Label, Rank, RankLimit, Verdict
from wardlife.core.geography import AREA, LEVELS, NATION, PARENT, UNIT
from wardlife.core.language import _, about, joined, message, number, percent, plural
from wardlife.core.memory import map_within_memory
from wardlife.core.pooled import MOST_MISSING, PooledCounts
from wardlife.core.tables import TEXT, Output, TableSpec, pieces_of
from wardlife.core.text import format_expected_count
from wardlife.disclosure.rules import NoNumbers
from wardlife.estimation.differences import (
    ComparableExpectancies,
    SharedCounts,
    differences_by_chance,
    verdicts,
)
from wardlife.estimation.simulation import stream_keys
from wardlife.indicators.doubted_findings import left_out_for_doubt
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts
from wardlife_kernels.ranks import rank_limits

RANK_DRAWS = 1000

COMPARISONS = TableSpec(
    "comparisons",
    "How each life expectancy at birth compares with its parent's and the nation's, and its rank in its parent.",
    key=KEY,
    columns={
        "versus_parent": Verdict(
            "`higher`, `lower` or `similar`. Null where either figure is withheld or too incomplete."
        ),
        "versus_nation": Verdict("The same, against the nation."),
        "rank": Rank(
            "Its place among the parent's areas that have a figure. 1 is the highest life expectancy. "
            "Pooled areas share a rank. Wider places are ranked in their level."
        ),
        "rank_lower": RankLimit("The best rank within the confidence interval."),
        "rank_upper": RankLimit("The worst rank within the confidence interval."),
        "ranked": Rank("How many were ranked."),
        "doubtful_input": Label(
            "Whether its own figure has that flag. The column is there only if some figure has."
        ),
    },
    disclosure=NoNumbers(),
)
_TOO_INCOMPLETE = message(
    "Where {area:plural} with missing deaths hold over {share} of the people of a wider place, its figure is not "
    "ranked or compared with any other.",
    share=percent(MOST_MISSING, 0),
)


class RankedFigures(NamedTuple):
    """Life expectancies to be ranked, with their standard errors.

    Each is ranked only against the others with the same `league` number, such as the areas within one parent area.
    """

    value: Floats
    error: Floats
    league: Ints
    rows: Ints
    """How many output rows show each figure. A pooled figure is drawn once for all its areas."""


def compare_places(run: RunEstimates) -> Output:
    """Make the table that ranks life expectancies, and tests each against its parent area's and the nation's.

    The output's notes say how many differences chance alone would give.
    """
    pooled, fit, rows, seed = run.pooled, run.fit, run.rows, run.config.simulation.seed
    method = fit.method
    figures = ComparableExpectancies.of(pooled.mortality, method)
    comparable = fit.shown & pooled.complete_enough
    widers = {
        "parent": pooled.tables_of(pooled.places.above),
        "nation": np.tile(pooled.tables_at(NATION), len(pooled.places)),
    }

    frame = rows.frame[list(KEY)].copy()
    of_areas = pd.unique(rows.table[(frame["level"] == AREA).to_numpy()])  # A pool is counted once.
    shared = SharedCounts(pooled.standard_deaths, pooled.standard_person_years)

    def against(name: str) -> tuple[Texts, list[str]]:
        wider = widers[name]
        compared = comparable & comparable[wider] & (wider != np.arange(len(wider)))
        # A unit that is the whole parent needs no test.
        tested = compared & ~np.isclose(shared.person_years, shared.person_years[wider], rtol=1e-9)
        signs = np.zeros(len(wider), np.int64)
        for part in pieces_of(*pooled.standard_deaths.shape):
            common = SharedCounts(shared.deaths[part], shared.person_years[part])
            signs[part] = verdicts(figures.take(part), figures.take(wider[part]), common, method)
        signs *= tested
        doubted = pooled.doubted[of_areas] & tested[of_areas]
        if not (tables := of_areas[tested[of_areas] & ~doubted]).size:
            return verdict_words(signs, compared), []
        random = np.random.default_rng(stream_keys(seed, [("chance", name)]))
        shares = differences_by_chance(figures, shared, tables, wider, method, random)
        note = joined([_chance_note(signs[tables], shares, name), left_out_for_doubt(doubted)])
        return verdict_words(signs, compared), [about(PARENT, note) if name == "parent" else note]

    notes = []
    compared_with = map_within_memory(against, list(widers), run.units.areas)
    for name, (words, note) in zip(widers, compared_with, strict=True):
        frame[f"versus_{name}"] = pd.array(words, dtype=TEXT).take(rows.table)
        notes += note
    if (fit.shown & ~comparable).any():
        notes.append(_TOO_INCOMPLETE)

    leagues, streams = _leagues(pooled)
    values = np.where(comparable & (leagues != np.arange(len(leagues))), figures.value, np.nan)
    entries = RankedFigures(values, figures.error_within(leagues), leagues, np.bincount(rows.table))
    for name, column in ranks_of(entries, streams, seed, method.confidence).items():
        frame[name] = pd.array(column[rows.table], dtype="Int64")
    return Output((COMPARISONS.of(frame.assign(doubtful_input=False)),), tuple(notes))


def _leagues(pooled: PooledCounts) -> tuple[Ints, list[tuple[str, ...]]]:
    """Return the group that each life table is ranked within, and names to seed each group's random numbers.

    A group is the areas of one sex within the same wider area, and takes the number of that wider area's life table.
    In a grouping that the user has added, such as regions, all the regions form one group for each sex.
    """
    leagues, streams = pooled.tables_of(pooled.places.above), pooled.stream_names
    for level in pooled.places.levels:
        if level.name not in (UNIT, *LEVELS):
            by_sex = len(streams) + np.arange(len(pooled.sexes))
            leagues[pooled.tables_at(level.name)] = np.tile(by_sex, len(level))
            streams += [(level.name, sex) for sex in pooled.sexes]
    return leagues, streams


def _chance_note(signs: Ints, shares: tuple[float, float], wider: str) -> str:
    """Return the note on how many areas differ from their `parent` or the `nation`, and how many would by chance."""
    found = {"higher": number((signs > 0).sum()), "lower": number((signs < 0).sum())}
    if wider == "parent":
        tally = plural(
            "Of {count} {area} figure compared with the {parent}'s, {higher} came out higher and {lower} lower.",
            "Of {count} {area} figures compared with the {parent}'s, {higher} came out higher and {lower} lower.",
            len(signs),
            **found,
        )
    else:
        tally = plural(
            "Of {count} {area} figure compared with that for {nation}, {higher} came out higher and {lower} lower.",
            "Of {count} {area} figures compared with that for {nation}, {higher} came out higher and {lower} lower.",
            len(signs),
            **found,
        )
    higher, lower = (format_expected_count(share * len(signs)) for share in shares)
    by_chance = _(
        "If no {area} truly differed, chance alone would give about {higher} higher and {lower} lower, in "
        "{area:plural} of these sizes and by this method.",
        higher=higher,
        lower=lower,
    )
    return joined([tally, by_chance])


def verdict_words(signs: Ints, compared: Bools) -> Texts:
    """Convert -1, 0 and 1 to `lower`, `similar` and `higher`. The result is None where `compared` is false."""
    return np.array(["lower", "similar", "higher", None], object)[np.where(compared, signs + 1, 3)]


def ranks_of(
    given: RankedFigures, stream_names: Sequence[tuple[str, ...]], seed: int, confidence: float
) -> dict[str, Floats]:
    """Rank each figure within its league (the group it is compared with), and simulate the rank's confidence limits.

    Returns the columns `rank`, `rank_lower`, `rank_upper` and `ranked`, which are NaN for an entry with no value.
    `stream_names` has one name for each league, which is combined with `seed` to seed that league's random numbers.
    """
    entries = pd.DataFrame(given._asdict()).dropna(subset="value")
    entries = entries.sort_values(["league", "value"], ascending=[True, False], kind="stable")
    tables, by_league = entries.index.to_numpy(), entries.groupby("league")["rows"]

    entries["rows_ahead"] = by_league.cumsum() - entries["rows"]
    # Ties share a rank.
    rank = 1 + entries.groupby(["league", "value"])["rows_ahead"].transform("min").to_numpy()
    leagues, starts = np.unique(given.league[tables], return_index=True)
    best, worst = rank_limits(
        given.value[tables],
        given.error[tables],
        given.rows[tables],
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
    ranks = pd.DataFrame(columns, index=tables, dtype=np.float64).reindex(range(len(given.value)))
    return {name: ranks[name].to_numpy() for name in columns}


STEP = OutputStep("compare the areas", compare_places)
