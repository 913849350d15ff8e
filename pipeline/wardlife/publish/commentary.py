"""Turn an office's Markdown into HTML for the report. The result runs no script and loads nothing from a network."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup

from wardlife.config import Config
from wardlife.core.language import _, current_language, number
from wardlife.release.commentary import read_commentary

_SAFE_LINK = re.compile(r"(https?://|mailto:|tel:)|(?!//)[^:/?#]*([/?#]|$)", re.IGNORECASE)
"""The start of a web, email or telephone address, or of a path with no scheme, such as `tables.xlsx` or `#method`."""
_TOP_HEADING, _LOWEST_HEADING = 3, 6
"""The levels of heading that fit under the page's `h1` and the section's `h2`."""


@dataclass(frozen=True)
class Commentary:
    """An office's own text, ready for a page."""

    html: Markup
    language: str
    """The tag of the language in which it is written, which may not be the page's."""


class _Markdown(MarkdownIt):
    def validateLink(self, url: str) -> bool:
        """Return whether an address may be linked to. Any other link is shown as it was typed."""
        return bool(_SAFE_LINK.match(url.strip()))


def commentary_of(config: Config) -> Commentary | None:
    """Return the commentary in the current language, or else in the first. Returns None if there is none."""
    if not (texts := read_commentary(config)):
        return None
    code = current_language().code
    code = code if code in texts else config.publish.languages[0]
    return Commentary(render_markdown(texts[code]), code)


def render_markdown(text: str) -> Markup:
    """Render CommonMark with tables. HTML in it is shown as text, and an image is replaced by its description."""
    markdown = _Markdown("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse(text)
    _fit_headings(tokens)
    for token in tokens:
        token.children = token.children and _without_images(token.children)
    return Markup(markdown.renderer.render(_with_accessible_tables(tokens), markdown.options, {}))


def _fit_headings(tokens: Sequence[Token]) -> None:
    """Renumber the headings so that they lie under the section's own, and skip no level."""
    above: list[str] = []
    for token in tokens:
        if token.type == "heading_open":
            above = [*(tag for tag in above if tag < token.tag), token.tag]
        if token.type in ("heading_open", "heading_close"):
            token.tag = f"h{min(_TOP_HEADING + len(above) - 1, _LOWEST_HEADING)}"


def _without_images(tokens: Sequence[Token]) -> list[Token]:
    """Replace each image by the text of its description."""
    return [
        each
        for token in tokens
        for each in (_without_images(token.children or []) if token.type == "image" else [token])
    ]


def _with_accessible_tables(tokens: Sequence[Token]) -> list[Token]:
    """Mark each table's column headings, and put it in a region that a keyboard can scroll on a narrow screen."""
    for position, (token, content) in enumerate(pairwise(tokens)):
        if token.type == "th_open" and content.content:
            token.attrSet("scope", "col")
        elif token.type == "th_open":  # An empty corner heads nothing.
            token.tag = tokens[position + 2].tag = "td"
    wrapped, count = [], 0
    for token in tokens:
        if token.type == "table_open":
            count += 1
            label = _("Table {number} of the commentary", number=number(count))
            region = {"class": "wide-table", "role": "region", "tabindex": "0", "aria-label": str(label)}
            wrapped.append(Token("region_open", "div", 1, attrs={**region}))
        wrapped.append(token)
        if token.type == "table_close":
            wrapped.append(Token("region_close", "div", -1))
    return wrapped
