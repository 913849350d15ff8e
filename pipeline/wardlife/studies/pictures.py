"""Render the studies' charts with Matplotlib, in a style that needs no display and suits colour-blind readers."""

import io
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""The colours of the lines: Okabe and Ito's palette for colour-blind readers, without its yellow."""
GREY = "#666666"
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

_LINES = ("-", "--", "-.", ":", "-", "--", "-.")
_STYLE = {
    "text.parse_math": False,  # Dollar signs in a place's name must not be read as mathematics.
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=_LINES),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "grid.color": "#E5E5E5",
    "legend.frameon": False,
    "lines.markersize": 4,
}
_TITLE_LETTERS_PER_INCH = 10
_NOTE_LETTERS_PER_INCH = 16
_NOTE_LINE_INCHES = 0.16


@dataclass(frozen=True)
class Picture:
    """A chart that has not been rendered yet: its title, its size, and the function that draws it."""

    title: str
    draw: Callable[[Figure], None]
    """A function that adds the chart's axes to an empty figure.

    On a logarithmic axis it must set a tick formatter, because Matplotlib's default labels there use mathtext, which
    is turned off.
    """
    size: tuple[float, float] = (8, 4.5)
    """The width and height, in inches."""

    def render(self, note: str = "") -> bytes:
        """Draw the chart, and return the bytes of a PNG file.

        `note` is printed at the foot. The user's own Matplotlib settings are ignored.
        """
        content = io.BytesIO()
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            figure = self._empty_figure(note)
            self.draw(figure)
            figure.savefig(content, format="png", dpi=130, metadata={"Title": self.title})
        return content.getvalue()

    def _empty_figure(self, note: str) -> Figure:
        """Create a figure with the title at the top and `note` at the foot, and room for the axes between them."""
        width, height = self.size
        lines = textwrap.wrap(note, int(width * _NOTE_LETTERS_PER_INCH))
        foot = _NOTE_LINE_INCHES * len(lines) / height
        figure = Figure(self.size)
        figure.set_layout_engine("constrained", rect=(0, foot, 1, 1 - foot))
        # Matplotlib's own wrapping reads mathtext even when that is turned off.
        title = textwrap.fill(self.title, int(width * _TITLE_LETTERS_PER_INCH))
        figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
        figure.text(0.01, 0.01, "\n".join(lines), va="bottom", fontsize=8, color=GREY)
        return figure
