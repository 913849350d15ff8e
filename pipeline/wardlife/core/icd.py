"""Parse ICD-10 codes for causes of death, and ranges of codes, and list the chapters of the classification."""

import re
from typing import NamedTuple

from wardlife.core.language import message

_CODE = r"([A-Z]\d\d)(?:[.,]?(\d)\d{0,2}|\.?X|\.?-(?![\w ])|\.)?[*+†]?"
_RANGE = rf"{_CODE}(?: ?(?:[-–—]|TO) ?(?:{_CODE}|(\d\d)(?:[.,](\d))?))?"
_SPAN = re.compile(_RANGE)
_LIST = rf"{_RANGE}(?:(?: ?[,;+&/] ?| AND | ){_RANGE})*"
_PLACES = (
    re.compile(rf"(?P<codes>{_LIST})"),
    re.compile(rf".*[(\[](?:(?:ICD|CIM|CIE|CID)\W?10\W*)?(?P<codes>{_LIST})[)\]]?"),
    re.compile(rf"(?P<codes>{_LIST})(?::| -)? +[(\[]?[^\W\d][^\d\s].*"),
    re.compile(rf"\D+: +(?P<codes>{_LIST})"),
)
"""Where a label may have its codes: alone, in brackets after a name, before a name, or after a name and a colon."""
_EXCEPT = re.compile(
    rf"(?P<rest>.+?)[ ,(\[]+(?:EXC[A-Z]*\.?|WITHOUT|MINUS|OHNE|SAUF|HORS|UTOM) (?P<codes>{_LIST})[)\]]*"
)
_ICD9_EXTERNAL = re.compile(r"(?<![\w.])E(?:8[12]|9[1-9])\d")
_LONGEST_LABEL = 400


class CodeRange(NamedTuple):
    """A range of ICD-10 codes, from `first` to `last` inclusive.

    Both ends are written with four characters and no dot, so the code C34 is the range `C340` to `C349`.
    """

    first: str
    last: str

    @property
    def codes(self) -> frozenset[int]:
        """Every four-character code in the range, each as a number. Codes that share three characters share a ten."""
        first, last = (1000 * (ord(code[0]) - ord("A")) + int(code[1:]) for code in self)
        return frozenset(range(first, last + 1))

    def meets(self, other: "CodeRange") -> bool:
        """Return whether this range and the `other` have any code in common."""
        return self.first <= other.last and other.first <= self.last


def parse_code_range(text: str) -> CodeRange | None:
    """Parse an ICD-10 code or range, such as `C34`, `C34.9`, `C349`, `C33-C34` or `C33-34`.

    Returns None for any other text, and for a range whose end comes before its start.
    """
    match = _SPAN.fullmatch(text.strip().upper())
    return _matched_range(match) if match else None


def _matched_range(match: re.Match[str]) -> CodeRange | None:
    first, first_digit, last, last_digit, short, short_digit = match.groups()
    if last is None:
        last, last_digit = (first[0] + short, short_digit) if short else (first, first_digit)
    span = CodeRange(first + (first_digit or "0"), last + (last_digit or "9"))
    return span if span.first <= span.last else None


def find_codes(label: str) -> frozenset[int]:
    """Return the ICD-10 codes that a label covers, in the form of `CodeRange.codes`. The set is empty if it has none.

    For example, `C34`, `E11 Type 2 diabetes`, `Heart (I00-09, I20-I51)` and `C00-C97 except C44` are all understood.
    """
    text = label.strip().upper()
    if len(text) > _LONGEST_LABEL:
        return frozenset()
    if match := _EXCEPT.fullmatch(text):
        return find_codes(match["rest"]) - _listed_codes(match["codes"])
    matches = (place.fullmatch(text) for place in _PLACES)
    return next((_listed_codes(match["codes"]) for match in matches if match), frozenset())


def _listed_codes(text: str) -> frozenset[int]:
    spans = [_matched_range(match) for match in _SPAN.finditer(text)]
    return frozenset().union(*(span.codes for span in spans if span)) if all(spans) else frozenset()


def is_one_code(codes: frozenset[int]) -> bool:
    """Return whether these codes all lie within a single three-character code, such as C34."""
    return min(codes) // 10 == max(codes) // 10


def is_icd9_external(label: str) -> bool:
    """Return whether a label has one of ICD-9's codes for external causes, such as E812, that ICD-10 does not use."""
    return bool(_ICD9_EXTERNAL.search(label.upper()))


CHAPTERS: dict[str, tuple[str, ...]] = {
    message("Infectious diseases"): ("A00-B99",),
    message("Neoplasms"): ("C00-D49",),
    message("Blood and immune diseases"): ("D50-D99",),
    message("Endocrine and metabolic diseases"): ("E00-E99",),
    message("Mental and behavioural disorders"): ("F00-F99",),
    message("Nervous system diseases"): ("G00-G99",),
    message("Eye diseases"): ("H00-H59",),
    message("Ear diseases"): ("H60-H99",),
    message("Circulatory diseases"): ("I00-I99",),
    message("Respiratory diseases"): ("J00-J99",),
    message("Digestive diseases"): ("K00-K99",),
    message("Skin diseases"): ("L00-L99",),
    message("Musculoskeletal diseases"): ("M00-M99",),
    message("Genitourinary diseases"): ("N00-N99",),
    message("Pregnancy and childbirth"): ("O00-O99",),
    message("Perinatal conditions"): ("P00-P99",),
    message("Congenital conditions"): ("Q00-Q99",),
    message("Ill-defined causes"): ("R00-R99",),
    message("Injury and poisoning"): ("S00-T99",),
    message("Special codes, such as COVID-19"): ("U00-U99",),
    message("External causes"): ("V00-Y99",),
    message("Contact with health services"): ("Z00-Z99",),
}
"""The range of codes in each chapter of ICD-10, by the chapter's short name.

Each range is extended over the unassigned codes next to it, since national versions of ICD-10 use some of them.
"""
