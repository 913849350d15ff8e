"""Write published text in a reader's language, and in the office's own words for its places.

Every published sentence is one whole English template, which is also its key in a gettext catalogue:

    _("Life expectancy by {area}, {period}", period=period)
    plural("{count} {area} rose.", "{count} {area:plural} rose.", count)

A template may always use `{area}`, `{parent}` and `{nation}`. A capital, as in `{Area}`, capitalises the value. A
`Word` for a geographic level has further forms: `{area:plural}`, `{area:a}` for `a ward` or `an island`, and
`{area:o|a}`, which chooses by the word's gender. `assets/language.js` follows the same rules in the browser.

The language is the one set by `speaking`. Outside it, as in the terminal and the data files, text is in English with
the generic words `area` and `parent`. A `Text` remembers how it was made, so `translated` can word it again later.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from typing import Any

PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}]+))?\}")
ALWAYS_GIVEN = ("area", "parent", "nation")
"""The placeholders that every template may use without being given a value."""
SINGULAR, PLURAL, OWN_TEXT = "word for one place", "word for several places", "the office's own text"
"""The catalogue's contexts for the entries that translate an office's settings."""
_STARTS_WITH_A_VOWEL = re.compile(r"(?!uni|eu)[aeiouáéíóú]", re.IGNORECASE)


@dataclass(frozen=True)
class Language:
    """A language's translations and number formats, with the words that one office uses for its places."""

    code: str = "en"
    """The tag that the configuration and the file names use, such as `pt`."""
    locale: str = "en_GB"
    """Babel's name for the conventions of its numbers and dates."""
    messages: Mapping[tuple[str, str], tuple[str, ...]] = field(default_factory=dict)
    """Each translation's plural forms, by its context and its English template."""
    plural_forms: Sequence[int] = (1, 0, *[1] * 198)
    """The plural form that each count under 200 takes. A larger count follows its last two digits, plus 100."""
    decimal_mark: str = "."
    group_mark: str = ","
    area_label: str = "area"
    parent_label: str = "parent"
    nation_name: str = ""
    """What sentences call all the areas together. If it is empty, they say `the nation`."""
    is_first: bool = True
    """Whether this is the first of a release's languages, whose files have no language in their names."""
    others: Sequence[tuple[str, str]] = ()
    """The code of each of the release's other languages, with what its files have before their extension."""

    def file_name(self, name: str) -> str:
        """Return what a file such as `report.html` is called in this language, such as `report.pt.html`."""
        stem, _dot, extension = name.rpartition(".")
        return name if self.is_first else f"{stem}.{self.code}.{extension}"

    def look_up(self, context: str, english: str) -> str:
        """Return the translation of a text that has no plural, or the text itself if there is none."""
        return self.messages.get((context, english), (english,))[0]


PLAIN_ENGLISH = Language()
_current: ContextVar[Language] = ContextVar("language", default=PLAIN_ENGLISH)


def current_language() -> Language:
    """Return the language in which text is being written."""
    return _current.get()


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    """Write text in a language until the block ends. Other threads are not affected, even those started inside it."""
    token = _current.set(language)
    try:
        yield
    finally:
        _current.reset(token)


class Text(str):
    """A string that remembers how it was made, so that `translated` can make it again in another language."""

    recipe: tuple[Callable[..., str], tuple[Any, ...]]
    subject: object = None
    """What a note is about, if it is worth showing only in a release that has such a thing. `about` sets it."""


def reworded(make: Callable[..., str], *arguments: Any) -> Text:
    """Return `make(*arguments)` as a `Text`. To survive pickling, `make` must be defined at the top of a module."""
    text = Text(make(*arguments))
    text.recipe = make, arguments
    return text


def about(subject: object, note: Text) -> Text:
    """Return a note that pages leave out unless the release has its subject: a `Flag`, or the level of parents."""
    marked = reworded(note.recipe[0], *note.recipe[1])
    marked.subject = subject
    return marked


def translated(text: str) -> str:
    """Return a `Text` that was made earlier in the current language. Any other string is returned as it is."""
    return reworded(text.recipe[0], *text.recipe[1]) if isinstance(text, Text) else text


def _(template: str, /, **values: object) -> Text:
    """Translate a template and fill in its placeholders. A value is shown by `str`, so give numbers by `number`."""
    return reworded(_translate, "", template, values)


def in_context(context: str, template: str, /, **values: object) -> Text:
    """Translate a template whose English has several meanings. `context` tells the translator which is meant."""
    return reworded(_translate, context, template, values)


def plural(one: str, many: str, count: int, /, **values: object) -> Text:
    """Translate a template whose wording depends on a count, which it can show as `{count}`."""
    return reworded(_translate_plural, one, many, int(count), values)


def message(template: str, /, **values: object) -> Text:
    """Make a text in plain English, whatever the current language, for a constant. `translated` translates it."""
    with speaking(PLAIN_ENGLISH):
        return reworded(_translate, "", template, values)


def own_text(text: str) -> Text:
    """Translate a text that the office wrote, such as its title, if its catalogue has it. Braces mean nothing in it."""
    return reworded(_translate_own, text)


