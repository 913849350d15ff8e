"""Set up the languages in which a release's pages and workbook are written."""

from collections.abc import Sequence
from dataclasses import replace

from wardlife.config import Config
from wardlife.config.geography import GeographySettings
from wardlife.core.language import PLAIN_ENGLISH, Language
from wardlife.core.shell import shell_quoted
from wardlife.core.text import counted

_MOST_NAMED = 20


def load_languages(config: Config) -> list[Language]:
    """Return each of `[publish] languages`, with its catalogues read. Raises `InputError` if one cannot be used."""
    publish = config.publish
    if publish.languages == (PLAIN_ENGLISH.code,) and not publish.translations:
        return [PLAIN_ENGLISH]
    from wardlife.publish.translation.catalogue import load_language  # Only now is Babel needed.

    return linked([load_language(code, config) for code in publish.languages])


def describe_untranslated(config: Config) -> list[str]:
    """Return lines that name the entries which each language lacks, and which its pages therefore show in English."""
    lines = []
    for language in load_languages(config):
        if language.locale == PLAIN_ENGLISH.locale:
            continue
        from wardlife.publish.translation.catalogue import quoted, untranslated

        if missing := untranslated(language, config):
            code = language.code
            path = config.publish.translations.get(code, f"{code}.po")
            lines += [
                f"{config.publish.translations.get(code, code)}: no translation for {counted(len(missing), 'text')}, "
                f"shown in English. To list them in a catalogue, run wardlife translate {code} --out "
                f"{shell_quoted(str(config.folder / path))} --config {shell_quoted(str(config.path))}",
                *(f"    {quoted(each.english)}" for each in missing[:_MOST_NAMED]),
                *[f"    and {len(missing) - _MOST_NAMED:,} more"] * (len(missing) > _MOST_NAMED),
            ]
    return lines


def linked(languages: Sequence[Language]) -> list[Language]:
    """Tell each language whether it is the first, and what the others' files are called."""
    infixes = [(each.code, f".{each.code}" if position else "") for position, each in enumerate(languages)]
    return [
        replace(each, is_first=not position, others=tuple(infixes[:position] + infixes[position + 1 :]))
        for position, each in enumerate(languages)
    ]


def in_offices_words(language: Language, geography: GeographySettings, nation_name: str) -> Language:
    """Return a language that uses an office's words for its places. An empty `nation_name` gives `the nation`."""
    return replace(
        language,
        area_label=geography.area_label,
        parent_label=geography.parent_label,
        nation_name=nation_name,
    )
