"""Match the area codes in a table of counts to areas, retired codes, parent areas or the nation."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from wardlife.core.geography import NATION, Geography
from wardlife.inputs.labels.labels import is_total
from wardlife.inputs.labels.naming import place_name
from wardlife.inputs.labels.vocabulary import code_and_label, words


def names_a_total(code: str) -> bool:
    """Return whether an area code is the nation's code or a word that means a total."""
    return code == NATION or is_total(code)


class Codes:
    """A numbered list of every area code that a table of deaths or population may use.

    A code's position in the list is its index in the arrays of summed counts. The order is: the areas, the codes that
    a boundary change retired, the parent areas, the nation, and one last position for all unknown codes. `listed_in`
    names the table that lists the areas, for messages.
    """

    def __init__(
        self, geography: Geography, retired: Sequence[str] = (), listed_in: str = "the areas table"
    ) -> None:
        self.geography, self.areas, self.listed_in = geography, geography.areas, listed_in
        self.texts = [*self.areas.codes, *retired, *geography.parents.codes, NATION, "unknown"]
        self.first_parent = len(self.areas) + len(retired)
        self.nation, self.unknown = len(self.texts) - 2, len(self.texts) - 1
        # A code that is both an area's and a parent's is the area's.
        self._exact = {self.texts[position]: position for position in range(self.nation, -1, -1)}

    def __len__(self) -> int:
        return len(self.texts)

    def named(self, position: int) -> str:
        """Return the code at this position for a message, with its name if one is known, as in "E09000007 (Camden)"."""
        if position < len(self.areas):
            return place_name(self.areas, position)
        if self.first_parent <= position < self.nation:
            return place_name(self.geography.parents, position - self.first_parent)
        return str(self.texts[position])

    def position(self, text: str) -> int:
        """Return the index of an area code, as written in an input table, or `self.unknown` if it is not known.

        Besides exact codes, it accepts a code that has lost its leading zeros, a code followed by its name, and the
        label of a total, such as `Total Camden`.
        """
        if (exact := self._exact.get(text)) is not None:
            return exact
        if text.isdigit():
            return self._without_zeros.get(text, self.unknown)
        if (coded := self._exact.get(code_and_label(text)[0])) is not None:
            return coded
        for code, _, name in (text.partition(" "), text.partition("-")):
            area = self._exact.get(code, self.unknown)
            if area < len(self.areas) and words(name) == words(self.areas.names[area]):
                return area
        if not is_total(text):
            return self.unknown
        parent = " ".join(word for word in words(text).split() if word not in ("total", "subtotal"))
        return self._parents.get(parent, self.nation)

    def lost_zero(self, text: str) -> str:
        """Return a message if lost leading zeros explain why a code is unknown, and otherwise an empty string."""
        if text.isdigit() and self._stripped[text] > 1:
            return "area_code has lost its leading zeros, and fits more than one code of the areas table"
        if text.isdigit() and text.lstrip("0") in self._exact:
            return "area_code is in the areas table only without its leading zero, which that table has lost"
        return ""

    @cached_property
    def _parents(self) -> dict[str, int]:
        """The position of each parent area, keyed by its code and by its name, for rows such as `Total Camden`."""
        parents = self.geography.parents
        both = enumerate(zip(parents.codes, parents.names, strict=True), self.first_parent)
        return {words(text): position for position, texts in both for text in texts if words(text)}

    @cached_property
    def _stripped(self) -> Counter[str]:
        """How many known area codes share each spelling once leading zeros are removed, as `0114` and `114` do."""
        return Counter(code.lstrip("0") or "0" for code in self._exact if code.isdigit())

    @cached_property
    def _without_zeros(self) -> dict[str, int]:
        """The position of each numeric code, keyed by the code without its leading zeros, where that is unambiguous.

        A spreadsheet turns `0114` into `114`.
        """
        short = ((code.lstrip("0") or "0", position) for code, position in self._exact.items())
        return {code: position for code, position in short if self._stripped[code] == 1}
