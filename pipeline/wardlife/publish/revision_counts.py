"""Say how much a release revises. The terminal, the workbook and both pages all take their counts from here."""

from collections.abc import Callable

import pandas as pd

from wardlife.core.geography import AREA, PARENT, level_sort_keys
from wardlife.core.language import capitalised
from wardlife.core.text import TextTable, counted
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.publish.labels import Labels
from wardlife.publish.wording import english_list
from wardlife.release.revision.comparison import Comparison
from wardlife.release.revision.sides import VERDICTS

NOTHING_REVISED = "No figure differs from the previous release at one decimal place."
KEPT = (
    "This release changes no figure of the one before it, and keeps that release's revisions and their marks."
)
MOVE_WORDS = {
    "rose": "rose",
    "fell": "fell",
    "similar": "no clear change",
    "not_comparable": "not comparable",
    "doubted": "revised, but in doubt",
    "unchanged": "not revised",
    "newly_shown": "now published",
    "newly_withheld": "now withheld",
    "withheld": "withheld in both",
    "added": "new",
    "removed": "no longer listed",
}
"""Every value of `Comparison.moves`, in the order of display, with its words for the public."""
_TABLE_TITLES = {
    "quantities": "Life expectancy at other ages, and related measures",
    "healthy_life_expectancy": "Healthy life expectancy",
    "comparisons": "Comparisons with wider places, and ranks",
    "trend": "Life expectancy in earlier years",
    "longer_trend": "Life expectancy of wider places over longer periods",
    "change": "Change over time",
    "inequality": "Slope index of inequality",
    "inequality_trend": "Slope index in earlier years",
    "deciles": "Life expectancy by tenth of deprivation",
    "quintiles": "Life expectancy by fifth of deprivation",
    "mortality": "Standardised mortality",
    "gaps": "Gaps between places, by age and cause",
    "gap_parts": "Totals of the gaps between places",
    "modelled": "Modelled life expectancy",
}
"""The titles of the tables whose names do not say what they hold."""


def describe_counts(comparison: Comparison) -> list[str]:
    """Return sentences that count the revised figures, verdicts and ranks, from the table `revision_counts`.

    The first count is of life expectancy at birth. The smallest places are called `areas`, for the office's own word to
    replace. There are no sentences between two periods.
    """
    if (counts := comparison.counts) is None:
        return []
    is_headline = counts["table"] == HEADLINE.name
    headline, others = counts[is_headline], counts[~is_headline]
    sentences = [_describe_headline(headline) if counts["marked"].any() else NOTHING_REVISED]
    if figures := others["figures"].sum():
        sentences.append(f"In the other tables, it changes {counted(figures, 'figure')}.")
    changed = [counted(total, noun) for noun in ("verdict", "rank") if (total := counts[f"{noun}s"].sum())]
    if changed:
        sentences.append(f"Across all the tables, it changes {english_list(changed)}.")
    if rows := counts["limits_only"].sum():
        sentences.append(
            f"For {counted(rows, 'other estimate')}, only a confidence limit or a standard error moved."
        )
    listed = [
        f"{verb} {counted(total, 'figure')}"
        for name, verb in (("added", "adds"), ("removed", "drops"))
        if (total := headline[name].sum())
    ]
    if listed:
        sentences.append(
            f"It {english_list(listed)} at birth, since the places or sexes listed have changed."
        )
    return [KEPT] * comparison.is_kept + sentences


def _describe_headline(counts: pd.DataFrame) -> str:
    """Count the revised life expectancies at birth, in all and then for areas and wider places apart."""
    if not counts["figures"].any():
        return "The revision changes no figure in the main table of life expectancy at birth."

    def share(rows: pd.DataFrame) -> str:
        return f"{rows['figures'].sum():,} of {rows['rows'].sum():,}"

    is_area = counts["level"] == AREA
    return (
        f"The revision changes {share(counts)} figures for life expectancy at birth: "
        f"{share(counts[is_area])} for areas, and {share(counts[~is_area])} for wider places."
    )


