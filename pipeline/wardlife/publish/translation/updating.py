"""Write a new catalogue for an office to fill in, or add this version's entries to one that it has."""

from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from babel.messages import Catalog, Message
from babel.messages.pofile import write_po

from wardlife.config import Config
from wardlife.config.publish import LANGUAGE_TAG
from wardlife.core.disk import flush, move, naming_in_errors
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.language import OWN_TEXT, PLURAL, SINGULAR, gender_context
from wardlife.publish.translation import catalogue as reading
from wardlife.publish.translation.entries import (
    COMMON_LABELS,
    Entry,
    label_entries,
    office_labels,
    own_text_entries,
    product_entries,
)

_INSTRUCTIONS = """\
# Translations of wardlife's pages and workbook. Write each one as plain text: HTML and formulas are not interpreted.
# Keep each {placeholder}, in any order. A capital, as in {Area}, capitalises its value.
# Any entry may use {area} and {parent}, the office's words for its places, and {nation}.
# {area:plural} is the plural. {area:a} adds the English "a" or "an", so write your own article in its place.
# {area:o|a} chooses by gender: it gives o if you translate that word's "gender" entry as 1, and a if as 2."""


class Progress(NamedTuple):
    """How far a catalogue is translated."""

    total: int
    missing: list[str]
    """The English of each entry that needs a translation."""
    unused: int
    """The number of translations that are kept although this version has no such text."""
    broken: list[Problem]


def update_catalogue(code: str, path: Path, config: Config | None = None, reason: str = "") -> Progress:
    """Write the catalogue of a language to `path`, keeping every translation that the file already has.

    The office's own texts in `config`, and the `reason` for a release, get entries too.
    Raises `InputError`, and changes nothing, if the file is not a catalogue of that language.
    """
    if not LANGUAGE_TAG.fullmatch(code) or path.suffix != ".po":
        fault = "needs a language's tag and a file that ends in .po, as in: cy --out welsh.po"
        raise InputError(Problem("wardlife translate", fault, code=Code.INVALID_SETTING))
    locale = reading.locale_of(code, "LANGUAGE")
    source = path if path.exists() else reading.shipped_catalogue(code)
    old = reading.read_catalogue(source) if source else Catalog(locale, project="wardlife", fuzzy=False)
    reading.refuse_other_language(old, locale, path)
    if source != path:
        credit = old.header_comment.removeprefix(_INSTRUCTIONS) if source else ""
        old.header_comment = _INSTRUCTIONS + credit
    labels = (*COMMON_LABELS, *(office_labels(config) if config else ()))
    entries = [each for label in labels for each in label_entries(label)]
    entries += [*(own_text_entries(config) if config else ()), *[Entry(OWN_TEXT, reason)] * bool(reason)]
    entries += product_entries()
    _replace_entries(old, {each.key: each for each in entries})
    _write(old, path)
    written = reading.read_catalogue(path)
    messages = [each for each in written if each.id]
    missing = [reading.key_of(each)[1] for each in messages if not reading.is_translated(each)]
    return Progress(len(messages), missing, len(written.obsolete), reading.broken_entries(written, path))


def _replace_entries(catalogue: Catalog, entries: dict[tuple[str, str], Entry]) -> None:
    """Give a catalogue these entries, with the translations that it has. Others are marked obsolete.

    The office's own words and texts stay in use, since they may come from a configuration that was not given.
    """
    held = {reading.key_of(each): each for each in (*catalogue.obsolete.values(), *catalogue) if each.id}
    for each in list(catalogue):
        catalogue.delete(each.id, each.context)
    catalogue.obsolete.clear()
    for key, entry in entries.items():
        _add(catalogue, entry, held.pop(key, None))
    for (context, english), message in held.items():
        if context in (OWN_TEXT, SINGULAR, PLURAL) or context.startswith(gender_context("")):
            _add(catalogue, Entry(context, english), message)
        elif any(reading.forms_of(message)):
            catalogue.obsolete[context, english] = message


def _add(catalogue: Catalog, entry: Entry, earlier: Message | None) -> None:
    """Add an entry with its earlier translation, which is marked for review if it has gained or lost its plural."""
    forms = reading.forms_of(earlier) if earlier else ()
    count = catalogue.num_plurals if entry.english_plural else 1
    needs_review = earlier and (
        earlier.fuzzy or (any(forms) and earlier.pluralizable != bool(entry.english_plural))
    )
    forms = (*forms, *[""] * count)[:count]
    added = catalogue.add(
        (entry.english, entry.english_plural) if entry.english_plural else entry.english,
        forms if entry.english_plural else forms[0],
        locations=[(entry.source, 0)] if entry.source else (),
        auto_comments=[entry.hint] if entry.hint else (),
        user_comments=earlier.user_comments if earlier else (),
        context=entry.context or None,
    )
    # Babel guesses at Python's formats, which editors would then hold a translation to.
    added.flags = {"fuzzy"} if needs_review else set()


def _write(catalogue: Catalog, path: Path) -> None:
    """Replace a file with a catalogue in one step, so that a failure leaves the file as it was."""
    content, partial = BytesIO(), path.with_name(f".{path.name}.partial")
    catalogue.charset = "utf-8"
    write_po(content, catalogue, width=120)
    with naming_in_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content.getvalue())
            flush(partial)
            move(partial, path)
        finally:
            partial.unlink(missing_ok=True)
