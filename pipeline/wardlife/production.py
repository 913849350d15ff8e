"""From a configuration to a release."""

import json
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from wardlife.config import Config
from wardlife.publish.files import write_files
from wardlife.release.checksums import Checksum, files_under
from wardlife.release.shelf import Shelf
from wardlife.results import Results
from wardlife.runner import Runner
from wardlife.stages import compute


@dataclass(frozen=True)
class Outcome:
    release: Path
    results: Results


def produce(config: Config, year: int, root: Path, runner: Runner) -> Outcome:
    shelf = Shelf(root / str(year))
    results = compute(config, year, runner)
    release = shelf.after(shelf.latest())
    results = replace(results, release=release.name)
    runner.stage("write the release", partial(_write, shelf, release, results), retry=True)
    return Outcome(release, results)


def _write(shelf: Shelf, release: Path, results: Results) -> None:
    with shelf.staging(release) as folder:
        write_files(results, folder)
        manifest = {
            "format_version": 1,
            "notes": results.notes,
            "simulated": results.config.input.simulated,
            "configuration": results.config.model_dump(mode="json"),
            "outputs": {name: Checksum.of(folder / name).model_dump() for name in files_under(folder)},
        }
        (folder / "manifest.json").write_text(json.dumps(manifest, indent=2), encoding="utf-8")
