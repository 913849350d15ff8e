"""Write texts, column names and cell styles in SpreadsheetML, the XML of an Excel workbook."""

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


def escape_xml(text: str) -> str:
    """Escape a text for use in a workbook's XML.

    A character that XML cannot hold becomes `_xHHHH_`. So does an underscore that would be read as starting such a
    code.
    """
    return escape(_NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text))


def sheet_reference(sheet_name: str, cells: str) -> str:
    """Return the XML text that refers to some cells of a worksheet, such as `'Table_1'!A1`."""
    return escape_xml("'" + sheet_name.replace("'", "''") + f"'!{cells}")


def column_letters(position: int) -> str:
    """Return Excel's name for the column at a position that counts from 0: `A` for 0, and `AA` for 26."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


@dataclass(frozen=True)
class Style:
    """The formatting of a cell: its number format, font, alignment and bottom border."""

    number_format: str = "General"
    size: int = FONT_SIZE
    bold: bool = False
    link: bool = False
    horizontal: str = "left"
    vertical: str = "top"
    indent: int = 0
    wrap: bool = False
    rule: str = "none"
    """The border below the cell: `none`, `faint` or `dark`."""

    @property
    def font(self) -> str:
        """The XML of the style's font."""
        link = '<u/><sz val="{}"/><color rgb="FF1D4F91"/>' if self.link else '<sz val="{}"/>'
        return (
            f'<font>{"<b/>" * self.bold}{link.format(self.size)}<name val="Arial"/><family val="2"/></font>'
        )


class Styles:
    """The register of a workbook's cell styles, which numbers them in the order of their first use."""

    def __init__(self) -> None:
        self._numbers = {Style(horizontal="general", vertical="bottom"): 0}

    def number(self, style: Style) -> int:
        """Return the number by which cells refer to a style, registering the style if it is new."""
        return self._numbers.setdefault(style, len(self._numbers))

    def xml(self) -> str:
        """Return the XML of `styles.xml`, which defines every style that has been registered so far."""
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
        return f"<styleSheet {NAMESPACE}>{''.join(list_xml(*each) for each in lists.items())}</styleSheet>"


def list_xml(tag: str, items: list[str]) -> str:
    """Wrap XML items in an element that has their count. Returns "" for no items: Excel refuses some empty lists."""
    return f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>' if items else ""
