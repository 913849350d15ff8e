"""A language that marks every translated text, to find any English that a page or a sheet did not translate.

It writes each letter of a template in Cyrillic, so English shows even where it is a value inside a translated sentence.
"""

import re
import string

from babel.messages import Catalog
from babel.messages.pofile import write_po

from wardlife.core.language import PLACEHOLDER
from wardlife.publish.translation.entries import COMMON_LABELS, label_entries, product_entries

CODE = "ru"  # Its months are in Cyrillic too, and it has a decimal comma and three plural forms.
_CYRILLIC = str.maketrans(
    string.ascii_letters, "".join(chr(first + n) for first in (0x430, 0x410) for n in range(26))
)


def marked(template):
    """Return the pseudo-language's translation of a template."""
    pieces, end = [], 0
    for found in PLACEHOLDER.finditer(template):
        pieces += [template[end : found.start()].translate(_CYRILLIC), found[0].replace(":a}", "}")]
        end = found.end()
    return "".join(pieces) + template[end:].translate(_CYRILLIC)


def pseudo_settings(folder, first=True):
    """Write the catalogue in a folder, and return the keys of [publish] that use it."""
    catalogue = Catalog(CODE, fuzzy=False)
    for entry in (*product_entries(), *(each for label in COMMON_LABELS for each in label_entries(label))):
        one, many = entry.english, entry.english_plural
        texts = ((one, many), (marked(one), marked(many), marked(many))) if many else (one, marked(one))
        catalogue.add(*texts, context=entry.context or None)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "pseudo.po").open("wb") as file:
        write_po(file, catalogue)
    return {"languages": [CODE] if first else ["en", CODE], "translations": {CODE: str(folder / "pseudo.po")}}


def unmarked_words(text, allowed=()):
    """Return the words of a text that are in Latin letters, less `allowed` texts such as the names of places."""
    for each in sorted(allowed, key=len, reverse=True):
        text = re.sub(rf"(?<![A-Za-z]){re.escape(each)}(?![A-Za-z])", " ", text)
    return re.findall(r"[A-Za-z]{2,}", text)
