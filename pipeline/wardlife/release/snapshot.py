"""Record the state of a run's input files before it reads them, and notice if they change while it works."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from wardlife.config import Config, load_config
from wardlife.config.inputs import Boundaries
from wardlife.core.disk_faults import raise_if_disk_fault
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.inputs.files.paths import files_of, resolve_input_path
from wardlife.inputs.geography.maps.registry import with_side_files
from wardlife.release.checksums import Checksum
from wardlife.release.commentary import commentary_files
from wardlife.release.provenance import OPEN_AGE, InputFile, Provenance, versions
from wardlife.release.results import Results


class _Stamp(NamedTuple):
    """What the file system says of a file, which is enough to notice a change without reading it."""

    written: tuple[int, int, int]
    """The file's inode, its size, and the time at which it was last written."""
    touched: int
    """The time of its last change of any kind.

    This moves even if the time of writing is put back, and also when a backup links to the file.
    """


@dataclass(frozen=True)
class Snapshot:
    """The configuration and input files of a run, as they were before it read anything."""

    config: Config
    provenance: Provenance
    stamps: Mapping[Path, _Stamp | None]
    watches_configuration: bool
    """Whether `config` was loaded from a file that can be read again, and that must not change."""

    @classmethod
    def take(cls, config: Config, *, watch_configuration: bool = True) -> Self:
        """Take the checksum of every input file that a configuration names."""
        files = list(_files(config))
        stamps = {path: _stamp(path) for _, _, path in files}
        inputs: dict[str, list[InputFile]] = {}
        for key, part, path in files:
            inputs.setdefault(key, []).append(_identify(config, part, path))
        provenance = Provenance(
            versions=versions(), configuration=config.model_dump(mode="json"), inputs=inputs
        )
        return cls(config, provenance, stamps, watch_configuration and config.path.is_file())

    def is_same_request_as(self, release: Provenance) -> bool:
        """Return whether an existing release was made from the same files, settings and version as this run.

        Only the files' checksums are compared, so their data need not be loaded.
        """
        # An open age that is written out may not fall, so it is not the same request as a default that did.
        insists = OPEN_AGE in release.replaced_defaults and not self.config.method.open_age_may_fall
        return not insists and self.provenance.gives_same_release_as(release.as_requested())

    def provenance_of(self, results: Results) -> Provenance:
        """Return the record of a finished run's inputs and settings, for its release's manifest.

        To the checksums taken at the start, this adds hashes of the input values that the estimates used, the
        settings that were really used, and any defaults that the data did not allow.
        """
        asked = self.provenance
        used = asked.model_copy(
            update={"configuration": results.config.model_dump(mode="json"), "used": results.used}
        )
        replaced = {each.name: each.old for each in used.differences_from(asked)}
        return used.model_copy(update={"replaced_defaults": replaced})

    def refuse_if_changed(self) -> None:
        """Raise `InputError` if an input file or the configuration has changed since the start of the run.

        Otherwise the manifest would name one content while the figures came from another, or a run with outdated
        settings would become the latest release.
        """
        files = list(_files(self.config))
        changed = self.stamps.keys() ^ {path for _, _, path in files}
        for key, part, path in files:
            before, after = self.stamps.get(path), _stamp(path)
            if before != after and not (
                before
                and after
                and before.written == after.written
                and _identify(self.config, part, path) in self.provenance.inputs[key]
            ):
                changed.add(path)
        if self.watches_configuration and not _still_holds(self.config):
            changed.add(self.config.path)
        fault, remedy = "changed during the run, so nothing was written", "Run again once it is complete"
        refuse_if_any(
            Problem(str(path), fault, code=Code.INPUT_CHANGED, remedy=remedy) for path in sorted(changed)
        )


def _still_holds(config: Config) -> bool:
    """Return whether a configuration's file still gives the same settings. Its comments and layout may change."""
    with suppress(InputError):
        now = load_config(config.path)
        same_open_age = now.method.open_age_may_fall == config.method.open_age_may_fall
        return same_open_age and now.model_dump() == config.as_written.model_dump()
    return False


def _files(config: Config) -> Iterator[tuple[str, int, Path]]:
    """Yield (input name, entry position, path) for every input file that a configuration names.

    An input, such as `deaths`, may be a list of entries, and each entry may name several files.
    """
    for key, given in config.input:
        if isinstance(given, Boundaries):
            for path in with_side_files(resolve_input_path(config.folder, given.path)):
                yield key, 0, path
        elif isinstance(given, tuple):
            for part, source in enumerate(given):
                yield from ((key, part, path) for path in files_of(source, config.folder))
    for part, name in enumerate(config.publish.translations.values()):
        yield "translations", part, resolve_input_path(config.folder, name)
    for code, path in commentary_files(config).items():
        yield "commentary", config.publish.languages.index(code), path


def _stamp(path: Path) -> _Stamp | None:
    try:
        found = path.stat()
    except OSError as error:
        raise_if_disk_fault(error, path)
        return None
    return _Stamp((found.st_ino, found.st_size, found.st_mtime_ns), found.st_ctime_ns)


def _identify(config: Config, part: int, path: Path) -> InputFile:
    """Return the manifest's record of an input file: its path, checksum and size.

    `part` is the position of the configuration entry that names the file. A missing or forbidden file gets no
    checksum and raises no error here. It is reported when the input is read, along with all the other problems.
    """
    name = (path.relative_to(config.folder) if path.is_relative_to(config.folder) else path).as_posix()
    try:
        content = Checksum.of(path).model_dump() if path.is_file() else {}
    except OSError as error:
        raise_if_disk_fault(error, path)
        content = {}
    return InputFile(path=name, part=part, **content)
