"""Check that a release is as it was published, and that its inputs still give its tables."""

import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wardlife.config import Config, validated
from wardlife.core.counts import Inputs
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.flags import Flag, flags_column, from_labels
from wardlife.core.runner import Runner
from wardlife.core.tables import TableSpec
from wardlife.disclosure.count_rules import CountRule
from wardlife.disclosure.earlier import AlreadyPublished
from wardlife.disclosure.protection import UNPROTECTED
from wardlife.disclosure.secret import Secret
from wardlife.indicators.observations import OBSERVATIONS
from wardlife.indicators.stored_inputs import AREAS, CARRIED, CAUSES, COUNTS, LOOKUP, SURVEYS
from wardlife.indicators.yearly_counts import YEARLY_COUNTS
from wardlife.production.compute import compute, read
from wardlife.production.preparation import prepare
from wardlife.production.previous import PreviousRelease, years_used
from wardlife.production.release_noise import STAND_IN, find_secret
from wardlife.production.restoring import stored_inputs
from wardlife.production.revising import Reviser, repeat_marks
from wardlife.release.history import History, folder_of_year
from wardlife.release.manifest import MANIFEST
from wardlife.release.opening import (
    Release,
    added_files,
    damaged_files,
    has_internal,
    open_release,
    open_revised_release,
)
from wardlife.release.provenance import Provenance, versions
from wardlife.release.results import Results
from wardlife.release.revision.comparison import COMPARISON_TABLES, REVISIONS
from wardlife.release.revision.marks import REVISION_COUNTS
from wardlife.release.snapshot import Snapshot
from wardlife.release.store import ReleaseStore
from wardlife.release.writing import places_of_configuration

_COMPARISON_TABLES = tuple(spec.name for spec in COMPARISON_TABLES)
_MODEL_TABLES = ("modelled", "hierarchical", "covariate_effects")
"""How the names of the hierarchical models' tables begin."""
TOLERANCE = 1e-9
"""The difference allowed in a recomputed number: relative, or absolute below 1.

Another processor or maths library may round the last digits differently.
"""
MODEL_TOLERANCE = 1e-6
"""The same for a modelled figure. A model is fitted by iteration, which magnifies differences in rounding."""


def find_damage(release: Release) -> list[Problem]:
    """List every file of a release that is missing, altered or added."""
    return [*damaged_files(release), *added_files(release), *check_manifest_chain(release)]


def check_manifest_chain(release: Release) -> Iterator[Problem]:
    """Yield a problem if a revision of this release, or the log of approvals, knew it by another manifest.

    A file and its checksum can be altered together, but those two hold the checksum of the manifest itself.
    """
    if folder := folder_of_year(release):
        for path in ReleaseStore(folder).releases():
            with suppress(InputError, OSError):
                later = open_release(path).manifest
                if (
                    later.revision
                    and f"{later.year}/{later.revision.previous}" == release.name
                    and later.revision.previous_manifest_sha256 != release.manifest_sha256
                ):
                    fault = f"is not the manifest that the next release was made from ({later.release})"
                    yield Problem(str(release.path / MANIFEST), fault, code=Code.DAMAGED_RELEASE)
    with suppress(InputError):  # A damaged log says nothing about the release's own files.
        yield from History.around(release).disagreements(release)


@dataclass(frozen=True)
class Recomputation:
    """The outcome of computing a release again and comparing the result with its stored tables."""

    source: str
    """What the release was computed again from, worded as the subject of a sentence."""
    agreeing: list[str]
    """The names of the tables that came out the same."""
    differences: list[Problem]
    notes: list[str]
    other_version: str | None
    """The version of wardlife that made the release, or None if it is this version."""


