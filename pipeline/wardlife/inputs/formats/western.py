"""Tell text in Windows-1252 from text in another single-byte encoding, which decodes without error too."""

import re
from collections.abc import Iterable
from pathlib import Path

from wardlife.core.decoding import FALLBACK, likely_encoding
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.findings import quoted

MOST_ODD = 0.05
"""The share of accented words that may be unlike any Western European language."""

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
_IN_ANY = "éëüšž"
_NOT_IN_WORDS = "\xa0\xad‘’´–—…·•«»°®©™€§×²"  # noqa: RUF001
_WORD = re.compile(rf"(?:[A-Za-z]|[^\x00-\x7f{_NOT_IN_WORDS}])+")
_ENDS = re.compile(r"^[¿¡“„‚‹]+|^£(?=(m|bn|k|million|thousand)s?$)|[¹³ºª”“›†‡½¼¾]+$|(?<=^.)[ºª]")  # noqa: RUF001
_MISPLACED = re.compile(
    r"[^a-z]{5}|è[aeo]|e[èò]$|iæ$|^ð|^œw|ñ[b-df-hj-np-tv-xz]|añ$"
    r"|yõ|õ$|[áéíóú].*õ[^ei]|õ[^ei].*[áéíóú]|ü.*[ðýþ]|[ðýþ].*ü|þ[^aeiouyrvjáéíóúýæö]"
)
"""Letters that some Western language has, in places where it does not put them."""


def refuse_unless_western(texts: Iterable[str], file: Path, source: str) -> None:
    words = {word for text in texts if not text.isascii() for word in _WORD.findall(text)}
    accented = sorted(word for word in words if len(word) > 1 and not word.isascii())
    odd = [word for word in accented if not _is_western(word)]
    if len(odd) > MOST_ODD * len(accented) or (odd := _of_another_language(accented)):
        likely = likely_encoding(file, source) or "cp1250"
        message = (
            "is not UTF-8, and does not read like Windows-1252. Name its encoding, as in "
            f'encoding = "{likely}", which looks likeliest, or "cp1252" if these are right as they are'
        )
        examples = tuple(
            f"{quoted(word)}, which in {likely} is {quoted(_as(word, likely))}" for word in odd[:5]
        )
        raise InputError(Problem(source, message, len(odd), examples, "word"))


def _of_another_language(words: list[str]) -> list[str]:
    """Those that would change, if no one Western language has all their letters and another language does."""
    text = "".join(_ENDS.sub("", word) for word in words)
    if _in_one_alphabet(text.lower()):
        return []
    for encoding, alphabets in _OTHER_ALPHABETS.items():
        letters = {letter for letter in _as(text, encoding) if not letter.isascii()}
        if any(letters.issubset(alphabet + alphabet.upper()) for alphabet in alphabets):
            return [word for word in words if _as(word, encoding) != word]
    return []


def _as(text: str, encoding: str) -> str:
    return text.encode(FALLBACK, "replace").decode(encoding, "replace")


def _is_western(word: str) -> bool:
    word = _ENDS.sub("", word.lower())
    return not _MISPLACED.search(word) and _in_one_alphabet(word)


def _in_one_alphabet(text: str) -> bool:
    letters = {letter for letter in text if not letter.isascii()}.difference(_IN_ANY)
    return any(map(letters.issubset, _ALPHABETS.values()))
