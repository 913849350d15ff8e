"""Say how much a release revises. The terminal, the workbook and both pages all take their counts from here."""

from collections.abc import Callable, Iterator
from operator import itemgetter

import pandas as pd

from wardlife.core.geography import AREA, level_sort_keys
from wardlife.core.language import (
    _,
    in_context,
    listed,
    message,
    number,
    plural,
    translated,
)
from wardlife.core.text import TextTable
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.release.revision.comparison import Comparison
from wardlife.release.revision.sides import VERDICTS

NOTHING_REVISED = message("No figure differs from the previous release at one decimal place.")
KEPT = message(
    "This release changes no figure of the one before it. The revision that is described and marked here was made "
    "earlier."
)
_TABLE_TITLES = {
    "quantities": message("Life expectancy at other ages, and related measures"),
    "healthy_life_expectancy": message("Healthy life expectancy"),
    "disability_free_life_expectancy": message("Disability-free life expectancy"),
    "life_tables": message("Life tables"),
    "comparisons": message("Comparisons with wider places, and ranks"),
    "trend": message("Life expectancy in earlier years"),
    "longer_trend": message("Life expectancy of wider places over longer periods"),
    "change": message("Change over time"),
    "inequality": message("Slope index of inequality"),
    "inequality_trend": message("Slope index in earlier years"),
    "deciles": message("Life expectancy by tenth of deprivation"),
    "quintiles": message("Life expectancy by fifth of deprivation"),
    "mortality": message("Standardised mortality"),
    "gaps": message("Gaps between places, by age and cause"),
    "gap_parts": message("Totals of the gaps between places"),
    "membership": message("Groupings of {area:plural} into wider places"),
    "modelled": message("Modelled life expectancy"),
    "modelled_comparisons": message("Modelled comparisons with wider places"),
    "modelled_trend": message("Modelled life expectancy in earlier years"),
    "modelled_change": message("Modelled change over time"),
    "hierarchical_fit": message("Fit of the hierarchical model"),
    "hierarchical_time_fit": message("Fit of the hierarchical model over time"),
    "covariate_effects": message("Effects of the model's covariates"),
    "care_home_risks": message("Risks of death in care homes"),
    "quantile_life_tables": message("Life tables by quantile of risk"),
    "quantile_variability": message("Variation of risk between places"),
    "quantile_locations": message("Centres of the distribution of risk"),
    "quantile_durations": message("Length of life by quantile of risk"),
    "quantile_densities": message("Density of risk"),
}
"""The title of each public table that can be revised, apart from the main one."""


def move_words() -> dict[str, str]:
    """Map every value of `Comparison.moves`, in the order of display, to its words for the public."""
    return {
        "rose": in_context("what became of a figure", "rose"),
        "fell": in_context("what became of a figure", "fell"),
        "similar": in_context("what became of a figure", "no clear change"),
        "not_comparable": in_context("what became of a figure", "not comparable"),
        "doubted": in_context("what became of a figure", "revised, but in doubt"),
        "unchanged": in_context("what became of a figure", "not revised"),
        "newly_shown": in_context("what became of a figure", "now published"),
        "newly_withheld": in_context("what became of a figure", "now withheld"),
        "withheld": in_context("what became of a figure", "withheld in both"),
        "added": in_context("what became of a figure", "new"),
        "removed": in_context("what became of a figure", "no longer listed"),
    }


def verdict_words() -> dict[str, str]:
    """Map each verdict against a wider place, and "" for the lack of one, to its word for the public."""
    return {
        "higher": in_context("a verdict against a wider place", "higher"),
        "similar": in_context("a verdict against a wider place", "similar"),
        "lower": in_context("a verdict against a wider place", "lower"),
        "": in_context("a verdict against a wider place", "none"),
    }


def counted_figures(count: int) -> str:
    """Return a number of figures in words, such as `1 figure` or `1,200 figures`."""
    return plural("{count} figure", "{count} figures", count)


def describe_counts(comparison: Comparison) -> list[str]:
    """Return sentences that count the revised figures, verdicts and ranks, from the table `revision_counts`.

    The first count is of life expectancy at birth. If the revision is kept from the release before, a sentence that
    says so comes before it. There are no sentences between two periods.
    """
    if (counts := comparison.counts) is None:
        return []
    is_headline = counts["table"] == HEADLINE.name
    headline, others = counts[is_headline], counts[~is_headline]
    sentences = [_describe_headline(headline) if counts["marked"].any() else translated(NOTHING_REVISED)]
    if figures := others["figures"].sum():
        sentences.append(
            plural(
                "In the other tables, it changes {count} figure.",
                "In the other tables, it changes {count} figures.",
                figures,
            )
        )
    changed = []
    if verdicts := counts["verdicts"].sum():
        changed.append(plural("{count} verdict", "{count} verdicts", verdicts))
    if ranks := counts["ranks"].sum():
        changed.append(plural("{count} rank", "{count} ranks", ranks))
    if changed:
        # Translators: "It" is the revision, and {things} is such as "2 verdicts and 5 ranks".
        sentences.append(_("Across all the tables, it changes {things}.", things=listed(changed)))
    if rows := counts["limits_only"].sum():
        sentences.append(
            plural(
                "For {count} other estimate, only a confidence limit or a standard error moved.",
                "For {count} other estimates, only a confidence limit or a standard error moved.",
                rows,
            )
        )
    sentences += _describe_listing(headline["added"].sum(), headline["removed"].sum())
    return [translated(KEPT)] * comparison.is_kept + sentences


