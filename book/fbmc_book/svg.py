"""Drawing an explorer's view as inline SVG.

Matplotlib needs about a tenth of a second and tens of kilobytes for a frame, and a page holds
hundreds. This takes a few milliseconds, and its ink follows the page's light or dark theme.
"""

from dataclasses import dataclass
from html import escape
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fbmc_book.panels import Axis, Band, Bars, Line, Mark, Note, Panel, Points, Rule, View
from fbmc_lib.display.style import BLACK, COLOURS, LineStyle
from fbmc_lib.errors import require_choice

# Whole numbers keep frames small, so a pixel has several units.
_PIXEL = 4
_WIDTH, _HEIGHT = 310 * _PIXEL, 220 * _PIXEL
_LEFT, _RIGHT, _TOP, _BOTTOM = 60 * _PIXEL, 12 * _PIXEL, 8 * _PIXEL, 42 * _PIXEL
_MOST_STEPS = 7  # between the ticks of an axis

_DASHES = {"-": (), "--": (3.7, 1.9), ":": (1, 1.65), "-.": (6.4, 1.6, 1, 1.6)}
# Outlines of radius 1. A circle is the round cap of a stroke with no length.
_MARKERS: dict[str, list[tuple[float, float]]] = {
    "o": [(0, 0)],
    "s": [(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
    "^": [(0, -1.1), (1.1, 0.9), (-1.1, 0.9)],
    "v": [(0, 1.1), (1.1, -0.9), (-1.1, -0.9)],
    "D": [(0, -1.2), (1.2, 0), (0, 1.2), (-1.2, 0)],
    "X": [(-1, -1), (1, 1), (0, 0), (1, -1), (-1, 1), (0, 0)],
    "+": [(-1, 0), (1, 0), (0, 0), (0, -1), (0, 1), (0, 0)],
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class _Scale:
    """Takes the data from ``low`` to ``high`` (in decades if ``log``) to ``start``...``stop``."""

    low: float
    high: float
    log: bool
    start: int
    stop: int

    def __call__(self, values: ArrayLike) -> NDArray[np.float64]:
        share = (_linear(values, self.log) - self.low) / (self.high - self.low)
        share[~np.isfinite(share)] = np.nan
        return np.rint(self.start + np.clip(share, -100, 100) * (self.stop - self.start))


def render(view: View) -> str:
    """The HTML of a view: panels that wrap on a narrow screen, the readout and the listing."""
    panels = "".join(_panel(panel) for panel in view.panels)
    readout = f'<p class="fbmc-readout">{escape(view.readout)}</p>'
    listing = f'<pre class="fbmc-listing">{escape(view.listing)}</pre>' if view.listing else ""
    return f'<div class="fbmc-panels">{panels}</div>{readout}{listing}'


def _panel(panel: Panel) -> str:
    x_low, x_high = _limits(panel.x, [_extent(mark, "x") for mark in panel.marks])
    y_low, y_high = _limits(panel.y, [_extent(mark, "y") for mark in panel.marks])
    width, height = _WIDTH, _HEIGHT
    if panel.equal:
        aspect = abs((y_high - y_low) / (x_high - x_low))
        width = min(_WIDTH, round(1.2 * _HEIGHT / aspect))
        height = round(width * aspect)
    x = _Scale(x_low, x_high, panel.x.log, 0, width)
    y = _Scale(y_low, y_high, panel.y.log, height, 0)

    shapes, legend, palette = [], [], cycle(COLOURS)
    for mark in panel.marks:
        if isinstance(mark, Note):
            shapes.append(_text(x(mark.x)[0], y(mark.y)[0] - 8 * _PIXEL, mark.text))
            continue
        colour = mark.colour or next(palette)
        colour = "currentColor" if colour == BLACK else escape(colour)
        shapes.append(_shape(mark, colour, x, y))
        if mark.label:
            legend.append(f"<span>{_swatch(mark, colour)}{escape(mark.label)}</span>")

    left = _LEFT + (_WIDTH - width) // 2
    box = f"{-left} {-_TOP} {_LEFT + _WIDTH + _RIGHT} {_TOP + height + _BOTTOM}"
    name = escape(f"{panel.title or 'Plot'}: {panel.y.label} against {panel.x.label}")
    return (
        f'<div class="fbmc-panel"><div class="fbmc-title">{escape(panel.title)}</div>'
        f'<svg viewBox="{box}" role="img" aria-label="{name}" font-size="{13 * _PIXEL:g}" '
        f'text-anchor="middle" fill="currentColor">{_axes(panel, x, y)}'
        f'<svg width="{width}" height="{height}">{"".join(shapes)}</svg></svg>'
        f'<div class="fbmc-legend">{"".join(legend)}</div></div>'
    )


def _linear(values: ArrayLike, log: bool) -> NDArray[np.float64]:
    flat = np.asarray(values, dtype=float).ravel()
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log10(flat) if log else flat


def _extent(mark: Mark, coordinate: str) -> ArrayLike:
    """The values of one coordinate that automatic limits must include."""
    if isinstance(mark, Band):
        return [mark.start, mark.stop] if coordinate == "x" else []
    if isinstance(mark, Bars):
        edges = np.add.outer(mark.x, [-mark.width / 2, mark.width / 2])
        return edges if coordinate == "x" else np.append(mark.y, 0)
    values = getattr(mark, coordinate)
    return [] if values is None else values


def _limits(axis: Axis, extents: list[ArrayLike]) -> tuple[float, float]:
    if axis.limits:
        low, high = _linear(axis.limits, axis.log)
        return low, high
    values = np.concatenate([[], *(_linear(extent, axis.log) for extent in extents)])
    values = values[np.isfinite(values)]
    if not values.size:
        return 0, 1
    margin = 0.04 * np.ptp(values) or 0.5
    return values.min() - margin, values.max() + margin


def _ticks(axis: Axis, scale: _Scale) -> list[tuple[float, str]]:
    """The place and the text of each tick that is in sight."""
    if isinstance(axis.ticks, dict):
        labels = axis.ticks
    elif axis.ticks is not None:
        labels = {value: _number(value) for value in axis.ticks}
    elif axis.log and abs(scale.high - scale.low) >= 2:
        decades = _multiples(np.ceil(abs(scale.high - scale.low) / _MOST_STEPS), scale)
        labels = {10.0**n: "10" + str(round(n)).translate(_SUPERSCRIPTS) for n in decades}
    elif axis.log:
        decades = np.floor(min(scale.low, scale.high)) + np.arange(3)
        labels = {value: _number(value) for value in np.outer(10**decades, [1, 2, 5]).flat}
    else:
        values = _multiples(_round_step(abs(scale.high - scale.low) / _MOST_STEPS), scale)
        labels = {value: _number(value) for value in values}
    places = zip(scale(list(labels)), labels.values(), strict=True)
    return [(place, text) for place, text in places if 0 <= place <= max(scale.start, scale.stop)]


def _round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that reaches ``least``."""
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    return steps[steps >= least * (1 - 1e-9)][0]  # round-off must not pass a step over


def _multiples(step: float, scale: _Scale) -> NDArray[np.float64]:
    """The multiples of ``step`` that cover an axis."""
    low, high = sorted((scale.low, scale.high))
    return step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)


def _number(value: float) -> str:
    return f"{value + 0:g}".replace("-", "−")


def _axes(panel: Panel, x: _Scale, y: _Scale) -> str:
    width, height = x.stop, y.start
    x_ticks, y_ticks = _ticks(panel.x, x), _ticks(panel.y, y)
    grid = [f"M{place:g} 0v{height}" for place, _ in x_ticks]
    grid += [f"M0 {place:g}h{width}" for place, _ in y_ticks]
    return "".join(
        [
            _stroke("".join(grid), "currentColor", 1, extra=' opacity=".14"'),
            _stroke(f"M0 0v{height}h{width}", "currentColor", 1, extra=' opacity=".7"'),
            *(_text(place, height + 17 * _PIXEL, text) for place, text in x_ticks),
            *(
                _text(-5 * _PIXEL, place + 4 * _PIXEL, text, ' text-anchor="end"')
                for place, text in y_ticks
            ),
            _text(width / 2, height + 36 * _PIXEL, panel.x.label),
            _text(-height / 2, -48 * _PIXEL, panel.y.label, ' transform="rotate(-90)"'),
        ]
    )


def _shape(mark: Line | Points | Bars | Rule | Band, colour: str, x: _Scale, y: _Scale) -> str:
    match mark:
        case Line():
            places = np.column_stack([x(mark.x), y(mark.y)])
            curve = _stroke(_polyline(places), colour, mark.width, mark.linestyle)
            return curve + (_markers(places, mark.marker, 6, colour) if mark.marker else "")
        case Points():
            places = np.column_stack([x(mark.x), y(mark.y)])
            markers = _markers(places, mark.marker, mark.size, colour)
            return f'<g opacity="{mark.opacity:g}">{markers}</g>'
        case Bars():
            foot = y.start if y.log else y(0)[0]
            lefts, rights = (x(np.add(mark.x, side * mark.width / 2)) for side in (-1, 1))
            bars = _finite(np.column_stack([lefts, rights, y(mark.y)]))
            path = "".join(f"M{left} {foot:g}V{top}H{right}V{foot:g}" for left, right, top in bars)
            return f'<path d="{path}" fill="{colour}"/>'
        case Rule():
            path = "" if mark.x is None else _polyline(np.c_[x([mark.x] * 2), [0, y.start]])
            path += "" if mark.y is None else _polyline(np.c_[[0, x.stop], y([mark.y] * 2)])
            return _stroke(path, colour, 1.3, mark.linestyle)
        case Band():
            left, right = x([mark.start, mark.stop])
            return f'<path d="M{left:g} 0V{y.start}H{right:g}V0" fill="{colour}" opacity=".2"/>'


def _swatch(mark: Line | Points | Bars | Rule | Band, colour: str) -> str:
    """The sample of a mark in the legend."""
    width, height = 28 * _PIXEL, 12 * _PIXEL
    if isinstance(mark, Bars | Band):
        opacity = 1 if isinstance(mark, Bars) else 0.3
        shape = f'<rect width="{width}" height="{height}" fill="{colour}" opacity="{opacity}"/>'
    else:
        shape = ""
        if isinstance(mark, Line | Rule):
            shape += _stroke(f"M0 {height // 2}h{width}", colour, 2, mark.linestyle)
        if isinstance(mark, Line | Points) and mark.marker:
            shape += _markers(np.array([[width / 2, height / 2]]), mark.marker, 7, colour)
    return f'<svg viewBox="0 0 {width} {height}" aria-hidden="true">{shape}</svg>'


def _finite(rows: NDArray[np.float64]) -> list[list[int]]:
    return rows[np.isfinite(rows).all(axis=1)].astype(int).tolist()


def _polyline(places: NDArray[np.float64]) -> str:
    """A path in relative steps, which compress far better than positions."""
    path = ""
    for run in np.split(places, np.flatnonzero(~np.isfinite(places).all(axis=1))):
        if points := _finite(run):
            steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
            path += f"M{points[0][0]} {points[0][1]}l{steps or '0 0'}"
    return path


def _markers(places: NDArray[np.float64], marker: str, size: float, colour: str) -> str:
    require_choice("marker", marker, _MARKERS)
    corners = np.rint(np.multiply(_MARKERS[marker], size / 2 * _PIXEL))
    outline = "l" + _polyline(corners).partition("l")[2] + "z"
    # Sorted, neighbours share their leading digits, which again helps the compression.
    starts = sorted(set(map(tuple, _finite(places + corners[0]))))
    path = "".join(f"M{x} {y}{outline}" for x, y in starts)
    width = {"o": size, "X": 1.8, "+": 1.8}.get(marker, 0)
    return (
        f'<path d="{path}" fill="{colour}" stroke="{colour}" '
        f'stroke-width="{width * _PIXEL:g}" stroke-linecap="round"/>'
    )


def _stroke(path: str, colour: str, width: float, style: LineStyle = "-", extra: str = "") -> str:
    if isinstance(style, str):
        require_choice("linestyle", style, _DASHES)
    if dashes := _DASHES[style] if isinstance(style, str) else style[1]:
        extra += f' stroke-dasharray="{" ".join(f"{d * width * _PIXEL:.0f}" for d in dashes)}"'
    return (
        f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width * _PIXEL:g}" '
        f'stroke-linejoin="round"{extra}/>'
    )


def _text(x: float, y: float, text: str, extra: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}"{extra}>{escape(text)}</text>' if np.isfinite(x + y) else ""
