"""Record what a release is made from: its input files' checksums, its settings, and the version of wardlife."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any, Literal, Self

from pydantic import Field, ValidationError

from wardlife.config import Config
from wardlife.config.inputs import Input
from wardlife.release.checksums import ManifestRecord
from wardlife.release.used import UNITS

OPEN_AGE = "method.open_age"
APPROVAL = "publish.approval"
_UNORDERED = ("aggregation.exclude", "publish.formats", "publish.life_tables")
_PRESENTATION = {
    "input": ("translations", "commentary"),
    "setting": ("publish.languages", "publish.translations", "publish.commentary", "publish.workbook"),
}
"""The inputs and settings that only the pages and the workbook use, by their kind of `Difference`."""


class InputFile(ManifestRecord):
    """One input file, as a manifest records it."""

    path: str
    """The file's path relative to the configuration file, unless the configuration gave it in full."""
    part: int
    """The position of the entry, in the input's list of entries, that names this file.

    Each entry may have its own settings.
    """
    sha256: str | None = None
    """The file's checksum, or None if it could not be read."""
    bytes: int | None = None

    @property
    def content(self) -> tuple[int, str, str]:
        """A key for telling whether two input files supply the same data, wherever they are stored.

        It holds the position of the configuration entry that names the file, any folders in its path such as
        `year=2001`, and its checksum. Such a folder supplies a column of the data, so its name counts.
        """
        partitions = [folder for folder in PurePosixPath(self.path).parent.parts if "=" in folder]
        return self.part, "/".join(partitions), self.sha256 or ""


class Difference(ManifestRecord):
    """One input, setting or version that differs between two releases."""

    kind: Literal["input", "setting", "version"]
    name: str
    old: Any = None
    new: Any = None
    """The later value. For an input, `old` and `new` list the files that the other release lacks."""

    @property
    def is_presentation(self) -> bool:
        """Whether it concerns only the languages, the commentary or the choice of sheets, which enter no table."""
        return self.name in _PRESENTATION.get(self.kind, ())