def recompute(release: Release, runner: Runner, config: Config | None = None) -> Recomputation:
    """Compute a release again, from its input files or else from its stored counts, and compare every table.

    The settings are always the manifest's. `config` says only where the input files now are.
    """
    secret, why_no_secret = _find_secret(release, config)
    try:
        snapshot, inputs = _find_inputs(release, config, runner)
    except InputError as error:
        if config or not has_internal(release):
            raise
        results, unchecked = _from_stored(release, runner, secret)
        reasons = "; ".join(problem.fault for problem in error.problems[:3])
        source = "The stored counts"
        notes = [f"It was made again from the counts under internal/, in its own units, since {reasons}."]
    else:
        results, unchecked = _from_files(release, snapshot, inputs, runner, secret)
        snapshot.refuse_if_changed()
        source, notes = "The inputs", ["It was made again from the input files."]
    rebuilt = [name for name, table in results.tables.items() if table.spec.public or has_internal(release)]
    # A later version may make tables that an earlier one did not.
    made_with = release.manifest.versions.get("wardlife")
    same_version = made_with == versions()["wardlife"]
    wanted = dict.fromkeys([*release.tables, *(name for name in rebuilt if same_version)])
    skipped = [name for name in wanted if name.removeprefix(UNPROTECTED) in unchecked]
    altered = [name for name in rebuilt if secret is STAND_IN and _holds_noise(results.tables[name].spec)]
    if altered:
        notes.append(f"These hold noise, and were not checked, since {why_no_secret}: {', '.join(altered)}.")
    names = [name for name in wanted if name not in (*skipped, *altered)]
    found = runner.stage(
        "compare the tables", lambda: {name: list(_differences(release, results, name)) for name in names}
    )
    notes += [
        f"It was made with {name} {then}, and this is {now}."
        for name, then in release.manifest.versions.items()
        if (now := versions().get(name, then)) != then
    ]
    if REVISIONS.name in skipped:
        notes.append(
            "The comparison with the release before was not rebuilt. "
            "That needs the input files, any secret, the earlier release in full, and version 1.5 or later."
        )
    if others := [name for name in skipped if "/" not in name and name not in _COMPARISON_TABLES]:
        notes.append(f"The release does not keep all that these need: {', '.join(others)}.")
    agreeing = [name for name in names if not found[name]]
    differences = [each for name in names for each in found[name]]
    return Recomputation(source, agreeing, differences, notes, None if same_version else made_with)


def _holds_noise(spec: TableSpec) -> bool:
    return isinstance(spec.disclosure, CountRule) or spec.name == OBSERVATIONS.name


def _find_secret(release: Release, moved: Config | None) -> tuple[Secret | None, str]:
    """Return the secret of a release, which is None if it has no noise, or else `STAND_IN` and why it was not found."""
    if release.manifest.secret_fingerprint is None:
        return None, ""
    settings, source = _loadable(release.manifest), str(release.path / MANIFEST)
    own = (validated(Config, settings | {"path": path}, source) for path in places_of_configuration(release))
    return find_secret(release, [moved] if moved and moved.publish.secret else own)


def _find_inputs(release: Release, moved: Config | None, runner: Runner) -> tuple[Snapshot, Inputs]:
    """Find and read a release's input files, and return their checksums and configuration with their contents.

    `moved`, if given, says where the files now are. A file that has changed is accepted if it still gives the values
    that the release used. Otherwise `InputError` is raised.
    """
    settings, source = _loadable(release.manifest.as_requested()), str(release.path / MANIFEST)
    if moved:
        # An early year of a back series may have been made without a survey.
        absent = {name for name in SURVEYS if not settings["input"].get(name)}
        files = moved.input.model_dump(mode="json", exclude=absent)
        candidates = [{**settings, "input": files, "path": moved.path}]
    else:
        candidates = [settings | {"path": path} for path in places_of_configuration(release)]
    failures = []
    for candidate in candidates:
        config = validated(Config, candidate, source)
        config.method.free_open_age()
        taking = partial(Snapshot.take, config, watch_configuration=False)
        snapshot = runner.stage("identify the input", taking, retry=True)
        changed = list(_changed_inputs(release, config, snapshot.provenance))
        try:
            inputs = read(config, release.manifest.year, runner, years_used(release))
            if changed:
                previous = _previous(release, snapshot)
                used = prepare(inputs, config, previous.keep_units if previous else None).used
                changed = list(
                    _changed_inputs(release, config, snapshot.provenance.model_copy(update={"used": used}))
                )
        except InputError as error:
            changed = changed or list(error.problems)
        if not changed:
            return snapshot, inputs
        failures.append(changed)
    raise InputError(*min(failures, key=len))


