"""Work out a release in the light of the one before it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from wardlife.config import Config
from wardlife.core.flags import Flag, from_labels, to_labels
from wardlife.core.runner import Runner
from wardlife.core.tables import KEY, Table
from wardlife.estimation.units.keeping import keep_units
from wardlife.estimation.units.minimum import Minimum
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.results import Results
from wardlife.production.stages import Unprotected, work_out
from wardlife.release.manifest import Revision
from wardlife.release.opening import Release
from wardlife.release.provenance import Provenance, Snapshot
from wardlife.release.revision.comparison import REVISIONS, Comparison, compare, differ_as_published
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


def revise(snapshot: Snapshot, previous: Release, runner: Runner, *, name: str, reason: str) -> Revised:
    config, provenance = snapshot.config, snapshot.provenance
    old = runner.stage("read the previous release", partial(ComparedRelease.published, previous), retry=True)
    keep = config.aggregation.keep_units and _pooling_rules(old.provenance) == _pooling_rules(provenance)
    new = _work_out_again(config, old.year, runner, old.headline, units_of=old.headline if keep else None)

    def compare_with_old() -> Comparison:
        # The old release is read as it was published, so the new one is taken as it will be.
        return compare(old, ComparedRelease.computed(new.protected_tables(), old.year, name, provenance))

    comparison = runner.stage("compare with the previous release", compare_with_old)
    results = replace(new.adding(*comparison.tables).protected(runner), release=name, reason=reason)
    revision = Revision(
        previous=previous.manifest.release,
        previous_manifest_sha256=previous.manifest_sha256,
        differences=comparison.differences,
        units_kept=keep,
        reformed_parents=list(results.reformed_parents),
    )
    comparison = replace(
        comparison,
        rows=results.tables[REVISIONS.name].frame,
        reason=reason,
        reformed_parents=results.reformed_parents,
    )
    return Revised(results, revision, comparison)


def redo_alone(release: Release, config: Config, runner: Runner) -> Results:
    """A revision's results without the release before it, and so without the comparison."""
    revision, rows = release.manifest.revision, release.tables[REVISIONS.name].query("status != 'added'")
    old_figures = rows.rename(columns={"old_life_expectancy": "life_expectancy"})
    units_of = release.life_expectancy if revision and revision.units_kept else None
    return _work_out_again(config, release.manifest.year, runner, old_figures, units_of).protected(runner)


def _work_out_again(
    config: Config, year: int, runner: Runner, old_figures: pd.DataFrame, units_of: pd.DataFrame | None
) -> Unprotected:
    """`units_of` is a headline table whose units are to be kept where they still hold."""
    keeping = partial(keep_units, previous=units_of, minimum=Minimum.of(config.method))
    new = work_out(config, year, runner, None if units_of is None else keeping)
    return new.adding(_with_revised_flags(new.results.headline, old_figures))


def _with_revised_flags(headline: pd.DataFrame, old: pd.DataFrame) -> Table:
    """`old` holds the key and `life_expectancy`. A row that it lacks is new, and so not revised."""
    before = headline[list(KEY)].merge(
        old[[*KEY, "life_expectancy"]], how="left", on=list(KEY), indicator=True
    )
    moved = differ_as_published(before["life_expectancy"].to_numpy(), headline["life_expectancy"].to_numpy())
    in_both = (before["_merge"] == "both").to_numpy()
    flags = from_labels(headline["flags"]) | Flag.REVISED.where(moved & in_both)
    return Table(HEADLINE, headline.assign(flags=to_labels(flags)))


def _pooling_rules(provenance: Provenance) -> list[Any]:
    """`exclude` is not among them: a change to it forms again only the parents that it touches."""
    return [provenance.settings.get(key) for key in (*_POOLING_RULES, "aggregation.strategy")]
