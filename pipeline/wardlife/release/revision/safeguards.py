"""Warn when a revision seems to be of other people than the release before it, or protects them less."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd

from wardlife.config.filters import filters_of, sources_of
from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.errors import Problem
from wardlife.core.geography import NATION
from wardlife.core.topics import TOPICS
from wardlife.core.windows import count_years
from wardlife.disclosure.protection import UNPROTECTED
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.release.opening import Release
from wardlife.release.results import Results

LARGEST_MOVE = 0.1
"""The share by which a revision may move the nation's people or deaths without a warning."""
_FILTERED_INPUTS = ("deaths", "population", "areas", *TOPICS)
_WHOLE_HEADLINE = UNPROTECTED + HEADLINE.name


def revision_warnings(previous: Release, results: Results) -> Iterator[DataWarning]:
    """Yield `coverage_changed` and `protection_weakened`, where they apply to results that revise `previous`."""
    source = results.config.path.name
    if changes := [*_changed_filters(previous, results), *_moved_totals(previous, results)]:
        fault = f"this run may not cover the same people as release {previous.name}: {'; '.join(changes)}"
        remedy = "If these are other statistics, give --out another folder"
        yield DataWarning.of(Doubt.COVERAGE_CHANGED, Problem(source, fault, remedy=remedy))
    before = previous.manifest.settings.get("publish.smallest_count") or 0
    if (now := results.config.publish.smallest_count) < before:
        fault = (
            f"smallest_count is {now or 'off'}, and was {before} in release {previous.name}, "
            "so this release may reveal counts that were withheld"
        )
        problem = Problem(source, fault, remedy=f"Set smallest_count = {before}", setting="smallest_count")
        yield DataWarning.of(Doubt.PROTECTION_WEAKENED, problem)
    was, protection = previous.manifest.protection, results.config.publish.protection
    if was and now and was != protection:
        fault = (
            f'protection is "{protection}", and was "{was}" in release {previous.name}. One release gives exact counts '
            "and the other altered ones, so together they reveal more than either"
        )
        remedy = f'Set protection = "{was}", and change it with a new year'
        yield DataWarning.of(
            Doubt.PROTECTION_WEAKENED, Problem(source, fault, remedy=remedy, setting="protection")
        )


def _changed_filters(previous: Release, results: Results) -> Iterator[str]:
    """Describe each input whose `keep` or `drop` has changed, unless it gave the very same values as before."""
    configurations = previous.manifest.configuration, results.config.model_dump(mode="json")
    for table in _FILTERED_INPUTS:
        old, new = (_filters(configuration, table) for configuration in configurations)
        same_values = (previous.manifest.used or {}).get(table) == results.used.get(table)
        if old.casefold() != new.casefold() and not same_values:
            yield f"the filter on {table} went from {old} to {new}"


def _filters(configuration: Mapping[str, Any], table: str) -> str:
    distinct = {str(each) for source in sources_of(configuration, table) for each in filters_of(source)}
    return f"({', '.join(sorted(distinct))})" if distinct else "none"


def _moved_totals(previous: Release, results: Results) -> Iterator[str]:
    """Describe any large move in the nation's people or deaths a year, over the sexes that both releases have."""
    skipped = previous.manifest.settings.get("period.skip_years") or ()
    old = _nation_by_sex(previous.tables.get(_WHOLE_HEADLINE, previous.life_expectancy), skipped)
    headline = results.tables.get(_WHOLE_HEADLINE, results.tables[HEADLINE.name]).frame
    new = _nation_by_sex(headline, results.config.period.skip_years)
    shared = old.index.intersection(new.index)
    sexes = ["persons"] if "persons" in shared else list(shared)
    for column, noun in (("person_years", "population"), ("deaths", "deaths a year")):
        before, after = (totals.loc[sexes, column].sum(skipna=False) for totals in (old, new))
        if before > 0 and round(abs(move := after / before - 1), 9) > LARGEST_MOVE:
            yield f"the nation's {noun} {'rose' if move > 0 else 'fell'} by {abs(move):.1%}"


def _nation_by_sex(headline: pd.DataFrame, skipped: Collection[int]) -> pd.DataFrame:
    """Return the nation's yearly `person_years` and `deaths` by sex, with `persons` if it has both sexes."""
    nation = headline[headline["level"] == NATION].set_index("sex")
    years = count_years(nation["first_year"], nation["last_year"], skipped)
    totals = nation[["person_years", "deaths"]].astype(float).div(years.astype(float), axis=0)
    if {"male", "female"} <= set(totals.index):
        totals.loc["persons"] = totals.loc["male"] + totals.loc["female"]
    return totals
