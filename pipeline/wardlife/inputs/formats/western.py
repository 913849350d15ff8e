"""Check that text which was assumed to be in Windows-1252 reads like a Western European language.

Text in another single-byte encoding usually decodes as Windows-1252 without an error, but gives the wrong letters.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from wardlife.core.decoding import FALLBACK_ENCODING, guess_encoding
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.findings import quote_cell

MAX_ODD_SHARE = 0.05
"""The largest share of accented words that may fit no Western European language before a file is refused."""

_ALPHABETS = {
    "French": "àâæçèêîïôœùûÿäö",
    "Spanish, Catalan and Occitan": "áàçèíïñóòú",
    "Portuguese": "áàâãçêíóôõú",
    "Italian and Gaelic": "àèìîòóù",
    "Dutch, Frisian and Welsh": "áàâäèêîïóôöúû",
    "German": "äöß",
    "Scandinavian": "áåäæèóòôöø",
    "Icelandic and Faroese": "áæðíóöøúýþ",
    "Estonian": "äõö",
    "those that Central Europe writes with the same bytes": "áâäçíîóôöúý",
}
_OTHER_ALPHABETS = {
    "cp1250": ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ąćęłńóśźż", "ăâîşţáéöőü"),
    "cp1254": ("âçğîıİöşûü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_SHARED_LETTERS = "éëüšž"
_NOT_IN_WORDS = "\xa0\xad‘’´–—…·•«»°®©™€§×²"  # noqa: RUF001
_WORD = re.compile(rf"(?:[A-Za-z]|[^\x00-\x7f{_NOT_IN_WORDS}])+")
_PUNCTUATION = re.compile(r"^[¿¡“„‚‹]+|^£(?=(m|bn|k|million|thousand)s?$)|[¹³ºª”“›†‡½¼¾]+$|(?<=^.)[ºª]")  # noqa: RUF001
_MISPLACED = re.compile(
    r"[^a-z]{5}|è[aeo]|e[èò]$|iæ$|^ð|^œw|ñ[b-df-hj-np-tv-xz]|añ$"
    r"|yõ|õ$|[áéíóú].*õ[^ei]|õ[^ei].*[áéíóú]|ü.*[ðýþ]|[ðýþ].*ü|þ[^aeiouyrvjáéíóúýæö]"
)
"""Matches letters that some Western European language has, in positions where no such language puts them."""


def refuse_unless_western(texts: Iterable[str], file: Path, source: str) -> None:
    """Raise `InputError` if texts that were decoded as Windows-1252 seem to be in another encoding.

    The error suggests the likeliest encoding of `file`, and shows how some words would read in that encoding.
    """
    words = {word for text in texts if not text.isascii() for word in _WORD.findall(text)}
    accented = sorted(word for word in words if len(word) > 1 and not word.isascii())
    odd = [word for word in accented if not _is_western(word)]
    if len(odd) > MAX_ODD_SHARE * len(accented) or (odd := _non_western_words(accented)):
        likely = guess_encoding(file, source) or "cp1250"
        fault = "is not UTF-8, and does not read like Windows-1252"
        remedy = (
            f'Name its encoding, as in encoding = "{likely}", which looks likeliest, '
            'or "cp1252" if these are right as they are'
        )
        examples = tuple(
            f"{quote_cell(word)}, which in {likely} is {quote_cell(_decode_as(word, likely))}"
            for word in odd[:5]
        )
        problem = Problem(source, fault, len(odd), examples, "word", remedy=remedy, setting="encoding")
        raise InputError(problem)


def _non_western_words(words: list[str]) -> list[str]:
    """Return the words that suggest that text read as Windows-1252 is really Central European, Turkish or Baltic.

    They are the words that would read differently in that other encoding. None are returned if the letters of all the
    words fit one Western European alphabet, or if they fit none of the other alphabets either.
    """
    text = "".join(_PUNCTUATION.sub("", word) for word in words)
    if _in_one_alphabet(text.lower()):
        return []
    for encoding, alphabets in _OTHER_ALPHABETS.items():
        letters = {letter for letter in _decode_as(text, encoding) if not letter.isascii()}
        if any(letters.issubset(alphabet + alphabet.upper()) for alphabet in alphabets):
            return [word for word in words if _decode_as(word, encoding) != word]
    return []


def _decode_as(text: str, encoding: str) -> str:
    """Return a text that was decoded as Windows-1252 as it would read in another encoding."""
    return text.encode(FALLBACK_ENCODING, "replace").decode(encoding, "replace")


def _is_western(word: str) -> bool:
    word = _PUNCTUATION.sub("", word.lower())
    return not _MISPLACED.search(word) and _in_one_alphabet(word)


def _in_one_alphabet(text: str) -> bool:
    """Return whether a single Western European alphabet has all the accented letters of a lower-case text."""
    letters = {letter for letter in text if not letter.isascii()}.difference(_SHARED_LETTERS)
    return any(map(letters.issubset, _ALPHABETS.values()))
