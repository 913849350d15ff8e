"""Is a release as it was published, and do its inputs still give its tables?"""

import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from wardlife.config import Config, validated
from wardlife.core.counts import Inputs
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Runner
from wardlife.estimation.units.keeping import keep_units
from wardlife.estimation.units.minimum import Minimum
from wardlife.indicators.disclosure import UNPROTECTED
from wardlife.indicators.results import Results
from wardlife.indicators.stored_inputs import AREAS, COUNTS, SURVEY
from wardlife.production.releasing import begin
from wardlife.production.restoring import stored_inputs
from wardlife.production.revising import with_revised_flags, years_used
from wardlife.production.stages import form, read, work_out
from wardlife.release.manifest import MANIFEST
from wardlife.release.opening import Release, added_files, damaged_files, has_internal, open_release
from wardlife.release.provenance import Snapshot, versions
from wardlife.release.revision.ages import BY_AGE
from wardlife.release.revision.comparison import REVISIONS
from wardlife.release.writing import ORIGIN

TOLERANCE = 1e-9
"""Relative, or absolute below 1. Another processor or maths library may round the last digits differently."""


def find_damage(release: Release) -> list[Problem]:
    return [*damaged_files(release), *added_files(release), *_disowned(release)]


def _disowned(release: Release) -> Iterator[Problem]:
    """A file and its checksum can be altered together, but the next release holds the manifest's checksum."""
    name = release.manifest.release
    with suppress(InputError, OSError, ValueError):
        revision = open_release(release.path.resolve().parent / f"r{int(name[1:]) + 1:03d}").manifest.revision
        if (
            release.path.resolve().name == name
            and revision
            and revision.previous_manifest_sha256 != release.manifest_sha256
        ):
            yield Problem(
                str(release.path / MANIFEST), "is not the manifest that the next release was made from"
            )


@dataclass(frozen=True)
class Recomputation:
    source: str
    """What it was made again from, as the subject of a sentence."""
    agreeing: list[str]
    differences: list[Problem]
    notes: list[str]
    other_version: str | None
    """The version of wardlife that made the release, unless it is this one."""


def recompute(release: Release, runner: Runner, config: Config | None = None) -> Recomputation:
    """The settings are always the manifest's. `config` says only where the inputs now are."""
    try:
        snapshot, inputs = _find_inputs(release, config, runner)
    except InputError as error:
        if config or not has_internal(release):
            raise
        results, unchecked = _from_stored(release, runner)
        reasons = "; ".join(problem.message.partition(". ")[0] for problem in error.problems[:3])
        source = "The stored counts"
        notes = [f"It was made again from the counts under internal/, in its own units, since {reasons}."]
    else:
        results, unchecked = _from_files(release, snapshot, inputs, runner)
        snapshot.refuse_if_changed()
        source, notes = "The inputs", ["It was made again from the input files."]
    rebuilt = [name for name, table in results.tables.items() if table.spec.public or has_internal(release)]
    # A later version may make tables that an earlier one did not.
    made_with = release.manifest.versions.get("wardlife")
    same_version = made_with == versions()["wardlife"]
    wanted = dict.fromkeys([*release.tables, *(name for name in rebuilt if same_version)])
    skipped = [name for name in wanted if name.removeprefix(UNPROTECTED) in unchecked]
    names = [name for name in wanted if name not in skipped]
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
            "The comparison with the release before was not rebuilt. That needs the files, and it in full."
        )
    if others := [name for name in skipped if "/" not in name and name != REVISIONS.name]:
        notes.append(f"The release does not keep all that these need: {', '.join(others)}.")
    agreeing = [name for name in names if not found[name]]
    differences = [each for name in names for each in found[name]]
    return Recomputation(source, agreeing, differences, notes, None if same_version else made_with)


def _find_inputs(release: Release, moved: Config | None, runner: Runner) -> tuple[Snapshot, Inputs]:
    """Files that have changed will do, if they still give what the release used."""
    settings, source = release.manifest.configuration, str(release.path / MANIFEST)
    if moved:
        candidates = [{**settings, "input": moved.input.model_dump(mode="json"), "path": moved.path}]
    else:
        candidates = [settings | {"path": path} for path in _places_of_configuration(release)]
    failures = []
    for candidate in candidates:
        config = validated(Config, candidate, source)
        config.method.free_open_age()
        snapshot = runner.stage("identify the input", partial(Snapshot.take, config))
        failures.append(list(_other_inputs(release, snapshot)))
        try:
            inputs = read(config, release.manifest.year, runner, years_used(release))
        except InputError as error:
            failures[-1] = failures[-1] or list(error.problems)
            continue
        if not failures[-1]:
            return snapshot.having_read(inputs), inputs
        failures[-1] = list(_other_inputs(release, snapshot := snapshot.having_read(inputs)))
        if not failures[-1]:
            return snapshot, inputs
    raise InputError(*min(failures, key=len))


def _places_of_configuration(release: Release) -> Iterator[Path]:
    """The release may have moved alone, or together with its inputs."""
    if has_internal(release) and ORIGIN in release.manifest.outputs:
        yield Path(json.loads((release.path / ORIGIN).read_bytes())["configuration_file"])
    beside = release.path.resolve() / release.manifest.configuration_file
    yield beside.parent.resolve() / beside.name