def _loadable(stored: Provenance) -> dict[str, Any]:
    """Return a release's stored configuration in a form that the current version accepts.

    Earlier versions allowed a blank label for a geographic level, so any such label is removed. That changes no
    table.
    """
    settings = deepcopy(stored.configuration)
    geography = settings.get("geography", {})
    for table in (geography, *geography.get("levels", {}).values()):
        for key in {"parent_label", "label"} & table.keys():
            if not (table[key] or "").strip():
                del table[key]
    return settings


def _changed_inputs(release: Release, config: Config, provenance: Provenance) -> Iterator[Problem]:
    """Yield a problem for each input file, or setting for reading one, that has changed since `release` was made.

    The catalogues and the commentary are not needed, since they enter no table.
    """
    remedy = "Give --config a configuration that names the inputs as they were"
    for difference in provenance.differences_from(release.manifest):
        if difference.kind == "input" and not difference.is_presentation:
            files = provenance.inputs.get(difference.name, [])
            place = config.folder / files[0].path if len(files) == 1 else config.folder
            state = "has changed since" if any(file.sha256 for file in files) else "is not where it was when"
            fault = f"the {difference.name} input {state} {release.name} was made"
            examples = tuple(f"wanted: {file}" for file in difference.old)
            yield Problem(str(place), fault, examples=examples, code=Code.INPUT_CHANGED, remedy=remedy)
        elif difference.name.startswith("input.") and difference.name in release.manifest.settings:
            fault = f"{difference.name} is not as it was for {release.name}: {json.dumps(difference.old)}"
            yield Problem(str(config.path), fault, code=Code.INPUT_CHANGED)


def _from_files(
    release: Release, snapshot: Snapshot, inputs: Inputs, runner: Runner, secret: Secret | None
) -> tuple[Results, Collection[str]]:
    """Compute a release again from its input files. Also returns the names of the tables that this cannot check."""
    previous = _previous(release, snapshot)
    if previous and secret is STAND_IN:
        previous = replace(previous, revise=partial(repeat_marks, release))
    unchecked = []
    if previous and not isinstance(previous.revise, Reviser):
        unchecked += [*_COMPARISON_TABLES, OBSERVATIONS.name]
    if any(_changed_inputs(release, snapshot.config, snapshot.provenance)):
        # These tables also hold years and columns that no figure uses.
        unchecked += [COUNTS.name, YEARLY_COUNTS.name, CAUSES.name, AREAS.name, LOOKUP.name, CARRIED.name]
    return compute(inputs, snapshot.config, previous, runner, secret), unchecked


def _from_stored(release: Release, runner: Runner, secret: Secret | None) -> tuple[Results, Collection[str]]:
    """Compute a release again from its stored counts. Also returns the names of the tables that this cannot check."""
    settings = _loadable(release.manifest)
    settings["aggregation"] = {**settings.get("aggregation", {}), "strategy": "none"}
    settings["checks"], settings["trend"] = {}, {}
    if AREAS.name not in release.tables or "hierarchical-time" in settings.get("models", {}).get("run", ()):
        settings["models"] = {}
    config = validated(Config, {**settings, "path": release.path / MANIFEST}, str(release.path / MANIFEST))
    previous = PreviousRelease.recorded_in(release, config, own_units=True)
    results = compute(stored_inputs(release), config, previous, runner, secret)
    # A release stores no earlier years, and the first releases store no table of areas.
    whole = AREAS.name in release.tables and not release.manifest.settings.get("trend.first_year")
    lacking = [
        name.removeprefix(UNPROTECTED) for name in release.tables if name not in results.tables and not whole
    ]
    if lacking or release.manifest.revision:
        lacking.append(
            OBSERVATIONS.name
        )  # It has rows from tables that were not made, or marks from a comparison.
    return results, (
        *_COMPARISON_TABLES,
        COUNTS.name,
        YEARLY_COUNTS.name,
        AREAS.name,
        *(spec.name for spec in SURVEYS.values()),
        LOOKUP.name,
        CARRIED.name,
        *lacking,
    )