class Provenance(ManifestRecord):
    """Everything that determines a release's figures: its input files, its settings and the software's versions.

    It is stored in the manifest, so that a later run can tell whether anything has changed.
    """

    versions: dict[str, str] = Field(min_length=1)
    """The versions of wardlife and its main libraries. Only a change to wardlife's own makes a new release."""
    configuration: dict[str, dict[str, Any]]
    inputs: dict[str, list[InputFile]]
    used: dict[str, str] | None = None
    """A digest of the values that the estimates used from each input.

    It is None before the run has computed, and in releases of version 1.0.
    """
    replaced_defaults: dict[str, Any] = Field(default_factory=dict)
    """Each default that the input did not allow, by dotted key. `configuration` has the value used in its place."""

    def differences_from(self, old: "Provenance") -> list[Difference]:
        """List the inputs, the settings and the version of wardlife that differ from an earlier release's.

        If both releases have hashes of the values that their estimates used (`used`), a change to an input's files,
        or to the settings for reading them, is listed only if it changed those values.
        """
        settings = old._settings_beside(self), self._settings_beside(old)
        found = [*_input_differences(old.inputs, self.inputs), *_differences("setting", *settings)]
        if old.used is not None and self.used is not None:
            changed = self._changed_digests(old)
            unused = set(Input.model_fields) - changed - {"simulated"}
            if changed & {"deaths", "population"}:
                unused.discard("lookup")
            relevant = [each for each in found if each.name.removeprefix("input.") not in unused]
            # A change to rows that are not used has still moved a flag or a pool.
            if changed and all(each.is_presentation for each in relevant):
                asked = (each.as_requested().settings for each in (old, self))
                others = [each for each in found if not each.is_presentation]
                others = others or [
                    each for each in _differences("setting", *asked) if not each.is_presentation
                ]
                relevant = [*others, *relevant]
            found = relevant
        versions = ({"wardlife": each.versions.get("wardlife")} for each in (old, self))
        return [*found, *_differences("version", *versions)]

    def _settings_beside(self, other: "Provenance") -> dict[str, Any]:
        """Return this release's settings in the form in which to compare them with another release's.

        Before version 1.4 a manifest recorded a default even if the input did not allow it. Beside such a manifest,
        the same default is given in place of the value that was used, so that no change is reported.
        """
        if other.used and UNITS in other.used:
            return self.settings
        recorded = other.settings
        return self.settings | {
            name: default for name, default in self.replaced_defaults.items() if recorded.get(name) == default
        }

    def gives_same_release_as(self, old: "Provenance") -> bool:
        """Return whether a release with this provenance is sure to have the same figures as an earlier one."""
        return not (self.differences_from(old) or self._changed_digests(old))

    def _changed_digests(self, old: "Provenance") -> set[str]:
        """Return the names of the inputs, such as `deaths`, whose values differ from an earlier release's.

        It compares the hashes in `used`, which cover only the values that the estimates took from each input. The
        result is empty if either release has no hashes. The hash of how small areas were merged (`UNITS`), which
        older releases lack, counts only if both have it.
        """
        if old.used is None or self.used is None:
            return set()
        changed = {each.name for each in _differences("setting", old.used, self.used)}
        return changed if UNITS in old.used and UNITS in self.used else changed - {UNITS}

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """Return a copy with new values for some settings, which are named by keys such as `method.open_age`."""
        configuration = deepcopy(self.configuration)
        for name, value in settings.items():
            section, _, key = name.partition(".")
            configuration.setdefault(section, {})[key] = value
        return self.model_copy(update={"configuration": configuration})

    def as_requested(self) -> Self:
        """Return a copy with the settings that the run was asked for, in place of those that it used.

        The two differ where the data did not allow a default, as when the last age band had to start at a lower age.
        """
        return self.with_settings(self.replaced_defaults)

    @property
    def protection(self) -> str | None:
        """How small counts are protected, `withhold` or `noise`, or None if they are not."""
        publish = self.configuration.get("publish", {})
        return publish.get("protection", "withhold") if publish.get("smallest_count") else None

    @property
    def settings(self) -> dict[str, Any]:
        """The settings by dotted key, without those that change no output: paths, `[execution]` and `approval`."""
        flat = {
            f"{section}.{key}": _without_paths(value) if section == "input" else value
            for section, keys in _with_defaults(self.configuration).items()
            for key, value in keys.items()
            if section != "execution"
            and (section, key) != ("publish", "secret")
            and f"{section}.{key}" != APPROVAL
        }
        return flat | {key: sorted(set(flat[key])) for key in _UNORDERED if key in flat}


def _with_defaults(configuration: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Fill in the keys that an earlier version's configuration lacks, so that they are not taken for a change."""
    try:
        return Config.model_validate({**configuration, "path": Path()}).model_dump(mode="json")
    except ValidationError:
        return configuration


def _without_paths(value: Any) -> Any:
    """Strip the file paths from one input's configuration, such as that of `deaths`, leaving how its files are read.

    Returns None if nothing is left.
    """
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
            removed, added = _only_in(before, after), _only_in(after, before)
            difference = Difference(kind="input", name=name, old=removed, new=added)
            # A catalogue or a commentary is no different for having another place in the list of languages.
            if not (difference.is_presentation and sorted(removed) == sorted(added)):
                yield difference


def _only_in(files: list[InputFile], others: list[InputFile]) -> list[str]:
    """Describe each of `files` whose content none of `others` has, by its name and the start of its checksum."""
    shared = {file.content for file in others}
    return [
        f"{PurePosixPath(file.path).name} ({(file.sha256 or 'missing')[:8]})"
        for file in files
        if file.content not in shared
    ]


def versions() -> dict[str, str]:
    """Return the installed versions of wardlife and of the libraries that it calculates with."""
    packages = ("wardlife", "numpy", "numba", "scipy", "pandas", "pyarrow", "duckdb")
    return {name: version(name) for name in packages}
