"""Say how much a release revises. The terminal, the workbook and both pages all take their counts from here."""

import pandas as pd

from wardlife.core.geography import AREA
from wardlife.core.text import counted
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.publish.wording import english_list
from wardlife.release.revision.comparison import Comparison

NOTHING_REVISED = "No figure differs from the previous release at one decimal place."
KEPT = (
    "This release changes no figure of the one before it, and keeps that release's revisions and their marks."
)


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
        sentences.append(f"In {counted(rows, 'row')}, only a confidence limit or a standard error moved.")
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
