"""Write the manifest of a release, which completes its folder."""

import json
import os
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from wardlife.release.checksums import Checksum, files_under
from wardlife.release.manifest import DRAFT, FORMAT_VERSION, INTERNAL, Manifest, WarningRecord
from wardlife.release.opening import Release, has_internal
from wardlife.release.provenance import Provenance
from wardlife.release.results import Results
from wardlife.release.stored_warnings import store_warnings
from wardlife_kernels.threads import parallel_map

ORIGIN = f"{INTERNAL}/origin.json"
"""The file that holds the configuration's full path, so that a release that has been moved can find its inputs.

It is not public.
"""


def places_of_configuration(release: Release) -> Iterator[Path]:
    """Yield the paths at which to look for the configuration file that a release was made with.

    The release's folder may since have been moved, alone or together with its input files.
    """
    if has_internal(release) and ORIGIN in release.manifest.outputs:
        yield Path(json.loads((release.path / ORIGIN).read_bytes())["configuration_file"])
    beside = release.path.resolve() / release.manifest.configuration_file
    yield beside.parent.resolve() / beside.name


def write_manifest(folder: Path, results: Results, provenance: Provenance) -> None:
    """Complete a release's folder by writing its manifest. The tables and reports must be written already.

    The run's warnings and the full path of its configuration file are first stored under `internal/`.
    """
    config_file = results.config.folder.resolve() / results.config.path.name
    (folder / INTERNAL).mkdir(exist_ok=True)
    (folder / ORIGIN).write_text(
        json.dumps({"configuration_file": str(config_file)}) + "\n", encoding="utf-8", newline="\n"
    )
    store_warnings(results.warnings, folder)
    # A draft is staged inside its own folder, and a release beside its own.
    home = folder.parent if results.release == DRAFT else folder
    names = list(files_under(folder))
    Manifest(
        format_version=FORMAT_VERSION,
        year=results.year,
        release=results.release,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        reason=results.reason,
        simulated=results.config.input.simulated,
        notes=list(results.notes),
        warnings=[
            WarningRecord(
                name=each.doubt.label,
                accepted=each.accepted,
                acceptances=tuple(entry.as_table() for entry in each.acceptances),
            )
            for each in results.warnings
        ],
        years_used=(results.units.windows.longest.first, results.units.windows.longest.last),
        secret_fingerprint=results.secret_fingerprint,
        revision=results.revision,
        revision_number=results.revision_number,
        configuration_file=_relative(config_file, home.resolve()),
        outputs=dict(zip(names, parallel_map(lambda name: Checksum.of(folder / name), names), strict=True)),
        **dict(provenance),
    ).write(folder)


def _relative(path: Path, folder: Path) -> str:
    """Return the path from a folder to a file, or just the file's name if the two share no folder but the root.

    In that case the relative path would publish the full path in disguise.
    """
    related = path.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(path, folder)).as_posix() if related else path.name
