"""List the entries that a complete catalogue has, by reading the installed source and an office's settings."""

from collections.abc import Iterator
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from babel.messages.extract import extract

from wardlife.config import Config
from wardlife.core.geography import AREA, PARENT
from wardlife.core.language import OWN_TEXT, PLURAL, SINGULAR, english_plural, gender_context
from wardlife.publish.settings_text import setting_descriptions

COMMON_LABELS = ("area", "district", "ward", "municipality", "county", "region", "council", "parish")
"""The words for geographic levels that every catalogue offers to translate."""
_FUNCTIONS: Any = {
    **dict.fromkeys(("_", "message")),
    **dict.fromkeys(("in_context", "inContext"), ((1, "c"), 2)),
    "plural": (1, 2),
}
"""The functions that take a template, each with the positions of its arguments as Babel describes them."""
_METHODS = {".py": "python", ".js": "javascript", ".html": "jinja2.ext:babel_extract"}
_HINT = "Translators:"
"""The start of a comment in the source that is copied to the catalogue."""
_GENDER_HINT = "Which alternative in a placeholder such as {area:o|a} agrees with this word: 1, 2 or 3."


class Entry(NamedTuple):
    """One text that a catalogue can translate."""

    context: str
    english: str
    english_plural: str = ""
    source: str = ""
    """The file that first uses it, which tells a translator what it is about."""
    hint: str = ""

    @property
    def key(self) -> tuple[str, str]:
        """What identifies the entry in a catalogue."""
        return self.context, self.english


@cache
def product_entries() -> tuple[Entry, ...]:
    """Return every template that the pages and the workbook can show, each once."""
    found: dict[tuple[str, str], Entry] = {}
    for entry in (
        *source_entries(),
        *(Entry("", each, source="settings") for each in setting_descriptions().values()),
    ):
        found.setdefault(entry.key, entry)
    return tuple(found.values())


def source_entries() -> Iterator[Entry]:
    """Yield an entry for each use of a template in the package's Python, JavaScript and HTML."""
    root = Path(__file__).parents[2]
    for path in sorted(each for each in root.rglob("*") if each.suffix in _METHODS):
        content = path.read_bytes()
        if path.suffix == ".py" and b"core.language" not in content and path.name != "language.py":
            continue
        uses = extract(
            _METHODS[path.suffix], BytesIO(content), _FUNCTIONS, (_HINT,), {"silent": "false"}, True
        )
        for _line, texts, comments, context in uses:
            one, many = (texts, "") if isinstance(texts, str) else texts
            yield Entry(context or "", one, many, path.relative_to(root).as_posix(), " ".join(comments))


def label_entries(label: str) -> list[Entry]:
    """Return the entries that translate the word for a geographic level: its singular, plural and gender."""
    return [
        Entry(SINGULAR, label),
        Entry(PLURAL, english_plural(label)),
        Entry(gender_context(label), "1", hint=_GENDER_HINT),
    ]


def office_labels(config: Config) -> list[str]:
    """Return the words that a configuration uses for its geographic levels."""
    return [config.geography.label_of(level) for level in (AREA, PARENT, *config.geography.levels)]


def own_text_entries(config: Config) -> list[Entry]:
    """Return an entry for each text that an office wrote in its configuration. Translating these is optional."""
    keys = ("title", "nation_name", "publisher", "source", "licence", "next_release", "covers")
    texts = [getattr(config.publish, key) for key in keys if key in config.publish.model_fields_set]
    return [Entry(OWN_TEXT, text) for text in (*texts, *config.mortality.causes) if text]
