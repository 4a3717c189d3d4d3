"""One look for every plot: safe for colour-blind readers, legible in grey, sized for a journal."""

from dataclasses import dataclass
from typing import Any

import matplotlib
from cycler import cycler

COLUMN_WIDTH = 3.5
"""One column of an IEEE journal, in inches."""
PAGE_WIDTH = 7.16
"""Both columns, in inches."""

# The palette of Okabe and Ito, without its yellow, which is faint on white.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#808080"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)

LineStyle = str | tuple[float, tuple[float, ...]]


@dataclass(frozen=True)
class SchemeStyle:
    """How a scheme is drawn. Marker and line style each identify it without the colour."""

    label: str
    colour: str
    marker: str
    linestyle: LineStyle

    def line(self, **changes: Any) -> dict[str, Any]:
        """Keywords for ``plot`` or ``errorbar``, as in ``axes.plot(x, y, **style.line())``."""
        return {
            "label": self.label,
            "color": self.colour,
            "marker": self.marker,
            "linestyle": self.linestyle,
        } | changes


SCHEME_STYLES = {
    "proposed": SchemeStyle("Proposed", BLUE, "o", "-"),
    "conventional": SchemeStyle("Conventional", VERMILION, "s", "--"),
    "single-tap": SchemeStyle("Single tap", ORANGE, "v", ":"),
    "ofdm": SchemeStyle("OFDM", GREEN, "^", "-."),
    "aligned": SchemeStyle("Aligned", BLACK, "D", (0, (8, 2))),
    "ofdm-aligned": SchemeStyle("OFDM, aligned", PURPLE, "X", (0, (5, 1.5, 1, 1.5, 1, 1.5))),
}

_SETTINGS: dict[Any, Any] = {
    "figure.figsize": (COLUMN_WIDTH, 2.6),
    "figure.constrained_layout.use": True,
    # Opaque, so that black ink stays legible on a dark page.
    "figure.facecolor": "white",
    "savefig.facecolor": "white",
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "font.size": 8.5,
    "axes.titlesize": 9,
    "figure.titlesize": 9.5,
    "figure.labelsize": 8.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#DDDDDD",
    "grid.linewidth": 0.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "errorbar.capsize": 1.5,
    "legend.fontsize": 7.5,
    "legend.handlelength": 3,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "image.cmap": "cividis",
}


def use_style() -> None:
    """Draw all later matplotlib figures in the book's style."""
    matplotlib.rcParams.update(_SETTINGS)


def plain(text: str) -> str:
    r"""A user's text as a title or label that matplotlib prints as it is.

    >>> print(plain("from $5 to $9"))
    from \$5 to \$9
    """
    # A legend drops a label that starts with an underscore; a zero-width space prevents that.
    guard = "\N{ZERO WIDTH SPACE}" if text.startswith("_") else ""
    return guard + text.replace("$", r"\$")
