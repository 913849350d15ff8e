"""Fill the folder of a release."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from datetime import UTC, datetime
from pathlib import Path

from wardlife.indicators.results import Results
from wardlife.release.checksums import Checksum, files_under
from wardlife.release.manifest import FORMAT_VERSION, INTERNAL, Manifest, Revision, Warned
from wardlife.release.provenance import Provenance
from wardlife.release.stored_warnings import store_warnings

ORIGIN = f"{INTERNAL}/origin.json"
"""Holds the full path of the configuration, for a release that has been moved. The public has no use for it."""


def seal(folder: Path, results: Results, provenance: Provenance, revision: Revision | None) -> None:
    """Add the manifest, once every other file is written."""
    config_file = results.config.folder.resolve() / results.config.path.name
    (folder / INTERNAL).mkdir(exist_ok=True)
    (folder / ORIGIN).write_text(
        json.dumps({"configuration_file": str(config_file)}) + "\n", encoding="utf-8", newline="\n"
    )
    store_warnings(results.warnings, folder)
    names = files_under(folder)
    with ThreadPoolExecutor() as pool:
        outputs = dict(zip(names, pool.map(Checksum.of, (folder / name for name in names)), strict=True))
    Manifest(
        format_version=FORMAT_VERSION,
        year=results.year,
        release=results.release,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        reason=results.reason,
        simulated=results.config.input.simulated,
        notes=list(results.notes),
        warnings=[Warned(name=each.doubt.label, accepted=each.accepted) for each in results.warnings],
        years_used=astuple(results.units.windows.longest),
        revision=revision,
        configuration_file=_relative(config_file, folder.resolve()),
        outputs=outputs,
        **dict(provenance),
    ).write(folder)


def _relative(path: Path, folder: Path) -> str:
    """Where the two share no folder but the root, the way from one to the other is the full path in disguise."""
    related = path.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(path, folder)).as_posix() if related else path.name