def _describe_listing(added: int, removed: int) -> Iterator[str]:
    """Say how many life expectancies at birth only one of the releases lists, if there are any."""
    figures = {"added": counted_figures(added), "removed": counted_figures(removed)}
    if added and removed:
        # Translators: "It" is the revision, and each placeholder is such as "2 figures".
        yield _(
            "It adds {added} and drops {removed} at birth, since the places or sexes listed have changed.",
            **figures,
        )
    elif added:
        yield _("It adds {added} at birth, since the places or sexes listed have changed.", **figures)
    elif removed:
        yield _("It drops {removed} at birth, since the places or sexes listed have changed.", **figures)


def revised_share(counts: pd.DataFrame) -> str:
    """Say how many of the figures in some rows of `revision_counts` were revised, as in `3 of 20`."""
    return _("{part} of {whole}", part=number(counts["figures"].sum()), whole=number(counts["rows"].sum()))


def _describe_headline(counts: pd.DataFrame) -> str:
    """Count the revised life expectancies at birth, in all and then for areas and wider places apart."""
    if not counts["figures"].any():
        return _("The revision changes no figure in the main table of life expectancy at birth.")
    is_area = counts["level"] == AREA
    # Translators: {small} and {wide} are such as "3 of 20".
    return plural(
        "The revision changes {revised} of {count} figure for life expectancy at birth: "
        "{small} for {area:plural}, and {wide} for wider places.",
        "The revision changes {revised} of {count} figures for life expectancy at birth: "
        "{small} for {area:plural}, and {wide} for wider places.",
        counts["rows"].sum(),
        revised=number(counts["figures"].sum()),
        small=revised_share(counts[is_area]),
        wide=revised_share(counts[~is_area]),
    )


def counts_by_level(comparison: Comparison) -> pd.DataFrame:
    """Return how many life expectancies at birth made each move of `move_words`, indexed by level.

    `rows` counts those that both releases list, and `outside_interval` those that left their old interval. In a
    revision, a figure that is withheld in both releases counts as `unchanged`.
    """
    if comparison.counts is None:
        counts = comparison.moves.groupby(comparison.rows["level"]).value_counts().unstack(fill_value=0)
        counts["rows"] = counts.drop(columns=["added", "removed"], errors="ignore").sum(axis=1)
    else:
        counts = comparison.counts[comparison.counts["table"] == HEADLINE.name].set_index("level")
        counts = counts.assign(unchanged=counts["rows"] - counts["figures"])
    counts = counts.reindex(columns=[*move_words(), "rows", "outside_interval"], fill_value=0).astype(int)
    return counts.iloc[level_sort_keys(counts.index.to_series()).argsort()]


def tabulate_moves(comparison: Comparison, corner: str, level_name: Callable[[str], str]) -> TextTable:
    """Tabulate how many life expectancies at birth rose, fell and so on at each level. `corner` heads the levels."""
    counts = counts_by_level(comparison)
    found = {move: words for move, words in move_words().items() if counts[move].any()}
    cells = [(level_name(level), *map(number, counts.loc[level, list(found)])) for level in counts.index]
    return TextTable((corner, *found.values()), cells, range(1, len(found) + 1))


def tabulate_other_tables(comparison: Comparison) -> TextTable:
    """Tabulate the revised figures, verdicts and ranks of each table but the main one, leaving out those with none."""
    columns = {
        "figures": _("Figures"),
        "verdicts": _("Verdicts"),
        "ranks": _("Ranks"),
        "limits_only": _("Limits only"),
    }
    cells = []
    if (counts := comparison.counts) is not None:
        sums = counts[counts["table"] != HEADLINE.name].groupby("table")[list(columns)].sum()
        cells = [
            (translated(_TABLE_TITLES.get(name, name)), *map(number, each))
            for name, *each in sums[sums.any(axis=1)].itertuples()
        ]
    return TextTable((_("Table"), *columns.values()), sorted(cells), range(1, len(columns) + 1))


def count_changed_verdicts(comparison: Comparison) -> int | None:
    """Return how many verdicts against the parent or the nation were revised, or None unless both releases give any."""
    if (counts := comparison.counts) is None or not (own := counts["table"] == COMPARISONS.name).any():
        return None
    return int(counts.loc[own, "verdicts"].sum())


def changed_verdicts(comparison: Comparison) -> pd.DataFrame:
    """Return the verdicts that `count_changed_verdicts` counts, each with the index of its row of the comparison.

    The columns are `against` (one of `VERDICTS`), `old`, `new` and `doubted`. A verdict that is not given is "".
    """
    in_both = ~comparison.moves.isin(["added", "removed"]) & bool(count_changed_verdicts(comparison))
    found = []
    for name in VERDICTS:
        old, new = (comparison.rows[f"{side}_{name}"].fillna("") for side in ("old", "new"))
        each = pd.DataFrame(
            {"against": name, "old": old, "new": new, "doubted": ~comparison.supports_findings}
        )
        found.append(each[in_both & (old != new)])
    return pd.concat(found)


def tabulate_verdicts(comparison: Comparison) -> TextTable:
    """Tabulate how many verdicts changed in each way, against the parent and against the nation."""
    changed, words = changed_verdicts(comparison), verdict_words()
    ways = [
        # Translators: Each placeholder is a verdict, such as "higher" or "none".
        (_("From {earlier} to {later}", earlier=words[old], later=words[new]), rows)
        for (old, new), rows in changed[~changed["doubted"]].groupby(["old", "new"])
    ]
    ways.sort(key=itemgetter(0))
    if changed["doubted"].any():
        ways.append((_("In doubt"), changed[changed["doubted"]]))
    cells = [(way, *(number((rows["against"] == each).sum()) for each in VERDICTS)) for way, rows in ways]
    return TextTable((_("Verdict"), _("Against the {parent}"), _("Against {nation}")), cells, (1, 2))
