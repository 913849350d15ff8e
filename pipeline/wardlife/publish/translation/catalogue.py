"""Read a gettext catalogue, refuse it if an entry is broken, and list the entries that it lacks."""

import re
from collections.abc import Iterator, Mapping
from gettext import c2py
from io import BytesIO
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages import Catalog, Message
from babel.messages.pofile import PoFileError, read_po
from babel.numbers import get_decimal_symbol, get_group_symbol

from wardlife.config import Config
from wardlife.core.disk_faults import raise_if_disk_fault
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.language import ALWAYS_GIVEN, OWN_TEXT, PLACEHOLDER, PLAIN_ENGLISH, Language
from wardlife.inputs.files.paths import resolve_input_path
from wardlife.publish.translation.entries import Entry, label_entries, office_labels, product_entries

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f]")
_LONGEST_ENTRY = 5000
_QUOTED_LENGTH = 70


def locale_of(code: str, source: str) -> Locale:
    """Return Babel's conventions for a language tag. Raises `InputError`, naming `source`, for an unknown one."""
    try:
        return Locale.parse(PLAIN_ENGLISH.locale if code == PLAIN_ENGLISH.code else code.replace("-", "_"))
    except (UnknownLocaleError, ValueError) as error:
        fault, remedy = f"{code!r} is not a known language", "Give its tag, such as cy, sv or pt-BR"
        raise InputError(Problem(source, fault, code=Code.INVALID_SETTING, remedy=remedy)) from error


def shipped_catalogue(code: str) -> Path | None:
    """Return the path of the catalogue that comes with wardlife for a language, or None if there is none."""
    path = Path(__file__).with_name(f"{code.partition('-')[0]}.po")
    return path if path.is_file() else None


def read_catalogue(path: Path) -> Catalog:
    """Read a `.po` file. Raises `InputError` if it is missing or is not one."""
    try:
        return read_po(BytesIO(path.read_bytes().removeprefix(b"\xef\xbb\xbf")), abort_invalid=True)
    except FileNotFoundError as error:
        raise InputError(Problem(str(path), "does not exist", code=Code.MISSING_FILE)) from error
    except PoFileError as error:
        fault = f"is not a gettext catalogue: line {error.lineno + 1} cannot be read"
        raise InputError(Problem(str(path), fault, code=Code.UNREADABLE_FILE)) from error
    except (OSError, ValueError, LookupError) as error:
        if isinstance(error, OSError):
            raise_if_disk_fault(error, path)
        fault = f"cannot be read as a gettext catalogue in UTF-8: {error}"
        raise InputError(Problem(str(path), fault, code=Code.UNREADABLE_FILE)) from error


def load_language(code: str, config: Config) -> Language:
    """Return a language with the entries that ship with wardlife, and over them those of the office's catalogue."""
    own = config.publish.translations.get(code)
    paths = [shipped_catalogue(code), own and resolve_input_path(config.folder, own)]
    locale = locale_of(code, str(config.path))
    if not any(paths) and locale.language != PLAIN_ENGLISH.code:
        fault = f"publish.languages has {code!r}, for which there is no catalogue"
        remedy = (
            f"Run wardlife translate {code} --out {code}.po, fill it in, and set "
            f'translations = {{ {code} = "{code}.po" }}'
        )
        raise InputError(
            Problem(
                str(config.path),
                fault,
                code=Code.INVALID_SETTING,
                remedy=remedy,
                setting="publish.translations",
            )
        )
    return language_from(code, locale, [path for path in paths if path])


def language_from(code: str, locale: Locale, paths: list[Path]) -> Language:
    """Return a language with the entries of some catalogues, of which the later ones take precedence."""
    messages: dict[tuple[str, str], tuple[str, ...]] = {}
    forms = PLAIN_ENGLISH.plural_forms
    for path in paths:
        catalogue = read_catalogue(path)
        refuse_other_language(catalogue, locale, path)
        refuse_if_any(broken_entries(catalogue, path))
        earlier, forms = forms, _plural_forms(catalogue, path)
        # An earlier catalogue's plurals are of no use if it numbers their forms differently.
        messages = {
            key: each for key, each in messages.items() if len(each) == 1 or max(forms) == max(earlier)
        }
        messages |= {key_of(each): forms_of(each) for each in catalogue if is_translated(each)}
        if catalogue.locale and not locale.territory:
            locale = catalogue.locale
    return Language(code, str(locale), messages, forms, get_decimal_symbol(locale), get_group_symbol(locale))


def untranslated(language: Language, config: Config) -> list[Entry]:
    """List the entries that a release in a language needs and that have no translation, so appear in English."""
    if language.code.partition("-")[0] == PLAIN_ENGLISH.code:
        return []
    words = [entry for label in office_labels(config) for entry in label_entries(label)[:2]]
    is_own = language.code in config.publish.translations  # A test holds the shipped catalogues complete.
    return [
        each for each in (*words, *(product_entries() if is_own else ())) if each.key not in language.messages
    ]


