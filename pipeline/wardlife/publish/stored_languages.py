"""Set up the languages of a page that is made from stored releases, whose catalogues may since have changed or gone."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from wardlife.config import Config
from wardlife.config.geography import GeographySettings
from wardlife.config.publish import LANGUAGE_TAG, Publish
from wardlife.core.disk_faults import raise_if_disk_fault
from wardlife.core.errors import InputError
from wardlife.core.geography import NATION, PARENT
from wardlife.core.language import PLAIN_ENGLISH, Language, _, own_text
from wardlife.inputs.files.paths import resolve_input_path
from wardlife.publish.translation.languages import in_offices_words, linked
from wardlife.release.checksums import Checksum, is_regular_file
from wardlife.release.manifest import Manifest
from wardlife.release.opening import Release
from wardlife.release.writing import places_of_configuration

_PAGE_START = 100
"""The number of bytes at the start of a page that say its language."""


@dataclass(frozen=True)
class StoredWords:
    """What a stored release calls its places, by the rules that its report followed."""

    geography: GeographySettings
    given_nation_name: str
    """The name that the office gave to the nation, or else that of its only parent, or else ""."""
    nation_name: str
    """The name to show for the nation. Both names are `Text`, to be shown with `translated`."""

    @classmethod
    def of(cls, configuration: Mapping[str, Any], rows: pd.DataFrame) -> Self:
        """Take the words from a release's stored settings and the rows of its main table."""
        unnamed = Publish().nation_name
        name = configured = configuration.get("publish", {}).get("nation_name", unnamed)
        parents = rows[rows["level"] == PARENT].drop_duplicates("area_code")
        if configured == unnamed:
            is_named = len(parents) == 1 and parents["area_name"].iloc[0] != parents["area_code"].iloc[0]
            name = parents["area_name"].iloc[0] if is_named else ""
        shown = own_text(name) if name else _("All areas")
        if rows["area_name"][rows["level"] == NATION].iloc[0] != configured:
            shown = _("{name} (simulated)", name=shown)
        # Stored settings are not validated again: the version that made a release may have allowed other values.
        geography = GeographySettings.model_construct(**configuration.get("geography", {}) | {"levels": {}})
        return cls(geography, shown if name else "", shown)

    def in_language(self, language: Language) -> Language:
        """Return a language that uses these words."""
        return in_offices_words(language, self.geography, self.given_nation_name)


def language_codes(manifest: Manifest) -> Sequence[str]:
    """Return the languages that a release was published in. An early release has only English."""
    return manifest.configuration.get("publish", {}).get("languages") or [PLAIN_ENGLISH.code]


def name_in_release(manifest: Manifest, name: str, code: str) -> str:
    """Return what a release calls a page such as `report.html` in a language, or in its first if it lacks that one."""
    return Language(code, is_first=code not in language_codes(manifest)[1:]).file_name(name)


def stored_languages(
    release: Release, *, allow_edited: bool, config: Config | None = None
) -> tuple[list[Language], list[str]]:
    """Return a release's languages, and a sentence for the user about each catalogue that could not be used.

    A language has the built-in translations if the office's catalogue cannot be used, and English takes its place if
    there are none. A catalogue that was edited after the release was made is used only if `allow_edited` is true.
    `config` says where else the catalogues may be.
    """
    found: dict[str, Language] = {}
    notes = []
    for code in language_codes(release.manifest):
        language = None
        if has_own := code in release.manifest.configuration.get("publish", {}).get("translations", {}):
            paths = _own_catalogues(release, code, config, allow_edited=allow_edited)
            language = next(filter(None, (_loaded(code, path) for path in paths)), None)
        if language is None:
            language = _loaded(code, None) or PLAIN_ENGLISH
            if has_own or language.code != code:
                faults = "missing or damaged" if allow_edited else "missing or has changed"
                instead = "built-in translations are" if language.messages else "English is"
                notes.append(
                    f"The catalogue for {code} that {release.name} was made with is {faults}, "
                    f"so {instead} used in its place."
                )
        found.setdefault(language.code, language)
    return linked(list(found.values())), notes


def pages_in_other_languages(page: Path) -> list[str]:
    """Return the names of the translations that lie beside a page, such as `revisions.pt.html`.

    Each must declare the language that its name gives, so a user's own `revisions.old.html` is not taken for one.
    """
    names = []
    for path in sorted(page.parent.iterdir()) if page.parent.is_dir() else ():
        code = path.name.removeprefix(f"{page.stem}.").removesuffix(page.suffix)
        is_named = path.name == f"{page.stem}.{code}{page.suffix}" and LANGUAGE_TAG.fullmatch(code)
        if is_named and is_regular_file(path):
            with path.open("rb") as file:
                if f'<html lang="{code}"'.encode() in file.read(_PAGE_START):
                    names.append(path.name)
    return names


def _own_catalogues(release: Release, code: str, config: Config | None, *, allow_edited: bool) -> list[Path]:
    """Return the files that may be the office's catalogue for a language, with any that is unchanged first."""
    recorded = {file.sha256 for file in release.manifest.inputs.get("translations", [])}
    unchanged: list[Path] = []
    edited: list[Path] = []
    for path in _places_of_catalogue(release, code, config):
        try:
            if is_regular_file(path):
                (unchanged if Checksum.of(path).sha256 in recorded else edited).append(path)
        except OSError as error:
            raise_if_disk_fault(error, path)
    return unchanged + edited * allow_edited


def _places_of_catalogue(release: Release, code: str, config: Config | None) -> Iterator[Path]:
    """Yield the paths that `config`, and then the release's own settings, give for a language's catalogue."""
    if config and code in config.publish.translations:
        yield resolve_input_path(config.folder, config.publish.translations[code])
    name = release.manifest.configuration["publish"]["translations"][code]
    # The record of where the configuration was may be damaged.
    with suppress(FileNotFoundError, ValueError, KeyError):
        yield from (resolve_input_path(path.parent, name) for path in places_of_configuration(release))


def _loaded(code: str, own: Path | None) -> Language | None:
    """Return a language with its built-in entries and those of an office's catalogue, or None if it cannot be had."""
    if code == PLAIN_ENGLISH.code and not own:
        return PLAIN_ENGLISH
    from wardlife.publish.translation import catalogue  # Only now is Babel needed.

    with suppress(InputError):
        locale = catalogue.locale_of(code, code)
        paths = [path for path in (catalogue.shipped_catalogue(code), own) if path]
        if paths or locale.language == PLAIN_ENGLISH.code:
            return catalogue.language_from(code, locale, paths)
    return None
