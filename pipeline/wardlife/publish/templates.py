"""Load the templates, styles and scripts from which the self-contained HTML pages are built."""

import json
import re
from collections.abc import Callable
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from wardlife.core.geography import NATION
from wardlife.core.language import (
    Word,
    _,
    capitalised,
    current_language,
    in_context,
    nation_in_sentence,
    number,
    plural,
    translated,
)

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)


def load_template(name: str) -> Template:
    """Load a Jinja template from `assets/`. It is in the current language, and escapes HTML."""
    loader = PackageLoader("wardlife.publish", "assets")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["capitalised"] = capitalised
    environment.globals |= {each.__name__: _keeping_markup(each) for each in (_, in_context, plural)}
    environment.globals |= {
        "number": number,
        "translated": translated,
        "language": current_language(),
        "language_data": _language_data,
        "language_name": _language_name,
    }
    return environment.get_template(name)


def _keeping_markup(translate: Callable[..., str]) -> Callable[..., Markup]:
    """Adapt a function of `core/language.py` for HTML: its result is escaped, except for values that are markup."""

    def translate_for_html(*arguments: object, **values: object) -> Markup:
        markup = {name: value for name, value in values.items() if isinstance(value, Markup)}
        # No catalogue may hold a control character, so these stand-ins cannot be forged by a translation.
        text = str(escape(translate(*arguments, **values | {name: f"\0{name}\0" for name in markup})))
        for name, value in markup.items():
            text = text.replace(f"\0{name}\0", value)
        return Markup(text)

    return translate_for_html


def _language_data(script: str) -> Markup:
    """Return, as JSON, what `language.js` needs of the current language. Only a script's own texts are included."""
    language = current_language()
    messages = {
        f"{context}|{text}": forms for (context, text), forms in language.messages.items() if text in script
    }
    words = {"area": Word(language.area_label), "parent": Word(language.parent_label)}
    data = {
        "messages": messages,
        "pluralForms": language.plural_forms if messages else [],
        "decimalMark": language.decimal_mark,
        "groupMark": language.group_mark,
        "given": {**{name: _word_data(word) for name, word in words.items()}, "nation": nation_in_sentence()},
    }
    return Markup(embedded_json(data))


def level_words(level: str, word: Word, *, nation_is_named: bool) -> dict[str, object]:
    """Return what a page's script calls a geographic level. `word` is the office's word for it."""
    if level == NATION:
        return {
            "one": _("all {area:plural}") if nation_is_named else in_context("a geographic level", "nation")
        }
    return _word_data(word) | {"label": word.label}


def _word_data(word: Word) -> dict[str, object]:
    """Return the forms of a level's word, as `language.js` takes them for a placeholder."""
    return {"one": word.one, "many": word.many, "withArticle": word.with_article, "gender": word.gender}


def _language_name(code: str) -> str:
    """Return what a language is called in itself, such as `Português`."""
    from babel import Locale

    return capitalised(Locale.parse(code, sep="-").get_display_name() or code)


def read_asset(name: str) -> str:
    """Return the text of a file in `assets/`."""
    return (files("wardlife.publish") / "assets" / name).read_text(encoding="utf-8")


def page_styles(*more: str) -> str:
    """Return the CSS that every public page shares, together with that of the further stylesheets named."""
    return "\n".join(
        map(read_asset, ("page.css", "tables.css", *more, "saving.css", "media.css", "print.css"))
    )


def page_script(name: str) -> str:
    """Join a JavaScript module and the modules that it imports into one script, with imported modules first.

    They all share one scope, so their top-level names must differ.
    """
    done: set[str] = set()

    def bundled(module: str) -> str:
        if module in done:
            return ""
        done.add(module)
        source = read_asset(module)
        imported = "".join(map(bundled, _IMPORT.findall(source)))
        return imported + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)

    return bundled(name)


def embedded_json(data: object) -> str:
    """Return data as JSON for a script element. `<` is escaped, so that no place name can close the element."""
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
