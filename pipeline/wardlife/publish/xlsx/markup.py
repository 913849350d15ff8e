"""Text and styles as SpreadsheetML has them."""

import re
from dataclasses import dataclass
from html import escape

DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
SCHEMAS = "http://schemas.openxmlformats.org"
RELATIONSHIPS = f"{SCHEMAS}/officeDocument/2006/relationships"
NAMESPACE = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"'
FONT_SIZE = 12

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_RULES = {
    "none": "<bottom/>",
    "faint": '<bottom style="thin"><color rgb="FFD0D0D0"/></bottom>',
    "dark": '<bottom style="thin"><color auto="1"/></bottom>',
}
_FIRST_OWN_FORMAT = 164
_BUILT_IN_FORMATS = {"General": 0, "@": 49}


def escaped(text: str) -> str:
    """What XML cannot hold becomes `_xHHHH_`, and so does the start of anything that would be read as that."""
    return escape(_NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text))


def letters(position: int) -> str:
    """The name of a column, counted from 0."""
    before, last = divmod(position, 26)
    return (letters(before - 1) if before else "") + chr(ord("A") + last)


@dataclass(frozen=True)
class Style:
    number_format: str = "General"
    size: int = FONT_SIZE
    bold: bool = False
    link: bool = False
    horizontal: str = "left"
    vertical: str = "top"
    indent: int = 0
    wrap: bool = False
    rule: str = "none"
    """The line below it: one of `_RULES`."""

    @property
    def font(self) -> str:
        link = '<u/><sz val="{}"/><color rgb="FF1D4F91"/>' if self.link else '<sz val="{}"/>'
        return (
            f'<font>{"<b/>" * self.bold}{link.format(self.size)}<name val="Arial"/><family val="2"/></font>'
        )


class Styles:
    """Those of a workbook, numbered as they are first used."""

    def __init__(self) -> None:
        self._numbers = {Style(horizontal="general", vertical="bottom"): 0}

    def number(self, style: Style) -> int:
        return self._numbers.setdefault(style, len(self._numbers))

    def xml(self) -> str:
        fonts = list(dict.fromkeys(style.font for style in self._numbers))
        own = sorted({style.number_format for style in self._numbers}.difference(_BUILT_IN_FORMATS))
        formats = _BUILT_IN_FORMATS | {code: number for number, code in enumerate(own, _FIRST_OWN_FORMAT)}
        cells = [
            f'<xf numFmtId="{formats[style.number_format]}" fontId="{fonts.index(style.font)}" fillId="0" '
            f'borderId="{list(_RULES).index(style.rule)}" xfId="0" applyNumberFormat="1" applyFont="1" '
            f'applyBorder="1" applyAlignment="1"><alignment horizontal="{style.horizontal}" '
            f'vertical="{style.vertical}" wrapText="{style.wrap:d}" indent="{style.indent}"/></xf>'
            for style in self._numbers
        ]
        lists = {
            "numFmts": [f'<numFmt numFmtId="{formats[code]}" formatCode="{code}"/>' for code in own],
            "fonts": fonts,
            "fills": [f'<fill><patternFill patternType="{kind}"/></fill>' for kind in ("none", "gray125")],
            "borders": [
                f"<border><left/><right/><top/>{rule}<diagonal/></border>" for rule in _RULES.values()
            ],
            "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
            "cellXfs": cells,
            "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
        }
        return f"<styleSheet {NAMESPACE}>{''.join(listing(*each) for each in lists.items())}</styleSheet>"


def listing(tag: str, items: list[str]) -> str:
    """Excel refuses some lists when they are empty."""
    return f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>' if items else ""