def _other_inputs(release: Release, snapshot: Snapshot) -> Iterator[Problem]:
    advice = "Give --config a configuration that names the inputs as they were"
    for difference in snapshot.provenance.differences_from(release.manifest):
        if difference.kind == "input":
            files = snapshot.provenance.inputs.get(difference.name, [])
            place = snapshot.config.folder / files[0].path if len(files) == 1 else snapshot.config.folder
            fault = "has changed since" if any(file.sha256 for file in files) else "is not where it was when"
            message = f"the {difference.name} input {fault} {release.name} was made. {advice}"
            yield Problem(str(place), message, examples=tuple(f"wanted: {file}" for file in difference.old))
        elif difference.name.startswith("input.") and difference.name in release.manifest.settings:
            message = f"{difference.name} is not as it was for {release.name}: {json.dumps(difference.old)}"
            yield Problem(str(snapshot.config.path), message)


def _from_files(
    release: Release, snapshot: Snapshot, inputs: Inputs, runner: Runner
) -> tuple[Results, Collection[str]]:
    """Also returns the names of the tables that cannot be rebuilt."""
    manifest, revision, previous = release.manifest, release.manifest.revision, _previous(release)
    if revision is None or previous:
        begun = begin(
            snapshot, manifest.year, inputs, previous, runner, name=manifest.release, reason=manifest.reason
        )
        return begun.finish(runner).results, ()
    return _alone(release, snapshot.config, inputs, runner, revision.units_kept), (
        REVISIONS.name,
        BY_AGE.name,
    )


def _from_stored(release: Release, runner: Runner) -> tuple[Results, Collection[str]]:
    settings = dict(release.manifest.configuration)
    settings["aggregation"] = {**settings.get("aggregation", {}), "strategy": "none"}
    settings["checks"], settings["trend"] = {}, {}
    if AREAS.name not in release.tables or "hierarchical-time" in settings.get("models", {}).get("run", ()):
        settings["models"] = {}
    config = validated(Config, {**settings, "path": release.path / MANIFEST}, str(release.path / MANIFEST))
    results = _alone(release, config, stored_inputs(release), runner, own_units=True)
    # It keeps no earlier years, and the first releases keep no table of areas.
    whole = AREAS.name in release.tables and not release.manifest.settings.get("trend.first_year")
    lacking = [name for name in release.tables if name not in results.tables and not whole]
    return results, (REVISIONS.name, BY_AGE.name, COUNTS.name, AREAS.name, SURVEY.name, *lacking)


def _alone(release: Release, config: Config, inputs: Inputs, runner: Runner, own_units: bool) -> Results:
    """Without the release before, whose say in the units and in the counts withheld is taken from this one."""
    own, is_revision = release.life_expectancy, release.manifest.revision is not None
    keeping = partial(keep_units, previous=own, minimum=Minimum.of(config.method), pooled_on=None)
    new = work_out(
        config, release.manifest.year, form(inputs, config, runner, keeping if own_units else None), runner
    )
    if is_revision:
        before = release.tables[REVISIONS.name].query("status != 'added'")
        new = with_revised_flags(new, before.rename(columns={"old_life_expectancy": "life_expectancy"}))
        new = new.following(release.tables)
        if new.disclosure and len(own) == len(new.disclosure.keys):
            hidden = new.results.headline["deaths"] < new.disclosure.smallest
            new = replace(
                new,
                disclosure=replace(new.disclosure, hidden_counts=(hidden | own["deaths"].isna()).to_numpy()),
            )
    return new.protected(runner)


def _previous(release: Release) -> Release | None:
    if revision := release.manifest.revision:
        with suppress(InputError):
            found = open_release(release.path.resolve().parent / revision.previous)
            same = found.manifest_sha256 == revision.previous_manifest_sha256
            if same and has_internal(found) and not damaged_files(found):
                return found
    return None


def _differences(release: Release, results: Results, name: str) -> Iterator[Problem]:
    source = str(release.path / f"{name}.parquet")
    if name not in release.tables or name not in results.tables:
        yield Problem(
            source, "is not made again" if name in release.tables else "is made now, and was not then"
        )
        return
    published, rebuilt = release.tables[name], results.tables[name].frame
    if published.shape != rebuilt.shape or list(published) != list(rebuilt):
        yield Problem(source, "has other rows or columns when it is made again")
        return
    unlike = pd.DataFrame({column: ~_alike(published[column], rebuilt[column]) for column in published})
    if (rows := np.flatnonzero(unlike.any(axis=1))).size:
        cells = ((row, unlike.iloc[row].idxmax()) for row in rows[:5])
        examples = tuple(
            f"row {row + 1}, {column}: {published[column].iloc[row]} in the release, {rebuilt[column].iloc[row]} now"
            for row, column in cells
        )
        yield Problem(source, "differs when it is made again", len(rows), examples)


def _alike(published: pd.Series, rebuilt: pd.Series) -> np.ndarray:
    if all(map(pd.api.types.is_numeric_dtype, (published, rebuilt))):
        old, new = (column.to_numpy(dtype=np.float64, na_value=np.nan) for column in (published, rebuilt))
        return np.isclose(old, new, rtol=TOLERANCE, atol=TOLERANCE, equal_nan=True)
    old, new = (column.astype("str").reset_index(drop=True) for column in (published, rebuilt))
    return ((old == new) | (published.isna().to_numpy() & rebuilt.isna().to_numpy())).to_numpy()
