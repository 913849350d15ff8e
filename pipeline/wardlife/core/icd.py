"""Parse ICD-10 codes for causes of death, and ranges of codes, and list the chapters of the classification."""

import re
from typing import NamedTuple

_CODE = r"([A-Z]\d\d)(?:[.,]?(\d)\d{0,2}|\.?X|\.?-(?![\w ])|\.)?[*+†]?"
_SPAN = re.compile(rf"{_CODE}(?: ?(?:[-–—]|TO) ?{_CODE})?")
_NAMED = re.compile(r"(?P<before>.+?)(?::| -)? +[^\W\d]{2}\D*|\D+[(\[](?P<after>[^()\[\]]+)[)\]]")


class CodeRange(NamedTuple):
    """A range of ICD-10 codes, from `first` to `last` inclusive.

    Both ends are written with four characters and no dot, so the code C34 is the range `C340` to `C349`.
    """

    first: str
    last: str

    @property
    def is_one_code(self) -> bool:
        """Whether the range lies within a single three-character code, such as C34."""
        return self.first[:3] == self.last[:3]

    def holds(self, other: "CodeRange") -> bool:
        """Return whether every code of the `other` range is also in this range."""
        return self.first <= other.first and other.last <= self.last

    def meets(self, other: "CodeRange") -> bool:
        """Return whether this range and the `other` have any code in common."""
        return self.first <= other.last and other.first <= self.last


def parse_code_range(text: str) -> CodeRange | None:
    """Parse an ICD-10 code or range, such as `C34`, `C34.9`, `C349` or `C33-C34`.

    Returns None for any other text, and for a range whose end comes before its start.
    """
    if not (match := _SPAN.fullmatch(text.strip().upper())):
        return None
    first, first_digit, last, last_digit = match.groups()
    if last is None:
        last, last_digit = first, first_digit
    span = CodeRange(first + (first_digit or "0"), last + (last_digit or "9"))
    return span if span.first <= span.last else None


def find_code_range(label: str) -> CodeRange | None:
    """Find the ICD-10 code or range in a label that may also name the cause. Returns None if there is none.

    For example, `C34`, `C34 Lung cancer` and `Neoplasms (C00-D48)` are all understood.
    """
    named = _NAMED.fullmatch(label)
    return parse_code_range(label) or (named and parse_code_range(named["before"] or named["after"]))


CHAPTERS = {
    "Infectious diseases": ("A00-B99",),
    "Neoplasms": ("C00-D49",),
    "Blood and immune diseases": ("D50-D99",),
    "Endocrine and metabolic diseases": ("E00-E99",),
    "Mental and behavioural disorders": ("F00-F99",),
    "Nervous system diseases": ("G00-G99",),
    "Eye diseases": ("H00-H59",),
    "Ear diseases": ("H60-H99",),
    "Circulatory diseases": ("I00-I99",),
    "Respiratory diseases": ("J00-J99",),
    "Digestive diseases": ("K00-K99",),
    "Skin diseases": ("L00-L99",),
    "Musculoskeletal diseases": ("M00-M99",),
    "Genitourinary diseases": ("N00-N99",),
    "Pregnancy and childbirth": ("O00-O99",),
    "Perinatal conditions": ("P00-P99",),
    "Congenital conditions": ("Q00-Q99",),
    "Ill-defined causes": ("R00-R99",),
    "Injury and poisoning": ("S00-T99",),
    "Special codes, such as COVID-19": ("U00-U99",),
    "External causes": ("V00-Y99",),
    "Contact with health services": ("Z00-Z99",),
}
"""The range of codes in each chapter of ICD-10, by the chapter's short name.

Each range is extended over the unassigned codes next to it, since national versions of ICD-10 use some of them.
"""
