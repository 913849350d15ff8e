"""What a release is made from: inputs known by their content, settings, and the version of wardlife."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationError

from wardlife.config import Config
from wardlife.config.inputs import Boundaries, Input
from wardlife.core.counts import Inputs
from wardlife.core.errors import Problem, refuse_if_any
from wardlife.inputs.maps.shapefile import with_side_files
from wardlife.inputs.paths import files_of, located
from wardlife.release.checksums import Checksum, Record
from wardlife.release.used import digests_of

_UNORDERED = ("aggregation.exclude", "publish.formats", "publish.life_tables")


class InputFile(Record):
    path: str
    """Relative to the configuration file, unless that gave it in full."""
    part: int
    """Which entry of the input's list it belongs to. Each entry may be read with settings of its own."""
    sha256: str | None = None
    """None for a file that could not be read."""
    bytes: int | None = None

    @property
    def content(self) -> tuple[int, str, str]:
        """A folder such as `year=2001` supplies a column, so its name is part of the content."""
        partitions = [folder for folder in PurePosixPath(self.path).parent.parts if "=" in folder]
        return self.part, "/".join(partitions), self.sha256 or ""


class Difference(Record):
    kind: Literal["input", "setting", "version"]
    name: str
    old: Any = None
    new: Any = None
    """For an input, the start of each checksum that the other release lacks."""


class Provenance(Record):
    versions: dict[str, str] = Field(min_length=1)
    """Only wardlife's own counts as a change. The others are for the record."""
    configuration: dict[str, dict[str, Any]]
    inputs: dict[str, list[InputFile]]
    used: dict[str, str] | None = None
    """A digest of what was taken from each input. None until they are read, and in releases of version 1.0."""

    def differences_from(self, old: "Provenance") -> list[Difference]:
        """Empty if the two are sure to give the same figures."""
        inputs = list(_input_differences(old.inputs, self.inputs))
        settings = list(_differences("setting", old.settings, self.settings))
        if old.used is not None and self.used is not None:
            # Files, and the settings that they are read with, matter only through what was read.
            changed = [each.name for each in _differences("setting", old.used, self.used)]
            if {"deaths", "population"}.intersection(changed):
                changed.append("lookup")
            ignored = {
                name
                for each in Input.model_fields
                if each not in (*changed, "simulated")
                for name in (each, f"input.{each}")
            }
            inputs, settings = (
                [each for each in found if each.name not in ignored] for found in (inputs, settings)
            )
            if changed and not (inputs or settings):
                inputs = [
                    Difference(
                        kind="input", name="deaths" if changed[0] == "checks" else changed[0], old=[], new=[]
                    )
                ]
        versions = ({"wardlife": each.versions.get("wardlife")} for each in (old, self))
        return [*inputs, *settings, *_differences("version", *versions)]

    @property
    def settings(self) -> dict[str, Any]:
        """By dotted key, without what changes no figure: where the files are, and where the work runs."""
        flat = {
            f"{section}.{key}": _without_paths(value) if section == "input" else value
            for section, keys in _with_defaults(self.configuration).items()
            for key, value in keys.items()
            if section != "execution"
        }
        return flat | {key: sorted(set(flat[key])) for key in _UNORDERED if key in flat}


def _with_defaults(configuration: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """An earlier version's lacks the keys that came later, which is no change of setting."""
    try:
        return Config.model_validate({**configuration, "path": Path()}).model_dump(mode="json")
    except ValidationError:
        return configuration


def _without_paths(value: Any) -> Any:
    """Of an input, the settings that its files are read with, or None if it has none."""
    if not isinstance(value, str | dict | list):
        return value
    parts = [
        {key: setting for key, setting in part.items() if key != "path"} if isinstance(part, dict) else {}
        for part in (value if isinstance(value, list) else [value])
    ]
    return None if not any(parts) else parts[0] if len(parts) == 1 else parts


def _differences(
    kind: Literal["setting", "version"], old: Mapping[str, Any], new: Mapping[str, Any]
) -> Iterator[Difference]:
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            yield Difference(kind=kind, name=name, old=old.get(name), new=new.get(name))


def _input_differences(
    old: Mapping[str, list[InputFile]], new: Mapping[str, list[InputFile]]
) -> Iterator[Difference]:
    for name in {**old, **new}:
        before, after = old.get(name, []), new.get(name, [])
        if sorted(file.content for file in before) != sorted(file.content for file in after):
            yield Difference(
                kind="input", name=name, old=_only_in(before, after), new=_only_in(after, before)
            )


def _only_in(files: list[InputFile], others: list[InputFile]) -> list[str]:
    shared = {file.content for file in others}
    return [
        f"{PurePosixPath(file.path).name} ({(file.sha256 or 'missing')[:8]})"
        for file in files
        if file.content not in shared
    ]


def versions() -> dict[str, str]:
    return {
        name: version(name) for name in ("wardlife", "numpy", "numba", "scipy", "pandas", "pyarrow", "duckdb")
    }


class _Stamp(NamedTuple):
    written: tuple[int, int, int]
    """Which file it is, its size, and when it was last written."""
    touched: int
    """Moves with any change, even one that puts the time back, and also when a backup links to the file."""


@dataclass(frozen=True)
class Snapshot:
    """The provenance of a run, taken before it reads anything."""

    config: Config
    provenance: Provenance
    stamps: Mapping[Path, _Stamp | None]

    @classmethod
    def take(cls, config: Config) -> Self:
        files = list(_files(config))
        stamps = {path: _stamp(path) for _, _, path in files}
        inputs: dict[str, list[InputFile]] = {}
        for key, part, path in files:
            inputs.setdefault(key, []).append(_identify(config, part, path))
        provenance = Provenance(
            versions=versions(), configuration=config.model_dump(mode="json"), inputs=inputs
        )
        return cls(config, provenance, stamps)

    def having_read(self, inputs: Inputs) -> Self:
        return replace(
            self, provenance=self.provenance.model_copy(update={"used": digests_of(inputs, self.config)})
        )

    def refuse_if_changed(self) -> None:
        """Otherwise the manifest would name one content, and the figures come from another."""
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
        message = "changed during the run, so nothing was written. Run again once it is complete"
        refuse_if_any(Problem(str(path), message) for path in sorted(changed))


def _files(config: Config) -> Iterator[tuple[str, int, Path]]:
    """Each input's key, the position of an entry in its list, and a file of that entry."""
    for key, given in config.input:
        if isinstance(given, Boundaries):
            yield from ((key, 0, path) for path in with_side_files(located(config.folder, given.path)))
        elif isinstance(given, tuple):
            for part, source in enumerate(given):
                yield from ((key, part, path) for path in files_of(source, config.folder))


def _stamp(path: Path) -> _Stamp | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return _Stamp((found.st_ino, found.st_size, found.st_mtime_ns), found.st_ctime_ns)


def _identify(config: Config, part: int, path: Path) -> InputFile:
    """A file that cannot be read is left for reading to report, with all the other problems."""
    name = (path.relative_to(config.folder) if path.is_relative_to(config.folder) else path).as_posix()
    try:
        content = Checksum.of(path).model_dump() if path.is_file() else {}
    except OSError:
        content = {}
    return InputFile(path=name, part=part, **content)