def _previous(release: Release, snapshot: Snapshot) -> PreviousRelease | None:
    """Return the earlier release that `release` revised, or None if `release` is a first release.

    It is read from its own folder if that is next to `release` and intact. Otherwise a substitute is built from what
    `release` stores about it.
    """
    manifest = release.manifest
    if (revision := manifest.revision) is None:
        return None
    if not (found := open_revised_release(release, revision)):
        return PreviousRelease.recorded_in(release, snapshot.config, own_units=revision.units_kept)
    previous = PreviousRelease.of(found, snapshot, manifest.release, manifest.reason)
    previous = replace(previous, published=AlreadyPublished([release.tables], is_same_release=True))
    if REVISION_COUNTS.name not in release.tables:
        # Before version 1.5, a revision kept its units by another rule, and marked only its main table.
        own = PreviousRelease.recorded_in(release, snapshot.config, own_units=revision.units_kept)
        return replace(previous, keep_units=own.keep_units, revise=own.revise)
    can_compare = open_revised_release(release, revision.shown)
    return previous if can_compare else replace(previous, revise=partial(repeat_marks, release))


def _differences(release: Release, results: Results, name: str) -> Iterator[Problem]:
    """Yield a problem if one of a release's tables differs from the recomputed one."""
    source = str(release.path / f"{name}.parquet")
    if name not in release.tables or name not in results.tables:
        yield Problem(
            source, "is not made again" if name in release.tables else "is made now, and was not then"
        )
        return
    published, rebuilt = release.tables[name], results.tables[name].frame
    # A later version may add columns.
    if release.manifest.versions.get("wardlife") != versions()["wardlife"]:
        rebuilt = rebuilt[[column for column in rebuilt if column in published]]
        # Releases before version 1.5 lack this flag.
        if "flags" in rebuilt and not Flag.CONTRADICTED.on(from_labels(published["flags"])).any():
            rebuilt = rebuilt.assign(
                flags=flags_column(from_labels(rebuilt["flags"]) & ~Flag.CONTRADICTED.bit)
            )
    if published.shape != rebuilt.shape or list(published) != list(rebuilt):
        yield Problem(source, "has other rows or columns when it is made again")
        return
    tolerance = MODEL_TOLERANCE if name.rpartition("/")[2].startswith(_MODEL_TABLES) else TOLERANCE
    unlike = pd.DataFrame(
        {column: ~_alike(published[column], rebuilt[column], tolerance) for column in published}
    )
    if (rows := np.flatnonzero(unlike.any(axis=1))).size:
        cells = ((row, unlike.iloc[row].idxmax()) for row in rows[:5])
        examples = tuple(
            f"row {row + 1}, {column}: {published[column].iloc[row]} in the release, {rebuilt[column].iloc[row]} now"
            for row, column in cells
        )
        yield Problem(source, "differs when it is made again", len(rows), examples)


def _alike(published: pd.Series, rebuilt: pd.Series, tolerance: float) -> np.ndarray:
    """Return whether each cell of a stored column equals the recomputed one, within `tolerance` for numbers."""
    if all(map(pd.api.types.is_numeric_dtype, (published, rebuilt))):
        old, new = (column.to_numpy(dtype=np.float64, na_value=np.nan) for column in (published, rebuilt))
        return np.isclose(old, new, rtol=tolerance, atol=tolerance, equal_nan=True)
    old, new = (column.astype("str").reset_index(drop=True) for column in (published, rebuilt))
    return ((old == new) | (published.isna().to_numpy() & rebuilt.isna().to_numpy())).to_numpy()