def counts_by_level(comparison: Comparison) -> pd.DataFrame:
    """Return how many life expectancies at birth made each move of `MOVE_WORDS`, indexed by level.

    `rows` counts those that both releases list, and `outside_interval` those that left their old interval. In a
    revision, a figure that is withheld in both releases counts as `unchanged`.
    """
    if comparison.counts is None:
        counts = comparison.moves.groupby(comparison.rows["level"]).value_counts().unstack(fill_value=0)
        counts["rows"] = counts.drop(columns=["added", "removed"], errors="ignore").sum(axis=1)
    else:
        counts = comparison.counts[comparison.counts["table"] == HEADLINE.name].set_index("level")
        counts = counts.assign(unchanged=counts["rows"] - counts["figures"])
    counts = counts.reindex(columns=[*MOVE_WORDS, "rows", "outside_interval"], fill_value=0).astype(int)
    return counts.iloc[level_sort_keys(counts.index.to_series()).argsort()]


def tabulate_moves(comparison: Comparison, corner: str, level_name: Callable[[str], str]) -> TextTable:
    """Tabulate how many life expectancies at birth rose, fell and so on at each level. `corner` heads the levels."""
    counts = counts_by_level(comparison)
    found = [move for move in MOVE_WORDS if counts[move].any()]
    cells = [(level_name(level), *(f"{n:,}" for n in counts.loc[level, found])) for level in counts.index]
    return TextTable((corner, *(MOVE_WORDS[move] for move in found)), cells, range(1, len(found) + 1))


def tabulate_other_tables(comparison: Comparison) -> TextTable:
    """Tabulate the revised figures, verdicts and ranks of each table but the main one, leaving out those with none."""
    columns = {"figures": "Figures", "verdicts": "Verdicts", "ranks": "Ranks", "limits_only": "Limits only"}
    cells = []
    if (counts := comparison.counts) is not None:
        sums = counts[counts["table"] != HEADLINE.name].groupby("table")[list(columns)].sum()
        cells = [
            (_TABLE_TITLES.get(name, capitalised(name.replace("_", " "))), *(f"{n:,}" for n in each))
            for name, *each in sums[sums.any(axis=1)].itertuples()
        ]
    return TextTable(("Table", *columns.values()), sorted(cells), range(1, len(columns) + 1))


def count_changed_verdicts(comparison: Comparison) -> int | None:
    """Return how many verdicts against the parent or the nation were revised, or None unless both releases give any."""
    if (counts := comparison.counts) is None or not (own := counts["table"] == COMPARISONS.name).any():
        return None
    return int(counts.loc[own, "verdicts"].sum())


def changed_verdicts(comparison: Comparison) -> pd.DataFrame:
    """Return the verdicts that `count_changed_verdicts` counts, each with the index of its row of the comparison.

    The columns are `against` (one of `VERDICTS`), `old`, `new` and `doubted`. A verdict that is not given is "".
    """
    listed = ~comparison.moves.isin(["added", "removed"]) & bool(count_changed_verdicts(comparison))
    found = []
    for name in VERDICTS:
        old, new = (comparison.rows[f"{side}_{name}"].fillna("") for side in ("old", "new"))
        each = pd.DataFrame(
            {"against": name, "old": old, "new": new, "doubted": ~comparison.supports_findings}
        )
        found.append(each[listed & (old != new)])
    return pd.concat(found)


def tabulate_verdicts(comparison: Comparison, labels: Labels) -> TextTable:
    """Tabulate how many verdicts changed in each way, against the parent and against the nation."""
    changed = changed_verdicts(comparison)
    old, new = (changed[side].replace("", "none") for side in ("old", "new"))
    way = ("From " + old + " to " + new).mask(changed["doubted"], "In doubt")
    cells = [
        (str(name), *(f"{(against == each).sum():,}" for each in VERDICTS))
        for name, against in changed["against"].groupby(way.to_numpy())
    ]
    return TextTable(("Verdict", f"Against the {labels.one(PARENT)}", "Against the nation"), cells, (1, 2))
