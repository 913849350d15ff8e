"""Give the office's word for each geographic level, such as `ward` for `area` and `district` for `parent`."""

import re
from dataclasses import dataclass

from wardlife.config.geography import GeographySettings
from wardlife.core.geography import AREA, PARENT
from wardlife.core.language import Word, capitalised, number

_OUR_WORDS = re.compile(r"\b([Aa]n? )?(?<!wider )([Pp]arent(?: area)?|[Aa]rea)(s?)\b")


@dataclass(frozen=True)
class Labels:
    """The user's words for each geographic level, such as `ward`, in the current language."""

    settings: GeographySettings

    def word(self, level: str = AREA) -> Word:
        """Return the word for a geographic level, as a value for a template's placeholder."""
        return Word(self.settings.label_of(level))

    def one(self, level: str = AREA) -> str:
        """Return the configured word for one place at a geographic level, such as `ward` or `district`."""
        return self.word(level).one

    def many(self, level: str = AREA) -> str:
        """Return the configured plural for the places at a geographic level, such as `wards` or `municipalities`."""
        return self.word(level).many

    def counted(self, count: int, level: str = AREA) -> str:
        """Return a number of places in words, such as `1 ward` or `1,200 wards`."""
        return f"{number(count)} {self.one(level) if count == 1 else self.many(level)}"

    def apply_to(self, text: str) -> str:
        """Replace the words `area` and `parent` in a text with the user's terms, such as `ward` and `district`.

        This is only for the workbook of `wardlife explain`, which is always in English. Published text uses templates.
        Plurals and capitals are kept. The text must hold no place names, since those could be altered too.
        """

        def label(found: re.Match[str]) -> str:
            article, word, plural = found.groups()
            level = AREA if word.lower() == AREA else PARENT
            words = (
                self.many(level) if plural else self.word(level).with_article if article else self.one(level)
            )
            return capitalised(words) if found[0][0].isupper() else words

        return _OUR_WORDS.sub(label, text)