def number(value: float, decimals: int | None = 0, *, signed: bool = False) -> Text:
    """Format a number with the language's decimal mark and grouping. If `decimals` is None, it has those it needs."""
    return reworded(_format_number, value, decimals, signed)


def percent(share: float, decimals: int | None = None) -> Text:
    """Format a share of one as a percentage, such as `95%`."""
    return _("{number}%", number=number(100 * share, decimals))


def long_date(day: date) -> Text:
    """Format a date in full, such as `6 May 2003`."""
    return reworded(_format_date, day)


def joined(texts: Iterable[str], separator: str = " ") -> Text:
    """Join whole sentences, or the items of a list, keeping them translatable. Empty ones are left out."""
    return reworded(_join, tuple(texts), separator)


def listed(items: Sequence[str], *, either: bool = False) -> Text:
    """Join items as a list in a sentence: `a, b and c`, or `a, b or c` if `either` is true."""
    if len(items) < 2:
        return joined(items)
    others, last = joined(items[:-1], ", "), items[-1]
    if either:
        return _("{others} or {last}", others=others, last=last)
    return _("{others} and {last}", others=others, last=last)


def capitalised(text: str) -> str:
    """Return a text with its first letter in upper case. Unlike `str.capitalize`, this keeps `NHS board` intact."""
    return text[:1].upper() + text[1:]


def english_plural(word: str) -> str:
    """Return the regular English plural of a word, such as `wards` or `municipalities`."""
    if re.search(r"[^aeiou]y$", word):
        return f"{word[:-1]}ies"
    return f"{word}es" if re.search(r"(ss|us|x|ch|sh)$", word) else f"{word.removesuffix('s')}s"


def gender_context(label: str) -> str:
    """Return the catalogue's context for the entry that gives the gender of a level's word, as a number from 1."""
    return f"gender of the word for {label}"


@dataclass(frozen=True)
class Word:
    """The word for the places of a geographic level, such as `ward`. Its forms are in the current language."""

    label: str
    """The word as the configuration gives it."""

    @property
    def one(self) -> str:
        """The word for one place."""
        return current_language().look_up(SINGULAR, self.label)

    @property
    def many(self) -> str:
        """The word for several places."""
        return current_language().look_up(PLURAL, english_plural(self.label))

    @property
    def with_article(self) -> str:
        """The word for one place after the English `a` or `an`."""
        return f"{'an' if _STARTS_WITH_A_VOWEL.match(self.one) else 'a'} {self.one}"

    @property
    def gender(self) -> int:
        """Which of a template's alternatives, such as `o|a`, agrees with the word, counted from 0."""
        digit = re.search("[1-9]", current_language().look_up(gender_context(self.label), "1"))
        return int(digit[0]) - 1 if digit else 0

    def in_form(self, form: str | None) -> str:
        """Return the form that a placeholder asks for after its colon."""
        if form is None:
            return self.one
        if "|" in form:
            alternatives = form.split("|")
            return alternatives[min(self.gender, len(alternatives) - 1)]
        return {"plural": self.many, "a": self.with_article}[form]


def nation_in_sentence() -> str:
    """Return what a sentence calls all the areas together: their name, or `the nation` if they have none."""
    name = current_language().nation_name
    if not name:
        return _("the nation")
    return translated(name) if isinstance(name, Text) else own_text(name)


def _fill(template: str, values: Mapping[str, object]) -> str:
    language = current_language()
    words = {"area": Word(language.area_label), "parent": Word(language.parent_label)}

    def shown(found: re.Match[str]) -> str:
        name, form = found[1].lower(), found[2]
        value = values[name] if name in values else nation_in_sentence() if name == "nation" else words[name]
        if isinstance(value, Word):
            text = value.in_form(form)
        else:
            text = translated(value) if isinstance(value, str) else str(value)
        return capitalised(text) if found[1][0].isupper() else text

    return PLACEHOLDER.sub(shown, template)


def _translate(context: str, template: str, values: Mapping[str, object]) -> str:
    return _fill(current_language().look_up(context, template), values)


def _translate_plural(one: str, many: str, count: int, values: Mapping[str, object]) -> str:
    language, size = current_language(), abs(count)
    if forms := language.messages.get(("", one)):
        form = language.plural_forms[size if size < 200 else 100 + size % 100]
        template = forms[min(form, len(forms) - 1)]
    else:
        template = one if size == 1 else many
    return _fill(template, {"count": number(count), **values})


def _translate_own(text: str) -> str:
    return current_language().look_up(OWN_TEXT, text)


def _format_number(value: float, decimals: int | None, signed: bool) -> str:
    language = current_language()
    digits = ".12g" if decimals is None else f".{decimals}f"
    english = f"{value:{'+' * signed}z,{digits}}"
    return english.translate({ord("."): language.decimal_mark, ord(","): language.group_mark})


def _format_date(day: date) -> str:
    if (locale := current_language().locale) == PLAIN_ENGLISH.locale:
        return f"{day.day} {day:%B %Y}"
    from babel.dates import format_date  # A run in English alone need not load Babel.

    return format_date(day, "long", locale=locale)


def _join(texts: Sequence[str], separator: str) -> str:
    return separator.join(translated(text) for text in texts if text)
