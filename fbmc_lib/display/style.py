"""One look for every plot: safe for colour-blind readers, legible in grey, sized for a journal.

The colours also serve plots that are drawn without matplotlib, so the functions import it.
"""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fbmc_lib.errors import FbmcWarning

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

# For a reader's schemes. The lengths differ, so that the combinations do not soon repeat.
_OWN_COLOURS = ("#882255", SKY, "#999933", "#332288", GREY)
_OWN_MARKERS = "P*h<>pd"
_OWN_LINES: tuple[LineStyle, ...] = ((0, (3, 1)), (0, (6, 1, 2, 1)), (0, (1, 2.5)), (0, (10, 1)))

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


def scheme_style(name: str, among: Iterable[str] = ()) -> SchemeStyle:
    """The style of any scheme. A reader's own differs from the others of theirs ``among`` these."""
    if name in SCHEME_STYLES:
        return SCHEME_STYLES[name]
    n = [each for each in dict.fromkeys([*among, name]) if each not in SCHEME_STYLES].index(name)
    label = plain(" ".join(name.split()))
    if any(label == style.label for style in SCHEME_STYLES.values()):
        label += " (own)"  # a legend would merge the two
    return SchemeStyle(
        label,
        _OWN_COLOURS[n % len(_OWN_COLOURS)],
        _OWN_MARKERS[n % len(_OWN_MARKERS)],
        _OWN_LINES[n % len(_OWN_LINES)],
    )


def use_style() -> None:
    """Draw all later matplotlib figures in the book's style."""
    import matplotlib
    from cycler import cycler

    matplotlib.rcParams.update(_SETTINGS)
    matplotlib.rcParams["axes.prop_cycle"] = cycler(color=COLOURS)


def plain(text: str) -> str:
    r"""A user's text as a title or label that matplotlib prints as it is.

    An installed font is added to matplotlib's for characters that those lack, such as Chinese.

    >>> print(plain("from $5 to $9"))
    from \$5 to \$9
    """
    _find_fonts(text)
    # A legend drops a label that starts with an underscore; a zero-width space prevents that.
    guard = "\N{ZERO WIDTH SPACE}" if text.startswith("_") else ""
    return guard + text.replace("$", r"\$")


def _find_fonts(text: str) -> None:
    """Matplotlib tries each family of ``font.family`` in turn, and else draws a box."""
    import matplotlib
    from matplotlib import font_manager
    from matplotlib.ft2font import FT2Font

    missing = {sign for sign in text if not sign.isascii() and sign.isprintable()}
    if not missing:
        return
    used = list(matplotlib.rcParams["font.family"])
    installed = sorted({font.name for font in font_manager.fontManager.ttflist})
    for family in [*used, *sorted(installed, key=lambda name: "Sans" not in name)]:
        if "lastresort" in family.lower().replace(" ", ""):  # its glyphs are the boxes
            continue
        with suppress(OSError, RuntimeError, ValueError):  # a removed or unreadable font
            wanted = font_manager.FontProperties(family=[family])
            font = FT2Font(font_manager.findfont(wanted, fallback_to_default=False))
            found = {sign for sign in missing if font.get_char_index(ord(sign))}
            if found and family not in used:
                matplotlib.rcParams["font.family"] = [*matplotlib.rcParams["font.family"], family]
            missing -= found
        if not missing:
            return
    warnings.warn(
        f"no font has the characters {''.join(sorted(missing)):.20}, so the plot shows boxes; "
        "install one, such as Noto Sans CJK, and delete fontlist-*.json in "
        f"{matplotlib.get_cachedir()}",
        FbmcWarning,
        stacklevel=3,
    )