def key_of(message: Message) -> tuple[str, str]:
    """Return what identifies a catalogue's entry: its context and its English text."""
    return message.context or "", _english_of(message)[0]


def quoted(text: str) -> str:
    """Return the start of an entry's English text in quotation marks, to name the entry in a message."""
    return f'"{text}"' if len(text) <= _QUOTED_LENGTH else f'"{text[:_QUOTED_LENGTH]}..."'


def _english_of(message: Message) -> tuple[str, ...]:
    return (message.id,) if isinstance(message.id, str) else tuple(message.id)


def forms_of(message: Message) -> tuple[str, ...]:
    """Return an entry's translation in each plural form. Most entries have only one."""
    return (message.string,) if isinstance(message.string, str) else tuple(message.string or ())


def _plural_forms(catalogue: Catalog, path: Path) -> tuple[int, ...]:
    """Return the plural form of each count under 200, by the rule in a catalogue's heading."""
    try:
        forms = tuple(map(c2py(catalogue.plural_expr), range(200)))
    except (ValueError, ArithmeticError, RecursionError):
        forms = (-1,)
    if not all(0 <= each < catalogue.num_plurals for each in forms):
        fault = f"has a Plural-Forms heading that cannot be used: {catalogue.plural_forms}"
        raise InputError(Problem(str(path), fault, code=Code.UNREADABLE_FILE))
    return forms


def refuse_other_language(catalogue: Catalog, locale: Locale, path: Path) -> None:
    """Raise `InputError` if a catalogue's heading says that it is for another language."""
    if catalogue.locale and catalogue.locale.language != locale.language:
        fault = f"is a catalogue for the language {catalogue.locale_identifier}, not for {locale.language}"
        raise InputError(Problem(str(path), fault, code=Code.INVALID_SETTING))


def is_translated(message: Message) -> bool:
    """Return whether an entry has a translation that is not marked for review."""
    return bool(message.id) and not message.fuzzy and any(each.strip() for each in forms_of(message))


def broken_entries(catalogue: Catalog, path: Path) -> list[Problem]:
    """Return a problem for each translation in a catalogue that cannot be used."""
    remedy = "Mend it, or leave it empty to show the English"
    return [
        Problem(str(path), f"line {each.lineno}: the entry {quoted(key_of(each)[1])} {fault}", remedy=remedy)
        for each in catalogue
        if is_translated(each) and (fault := next(_faults(each, catalogue.num_plurals), None))
    ]


def _faults(message: Message, form_count: int) -> Iterator[str]:
    """Yield the ways in which a translation would fail, or would leave out or invent a value."""
    english, forms = _english_of(message), forms_of(message)
    if len(english) > 1 and (len(forms) < form_count or not all(forms[:form_count])):
        yield f"needs all {form_count} of its plural forms"
    if any(_CONTROL_CHARACTER.search(form) or len(form) > _LONGEST_ENTRY for form in forms):
        yield f"has a control character, or more than {_LONGEST_ENTRY:,} characters"
    if message.context == OWN_TEXT:
        return
    given = _placeholders(" ".join(english))
    # One form may say "one" in words, and a sentence may do without the word for a level.
    allowed = {*given, *ALWAYS_GIVEN, *["count"] * (len(english) > 1)}
    needed = _placeholders(english[0]).keys() & _placeholders(english[-1]).keys() - {*ALWAYS_GIVEN, "count"}
    for form in forms:
        used = _placeholders(form)
        yield from (f"uses {{{name}}}, which it is not given" for name in sorted(used.keys() - allowed))
        yield from (f"leaves out {{{name}}}" for name in sorted(needed - used.keys()))
        for name, asked in used.items():
            for each in sorted(asked - {"", "plural", "a"}):
                if "|" not in each:
                    yield f"has {{{name}:{each}}}, but after the colon comes plural, a, or a choice such as o|a"
        if _stray_braces(form) > max(map(_stray_braces, english)):
            yield "has a brace that is not part of a placeholder"
    if "count" in given and "count" not in _placeholders(" ".join(forms)):
        yield "leaves out {count}"


def _placeholders(template: str) -> Mapping[str, set[str]]:
    """Return the names of a template's placeholders, each with the forms in which it is asked for."""
    found: dict[str, set[str]] = {}
    for name, form in PLACEHOLDER.findall(template):
        found.setdefault(name.lower(), set()).add(form)
    return found


def _stray_braces(template: str) -> int:
    return len(re.findall("[{}]", PLACEHOLDER.sub("", template)))
