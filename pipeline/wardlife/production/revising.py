"""Work out a release in the light of the one before it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.errors import InputError, Problem
from wardlife.core.flags import Flag, from_labels, to_labels
from wardlife.core.runner import Runner
from wardlife.core.tables import KEY, TEXT, Table
from wardlife.core.windows import Window
from wardlife.estimation.units.keeping import keep_units
from wardlife.estimation.units.minimum import Minimum
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.results import Results
from wardlife.indicators.stored_inputs import AREAS, COUNTS
from wardlife.production.stages import Unprotected, form, work_out
from wardlife.release.manifest import Revision
from wardlife.release.opening import Release, read_table
from wardlife.release.provenance import Provenance, Snapshot
from wardlife.release.revision.comparison import Comparison, compare, differ_as_published
from wardlife.release.revision.sides import ComparedRelease

_POOLING_RULES = (
    "period.years",
    "period.max_years",
    "method.sexes",
    "method.minimum_population",
    "method.minimum_deaths",
)


@dataclass(frozen=True)
class Revised:
    results: Results
    revision: Revision
    comparison: Comparison


def refuse_unless_related(previous: Release, inputs: Inputs, config: Config) -> None:
    """A trial that goes to the wrong folder would otherwise become the official record."""
    kinds = ("real", "simulated")
    before, now = kinds[previous.manifest.simulated], kinds[config.input.simulated]
    areas = previous.life_expectancy.query("level == 'area'")["area_code"]
    if before != now:
        fault = f"is of {before} data, and this run's is {now}"
    elif not areas.isin(inputs.counts.geography.areas.codes).any() and not config.input.lookup:
        fault = "shares no area with this run"
    else:
        return
    raise InputError(
        Problem(str(previous.path), f"{fault}, so cannot be revised by it. Give --out another folder")
    )


def years_kept(previous: Release, snapshot: Snapshot) -> Window | None:
    """A window that was slid to fit the years held stays where it is when later years arrive."""
    return years_used(previous) if _keeps_units(previous, snapshot) else None


def years_used(release: Release) -> Window:
    if release.manifest.years_used:
        return Window(*release.manifest.years_used)
    years = read_table(
        release, COUNTS.name if COUNTS.name in release.tables else HEADLINE.name, ["first_year", "last_year"]
    )
    return Window(int(years["first_year"].min()), int(years["last_year"].max()))


def _keeps_units(previous: Release, snapshot: Snapshot) -> bool:
    same_rules = _pooling_rules(previous.manifest) == _pooling_rules(snapshot.provenance)
    return snapshot.config.aggregation.keep_units and same_rules


def rework(snapshot: Snapshot, inputs: Inputs, previous: Release, runner: Runner) -> Unprotected:
    """In the units of the release before, where they still hold."""
    config = snapshot.config
    headline = runner.stage("read the previous release", lambda: previous.life_expectancy, retry=True)
    keeping = partial(
        keep_units,
        previous=headline,
        minimum=Minimum.of(config.method),
        pooled_on=_pooled_on(previous, snapshot),
    )
    prepared = form(inputs, config, runner, keeping if _keeps_units(previous, snapshot) else None)
    earlier = headline if previous.manifest.settings.get("publish.smallest_count") else None
    new = work_out(config, previous.manifest.year, prepared, runner, earlier).following(previous.tables)
    return with_revised_flags(new, headline)


def set_against(previous: Release, new: Unprotected, snapshot: Snapshot, runner: Runner) -> Revised:
    def compare_with_old() -> Comparison:
        return compare(
            ComparedRelease.published(previous), ComparedRelease.computed(new.results, snapshot.provenance)
        )

    comparison = runner.stage("compare with the previous release", compare_with_old, retry=True)
    results = new.adding(*comparison.tables).protected(runner)
    revision = Revision(
        previous=previous.manifest.release,
        previous_manifest_sha256=previous.manifest_sha256,
        differences=comparison.differences,
        units_kept=_keeps_units(previous, snapshot),
        reformed_parents=list(results.reformed_parents),
    )
    return Revised(
        results,
        revision,
        replace(comparison, reason=results.reason, reformed_parents=results.reformed_parents),
    )


def _pooled_on(previous: Release, snapshot: Snapshot) -> "pd.Series[str] | None":
    """A release that did not keep it is taken to differ everywhere if the input that holds it has changed."""
    if AREAS.name in previous.tables:
        return read_table(previous, AREAS.name, ["area_code", "pooled_on"]).set_index("area_code")[
            "pooled_on"
        ]
    sources = {"class": ("areas",), "neighbours": ("neighbours", "boundaries")}.get(
        snapshot.config.aggregation.strategy, ()
    )
    changed = any(each.name in sources for each in snapshot.provenance.differences_from(previous.manifest))
    return pd.Series(dtype=TEXT) if changed else None


def with_revised_flags(new: Unprotected, old: pd.DataFrame) -> Unprotected:
    """`old` holds the key and `life_expectancy`. A row that it lacks is new, and so not revised."""
    headline = new.results.headline
    before = headline[list(KEY)].merge(
        old[[*KEY, "life_expectancy"]], how="left", on=list(KEY), indicator=True
    )
    moved = differ_as_published(before["life_expectancy"].to_numpy(), headline["life_expectancy"].to_numpy())
    in_both = (before["_merge"] == "both").to_numpy()
    flags = from_labels(headline["flags"]) | Flag.REVISED.where(moved & in_both)
    return new.adding(Table(HEADLINE, headline.assign(flags=to_labels(flags))))


def _pooling_rules(provenance: Provenance) -> list[Any]:
    """`exclude` is not among them: a change to it forms again only the parents that it touches."""
    return [provenance.settings.get(key) for key in (*_POOLING_RULES, "aggregation.strategy")]
