"""What an office calls its places: `ward` and `district`, where the code says area and parent."""

import re
from dataclasses import dataclass

from wardlife.config.geography import GeographySettings
from wardlife.core.geography import AREA, PARENT

_OUR_WORDS = re.compile(r"\b([Aa]n? )?(?<!wider )([Pp]arent(?: area)?|[Aa]rea)(s?)\b")
_SOUNDS_A_VOWEL = re.compile(r"(?!uni|eu)[aeiouáéíóú]", re.IGNORECASE)


@dataclass(frozen=True)
class Labels:
    settings: GeographySettings

    def one(self, level: str = AREA) -> str:
        return self.settings.label_of(level)

    def in_heading(self, level: str, otherwise: str) -> str:
        """Programs find a workbook's columns by heading, so those stay until the office gives a label."""
        labelled = self.settings.model_fields_set & {"area_label", "parent_label"}
        return self.one(level) if labelled or level != PARENT else otherwise

    def many(self, level: str = AREA) -> str:
        label = self.one(level)
        if re.search(r"[^aeiou]y$", label):
            return f"{label[:-1]}ies"
        return f"{label}es" if re.search(r"(ss|us|x|ch|sh)$", label) else f"{label.removesuffix('s')}s"

    def any_one(self, level: str = AREA) -> str:
        """Such as `a ward` or `an island`."""
        return f"{'an' if _SOUNDS_A_VOWEL.match(self.one(level)) else 'a'} {self.one(level)}"

    def counted(self, count: int, level: str = AREA) -> str:
        return f"{count:,} {self.one(level) if count == 1 else self.many(level)}"

    def put_in(self, text: str) -> str:
        """A sentence of ours with these labels for `area` and `parent`. It must hold no name of a place."""

        def label(found: re.Match[str]) -> str:
            article, word, plural = found.groups()
            level = AREA if word.lower() == AREA else PARENT
            words = self.many(level) if plural else self.any_one(level) if article else self.one(level)
            return capitalised(words) if found[0][0].isupper() else words

        return _OUR_WORDS.sub(label, text)


def capitalised(text: str) -> str:
    """`str.capitalize` would spoil `NHS board`."""
    return text[:1].upper() + text[1:]
