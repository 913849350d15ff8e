"""Work out a release in the light of the one before it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from wardlife.config import Config
from wardlife.core.flags import Flag, from_labels, to_labels
from wardlife.core.runner import Runner
from wardlife.core.tables import KEY, Table
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.results import Results
from wardlife.production.stages import compute
from wardlife.release.manifest import Revision
from wardlife.release.opening import Release
from wardlife.release.provenance import Provenance, Snapshot
from wardlife.release.revision.comparison import Comparison, compare, differ_as_published
from wardlife.release.revision.sides import ComparedRelease, counts_table

_POOLING_RULES = ("period.years", "period.max_years", "method.sexes", "method.minimum_population")


@dataclass(frozen=True)
class NewRelease:
    """A release that is worked out and not yet written."""

    results: Results
    revision: Revision | None = None
    comparison: Comparison | None = None


def work_out_release(
    snapshot: Snapshot, year: int, previous: Release | None, runner: Runner, *, name: str, reason: str
) -> NewRelease:
    config, provenance = snapshot.config, snapshot.provenance
    if previous is None:
        return NewRelease(replace(compute_with_counts(config, year, runner), release=name, reason=reason))

    old = runner.stage("read the previous release", partial(ComparedRelease.published, previous), retry=True)
    keep = config.aggregation.keep_units and _pooling_rules(old.provenance) == _pooling_rules(provenance)
    results = compute_with_counts(config, year, runner, old.headline if keep else None)
    results = replace(results, release=name, reason=reason)
    results, comparison = runner.stage(
        "compare with the previous release", partial(_revise, results, provenance, old)
    )
    revision = Revision(
        previous=previous.manifest.release,
        previous_manifest_sha256=previous.manifest_sha256,
        differences=comparison.differences,
        units_kept=keep,
        reformed_parents=list(results.reformed_parents),
    )
    return NewRelease(results, revision, comparison)


def compute_with_counts(
    config: Config, year: int, runner: Runner, units: pd.DataFrame | None = None
) -> Results:
    """Every release keeps its counts, for the day when it is revised."""
    results = compute(config, year, runner, units)
    return results.adding(counts_table(results.inputs.counts))


def with_revised_flags(results: Results, old: pd.DataFrame) -> Results:
    """`old` holds the key and `life_expectancy`. A row that it lacks is new, and so not revised."""
    headline = results.headline
    before = headline[list(KEY)].merge(
        old[[*KEY, "life_expectancy"]], how="left", on=list(KEY), indicator=True
    )
    moved = differ_as_published(before["life_expectancy"].to_numpy(), headline["life_expectancy"].to_numpy())
    flags = from_labels(headline["flags"]) | Flag.REVISED.where(
        moved & (before["_merge"] == "both").to_numpy()
    )
    return results.adding(Table(results.tables[HEADLINE.name].spec, headline.assign(flags=to_labels(flags))))


def _revise(results: Results, provenance: Provenance, old: ComparedRelease) -> tuple[Results, Comparison]:
    results = with_revised_flags(results, old.headline)
    comparison = compare(old, ComparedRelease.computed(results, provenance))
    comparison = replace(comparison, reason=results.reason, reformed_parents=results.reformed_parents)
    return results.adding(*comparison.tables), comparison


def _pooling_rules(provenance: Provenance) -> list[Any]:
    """`exclude` is not among them: a change to it forms again only the parents that it touches."""
    return [provenance.settings.get(key) for key in (*_POOLING_RULES, "aggregation.strategy")]
