"""What an explorer shows, as plain data. All text is plain Unicode, without TeX or HTML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from fbmc_lib.display.style import GREY, SCHEME_STYLES, LineStyle


@dataclass(frozen=True)
class Axis:
    """An axis. Fixed ``limits`` let the reader see the data move, rather than the scale."""

    label: str
    limits: tuple[float, float] | None = None
    log: bool = False
    ticks: Sequence[float] | Mapping[float, str] | None = None


@dataclass(frozen=True)
class Line:
    """A curve, broken where a value is not finite. Styles are spelt as in matplotlib."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str | None = None
    linestyle: LineStyle = "-"
    marker: str | None = None
    width: float = 2


@dataclass(frozen=True)
class Points:
    """Markers ``size`` pixels across: ``o``, ``s``, ``^``, ``v``, ``D``, ``X`` or ``+``."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str | None = None
    marker: str = "o"
    size: float = 7
    opacity: float = 1


@dataclass(frozen=True)
class Bars:
    """Bars from zero, or from the foot of a log axis, ``width`` wide in units of x."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str | None = None
    width: float = 0.8


@dataclass(frozen=True)
class Rule:
    """A line across the whole panel: vertical at ``x``, or horizontal at ``y``."""

    x: float | None = None
    y: float | None = None
    label: str = ""
    colour: str = GREY
    linestyle: LineStyle = "--"


@dataclass(frozen=True)
class Band:
    """A shaded range of x."""

    start: float
    stop: float
    label: str = ""
    colour: str = GREY


@dataclass(frozen=True)
class Note:
    """A few characters just above a point."""

    x: float
    y: float
    text: str


Mark = Line | Points | Bars | Rule | Band | Note


@dataclass(frozen=True)
class Panel:
    """One plot. ``equal`` gives both axes the same scale, as a map or a constellation needs."""

    x: Axis
    y: Axis
    marks: Sequence[Mark]
    title: str = ""
    equal: bool = False


@dataclass(frozen=True)
class View:
    """One state of an explorer: its panels, and a line of text with the numbers that matter.

    A ``listing`` stands below them as it is typed, such as a table or a command.
    """

    panels: Sequence[Panel]
    readout: str = ""
    listing: str = ""


def scheme_line(scheme: str, x: ArrayLike, y: ArrayLike, *, markers: bool = False) -> Line:
    """A curve in the style that ``scheme`` has in every figure."""
    style = SCHEME_STYLES[scheme]
    return Line(x, y, style.label, style.colour, style.linestyle, style.marker if markers else None)
